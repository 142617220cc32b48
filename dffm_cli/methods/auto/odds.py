"""The odds that `bayes` suits the objective better than `lattice` does.

Notation:
    e       lattice's error at its best: the least median of a few errors in a row, over the range of the objective
    m       the number of lattice's forecasts that have met their values
    N       the number of values

    odds = prior^(1 − λ) · ((e/e₀)²)^λ · min(1, 150/N)²,    λ = m / (m + m₀)

On a smooth objective lattice's errors fall towards 0 as it closes in, however many minima there are. On a rough one
they stay as large as the range. The last factor is there because bayes models 150 points at most.
"""

import math
import statistics
from collections import deque
from collections.abc import Sequence

from dffm_cli.feasible.region import Region
from dffm_cli.problem.axis import Axis

# The constants were found by trial.
_SMOOTH_PRIOR, _ROUGH_PRIOR = 1 / 20, 3.0  # on a box of fine axes, and on any other
_FINE = 7  # values that an ordered axis needs for a quadratic to mean much
_MOSTLY = 0.75  # the share of the axes that must be fine for lattice to lead
_EVEN_ERROR = 0.25  # e₀
_IN_A_ROW = 5
_PRIOR_WEIGHT = 5  # m₀
_LOWEST, _HIGHEST = 1 / 50, 3.0  # of (e/e₀)², so that neither method is ever shut out
_MODELLED = 150
_MOST_VARIABLES = 40  # so few points cannot teach a global model more


class Odds:
    def __init__(self, axes: Sequence[Axis], region: Region | None, parts: frozenset[str]) -> None:
        sizes = [domain.count for domain in region.domains] if region else [axis.size for axis in axes]
        free, scattered = [k for k, size in enumerate(sizes) if size > 1], region.scattered if region else ()
        fine = sum(axes[k].kind != "choice" and sizes[k] >= _FINE and k not in scattered for k in free)
        self._prior = 1.0 if "prior" not in parts else _SMOOTH_PRIOR if fine > _MOSTLY * len(free) else _ROUGH_PRIOR
        self._learns, self._too_many = "prediction" in parts, len(free) > _MOST_VARIABLES
        self._errors: deque[float] = deque(maxlen=_IN_A_ROW)
        self._least_error, self._forecasts = math.inf, 0
        # The range is from the best value to the median of the first ones, which are still spread over the box.
        self._first: list[float] = []
        self._most_first = 2 * max(len(free), _IN_A_ROW) + 1
        self._median, self._best, self._values = -math.inf, math.inf, 0

    def note_value(self, value: float) -> None:
        """Infinite if the point failed."""
        self._values += 1
        self._best = min(self._best, value)
        if value < math.inf and len(self._first) < self._most_first:
            self._first.append(value)
            self._median = statistics.median(self._first)

    def note_error(self, error: float) -> None:
        """Of a forecast by lattice. A point that failed is an infinite one."""
        self._errors.append(error)
        self._forecasts += 1
        if len(self._errors) == _IN_A_ROW:
            self._least_error = min(self._least_error, statistics.median(self._errors))

    def for_bayes(self) -> float:
        if self._too_many:
            return 0.0
        odds = self._prior
        if self._learns and self._forecasts >= _IN_A_ROW:
            span = self._median - self._best
            ratio = self._least_error / span / _EVEN_ERROR if span > 0 else math.inf
            trust = self._forecasts / (self._forecasts + _PRIOR_WEIGHT)
            odds = odds ** (1 - trust) * min(max(ratio * ratio, _LOWEST), _HIGHEST) ** trust
        return odds * (_MODELLED / max(self._values, _MODELLED)) ** 2
