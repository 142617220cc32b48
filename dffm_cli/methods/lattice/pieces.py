"""The largest of a few quadratics, fitted to values with no word of which piece gave which.

Notation:
    m, K    the points, and the pieces
    u       (m, n)  the points, at about unit distance from the centre
    y       (m,)    their heights above the best value, in units in which the slopes are about 1
    P       (m, K)  each point's share in each piece; its rows add up to 1

The model is  y ≈ s(u) + max_k q_k(u),  where s and each q_k are quadratics with Gaussian priors. Were P known, this
would be kernel regression:

    (S + (P·Pᵀ) ∘ Q + diag(noise²)) · a = y,    s = S·a,    q_k = Q·(a ∘ P_k)

So the fit takes turns between that and P = softmax(q / T), while T and the noise fall. Two such fits run side by side,
as the first index of each array, and the likelier one is kept.
"""

from typing import NamedTuple

import numpy as np

from dffm_cli.methods.lattice.model import Quadratics
from dffm_cli.numerics.arrays import Floats

PIECES = 4  # more fitted worse, as the spare ones take points from the true ones
# The constants below were found by trial, on points that descents had left near creases.
# Prior variances of a piece's own terms. The pieces nearly meet at the centre, and differ above all in slope.
_OFFSET, _SLOPE = 0.02, 5.0
_BENDS = (0.004, 0.1)  # of squares: one fit expects nearly flat pieces, and one curved
_OWN_PRODUCTS, _SHARED_PRODUCTS = 0.125, 0.4  # of products of two variables, beside that
_SMOOTH_BENDS = (0.03, 1.0, 30.0)  # of the single quadratics that the pieces are judged against
_ROUNDS = 14
_TEMPERATURES, _NOISES = (0.1, 0.02), (0.3, 0.02)  # in the first round and the last. Noise is a share of y + _FLOOR.
_FLOOR, _CUBIC = 0.3, 0.005  # the second is the noise, times |u|³, that stands for higher terms
_LEAST_MISFIT = 1e-12  # an exact fit would be infinitely likely
_WARM = 0.7  # how far through that fall a fit begins if it goes on from an earlier one
_DAMPING = 0.6  # the share of each round's change that is made. With all of it, points flip between pieces for ever.


class Guess(NamedTuple):
    values: Floats  # (m, K): of an earlier fit's pieces
    bend: float


class Pieces(NamedTuple):
    shapes: Quadratics  # s + q_k, as functions of u
    bend: float
    evidence: float  # the log of how much likelier y is under pieces than under one quadratic, for each point


def fit_pieces(u: Floats, y: Floats, rng: np.random.Generator, guess: Guess | None) -> Pieces:
    m, n = u.shape
    dots, squares = u @ u.T, (u * u) @ (u * u).T
    bends = np.array([guess.bend, rng.choice(_BENDS)] if guess else _BENDS)[:, None, None]
    own = _OFFSET + _SLOPE * dots + bends * (squares + _OWN_PRODUCTS * dots**2)  # Q
    curved = squares + _SHARED_PRODUCTS * dots**2
    shared = 1 + dots + bends * curved  # S
    slopes = rng.standard_normal((2, n, PIECES))
    q = u @ (slopes - slopes.mean(2, keepdims=True))
    if guess:
        q[0] = guess.values - guess.values.max(1, keepdims=True)

    progress = np.linspace(0, 1, _ROUNDS)
    ways = np.stack([np.maximum(progress, _WARM if guess else 0), progress], axis=1)[:, :, None]
    noises = (_between(_NOISES, ways) * (y + _FLOOR)) ** 2 + _CUBIC**2 * dots.diagonal() ** 3
    for turn, (noise, temperature) in enumerate(zip(noises, _between(_TEMPERATURES, ways), strict=True)):
        shares = np.exp((q - q.max(2, keepdims=True)) / temperature[:, :, None])
        shares /= shares.sum(2, keepdims=True)
        kernels = (shares @ shares.transpose(0, 2, 1)) * own + shared
        kernels.reshape(2, -1)[:, :: m + 1] += noise
        a = _solved(kernels, y)
        fitted = own @ (weights := a * shares)
        q = q + _DAMPING * (fitted - q) if turn else fitted

    s = shared @ a
    misses = y - (s + fitted).max(2)
    costs = _costs((weights * fitted).sum((1, 2)) + (a * s).sum((1, 2)) + (misses**2 / noise).sum(1), kernels)
    smooth = np.array([1 + _SLOPE * dots + bend * curved + np.diag(noise[0]) for bend in _SMOOTH_BENDS])
    smooth_cost = _costs(_solved(smooth, y)[:, :, 0] @ y, smooth).min()
    best = costs.argmin()
    bend = float(bends[best, 0, 0])
    return Pieces(_shapes(u, weights[best], a[best], bend), bend, float(smooth_cost - costs[best]) / m)


def _between(ends: tuple[float, float], way: Floats) -> Floats:
    return np.asarray(ends[0] * (ends[1] / ends[0]) ** way)


def _solved(kernels: Floats, y: Floats) -> Floats:
    return np.asarray(np.linalg.solve(kernels, y[None, :, None]), float)


def _costs(misfits: Floats, kernels: Floats) -> Floats:
    """−log likelihood at the best overall scale, up to a constant: (m · log(misfit) + log det(kernel)) / 2."""
    return np.asarray(
        (kernels.shape[1] * np.log(np.maximum(misfits, _LEAST_MISFIT)) + np.linalg.slogdet(kernels)[1]) / 2
    )


def _shapes(u: Floats, weights: Floats, a: Floats, bend: float) -> Quadratics:
    """From a weight for each point to a coefficient for each term."""
    squares, products = (weights + a).T @ (u * u), (_OWN_PRODUCTS * weights + _SHARED_PRODUCTS * a).T
    halves = [bend * (np.diag(own) + (u.T * mixed) @ u) for own, mixed in zip(squares, products, strict=True)]
    return Quadratics((_OFFSET * weights + a).sum(0), u.T @ (_SLOPE * weights + a), np.concatenate(halves, axis=1))
