"""The search for the new point with the highest score. It costs no evaluation.

Notation:
    L       the number of levels: all positions of a short axis, and a fresh draw from a long one
    c       (·, n)  candidates, each as its n places among the levels

As r² is a sum over the axes, a change of one variable changes one term. So all L such changes are scored at once.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dffm_cli.methods.bayes.models import Factor, scores_of
from dffm_cli.methods.bayes.space import MOST_LEVELS, Levels, Space
from dffm_cli.numerics.arrays import Floats, Ints

RANDOM = 100  # candidates from the whole box
CLIMBS = 4  # at least; or one for each variable
# A long ordered axis gets levels anywhere on it, and levels near the best point, at every scale down to the finest.
_FAR_LEVELS, _NEAR_LEVELS, _FINEST = 10, 16, 1e-4
_MOST_CHOICES = 200


class _Found(NamedTuple):
    score: float
    candidate: Ints


class Candidates:
    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        self._space, self._rng = space, rng
        most = np.where(space.ordered, MOST_LEVELS, _MOST_CHOICES)
        self._listed = {
            k: self._levels_at(k, space.domains[k].at(np.arange(size)))
            for k, size in enumerate(space.sizes)
            if size <= most[k]
        }

    def best(
        self, factors: list[Factor], leaders: Ints, is_new: Callable[[Ints], bool], climb: bool = True
    ) -> Ints | None:
        """The best of random points and of the leaders' changes in one variable, and then a climb from it."""
        space, self._factors, self._is_new = self._space, factors, is_new
        self._levels = levels = self.levels(leaders)
        self._tables = [space.contributions(levels, process.t, process.weights) for process, _ in factors]
        counts = np.bincount(levels.axis)
        anywhere = counts.cumsum() - counts + self._rng.integers(counts, size=(RANDOM, space.n))
        bases = np.nonzero(leaders[:, levels.axis] == levels.position)[1].reshape(-1, space.n)
        options = [self._among(anywhere), self._around(bases)]
        found = max((option for option in options if option), key=lambda option: option.score, default=None)
        if not found:
            return None
        for _ in range(max(CLIMBS, space.n) * climb):
            if not (better := self._around(found.candidate[None], above=found.score)):
                break
            found = better
        return np.asarray(levels.position[found.candidate])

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

    def _among(self, candidates: Ints) -> _Found | None:
        scores = scores_of(self._factors, [table[candidates].sum(1) for table in self._tables])
        return self._first_new(scores, candidates.__getitem__)

    def _around(self, bases: Ints, above: float = -np.inf) -> _Found | None:
        """Among the points that differ from one of the bases in one variable."""
        axis = self._levels.axis
        squares = [table[bases].sum(1)[:, None] + table - table[bases[:, axis]] for table in self._tables]
        scores = scores_of(self._factors, [block.reshape(-1, block.shape[-1]) for block in squares])
        scores[(bases[:, axis] == np.arange(len(axis))).ravel()] = -np.inf

        def candidate(place: int) -> Ints:
            changed, level = bases[place // len(axis)].copy(), place % len(axis)
            changed[axis[level]] = level
            return np.asarray(changed)

        return self._first_new(scores, candidate, above)

    def _first_new(self, scores: Floats, candidate: Callable[[int], Ints], above: float = -np.inf) -> _Found | None:
        for place in np.argsort(-scores, kind="stable"):
            if not scores[place] > above:
                break
            if self._is_new(self._levels.position[found := candidate(place)]):
                return _Found(scores[place], found)
        return None
