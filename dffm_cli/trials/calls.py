"""Calls of the objective: through the log, and several at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from dffm_cli.problem.objective import Objective, ObjectiveError, Reading
from dffm_cli.problem.program import Program
from dffm_cli.reading.text import plain_number

if TYPE_CHECKING:
    from dffm_cli.trials.log import EvaluationLog
    from dffm_cli.workers.pool import Pool

FIRST_FAILURES = 8  # a program whose first calls all fail is set up wrongly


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
        self._pool: Pool | None = None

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
        done: dict[int, float | Reading] = {}
        errors: dict[int, BaseException] = {}
        pool = self._pool = self._pool or _pool_of(self.workers, self.processes)
        try:
            for position, values in enumerate(points):
                if known := self._recall(values):
                    done[position] = known
                else:
                    pool.submit(position, self.objective, values)
            while pool.under_way:
                position, future = pool.next_finished()
                if isinstance(error := future.exception(), pool.lost):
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

    def close(self) -> None:
        if isinstance(self.objective, Program):
            self.objective.cancel()
        if self._pool:
            self._pool.close()
        if self.log:
            self.log.close()


def _pool_of(workers: int, in_processes: bool) -> Pool:
    from dffm_cli.workers.pool import processes, threads

    return processes(workers) if in_processes else threads(workers)
