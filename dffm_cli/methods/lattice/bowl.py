"""A quadratic fitted by regression to values that are only roughly quadratic.

Notation:
    u       (m, n)  the points, at about unit distance from the centre
    h       (m,)    their heights above the best value, over the median height
    w       (m,)    the weight of each point

The model is kernel ridge regression on a power p of the heights:

    hᵖ ≈ Σ w_j · k(u, u_j),    k(u, v) = F · (1 + u·v + |u|²·|v|²) + (u·v)²

F is large, so a round bowl costs almost nothing and any other shape is shrunk. With the inverse A of the kernel matrix
plus the ridge, leaving point j out gives the error w_j / A_jj.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dffm_cli.methods.lattice.model import Quadratic
from dffm_cli.numerics.arrays import NEGLIGIBLE, TINY, Floats

_POWERS = np.array([1.0, 2.0, 0.5])  # the square of a cone is a bowl, and so is the root of a quartic
_RIDGES = (1e-6, 1e-3, 1e-2, 1e-1, 1.0)
_FREE = 30.0  # F, found by trial like those below
_CENTRE_NOISE = 0.2  # where errors grow as |u|², the error at the centre beside that
_LOW_SHARE, _LOW_HEIGHT = 0.3, 0.05  # floors under a height, so that a root's errors near 0 do not outweigh all others


class Bowl(NamedTuple):
    shape: Quadratic
    roughness: float  # the typical error at the cloud's radius over the bowl's height there, up to 1
    even: bool  # whether errors are as large near the bottom as far from it, as with ripples


class _Fit(NamedTuple):
    score: float
    weights: Floats
    error: float
    even: bool


def fit_bowl(u: Floats, heights: Floats) -> Bowl:
    """Ridge regression towards a round bowl, for points u at about unit distance and their heights above the best.

    The power to which heights are raised, the spread of the errors and the shrinkage are those that predict
    best when each point is left out in turn.
    """
    n = u.shape[1]
    dots = u @ u.T
    size = dots.diagonal()
    kernel = _FREE * (1 + dots + np.outer(size, size)) + dots**2
    heights = heights / (np.median(heights) + NEGLIGIBLE * heights.max() + TINY)
    fits = (fit for even in (True, False) for fit in _fits(kernel, size, heights, even))
    _, w, error, even = min(fits, key=lambda fit: fit.score)
    shape = Quadratic(_FREE * w @ u, 2 * ((u.T * w) @ u + _FREE * (w @ size) * np.eye(n)))
    height = max(shape.hessian.trace() / (2 * n), 0) + np.sqrt(shape.gradient @ shape.gradient / n)
    return Bowl(shape, float(min(error, height) / height) if height else 1.0, even)


def _fits(kernel: Floats, size: Floats, heights: Floats, even: bool) -> Iterator[_Fit]:
    """The best power for each ridge."""
    noise = np.ones((len(size), 1)) if even else (_CENTRE_NOISE + size[:, None]) / (_CENTRE_NOISE + 1)
    spectrum, vectors = np.linalg.eigh(kernel / (noise @ noise.T))
    column = heights[:, None]
    ys = column**_POWERS
    projected = vectors.T @ (ys / noise)
    spread = noise * np.maximum(column, _LOW_SHARE * heights.min() + _LOW_HEIGHT) ** (
        1 - _POWERS
    )  # of errors in the heights
    for ridge in _RIDGES:
        inverse = 1 / (np.maximum(spectrum, 0) + ridge)
        weights = vectors @ (inverse[:, None] * projected)
        errors = weights / ((vectors**2) @ inverse)[:, None]
        misses = np.abs(np.maximum(ys - errors * noise, 0) ** (1 / _POWERS) - column)
        scores = np.log((misses / spread).mean(0) + TINY) + np.log(spread).mean(0)
        k = scores.argmin()
        yield _Fit(scores[k], weights[:, k] / noise[:, 0], np.abs(errors[:, k]).mean(), even)
