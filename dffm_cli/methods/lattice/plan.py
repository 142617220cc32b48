"""The paper's plan: descend, escape, and descend again. The escapes share the evaluations between them.

With one worker, one turn runs to its end before the next begins. With more, a free worker goes to the first of these
that has a point for it:

    1. a turn under way that is not waiting
    2. the descent that holds the best value, which guesses that its pending points will fail
    3. a new turn of an escape that has none under way
    4. any other descent, guessing likewise
    5. one more line of jumps or restarts
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dffm_cli.methods.lattice.constraints import mended
from dffm_cli.methods.lattice.crease import creases, may_crease
from dffm_cli.methods.lattice.descents import FIRST_RADIUS, Descents
from dffm_cli.methods.lattice.jump import jumps
from dffm_cli.methods.lattice.recent import Recent
from dffm_cli.methods.lattice.scan import scans
from dffm_cli.methods.lattice.trend import trends
from dffm_cli.methods.lattice.view import Escape, Haste, LatticeView, Steps, Strand
from dffm_cli.numerics.threads import OneThread
from dffm_cli.problem.box import Point
from dffm_cli.trials.stopping import Reason, Stop

# The constants were found by trial.
_RESTART_RADIUS = 0.15  # for a start that is already the best of n random points
_POLISH_GRAINS = 4  # the radius, in single moves, of the descent that follows a gain
_SHARES = {"crease": 1.0, "scan": 1.4, "trend": 1.0, "jump": 1.0, "restart": 1.5}  # of the evaluations
_LEAST_CHARGE = 2  # for a turn, so that one which spends nothing does not come again at once
_CREDIT_PER_VARIABLE = 2  # an escape that has just gained is put ahead of all others by this much
_WIN, _FADING = (2.0, 0.7)  # what a gain adds to an escape's share, and how much of that outlasts each later gain


def restarts(view: LatticeView, descents: Descents) -> Escape:
    """Fresh descents of two kinds in turn: one builds on all that is known, and one on nothing, because
    earlier points draw a model back to the minima that they lie around.
    """
    every_axis = np.ones(view.n, bool)
    while True:
        points = mended(view, np.array([view.unseen_point() for _ in range(view.n)]), view.best)
        values = yield from view.values(points)
        yield from descents.run(points[np.argmin(values)], _RESTART_RADIUS, sweep=every_axis)
        yield 1.0
        view.strand.own_points = Recent(view.n)
        yield from descents.run(view.unseen_point(), FIRST_RADIUS, sweep=every_axis)
        view.strand.own_points = None
        yield 1.0


_ESCAPES: dict[str, Callable[[LatticeView, Descents], Escape]] = {
    "crease": lambda view, _: creases(view),
    "scan": scans,
    "trend": trends,
    "jump": jumps,
    "restart": restarts,
}


@dataclass(eq=False)
class _Line:
    """An escape, and its account."""

    name: str
    escape: Escape
    strand: Strand
    charged: float = 0.0  # its evaluations, over its share. The least charged goes next.
    wins: float = 0.0
    busy: bool = False


class Plan:
    def __init__(self, view: LatticeView, parts: frozenset[str]) -> None:
        self._view, self._descents, self._threads = view, Descents(view, parts), OneThread()
        futile = {
            "crease": not may_crease(view),
            "scan": view.region and 2 * len(view.region.tied) > view.n,  # a line along an axis has one feasible point
            "trend": view.mostly_bits or view.scattered,
        }
        self._lines = [self._new_line(name) for name in _ESCAPES if name in parts and not futile.get(name)]
        self._extras = [name for name in ("jump", "restart") if name in parts]
        self._turns: list[tuple[Steps[None], Strand]] = [(self._begin(), Strand())]
        self._idle = 0

    def observe(self, point: Point) -> None:
        self._view.observe(point)

    def forecast(self, point: Point) -> float | None:
        """The value that it expects at the point that it has just proposed, if that is a short step by a model."""
        view = self._view
        return view.expected[1] if view.expected and view.coordinates.point(view.expected[0]) == point else None

    def propose(self) -> Point:
        view = self._view
        with self._threads:
            if view.news and self._descents.begun:
                self._turns.insert(0, (self._descents.take_up(), Strand()))
            view.news = False
            while True:
                if point := self._resume(Haste.NONE) or self._resume(Haste.LEADER):
                    return point
                if line := min((line for line in self._lines if not line.busy), key=_charged, default=None):
                    line.busy = True
                    self._turns.append((self._turn_of(line), line.strand))
                elif point := self._resume(Haste.ALL):
                    return point
                elif not self._turns and not self._lines:
                    raise Stop(Reason.CONVERGED)
                elif self._extras and len(self._lines) < len(_ESCAPES) + view.workers:
                    self._lines.append(self._new_line(self._extras[len(self._lines) % len(self._extras)]))
                    self._lines[-1].charged = max(map(_charged, self._lines))
                else:
                    self._turns.append((view.offer(view.unseen_point()), Strand()))

    def _new_line(self, name: str) -> _Line:
        return _Line(name, _ESCAPES[name](self._view, self._descents), Strand())

    def _resume(self, haste: Haste) -> Point | None:
        view = self._view
        for turn in self._turns[:]:
            view.strand, view.haste = turn[1], haste
            try:
                if point := next(turn[0]):
                    return point
            except StopIteration:
                self._turns = [other for other in self._turns if other is not turn]
        return None

    def _begin(self) -> Steps[None]:
        view = self._view
        # A sweep gives each axis three values, or both of a bit. Known points may have done that already.
        values = 1 + np.count_nonzero(np.diff(np.sort(view.recent.points, axis=0), axis=0), axis=0)
        unswept = values < np.minimum(view.upper + 1, 3)
        if len(view.recent.points) > 2 * view.n and not unswept.any():
            yield from self._descents.take_up()
        else:
            yield from self._descents.run(view.best, FIRST_RADIUS, sweep=unswept)

    def _turn_of(self, line: _Line) -> Steps[None]:
        view, descents, strand = self._view, self._descents, line.strand
        spent, gains, best = strand.spent, strand.gains, view.best_value
        while not isinstance(event := next(line.escape), float):
            yield event
        line.charged += max(strand.spent - spent, _LEAST_CHARGE) / (_SHARES[line.name] * event * (1 + line.wins))
        # When the escapes keep meeting known or infeasible points, look at the rest of the box one by one.
        self._idle = self._idle + 1 if strand.spent == spent else 0
        while self._idle > len(self._lines) and strand.spent == spent:
            yield from view.offer(view.unseen_point())
        if view.best_value < min([descents.settled, *descents.under_way()]):
            yield from descents.run(view.best, _POLISH_GRAINS * descents.metric.grain, descents.metric)
        if strand.gains > gains and best < math.inf:
            for other in self._lines:
                other.wins = _FADING * other.wins + _WIN * (other is line)
            line.charged = min(map(_charged, self._lines)) - _CREDIT_PER_VARIABLE * view.n
        line.busy = False


def _charged(line: _Line) -> float:
    return line.charged
