"""How much memory a search may still take."""

import sys
from contextlib import suppress
from pathlib import Path

RESERVE = 96 * 2**20  # kept free, so that a search that stops can still report


def memory_left() -> int:
    """Bytes, under the tightest of the machine's, the container's and the process's limits."""
    import psutil

    left = [int(psutil.virtual_memory().available)]
    with suppress(OSError, ValueError):
        group = Path("/sys/fs/cgroup")
        used = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
        left.append(int((group / "memory.max").read_text()) - int(used.get("anon", 0)))
    if sys.platform != "win32":
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        if cap != resource.RLIM_INFINITY:
            left.append(cap - psutil.Process().memory_info().vms)
    return min(left) - RESERVE
