"""A Gaussian process, whose parameters follow the data by a few steps for each new value.

Notation:
    m, q    the points, and the outputs, which share all parameters
    t       (m, n)  the points, as in space.py, which also defines r² and its weights w
    y       (m, q)  the values, of about unit size. Each is the mean of c calls at its point.
    a, τ², σ²  the variance of the part that near points share, of the part that is each point's own, and of noise
    θ       the logarithms of w, a, τ² and σ², each with a normal prior

The covariance is Matérn's 3/2, around a level that is itself unknown:

    K = b + a · (1 + s) · exp(−s) + diag(τ² + σ²/c),    s = √(3 r²)
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from dffm_cli.methods.bayes.space import Space
from dffm_cli.numerics.arrays import Floats

_LEVEL_VARIANCE = 1.0  # b. A search crowds where values are low, so their mean is not the mean of the box.
# The centre and the spread of the prior of each of a, τ² and σ², and the spread for w. They were found by trial.
_SHARED, _OWN, _NOISE = (1.0, 1.0), (0.02, 1.5), (0.1, 2.0)
_WEIGHT_SPREAD = 1.2
_MOST_SPREADS = 6.0  # θ stays this near the prior's centre, so that K can always be factorised
_JITTER = 1e-6
# A step moves each θ by about _RATE. Its slope is measured against its recent size, but at least _LEAST_SLOPE.
_RATE, _MEMORY, _LEAST_SLOPE = 0.3, 0.9, 0.5


class Repeats(NamedTuple):
    counts: Floats  # c
    scatter: float  # the sum of squares of the calls about their points' means


class Process:
    def __init__(self, space: Space) -> None:
        self._space = space
        centres, spreads = zip(_SHARED, _OWN, _NOISE, strict=True)
        self._centre = np.log([*space.expected_weights, *centres])
        self._spread = np.array([_WEIGHT_SPREAD] * len(space.expected_weights) + list(spreads))
        self._theta, self._slope_squares = self._centre.copy(), np.ones(len(self._centre))

    def fit(
        self, t: Floats, y: Floats, steps: int, repeats: Repeats | None = None, rng: np.random.Generator | None = None
    ) -> None:
        """Steps down the slope of −log p(θ | y).

        With `rng` each gets noise of variance 2 · rate, so that θ is a draw from its posterior (Langevin).
        """
        self.t, self._y, self._repeats, self._terms = t, y, repeats, self._space.terms(t)
        self._noisiness = 1 / repeats.counts if repeats else np.zeros(len(t))
        self._factorise()
        reach = _MOST_SPREADS * self._spread
        for _ in range(steps):
            slope = self._slope()
            self._slope_squares += (1 - _MEMORY) * (slope**2 - self._slope_squares)
            rate = _RATE / np.maximum(np.sqrt(self._slope_squares), _LEAST_SLOPE)
            step = -rate * slope + (np.sqrt(2 * rate) * rng.standard_normal(len(slope)) if rng else 0)
            self._theta = np.minimum(np.maximum(self._theta + step, self._centre - reach), self._centre + reach)
            self._factorise()

    def _factorise(self) -> None:
        """K = L·Lᵀ, and α = K⁻¹·y."""
        m, parameters = len(self.t), np.exp(self._theta)
        self.weights, (self.shared, self.own, self.noise) = parameters[:-3], parameters[-3:]
        s = np.sqrt(3 * self.weights @ self._terms).reshape(m, m)
        self._decay = np.exp(-s)
        self._correlation = (1 + s) * self._decay
        covariance = _LEVEL_VARIANCE + self.shared * self._correlation
        covariance.flat[:: m + 1] += _JITTER + self.own + self.noise * self._noisiness
        self._inverse_factor = dtrtri(dpotrf(covariance, lower=True)[0], lower=True)[0]
        self._alpha = self._inverse_factor.T @ (self._inverse_factor @ self._y)

    def _slope(self) -> Floats:
        """∂(−log p)/∂θ = ½ · tr(W · ∂K/∂θ) + (θ − centre)/spread²

        W = q·K⁻¹ − α·αᵀ, and ∂K/∂r² = −3/2 · a · exp(−s).
        """
        w = self._y.shape[1] * (self._inverse_factor.T @ self._inverse_factor) - self._alpha @ self._alpha.T
        by_weights = -1.5 * self.shared * (self._terms @ (w * self._decay).ravel())
        by_variances = [np.vdot(w, self._correlation), w.trace(), w.diagonal() @ self._noisiness]
        slope = 0.5 * np.exp(self._theta) * np.concatenate([by_weights, by_variances])
        if self._repeats:  # they add (scatter/σ² + Σ(c − 1)·log σ²)/2 to −log p
            slope[-1] += 0.5 * ((self._repeats.counts - 1).sum() - self._repeats.scatter / self.noise)
        return np.asarray(slope + (self._theta - self._centre) / self._spread**2)

    def believe(self, t: Floats) -> Floats:
        """Take points whose values are on their way to have the values that are expected. Returns those."""
        m, both = len(self.t), np.concatenate([self.t, t])
        terms = self._space.terms(both)
        expected, _ = self.predict((self.weights @ terms).reshape(len(both), -1)[m:, :m])
        self.t, self._terms, self._y = both, terms, np.concatenate([self._y, expected])
        self._noisiness = np.concatenate([self._noisiness, np.zeros(len(t))])
        self._factorise()
        return expected

    def predict(self, squares: Floats) -> tuple[Floats, Floats]:
        """The means (·, q) and the variances, without τ², of new points at these r² from the m known ones."""
        covariance = self._covariance(squares)
        explained = covariance @ self._inverse_factor.T
        variance = _LEVEL_VARIANCE + self.shared - np.einsum("ij,ij->i", explained, explained)
        return covariance @ self._alpha, np.maximum(variance, _JITTER)

    def mean(self, squares: Floats) -> Floats:
        """Of the first output alone."""
        return np.asarray(self._covariance(squares) @ self._alpha[:, 0])

    def _covariance(self, squares: Floats) -> Floats:
        s = np.sqrt(3 * np.maximum(squares, 0))
        return np.asarray(_LEVEL_VARIANCE + self.shared * (1 + s) * np.exp(-s))

    def denoised(self) -> tuple[Floats, Floats]:
        """The means y − v·α and the variances v − v²·diag(K⁻¹) of the true values at the m points, with v = σ²/c."""
        v = self.noise * self._noisiness
        precisions = np.einsum("ij,ij->j", self._inverse_factor, self._inverse_factor)
        return self._y[:, 0] - v * self._alpha[:, 0], np.maximum(v - v * v * precisions, _JITTER * v)
