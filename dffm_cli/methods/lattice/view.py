"""The search's view of the box: which points have values, which are pending, and the best.

The parts of the method are generators, so that they can wait for values without blocking. Each yields a point to have
it evaluated, or WAIT while it needs a value that is pending. With one worker no part ever waits, and
`value = yield from view.value(x)` reads as a plain call.
"""

import math
from collections.abc import Generator, Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from dffm_cli.methods.lattice.coordinates import Coordinates
from dffm_cli.methods.lattice.recent import Recent
from dffm_cli.methods.unseen import Unseen
from dffm_cli.numerics.arrays import Floats, Ints
from dffm_cli.problem.box import Point
from dffm_cli.trials.knowledge import INFEASIBLE, Knowledge

T = TypeVar("T")
WAIT = None
Steps = Generator[Point | None, None, T]
Escape = Generator[Point | float | None, None, None]  # a float ends a turn, and says how promising it looked

# A pending point is given up on once this many values for each worker have overtaken it. A call that takes ten times
# as long as the others is not, and a trial that is never told holds nothing up for ever.
_PATIENCE = 12
_MOST_LISTED = 100_000  # coordinates: up to this, a model takes less time on every feasible point than a search does
_SHORT = 0.02  # of an axis: a step that is short beside any feature that a search of some hundred points could find


class Haste(IntEnum):
    """Which descents should go on as if their pending points had failed, for a worker is free."""

    NONE = 0
    LEADER = 1  # the one that holds the best value
    ALL = 2


@dataclass
class Strand:
    """One line of search. Several are under way when workers would otherwise wait."""

    spent: int = 0
    gains: int = 0  # of its points, those that were the best so far
    own_points: Recent | None = None  # set while it ignores what others have found


class _Pending(NamedTuple):
    x: Ints
    strand: Strand | None  # None if someone else asked for it
    own_points: Recent | None
    since: int  # how many values there were then


class LatticeView:
    def __init__(self, f: Knowledge, start: Point, seed: int) -> None:
        self.f, self.region = f, f.region()
        self.coordinates = Coordinates(f.axes, self.region.domains if self.region else None)
        self.upper = self.coordinates.upper
        self.n = len(self.upper)
        self.rng = np.random.default_rng(seed)
        self._unseen = Unseen(f, seed)
        self.crease_rng = np.random.default_rng([seed, 2])  # so that looking for a crease in vain changes no path
        self._mixer = self.crease_rng.integers(2**62, size=self.n)  # for a hash of a point
        self.mostly_bits = bool(np.median(self.upper) < 2)  # which have no scale at which to see a trend or a crease
        self.strand, self.haste = Strand(), Haste.NONE  # set by the plan, before it resumes a part
        self.workers = 1  # the most points that have been under way at once
        self.news = False  # whether a point from elsewhere has become the best
        self.expected: tuple[Ints, float] | None = None  # the latest point with a forecast, and that
        self._short = np.maximum(_SHORT * self.upper, 1)
        self._short[self.coordinates.choices] = np.inf
        self._shared = Recent(self.n)
        self._values: dict[bytes, float] = {}
        self._pending: dict[Point, _Pending] = {}
        self._pending_keys: set[bytes] = set()
        self.best: Ints = self.coordinates.of([(f.awaited() or [start])[0]])[0]
        self.best_value = math.inf
        few = self.region and self.region.size is not None and self.region.size * self.n <= _MOST_LISTED
        self.every_feasible = self.coordinates.of(self.region.every_point) if few and self.region else None
        self.scattered = bool(self.region and 2 * len(self.region.scattered) > self.n)  # so slopes mean little
        self._neighbours: tuple[bytes, Ints] | None = None
        self._take_over_history()
        if self.region and self.best_value >= INFEASIBLE and self.violation(self.best):
            self.best = self._feasible_near(self.best)

    def _feasible_near(self, x: Ints) -> Ints:
        """A descent from an infeasible point that cannot be mended would spend long on getting nowhere."""
        assert self.region
        start = self.coordinates.positions(x[None])
        mended = self.coordinates.of(self.region.mended(start, start[0], self.rng))[0]
        return self.unseen_point() if self.violation(mended) and not self.f.all_asked else mended

    def _take_over_history(self) -> None:
        """Models get the known points nearest to the best, as many as they hold."""
        known = {point: value for point, value in self.f.known() if self.coordinates.covers(point)}
        xs, values = self.coordinates.of(list(known)), list(known.values())
        self.inherited = xs, values  # the points that were known at the beginning, and their values
        self._values = {x.tobytes(): value for x, value in zip(xs, values, strict=True)}
        if values and min(values) < math.inf:
            self.best = xs[values.index(min(values))]
            distances = (((xs - self.best) / self.upper) ** 2).sum(1)
            for k in np.argsort(distances, kind="stable")[: self._shared.size][::-1]:
                self._hold(xs[k].tobytes(), xs[k], None)
        for point in self.f.awaited():
            self._await(point, self.coordinates.of([point])[0], None)

    @property
    def recent(self) -> Recent:
        """The points that the present strand's models are fitted to."""
        return self.strand.own_points or self._shared

    def offer(self, x: Ints) -> Steps[None]:
        """Have a point evaluated if it is new, and do not wait for its value."""
        x = self.coordinates.snapped(x)
        key = x.tobytes()
        if key not in self._values and key not in self._pending_keys:
            point = self.coordinates.point(x)
            if self.f.needs_call(point):
                self._await(point, x, self.strand)
                self.strand.spent += 1
                yield point
            elif point in self.f.awaited():
                self._await(point, x, None)
            else:
                self._values[key] = self.f.value(point)
        if key in self._values and key not in self.recent.held:
            self._hold(key, x, self.strand.own_points)

    def values(self, points: Iterable[Ints]) -> Steps[list[float]]:
        points = list(points)
        for x in points:
            yield from self.offer(x)
        found = []
        for x in points:
            while (value := self.known(x)) is None:
                yield WAIT
            found.append(value)
        return found

    def value(self, x: Ints) -> Steps[float]:
        return (yield from self.values([x]))[0]

    def known(self, x: Ints) -> float | None:
        return self._values.get(self.coordinates.snapped(x).tobytes())

    def seen(self, x: Ints) -> bool:
        key = self.coordinates.snapped(x).tobytes()
        return key in self._values or key in self._pending_keys

    def observe(self, point: Point) -> None:
        """Take in a value that has arrived, whoever asked for it."""
        if not self.coordinates.covers(point):
            return
        asked = self._pending.pop(point, None) or _Pending(self.coordinates.of([point])[0], None, None, 0)
        key, best = asked.x.tobytes(), self.best_value
        self._pending_keys.discard(key)
        self._values[key] = self.f.value(point)
        self._hold(key, asked.x, asked.own_points)
        if self.best_value < best and asked.strand:
            asked.strand.gains += 1
        self.news |= self.best_value < best and not asked.strand
        while self._pending:
            point, oldest = next(iter(self._pending.items()))
            if len(self._values) - oldest.since < _PATIENCE * self.workers:
                break
            del self._pending[point]
            self._pending_keys.discard(oldest.x.tobytes())
            self._values[oldest.x.tobytes()] = math.inf

    def _await(self, point: Point, x: Ints, strand: Strand | None) -> None:
        self._pending[point] = _Pending(x.copy(), strand, strand.own_points if strand else None, len(self._values))
        self._pending_keys.add(x.tobytes())
        self.workers = max(self.workers, len(self._pending))

    def _hold(self, key: bytes, x: Ints, own_points: Recent | None) -> None:
        value = self._values[key]
        if value < self.best_value:
            self.best, self.best_value = x.copy(), value
        reading = self.f.reading(self.coordinates.point(x)) if self.constrained else None
        outputs = [reading.value, *reading.constraints] if reading else [value]
        (own_points or self._shared).add(key, x, outputs)

    @property
    def spent(self) -> int:
        return self.strand.spent

    @property
    def constrained(self) -> bool:
        return self.f.ceiling == INFEASIBLE

    def violation(self, x: Ints) -> float:
        return self.f.violation(self.coordinates.point(x)) if self.f.has_checks else 0.0

    def expect(self, x: Ints, origin: Ints, value: float) -> None:
        """Note a model's forecast if the step is short, as only then must it hold on any smooth objective."""
        if (np.abs(x - origin) <= self._short).all():
            self.expected = x, value

    def distinct(self, points: Ints) -> Ints:
        """The place of one of each. They are told apart by a hash, which is far faster than by rows."""
        return np.asarray(np.unique(points @ self._mixer, return_index=True)[1])

    def feasible_moves(self, x: Ints) -> Ints:
        """The steps to x's neighbours, if there are constraints that can be checked."""
        assert self.region
        if not self._neighbours or self._neighbours[0] != x.tobytes():
            near = self.region.neighbours(self.coordinates.positions(x[None])[0], self.rng)
            self._neighbours = x.tobytes(), self.coordinates.of(near) - x
        return self._neighbours[1]

    def inside(self, points: Ints) -> NDArray[np.bool_]:
        return np.asarray(((points >= 0) & (points <= self.upper)).all(1))

    def clip(self, points: Ints) -> Ints:
        return self.coordinates.snapped(np.minimum(np.maximum(points, 0), self.upper))

    def offset(self, x: Ints, steps: Floats) -> Ints:
        """The points of the box nearest to x + steps."""
        return self.clip(x + np.rint(np.minimum(np.maximum(steps, -self.upper), self.upper)).astype(np.int64))

    def unseen_point(self) -> Ints:
        return np.asarray(self.coordinates.of([self._unseen.point()])[0])
