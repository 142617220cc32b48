"""Calls of the objective: in line for one worker, and else in threads or processes."""

from __future__ import annotations

import heapq
import time
from collections import deque
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from dffm_cli.problem.objective import Objective, Reading

if TYPE_CHECKING:
    from dffm_cli.workers.pool import Pool


class Call(NamedTuple):
    """A call that has ended."""

    tag: Any
    worker: int
    seconds: float = 0.0
    result: float | Reading | None = None
    error: BaseException | None = None
    lost: bool = False  # whether the error is that a worker's process died


def _timed(objective: Objective, values: Sequence[float]) -> tuple[float, float | Reading]:
    began = time.perf_counter()
    result = objective(values)
    return time.perf_counter() - began, result


class Workers:
    """Use it where signals are deferred."""

    def __init__(self, objective: Objective, count: int, in_processes: bool) -> None:
        self.count, self._objective = count, objective
        self._free = list(range(count))
        self._in_line: deque[tuple[Any, Sequence[float]]] = deque()
        self._pool: Pool | None = None
        if count > 1:
            from dffm_cli.workers.pool import processes, threads

            self._pool = processes(count) if in_processes else threads(count)

    @property
    def free(self) -> int:
        return len(self._free)

    @property
    def busy(self) -> bool:
        return len(self._free) < self.count

    def start(self, tag: Any, values: Sequence[float]) -> None:
        if self._pool:
            self._pool.submit((tag, self._free[0]), _timed, self._objective, values)
        else:
            self._in_line.append((tag, values))
        heapq.heappop(self._free)

    def ended(self) -> Iterator[Call]:
        """Wait for a call to end, and give each that has."""
        yield self._next_ended()
        while self._pool and self._pool.any_finished:
            yield self._next_ended()

    def _next_ended(self) -> Call:
        if not self._pool:
            tag, values = self._in_line.popleft()
            self._free.append(0)
            return Call(tag, 0, *_timed(self._objective, values))
        (tag, worker), future = self._pool.next_finished()
        heapq.heappush(self._free, worker)
        if error := future.exception():
            return Call(tag, worker, error=error, lost=isinstance(error, self._pool.lost))
        return Call(tag, worker, *future.result())

    def close(self) -> None:
        self._objective.cancel()
        if self._pool:
            self._pool.close()
