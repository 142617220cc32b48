"""The auto method as an algorithm. Its parts need NumPy, so they load only when it runs."""

from dataclasses import dataclass

from dffm_cli.methods.algorithm import MadeOfParts, Proposer, parts_option
from dffm_cli.methods.bayes import method as bayes
from dffm_cli.methods.lattice import method as lattice
from dffm_cli.problem.box import Point
from dffm_cli.trials.knowledge import Knowledge

OWN_PARTS = ("prior", "prediction", "gains")
PARTS = (*OWN_PARTS, *lattice.PARTS, *bayes.PARTS)


@dataclass(frozen=True)
class Auto(MadeOfParts):
    """The default: lattice and bayes share a search, by how well each predicts and what each has gained."""

    name = "auto"
    repeats_points = True
    parts = PARTS
    without: str = parts_option(PARTS)

    def proposer(self, f: Knowledge, start: Point, seed: int) -> Proposer:
        from dffm_cli.methods.auto.turns import Turns

        return Turns(f, start, seed, self.parts_kept())
