"""Constraints: mending infeasible points, and minimising a model over feasible ones. Neither calls the objective.

Notation:
    v(x)    the violation: the sum of the amounts by which constraints are broken
    e       a single step along one axis, in the direction in which v falls

The secant rule moves x by ⌈v(x) / (v(x) − v(x + e))⌉ such steps, which reaches the boundary if v is linear.
"""

from collections.abc import Callable, Iterator

import numpy as np

from dffm_cli.methods.lattice.metric import Metric
from dffm_cli.methods.lattice.model import Model
from dffm_cli.methods.lattice.view import LatticeView
from dffm_cli.numerics.arrays import NEGLIGIBLE, Floats, Ints

Violations = Callable[[Ints], Floats]
# The constants were found by trial.
_ROUNDS_PER_VARIABLE, _MOST_ROUNDS, _ROUNDS_FOR_A_CHILD = 2, 20, 3  # of mending, each on one axis
_GENERATIONS = 14
_POPULATION, _POPULATION_PER_VARIABLE, _MOST_POPULATION = 10, 5, 60
_LEAST_REACH = 2.5  # in single steps: sliding along a boundary takes a step on each of two axes, or more
_AIM_SHARES = np.array([[1.0], [0.5], [0.25]])  # of the step that ignores the constraints, for the first children
_DIFFERENCE_SCALES = [0.5, 1, 1, 2]
_MOST_VIOLATION, _MOST_STEPS = 1e100, 1e17  # so that sums stay finite, and steps fit an int64


def violations_by(view: LatticeView, x: Ints, model: Model | None) -> Violations:
    """Exact for the constraints that are free to check, and predicted for those that the objective returns."""

    def violations(points: Ints) -> Floats:
        total = np.maximum(model.limits(points - x), 0).sum(1) if model and model.limits else np.zeros(len(points))
        if view.f.has_checks:
            total += [min(view.violation(point), _MOST_VIOLATION) for point in points]
        return total

    return violations


def mend(view: LatticeView, points: Ints, origin: Ints, violations: Violations, rounds: int) -> tuple[Ints, Floats]:
    """Move infeasible points along random axes, by the secant rule. Returns them with their violations.

    Axes on which a point agrees with `origin` go first: the move that made the point is then kept, and it
    slides along the boundary.
    """
    points, broken = points.copy(), violations(points)
    orders = np.argsort(view.rng.random(points.shape) + (points != origin), axis=1)
    for turn in range(rounds):
        rows = np.flatnonzero(broken)
        if not len(rows):
            break
        units = np.eye(view.n, dtype=np.int64)[orders[rows, turn % view.n]]
        up, down = violations(view.clip(np.concatenate([points[rows] + units, points[rows] - units]))).reshape(2, -1)
        gains = broken[rows] - np.minimum(up, down)
        helps = gains > 0
        rows, units, gains = rows[helps], (units * np.where(up < down, 1, -1)[:, None])[helps], gains[helps]
        tried = view.offset(
            points[rows], units * np.ceil(np.minimum(broken[rows] / gains, _MOST_STEPS) - NEGLIGIBLE)[:, None]
        )
        left = violations(tried)
        better = left < broken[rows]
        points[rows[better]], broken[rows[better]] = tried[better], left[better]
    return points, broken


def mended(view: LatticeView, points: Ints, origin: Ints, model: Model | None = None) -> Ints:
    if not view.constrained:
        return points
    return mend(
        view, points, origin, violations_by(view, origin, model), min(_ROUNDS_PER_VARIABLE * view.n, _MOST_ROUNDS)
    )[0]


def feasible_trials(
    view: LatticeView, x: Ints, model: Model, metric: Metric, radius: float, aim: Floats
) -> Iterator[Ints]:
    """Unseen points within the radius that the model expects to beat x, best first.

    This is a small evolution on the model. Differences of good points lie along the active constraints.
    """
    rng, n, violations = view.rng, view.n, violations_by(view, x, model)
    count = min(_POPULATION + _POPULATION_PER_VARIABLE * n, _MOST_POPULATION)
    reach = max(radius, _LEAST_REACH * float(metric.lengths(metric.units).max()))
    points, broken = x[None], violations(x[None])
    at_x = broken[0]
    children = view.offset(x, aim * _AIM_SHARES)
    for _ in range(_GENERATIONS):
        sizes = np.maximum(1, radius / metric.lengths(metric.units)) ** rng.random((count, 1))
        along_axes = view.offset(
            points[0], metric.units[rng.integers(n, size=count)] * sizes * rng.choice([-1, 1], (count, 1))
        )
        children, left = mend(view, np.concatenate([children, along_axes]), points[0], violations, _ROUNDS_FOR_A_CHILD)
        near = metric.lengths(children - x) <= reach
        points = np.concatenate([points, children[near]])
        first = view.distinct(points)
        points, broken = points[first], np.concatenate([broken, left[near]])[first]
        order = np.lexsort((model.objective(points - x), broken))[:count]
        points, broken = points[order], broken[order]
        a, b, c = points[(rng.random((3, count)) ** 2 * len(points)).astype(int)]
        children = view.offset(a, (b - c) * rng.choice(_DIFFERENCE_SCALES, (count, 1)))
    promising = (broken < at_x) | ((broken == at_x) & (model.objective(points - x) < 0))
    return (point for point in points[promising] if not view.seen(point) and not view.violation(point))
