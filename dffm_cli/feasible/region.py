"""The feasible points, as a search uses them: drawn at random, near a given point, or as a whole list.

Notation:
    rows    (·, n)  every feasible combination of the variables that rules name, with 0 on the other axes
    t       a point's ranks as shares of its axes, in which distances are measured
"""

import math
from functools import cached_property

import numpy as np

from dffm_cli.feasible import repair
from dffm_cli.feasible.checks import Checks
from dffm_cli.feasible.grid import Domain
from dffm_cli.feasible.moves import Moves
from dffm_cli.numerics.arrays import Floats, Ints
from dffm_cli.problem.box import Point

_WALK = 6  # random steps from a known point, for a draw
# Where few neighbours are feasible, windows on one, two and three variables are scanned: their widths, and how many.
_WINDOWS = ((2049, 16), (49, 8), (21, 4))
_MOST_PAIRED = 16  # steps along the equalities. With more, trying each pair takes longer than an evolution.


class Region:
    """It never changes, and all its randomness is the caller's."""

    def __init__(self, checks: Checks, domains: list[Domain], samples: Ints, listed_axes: list[int] | None) -> None:
        """`samples` are feasible. With `listed_axes` they are the rows, and no rule has any other axis."""
        self.checks, self.domains, self.samples = checks, domains, samples
        self._grid, self._listed_axes = checks.grid, listed_axes
        self.listed = listed_axes is not None
        self._open_axes = [k for k in range(checks.grid.n) if k not in set(listed_axes or ())]
        self.size = len(samples) * math.prod(domains[k].count for k in self._open_axes) if self.listed else None
        self.moves = Moves(checks, domains)
        joint = [check for check in checks.all if len(check.axes) > 1]
        # The axes in rules that jump, such as remainders, so that a slope along them means little.
        self.scattered = {k for check in joint if not check.smooth for k in check.axes}
        # Those that can hardly change alone.
        self.tied = {k for check in joint if check.all_different or check.sign == "==" for k in check.axes}
        along = np.zeros((0, checks.grid.n), np.int64) if self.moves.along is None else self.moves.along
        movable, in_equalities = self.moves.tops > 0, np.asarray(along.any(0))
        in_orderings = [k for group in checks.groups for k in group if domains[k].count <= len(group)]
        # Whether none can change alone at all, so that mending along single axes is in vain.
        self._rigid = bool((in_equalities | np.isin(range(len(movable)), in_orderings))[movable].all())
        self._two_steps = _sums_of_two(along) if in_equalities[movable].all() and len(along) <= _MOST_PAIRED else None

    def nth(self, number: int) -> Point:
        """Of a listed region, counted from 0."""
        number, row = divmod(number, len(self.samples))
        point = self.samples[row].tolist()
        for k in self._open_axes:
            number, point[k] = divmod(number, self.domains[k].count)
        return tuple(point)

    @cached_property
    def every_point(self) -> Ints:
        """Of a small listed region, in the same order."""
        numbers, rows = np.divmod(np.arange(self.size or 0), len(self.samples))
        points = self.samples[rows]
        for k in self._open_axes:
            numbers, points[:, k] = np.divmod(numbers, self.domains[k].count)
        return np.asarray(points)

    def anywhere(self, count: int, rng: np.random.Generator) -> Ints:
        """Random points of the domains, feasible or not."""
        shares = rng.random((count, self._grid.n))
        points = self.moves.at((shares * (self.moves.tops + 1)).astype(np.int64))
        for k, axis in enumerate(self._grid.box.axes):
            if axis.warped and self.domains[k].positions is None:
                points[:, k] = list(map(axis.at_share, shares[:, k].tolist()))
        return points

    def draw(self, count: int, rng: np.random.Generator, known: Ints | None = None) -> Ints:
        """Random feasible points: from the list, by luck, or by a walk from the samples or from `known` ones."""
        points = self.anywhere(count, rng)
        if self._listed_axes is not None:
            rows = self.samples[rng.integers(len(self.samples), size=count)]
            points[:, self._listed_axes] = rows[:, self._listed_axes]
        elif (unlucky := ~self.checks.hold(points)).any():
            seeds = self.samples if known is None else np.concatenate([self.samples, known])
            points[unlucky] = self.walked(seeds[rng.integers(len(seeds), size=unlucky.sum())], _WALK, rng)
        return points

    def walked(self, points: Ints, steps: int, rng: np.random.Generator) -> Ints:
        for _ in range(steps):
            moved = self.moves.random(points, self.moves.tops, rng)
            points = np.where(self.checks.hold(moved)[:, None], moved, points)
        return points

    def neighbours(self, x: Ints, rng: np.random.Generator) -> Ints:
        """The feasible points one step from x, or the nearest ones where those are few."""
        singles = self.moves.singles(x)
        holds = self.checks.hold(singles)
        joint = self.moves.joint(x, holds | (singles == x).all(1), rng)
        found = _others(np.concatenate([singles[holds], joint[self.checks.hold(joint)]]), x)
        wanted = int(np.count_nonzero(self.moves.tops)) + 1
        if len(found) >= wanted:
            return found
        more = self._nearest_rows(x, x, 2 * wanted) if self.listed else self._scanned(x, 2 * wanted, rng)
        return _others(np.concatenate([found, more]), x)

    def near_along_equalities(self, points: Ints) -> Ints | None:
        """The feasible points up to two steps along the equalities from these. None unless every variable is in one."""
        if self._two_steps is None:
            return None
        near = self._grid.inside((points[:, None] + self._two_steps).reshape(-1, self._grid.n))
        return np.asarray(near[self.checks.hold(near)])

    def _scanned(self, x: Ints, wanted: int, rng: np.random.Generator) -> Ints:
        ranks, free = self.moves.ranks(x[None]), np.flatnonzero(self.moves.tops)
        found = x[None]
        for count, (width, most) in enumerate(_WINDOWS[: 1 if self.checks.functions else len(free)], 1):
            window = np.indices([width] * count).reshape(count, -1).T - width // 2
            if count == 1:
                subsets = [(k,) for k in rng.permutation(free)[:most]]
            else:
                subsets = sorted({tuple(sorted(free[rng.permutation(len(free))[:count]])) for _ in range(most)})
            for axes in subsets:
                tried = np.repeat(ranks, len(window), 0)
                tried[:, axes] += window
                tried = self.moves.at(tried[((tried >= 0) & (tried <= self.moves.tops)).all(1)])
                found = _others(np.concatenate([found, tried[self.checks.hold(tried)]]), x)
            if len(found) >= wanted:
                break
        distances = ((self._shares(found) - self._shares(x[None])) ** 2).sum(1)
        return np.asarray(found[np.argsort(distances, kind="stable")[:wanted]])

    def mended(self, points: Ints, origin: Ints, rng: np.random.Generator) -> Ints:
        """Each infeasible point moves to a feasible one near it, if one is found. See repair.py."""
        if not len(rows := np.flatnonzero(~self.checks.hold(points))):
            return points
        points, grid = points.copy(), self._grid
        if self.listed:
            points[rows] = [self._nearest_rows(point, origin, 1)[0] for point in points[rows]]
            return points
        broken = self.moves.at(self.moves.ranks(points[rows]))
        for group in self.checks.groups:
            broken = repair.all_different(broken, origin, group, grid, self.domains)
        if self.moves.along is not None and len(self.moves.along):
            base = origin if self.checks.hold(origin[None])[0] or not len(self.samples) else self.samples[0]
            broken = repair.along_equalities(broken, base, self.moves.along, grid)
        if self._rigid or ((self.checks.groups or self.moves.along is not None) and self.checks.hold(broken).all()):
            points[rows] = broken
            return points
        ranks, _ = repair.by_secant(
            self.moves.ranks(broken), self.moves.ranks(origin[None])[0], self.by_ranks, self.clipped, rng
        )
        points[rows] = self.moves.at(ranks)
        return points

    def by_ranks(self, ranks: Ints) -> Floats:
        return self.checks.violations(self.moves.at(ranks))

    def clipped(self, ranks: Ints) -> Ints:
        return np.asarray(np.minimum(np.maximum(ranks, 0), self.moves.tops))

    def _shares(self, points: Ints) -> Floats:
        return np.asarray(self.moves.ranks(points) / np.maximum(self.moves.tops, 1))

    @cached_property
    def _row_shares(self) -> Floats:
        """(2·axes, rows): t and t², as Σ w·(t − t')² is then one product, up to a constant."""
        t = self._shares(self.samples)[:, self._listed_axes].T
        return np.concatenate([t, t * t])

    def _nearest_rows(self, point: Ints, origin: Ints, count: int) -> Ints:
        """With the point's own positions on the other axes. The origin is none of them, if there are others."""
        axes = self._listed_axes
        t, weights = self._shares(point[None])[0, axes], np.where(point != origin, repair.KEPT, 1.0)[axes]
        distances = np.concatenate([-2 * weights * t, weights]) @ self._row_shares
        nearest = _least(distances, count + 1)
        found = np.repeat(point[None], len(nearest), 0)
        found[:, axes] = self.samples[nearest][:, axes]
        others = found[(found != origin).any(1)]
        return np.asarray((others if len(others) else found)[:count])


def _sums_of_two(basis: Ints) -> Ints:
    """Of its steps, their opposites, and no step."""
    steps = np.concatenate([basis, -basis, np.zeros((1, basis.shape[1]), np.int64)])
    return np.unique((steps[:, None] + steps).reshape(-1, basis.shape[1]), axis=0)


def _least(distances: Floats, count: int) -> list[int]:
    """The places of a few, in order. It overwrites them."""
    places = []
    for _ in range(min(count, len(distances))):
        places.append(int(distances.argmin()))
        distances[places[-1]] = np.inf
    return places


def _others(points: Ints, x: Ints) -> Ints:
    """One of each, but not x."""
    kept = {row.tobytes(): k for k, row in enumerate(points)}
    kept.pop(x.tobytes(), None)
    return points[list(kept.values())]
