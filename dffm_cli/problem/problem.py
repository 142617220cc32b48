"""A problem: a box, an objective, and what is known about them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from dffm_cli.problem.box import Box, Params, Point
from dffm_cli.problem.formula.formula import Formula
from dffm_cli.problem.objective import Objective, Reading
from dffm_cli.problem.output_rules import OutputRules

# A check made before the objective is called. It returns by how much the values break it: 0 if they do not.
# If it also has `parts`, as a formula's `Rule` does, a search can see into it.
Constraint = Callable[[Sequence[float]], float]


class _Memo(dict[str, Any]):
    def __reduce__(self) -> tuple[Any, ...]:
        """Another process works it out afresh."""
        return _Memo, ()


@dataclass(frozen=True)
class Optimum:
    f: float
    point: Point | None = None
    everywhere: bool = False  # no point of the grid is better, even outside the box
    slack: float = 0.0  # a value this much worse counts as reaching it

    @property
    def rounding(self) -> float:
        """Wide enough for rounding, and tight enough for gear-train, whose next-best values are tiny."""
        return 1e-9 * abs(self.f) + 1e-15

    @property
    def tolerance(self) -> float:
        return self.rounding + self.slack


@dataclass(frozen=True)
class Problem:
    name: str
    box: Box
    objective: Objective
    constraints: tuple[Constraint, ...] = ()
    maximize: bool = False
    optimum: Optimum | None = None
    given_starts: tuple[Params, ...] = ()
    scalable: bool = False
    spec: dict[str, Any] = field(default_factory=dict, compare=False)  # a problem file that gives it again
    noisy: bool = False  # whether the same point can give another value
    output_rules: OutputRules = field(default_factory=OutputRules)

    @property
    def sign(self) -> float:
        """Algorithms always minimise: they see the objective times this."""
        return -1.0 if self.maximize else 1.0

    @cached_property
    def starts(self) -> tuple[Point, ...]:
        return tuple(map(self.box.nearest, self.given_starts)) or (self.box.centre,)

    @cached_property
    def memo(self) -> dict[str, Any]:
        """What other modules have worked out about it."""
        return _Memo()

    def coarse(self) -> "Problem":
        return replace(self, box=self.box.coarse(), optimum=self.optimum and replace(self.optimum, point=None))

    def violation(self, values: Sequence[float]) -> float:
        """By how much the constraints are broken that can be checked without the objective."""
        total = 0.0
        for constraint in self.constraints:
            total += constraint(values)
        return total if total == total else math.inf

    def judged_call(self, values: Sequence[float]) -> Reading:
        """A call of the objective, with the values of the rules on its outputs after its own constraint values."""
        reading = result if isinstance(result := self.objective(values), Reading) else Reading(result)
        return reading._replace(constraints=reading.constraints + self.output_rules.values(values, reading.outputs))

    @property
    def is_formula(self) -> bool:
        return all(isinstance(part, Formula) for part in (self.objective, *self.constraints))
