"""Child processes that never outlive us, however we end."""

import os
import select
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import Any, NamedTuple

from dffm_cli.system import guardian, signals

_PARENT_CHECK_SECONDS = 0.2
_SHELL_SIGNALS = 128  # a shell exits with this plus the signal that ended its child
_OUR_TURN_SECONDS = 0.2  # a batch system signals each process in turn, and a call that it ended is no failed point


class _Pipes(NamedTuple):
    news: int
    signals: int


_guardians: dict[int, _Pipes] = {}  # by process id, as a forked copy of us needs one of its own
_starting = threading.Lock()
_worker_number = 0


class Child(subprocess.Popen[bytes]):
    """A process in a session of its own, so that the terminal's signals reach only us. Always `end` it."""

    def __init__(self, command: list[str], **options: Any) -> None:
        _guardian()
        options.setdefault("stdin", subprocess.DEVNULL)
        super().__init__(command, start_new_session=True, **options)
        _report(self.pid)
        self._waiter: threading.Thread | None = None
        self._descriptor: int | None = None
        with suppress(AttributeError, OSError):  # only Linux has these
            self._descriptor = os.pidfd_open(self.pid)

    def ended(self, seconds: float) -> bool:
        """Wait for up to this long. Popen's own timed wait polls, and would lag behind a short program."""
        if self._descriptor is not None:
            (watch := select.poll()).register(self._descriptor)
            return bool(watch.poll(1000 * seconds)) and self.wait() is not None
        if not self._waiter:
            self._waiter = threading.Thread(target=self.wait, daemon=True)
            self._waiter.start()
        self._waiter.join(seconds)
        return self.returncode is not None

    def end(self) -> None:
        """If it still runs, kill it with all that it started."""
        if self.returncode is None:
            guardian.end_family(self.pid)
            self.wait()
        _report(-self.pid)
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None


def ending_of(code: int) -> str:
    """An exit code in words. Raises KeyboardInterrupt if the signal that ended the child then reaches us too."""
    if -code in signals.ENDING or code - _SHELL_SIGNALS in signals.ENDING:
        signals.wait_for(time.sleep, _OUR_TURN_SECONDS)
    return f"was ended by signal {-code}" if code < 0 else f"ended with exit code {code}"


def insure_second_signal() -> None:
    """Before the user's code runs: it may hold the interpreter, so that no handler of ours could end the process."""
    if signals.owned() and threading.current_thread() is threading.main_thread() and (pipes := _guardian()):
        signal.set_wakeup_fd(pipes.signals, warn_on_full_buffer=False)


def worker_number() -> int:
    """Which process of a pool this is, from 0."""
    return _worker_number


def become_worker(parent: int, count: int) -> None:
    """Run first in a worker process. The parent gives its id, as it may be gone before the worker could ask."""
    import multiprocessing

    global _worker_number
    _worker_number = (int(multiprocessing.current_process().name.rpartition("-")[2]) - 1) % count

    def follow() -> None:
        while os.getppid() == parent:
            time.sleep(_PARENT_CHECK_SECONDS)
        os._exit(1)

    signals.take_over(always_deferred=True)
    threading.Thread(target=follow, daemon=True).start()


def _report(pid: int) -> None:
    if pipes := _guardian():
        with suppress(OSError):  # someone has killed the guardian
            os.write(pipes.news, b"%d\n" % pid)


def _guardian() -> _Pipes | None:
    if not hasattr(os, "fork"):
        return None
    with _starting:
        if os.getpid() not in _guardians:
            (their_news, news), (their_signals, ours) = os.pipe(), os.pipe()
            subprocess.run(
                [sys.executable, "-P", guardian.__file__, str(os.getpid())],
                stdin=their_news,
                stdout=their_signals,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
            os.close(their_news)
            os.close(their_signals)
            os.set_blocking(ours, False)
            _guardians[os.getpid()] = _Pipes(news, ours)
        return _guardians[os.getpid()]


def _close_inherited_pipes() -> None:
    """A forked copy that held them open would hide our end from the guardian."""
    global _starting
    _starting = threading.Lock()
    while _guardians:
        for pipe in _guardians.popitem()[1]:
            os.close(pipe)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_inherited_pipes)
