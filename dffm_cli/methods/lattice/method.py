"""The lattice method as an algorithm. Its parts need NumPy, so they load only when it runs."""

import re
from dataclasses import dataclass

from dffm_cli.errors import InputError, quoted, suggest
from dffm_cli.methods.algorithm import Proposer, Steerable, option
from dffm_cli.problem.box import Point
from dffm_cli.trials.evaluator import Evaluator

PARTS = ("model", "metric", "reduction", "stencil", "scan", "trend", "jump", "restart")


@dataclass(frozen=True)
class Lattice(Steerable):
    """This project's method: descent guided by a model on a reduced lattice, and four escapes."""

    name = "lattice"
    exact = False
    without: str = option("none", f"parts to leave out, for an ablation: {', '.join(PARTS)}")

    def __post_init__(self) -> None:
        for part in self._left_out():
            if part not in PARTS:
                raise InputError(f"without: lattice has no part {quoted(part)}. {suggest(part, PARTS)}")

    def _left_out(self) -> set[str]:
        return set(re.findall(r"[^\s,+]+", self.without.lower())) - {"none"}

    def proposer(self, f: Evaluator, start: Point, seed: int) -> Proposer:
        from dffm_cli.methods.lattice.plan import Plan
        from dffm_cli.methods.lattice.view import LatticeView

        return Plan(LatticeView(f, start, seed), frozenset(PARTS) - self._left_out())
