"""A problem: a box, an objective, and what is known about them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from dffm_cli.problem.box import Box, Point
from dffm_cli.problem.formula.formula import Formula
from dffm_cli.problem.objective import Objective

# A check made before the objective is called. It returns by how much the values break it: 0 if they do not.
Constraint = Callable[[Sequence[float]], float]


@dataclass(frozen=True)
class Optimum:
    f: float
    point: Point | None = None
    everywhere: bool = False  # no point of the grid is better, even outside the box

    @property
    def tolerance(self) -> float:
        """Wide enough for rounding, and tight enough for gear-train, whose next-best values are tiny."""
        return 1e-9 * abs(self.f) + 1e-15


@dataclass(frozen=True)
class Problem:
    name: str
    box: Box
    objective: Objective
    constraints: tuple[Constraint, ...] = ()
    maximize: bool = False
    optimum: Optimum | None = None
    starts: tuple[Point, ...] = ()
    scalable: bool = False
    spec: dict[str, Any] = field(default_factory=dict, compare=False)  # a problem file that gives it again

    @property
    def sign(self) -> float:
        """Algorithms always minimise: they see the objective times this."""
        return -1.0 if self.maximize else 1.0

    @property
    def is_formula(self) -> bool:
        return all(isinstance(part, Formula) for part in (self.objective, *self.constraints))
