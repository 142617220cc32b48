"""Child processes that never outlive us, however we end."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import Any, NamedTuple

from dffm_cli.system import guardian, signals

_PARENT_CHECK_SECONDS = 0.2


class _Pipes(NamedTuple):
    news: int
    signals: int


_guardians: dict[int, _Pipes] = {}  # by process id, as a forked copy of us needs one of its own
_starting = threading.Lock()


class Child(subprocess.Popen[bytes]):
    """A process in a session of its own, so that the terminal's signals reach only us. Always `end` it."""

    def __init__(self, command: list[str], **options: Any) -> None:
        _guardian()
        super().__init__(command, stdin=subprocess.DEVNULL, start_new_session=True, **options)
        _report(self.pid)

    def end(self) -> None:
        """If it still runs, kill it with all that it started."""
        if self.returncode is None:
            guardian.end_family(self.pid)
            self.wait()
        _report(-self.pid)


def insure_second_signal() -> None:
    """Before the user's code runs: it may hold the interpreter, so that no handler of ours could end the process."""
    if signals.owned() and threading.current_thread() is threading.main_thread() and (pipes := _guardian()):
        signal.set_wakeup_fd(pipes.signals, warn_on_full_buffer=False)


def become_worker(parent: int) -> None:
    """Run first in a worker process. The parent gives its id, as it may be gone before the worker could ask."""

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
