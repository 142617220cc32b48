"""How far apart two points are, to the Gaussian process.

Notation:
    n       the axes that have more than one value
    t       (m, n)  points as shares: each axis runs from 0 to 1, on the scale that it is searched on
    g       the gap |t − t'| between two points on one axis
    w       (terms,)  a weight for each term below

The squared distance is a weighted sum of up to three terms for each axis:

    r² = Σ w_smooth · g²  +  w_step · g  +  w_level · [g > 0]

The first suits a smooth effect, and the second one that comes in steps. The third lets a level be special, as 32 and 64
are for a block size. A choice or a bit has only the third.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dffm_cli.feasible.grid import Domain
from dffm_cli.numerics.arrays import Floats, Ints
from dffm_cli.problem.axis import Axis

# The weight that each term is expected to have, times n, so that two random points are as far apart in any dimension.
# They were found by trial, and half or twice as much does about as well.
_SMOOTH, _STEP, _LEVEL, _CHOICE = 2.0, 1.5, 0.4, 1.0
MOST_LEVELS = 32  # on a longer ordered axis, a short search never meets a level twice


class Levels(NamedTuple):
    """Some positions of each axis, in one list of length L. A candidate is a place in that list for each axis."""

    axis: Ints
    position: Ints
    share: Floats


class Space:
    def __init__(self, axes: Sequence[Axis], parts: frozenset[str], domains: Sequence[Domain] | None = None) -> None:
        """Where constraints have narrowed an axis to a few positions, t is even over those."""
        self.free = [k for k, axis in enumerate(axes) if axis.size > 1]
        self.axes = [axes[k] for k in self.free]
        self.domains = [domains[k] if domains else Domain(axes[k].size) for k in self.free]
        self.n = len(self.axes)
        self.sizes = np.array([domain.count for domain in self.domains], np.int64)
        self.ordered = np.array([axis.kind != "choice" for axis in self.axes], bool) & (self.sizes > 2)
        short = self.sizes <= MOST_LEVELS
        expected = np.array(
            [
                _SMOOTH * self.ordered,
                _STEP * self.ordered * ("steps" in parts),
                np.where(self.ordered, _LEVEL * short * ("levels" in parts), _CHOICE),
            ]
        )
        self._present = expected > 0  # (3, n)
        self.expected_weights: Floats = expected[self._present] / max(self.n, 1)

    def shares_on(self, k: int, positions: Ints) -> Floats:
        axis, domain = self.axes[k], self.domains[k]
        if axis.warped and (domain.positions is None or domain.count > MOST_LEVELS):
            return np.array(list(map(axis.share, positions.tolist())))
        return np.asarray(domain.ranks(positions) / max(domain.count - 1, 1))

    def shares(self, point: Sequence[int]) -> list[float]:
        return [float(self.shares_on(k, np.array([point[axis]]))[0]) for k, axis in enumerate(self.free)]

    def terms(self, t: Floats) -> Floats:
        """(terms, m·m): each term of r², without its weight, for each pair of the points t."""
        gaps = np.abs(t.T[:, :, None] - t.T[:, None, :]).reshape(self.n, len(t) ** 2)
        smooth, step, level = self._present
        return np.concatenate([gaps[smooth] ** 2, gaps[step], gaps[level] > 0])

    def contributions(self, levels: Levels, t: Floats, weights: Floats) -> Floats:
        """(L, m): what each level adds to a candidate's r² from each of the points t."""
        w = np.zeros(self._present.shape)
        w[self._present] = weights
        smooth, step, level = w[:, levels.axis, None]
        gaps = np.abs(levels.share[:, None] - t.T[levels.axis])
        return np.asarray((smooth * gaps + step) * gaps + level * (gaps > 0))

    def squares(self, k: int, points: Floats, t: Floats, weights: Floats) -> Floats:
        """(points, m): what axis k adds to the r² between some points and the points t."""
        on_axis = np.full(len(points), k)
        return self.contributions(Levels(on_axis, on_axis, points[:, k]), t, weights)
