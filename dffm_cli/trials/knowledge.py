"""What a run knows of the box: the values that it has or awaits, the counts, the best point, and when it must stop."""

import math
import operator
import random
import time
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from dffm_cli.problem.box import Point
from dffm_cli.problem.objective import Reading
from dffm_cli.problem.problem import Problem
from dffm_cli.system.memory import memory_left
from dffm_cli.system.signals import RECEIVED
from dffm_cli.trials.stopping import Reason, RunRecord, Stop, StoppingRules, solved_value
from dffm_cli.trials.trial import NOT_A_NUMBER

if TYPE_CHECKING:
    from dffm_cli.feasible.region import Region
    from dffm_cli.feasible.survey import Survey

# An infeasible point has a value from here up, rising with its violation. A failed point has infinity.
INFEASIBLE = 1e200
MEMORY_CHECK_EVERY = 2**15
_MOST_IDLE = 200_000  # requests in a row that needed no call of the objective


def infeasible_value(violation: float) -> float:
    return INFEASIBLE * (1.0 + (violation if violation < 1e100 else 1e100))


class Knowledge:
    """It never calls the objective, so it is all that a method which proposes points may use."""

    def __init__(self, problem: Problem, rules: StoppingRules) -> None:
        self._box, self._problem = problem.box, problem
        self.upper = self._box.upper
        self.n = self._box.n
        self.axes = self._box.axes  # each has a `kind`: "ordered", "real" or "choice"
        self.has_checks = bool(problem.constraints)  # whether `violation` can be above 0
        self.ceiling = INFEASIBLE if self.has_checks else math.inf  # usable values are below it
        self.endless = False  # set for an algorithm that must be stopped when nothing new is left
        self.noisy = False  # set for a proposer that may ask for a point again
        self.survey: Survey | None = None  # of the constraints, once a method has asked for the `region`
        self.e_f = self.e_g = 0
        self.ruled_out = 0  # points that broke a constraint, and so were not evaluated

        self._sign = problem.sign
        self._patience = rules.first_failures if problem.objective.costly else math.inf
        self._deadline = None if rules.time_limit is None else time.monotonic() + rules.time_limit
        self._stop_value, self._solved_value = rules.stop_value(problem), solved_value(problem)
        self._key, self._point = self._box.key, self._box.point
        self._cache: dict[int, float] = {}
        self._reserved: dict[int, Point] = {}
        self._readings: dict[int, Reading] = {}
        self._repeats: dict[int, list[Reading]] = {}  # with noise, a point's calls after its first
        self._best, self._best_key = math.inf, -1
        self._history: list[tuple[int, int, float]] = []
        self._e_target: int | None = None
        self._failed = self._infeasible = self._idle = self._scanned = self._listed = 0
        self._first_failure = ""
        self._pending: Stop | None = None

    def seen(self, point: Sequence[int]) -> bool:
        """Whether it has been asked for."""
        return (key := self._key(self._checked(point))) in self._cache or key in self._reserved

    @property
    def all_asked(self) -> bool:
        """For every point of the box or, if the feasible ones are listed, for all of those."""
        if len(self._cache) + len(self._reserved) == self._box.size:
            return True
        if not self.survey or not (region := self.survey.region):
            return bool(self.survey)
        if region.size is None or len(self._cache) + len(self._reserved) < region.size:
            return False
        return self._first_unseen(region) is None

    def _first_unseen(self, region: "Region") -> Point | None:
        while self._listed < (region.size or 0):
            if not self.seen(point := region.nth(self._listed)):
                return point
            self._listed += 1
        return None

    @property
    def exhausted(self) -> bool:
        """Whether no further call could tell anything."""
        return self.all_asked and not (self.noisy and (self._reserved or self.e_f))

    def unseen_point(self, rng: random.Random) -> Point:
        """A random point that has not been asked for."""
        if self.all_asked:
            raise Stop(Reason.EXHAUSTED)
        for _ in range(20):
            if not self.seen(point := self._box.random_point(rng)):
                return point
        while self.seen(point := self._box.nth(self._scanned)):
            self._scanned += 1
        return point

    def violation(self, point: Sequence[int]) -> float:
        """By how much a point breaks the constraints that can be checked without the objective. It is free."""
        return self._problem.violation(self._box.values(self._checked(point)))

    def violations(self, point: Sequence[int]) -> list[float]:
        """The same for each of those constraints. NaN stands for one that cannot be computed there."""
        values = self._box.values(self._checked(point))
        return [constraint(values) for constraint in self._problem.constraints]

    def reading(self, point: Sequence[int]) -> Reading | None:
        """The value to minimise and the constraint values at a seen point, if the objective returned any."""
        return self._readings.get(self._key(self._checked(point)))

    def region(self) -> "Region | None":
        """What is known of the feasible points; None if there are no constraints. Raises Stop if none is known."""
        if not self.has_checks:
            return None
        from dffm_cli.feasible.survey import survey_of

        self.survey = self.survey or survey_of(self._problem, self._pause)
        if not (region := self.survey.region):
            raise Stop(Reason.EXHAUSTED)
        if not len(region.samples) and not self.usable_points():
            raise Stop(Reason.STALLED)
        return region

    def _pause(self) -> None:
        """Let a signal or the time limit end work that calls no objective."""
        if RECEIVED:
            raise KeyboardInterrupt
        if self._deadline is not None and time.monotonic() >= self._deadline:
            raise Stop(Reason.TIME)

    def usable_points(self) -> list[Point]:
        """Those that are known or awaited, and that no constraint rules out."""
        return [point for point, _ in self.known() if self.calls_at(point)] + self.awaited()

    def next_listed_point(self) -> Point:
        """An unseen one, if the region is listed."""
        assert self.survey and self.survey.region
        if not (point := self._first_unseen(self.survey.region)):
            raise Stop(Reason.EXHAUSTED)
        return point

    def needs_call(self, point: Point) -> bool:
        """Whether only the objective can settle a point of the box, as it is new and not ruled out."""
        needed = (key := self._key(point)) not in self._reserved and not self._settled(key, point)
        self._rest(1)
        return needed

    def reserve(self, point: Point) -> None:
        """Note that a point's value is on its way."""
        self._idle = 0
        if not self._settled(key := self._key(point), point):
            self._reserved[key] = point

    def record(self, point: Point, reading: Reading) -> None:
        """Take a point's value, unless it has one. It may be from a search under other constraints."""
        self._reserved.pop(key := self._key(point), None)
        if not self._settled(key, point):
            self._record(key, reading)
        elif self.noisy and self.calls_at(point):
            self._repeats.setdefault(key, []).append(reading._replace(value=self._sign * reading.value))

    def calls_at(self, point: Point) -> list[Reading]:
        """What each call at a settled point gave, with the value to minimise. There is none if it was ruled out."""
        value = self._cache[key := self._key(point)]
        if key not in self._readings and self.ceiling <= value < math.inf:
            return []
        return [self._readings.get(key) or Reading(value), *self._repeats.get(key, ())]

    def point_to_repeat(self, rng: random.Random) -> Point:
        """Any that is not ruled out, for when all have been asked for and there is no model to choose by."""
        if self.exhausted:
            raise Stop(Reason.EXHAUSTED)
        return rng.choice(self.usable_points())

    def _settled(self, key: int, point: Point) -> bool:
        return key in self._cache or (self.has_checks and self._refuse(key, self._box.values(point)))

    def value(self, point: Point) -> float:
        """At a point that has one."""
        return self._cache[self._key(point)]

    def known(self) -> Iterator[tuple[Point, float]]:
        """Each point that has a value, in the order in which they came."""
        return ((self._point(key), value) for key, value in self._cache.items())

    def awaited(self) -> list[Point]:
        return list(self._reserved.values())

    @property
    def best_point(self) -> Point | None:
        """Feasible if any was, else the least infeasible."""
        return self._point(self._best_key) if self._best_key >= 0 else None

    def run_record(self, start: Point, stop: Stop, with_path: bool = False) -> RunRecord:
        return RunRecord(
            point=self.best_point or start,
            f=self._sign * self._history[-1][2] + 0.0 if self._history else None,
            e_f=self.e_f,
            e_g=self.e_g,
            e_target=self._e_target,
            stop=stop.reason,
            failed=self._failed,
            infeasible=self._infeasible + self.ruled_out,
            history=[(e_f, self._sign * value + 0.0) for e_f, _, value in self._history],
            path=[self._point(key) for _, key, _ in self._history] if with_path else [],
            detail=stop.detail or self._first_failure,
        )

    def _checked(self, given: Sequence[int]) -> Point:
        point = tuple(map(int, given))
        if len(point) != self.n or min(point) < 0 or any(map(operator.gt, point, self.upper)) or point != tuple(given):
            raise ValueError(f"{tuple(given)} is no point of the box: each entry must be whole, from 0 to {self.upper}")
        return point

    def _refuse(self, key: int, values: list[float]) -> bool:
        """Settle a point without the objective, if it breaks a constraint."""
        if not self.has_checks or (violation := self._problem.violation(values)) <= 0:
            return False
        self.ruled_out += 1
        self._store(key, infeasible_value(violation))
        return True

    def _rest(self, requests: int) -> None:
        self._idle += requests
        if self._pending:
            raise self._pending
        if RECEIVED:
            raise KeyboardInterrupt
        if self.endless and self.exhausted:
            raise Stop(Reason.EXHAUSTED)
        if self.endless and self._idle > _MOST_IDLE:
            raise Stop(Reason.STALLED)
        if self._deadline is not None and self._cache and time.monotonic() >= self._deadline:
            raise Stop(Reason.TIME)

    def _record(self, key: int, result: float | Reading) -> None:
        self.e_f += 1
        self._idle = 0
        reading = result if isinstance(result, Reading) else None
        value = self._sign * (result.value if isinstance(result, Reading) else result)
        if reading and reading.constraints:
            self.ceiling = INFEASIBLE
            value = value if all(limit < math.inf for limit in reading.constraints) else math.nan
        if not -math.inf < value < self.ceiling:
            value = math.inf
            self._fail(key, reading.error if reading else "")
        elif reading and reading.constraints:
            self._readings[key] = Reading(value, reading.constraints)
            if (violation := math.fsum(min(limit, 1e100) for limit in reading.constraints if limit > 0)) > 0:
                self._infeasible += 1
                value = infeasible_value(violation)
        self._store(key, value)

    def _fail(self, key: int, error: str) -> None:
        self._failed += 1
        if not self._first_failure:
            where = self._box.shown(self._point(key))
            self._first_failure = f"at x = {where}: {error or NOT_A_NUMBER}"
        if self._failed == self.e_f >= self._patience:
            self._pending = Stop(Reason.FAILING)

    def _store(self, key: int, value: float) -> None:
        self._cache[key] = value
        # A dict that grows needs room for its next table beside the last.
        if not len(self._cache) % MEMORY_CHECK_EVERY and memory_left() < 150 * len(self._cache):
            self._pending = Stop(Reason.MEMORY)
        if value >= self._best:
            return
        self._best, self._best_key = value, key
        if value >= self.ceiling:
            return
        self._history.append((self.e_f, key, value))
        if self._e_target is None and value <= self._solved_value:
            self._e_target = self.e_f
        if value <= self._stop_value:
            self._pending = Stop(Reason.TARGET)
