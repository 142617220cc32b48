"""The evaluated points that the models are fitted to. There is a limit to them, as a fit costs their number cubed."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dffm_cli.methods.bayes.space import Space
from dffm_cli.numerics.arrays import HUGE, Floats
from dffm_cli.problem.box import Point
from dffm_cli.problem.objective import Reading

_MOST_POINTS = 150
_MOST_TERMS = 2e7  # numbers in `Space.terms`, which limits the points from some 300 variables on


class Row(NamedTuple):
    point: Point
    shares: list[float]
    values: list[float]  # of its calls that did not fail
    mean: float  # infinite if there are none
    limits: tuple[float, ...]  # the mean of each constraint value that the objective returns

    @property
    def violation(self) -> float:
        return sum(limit for limit in self.limits if limit > 0) if self.values else math.inf

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    @property
    def standing(self) -> tuple[float, float]:
        """Lower is better: feasible points by value, then infeasible ones by violation, then failed ones."""
        return self.violation, self.mean


def row_of(space: Space, point: Point, calls: Sequence[Reading]) -> Row:
    usable = [call for call in calls if math.isfinite(call.value)]
    values = [min(max(call.value, -HUGE), HUGE) for call in usable]
    limits = zip(*(call.constraints for call in usable), strict=False)
    means = tuple(min(max(sum(column) / len(column), -HUGE), HUGE) for column in limits)
    return Row(point, space.shares(point), values, sum(values) / len(values) if values else math.inf, means)


def affordable(space: Space, points: int) -> int:
    return min(points, int(math.sqrt(_MOST_TERMS / max(len(space.expected_weights), 1))))


class Sample:
    """When it is full, it keeps the best half and the latest of the others.

    With noise the best may be only the luckiest, so half of those places go to the points with the most calls.
    """

    def __init__(self, space: Space, noisy: bool) -> None:
        self._most = affordable(space, _MOST_POINTS)
        self._noisy = noisy
        self._rows: dict[Point, Row] = {}

    def add(self, row: Row) -> None:
        self._rows.pop(row.point, None)
        self._rows[row.point] = row
        if len(self._rows) > 2 * self._most:
            self.rows()

    def rows(self) -> list[Row]:
        """In the order in which they came."""
        if (excess := len(self._rows) - self._most) > 0:
            rows, share = list(self._rows.values())[::-1], self._most // (4 if self._noisy else 2)
            kept = {row.point for row in sorted(rows, key=lambda row: row.standing)[:share]}
            kept |= {row.point for row in sorted(rows, key=lambda row: -len(row.values))[:share] if self._noisy}
            for point in [point for point in self._rows if point not in kept][:excess]:
                del self._rows[point]
        return list(self._rows.values())


def shares_of(rows: Sequence[Row]) -> Floats:
    return np.array([row.shares for row in rows])
