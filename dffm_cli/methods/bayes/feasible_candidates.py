"""The search for the new point with the highest score, among those that keep the constraints."""

from collections.abc import Callable

import numpy as np

from dffm_cli.feasible.region import Region
from dffm_cli.methods.bayes.candidates import RANDOM, Candidates
from dffm_cli.methods.bayes.models import Factor, scores_of
from dffm_cli.methods.bayes.space import Levels, Space
from dffm_cli.numerics.arrays import Ints

_MOST_SCORED = 400  # points at once. A region that has no more is scored whole.
_MOST_REMEMBERED = 50  # points whose neighbours are kept, as the leaders seldom change


class FeasibleCandidates:
    """Its points have a position for every axis of the box."""

    def __init__(self, space: Space, region: Region, rng: np.random.Generator) -> None:
        self._space, self._region, self._rng, self._free = space, region, rng, Candidates(space, rng)
        self._neighbours: dict[bytes, Ints] = {}

    def best(self, factors: list[Factor], leaders: Ints, is_new: Callable[[Ints], bool]) -> Ints | None:
        """As with no constraints, but a step is any that keeps them, such as a swap."""
        region, space = self._region, self._space
        if region.size is not None and region.size <= _MOST_SCORED:
            return self._best_of(region.every_point, factors, is_new)
        levels = self._free.levels(leaders[:, space.free])
        tried = np.concatenate([self._anywhere(), *(self._around(leader, levels) for leader in leaders)])
        return self._best_of(tried, factors, is_new)

    def _anywhere(self) -> Ints:
        """From the list; or else the region's samples and any lucky points, as a walk would take too long."""
        region, rng = self._region, self._rng
        if region.listed:
            return region.draw(RANDOM, rng)
        points = region.anywhere(RANDOM, rng)
        return np.concatenate([rng.permutation(region.samples)[: RANDOM // 2], points[region.checks.hold(points)]])

    def _around(self, x: Ints, levels: Levels) -> Ints:
        if (key := x.tobytes()) not in self._neighbours:
            if len(self._neighbours) >= _MOST_REMEMBERED:
                del self._neighbours[next(iter(self._neighbours))]
            self._neighbours[key] = self._region.neighbours(x, self._rng)
        changed = np.repeat(x[None], len(levels.axis), 0)
        changed[np.arange(len(changed)), np.array(self._space.free)[levels.axis]] = levels.position
        changed = changed[(changed != x).any(1)]
        return np.concatenate([self._neighbours[key], changed[self._region.checks.hold(changed)]])

    def _best_of(self, points: Ints, factors: list[Factor], is_new: Callable[[Ints], bool]) -> Ints | None:
        space = self._space
        if len(points) > _MOST_SCORED:
            points = points[self._rng.permutation(len(points))[:_MOST_SCORED]]
        if not len(points):
            return None
        # As levels, each axis's distinct positions need their terms of r² only once.
        keys, places = np.unique(points[:, space.free] * space.n + np.arange(space.n), return_inverse=True)
        positions, axes = np.divmod(keys, space.n)
        shares = np.empty(len(keys))
        for k in range(space.n):
            shares[axes == k] = space.shares_on(k, positions[axes == k])
        levels, places = Levels(axes, positions, shares), places.reshape(len(points), space.n)
        tables = [space.contributions(levels, process.t, process.weights) for process, _ in factors]
        scores = scores_of(factors, [table[places].sum(1) for table in tables])
        for place in np.argsort(-scores, kind="stable"):
            if is_new(points[place]):
                return np.asarray(points[place])
        return None
