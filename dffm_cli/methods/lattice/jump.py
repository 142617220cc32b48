"""An escape that jumps from the best point and descends: MAON's outer ring, at every scale.

A jump's length, in shares of the box, is even on a log scale from a single step up to _LONGEST.
"""

import math

import numpy as np

from dffm_cli.methods.lattice.descents import Descents
from dffm_cli.methods.lattice.view import Escape, LatticeView
from dffm_cli.numerics.arrays import Floats

# The constants were found by trial.
_LONGEST = 0.3  # a longer jump is no better than a restart
_BY_DIFFERENCE, _ALONG_VALLEY = 0.3, 0.4  # the chance of each kind of jump, if the one before it is not taken
_GOOD_MINIMA = 6  # between which differences are taken
_RADIUS = 0.3  # of the descent that follows, as a share of the jump, so that it does not fall straight back
_COARSEST, _LEANING = 0.25, 1.2  # a single step counts as at most the first; the second favours short jumps


def jumps(view: LatticeView, descents: Descents) -> Escape:
    rng = view.rng
    while True:
        by_difference = len(descents.minima) > 2 and rng.random() < _BY_DIFFERENCE
        if not by_difference and rng.random() < _ALONG_VALLEY:
            # Along the valley that the best descent has learnt.
            metric = descents.metric
            size = 2 * metric.grain * max(_LONGEST / metric.grain, 1) ** rng.random()
            step = metric.inverse @ rng.standard_normal(view.n) * (size / math.sqrt(view.n))
            yield from descents.run(view.offset(view.best, step), size / 2, metric)
        else:
            step = _difference(view, descents) if by_difference else _on_some_axes(view)
            if not view.seen(x := view.offset(view.best, step)):
                yield from descents.run(x, _RADIUS * float(np.linalg.norm(step / view.upper)))
        yield 1.0


def _difference(view: LatticeView, descents: Descents) -> Floats:
    """Where minima repeat at regular distances, the step between two good ones leads to another."""
    a, b = view.rng.choice(min(len(descents.minima), _GOOD_MINIMA), 2, replace=False)
    return np.asarray(descents.minima[a][1] - descents.minima[b][1], float)


def _on_some_axes(view: LatticeView) -> Floats:
    rng, finest = view.rng, min(float(np.median(1 / view.upper)), _COARSEST)
    size = finest * (_LONGEST / finest) ** (rng.random() ** _LEANING)
    chosen = rng.random(view.n) < rng.random()
    chosen[rng.integers(view.n)] = True
    step = chosen * rng.standard_normal(view.n) * size * view.upper
    return np.asarray(np.sign(step) * np.ceil(np.abs(step)))
