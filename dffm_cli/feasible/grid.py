"""Points in bulk: their values, and the positions that each axis still has.

Notation:
    points  (m, n)  positions, in the order of the box's axes
    rank    a position's place among those that its axis has left
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dffm_cli.numerics.arrays import Floats, Ints
from dffm_cli.problem.axis import Axis
from dffm_cli.problem.box import Box
from dffm_cli.problem.kinds import RealAxis


@dataclass(frozen=True, eq=False)
class Domain:
    """The positions of an axis that are not ruled out."""

    count: int
    positions: Ints | None = None  # in order. None stands for all of them, as an axis may have billions.

    @staticmethod
    def of(positions: Ints) -> "Domain":
        return Domain(len(positions), positions)

    def at(self, ranks: Ints) -> Ints:
        """Ranks past an end stand for that end."""
        ranks = np.minimum(np.maximum(ranks, 0), self.count - 1)
        return ranks if self.positions is None else self.positions[ranks]

    def ranks(self, positions: Ints) -> Ints:
        """A position that is ruled out gets the rank of the next one."""
        return (
            positions if self.positions is None else np.minimum(self.positions.searchsorted(positions), self.count - 1)
        )


def spacing(axis: Axis) -> float | None:
    """The change in value from one position to the next, if that is always the same."""
    if axis.table:
        steps = np.diff(axis.table)
        return 0.0 if not len(steps) else float(steps[0]) if np.allclose(steps, steps[0], 1e-12, 0) else None
    if isinstance(axis, RealAxis):
        return None if axis.log else (axis.high - axis.low) / max(axis.size - 1, 1)
    return axis.stride / axis.scale


class Grid:
    def __init__(self, box: Box) -> None:
        self.box, self.n = box, box.n
        self.upper: Ints = np.array(box.upper, np.int64)
        self.axis_of_slot = sorted(range(box.n), key=box.slots.__getitem__)
        self._tables = {k: np.array(axis.table) for k, axis in enumerate(box.axes) if axis.table}
        self._special = [k for k, axis in enumerate(box.axes) if axis.table or isinstance(axis, RealAxis)]
        self._first, self._stride, self._scale = np.array([(a.first, a.stride, a.scale) for a in box.axes], float).T

    def values_on(self, k: int, positions: Ints) -> Floats:
        """Exact, but for the last digits of a continuous variable."""
        if (table := self._tables.get(k)) is not None:
            return np.asarray(table[positions])
        if not isinstance(axis := self.box.axes[k], RealAxis):
            return np.asarray((axis.first + positions * axis.stride) / float(axis.scale))
        share = positions / max(axis.size - 1, 1)
        return axis.low * (axis.high / axis.low) ** share if axis.log else axis.low + (axis.high - axis.low) * share

    def values(self, points: Ints) -> Floats:
        """(m, n), still in the order of the axes."""
        values = (self._first + points * self._stride) / self._scale
        for k in self._special:
            values[:, k] = self.values_on(k, points[:, k])
        return np.asarray(values)

    def by_slot(self, by_axis: Sequence[Floats | float] | Floats) -> list[Floats | float]:
        """In the order in which formulas number the variables."""
        return [by_axis[k] for k in self.axis_of_slot]

    def inside(self, points: Ints) -> Ints:
        """Those that lie in the box."""
        return np.asarray(points[((points >= 0) & (points <= self.upper)).all(1)])
