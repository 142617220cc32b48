"""The constraints as checks on many points at once, each with what is known of its form.

Notation:
    v       (m, n)  the variables' values
    gap     a comparison's lower side less its higher one, so at most 0 where it holds; for a linear one, v·a + b
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dffm_cli.feasible.bulk import Bulk
from dffm_cli.feasible.grid import Grid
from dffm_cli.feasible.shape import shape_of
from dffm_cli.numerics.arrays import Floats, Ints
from dffm_cli.problem.box import Point
from dffm_cli.problem.formula.functions import ROUNDING_SLACK, STRICT_EXCESS
from dffm_cli.problem.formula.rule import Part
from dffm_cli.problem.problem import Constraint

MOST_VIOLATION = 1e100  # also that of a point where a formula fails. Sums of them stay finite.
_JUMPS = re.compile(r"%|//| if |\b(remainder|quotient|floor|ceil|round|sign|offset)\(")
_MOST_REMEMBERED = 2**17  # answers of the constraints that are functions, as scans meet the same points again
_MOST_TABULATED = 2**13  # combinations of a check's variables. A look-up is some twenty times as fast as a formula.
_FAR = 2.0**30  # a slope is measured over this distance, so that a large constant does not round it


@dataclass(frozen=True, eq=False)
class Check:
    rule: int  # which constraint it is a part of
    axes: tuple[int, ...]
    broken: Bulk
    gap: Bulk | None
    sign: str  # of a comparison: <, <= or ==
    additive: bool = False  # whether the gap is a sum of terms in one variable each
    slopes: Floats | None = None  # a, if the gap is linear
    offset: float = 0.0  # b
    all_different: bool = False  # whether it says only that the values on its axes all differ
    members: tuple[float, ...] = ()  # if it says only that its one variable is among these

    @property
    def smooth(self) -> bool:
        return bool(self.gap and not _JUMPS.search(self.gap.formula.source))


def check_of(rule: int, part: Part, grid: Grid) -> Check:
    broken, gap = Bulk(part.broken), part.gap and Bulk(part.gap)
    slots = part.different or shape_of(broken, grid.n).slots
    axes = tuple(sorted(grid.axis_of_slot[slot] for slot in slots))
    if not gap:
        # A choice's value is its place in its list, so equal values are equal choices only if the lists are.
        lists = {getattr(grid.box.axes[k], "choices", ()) for k in axes}
        return Check(
            rule, axes, broken, None, "", all_different=bool(part.different) and len(lists) == 1, members=part.members
        )
    shape = shape_of(gap, grid.n)
    if shape.linear and axes:
        far = np.zeros((grid.n, len(axes) + 1))
        far[axes, range(1, len(axes) + 1)] = _FAR
        offset, *ends = gap(grid.by_slot(far))
        if np.isfinite([offset, *ends]).all():
            slopes = np.zeros(grid.n)
            slopes[list(axes)] = (ends - offset) / _FAR
            return Check(rule, axes, broken, gap, part.sign, True, slopes, float(offset))
    return Check(rule, axes, broken, gap, part.sign, shape.additive)


class Checks:
    """All of them together, for a search. A point within rounding of a boundary may be misjudged here, which costs
    nothing, as the evaluator checks each proposal itself.
    """

    def __init__(self, grid: Grid, checks: Sequence[Check], functions: Sequence[Constraint]) -> None:
        self.grid, self.all, self.functions = grid, checks, functions
        self.linear = [check for check in checks if check.slopes is not None]
        self.groups = [list(check.axes) for check in checks if check.all_different]
        self._others = [check for check in checks if check.slopes is None and not check.all_different]
        self.curved = [check for check in self._others if check.smooth]
        small = [
            check for check in self._others if math.prod(grid.box.axes[k].size for k in check.axes) <= _MOST_TABULATED
        ]
        self._others = [check for check in self._others if check not in small]
        self._tabulate(small)
        self._slopes = np.array([check.slopes for check in self.linear]).reshape(-1, grid.n).T
        self._offsets = np.array([check.offset for check in self.linear])
        self._equal, self._strict = (np.array([c.sign == sign for c in self.linear], bool) for sign in ("==", "<"))
        self.by_functions = lru_cache(_MOST_REMEMBERED)(self._called)
        self.gap_is_equality = np.array([check.sign == "==" for check in (*self.linear, *self.curved)], bool)

    @np.errstate(all="ignore")
    def _tabulate(self, checks: Sequence[Check]) -> None:
        """Each one's violation at every combination of its variables, at the place  point·strides + start."""
        grid, tables = self.grid, [np.zeros(0)]
        self._strides = np.zeros((grid.n, len(checks)))
        for column, check in enumerate(checks):
            sizes = [grid.box.axes[k].size for k in check.axes]
            values: list[Any] = [0.0] * grid.n
            for k, positions in zip(check.axes, np.ix_(*map(range, sizes)), strict=True):
                values[k] = grid.values_on(k, positions)
            tables.append(np.broadcast_to(check.broken(grid.by_slot(values)), sizes).ravel())
            self._strides[list(check.axes), column] = [math.prod(sizes[j + 1 :]) for j in range(len(sizes))]
        self._table, self._starts = np.concatenate(tables), np.cumsum(list(map(len, tables)))[:-1]

    def violations(self, points: Ints) -> Floats:
        total = self._by_formulas(points)
        for row in np.flatnonzero(total == 0) if self.functions else ():
            total[row] = self.by_functions(tuple(points[row].tolist()))
        return np.asarray(np.fmin(total, MOST_VIOLATION))

    def _called(self, point: Point) -> float:
        values = self.grid.box.values(point)
        return sum(function(values) for function in self.functions)

    def hold(self, points: Ints) -> NDArray[np.bool_]:
        return np.asarray(self.violations(points) == 0)

    @np.errstate(all="ignore")
    def _by_formulas(self, points: Ints) -> Floats:
        total = np.zeros(len(points))
        if len(self._table):
            total += self._table[(points @ self._strides + self._starts).astype(np.int64)].sum(1)
        if not (self.linear or self.groups or self._others):
            return total
        v = self.grid.values(points)
        if self.linear:
            gaps = v @ self._slopes + self._offsets
            slack = np.minimum(ROUNDING_SLACK * (np.abs(v) @ np.abs(self._slopes) + np.abs(self._offsets)), 0.5)
            gaps = np.where(self._equal, np.abs(gaps), gaps)
            broken = np.where(self._strict, gaps >= -slack, gaps > slack)
            total += (broken * (np.abs(gaps) + STRICT_EXCESS * self._strict)).sum(1)
        for group in self.groups:
            ordered = np.sort(v[:, group], axis=1)
            total += (ordered[:, 1:] == ordered[:, :-1]).sum(1)
        if self._others and len(points):
            columns = self.grid.by_slot(v.T)
            for check in self._others:
                total += check.broken(columns)
        return total

    @np.errstate(all="ignore")
    def gaps(self, points: Ints) -> Floats:
        """(m, ·): of the comparisons that have no jumps, and so have slopes that mean something."""
        v = self.grid.values(points)
        columns: Any = self.grid.by_slot(v.T)
        curved = [np.broadcast_to(check.gap(columns), len(v))[:, None] for check in self.curved if check.gap]
        return np.concatenate([v @ self._slopes + self._offsets, *curved], axis=1)


def checks_of(grid: Grid, constraints: Sequence[Constraint], pause: Callable[[], None]) -> Checks:
    """A constraint that has `parts` is understood. Any other can only be called."""
    checks, functions = [], []
    for number, constraint in enumerate(constraints):
        parts: list[Part] = getattr(constraint, "parts", list)()
        functions += [] if parts else [constraint]
        for part in parts:
            pause()
            with np.errstate(all="ignore"):
                checks.append(check_of(number, part, grid))
    return Checks(grid, checks, functions)
