"""A Dask cluster as a pool. Its workers may come and go, and Dask gives a lost one's work to another."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from dffm_cli.errors import InputError, warn
from dffm_cli.system import signals
from dffm_cli.workers.pool import Pool

_CONNECT_SECONDS = 10
_TIDYING_SECONDS = 5.0  # a worker that is stuck must not hold up our exit for longer


class Cluster(Pool):
    def __init__(self, client_or_address: Any) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError('--scheduler needs Dask. In a clone of dffm, run: pip install ".[dask]"') from None

        self._own = isinstance(client_or_address, str)
        self._client = _connected(client_or_address) if self._own else client_or_address
        self._address = getattr(self._client.scheduler, "address", "")
        self._chores: list[threading.Thread] = []
        self.lost = (CancelledError, OSError, ImportError)
        self.fatal_work = (distributed.KilledWorker,)
        super().__init__(self._client.get_executor(pure=False), -1)

    def size(self) -> int:
        """It says so when there comes to be no worker."""
        before = self._size
        try:
            self._size = sum(signals.in_background(self._client.nthreads).values())
        except (OSError, AttributeError, RuntimeError):  # the last two once the client has given up
            raise InputError(
                f"the scheduler at {self._address} no longer answers. Start it again; with a log or --output, the same "
                "command then resumes."
            ) from None
        if before and not self._size:
            warn(
                f"Waiting for a worker to join the scheduler at {self._address}, which has none. Start one with: "
                f"dask worker {self._address} --nthreads 1"
            )
        return self._size

    def on_other_machines(self, chore: Callable[[], object]) -> None:
        def everywhere() -> None:
            with suppress(Exception):  # a worker that is gone has nothing left to tidy
                self._client.run(chore, on_error="ignore")

        self._chores = [thread for thread in self._chores if thread.is_alive()]
        self._chores.append(threading.Thread(target=everywhere, daemon=True))
        self._chores[-1].start()

    def close(self) -> None:
        def leave() -> None:
            with suppress(Exception):
                self._executor.shutdown(wait=False)
            for chore in self._chores:
                chore.join()
            if self._own:
                self._client.close()

        leaving = threading.Thread(target=leave, daemon=True)
        leaving.start()
        leaving.join(_TIDYING_SECONDS)


def _connected(address: str) -> Any:
    import distributed

    try:
        return signals.in_background(
            lambda: distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        )
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: {str(error).rstrip('.')}. Check the address, like tcp://127.0.0.1:8786, "
            "and that the scheduler is running."
        ) from None
