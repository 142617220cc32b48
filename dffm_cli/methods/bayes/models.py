"""What the sample says of a new point: its value, whether it is feasible, and whether it will fail.

Notation:
    μ, s    a process's mean and standard deviation at the point
    y*      the best feasible value so far, warped
    Φ, φ    the standard normal distribution and its density

A point's score is the logarithm of

    s · (z·Φ(z) + φ(z))  ·  Π Φ(−μ/s)  ·  Φ((μ − threshold)/s),      z = (y* − μ)/s
    expected improvement    constraints   no failure

Each factor has a process of its own, and is left out while there is nothing to fit it to.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr

from dffm_cli.methods.bayes.process import Process, Repeats
from dffm_cli.methods.bayes.sample import Row, shares_of
from dffm_cli.methods.bayes.space import Space
from dffm_cli.methods.bayes.warp import Knee, standardised, warped, warped_limits
from dffm_cli.numerics.arrays import Floats

_STEPS, _MOST_STEPS = 2, 40  # of the parameters, for each new value and at once
_DOUBT = 1.2  # times s: a model that was fitted to few points is surer than it should be
_LOWEST_Z = -25.0  # below this, the expected improvement underflows


class Factor(NamedTuple):
    process: Process
    log_value: Callable[[Floats, Floats], Floats]  # of the means and the variances


def scores_of(factors: Sequence[Factor], squares: Sequence[Floats]) -> Floats:
    """Of new points, given their r² from the points of each factor's process."""
    pairs = zip(factors, squares, strict=True)
    return np.asarray(sum(log_value(*process.predict(block)) for (process, log_value), block in pairs))


class Models:
    def __init__(self, space: Space, parts: frozenset[str], noisy: bool) -> None:
        self._parts, self._noisy = parts, noisy
        self.value, self._limits, self._success = (Process(space) for _ in range(3))
        self.modelled: list[Row] = []  # the points of `value`

    def fit(self, rows: Sequence[Row], news: int, pending: Floats) -> list[Factor]:
        """`news` of the values have come since the last fit. `pending` are the shares of points under way."""
        steps = min(_STEPS * news, _MOST_STEPS)
        usable = self.modelled = [row for row in rows if row.values]
        most_limits = max((len(row.limits) for row in usable), default=0)
        factors = []
        if len(usable) > 1 and any(row.feasible for row in usable):
            factors.append(self._improvement(usable, steps, pending))
        if most_limits:
            factors.append(self._feasibility([row for row in usable if len(row.limits) == most_limits], steps))
        if len(usable) < len(rows) and "holes" in self._parts:
            factors.append(self._no_failure(rows, steps))
        for process, _ in factors:
            if len(pending) and process is not self.value:
                process.believe(pending)
        return factors

    def _improvement(self, rows: list[Row], steps: int, pending: Floats) -> Factor:
        if self._noisy:
            fit_to_noisy(self.value, rows, steps)
            y = self.value.denoised()[0]
        else:
            y = (warped if "warp" in self._parts else standardised)(np.array([row.mean for row in rows]))
            self.value.fit(shares_of(rows), y[:, None], steps)
        best = min(value for value, row in zip(y, rows, strict=True) if row.feasible)
        if len(pending):
            expected = self.value.believe(pending)
            best = best if rows[0].limits else min(best, expected.min())

        def log_improvement(mean: Floats, variance: Floats) -> Floats:
            s = _DOUBT * np.sqrt(variance)
            z = (best - mean[:, 0]) / s
            near = np.maximum(z, _LOWEST_Z)
            density = np.exp(-near * near / 2) / math.sqrt(2 * math.pi)
            return np.asarray(np.log(s * (near * ndtr(near) + density)) - (z * z - near * near) / 2)

        return Factor(self.value, log_improvement)

    def _feasibility(self, rows: list[Row], steps: int) -> Factor:
        y = warped_limits(np.array([row.limits for row in rows]))
        level = y.mean(0)
        self._limits.fit(shares_of(rows), y - level, steps)
        own = self._limits.own
        return Factor(
            self._limits, lambda mean, variance: log_ndtr(-(mean + level) / np.sqrt(variance + own)[:, None]).sum(1)
        )

    def _no_failure(self, rows: Sequence[Row], steps: int) -> Factor:
        """Regression on 1 for a success and 0 for a failure, about Laplace's rate of success. The threshold is ½."""
        worked = np.array([bool(row.values) for row in rows])
        rate = (worked.sum() + 1) / (len(rows) + 2)
        spread = math.sqrt(rate * (1 - rate))
        self._success.fit(shares_of(rows), (worked[:, None] - rate) / spread, steps)
        threshold, own = (0.5 - rate) / spread, self._success.own
        return Factor(
            self._success, lambda mean, variance: log_ndtr((mean[:, 0] - threshold) / np.sqrt(variance + own))
        )


def fit_to_noisy(process: Process, rows: Sequence[Row], steps: int, rng: np.random.Generator | None = None) -> Knee:
    """Returns the scale that it works on."""
    counts = np.array([len(row.values) for row in rows])
    owners = np.repeat(np.arange(len(rows)), counts)
    raw, raw_means = np.concatenate([row.values for row in rows]), np.array([row.mean for row in rows])
    knee = Knee.suiting(raw_means, math.hypot(*(raw - raw_means[owners])) / math.sqrt(max(len(raw) - len(rows), 1)))
    calls = knee(raw)
    means = np.bincount(owners, calls) / counts
    repeats = Repeats(counts.astype(float), float(((calls - means[owners]) ** 2).sum()))
    process.fit(shares_of(rows), means[:, None], steps, repeats, rng)
    return knee
