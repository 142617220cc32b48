"""Where descents begin, and what they have found."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from dffm_cli.methods.lattice.descent import Descent
from dffm_cli.methods.lattice.metric import Metric
from dffm_cli.methods.lattice.model import fit
from dffm_cli.methods.lattice.trial import best_step, learn_valley
from dffm_cli.methods.lattice.view import LatticeView, Steps
from dffm_cli.numerics.arrays import Ints

FIRST_RADIUS = 0.25  # of the box, so that a sweep's three values span half of each axis
_MOST_MINIMA = 30  # only the best few lead anywhere, and each costs time at every shrinking
_FREE_FITS = 4  # to known points, each of which stretches the metric a little. More gained nothing on `core`.


class Descents:
    """What the descents so far have found."""

    def __init__(self, view: LatticeView, parts: frozenset[str]) -> None:
        self.view, self.parts = view, parts
        self.minima: list[tuple[float, Ints]] = []  # the best ones, in order
        self.settled = math.inf  # the least value at which a descent has ended
        self.metric = Metric(view.upper, parts)  # that descent's
        self.begun = False
        self._active: list[Descent] = []

    def under_way(self) -> Iterator[float]:
        """The value that each unfinished descent has reached."""
        return (descent.value for descent in self._active)

    def run(
        self, x: Ints, radius: float, metric: Metric | None = None, sweep: NDArray[np.bool_] | None = None
    ) -> Steps[None]:
        """`sweep` marks the axes to try first, if little is known around x."""
        descent = Descent(self, x, radius, metric.copy() if metric else Metric(self.view.upper, self.parts))
        self.begun = True
        self._active.append(descent)
        yield from descent.attempt(descent.x)
        if sweep is not None:
            yield from descent.sweep(sweep)
        yield from descent.run()
        self._active.remove(descent)
        if descent.value < self.settled:
            self.settled, self.metric = descent.value, descent.metric
        if not any((descent.x == other).all() for _, other in self.minima):
            self.minima = sorted([*self.minima, (descent.value, descent.x)], key=lambda pair: pair[0])[:_MOST_MINIMA]

    def take_up(self) -> Steps[None]:
        """Descend from a best point that others found. The points around it show how closely they had looked, and
        the shape of the valley, at no cost.
        """
        view, metric = self.view, Metric(self.view.upper, self.parts)
        x, model = view.best, None
        for _ in range(_FREE_FITS):
            radius = _reach_of_neighbours(view, metric)
            if not (model := fit(view, x, metric, radius, model)) or view.constrained:
                break
            learn_valley(metric, best_step(model.objective, view, x, metric, max(radius, metric.grain)))
        yield from self.run(x, _reach_of_neighbours(view, metric), metric)


def _reach_of_neighbours(view: LatticeView, metric: Metric) -> float:
    """The distance from the best point within which lie as many points as a sweep has."""
    lengths = np.sort(metric.lengths(view.recent.points - view.best))
    return (
        min(float(lengths[min(2 * view.n, len(lengths) - 1)]), FIRST_RADIUS) if len(lengths) > view.n else FIRST_RADIUS
    )
