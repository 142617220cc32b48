"""The answer of a noisy search: the point with the best estimated value, and an interval for its true value.

The lowest of many noisy values is too low, and so is an interval around it. A posterior does not have that fault: it
pulls each point's mean towards what its neighbours and the prior say, the more so the fewer calls it has had, and it is
the same whichever point one then picks. It is averaged over draws of the process's parameters, the noise among them.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from dffm_cli.methods.bayes.method import PARTS
from dffm_cli.methods.bayes.models import fit_to_noisy
from dffm_cli.methods.bayes.process import Process
from dffm_cli.methods.bayes.sample import Row, affordable, row_of, shares_of
from dffm_cli.methods.bayes.space import Space
from dffm_cli.numerics.threads import OneThread
from dffm_cli.problem.axis import Axis
from dffm_cli.problem.box import Point
from dffm_cli.problem.objective import Reading

_LEVEL = 0.95
_SETTLING, _DRAWS, _STEPS_APART = 40, 20, 2  # Langevin steps before the first draw; the draws; steps between them
_MOST_POINTS = 300  # it is fitted once, so it can afford more than the search
_LOWEST = 5  # means, around which those points lie if there are more


class Estimate(NamedTuple):
    point: Point
    value: float
    interval: tuple[float, float]
    calls: int  # at that point


def best_estimate(axes: Sequence[Axis], calls: Mapping[Point, Sequence[Reading]]) -> Estimate | None:
    """None if no point is feasible on average. Values are to be minimised."""
    space = Space(axes, frozenset(PARTS))
    rows = [row for point, readings in calls.items() if (row := row_of(space, point, readings)).feasible]
    if not (rows := _around_the_best(rows, affordable(space, _MOST_POINTS))):
        return None
    if (total := sum(len(row.values) for row in rows)) == 1:
        return Estimate(rows[0].point, rows[0].mean, (-np.inf, np.inf), 1)
    process, rng, draws = Process(space), np.random.default_rng(0), []
    with OneThread():
        for steps in (_SETTLING, *[_STEPS_APART] * _DRAWS):
            knee = fit_to_noisy(process, rows, steps, rng)
            draws.append(process.denoised())
    means, variances = np.transpose(draws, (1, 0, 2))
    best = int(means.mean(0).argmin())
    # The variance of a mixture, and Student's quantile, as the scale too is taken from these calls.
    half = stdtrit(total - 1, (1 + _LEVEL) / 2) * np.sqrt(variances[:, best].mean() + means[:, best].var())
    low, value, high = knee.inverse(means[:, best].mean() + np.array([-half, 0, half])).tolist()
    return Estimate(rows[best].point, value, (low, high), len(rows[best].values))


def _around_the_best(rows: list[Row], most: int) -> list[Row]:
    """The few lowest, the most repeated, and those nearest to the lowest. Many chosen by value would be the lucky."""
    if len(rows) <= most:
        return rows
    t, lowest = shares_of(rows), np.argsort([row.mean for row in rows], kind="stable")[:_LOWEST]
    distances = np.min([((t - t[k]) ** 2).sum(1) for k in lowest], axis=0)
    repeated = np.argsort([-len(row.values) for row in rows], kind="stable")[: most // 4]
    distances[[k for k in repeated if len(rows[k].values) > 1]] = 0
    return [rows[k] for k in np.argsort(distances, kind="stable")[:most]]
