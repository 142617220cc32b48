"""Follow a crease, where the objective is the largest of several smooth pieces.

On a crease every single move goes uphill, and a quadratic sees only a narrow pit. A model of the pieces sees the way
along it. Lengths here are in shares of the box.

Notation:
    x       the best point
    r       the median distance from x of the points that are modelled
    u       (point − x) / r, as in pieces.py
"""

import math
from itertools import islice
from typing import NamedTuple

import numpy as np

from dffm_cli.methods.lattice.model import least
from dffm_cli.methods.lattice.pieces import Guess, Pieces, fit_pieces
from dffm_cli.methods.lattice.view import Escape, LatticeView, Steps
from dffm_cli.numerics.arrays import HUGE, Floats, Ints

# The constants were found by trial.
_MOST_VARIABLES = 12  # beyond it, the points that a fit can afford do not tell the pieces apart
_LEAST_POINTS, _POINTS, _EXTRA_POINTS, _MOST_POINTS = 5, 10, 20, 110  # the first two are for each variable
_LEAST_RADIUS = 4  # in single steps
_CROWDED = 0.5  # the share of the points within that radius that, once known, leaves a model little to find
_STEEP = 0.8  # the quantile of the slopes from x that counts as 1. Most points lie on the crease, where they are small.
_NEAREST, _HIGHEST = 0.2, 4.0  # |u| counts as at least the first for a slope; heights are cut at the second, times u²
_EVIDENCE = 0.15  # from which the pieces are believed
_CLOUD, _CLOUD_RADIUS = 1.5, 1.5  # points for each variable, at this |u|. A descent's own lie too much along axes.
_TRIES, _PATIENCE = 2, 6  # points for each fit, and fits in a row that may gain nothing
# The search is trusted out to |u| = trust. That grows while the model's error is small, and else shrinks.
_FIRST_TRUST, _LEAST_TRUST, _MOST_TRUST, _GROWTH, _SHRINKING, _SMALL_ERROR = 1.2, 0.4, 4.0, 1.5, 0.8, 0.1
_GENERATIONS, _PARENTS, _CHILDREN = 8, 50, 200
_DIFFERENCE_SCALES = np.array([0, 0.5, 1, 1])
_MUTATED_AXES, _LONGEST_MUTATION = 1.5, 0.3  # on average; and in u
_HOPEFUL, _HOPELESS, _TIRING = 10.0, 0.1, 0.5  # a turn's promise with and without evidence; its fall with each dry turn


class Crease(NamedTuple):
    pieces: Pieces
    x: Ints
    unit: Floats  # (n,): the steps for u = 1
    height: float  # the rise for y = 1
    points: Ints

    @property
    def believed(self) -> bool:
        return self.pieces.evidence > _EVIDENCE

    def values(self, points: Ints) -> Floats:
        """(·, K): each piece's height above the best value."""
        return self.height * self.pieces.shapes((points - self.x) / self.unit)


def may_crease(view: LatticeView) -> bool:
    return view.n <= _MOST_VARIABLES and not view.constrained and not view.mostly_bits


def _crowded(view: LatticeView) -> bool:
    """Whether most points around x are known. A ball of radius ρ holds about (π·ρ²)^(n/2) / Γ(n/2 + 1) of them."""
    steps = (view.recent.points - view.best).astype(float)
    ball = (math.pi * _LEAST_RADIUS**2) ** (view.n / 2) / math.gamma(view.n / 2 + 1)
    return bool(np.count_nonzero((steps * steps).sum(1) <= _LEAST_RADIUS**2) > _CROWDED * ball)


def fit_crease(view: LatticeView, earlier: Crease | None = None) -> Crease | None:
    n, x, points, values = view.n, view.best, view.recent.points, view.recent.outputs[:, 0]
    if len(points) < _LEAST_POINTS * n or not may_crease(view) or _crowded(view):
        return None
    distances = np.sqrt((((points - x) / view.upper) ** 2).sum(1))
    near = least(distances, min(_POINTS * n + _EXTRA_POINTS, _MOST_POINTS))
    r = max(np.median(distances[near]), _LEAST_RADIUS * np.median(1 / view.upper))
    points, heights, lengths = points[near], values[near] - values.min(), distances[near] / r
    height = float(np.quantile(heights / np.maximum(lengths, _NEAREST), _STEEP))
    if not height > 1 / HUGE:
        return None
    y = np.minimum(heights, height * _HIGHEST * np.maximum(lengths, 1) ** 2) / height
    unit = r * view.upper
    guess = earlier and Guess(earlier.values(points) / height, earlier.pieces.bend)
    try:
        pieces = fit_pieces((points - x) / unit, y, view.crease_rng, guess)
    except np.linalg.LinAlgError:
        return None
    return Crease(pieces, x, unit, height, points) if math.isfinite(pieces.evidence) else None


def creases(view: LatticeView) -> Escape:
    """The escape. It spends nothing where one quadratic explains the values better than pieces do."""
    crease, dry = None, 0
    while True:
        best = view.best_value
        if (crease := fit_crease(view, crease)) and crease.pieces.evidence > 0:
            steps = view.crease_rng.standard_normal((int(_CLOUD * view.n + 1), view.n)) / math.sqrt(view.n)
            yield from view.values(view.offset(crease.x, _CLOUD_RADIUS * steps * crease.unit))
            crease = yield from follow_crease(view, fit_crease(view, crease))
        dry = 0 if view.best_value < best else dry + 1
        yield (_HOPEFUL if crease and crease.believed else _HOPELESS) / (1 + _TIRING * dry) ** 2


def follow_crease(view: LatticeView, crease: Crease | None) -> Steps[Crease | None]:
    """Try the model's lowest points and fit it again, while that gains. Returns the last model."""
    trust, failures = _FIRST_TRUST, 0
    while crease and crease.believed and failures < _PATIENCE:
        best, error = view.best_value, 0.0
        for point in _lowest(view, crease, trust):
            value = yield from view.value(point)
            here, there = crease.values(np.array([crease.x, point])).max(1)
            error = abs(value - best - (there - here))
            if value < best:
                break
        failures = 0 if view.best_value < best else failures + 1
        factor = _SHRINKING if failures and error > _SMALL_ERROR * crease.height else _GROWTH
        trust = min(max(trust * factor, _LEAST_TRUST), _MOST_TRUST)
        crease = fit_crease(view, crease)
    return crease


def _lowest(view: LatticeView, crease: Crease, trust: float) -> list[Ints]:
    """The model's best unseen points, by a small evolution. Differences of good points lie along the crease."""
    rng, shape = view.crease_rng, (_CHILDREN, view.n)
    reach = max(trust, 2 / crease.unit.min())  # at least two single steps
    longest = np.maximum(_LONGEST_MUTATION * crease.unit, 1)
    points = np.concatenate([crease.x[None], crease.points])
    for generation in range(_GENERATIONS + 1):
        points = points[view.distinct(points)]
        points = points[(((points - crease.x) / crease.unit) ** 2).sum(1) <= reach**2]
        points = points[crease.values(points).max(1).argsort(kind="stable")]
        if generation < _GENERATIONS:
            points = points[:_PARENTS]
            a, b, c = points[(rng.random((3, _CHILDREN)) ** 2 * len(points)).astype(int)]
            mutations = rng.standard_normal(shape) * longest ** rng.random((_CHILDREN, 1))
            mutations *= rng.random(shape) < _MUTATED_AXES / view.n
            scales = _DIFFERENCE_SCALES[rng.integers(len(_DIFFERENCE_SCALES), size=(_CHILDREN, 1))]
            children = view.offset(a, (b - c) * scales + mutations)
            points = np.concatenate([points, children])
    return list(islice((point for point in points if not view.seen(point)), _TRIES))
