"""A quadratic model of the objective around a point, fitted to the nearest values already paid for."""

from dataclasses import dataclass

import numpy as np

from dffm_cli.methods.arrays import Floats, Ints
from dffm_cli.methods.lattice.metric import Metric
from dffm_cli.methods.lattice.view import LatticeView

MOST_POINTS = 90  # or 3n, if that is more: the cost of a fit grows as the cube of this
# How large the model expects each order of term to be, with the quadratic one as 1.
_LINEAR, _CUBIC, _QUARTIC, _NOISE, _EARLIER = 1e3, 1e-3, 1e-5, 1e-6, 3.0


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
    """Kernel regression with polynomial kernels, of which the terms up to second order are kept.

    The higher terms and the noise soak up what is not quadratic, above all at distant points. With few points
    the earlier Hessian, at whatever scale suits the data, fills in what they leave open.
    """
    points, outputs = view.recent.points, view.recent.outputs
    n = view.n
    if len(points) <= n:
        return None
    steps = (points - centre).astype(float)
    mapped = steps @ metric.matrix.T
    squares = np.einsum("ij,ij->i", mapped, mapped)
    wanted = min(int(1.8 * terms(n)) + 2, max(MOST_POINTS, 3 * n))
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
    outliers = np.minimum(rises / (np.sort(rises)[len(rises) // 2] + 1e-8 * rises.max() + 1e-300), 1e8)
    kernel.flat[:: len(u) + 1] += 1e-11 * kernel.diagonal() + _NOISE * size**2 * (size + outliers**2)
    # Squares of single variables get extra weight, as many functions are nearly separable.
    axis_scale = (metric.matrix**2).sum(0) / scale**2
    axis_scale /= max(1.0, ((steps * steps) @ axis_scale / size).sum() / len(size))
    own = steps * steps * axis_scale
    prior = earlier.objective.hessian if earlier else np.zeros((n, n))
    shape = np.einsum("ij,ij->i", steps @ prior, steps)
    norm = np.abs(shape / size).sum() / len(size) / _EARLIER
    prior, shape = (prior / norm, shape / norm) if norm > 1e-200 else (0 * prior, 0 * shape)
    try:
        weights = np.linalg.solve(kernel + own @ own.T + shape[:, None] * shape, changes)
    except np.linalg.LinAlgError:
        return None

    back = u @ metric.matrix / scale
    objective, *limits = (
        Quadratic(_LINEAR * w @ back, 2 * ((back.T * w) @ back + np.diag(w @ own * axis_scale) + w @ shape * prior))
        for w in weights.T
    )
    if not np.abs(objective.hessian).max() < 1e250:
        return None
    if not limits:
        return Model(objective, None, near)
    here = outputs[first, 1:] - 1e-9 * np.abs(outputs[first, 1:])
    gradients, hessians = [limit.gradient for limit in limits], [limit.hessian for limit in limits]
    return Model(objective, Quadratics(here, np.transpose(gradients), 0.5 * np.concatenate(hessians, axis=1)), near)
