"""The search for the new point with the highest score. It costs no evaluation.

Notation:
    L       the number of levels: all positions of a short axis, and a fresh draw from a long one
    c       (·, n)  candidates, each as its n places among the levels

As r² is a sum over the axes, a change of one variable changes one term. So all L such changes are scored at once.
"""

from collections.abc import Callable

import numpy as np

from dffm_cli.methods.bayes.models import Factor, scores_of
from dffm_cli.methods.bayes.space import MOST_LEVELS, Levels, Space
from dffm_cli.numerics.arrays import Ints

RANDOM = 100  # candidates from the whole box
# A long ordered axis gets levels anywhere on it, and levels near the best point, at every scale down to the finest.
_FAR_LEVELS, _NEAR_LEVELS, _FINEST = 10, 16, 1e-4
_MOST_CHOICES = 200


class Candidates:
    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        self._space, self._rng = space, rng
        most = np.where(space.ordered, MOST_LEVELS, _MOST_CHOICES)
        self._listed = {
            k: self._levels_at(k, space.domains[k].at(np.arange(size)))
            for k, size in enumerate(space.sizes)
            if size <= most[k]
        }

    def best(self, factors: list[Factor], leaders: Ints, is_new: Callable[[Ints], bool]) -> Ints | None:
        """Among random points, and the points that differ from one of the leaders in one variable."""
        space, levels = self._space, self.levels(leaders)
        counts = np.bincount(levels.axis)
        anywhere = counts.cumsum() - counts + self._rng.integers(counts, size=(RANDOM, space.n))
        bases = np.nonzero(leaders[:, levels.axis] == levels.position)[1].reshape(-1, space.n)
        squares = []
        for process, _ in factors:
            table = space.contributions(levels, process.t, process.weights)
            changed = table[bases].sum(1)[:, None] + table - table[bases[:, levels.axis]]
            squares.append(np.concatenate([table[anywhere].sum(1), *changed]))
        for place in np.argsort(-scores_of(factors, squares), kind="stable").tolist():
            if place < RANDOM:
                candidate = anywhere[place]
            else:
                base, level = divmod(place - RANDOM, len(levels.axis))
                candidate = bases[base].copy()
                candidate[levels.axis[level]] = level
            if is_new(levels.position[candidate]):
                return np.asarray(levels.position[candidate])
        return None

    def levels(self, leaders: Ints) -> Levels:
        """They include the leaders' own positions."""
        by_axis = [self._listed.get(k) or self._drawn(k, leaders[:, k].tolist()) for k in range(self._space.n)]
        return Levels(*map(np.concatenate, zip(*by_axis, strict=True)))

    def _levels_at(self, k: int, positions: Ints) -> Levels:
        return Levels(np.full(len(positions), k), positions, self._space.shares_on(k, positions))

    def _drawn(self, k: int, leading: list[int]) -> Levels:
        space, rng, axis = self._space, self._rng, self._space.axes[k]
        shares = [0.0, 1.0, *rng.random(_FAR_LEVELS if space.ordered[k] else _MOST_CHOICES)]
        if leading and space.ordered[k]:
            steps = max(_FINEST, 1 / axis.size) ** rng.random(_NEAR_LEVELS) * rng.choice([-0.5, 0.5], _NEAR_LEVELS)
            shares += np.clip(axis.share(leading[0]) + steps, 0, 1).tolist()
            leading = [*leading, max(leading[0] - 1, 0), min(leading[0] + 1, axis.size - 1)]
        return self._levels_at(k, np.unique([*leading, *map(axis.at_share, shares)]))
