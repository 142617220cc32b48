"""Work handed to threads, processes or a Dask cluster, and taken back as it finishes."""

import os
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from typing import Any

from dffm_cli import limits
from dffm_cli.errors import InputError
from dffm_cli.system import signals
from dffm_cli.system.children import become_worker

_CONNECT_SECONDS = 10
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


def usable_cores() -> int:
    """Under the process's affinity and its container's quota."""
    import joblib

    return min(int(joblib.cpu_count()), limits.WORKERS)


class Pool:
    """Use it where signals are deferred. `lost` lists the errors which mean that workers died."""

    def __init__(
        self,
        executor: Executor,
        size: Callable[[], int],
        close: Callable[[], None],
        lost: tuple[type[BaseException], ...] = (BrokenExecutor,),
    ) -> None:
        self._executor, self.size, self.close, self.lost = executor, size, close, lost
        self.under_way = 0
        self._finished: deque[tuple[Any, Future[Any]]] = deque()
        self._arrivals = threading.Semaphore(0)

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
        self.under_way += 1
        future.add_done_callback(arrived)

    @property
    def any_finished(self) -> bool:
        return bool(self._finished)

    def next_finished(self) -> tuple[Any, Future[Any]]:
        """A tag and its future. After a signal, those that finished before it come first."""
        signals.wait_for(lambda spell: self._arrivals.acquire(timeout=spell))
        self.under_way -= 1
        return self._finished.popleft()


def threads(count: int) -> Pool:
    executor = ThreadPoolExecutor(count)
    return Pool(executor, lambda: count, lambda: executor.shutdown(wait=False, cancel_futures=True))


def processes(count: int, share_cores: bool = False) -> Pool:
    """With `share_cores`, numerical libraries in each start only their share of threads."""
    from joblib.externals.loky import ProcessPoolExecutor

    share = str(max(usable_cores() // count, 1))
    env = {name: os.environ.get(name, share) for name in _THREAD_COUNTS} if share_cores else None
    executor = ProcessPoolExecutor(count, initializer=become_worker, initargs=(os.getpid(),), env=env)
    return Pool(executor, lambda: count, lambda: executor.shutdown(wait=False, kill_workers=True))


def cluster(address: str) -> Pool:
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask. In a clone of dffm, run: pip install ".[dask]"') from None

    def connect() -> Any:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        try:
            client.wait_for_workers(1, timeout=3 * _CONNECT_SECONDS)
        except OSError:
            client.close()
            raise
        return client

    try:
        client = signals.in_background(connect)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: {str(error).rstrip('.')}. Check the address, like tcp://127.0.0.1:8786, "
            "and that the scheduler has workers."
        ) from None
    return Pool(
        client.get_executor(pure=False),
        lambda: max(sum(signals.in_background(client.nthreads).values()), 1),
        client.close,
        (distributed.KilledWorker, CancelledError, OSError, ImportError),
    )
