"""The lattice method as an algorithm. Its parts need NumPy, so they load only when it runs."""

from dataclasses import dataclass

from dffm_cli.methods.algorithm import MadeOfParts, Proposer, parts_option
from dffm_cli.problem.box import Point
from dffm_cli.trials.knowledge import Knowledge

PARTS = ("model", "metric", "reduction", "stencil", "crease", "scan", "trend", "jump", "restart")


@dataclass(frozen=True)
class Lattice(MadeOfParts):
    """This project's method: descent guided by a model on a reduced lattice, and five escapes."""

    name = "lattice"
    parts = PARTS
    without: str = parts_option(PARTS)

    def proposer(self, f: Knowledge, start: Point, seed: int) -> Proposer:
        from dffm_cli.methods.lattice.plan import Plan
        from dffm_cli.methods.lattice.view import LatticeView

        return Plan(LatticeView(f, start, seed), self.parts_kept())
