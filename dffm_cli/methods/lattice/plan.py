"""The paper's plan: descend, escape, and descend again. The escapes share the evaluations between them."""

import math
from collections.abc import Iterator

import numpy as np

from dffm_cli.methods.lattice.constraints import mended
from dffm_cli.methods.lattice.descent import Descents
from dffm_cli.methods.lattice.jump import jumps
from dffm_cli.methods.lattice.recent import Recent
from dffm_cli.methods.lattice.scan import scans
from dffm_cli.methods.lattice.space import Space
from dffm_cli.methods.lattice.trend import trends

_FIRST_RADIUS = 0.25
_RESTART_RADIUS = 0.15
_SHARES = {"scan": 1.4, "trend": 1.0, "jump": 1.0, "restart": 1.5}
_WIN, _FADING = (2.0, 0.7)  # what a gain adds to an escape's share, and how much of that outlasts each later gain


def restarts(space: Space, descents: Descents) -> Iterator[float]:
    """Fresh descents of two kinds in turn: one builds on all that is known, and one on nothing, because
    earlier points draw a model back to the minima that they lie around.
    """
    while True:
        points = mended(space, np.array([space.unseen_point() for _ in range(space.n)]), space.best)
        descents.run(points[np.argmin(space.many(points))], _RESTART_RADIUS, sweep=True)
        yield 1.0
        known, space.recent = space.recent, Recent(space.n)
        descents.run(space.unseen_point(), _FIRST_RADIUS, sweep=True)
        space.recent = known
        yield 1.0


class Plan:
    """An escape is a generator. Each turn spends some evaluations and yields how promising it looked."""

    def __init__(self, space: Space, parts: frozenset[str]) -> None:
        self.space, self.descents = space, Descents(space, parts)
        escapes = {"scan": scans, "trend": trends, "jump": jumps, "restart": restarts}
        if np.median(space.upper) < 2:  # bits have no scale at which to see a trend
            del escapes["trend"]
        self.escapes = {name: escape(space, self.descents) for name, escape in escapes.items() if name in parts}

    def run(self) -> None:
        space, descents = self.space, self.descents
        descents.run(space.best, _FIRST_RADIUS, sweep=True)
        charged, wins = dict.fromkeys(self.escapes, 0.0), dict.fromkeys(self.escapes, 0.0)
        idle = 0
        while self.escapes:
            name = min(charged, key=charged.__getitem__)
            spent, best = space.spent, space.best_value
            promise = next(self.escapes[name])
            charged[name] += max(space.spent - spent, 2) / (_SHARES[name] * promise * (1 + wins[name]))
            # When the escapes keep meeting known or infeasible points, look at the rest of the box one by one.
            idle = idle + 1 if space.spent == spent else 0
            while idle > len(self.escapes) and space.spent == spent:
                space(space.unseen_point())
            if space.best_value < descents.settled:
                descents.run(space.best, 4 * descents.metric.grain, descents.metric)
            if space.best_value < best < math.inf:
                wins = {other: _FADING * count + _WIN * (other == name) for other, count in wins.items()}
                charged[name] = min(charged.values()) - 2 * space.n
