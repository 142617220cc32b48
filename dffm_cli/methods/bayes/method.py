"""The bayes method as an algorithm. Its parts need SciPy, so they load only when it runs."""

from dataclasses import dataclass

from dffm_cli.methods.algorithm import MadeOfParts, Proposer, parts_option
from dffm_cli.problem.box import Point
from dffm_cli.trials.knowledge import Knowledge

PARTS = ("steps", "levels", "warp", "holes")


@dataclass(frozen=True)
class Bayes(MadeOfParts):
    """A Gaussian process over the whole box, for rough objectives with choices and holes."""

    name = "bayes"
    repeats_points = True
    parts = PARTS
    without: str = parts_option(PARTS)

    def proposer(self, f: Knowledge, start: Point, seed: int) -> Proposer:
        from dffm_cli.methods.bayes.search import BayesSearch

        return BayesSearch(f, start, seed, self.parts_kept())
