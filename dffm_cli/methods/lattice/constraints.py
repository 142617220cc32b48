"""Constraints: mending infeasible points, and minimising a model over feasible ones. Neither calls the objective.

Formulas and functions are checked exactly, through the view's `region`. Constraint values that the objective returns
are predicted by the model's `limits`.
"""

from collections.abc import Iterator

import numpy as np

from dffm_cli.feasible.repair import Violations, by_secant
from dffm_cli.methods.lattice.metric import Metric
from dffm_cli.methods.lattice.model import Model
from dffm_cli.methods.lattice.trial import Step, around, rounded
from dffm_cli.methods.lattice.view import LatticeView
from dffm_cli.numerics.arrays import Floats, Ints

# The constants were found by trial.
_ROUNDS_FOR_A_CHILD = 2  # of mending: among many predicted constraints, few are feasible without it
_MOST_GENERATIONS = 16
_PATIENCE, _PATIENCE_IF_PREDICTED = 1, 3  # generations in a row that find no better point, which end the evolution
_PARENTS, _CHILDREN, _CROSSED = 30, 120, 40  # so many children are a parent plus the difference of two others
_LEAST_REACH = 2.5  # in single steps: sliding along a boundary takes a step on each of two axes, or more
_AIM_SHARES = np.array([[1.0], [0.5], [0.25]])  # of the step to the minimiser
_DIFFERENCE_SCALES = np.array([0.5, 1, 1, 2])


def violations_by(view: LatticeView, x: Ints, model: Model | None) -> Violations:
    def violations(points: Ints) -> Floats:
        total = np.maximum(model.limits(points - x), 0).sum(1) if model and model.limits else np.zeros(len(points))
        return total + view.region.checks.violations(view.coordinates.positions(points)) if view.region else total

    return violations


def mended(view: LatticeView, points: Ints, origin: Ints, model: Model | None = None) -> Ints:
    if view.region and (len(points) > 1 or view.violation(points[0])):
        positions = view.coordinates.positions(np.concatenate([origin[None], points]))
        points = view.coordinates.of(view.region.mended(positions[1:], positions[0], view.rng))
    if model and model.limits:
        points = by_secant(points, origin, violations_by(view, origin, model), view.clip, view.rng)[0]
    return points


def feasible_trials(
    view: LatticeView, x: Ints, model: Model, metric: Metric, radius: float, free: Step
) -> Iterator[Ints]:
    """Unseen points within the radius that the model expects to beat x, best first."""
    violations, points = violations_by(view, x, model), view.every_feasible
    reach = max(radius, _LEAST_REACH * float(metric.lengths(metric.units).max()))
    if points is not None:
        points = points[metric.lengths(points - x) <= reach]
    elif view.scattered:
        points = x + view.feasible_moves(x)
    else:
        points = _searched(view, x, model, metric, radius, reach, free)
    changes, broken = model.objective(points - x), violations(points) if model.limits else np.zeros(len(points))
    at_x = violations(x[None])[0]
    promising = np.flatnonzero((broken < at_x) | ((broken == at_x) & (changes < 0)))
    best_first = points[promising[np.lexsort((changes[promising], broken[promising]))]]
    return (point for point in best_first if not view.seen(point) and not view.violation(point))


def _searched(
    view: LatticeView, x: Ints, model: Model, metric: Metric, radius: float, reach: float, free: Step
) -> Ints:
    """By the cheapest way that serves. Only the evolution heeds predicted constraints."""
    if not model.limits and (trial := _unhindered(view, x, metric, free)) is not None:
        return trial
    aims = _aims(view, x, model, metric, radius, free)
    if not model.limits and (near := _along_equalities(view, x, aims, metric, reach)) is not None:
        return near
    return _evolved(view, x, aims, model, metric, radius, reach)


def _unhindered(view: LatticeView, x: Ints, metric: Metric, free: Step) -> Ints | None:
    """The trial that a search with no rules would make, unless a rule is in its way."""
    if view.violation(base := rounded(free, view, x, metric)):
        return None
    trial = next(around(free.damped, view, x, base, metric.moves), x)
    return None if view.violation(trial) else trial[None]


def _aims(view: LatticeView, x: Ints, model: Model, metric: Metric, radius: float, free: Step) -> Ints:
    """Points on the way to the model's minimiser."""
    aim = free.vector
    if view.region:
        from dffm_cli.methods.lattice.boundary import aim_within  # SciPy loads slowly

        aim = aim_within(view, x, model, metric, radius, free)
    return mended(view, view.offset(x, aim * _AIM_SHARES), x)


def _along_equalities(view: LatticeView, x: Ints, aims: Ints, metric: Metric, reach: float) -> Ints | None:
    """The feasible points near the aims, where linear equalities leave so few that all can be tried."""
    if not view.region or (near := view.region.near_along_equalities(view.coordinates.positions(aims))) is None:
        return None
    points = view.coordinates.of(near)
    return points if len(points := points[metric.lengths(points - x) <= reach]) else None


def _evolved(view: LatticeView, x: Ints, aims: Ints, model: Model, metric: Metric, radius: float, reach: float) -> Ints:
    """A small evolution on the model. Differences of good points lie along active constraints."""
    rng, violations = view.rng, violations_by(view, x, model)
    points = np.concatenate([x[None], aims])
    broken = violations(points)
    leader, dry = points[np.lexsort((model.objective(points - x), broken))[0]], 0
    for _ in range(_MOST_GENERATIONS):
        a, b, c = points[(rng.random((3, _CHILDREN)) ** 2 * len(points)).astype(int)]
        scales = _DIFFERENCE_SCALES[rng.integers(len(_DIFFERENCE_SCALES), size=(_CROSSED, 1))]
        crossed = view.offset(a[:_CROSSED], (b - c)[:_CROSSED] * scales)
        children = np.concatenate([crossed, _mutated(view, a[_CROSSED:], radius / metric.lengths(metric.units))])
        if model.limits:
            children = by_secant(children, points[0], violations, view.clip, rng, _ROUNDS_FOR_A_CHILD)[0]
        children = children[metric.lengths(children - x) <= reach]
        points, broken = np.concatenate([points, children]), np.concatenate([broken, violations(children)])
        first = view.distinct(points)
        best = first[np.lexsort((model.objective(points[first] - x), broken[first]))[:_PARENTS]]
        points, broken = points[best], broken[best]
        leader, dry = points[0], dry + 1 if (points[0] == leader).all() else 0
        if dry == (_PATIENCE_IF_PREDICTED if model.limits else _PATIENCE):
            break
    return points if model.limits else points[broken == 0]


def _mutated(view: LatticeView, points: Ints, reach: Floats) -> Ints:
    """By up to `reach` steps on each axis."""
    rng, coordinates = view.rng, view.coordinates
    if region := view.region:
        ranks = np.zeros(len(region.domains), np.int64)
        ranks[coordinates.free] = np.minimum(reach / view.upper, 1) * region.moves.tops[coordinates.free]
        return coordinates.of(region.moves.random(coordinates.positions(points), ranks, rng))
    rows, steps = np.arange(len(points))[:, None], np.zeros(points.shape)
    axes = rng.integers(view.n, size=(len(points), 2))
    sizes = np.maximum(reach[axes], 1) ** (rng.random((len(points), 1)) ** 2)
    steps[rows, axes] = sizes * rng.integers(-1, 2, axes.shape)
    return view.offset(points, steps)
