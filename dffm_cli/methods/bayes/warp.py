"""Measured values as a Gaussian process can model them. A few huge ones must not hide the differences among the best.

Notation:
    f       (m,)    values of the objective
    g       (m, q)  constraint values, feasible where at most 0
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from dffm_cli.numerics.arrays import NEGLIGIBLE, TINY, Floats

_STRAIGHT_NOISE = 2.0  # standard deviations


def standardised(f: Floats) -> Floats:
    centred = f - f.mean()
    return np.asarray(centred / (np.sqrt(centred @ centred / len(f)) + TINY))


def warped(f: Floats) -> Floats:
    """The mean of two views: the normal scores of the ranks, and log(f − best + (median − best)).

    Ranks spread out the best values, however close. The logarithm keeps some of the sizes that ranks forget.
    """
    ordered = np.sort(f)
    ranks = (ordered.searchsorted(f, "left") + ordered.searchsorted(f, "right")) / 2
    heights = f - ordered[0]
    typical = float(np.median(heights) or heights.max() or 1.0)
    return standardised(standardised(ndtri(ranks / len(f))) + standardised(np.log(heights + typical)))


def warped_limits(g: Floats) -> Floats:
    """asinh(g / typical size) keeps the boundary at 0, and is straight near it. Each column gets unit spread."""
    sizes = np.abs(g)
    typical = np.median(sizes, axis=0) + NEGLIGIBLE * sizes.max(0) + TINY
    bent = np.arcsinh(g / typical)
    spread = bent.std(0)
    return np.asarray(bent / np.where(spread > NEGLIGIBLE, spread, 1.0))


class Knee(NamedTuple):
    """For noisy values, whose means must keep their meaning: straight up to the knee, and a logarithm above it."""

    knee: float
    unit: float

    @staticmethod
    def suiting(means: Floats, noise: float) -> "Knee":
        """The knee is as far above the median as the best is below it, and far enough for noise to stay straight."""
        median = float(np.median(means))
        unit = max(median - means.min(), _STRAIGHT_NOISE * noise) or float(np.ptp(means)) or abs(median) or 1.0
        return Knee(median + unit, unit)

    def __call__(self, f: Floats) -> Floats:
        """The median goes to 0 and the best to −2, much as in a normal sample."""
        u = (f - self.knee) / self.unit
        return np.asarray(2 * (1 + np.minimum(u, 0) + np.log1p(np.maximum(u, 0))))

    def inverse(self, y: Floats) -> Floats:
        u = y / 2 - 1
        return np.asarray(self.knee + self.unit * (np.minimum(u, 0) + np.expm1(np.maximum(u, 0))))
