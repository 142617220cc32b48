"""A quadratic model of the objective around a point, fitted to the nearest values already paid for.

Notation:
    v       (m, n)  the steps from the centre to the m nearest points
    u       (m, n)  the same in the metric's lengths, scaled so that the n-th nearest is at about 1
    y       (m, outputs)  the changes in value, and in any constraint values, from the centre
    H₀      (n, n)  the Hessian of the model before this one

The model is kernel regression,  y ≈ Σ w_j · k(u, u_j),  with

    k(u, u') = c₁·(u·u') + (u·u')² + c₃·(u·u')³ + c₄·(u·u')⁴      polynomials of each order
             + Σ_i v_i²·v'_i²                                    squares of single variables, scaled like u
             + (v·H₀·v)·(v'·H₀·v')                               any multiple of the earlier Hessian

and noise of variance c₀·|u|⁴·(|u|² + o²), where o is how far a point's rise stands out from the median one. Only the
terms up to second order are kept. The others and the noise soak up what is not quadratic, above all at distant points.
"""

from dataclasses import dataclass

import numpy as np

from dffm_cli.methods.lattice.metric import Metric
from dffm_cli.methods.lattice.view import LatticeView
from dffm_cli.numerics.arrays import NEGLIGIBLE, TINY, Floats, Ints

MOST_POINTS = 90  # or 3n, if that is more: the cost of a fit grows as the cube of this
_POINTS_PER_TERM = 1.8  # found by trial, like those below
# c₁, c₃, c₄, c₀, and the size of the H₀ term: how large each is expected to be, with the quadratic one as 1.
_LINEAR, _CUBIC, _QUARTIC, _NOISE, _EARLIER = 1e3, 1e-3, 1e-5, 1e-6, 3.0
_JITTER = 1e-11  # of the kernel's diagonal, which keeps it solvable
_MOST_OUTLYING = 1e8  # the limit of o
_LEAST_SHAPE, _MOST_CURVATURE = 1e-200, 1e250  # beyond these, products with a Hessian leave float64's range


@dataclass(frozen=True)
class Quadratic:
    """The change in value for a step v from the centre: gradient·v + v·hessian·v / 2."""

    gradient: Floats
    hessian: Floats

    def __call__(self, steps: Ints | Floats) -> Floats:
        return np.asarray(((0.5 * steps @ self.hessian + self.gradient) * steps).sum(-1))


@dataclass(frozen=True)
class Quadratics:
    """q quadratics in the step v from the centre, which are evaluated together."""

    here: Floats  # (q,)
    gradients: Floats  # (n, q)
    half_hessians: Floats  # (n, q·n), side by side

    def __call__(self, steps: Ints | Floats) -> Floats:
        v = np.asarray(steps, float)
        bends = (v @ self.half_hessians).reshape(len(v), len(self.here), v.shape[1]) @ v[:, :, None]
        return np.asarray(self.here + v @ self.gradients + bends[:, :, 0])


@dataclass(frozen=True)
class Model:
    objective: Quadratic
    limits: Quadratics | None  # of the constraint values that the objective returns
    near: Floats  # the steps to the points that were used, in the metric's coordinates


def terms(n: int) -> int:
    return (n + 1) * (n + 2) // 2


def least(values: Floats, count: int) -> Ints:
    """The places of the least values, in order, with ties by place. Only those few are sorted."""
    if len(values) <= count:
        return values.argsort(kind="stable")
    places = (values <= np.partition(values, count)[count]).nonzero()[0]
    return np.asarray(places[values[places].argsort(kind="stable")[:count]])


def fit(view: LatticeView, centre: Ints, metric: Metric, radius: float, earlier: Model | None) -> Model | None:
    """None if there are too few points, or they are all level."""
    points, outputs = view.recent.points, view.recent.outputs
    n = view.n
    if len(points) <= n:
        return None
    steps = (points - centre).astype(float)
    mapped = steps @ metric.matrix.T
    squares = np.einsum("ij,ij->i", mapped, mapped)
    wanted = min(int(_POINTS_PER_TERM * terms(n)) + 2, max(MOST_POINTS, 3 * n))
    nearest = least(squares, wanted + 1)
    first, rest = nearest[0], nearest[1:]
    changes = outputs[rest] - outputs[first]
    if squares[first] or not changes.any():  # the centre failed, or all is flat
        return None
    scale = max(radius, np.sqrt(squares[rest[n - 1]]))
    steps, near = steps[rest], mapped[rest]
    u = near / scale

    dots = u @ u.T
    size = dots.diagonal()
    kernel = dots * (_LINEAR + dots * (1 + dots * (_CUBIC + _QUARTIC * dots)))
    # Noise grows with distance, and more so for a value that stands out, such as a penalty.
    rises = np.abs(changes[:, 0]) / (size + np.sqrt(size))
    usual = np.sort(rises)[len(rises) // 2] + rises.max() / _MOST_OUTLYING + TINY
    outliers = np.minimum(rises / usual, _MOST_OUTLYING)
    kernel.flat[:: len(u) + 1] += _JITTER * kernel.diagonal() + _NOISE * size**2 * (size + outliers**2)
    # Squares of single variables get extra weight, as many functions are nearly separable.
    axis_scale = (metric.matrix**2).sum(0) / scale**2
    own = steps * steps
    axis_scale /= max(1.0, (own @ axis_scale / size).sum() / len(size))
    own *= axis_scale
    prior = earlier.objective.hessian if earlier else np.zeros((n, n))
    shape = np.einsum("ij,ij->i", steps @ prior, steps)
    norm = np.abs(shape / size).sum() / len(size) / _EARLIER
    prior, shape = (prior / norm, shape / norm) if norm > _LEAST_SHAPE else (0 * prior, 0 * shape)
    kernel += own @ own.T
    kernel += shape[:, None] * shape
    try:
        weights = np.linalg.solve(kernel, changes)
    except np.linalg.LinAlgError:
        return None

    back = u @ metric.matrix / scale
    objective, *limits = (
        Quadratic(_LINEAR * w @ back, 2 * ((back.T * w) @ back + np.diag(w @ own * axis_scale) + w @ shape * prior))
        for w in weights.T
    )
    if not np.abs(objective.hessian).max() < _MOST_CURVATURE:
        return None
    if not limits:
        return Model(objective, None, near)
    here = outputs[first, 1:] - NEGLIGIBLE * np.abs(outputs[first, 1:])
    gradients, hessians = [limit.gradient for limit in limits], [limit.hessian for limit in limits]
    return Model(objective, Quadratics(here, np.transpose(gradients), 0.5 * np.concatenate(hessians, axis=1)), near)
