"""Calls of the objective: in line for one worker, in threads for several, or by an executor."""

from __future__ import annotations

import itertools
import math
import pickle
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

from dffm_cli import limits
from dffm_cli.problem.objective import Objective, ObjectiveError, Occasion, Reading
from dffm_cli.system import signals

if TYPE_CHECKING:
    from concurrent.futures import Future

    from dffm_cli.problem.call_folders import CallFolders
    from dffm_cli.workers.pool import Pool

_RECOUNT_SECONDS = 0.5  # workers may join a cluster or leave it at any time


class Call(NamedTuple):
    """A call that has ended."""

    trial: int
    worker: int
    seconds: float = 0.0
    result: float | Reading | None = None
    error: BaseException | None = None


class OutOfTime(Exception):
    """The deadline came while a cluster had no worker."""


class _Caller:
    """The objective as an executor gets it. It is pickled only if it must travel, and then once, lambdas included."""

    def __init__(self, objective: Objective) -> None:
        self._objective = objective

    def __call__(self, occasion: Occasion, values: Sequence[float]) -> tuple[float, float | Reading]:
        began = time.perf_counter()
        result = self._objective.call_on(occasion, values)
        return time.perf_counter() - began, result

    def cancel(self) -> None:
        self._objective.cancel()

    @cached_property
    def pickled(self) -> bytes:
        from dffm_cli.problem.python.processes import pickled

        return pickled(self._objective)

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrived, (self.pickled,)


@lru_cache(maxsize=4)
def _arrived(pickled: bytes) -> _Caller:
    return _Caller(pickle.loads(pickled))


class Workers:
    """Use it where signals are deferred. With no `count`, there are as many as the executor has at the time."""

    def __init__(
        self, objective: Objective, count: int | None, executor: Any = None, deadline: float = math.inf
    ) -> None:
        self.count, self._elastic = count or 1, count is None
        self.has_executor = executor is not None
        self.folders: CallFolders | None = None
        self._caller, self._deadline = _Caller(objective), deadline
        self._busy: set[int] = set()
        self._in_line: deque[tuple[Occasion, Sequence[float]]] = deque()
        self._pool: Pool | None = None
        self._size, self._counted = self.count, -math.inf
        if self.has_executor or self.count > 1:
            from dffm_cli.workers.pool import pool_of, threads

            self._pool = pool_of(executor, count) if self.has_executor else threads(self.count)

    def await_first(self) -> None:
        if self._pool and self._pool.fatal_work:
            self._caller.pickled  # noqa: B018  (Dask would bury the reason why it cannot travel)
        while self._recount() == 0:
            signals.wait_for(time.sleep, _RECOUNT_SECONDS)

    def _recount(self) -> int:
        if self._pool and self.has_executor and time.monotonic() >= self._counted + _RECOUNT_SECONDS:
            self._size, self._counted = self._pool.size(), time.monotonic()
            self.count = min(max(self._size, 1), limits.WORKERS) if self._elastic else self.count
            if not self._size and time.monotonic() >= self._deadline:
                raise OutOfTime
        return self._size

    @property
    def free(self) -> int:
        """A call that a small cluster could only queue might begin after the deadline, and on stale knowledge."""
        return max(min(self.count, max(self._size, 1)) - len(self._busy), 0)

    @property
    def busy(self) -> int:
        return len(self._busy)

    def start(self, trial: int, values: Sequence[float]) -> None:
        worker = next(number for number in itertools.count() if number not in self._busy)
        occasion = Occasion(trial, worker, self.folders)
        if self._pool:
            self._pool.submit(occasion, self._caller, occasion, values)
        else:
            self._in_line.append((occasion, values))
        self._busy.add(worker)

    def ended(self) -> Iterator[Call]:
        """Wait for a call to end, and give each that has. If the workers grow in number first, there is none."""
        if not self._pool:
            occasion, values = self._in_line.popleft()
            try:
                call = Call(occasion.trial, 0, *self._caller(occasion, values))
            finally:
                self._busy.remove(occasion.worker)
            yield call
            return
        count, free = self.count, self.free
        while not (finished := self._pool.next_finished(_RECOUNT_SECONDS)):
            self._recount()
            if self.count > count or self.free > free:
                return
        while finished:
            yield self._call_of(*finished)
            finished = self._pool.next_finished() if self._pool.any_finished else None
        self._recount()

    def _call_of(self, occasion: Occasion, future: Future[Any]) -> Call:
        from concurrent.futures import CancelledError

        assert self._pool
        trial, worker = occasion.trial, occasion.worker
        self._busy.remove(worker)
        if not (error := CancelledError() if future.cancelled() else future.exception()):
            return Call(trial, worker, *future.result())
        if isinstance(error, self._pool.fatal_work):
            return Call(trial, worker, result=Reading(math.nan, error="each worker that was given it died"))
        if isinstance(error, self._pool.lost):
            error = ObjectiveError(
                f"the workers were lost ({type(error).__name__}: {error}): they were stopped, or lack dffm. If the "
                "objective can kill its process, give each call one of its own with processes=True."
            )
        return Call(trial, worker, error=error)

    def on_every_machine(self, chore: Callable[[], object]) -> None:
        chore()
        if self._pool:
            self._pool.on_other_machines(chore)

    def cancel(self) -> None:
        self.on_every_machine(self._caller.cancel)

    def close(self) -> None:
        if self._pool:
            self._pool.close()
