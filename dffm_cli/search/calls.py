"""Calls of the objective: through the log, and several at a time."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from dffm_cli.problem.objective import Objective, ObjectiveError, Reading
from dffm_cli.problem.program import Program
from dffm_cli.problem.text import plain_number

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

    from dffm_cli.search.log import EvaluationLog

FIRST_FAILURES = 8  # a program whose first calls all fail is set up wrongly


def _as_they_finish(futures: Iterable[Future[Any]]) -> Iterator[Future[Any]]:
    """The wait is in short spells: a signal that another thread receives does not wake this one."""
    from concurrent.futures import FIRST_COMPLETED, wait

    pending = set(futures)
    while pending:
        finished, pending = wait(pending, 0.1, FIRST_COMPLETED)
        yield from finished


class Calls:
    def __init__(
        self,
        objective: Objective,
        log: EvaluationLog | None = None,
        workers: int = 1,
        processes: bool = False,
        first_failures: int = FIRST_FAILURES,
    ) -> None:
        self.objective, self.log, self.workers, self.processes = objective, log, workers, processes
        self.patience = first_failures if isinstance(objective, Program) else math.inf
        self.one = self._logged if log else objective
        self.reused = 0
        self._pool: Executor | None = None

    def _recall(self, values: Sequence[float]) -> Reading | None:
        known = self.log.get(values) if self.log else None
        self.reused += known is not None
        return known

    def _logged(self, values: Sequence[float]) -> float | Reading:
        assert self.log
        return self._recall(values) or self.log.put(values, self.objective(values))

    def round(self, points: list[list[float]]) -> Iterator[tuple[int, float | Reading]]:
        """Evaluate points together. Each is logged as it arrives, but they are given back in order, so that
        timing never changes a result. If a call raises, or on Ctrl-C, those that finished still come first.
        """
        from concurrent.futures import BrokenExecutor

        done: dict[int, float | Reading] = {}
        waiting: dict[Future[Any], int] = {}
        errors: dict[int, BaseException] = {}
        try:
            for position, values in enumerate(points):
                if known := self._recall(values):
                    done[position] = known
                else:
                    waiting[self._executor().submit(self.objective, values)] = position
            for future in _as_they_finish(waiting):
                position = waiting[future]
                if isinstance(error := future.exception(), BrokenExecutor):
                    shown = [[plain_number(value) for value in point] for point in points]
                    errors[position] = ObjectiveError(f"the objective's process died at one of these points: {shown}")
                elif error:
                    errors[position] = error
                else:
                    done[position] = self.log.put(points[position], future.result()) if self.log else future.result()
        except BaseException as error:
            errors[-1] = error
        yield from sorted(done.items())
        if errors:
            raise errors[min(errors)]

    def _executor(self) -> Executor:
        if self._pool is None and self.processes:
            from joblib.externals.loky import ProcessPoolExecutor

            from dffm_cli.system.children import follow_parent

            self._pool = ProcessPoolExecutor(self.workers, initializer=follow_parent)
        elif self._pool is None:
            from concurrent.futures import ThreadPoolExecutor

            self._pool = ThreadPoolExecutor(self.workers)
        assert self._pool
        return self._pool

    def close(self) -> None:
        if isinstance(self.objective, Program):
            self.objective.cancel()
        if self._pool:
            self._pool.shutdown(wait=False, **{"kill_workers" if self.processes else "cancel_futures": True})
        if self.log:
            self.log.close()
