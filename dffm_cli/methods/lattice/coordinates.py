"""The lattice that the method moves on, and how its points map to the evaluator's.

It leaves out axes with one value. Most axes keep their positions. One that constraints have narrowed numbers those that
are left. One of whole numbers on a log scale has

    z = N · ln(value / low) / ln(high / low)

N is large enough for each value to have a z of its own. Towards the low end many z then round to one value, and
`snapped` moves a point to the z that stands for it.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from dffm_cli.feasible.grid import Domain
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


def _searched(axis: Axis, domain: Domain) -> Domain:
    """A few gaps would bend a smooth function if they were closed, so then only the ends are cut."""
    if domain.positions is None or 2 * domain.count <= domain.positions[-1] - domain.positions[0] + 1:
        return domain
    if axis.kind == "choice" or domain.count == 1:
        return domain
    return Domain(axis.size) if axis.warped else Domain.of(np.arange(domain.positions[0], domain.positions[-1] + 1))


class Coordinates:
    def __init__(self, axes: Sequence[Axis], domains: Sequence[Domain] | None) -> None:
        narrows = domains is not None and any(domain.count > 1 for domain in domains)
        self._domains = list(map(_searched, axes, domains)) if domains and narrows else [Domain(a.size) for a in axes]
        self._fixed = np.concatenate([domain.at(np.zeros(1, np.int64)) for domain in self._domains])
        self.free = [k for k, domain in enumerate(self._domains) if domain.count > 1]
        free = [(axes[k], self._domains[k]) for k in self.free]
        self._narrowed = {k: domain for k, (_, domain) in enumerate(free) if domain.positions is not None}
        self._logs = {k: _LogScale(axis) for k, (axis, _) in enumerate(free) if axis.warped and k not in self._narrowed}
        self._tops = [domain.count - 1 for _, domain in free]
        self.upper: Ints = np.array(
            [self._logs[k].upper if k in self._logs else top for k, top in enumerate(self._tops)]
        )
        self.choices = [k for k, (axis, _) in enumerate(free) if axis.kind == "choice"]
        self._left = {k: set(d.positions.tolist()) for k, d in enumerate(self._domains) if d.positions is not None}
        self._plain = len(free) == len(axes) and not self._logs and not self._narrowed

    def covers(self, point: Point) -> bool:
        """Whether it has only positions that the constraints have left."""
        return all(point[k] in positions for k, positions in self._left.items())

    def of(self, points: Sequence[Point] | Ints) -> Ints:
        xs = np.array(points, np.int64).reshape(-1, len(self._fixed))
        if self._plain:
            return xs
        xs = np.ascontiguousarray(xs[:, self.free])
        for k, scale in self._logs.items():
            xs[:, k] = scale.z(xs[:, k])
        for k, domain in self._narrowed.items():
            xs[:, k] = domain.ranks(xs[:, k])
        return xs

    def positions(self, xs: Ints) -> Ints:
        """The evaluator's points, as rows."""
        if self._plain:
            return xs
        points = np.repeat(self._fixed[None], len(xs), 0)
        points[:, self.free] = xs
        for k, scale in self._logs.items():
            points[:, self.free[k]] = scale.positions(xs[:, k])
        for k, domain in self._narrowed.items():
            points[:, self.free[k]] = domain.at(xs[:, k])
        return points

    def point(self, x: Ints) -> Point:
        return tuple((x if self._plain else self.positions(x[None])[0]).tolist())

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
