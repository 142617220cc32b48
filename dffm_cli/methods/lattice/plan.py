"""The paper's plan: descend, escape, and descend again. The escapes share the evaluations between them."""

import math
from collections.abc import Iterator

import numpy as np

from dffm_cli.methods.lattice.constraints import mended
from dffm_cli.methods.lattice.descent import Descents
from dffm_cli.methods.lattice.jump import jumps
from dffm_cli.methods.lattice.recent import Recent
from dffm_cli.methods.lattice.scan import scans
from dffm_cli.methods.lattice.trend import trends
from dffm_cli.methods.lattice.view import LatticeView

_FIRST_RADIUS = 0.25
_RESTART_RADIUS = 0.15
_SHARES = {"scan": 1.4, "trend": 1.0, "jump": 1.0, "restart": 1.5}
_WIN, _FADING = (2.0, 0.7)  # what a gain adds to an escape's share, and how much of that outlasts each later gain


def restarts(view: LatticeView, descents: Descents) -> Iterator[float]:
    """Fresh descents of two kinds in turn: one builds on all that is known, and one on nothing, because
    earlier points draw a model back to the minima that they lie around.
    """
    while True:
        points = mended(view, np.array([view.unseen_point() for _ in range(view.n)]), view.best)
        descents.run(points[np.argmin(view.many(points))], _RESTART_RADIUS, sweep=True)
        yield 1.0
        known, view.recent = view.recent, Recent(view.n)
        descents.run(view.unseen_point(), _FIRST_RADIUS, sweep=True)
        view.recent = known
        yield 1.0


class Plan:
    """An escape is a generator. Each turn spends some evaluations and yields how promising it looked."""

    def __init__(self, view: LatticeView, parts: frozenset[str]) -> None:
        self.view, self.descents = view, Descents(view, parts)
        escapes = {"scan": scans, "trend": trends, "jump": jumps, "restart": restarts}
        if np.median(view.upper) < 2:  # bits have no scale at which to see a trend
            del escapes["trend"]
        self.escapes = {name: escape(view, self.descents) for name, escape in escapes.items() if name in parts}

    def run(self) -> None:
        view, descents = self.view, self.descents
        descents.run(view.best, _FIRST_RADIUS, sweep=True)
        charged, wins = dict.fromkeys(self.escapes, 0.0), dict.fromkeys(self.escapes, 0.0)
        idle = 0
        while self.escapes:
            name = min(charged, key=charged.__getitem__)
            spent, best = view.spent, view.best_value
            promise = next(self.escapes[name])
            charged[name] += max(view.spent - spent, 2) / (_SHARES[name] * promise * (1 + wins[name]))
            # When the escapes keep meeting known or infeasible points, look at the rest of the box one by one.
            idle = idle + 1 if view.spent == spent else 0
            while idle > len(self.escapes) and view.spent == spent:
                view(view.unseen_point())
            if view.best_value < descents.settled:
                descents.run(view.best, 4 * descents.metric.grain, descents.metric)
            if view.best_value < best < math.inf:
                wins = {other: _FADING * count + _WIN * (other == name) for other, count in wins.items()}
                charged[name] = min(charged.values()) - 2 * view.n
