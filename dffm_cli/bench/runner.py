"""Run an experiment's jobs: here, in local processes, or on a Dask cluster."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from dffm_cli.bench.experiment import Experiment
from dffm_cli.bench.jobs import Batch, Job, work_elsewhere
from dffm_cli.bench.plan import batches, plan_jobs
from dffm_cli.bench.tally import Tally
from dffm_cli.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Generator

    from dffm_cli.bench.journal import Journal

_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Means:
    """How an experiment is run. None of it changes a result."""

    engine: str = "auto"
    jobs: int = 1
    scheduler: str | None = None
    trace: Callable[[str], None] | None = None


def run_experiment(
    experiment: Experiment,
    means: Means,
    journal: Journal | None = None,
    progress: Callable[[int], None] = lambda runs: None,
) -> Tally:
    """After Ctrl-C, or an error in the user's objective, the tally holds what was finished and says so."""
    jobs = plan_jobs(experiment, "python" if means.trace else means.engine)
    tally = Tally(experiment)
    for batch in journal.replay() if journal else ():
        tally.add(batch)
        tally.resumed += len(batch.indices)
    progress(tally.resumed)
    local = bool(means.trace) or (means.jobs == 1 and not means.scheduler)
    tasks = ((job, batches(job, tally.cells[job.cell].done, local)) for job in jobs)
    work = _here if local else _elsewhere
    with suppress(KeyboardInterrupt), closing(work(tasks, means)) as arriving:
        for batch in arriving:
            if journal and batch.indices:
                journal.add(batch)
            tally.add(batch)
            progress(len(batch.indices))
            if batch.cut_short:
                break
    return tally


Tasks = Iterator[tuple[Job, Iterator[list[int]]]]


def _here(tasks: Tasks, means: Means) -> Generator[Batch, None, None]:
    for job, parts in tasks:
        for indices in parts:
            yield job.work(indices, means.trace)
        job.release()


def _elsewhere(tasks: Tasks, means: Means) -> Generator[Batch, None, None]:
    import cloudpickle
    import joblib
    from joblib.externals.loky.process_executor import BrokenProcessPool

    from dffm_cli.system.children import follow_parent

    def calls() -> Iterator[Any]:
        for job, parts in tasks:
            pickled = cloudpickle.dumps(job)
            yield from (joblib.delayed(work_elsewhere)(pickled, indices) for indices in parts)

    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", module="joblib")  # on Ctrl-C it remarks on the cancelled tasks
        lost: tuple[type[Exception], ...] = (BrokenProcessPool,)
        if means.scheduler:
            lost = _connect(means.scheduler, stack)
            stack.enter_context(joblib.parallel_config("dask", n_jobs=-1))
        else:
            stack.enter_context(joblib.parallel_config("loky", n_jobs=means.jobs, initializer=follow_parent))
        try:
            yield from joblib.Parallel(return_as="generator_unordered", batch_size=1)(calls())
        except lost as error:
            raise InputError(
                f"the workers were lost ({type(error).__name__}): they crashed, ran out of memory or lack dffm. "
                "With --output, finished runs are kept, and the same command resumes."
            ) from None


def _connect(address: str, stack: ExitStack) -> tuple[type[Exception], ...]:
    """Join a Dask cluster, and return the errors that mean it has been lost."""
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask. In a clone of dffm, run: pip install ".[dask]"') from None
    from concurrent.futures import CancelledError

    try:
        client = stack.enter_context(distributed.Client(address, timeout=_CONNECT_SECONDS))
        client.wait_for_workers(1, timeout=3 * _CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: {str(error).rstrip('.')}. Check the address, like tcp://127.0.0.1:8786, "
            "and that the scheduler has workers."
        ) from None
    return distributed.KilledWorker, CancelledError, OSError, ImportError
