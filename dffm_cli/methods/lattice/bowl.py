"""A quadratic fitted by regression to values that are only roughly quadratic."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dffm_cli.methods.arrays import Floats
from dffm_cli.methods.lattice.model import Quadratic

_POWERS = np.array([1.0, 2.0, 0.5])  # the square of a cone is a bowl, and so is the root of a quartic
_RIDGES = (1e-6, 1e-3, 1e-2, 1e-1, 1.0)
_FREE = 30.0  # the weight of the terms of a round bowl, which are hardly shrunk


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
    heights = heights / (np.median(heights) + 1e-9 * heights.max() + 1e-300)
    fits = (fit for even in (True, False) for fit in _fits(kernel, size, heights, even))
    _, w, error, even = min(fits, key=lambda fit: fit.score)
    shape = Quadratic(_FREE * w @ u, 2 * ((u.T * w) @ u + _FREE * (w @ size) * np.eye(n)))
    height = max(shape.hessian.trace() / (2 * n), 0) + np.sqrt(shape.gradient @ shape.gradient / n)
    return Bowl(shape, float(min(error, height) / height) if height else 1.0, even)


def _fits(kernel: Floats, size: Floats, heights: Floats, even: bool) -> Iterator[_Fit]:
    """The best power for each ridge."""
    noise = np.ones((len(size), 1)) if even else (0.2 + size[:, None]) / 1.2
    spectrum, vectors = np.linalg.eigh(kernel / (noise @ noise.T))
    column = heights[:, None]
    ys = column**_POWERS
    projected = vectors.T @ (ys / noise)
    spread = noise * np.maximum(column, 0.3 * heights.min() + 0.05) ** (1 - _POWERS)  # of errors in the heights
    for ridge in _RIDGES:
        inverse = 1 / (np.maximum(spectrum, 0) + ridge)
        weights = vectors @ (inverse[:, None] * projected)
        errors = weights / ((vectors**2) @ inverse)[:, None]
        misses = np.abs(np.maximum(ys - errors * noise, 0) ** (1 / _POWERS) - column)
        scores = np.log((misses / spread).mean(0) + 1e-300) + np.log(spread).mean(0)
        k = scores.argmin()
        yield _Fit(scores[k], weights[:, k] / noise[:, 0], np.abs(errors[:, k]).mean(), even)
