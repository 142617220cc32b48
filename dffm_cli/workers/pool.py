"""Work handed to threads, processes, a user's executor or a Dask cluster, and taken back as it finishes."""

import math
import os
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from typing import Any

from dffm_cli import limits
from dffm_cli.system import signals
from dffm_cli.system.children import become_worker

_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


def usable_cores() -> int:
    """Under the process's affinity and its container's quota."""
    import joblib

    return min(int(joblib.cpu_count()), limits.WORKERS)


class Pool:
    """Use it where signals are deferred. Unless it is given a way to `shut_down`, the executor stays its owner's."""

    lost: tuple[type[BaseException], ...] = (BrokenExecutor, CancelledError)  # errors which mean that no worker is left
    fatal_work: tuple[type[BaseException], ...] = ()  # errors which mean that one piece of work kills its workers

    def __init__(self, executor: Executor, size: int, shut_down: Callable[[], None] = lambda: None) -> None:
        self._executor, self._size, self._shut_down = executor, size, shut_down
        self._futures: set[Future[Any]] = set()
        self._finished: deque[tuple[Any, Future[Any]]] = deque()
        self._arrivals = threading.Semaphore(0)

    def size(self) -> int:
        """How many pieces of work it can do at once, just now."""
        return self._size

    @property
    def under_way(self) -> int:
        return len(self._futures)

    def submit(self, tag: Any, function: Callable[..., Any], *arguments: Any) -> None:
        def arrived(future: Future[Any]) -> None:
            # A signal to our whole group may have cut the work short, so what ends after one is not believed.
            if not signals.RECEIVED:
                self._finished.append((tag, future))
                self._arrivals.release()

        signals.check()
        try:
            future = self._executor.submit(function, *arguments)
        except self.lost as error:
            future = Future()
            future.set_exception(error)
        self._futures.add(future)
        future.add_done_callback(arrived)

    @property
    def any_finished(self) -> bool:
        return bool(self._finished)

    def next_finished(self, seconds: float = math.inf) -> tuple[Any, Future[Any]] | None:
        """A tag and its future, if one comes in time. After a signal, those that finished before it come first."""
        if not signals.wait_for(lambda spell: self._arrivals.acquire(timeout=spell), seconds):
            return None
        tag, future = self._finished.popleft()
        self._futures.remove(future)
        return tag, future

    def on_other_machines(self, chore: Callable[[], object]) -> None:
        """Have each of them do some tidying, if they can be reached. It is done by the time the pool closes."""

    def close(self) -> None:
        for future in self._futures:
            future.cancel()
        self._shut_down()


def threads(count: int) -> Pool:
    executor = ThreadPoolExecutor(count)
    return Pool(executor, count, lambda: executor.shutdown(wait=False))


def processes(count: int) -> Pool:
    """Numerical libraries in each start only their share of threads."""
    from joblib.externals.loky import ProcessPoolExecutor

    share = str(max(usable_cores() // count, 1))
    env = {name: os.environ.get(name, share) for name in _THREAD_COUNTS}
    executor = ProcessPoolExecutor(count, initializer=become_worker, initargs=(os.getpid(), count), env=env)

    class Processes(Pool):
        def close(self) -> None:  # loky cannot fail a future that was cancelled first
            executor.shutdown(wait=False, kill_workers=True)

    return Processes(executor, count)


def pool_of(executor: Any, count: int | None = None) -> Pool:
    """For a scheduler's address, a Dask client, or any `concurrent.futures` executor, which may not tell its size."""
    client = getattr(executor, "_client", executor)  # the executor of a Dask client is served better by that client
    if isinstance(executor, str) or hasattr(client, "nthreads"):
        from dffm_cli.workers.cluster import Cluster

        return Cluster(client)
    return Pool(executor, getattr(executor, "_max_workers", None) or count or usable_cores())
