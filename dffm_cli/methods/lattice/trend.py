"""An escape that looks past ripples, creases and terraces: fit a bowl to a wide cloud of points, and close in."""

import math
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from dffm_cli.methods.arrays import HUGE, Ints
from dffm_cli.methods.lattice.bowl import fit_bowl
from dffm_cli.methods.lattice.constraints import mended
from dffm_cli.methods.lattice.descents import Descents
from dffm_cli.methods.lattice.metric import Metric
from dffm_cli.methods.lattice.model import Quadratic, terms
from dffm_cli.methods.lattice.trial import best_step, rounded
from dffm_cli.methods.lattice.view import Escape, LatticeView
from dffm_cli.problem.box import Point

_WIDTH = 0.28  # of the first cloud along each axis, as a share of the box
_ROUGH = 0.4  # a bowl rougher than this says little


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
        for event in _close_in(view, centre, metric, effort=1.3 ** min(series, 3)):
            if not isinstance(bottom := event, _Bottom):
                yield bottom
                continue
            value = yield from view.value(bottom.x)
            if value == descents.settled and (bottom.x == view.best).all():
                clouds += 10  # the trend leads to the minimum that is known already
                break
            if bottom.final and bottom.roughness < _ROUGH:
                yield from descents.run(bottom.x, 0.1 * bottom.radius * min(math.sqrt(bottom.roughness), 0.5), metric)
            closing = not bottom.final and value - view.best_value <= 0.6 * (last - view.best_value)
            last = value
            promise = max(0.5, 6 ** (1 - bottom.roughness / _ROUGH)) * (4 if closing else 1)
            clouds += not closing
            yield promise ** (1 / (1 + 2 * series)) / (1 + 0.1 * clouds)  # hopes fall with each that leads nowhere
        yield 1 / (1 + 0.1 * clouds)


def _close_in(view: LatticeView, centre: Ints, metric: Metric, effort: float) -> Iterator[_Bottom | Point | None]:
    """Between the points that it asks for, it yields the bottom of each cloud's bowl."""
    n, radius = view.n, _WIDTH * math.sqrt(view.n)
    most = int(effort * min(3 * terms(n) + 10, max(170, 6 * n)))
    points, values = np.empty((0, n), np.int64), np.empty(0)
    stuck = 0
    while stuck < 3 and radius >= 0.5 * metric.grain:
        fresh, spent = int(max(most // 4, 6) * (1 if len(values) else 1.5)), view.spent
        cloud = _cloud(view, centre, metric, radius, fresh)
        points, values = np.concatenate([points, cloud]), np.concatenate([values, (yield from view.values(cloud))])
        keep = np.flatnonzero(np.abs(values) < HUGE)[-most:]
        points, values = points[keep], values[keep]
        if view.spent - spent < 0.3 * fresh or len(values) < n + 3 or values.min() == values.max():
            return
        scale = metric.matrix / radius
        bowl = fit_bowl((points - centre) @ scale.T, values - max(view.best_value, -HUGE))
        step = best_step(
            Quadratic(bowl.shape.gradient @ scale, scale.T @ bowl.shape.hessian @ scale), view, centre, metric, radius
        )
        moved, bends = float(metric.lengths(step.vector)) / radius, np.abs(step.curvatures)
        metric.learn(
            bends + 0.05 * bends.mean() + 0.5 * step.damping, step.directions, 0.9 * (1 - bowl.roughness), most=2.0
        )
        centre = rounded(step, view, centre, metric)
        # Errors that do not shrink with the cloud would soon drown the bowl, so then it stays wider.
        shrink = (3 if bowl.even else 1) * math.sqrt(bowl.roughness)
        final = shrink > 0.8 and moved < 0.7
        yield _Bottom(centre, radius, bowl.roughness, final)
        stuck = stuck + 1 if final or bowl.roughness > 0.7 else 0
        radius *= min(max(0.35, shrink, 0.9 * moved), 0.9)


def _cloud(view: LatticeView, centre: Ints, metric: Metric, radius: float, size: int) -> Ints:
    rng, shape = view.rng, (size, view.n)
    steps = (rng.standard_normal(shape) * rng.uniform(0.6, 1.3, (size, 1))) @ metric.inverse.T
    steps = steps * (radius / math.sqrt(view.n)) + rng.uniform(-0.6, 0.6, shape)
    # Reflect at the walls, so that points do not pile up on them.
    inside = view.upper - np.abs(view.upper - np.abs(centre + steps))
    return mended(view, view.offset(centre, np.asarray(inside - centre, float)), centre)
