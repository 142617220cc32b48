"""Call a Python function in a child process, so that a crash or a hang costs one point.

A child serves one call at a time and is then kept for the next, so loading is paid for once. Threads and Dask's
workers use these alike.
"""

import math
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from contextlib import suppress
from typing import Any

import cloudpickle

from dffm_cli.errors import InputError
from dffm_cli.problem.attempts import Attempts, Mishap
from dffm_cli.system import signals
from dffm_cli.system.children import Child, ending_of

# It gets our import path, but not through PYTHONPATH, which the programs that the user's code starts would inherit.
_HOST = "import sys; sys.path[:] = sys.argv[2:]; from dffm_cli.problem.python.host import main; main(int(sys.argv[1]))"
_FAREWELL_SECONDS = 5.0  # for an idle child to flush its files and run its exit handlers
_INTERRUPTION_SECONDS = 0.5  # for a busy one to run its `finally` blocks
_idle: dict[str, list["_Host"]] = {}  # by the token of the objective that they have loaded
_lock = threading.Lock()


def pickled(function: Any) -> bytes:
    try:
        return bytes(cloudpickle.dumps(function))
    except Exception as error:
        raise InputError(
            f"fun: it cannot be sent to another process: {error}. Have it open its files, locks and connections "
            "itself, or leave out `processes`, `timeout` and `executor`."
        ) from None


def ask(function: bytes, attempts: Attempts, method: str, argument: Any, seconds: float | None) -> Any:
    """What that method of the function returns or raises, or a mishap if its process died or ran out of time."""
    host = _idle_host(attempts.token) or _Host()
    try:
        if not host.loaded:
            answer = host.exchange((sys.argv, function), attempts, None)
            if isinstance(answer, Mishap) and not attempts.cancelled:
                raise InputError(f"the objective could not be loaded: {answer.error}. Check that its file runs alone.")
            host.loaded = not isinstance(answer, BaseException | Mishap)
        if host.loaded:
            answer = host.exchange((method, argument), attempts, seconds)
    finally:
        with _lock:
            if reusable := host.loaded and not host.busy and not attempts.cancelled:
                _idle.setdefault(attempts.token, []).append(host)
        if not reusable:
            host.end()
    if isinstance(answer, BaseException):
        raise answer
    return answer


def dismiss(attempts: Attempts) -> None:
    """After it is cancelled. The busy ones end themselves."""
    with _lock:
        hosts = _idle.pop(attempts.token, [])
    for host in hosts:
        host.pipe.close()
    for host in hosts:
        host.end()


def _idle_host(token: str) -> "_Host | None":
    with suppress(IndexError, KeyError):
        while (host := _idle[token].pop()).process.poll() is not None:
            host.end()
        return host
    return None


class _Host:
    def __init__(self) -> None:
        self.pipe, theirs = multiprocessing.Pipe()
        self.process = Child(
            [sys.executable, "-c", _HOST, str(theirs.fileno()), *map(str, sys.path)],
            pass_fds=[theirs.fileno()],
            stdin=None,  # for a debugger
        )
        theirs.close()
        self.loaded = self.busy = False

    def exchange(self, message: Any, attempts: Attempts, seconds: float | None) -> Any:
        """It stays busy unless an answer comes."""
        self.busy = True

        def over(spell: float) -> bool:  # a fork of the user's may hold the pipe open after the process is gone
            return self.pipe.poll(spell) or attempts.cancelled or self.process.poll() is not None

        with suppress(EOFError, OSError):
            self.pipe.send(message)
            if not signals.wait_for(over, seconds or math.inf):
                return Mishap.of(attempts.timed_out)
            if attempts.cancelled:
                return Mishap.of("it was cancelled")
            if self.process.returncode is None or self.pipe.poll():
                answer = pickle.loads(self.pipe.recv_bytes())
                self.busy = False
                return answer
        self.process.ended(_FAREWELL_SECONDS)
        code = self.process.returncode
        return Mishap.of(f"its process {'stopped answering' if code is None else ending_of(code)}")

    def end(self) -> None:
        import psutil

        family = []
        with suppress(psutil.Error):
            family = psutil.Process(self.process.pid).children(recursive=True) if self.busy else []
        if self.busy and self.loaded:
            self.process.send_signal(signal.SIGINT)
        self.pipe.close()
        self.process.ended(_INTERRUPTION_SECONDS * self.loaded if self.busy else _FAREWELL_SECONDS)
        self.process.end()
        if self.busy:  # what it started must not outlive the call
            with suppress(OSError):
                os.killpg(self.process.pid, signal.SIGKILL)
            for member in family:
                with suppress(psutil.Error):
                    member.kill()
