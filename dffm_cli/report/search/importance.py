"""Which variables matter: their shares in the variation of a model of the objective, and whether to believe it.

Notation:
    t       (m, n)  trials, as in bayes/space.py: each variable runs from 0 to 1
    y       (m,)    their values, standardised
    g       the mean of a Gaussian process that is fitted to some of them

A variable's weight is its total effect over the box, by Jansen's estimator. With a and b random points, and aᵢ the
point a with variable i taken from b,

    Tᵢ = mean((g(a) − g(aᵢ))²) / 2

which counts all that it does alone or with others. Its share is Tᵢ / ΣT.

The trials are split in folds. Each fold is predicted by a model that has not seen it, and the shares of those models
show how firm the answer is.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc, rankdata

from dffm_cli.methods.bayes.process import Process
from dffm_cli.methods.bayes.space import Space
from dffm_cli.numerics.arrays import Floats, Ints
from dffm_cli.numerics.threads import OneThread
from dffm_cli.problem.axis import Axis

GOOD_ENOUGH = 0.6  # R² on held-out trials. Below it, much of the variation belongs to variables that we cannot name.
NEGLIGIBLE = 0.005  # a share below this cannot be told from none
FEWEST_TRIALS = 15
MOST_VARIABLES = 100
_FOLDS, _STEPS = 5, 40
_MOST_TRIALS, _MOST_TERMS = 300, 6 * 10**6  # a fit takes m³ operations, and holds 3·n·m² terms
_MOST_CANDIDATES = 20_000
_RANDOM_POINTS = 1024
# A search leaves clusters of near copies. Held out, those are too easy to predict, so of trials this near one stays.
_NEAR_COPY = 0.02


class Importance(NamedTuple):
    shares: Floats  # for each variable, in the objective's order
    low: Floats  # the least and the greatest share among the folds' models
    high: Floats
    held_out: float  # R²
    trials: int
    of_ranks: bool  # whether it explains the values' order, as their size could not be predicted

    @property
    def trusted(self) -> bool:
        return self.held_out >= GOOD_ENOUGH


def importance_of(axes: Sequence[Axis], shares: Floats, values: Floats) -> Importance | None:
    """None if there are too few different trials, or their values are all the same."""
    space = Space(axes, frozenset())
    if not 0 < space.n <= MOST_VARIABLES or not len(values):
        return None
    t = shares[:, space.free]
    chosen = _spread_out(t, space, min(_MOST_TRIALS, int(np.sqrt(_MOST_TERMS / (3 * space.n)))))
    t, y = t[chosen], values[chosen] / (np.abs(values[chosen]).max() or 1)
    if len(y) < max(FEWEST_TRIALS, space.n + 2) or not np.ptp(y):
        return None
    with OneThread():
        effects, held_out = _cross_validated(space, t, y)
        if of_ranks := held_out < GOOD_ENOUGH:
            effects, held_out = _cross_validated(space, t, rankdata(y))
    by_fold = np.zeros((_FOLDS, len(axes)))
    by_fold[:, space.free] = effects / np.maximum(effects.sum(1, keepdims=True), 1e-300)
    return Importance(by_fold.mean(0), by_fold.min(0), by_fold.max(0), held_out, len(y), of_ranks)


def _spread_out(t: Floats, space: Space, most: int) -> Ints:
    """Each next trial is the farthest from those before."""
    candidates = np.unique(np.linspace(0, len(t) - 1, _MOST_CANDIDATES).astype(int))
    t, chosen, distances = t[candidates], [0], np.full(len(candidates), np.inf)
    while len(chosen) < most:
        gaps = np.abs(t - t[chosen[-1]])
        distances = np.minimum(distances, (np.where(space.ordered, gaps, gaps > 0) ** 2).sum(1))
        if distances.max() < _NEAR_COPY**2:
            break
        chosen.append(int(distances.argmax()))
    return candidates[chosen]


def _cross_validated(space: Space, t: Floats, y: Floats) -> tuple[Floats, float]:
    """(folds, n) total effects, and R² of the held-out predictions."""
    y, fold_of = (y - y.mean()) / y.std(), np.arange(len(y)) % _FOLDS
    cube = qmc.Sobol(2 * space.n, rng=0).random(_RANDOM_POINTS)
    a, b = (np.floor(half * space.sizes) / (space.sizes - 1) for half in np.hsplit(cube, 2))
    effects, predicted = np.zeros((_FOLDS, space.n)), np.zeros(len(y))
    for fold in range(_FOLDS):
        model, seen = Process(space), fold_of != fold
        model.fit(t[seen], y[seen, None], _STEPS)
        predicted[~seen] = model.mean(_squares(space, model, t[~seen]))
        at_a = _squares(space, model, a)
        g_of_a = model.mean(at_a)
        for k in range(space.n):
            swapped = at_a - space.squares(k, a, model.t, model.weights) + space.squares(k, b, model.t, model.weights)
            effects[fold, k] = np.mean((g_of_a - model.mean(swapped)) ** 2) / 2
    return effects, float(1 - np.mean((predicted - y) ** 2))


def _squares(space: Space, model: Process, points: Floats) -> Floats:
    return np.asarray(sum(space.squares(k, points, model.t, model.weights) for k in range(space.n)))
