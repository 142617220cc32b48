"""How much memory a search may still take."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

RESERVE = 96 * 2**20  # kept free, so that a search that stops can still report


def memory_left() -> int:
    """Bytes, under the tightest of the machine's, the container's and the process's limits."""
    import psutil

    left = [int(psutil.virtual_memory().available), *left_in_cgroups(Path("/"))]
    if sys.platform != "win32":
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        if cap != resource.RLIM_INFINITY:
            left.append(cap - psutil.Process().memory_info().vms)
    return min(left) - RESERVE


def left_in_cgroups(root: Path) -> Iterator[int]:
    """The room in our control group and in each above it. Cached files do not count, as the kernel can drop them."""
    try:
        memberships = [line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines()]
    except OSError:
        return
    for _, controllers, path in memberships:
        if not controllers:
            mount, limit, used = "sys/fs/cgroup", "memory.max", "anon"  # version 2
        elif "memory" in controllers.split(","):
            mount, limit, used = "sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss"
        else:
            continue
        # A container may see its own group at the mount, under a path that does not exist there.
        own = Path(path.lstrip("/"))
        for group in (root / mount / part for part in (own, *own.parents)):
            with suppress(OSError, ValueError):  # no such group, or the word "max"
                counts = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
                yield int((group / limit).read_text()) - int(counts.get(used, 0))
