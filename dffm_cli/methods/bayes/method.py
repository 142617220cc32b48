"""The bayes method as an algorithm. Its parts need SciPy, so they load only when it runs."""

from dataclasses import dataclass

from dffm_cli.methods.algorithm import Proposer, Steerable, parts_kept, parts_option
from dffm_cli.problem.box import Point
from dffm_cli.trials.knowledge import Knowledge

PARTS = ("steps", "levels", "warp", "holes")


@dataclass(frozen=True)
class Bayes(Steerable):
    """A Gaussian process over the whole box, for rough objectives with choices and holes."""

    name = "bayes"
    exact = False
    repeats_points = True
    without: str = parts_option(PARTS)

    def __post_init__(self) -> None:
        parts_kept(self.name, PARTS, self.without)

    def proposer(self, f: Knowledge, start: Point, seed: int) -> Proposer:
        from dffm_cli.methods.bayes.search import BayesSearch

        return BayesSearch(f, start, seed, parts_kept(self.name, PARTS, self.without))
