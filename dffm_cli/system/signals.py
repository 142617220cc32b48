"""The one owner of Ctrl-C, SIGTERM and SIGHUP.

An exception thrown from a handler can land anywhere, also between taking a lock and the `try` that frees it. So
where we have threads, children or a transaction, signals are `deferred`. The handler then only makes a note, and our
code raises KeyboardInterrupt where that is safe: at a `check`, and in `wait_for`, through which every wait goes.

The user's own code cannot check, so there the handler raises as Python's would. That code may swallow the
exception, but the note stays, and what the code returns after it is not believed.
"""

import atexit
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import CodeType, FrameType
from typing import Any, TypeVar

EXIT_CODE = 130
ENDING = tuple(getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name))
RECEIVED: list[float] = []  # when each signal came. Hot loops test this list, which costs less than a call.
_SPELL_SECONDS = 0.05  # a wait wakes this often, as a signal that another thread receives does not wake it
_ECHO_SECONDS = 0.2  # `timeout` and shells send one signal twice, to us and to our group

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])
_doors: set[CodeType] = set()
_deferring = False
_owned = False


def take_over(always_deferred: bool = False) -> None:
    """For a process that is ours: each ending signal acts as Ctrl-C does, and a second one ends it at once."""
    global _owned, _deferring
    _owned, _deferring = True, always_deferred
    for number in ENDING:
        if signal.getsignal(number) != signal.SIG_IGN:  # as nohup leaves it
            signal.signal(number, _handle)
    atexit.register(_exit_if_signalled)
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=_let_go)


def owned() -> bool:
    return _owned


@contextmanager
def deferred() -> Iterator[None]:
    """In someone else's process this borrows Ctrl-C, unless they have a handler of their own."""
    global _deferring
    if _deferring or threading.current_thread() is not threading.main_thread():
        yield
        return
    borrowed = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    _deferring = True
    try:
        if borrowed:
            signal.signal(signal.SIGINT, _handle)
        yield
    finally:
        if borrowed:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            RECEIVED.clear()
        _deferring = False


def door_to_user_code(function: F) -> F:
    """Let the handler raise in this function, and in the foreign code that it calls. It must hold no lock."""
    _doors.add(function.__code__)
    return function


def check() -> None:
    if RECEIVED:
        raise KeyboardInterrupt


def wait_for(ready: Callable[[float], object], seconds: float = math.inf) -> bool:
    """Wait until `ready(spell)`, which may block for that long, is true. Says whether it was so in time."""
    deadline = time.monotonic() + seconds
    while not ready(min(_SPELL_SECONDS, max(deadline - time.monotonic(), 0))):
        check()
        if time.monotonic() >= deadline:
            return False
    return True


def in_background(
    work: Callable[[], T], hurry: Callable[[], None] | None = None, pause: Callable[[], object] = check
) -> T:
    """Wait for work that cannot check, such as compiling or connecting, while a thread does it.

    After a signal the work is abandoned. With `hurry`, that is called until the work ends, and its result counts.
    `pause` is called meanwhile, and may raise to abandon it too.
    """
    results: list[T] = []
    errors: list[BaseException] = []
    done = threading.Event()

    def guarded() -> None:
        try:
            results.append(work())
        except BaseException as error:
            errors.append(error)
        done.set()

    check()
    threading.Thread(target=guarded, daemon=True).start()
    try:
        wait_for(lambda spell: done.wait(spell) or pause())
    except KeyboardInterrupt:
        if hurry is None:
            raise
        while not done.is_set():
            hurry()
            done.wait(_SPELL_SECONDS)
    if errors:
        raise errors[0]
    return results[0]


def _handle(number: int, frame: FrameType | None) -> None:
    RECEIVED.append(time.monotonic())
    if len(RECEIVED) > 1 and _owned:
        if RECEIVED[-1] - RECEIVED[0] > _ECHO_SECONDS:
            os._exit(EXIT_CODE)
    elif len(RECEIVED) > 1 or not _deferring or _behind_a_door(frame):
        raise KeyboardInterrupt


def _behind_a_door(frame: FrameType | None) -> bool:
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] != "dffm_cli":
        frame = frame.f_back
    return frame is not None and frame.f_code in _doors


def _exit_if_signalled() -> None:
    """The last exit handler. It skips the teardown of libraries that abandoned work may still be running in."""
    if RECEIVED:
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError, ValueError):
                stream.flush()
        os._exit(EXIT_CODE)


def _let_go() -> None:
    """A process that the user's code forks is theirs, and so are its signals."""
    global _owned
    _owned = False
    signal.set_wakeup_fd(-1)
    for number in ENDING:
        if signal.getsignal(number) is _handle:
            signal.signal(number, signal.default_int_handler if number == signal.SIGINT else signal.SIG_DFL)
