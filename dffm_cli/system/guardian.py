"""A small process that does what its parent cannot do once killed or stuck. It runs as a script.

On one pipe the parent writes a child's process id as it starts, and minus that id as it ends. When the pipe closes,
the parent is gone, and its remaining children are killed.

On the other pipe, Python's C-level handler writes the number of each signal, even while a library holds the
interpreter. A parent that outlives its second signal is killed.
"""

import os
import select
import signal
import sys
import time
from contextlib import suppress

_GRACE_SECONDS = 3.0  # enough to save results, if the second signal was only an echo of the first


def end_family(pid: int) -> None:
    """Kill a process with all that it started, whether or not they stayed in its group."""
    import psutil

    family = []
    with suppress(psutil.Error):
        family.append(psutil.Process(pid))
        family += family[0].children(recursive=True)
    with suppress(AttributeError, OSError):  # Windows has no process groups of this kind
        os.killpg(pid, signal.SIGKILL)
    for member in family:
        with suppress(psutil.Error):
            member.kill()


def guard(parent: int, news: int, signals: int) -> None:
    children: set[int] = set()
    unread, received, deadline = b"", 0, None
    while True:
        left = None if deadline is None else max(deadline - time.monotonic(), 0)
        ready = select.select([news, signals], [], [], left)[0]
        if not ready:
            with suppress(OSError):
                os.kill(parent, signal.SIGKILL)
            break
        if signals in ready:
            numbers = os.read(signals, 4096)
            received += sum(number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP) for number in numbers)
            if received > 1 and deadline is None:
                deadline = time.monotonic() + _GRACE_SECONDS
        if news in ready:
            if not (more := os.read(news, 4096)):
                break
            *lines, unread = (unread + more).split(b"\n")
            for pid in map(int, lines):
                children.add(pid) if pid > 0 else children.discard(-pid)
    for pid in children:
        end_family(pid)


if __name__ == "__main__":
    for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.SIG_IGN)
    if not os.fork():  # no longer the parent's descendant, it is spared when that whole family is killed
        guard(int(sys.argv[1]), news=0, signals=1)
