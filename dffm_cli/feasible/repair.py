"""Move infeasible points to feasible ones nearby. Each repair is a guess, which the checks then judge.

Notation:
    origin  the point that a step was taken from. A repair keeps the step, and changes the other variables if it can.
    v(x)    the violation: the sum of the amounts by which constraints are broken
    e       a single step along one axis, in the direction in which v falls

The secant rule moves x by ⌈v(x) / (v(x) − v(x + e))⌉ such steps, which reaches the boundary if v is linear.
"""

from collections.abc import Callable

import numpy as np

from dffm_cli.feasible.grid import Domain, Grid
from dffm_cli.numerics.arrays import NEGLIGIBLE, Floats, Ints

Violations = Callable[[Ints], Floats]
KEPT = 4.0  # how much more a variable counts, in a distance, if the step has changed it
_MOST_STEPS = 1e17  # so that they fit an int64
_ROUNDS_PER_VARIABLE, _MOST_ROUNDS = 2, 20  # of the secant rule; found by trial
_SHORTENINGS = 0.5 ** np.arange(6)  # of a step that would leave the box
_MOST_OPTIONS = 200  # values near each variable's own, among which they are assigned


def by_secant(
    points: Ints,
    origin: Ints,
    violations: Violations,
    clip: Callable[[Ints], Ints],
    rng: np.random.Generator,
    most_rounds: int = _MOST_ROUNDS,
) -> tuple[Ints, Floats]:
    """Along one random axis after another, first those on which a point agrees with the origin, so that it slides
    along the boundary. Returns the points with their violations.
    """
    points, broken, n = points.copy(), violations(points), points.shape[1]
    orders = np.argsort(rng.random(points.shape) + (points != origin), axis=1)
    for turn in range(min(_ROUNDS_PER_VARIABLE * n, most_rounds)):
        if not len(rows := np.flatnonzero(broken)):
            break
        units = np.eye(n, dtype=np.int64)[orders[rows, turn % n]]
        up, down = violations(clip(np.concatenate([points[rows] + units, points[rows] - units]))).reshape(2, -1)
        gains = broken[rows] - np.minimum(up, down)
        if not (helps := gains > 0).any():
            continue
        rows, units, gains = rows[helps], (units * np.where(up < down, 1, -1)[:, None])[helps], gains[helps]
        times = np.ceil(np.minimum(broken[rows], _MOST_STEPS * gains) / gains - NEGLIGIBLE).astype(np.int64)
        tried = clip(points[rows] + units * times[:, None])
        left = violations(tried)
        better = left < broken[rows]
        points[rows[better]], broken[rows[better]] = tried[better], left[better]
    return points, broken


def along_equalities(points: Ints, origin: Ints, basis: Ints, grid: Grid) -> Ints:
    """The origin keeps them, so each step is rounded in the basis of the steps that do (Babai)."""
    from scipy.linalg.lapack import dgels

    bound, repaired = basis.any(0), points.copy()
    for point in repaired:
        step = (point - origin) * bound
        if not step.any():
            continue
        # mix = argmin |(mix·basis − step)·weights|, by LAPACK itself, as NumPy's lstsq takes several times as long
        weights = np.where(step != 0, KEPT, 1.0) / np.maximum(grid.upper, 1)
        mix = dgels((basis * weights).T, step * weights)[1][: len(basis)]
        whole = np.rint(_SHORTENINGS[:, None] * mix).astype(np.int64)
        shortest = np.sign(mix).astype(np.int64)[:, None] * basis  # in case every rounding is 0, or leaves the box
        steps = np.concatenate([whole @ basis, shortest[np.argsort(-np.abs(mix), kind="stable")]])
        if len(options := grid.inside(np.where(bound, origin + steps[steps.any(1)], point))):
            point[:] = options[0]
    return repaired


def all_different(points: Ints, origin: Ints, group: list[int], grid: Grid, domains: list[Domain]) -> Ints:
    """The nearest assignment of different values. For one changed variable, that is a swap or a shift."""
    from scipy.optimize import linear_sum_assignment

    repaired, reach = points.copy(), np.arange(-(most := min(len(group), _MOST_OPTIONS)), most + 1)
    for point in repaired:
        options = [domains[k].at(domains[k].ranks(point[k : k + 1]) + reach) for k in group]
        values = np.array([grid.values_on(k, own) for k, own in zip(group, options, strict=True)])
        distinct, columns = np.unique(values, return_inverse=True)
        if len(distinct) < len(group):
            continue
        # The root favours one far change, which is a swap, over many near ones.
        costs = np.sqrt(np.abs(np.array(options) - point[group, None]))
        costs *= np.where(point[group] != origin[group], KEPT, 1.0)[:, None]
        matrix, places = (
            np.full((len(group), len(distinct)), costs.sum() + 1),
            np.zeros((len(group), len(distinct)), int),
        )
        rows, columns = np.arange(len(group))[:, None], columns.reshape(values.shape)
        matrix[rows, columns], places[rows, columns] = costs, options
        point[group] = places[linear_sum_assignment(matrix)]
    return repaired
