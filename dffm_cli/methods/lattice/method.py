"""The lattice method as an algorithm. Its parts need NumPy, so they load only when it runs."""

from dataclasses import dataclass

from dffm_cli.methods.algorithm import Proposer, Steerable, parts_kept, parts_option
from dffm_cli.problem.box import Point
from dffm_cli.trials.knowledge import Knowledge

PARTS = ("model", "metric", "reduction", "stencil", "crease", "scan", "trend", "jump", "restart")


@dataclass(frozen=True)
class Lattice(Steerable):
    """This project's method: descent guided by a model on a reduced lattice, and four escapes."""

    name = "lattice"
    exact = False
    without: str = parts_option(PARTS)

    def __post_init__(self) -> None:
        parts_kept(self.name, PARTS, self.without)

    def proposer(self, f: Knowledge, start: Point, seed: int) -> Proposer:
        from dffm_cli.methods.lattice.plan import Plan
        from dffm_cli.methods.lattice.view import LatticeView

        return Plan(LatticeView(f, start, seed), parts_kept(self.name, PARTS, self.without))
