"""The model's minimiser in the region, under rules that are taken as straight near it.

Predicted constraints are left to the evolution: their slopes are too rough, and aiming by them did worse.

Notation:
    g, c, λ, Δ  as in trial.py, along the model's principal directions
    h(s), J     the constraints' values after a step s, which must be at most 0, and their slopes there

With y = √(c + λ)·s + g/√(c + λ), the damped model is |y|²/2 plus a constant. The least |y| that has A·y ≤ b comes from
one non-negative least-squares problem (Lawson and Hanson, chapter 23). Each round takes h and J anew at the last step,
and moves λ towards the value at which |s| = Δ.
"""

import numpy as np
from scipy.optimize import nnls

from dffm_cli.methods.lattice.metric import Metric
from dffm_cli.methods.lattice.model import Model
from dffm_cli.methods.lattice.trial import Step, least_damping
from dffm_cli.methods.lattice.view import LatticeView
from dffm_cli.numerics.arrays import HUGE, NEGLIGIBLE, TINY, Floats, Ints

_ROUNDS = 4
_MOST_CHANGE = 10.0  # of λ in one round
_NUDGE = 0.01  # of the region, for a slope by differences; and at least one step
_EQUALITY_ROOM = 0.25  # of a step on each side, so that the two halves of an equality leave something between them
_SETTLED = 0.05  # of the step's length: a round that changes it less is the last


def aim_within(view: LatticeView, x: Ints, model: Model, metric: Metric, radius: float, free: Step) -> Floats:
    """`free` is the step that ignores the constraints, which is returned if they cannot be met."""
    frame = metric.inverse @ free.directions
    slopes = model.objective.gradient @ frame
    floor = least_damping(slopes, free.curvatures, radius)
    damping, step = max(free.damping, floor), np.zeros(view.n)
    curved = bool(view.region and view.region.checks.curved)
    for turn in range(_ROUNDS):
        if not turn or curved:
            normals, room = _straightened(view, x, step, radius)
            rows = normals @ frame
        roots = np.sqrt(free.curvatures + damping)
        y = _least_distance(rows / roots, room + rows @ (slopes / roots**2))
        if y is None:
            return step if turn else free.vector
        local = (y - slopes / roots) / roots
        before, step, length = step, frame @ local, float(np.sqrt(local @ local))
        wanted = floor + (damping - floor + TINY) * min(max(length / radius, 1 / _MOST_CHANGE), _MOST_CHANGE)
        damping = max(wanted, floor + np.abs(free.curvatures).mean()) if length > 2 * radius else wanted
        if metric.lengths(step - before) <= _SETTLED * length:
            break
    return np.asarray(step * min(1.0, radius / (length + TINY)))


def _straightened(view: LatticeView, x: Ints, step: Floats, radius: float) -> tuple[Floats, Floats]:
    """The normals and the room in  normals · s ≤ room,  with the walls of the box among them."""
    units = np.eye(view.n)
    normals, room = [units, -units], [view.upper - x + 0.0, x + 0.0]
    if view.region and len(view.region.checks.gap_is_equality):
        base, checks = view.offset(x, step), view.region.checks
        nudges = np.maximum(_NUDGE * radius * view.upper, 1).astype(np.int64) * np.where(2 * base < view.upper, 1, -1)
        gaps = checks.gaps(view.coordinates.positions(np.concatenate([base[None], base + np.diag(nudges)])))
        usable = (np.abs(gaps) < HUGE).all(0)
        gaps, equal = gaps[:, usable], checks.gap_is_equality[usable]
        jacobian = (gaps[1:] - gaps[0]).T / nudges
        left, spare = jacobian @ (base - x) - gaps[0], _EQUALITY_ROOM * equal * np.abs(jacobian).max(1, initial=0)
        normals += [jacobian, -jacobian[equal]]
        room += [left + spare, (spare - left)[equal]]
    return np.concatenate(normals), np.concatenate(room)


def _least_distance(a: Floats, b: Floats) -> Floats | None:
    sizes = np.abs(a).max(1)
    a, b = a[sizes > 0] / sizes[sizes > 0, None], b[sizes > 0] / sizes[sizes > 0]
    if not (scale := -b.min()) > 0:
        return np.zeros(a.shape[1]) if scale <= 0 else None
    matrix, target = -np.concatenate([a.T, np.minimum(b, scale / NEGLIGIBLE)[None] / scale]), np.eye(a.shape[1] + 1)[-1]
    try:
        residual = matrix @ nnls(matrix, target)[0] - target
    except (RuntimeError, ValueError):  # it did not converge, or a slope is not finite
        return None
    return np.asarray(-scale * residual[:-1] / residual[-1]) if residual[-1] < -NEGLIGIBLE else None
