"""Steps from a point that stand a chance of keeping the rules. Whether they do is for the checks to say.

single      one variable goes to its next value, or further
pair        two do so at once, as in a transfer from one to the other, or two sizes that must stay in ratio
swap        two variables that are alike exchange their values
reversal, shift     a stretch of the variables that must all differ is turned round, or moved along by one
along       a step that keeps every linear equality
"""

from collections import defaultdict
from itertools import combinations
from typing import Any

import numpy as np

from dffm_cli.feasible.checks import Checks
from dffm_cli.feasible.equalities import steps_along
from dffm_cli.feasible.grid import Domain
from dffm_cli.numerics.arrays import Ints

_MOST_PAIRS = 600  # of variables, in one neighbourhood; beyond it they are a random sample
_LONGEST_SWAPPED = 32  # on a longer axis a swap is a far jump, unless values must differ


class Moves:
    def __init__(self, checks: Checks, domains: list[Domain]) -> None:
        self._grid, self._domains, self._groups = checks.grid, domains, checks.groups
        self.tops = np.array([domain.count - 1 for domain in domains], np.int64)
        self._narrowed = [k for k, domain in enumerate(domains) if domain.positions is not None]
        self._free = np.flatnonzero(self.tops)
        self.along = steps_along(checks, domains)
        related = [self._free.tolist()] if checks.functions else {check.axes for check in checks.all}
        pairs = {pair for axes in related for pair in combinations([k for k in axes if self.tops[k]], 2)}
        self._pairs = np.array(sorted(pairs), np.int64).reshape(-1, 2)
        kinds: dict[object, int] = defaultdict(lambda: len(kinds))
        kind = np.array([kinds[axis.kind, axis.extent()] for axis in self._grid.box.axes])
        short = (self.tops < _LONGEST_SWAPPED) | np.isin(range(len(domains)), [k for g in self._groups for k in g])
        first, second = self._pairs.T
        self._swaps = self._pairs[(kind[first] == kind[second]) & short[first]]
        self._orderings = [group for group in self._groups if len(group) > 2 and len(set(kind[group])) == 1]

    def ranks(self, points: Ints) -> Ints:
        ranks = points.copy()
        for k in self._narrowed:
            ranks[:, k] = self._domains[k].ranks(points[:, k])
        return ranks

    def at(self, ranks: Ints) -> Ints:
        points = np.minimum(np.maximum(ranks, 0), self.tops)
        for k in self._narrowed:
            points[:, k] = self._domains[k].at(points[:, k])
        return np.asarray(points)

    def singles(self, x: Ints) -> Ints:
        """(2n, n): a step up on each axis, and then a step down."""
        units = np.eye(len(x), dtype=np.int64)
        return self.at(self.ranks(x[None]) + np.concatenate([units, -units]))

    def joint(self, x: Ints, single_holds: np.ndarray, rng: np.random.Generator) -> Ints:
        """The steps on several variables. A pair is left out if each half would do alone."""
        n, pairs = len(x), _some(self._pairs, rng)
        halves = np.concatenate([pairs + np.array(down) for down in ((0, 0), (0, n), (n, 0), (n, n))])
        halves = halves[~single_holds[halves].all(1)]
        changes = self.singles(x) - x
        blocks = [x + changes[halves].sum(1)]
        swaps = _some(self._swaps, rng)
        swaps = swaps[~(single_holds[swaps] & single_holds[swaps + n]).all(1)]
        blocks.append(_swapped(np.repeat(x[None], len(swaps), 0), swaps))
        if self.along is not None:
            blocks += [x + self.along, x - self.along]
        for group in self._orderings:
            stretches = _some(np.array([(a, b) for a, b in combinations(range(len(group)), 2) if b > a + 2]), rng)
            blocks.append(_rearranged(np.repeat(x[None], len(stretches), 0), group, stretches.reshape(-1, 2), 0))
        return self._grid.inside(np.concatenate(blocks))

    def random(self, points: Ints, reach: Ints, rng: np.random.Generator) -> Ints:
        """A step of any kind from each point, of up to `reach` ranks on each axis and often far fewer."""
        m, rows = len(points), np.arange(len(points))
        if not len(self._free):
            return points
        scale, steps = rng.random((m, 1)), np.zeros_like(points)
        axes = self._pairs[rng.integers(len(self._pairs), size=m)] if len(self._pairs) else np.zeros((m, 2), np.int64)
        single = (rng.random(m) < 0.5) | (not len(self._pairs))
        axes[single] = self._free[rng.integers(len(self._free), size=(single.sum(), 1))]
        sizes = np.rint(np.maximum(reach[axes], 1) ** scale).astype(np.int64)
        steps[rows[:, None], axes] = sizes * (2 * rng.integers(2, size=(m, 2)) - 1)
        moved = self.at(self.ranks(points) + steps)
        # A step along the equalities is twice as likely as each other kind, as few of those keep them.
        kinds: list[Any] = ["steps", *["swap"] * bool(len(self._swaps)), *self._orderings]
        drawn = rng.integers(len(kinds) + 2 * self._has_along(), size=m)
        for number, kind in enumerate(kinds[1:], 1):
            own = points[chosen := drawn == number]
            if kind == "swap":
                moved[chosen] = _swapped(own, self._swaps[rng.integers(len(self._swaps), size=len(own))])
            else:
                stretches = np.sort(rng.integers(len(kind), size=(len(own), 2)), axis=1)
                moved[chosen] = _rearranged(own, kind, stretches, rng.integers(-1, 2, (len(own), 1)))
        if (chosen := drawn >= len(kinds)).any():
            moved[chosen] = self._slid(points[chosen], reach, scale[chosen], rng)
        return moved

    def _has_along(self) -> bool:
        return self.along is not None and len(self.along) > 0

    def _slid(self, points: Ints, reach: Ints, scale: np.ndarray, rng: np.random.Generator) -> Ints:
        """By a multiple of one step of the basis, or of the sum or difference of two."""
        assert self.along is not None
        first, second = self.along[rng.integers(len(self.along), size=(2, len(points)))]
        steps = (first + second * rng.integers(-1, 2, (len(points), 1))) * (
            2 * rng.integers(2, size=(len(points), 1)) - 1
        )
        most = np.maximum(1 / np.maximum((np.abs(steps) / np.maximum(reach, 1)).max(1, keepdims=True), 1e-18), 1)
        return np.asarray(np.clip(points + steps * np.rint(most**scale).astype(np.int64), 0, self._grid.upper))


def _some(pairs: Ints, rng: np.random.Generator) -> Ints:
    return pairs if len(pairs) <= _MOST_PAIRS else pairs[rng.choice(len(pairs), _MOST_PAIRS, replace=False)]


def _swapped(points: Ints, pairs: Ints) -> Ints:
    rows = np.arange(len(points))[:, None]
    points[rows, pairs] = points[rows, pairs[:, ::-1]]
    return points


def _rearranged(points: Ints, group: list[int], stretches: Ints, shift: Ints | int) -> Ints:
    """Each stretch, from its first place to its last, is shifted round by ±1; or reversed, for a shift of 0."""
    first, last, places = stretches[:, :1].astype(np.int64), stretches[:, 1:].astype(np.int64), np.arange(len(group))
    sources = np.where(shift == 0, first + last - places, first + (places - first + shift) % (last - first + 1))
    sources = np.where((places >= first) & (places <= last), sources, places)
    points[:, group] = np.take_along_axis(points[:, group], sources, axis=1)
    return points
