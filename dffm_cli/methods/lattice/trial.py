"""From a model to points worth evaluating: its minimiser in a region, and good lattice points near that.

Notation:
    g, c    (n,)  the model's slopes and curvatures along its principal directions, in the metric's lengths
    Δ       the radius of the region

The minimiser in the region is  s = −g / (c + λ),  with the least damping λ ≥ max(0, −min c) for which |s| ≤ Δ.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dffm_cli.methods.lattice.metric import Metric
from dffm_cli.methods.lattice.model import Quadratic
from dffm_cli.methods.lattice.view import LatticeView
from dffm_cli.numerics.arrays import NEGLIGIBLE, TINY, Floats, Ints

_MOST_TRIALS = 16  # around one step. If all of them are known, the model has nothing new to say there.
_NEWTON_STEPS, _NEAR_ENOUGH = 12, 1.1  # on λ, until |s| is within this many Δ. The point is rounded anyway.
_PAST_POLE = 1.01  # λ begins at this many times −min c, since s is infinite at −min c itself
_FIXING_ROUNDS, _OUTSIDE = 4, 0.3  # of fixing axes that leave the box by more than this part of a step
# The metric learns from one model at this rate, and by this factor at most. Found by trial, like the next.
_LEARNING, _MOST_STRETCH = 0.3, 1.5
DAMPING_LEARNT = 0.5  # the share of λ that counts as curvature, so that a step at the region's edge teaches little


class Step(NamedTuple):
    vector: Floats
    damped: Quadratic  # the model plus the penalty on length that makes this step its minimiser
    curvatures: Floats  # the model's, where the region is a ball, and their directions
    directions: Floats
    damping: float


def least_damping(slopes: Floats, curvatures: Floats, radius: float) -> float:
    """The λ that only just makes the model a bowl."""
    steepest = float(np.abs(slopes).max())
    floor = NEGLIGIBLE * max(abs(curvatures[0]), curvatures[-1]) + NEGLIGIBLE * steepest / radius + TINY
    return float(max(0.0, -_PAST_POLE * curvatures[0]) + floor)


def _in_ball(slopes: Floats, curvatures: Floats, radius: float) -> tuple[Floats, float]:
    """The minimiser in a ball of a quadratic whose Hessian is diagonal, and its Lagrange multiplier."""
    damping = least_damping(slopes, curvatures, radius)
    for _ in range(_NEWTON_STEPS):  # Newton's method on 1/length
        shifted = curvatures + damping
        step = -slopes / shifted
        length = np.sqrt(step @ step)
        if length <= _NEAR_ENOUGH * radius:
            break
        damping += (length / radius - 1) * length**2 / (step @ (step / shifted))
    return step, damping


def best_step(model: Quadratic, view: LatticeView, x: Ints, metric: Metric, radius: float) -> Step:
    """The model's minimiser within the radius and the box. Axes that would leave the box are fixed on it."""
    inverse = metric.inverse
    curvatures, directions = np.linalg.eigh(inverse.T @ model.hessian @ inverse)
    frame = inverse @ directions
    step, damping = _in_ball(model.gradient @ frame, curvatures, radius)
    vector, low, high = frame @ step, -x, view.upper - x
    gram = metric.matrix.T @ metric.matrix
    free = np.ones(view.n, bool)
    for _ in range(_FIXING_ROUNDS):
        outside = (vector < low - _OUTSIDE) | (vector > high + _OUTSIDE)
        if not outside.any():
            break
        # First fix only the axes that the slope itself pushes outwards.
        pushed = outside & (vector * model.gradient < 0)
        free &= ~(pushed if pushed.any() else outside)
        vector = np.where(free, 0.0, np.minimum(np.maximum(vector, low), high))
        if not free.any():
            break
        whiten = np.linalg.inv(np.linalg.cholesky(gram[free][:, free])).T
        values, vectors = np.linalg.eigh(whiten.T @ model.hessian[free][:, free] @ whiten)
        frame = whiten @ vectors
        step, damping = _in_ball((model.gradient + model.hessian @ vector)[free] @ frame, values, radius)
        vector[free] = frame @ step
    return Step(vector, Quadratic(model.gradient, model.hessian + damping * gram), curvatures, directions, damping)


def learn_valley(metric: Metric, step: Step) -> None:
    """Move the metric a little towards the shape of the damped model. One model is too rough to go all the way."""
    metric.learn(np.abs(step.curvatures) + DAMPING_LEARNT * step.damping, step.directions, _LEARNING, _MOST_STRETCH)


def rounded(step: Step, view: LatticeView, x: Ints, metric: Metric) -> Ints:
    """The lattice point for a step: rounded along the axes or in the reduced basis, whichever the model prefers."""
    basis = metric.basis
    options = view.offset(x, np.array([step.vector, np.rint(np.linalg.solve(basis.T, step.vector)) @ basis]))
    return np.asarray(options[step.damped(options - x).argmin()])


@lru_cache(maxsize=8)
def _lower_triangle(size: int) -> NDArray[np.bool_]:
    return np.tri(size, dtype=bool)


def around(model: Quadratic, view: LatticeView, x: Ints, base: Ints, moves: Ints) -> Iterator[Ints]:
    """Unseen points up to two moves from `base`, best first by a model that is centred on x."""
    moves = moves[view.inside(base + moves)]
    most = _MOST_TRIALS
    moves = np.concatenate([moves, 0 * base[None]])
    bent = moves @ model.hessian
    single = moves @ model.gradient + bent @ (base - x) + 0.5 * (bent * moves).sum(1)
    scores = single[:, None] + single + bent @ moves.T
    scores[_lower_triangle(len(moves))] = np.inf  # each pair once
    scores[-1, -1] = 0.0
    flat = scores.ravel()
    order = np.argpartition(flat, most)[:most] if len(flat) > most else np.arange(len(flat))
    order = order[np.argsort(flat[order], kind="stable")]
    order = order[flat[order] < np.inf]
    given = set()
    for point in view.clip(base + moves[order // len(moves)] + moves[order % len(moves)]):
        if not view.seen(point) and point.tobytes() not in given:
            given.add(point.tobytes())
            yield point
