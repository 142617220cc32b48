"""Run an experiment's jobs: here, in local processes, or on a Dask cluster."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice, repeat
from typing import TYPE_CHECKING

from dffm_cli.bench.experiment import Experiment
from dffm_cli.bench.jobs import Batch, Job, work_elsewhere
from dffm_cli.bench.plan import batches, plan_jobs
from dffm_cli.bench.tally import Tally
from dffm_cli.errors import InputError
from dffm_cli.system import signals

if TYPE_CHECKING:
    from collections.abc import Generator

    from dffm_cli.bench.journal import Journal
    from dffm_cli.problem.objective import Objective

_AHEAD = 2  # batches handed out for each worker, so that none waits for its next
_RECOUNT_SECONDS = 5  # workers may join a cluster at any time


@dataclass(frozen=True)
class Execution:
    """How an experiment is run. None of it changes a result."""

    engine: str = "auto"
    jobs: int = 1
    scheduler: str | None = None
    trace: Callable[[str], None] | None = None


def run_experiment(
    experiment: Experiment,
    execution: Execution,
    journal: Journal | None = None,
    progress: Callable[[int], None] = lambda runs: None,
) -> Tally:
    """After Ctrl-C, or an error in the user's objective, the tally holds what was finished and says so."""
    jobs = signals.in_background(lambda: plan_jobs(experiment, "python" if execution.trace else execution.engine))
    tally = Tally(experiment)
    for batch in journal.replay() if journal else ():
        tally.add(batch)
        tally.resumed += len(batch.indices)
    progress(tally.resumed)
    local = bool(execution.trace) or (execution.jobs == 1 and not execution.scheduler)
    tasks = ((job, batches(job, tally.cells[job.cell].done, local)) for job in jobs)
    work = _here if local else _elsewhere
    with signals.deferred(), suppress(KeyboardInterrupt), closing(work(tasks, execution)) as arriving:
        for batch in arriving:
            if journal and batch.indices:
                journal.add(batch)
            tally.add(batch)
            progress(len(batch.indices))
            if batch.cut_short:
                break
    return tally


Tasks = Iterator[tuple[Job, Iterator[list[int]]]]


def _here(tasks: Tasks, execution: Execution) -> Generator[Batch, None, None]:
    for job, parts in tasks:
        for indices in parts:
            signals.check()
            yield job.work(indices, execution.trace)
        job.release()


def _elsewhere(tasks: Tasks, execution: Execution) -> Generator[Batch, None, None]:
    import cloudpickle

    from dffm_cli.workers.pool import pool_of, processes

    def work() -> Iterator[tuple[bytes, list[int]]]:
        for job, parts in tasks:
            objectives[id(job.case)] = job.case.problem.objective
            yield from zip(repeat(cloudpickle.dumps(job)), parts)

    objectives: dict[int, Objective] = {}  # of the cases that have been handed out
    with closing(pool_of(execution.scheduler) if execution.scheduler else processes(execution.jobs)) as pool:
        waiting, size, counted = work(), 0, -math.inf
        try:
            while True:
                if time.monotonic() > counted + _RECOUNT_SECONDS:
                    size, counted = max(pool.size(), 1), time.monotonic()
                for pickled, indices in islice(waiting, max(_AHEAD * size - pool.under_way, 0)):
                    pool.submit(None, work_elsewhere, pickled, indices)
                if not pool.under_way:
                    return
                if finished := pool.next_finished(_RECOUNT_SECONDS):
                    yield finished[1].result()
        except (*pool.lost, *pool.fatal_work) as error:
            raise InputError(
                f"the workers were lost ({type(error).__name__}): they crashed, ran out of memory or lack dffm. "
                "With --output, finished runs are kept, and the same command resumes."
            ) from None
        finally:
            if pool.under_way:
                pool.on_other_machines(partial(_cancel, list(objectives.values())))


def _cancel(objectives: list[Objective]) -> None:
    for objective in objectives:
        objective.cancel()
