"""The shape of the region that a search works in, learnt from its models' curvature.

Notation:
    M       (n, n)  a step v has the length |M·v|
    c, D    (n,), (n, n)  a model's curvatures in those lengths, and their directions as columns

Learning at the rate η makes the model rounder, and keeps the volume:

    M ← D · diag(c / geometric mean of c)^(η/2) · Dᵀ · M
"""

import copy
import statistics
from functools import cached_property

import numpy as np

from dffm_cli.numerics.arrays import TINY, Floats, Ints
from dffm_cli.numerics.reduction import reduce_basis

_MOST_REDUCED = 40  # beyond this dimension the axes serve as the basis, as reduction would take most of the time
_MOST_STRETCH = 1e4  # of the longest direction over the shortest. Beyond it, a model's kernel loses its accuracy.
_FLATTEST = 1e-12  # a curvature counts as at least this share of the largest


class Metric:
    """`matrix` is M. At first the box is a unit cube."""

    def __init__(self, upper: Ints, parts: frozenset[str]) -> None:
        self.upper = upper
        self.learns, self.reduces = "metric" in parts, "reduction" in parts and len(upper) <= _MOST_REDUCED
        self.matrix: Floats = np.diag(1.0 / upper)
        self.inverse: Floats = np.diag(1.0 * upper)
        self.units: Ints = np.eye(len(upper), dtype=np.int64)
        self.basis = self.units  # whole steps, as rows, that are short and nearly at right angles

    def copy(self) -> "Metric":
        return copy.copy(self)

    def lengths(self, steps: Ints | Floats) -> Floats:
        mapped = steps @ self.matrix.T
        return np.asarray(np.sqrt((mapped * mapped).sum(-1)))

    @cached_property
    def basis_lengths(self) -> Floats:
        return self.lengths(self.basis)

    @cached_property
    def moves(self) -> Ints:
        """The unit steps and the reduced basis, both ways."""
        longer = self.basis[np.abs(self.basis).sum(1) > 1]
        return np.concatenate([self.units, -self.units, longer, -longer])

    @cached_property
    def grain(self) -> float:
        """The length of a typical single move."""
        return float(statistics.median(self.basis_lengths.tolist()))

    def learn(self, curvatures: Floats, directions: Floats, rate: float, most: float) -> None:
        """Shorten the region along directions of high curvature, each by a factor of about `most` at most."""
        if not self.learns:
            return
        logs = np.log(np.maximum(curvatures, _FLATTEST * curvatures.max() + TINY))
        logs = np.minimum(np.maximum(0.5 * rate * (logs - logs.sum() / len(logs)), -np.log(most)), np.log(most))
        factors = np.exp(logs - logs.sum() / len(logs))
        matrix = (directions * factors) @ directions.T @ self.matrix
        inverse = self.inverse @ (directions / factors) @ directions.T
        if np.abs(matrix * self.upper).max() * np.abs(inverse.T / self.upper).max() < _MOST_STRETCH:
            self.matrix, self.inverse = matrix, inverse
            before, self.basis = self.basis, reduce_basis(self.basis, matrix) if self.reduces else self.basis
            for stale in ("basis_lengths", "grain", *["moves"] * (self.basis is not before)):
                vars(self).pop(stale, None)
