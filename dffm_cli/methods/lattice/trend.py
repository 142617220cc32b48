"""An escape that looks past ripples, creases and terraces: fit a bowl to a wide cloud of points, and close in.

Notation:
    R       the radius of the cloud, as a length in the metric
    ρ       the bowl's roughness, from 0 to 1: its typical error over its height at R
    d       how far the bowl's bottom is from the centre of the cloud, over R

A bowl's height falls as R², so the next cloud, around that bottom, can be √ρ times as wide before errors drown it.
"""

import math
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from dffm_cli.methods.lattice.bowl import fit_bowl
from dffm_cli.methods.lattice.constraints import mended
from dffm_cli.methods.lattice.descents import Descents
from dffm_cli.methods.lattice.metric import Metric
from dffm_cli.methods.lattice.model import Quadratic, terms
from dffm_cli.methods.lattice.trial import DAMPING_LEARNT, best_step, rounded
from dffm_cli.methods.lattice.view import Escape, LatticeView
from dffm_cli.numerics.arrays import HUGE, Ints
from dffm_cli.problem.box import Point

# The constants were found by trial.
_WIDTH = 0.28  # of the first cloud along each axis, as a share of the box
_ROUGH = 0.4  # a bowl rougher than this says little
_USELESS = 0.7  # and one rougher than this, nothing
_POINTS_PER_TERM, _EXTRA_POINTS, _MOST_POINTS, _MOST_PER_VARIABLE = 3, 10, 170, 6  # that a bowl is fitted to
_CLOUDS_KEPT, _LEAST_CLOUD, _FIRST_CLOUD = 4, 6, 1.5  # a cloud renews one in so many of them; the first is larger
_EFFORT, _MOST_EFFORTS = 1.3, 3  # each later series takes this many times the points, up to so many times over
_LEAST_NEW = 0.3  # a cloud with a smaller share of new points has run out of lattice
_SPREAD, _ROUNDING = (0.6, 1.3), 0.6  # of its points' distances, over R; and a blur in steps, for clouds of a few steps
_LEARNING, _MOST_STRETCH, _LEAST_BEND = 0.9, 2.0, 0.05  # of the metric from one bowl; the last is a share of the mean
_EVEN_MARGIN = 3  # times √ρ, for errors that do not shrink with the cloud
_LEAST_KEPT, _MOST_KEPT = 0.35, 0.9  # of R for the next cloud, which also keeps _MOST_KEPT·d
_FINAL_KEPT, _FINAL_MOVE = 0.8, 0.7  # a bottom is final if R would keep more than the first, and d is under the second
_MOST_STUCK = 3  # final or useless bowls in a row
_DESCENT_RADIUS, _MOST_DESCENT_ROOT = 0.1, 0.5  # from a final bottom: this times R·√ρ, with √ρ at most the second
_CLOSING = 0.6  # a series is closing in while each bottom is at most this share as far above the best as the last
_SMOOTH_PROMISE, _CLOSING_PROMISE, _LEAST_PROMISE = 6, 4, 0.5  # for ρ = 0; a factor; and a floor
_TIRING, _KNOWN_MINIMUM = 0.1, 10  # promise falls with each cloud in vain, and a known minimum counts as ten


class _Bottom(NamedTuple):
    x: Ints
    radius: float  # of the cloud
    roughness: float
    final: bool  # whether closing in further would not help


def trends(view: LatticeView, descents: Descents) -> Escape:
    """The first series of clouds starts over the whole box. Later ones start at the best point, and are denser."""
    clouds = 0
    for series in count():
        metric, last = Metric(view.upper, descents.parts), math.inf
        centre = view.best if series else view.upper // 2
        for event in _close_in(view, centre, metric, effort=_EFFORT ** min(series, _MOST_EFFORTS)):
            if not isinstance(bottom := event, _Bottom):
                yield bottom
                continue
            value = yield from view.value(bottom.x)
            if value == descents.settled and (bottom.x == view.best).all():
                clouds += _KNOWN_MINIMUM
                break
            if bottom.final and bottom.roughness < _ROUGH:
                radius = _DESCENT_RADIUS * bottom.radius * min(math.sqrt(bottom.roughness), _MOST_DESCENT_ROOT)
                yield from descents.run(bottom.x, radius, metric)
            closing = not bottom.final and value - view.best_value <= _CLOSING * (last - view.best_value)
            last = value
            promise = max(_LEAST_PROMISE, _SMOOTH_PROMISE ** (1 - bottom.roughness / _ROUGH))
            promise *= _CLOSING_PROMISE if closing else 1
            clouds += not closing
            yield promise ** (1 / (1 + 2 * series)) / (1 + _TIRING * clouds)
        yield 1 / (1 + _TIRING * clouds)


def _close_in(view: LatticeView, centre: Ints, metric: Metric, effort: float) -> Iterator[_Bottom | Point | None]:
    """Between the points that it asks for, it yields the bottom of each cloud's bowl."""
    n, radius = view.n, _WIDTH * math.sqrt(view.n)
    most = int(effort * min(_POINTS_PER_TERM * terms(n) + _EXTRA_POINTS, max(_MOST_POINTS, _MOST_PER_VARIABLE * n)))
    points, values = np.empty((0, n), np.int64), np.empty(0)
    stuck = 0
    while stuck < _MOST_STUCK and 2 * radius >= metric.grain:
        fresh, spent = int(max(most // _CLOUDS_KEPT, _LEAST_CLOUD) * (1 if len(values) else _FIRST_CLOUD)), view.spent
        cloud = _cloud(view, centre, metric, radius, fresh)
        points, values = np.concatenate([points, cloud]), np.concatenate([values, (yield from view.values(cloud))])
        keep = np.flatnonzero(np.abs(values) < HUGE)[-most:]
        points, values = points[keep], values[keep]
        if view.spent - spent < _LEAST_NEW * fresh or len(values) < n + 3 or values.min() == values.max():
            return
        scale = metric.matrix / radius
        bowl = fit_bowl((points - centre) @ scale.T, values - max(view.best_value, -HUGE))
        step = best_step(
            Quadratic(bowl.shape.gradient @ scale, scale.T @ bowl.shape.hessian @ scale), view, centre, metric, radius
        )
        moved, bends = float(metric.lengths(step.vector)) / radius, np.abs(step.curvatures)
        curvatures = bends + _LEAST_BEND * bends.mean() + DAMPING_LEARNT * step.damping
        metric.learn(curvatures, step.directions, _LEARNING * (1 - bowl.roughness), _MOST_STRETCH)
        centre = rounded(step, view, centre, metric)
        shrink = (_EVEN_MARGIN if bowl.even else 1) * math.sqrt(bowl.roughness)
        final = shrink > _FINAL_KEPT and moved < _FINAL_MOVE
        yield _Bottom(centre, radius, bowl.roughness, final)
        stuck = stuck + 1 if final or bowl.roughness > _USELESS else 0
        radius *= min(max(_LEAST_KEPT, shrink, _MOST_KEPT * moved), _MOST_KEPT)


def _cloud(view: LatticeView, centre: Ints, metric: Metric, radius: float, size: int) -> Ints:
    rng, shape = view.rng, (size, view.n)
    steps = (rng.standard_normal(shape) * rng.uniform(*_SPREAD, (size, 1))) @ metric.inverse.T
    steps = steps * (radius / math.sqrt(view.n)) + rng.uniform(-_ROUNDING, _ROUNDING, shape)
    # Reflect at the walls, so that points do not pile up on them.
    inside = view.upper - np.abs(view.upper - np.abs(centre + steps))
    return mended(view, view.offset(centre, np.asarray(inside - centre, float)), centre)
