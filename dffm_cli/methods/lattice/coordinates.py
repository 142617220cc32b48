"""The lattice that the method moves on, and how its points map to the evaluator's.

It leaves out axes with one value. Most axes keep their positions. An axis of whole numbers on a log scale does not:

    z = N · ln(value / low) / ln(high / low)

N is large enough for each value to have a z of its own. Towards the low end many z then round to one value, and
`snapped` moves a point to the z that stands for it.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from dffm_cli.numerics.arrays import Ints
from dffm_cli.problem.axis import Axis
from dffm_cli.problem.box import Point

_SPARE = 1.25  # z for each step at the high end. Above 1, so that rounding there and back is exact.
_MOST_Z = 2**40  # float64 cannot tell many more ratios apart


class _LogScale:
    def __init__(self, axis: Axis) -> None:
        self._low, self._top = axis.value(0) / (axis.value(1) - axis.value(0)), axis.size - 1  # counted in steps
        span = math.log1p(self._top / self._low)
        self.upper = min(math.ceil(_SPARE * span * (self._low + self._top)), _MOST_Z)
        self._unit = span / self.upper

    def z(self, positions: Ints) -> Ints:
        return np.asarray(np.rint(np.log1p(positions / self._low) / self._unit), np.int64)

    def positions(self, z: Ints) -> Ints:
        return np.asarray(np.minimum(np.rint(self._low * np.expm1(z * self._unit)), self._top), np.int64)


class Coordinates:
    def __init__(self, axes: Sequence[Axis]) -> None:
        self._n = len(axes)
        self._free = np.flatnonzero([axis.size > 1 for axis in axes])
        free = [axis for axis in axes if axis.size > 1]
        self._logs = {k: _LogScale(axis) for k, axis in enumerate(free) if axis.warped}
        self._tops = [axis.size - 1 for axis in free]
        self.upper: Ints = np.array(
            [self._logs[k].upper if k in self._logs else top for k, top in enumerate(self._tops)]
        )
        self.choices = [k for k, axis in enumerate(free) if axis.kind == "choice"]

    def of(self, points: Sequence[Point]) -> Ints:
        xs = np.array(points, np.int64).reshape(-1, self._n)[:, self._free]
        for k, scale in self._logs.items():
            xs[:, k] = scale.z(xs[:, k])
        return np.ascontiguousarray(xs)

    def point(self, x: Ints) -> Point:
        if self._logs or len(x) < self._n:
            free, x = x.copy(), np.zeros(self._n, np.int64)
            for k, scale in self._logs.items():
                free[k] = scale.positions(free[k])
            x[self._free] = free
        return tuple(x.tolist())

    def snapped(self, xs: Ints) -> Ints:
        if self._logs:
            xs = xs.copy()
            for k, scale in self._logs.items():
                xs[..., k] = scale.z(scale.positions(xs[..., k]))
        return xs

    def switches(self, x: Ints) -> Iterator[tuple[int, int]]:
        """Each other choice, as an axis and a coordinate."""
        return ((k, other) for k in self.choices for other in range(self._tops[k] + 1) if other != x[k])

    def next_values(self, x: Ints) -> Iterator[tuple[int, int]]:
        """Likewise the neighbours on a log scale, which a step of 1 in z does not reach."""
        for k, scale in self._logs.items():
            here = int(scale.positions(x[k]))
            yield from (
                (k, int(scale.z(np.array(near)))) for near in (here + 1, here - 1) if 0 <= near <= self._tops[k]
            )
