"""List the points that pass the checks, one variable at a time.

The frontier is the list of partial points that may still be completed. Each is tried with each value of the next
variable, against every check whose variables all have values by then. Two kinds of check can speak sooner: values that
must differ, and a sum of terms that even the best values of its other variables cannot bring within its limit.

With a `width`, the frontier is thinned at random. That gives a sample, and Knuth's estimate of each frontier's size.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dffm_cli.feasible.checks import Check
from dffm_cli.feasible.grid import Domain, Grid
from dffm_cli.numerics.arrays import NEGLIGIBLE, Ints

_BLOCK = 2**15  # pairs of a partial point and a value that are checked at once. They stay in the processor's cache.
_MOST_FRONTIER = 2 * 10**7  # positions in it, at 8 bytes each
_LONGEST_NARROWED = 2**17  # an axis with more positions left is not kept as a list of them
_NARROWING_ROUNDS = 3
# The pairs that a sample tries for one variable; more if a check ends there, as few values may then pass.
_SAMPLED, _SAMPLED_AT_AN_END = 2**14, 2**20
_CALL = 3000  # operations that take as long as one call of NumPy

Test = Callable[[list[Any]], Any]  # of values by slot: true where a point may be feasible


class Extremes(NamedTuple):
    """The values, by slot, at which an additive gap is least and greatest."""

    lowest: list[float]
    highest: list[float]
    doubt: float  # by how much they may miss, as a huge term hides the small ones in rounding


class TooMuchWork(Exception):
    pass


@dataclass
class Effort:
    """A budget in operations, each about a nanosecond. It reads no clock, so a search can be replayed."""

    left: float
    pause: Callable[[], None]  # raises at Ctrl-C, or when the time is up

    def spend(self, operations: float) -> None:
        self.pause()
        self.left -= operations
        if self.left < 0:
            raise TooMuchWork


class Listing(NamedTuple):
    rows: Ints  # (·, n), with 0 on the axes that no check has
    complete: bool
    size: float  # of the whole list, or an estimate
    work: float  # for the whole list, likewise


class Lister:
    def __init__(self, grid: Grid, checks: Sequence[Check], domains: Sequence[Domain]) -> None:
        self._grid, self._checks, self.domains = grid, checks, list(domains)
        self._of_axis: dict[int, list[Check]] = {}
        for check in checks:
            for k in check.axes:
                self._of_axis.setdefault(k, []).append(check)
        self.axes = sorted(self._of_axis)
        self._extremes: dict[Check, Extremes | None] = {}

    def narrow(self, effort: Effort) -> None:
        """Drop the values that fail whatever the other variables are. A domain may be left empty."""
        nothing = np.zeros((1, 0), np.int64)
        for turn in range(_NARROWING_ROUNDS):
            before = [domain.count for domain in self.domains]
            for k in self.axes:
                self._keep_spelt_out(k)
                count, own = self.domains[k].count, any(check.axes == (k,) for check in self._of_axis[k])
                tests, cost = self._tests(k, [], effort)
                if tests and (count <= _LONGEST_NARROWED or (own and not turn and count * cost < effort.left / 2)):
                    kept = np.concatenate(
                        [last for _, last in self._passing(nothing, [], k, None, tests, cost, effort)]
                    )
                    if len(kept) < min(count, _LONGEST_NARROWED):
                        self.domains[k] = Domain.of(kept)
                    if not len(kept):
                        return
            self._extremes = {}
            if before == [domain.count for domain in self.domains]:
                return

    def _keep_spelt_out(self, k: int) -> None:
        """A rule such as `x1 in (1000, 50000)` names its values, so even a vast axis needs no scan."""
        axis = self._grid.box.axes[k]
        for check in self._of_axis[k]:
            if check.members and self.domains[k].positions is None and axis.kind == "ordered":
                self.domains[k] = Domain.of(np.unique([axis.nearest(member) for member in check.members]))

    def listing(self, effort: Effort, width: int | None = None) -> Listing:
        rng, order = np.random.default_rng(0), self._order()
        possible = all(check.broken([0.0] * self._grid.n) == 0 for check in self._checks if not check.axes)
        frontier, complete = np.zeros((int(possible), 0), np.int64), True
        weight, work = 1.0, 0.0  # how many partial points each one stands for
        for depth, k in enumerate(order):
            if not len(frontier) or not (count := self.domains[k].count):
                return Listing(np.zeros((0, self._grid.n), np.int64), complete, 0.0, work)
            tests, cost = self._tests(k, order[:depth], effort)
            work += weight * len(frontier) * count * cost
            ends = any(set(check.axes) <= {k, *order[:depth]} for check in self._of_axis[k])
            tried, ranks = (_SAMPLED_AT_AN_END if ends else _SAMPLED) // len(frontier), None
            if width and count > tried:
                ranks, complete = _spread(count, tried, rng), False
                weight *= count / len(ranks)
            elif len(frontier) * count * cost > effort.left:
                raise TooMuchWork
            pairs, kept = [], 0
            for pair in self._passing(frontier, order[:depth], k, ranks, tests, cost, effort):
                pairs.append(pair)
                if (kept := kept + len(pair[0])) * (depth + 1) > _MOST_FRONTIER and not width:
                    raise TooMuchWork
            parents, positions = map(np.concatenate, zip(*pairs, strict=True))
            if width and kept > width:
                chosen = rng.choice(kept, width, replace=False)
                parents, positions, complete, weight = parents[chosen], positions[chosen], False, weight * kept / width
            frontier = np.column_stack([frontier[parents], positions])
        rows = np.zeros((len(frontier), self._grid.n), np.int64)
        rows[:, order] = frontier
        return Listing(rows, complete, weight * len(rows), work)

    def _order(self) -> list[int]:
        """Always the variables of the check that takes the fewest combinations to finish, the shortest axis first."""
        order: dict[int, None] = {}
        sizes = [math.log(max(domain.count, 1)) for domain in self.domains]
        left = {check: sum(sizes[k] for k in check.axes) for check in self._checks}
        while left:
            del left[check := min(left, key=left.__getitem__)]
            for k in sorted(set(check.axes) - set(order), key=lambda k: (sizes[k], k)):
                order[k] = None
                left |= {other: left[other] - sizes[k] for other in self._of_axis[k] if other in left}
        return list(order)

    def _passing(
        self,
        frontier: Ints,
        earlier: Sequence[int],
        k: int,
        ranks: Ints | None,
        tests: Sequence[Test],
        cost: float,
        effort: Effort,
    ) -> Iterator[tuple[Ints, Ints]]:
        """In blocks: the rows of the frontier, and the positions on axis k, of the pairs that pass."""
        grid, domain, slots = self._grid, self.domains[k], self._grid.box.slots
        count = domain.count if ranks is None else len(ranks)
        needed = {other for check in self._of_axis[k] for other in check.axes}
        values: Any = [0.0] * grid.n
        for first in range(0, count, _BLOCK):
            block = np.arange(first, min(first + _BLOCK, count)) if ranks is None else ranks[first : first + _BLOCK]
            positions = domain.at(block)
            values[slots[k]] = grid.values_on(k, positions)[None]
            for top in range(0, len(frontier), height := _BLOCK // len(positions)):
                rows = frontier[top : top + height]
                effort.spend(max(len(rows) * len(positions), _CALL) * cost)
                for column, other in enumerate(earlier):
                    if other in needed:
                        values[slots[other]] = grid.values_on(other, rows[:, column])[:, None]
                passed = np.ones((len(rows), len(positions)), bool)
                for test in tests:
                    passed &= test(values)
                parents, places = np.divmod(np.flatnonzero(passed), len(positions))
                yield top + parents, positions[places]

    def _tests(self, k: int, earlier: Sequence[int], effort: Effort) -> tuple[list[Test], float]:
        """What can be said once axis k has a value too, and the operations that it takes for each point."""
        tests, cost, known, slots = [], 1.0, {k, *earlier}, self._grid.box.slots
        for check in self._of_axis[k]:
            if check.all_different:
                others = [slots[other] for other in check.axes if other in known and other != k]
                tests += [_differs(slots[k], other) for other in others]
                cost += len(others)
            elif known.issuperset(check.axes):
                tests.append(_holds(check))
                cost += check.broken.formula.work
            elif check.additive and (extremes := self._extremes_of(check, effort)):
                tests.append(_may_hold(check, [slots[other] for other in check.axes if other not in known], extremes))
                cost += check.broken.formula.work * (2 if check.sign == "==" else 1)
        return tests, cost

    def _extremes_of(self, check: Check, effort: Effort) -> Extremes | None:
        if check not in self._extremes:
            self._extremes[check] = self._measured_extremes(check, effort)
        return self._extremes[check]

    def _measured_extremes(self, check: Check, effort: Effort) -> Extremes | None:
        assert check.gap
        grid, lowest, highest = self._grid, [0.0] * self._grid.n, [0.0] * self._grid.n
        size = abs(check.offset)
        middle = [float(grid.values_on(k, d.at(np.array([d.count // 2])))[0]) for k, d in enumerate(self.domains)]
        for k in check.axes:
            count = self.domains[k].count
            if check.slopes is None and count > _LONGEST_NARROWED:
                return None
            values = grid.values_on(
                k, self.domains[k].at(np.arange(count) if check.slopes is None else np.array([0, count]))
            )
            if check.slopes is None:
                effort.spend(max(count, _CALL) * check.gap.formula.work)
                gaps = np.broadcast_to(check.gap(grid.by_slot([*middle[:k], values, *middle[k + 1 :]])), count)
            else:
                gaps = check.slopes[k] * values
            if np.isnan(gaps).all() or np.isinf(gaps).any():
                return None
            slot = grid.box.slots[k]
            lowest[slot], highest[slot] = values[np.nanargmin(gaps)], values[np.nanargmax(gaps)]
            size += float(np.nanmax(np.abs(gaps)))
        return Extremes(lowest, highest, NEGLIGIBLE * size)


def _differs(slot: int, other: int) -> Test:
    return lambda values: values[slot] != values[other]


def _holds(check: Check) -> Test:
    return lambda values: check.broken(values) <= 0


def _may_hold(check: Check, open_slots: Sequence[int], extremes: Extremes) -> Test:
    def beyond(values: list[Any], best: Sequence[float], side: int) -> Any:
        """Whether it is broken on this side even with the best values in the open slots."""
        assert check.gap
        values = values.copy()
        for slot in open_slots:
            values[slot] = best[slot]
        clearly = side * check.gap(values) > extremes.doubt
        return clearly & (check.broken(values) > 0) if clearly.any() else clearly

    if check.sign == "==":
        return lambda values: ~(beyond(values, extremes.lowest, 1) | beyond(values, extremes.highest, -1))
    return lambda values: ~beyond(values, extremes.lowest, 1)


def _spread(count: int, wanted: int, rng: np.random.Generator) -> Ints:
    """Mostly even ranks. A few crowd towards the ends, where sparse rules such as divisibility hold most often."""
    near_an_end = (count ** rng.random(wanted // 16 + 1)).astype(np.int64) - 1
    anywhere = rng.integers(count, size=max(wanted - 2 * len(near_an_end), 1))
    return np.unique(np.concatenate([[0, count - 1], near_an_end, count - 1 - near_an_end, anywhere]))
