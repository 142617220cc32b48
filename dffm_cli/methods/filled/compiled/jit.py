"""How the kernel's functions are compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])


def inlined(function: F) -> F:
    compiled: F = njit(function, forceinline=True, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)
    return compiled


def part(function: F) -> F:
    compiled: F = njit(function, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)
    return compiled


def _digest_of_sources() -> str:
    """Of each file whose code or constants are compiled into the kernel."""
    here = Path(__file__).parent
    sources = [*sorted(here.glob("*.py")), here.parent / "escapes.py"]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]


def entry(function: F) -> F:
    """A function that Python calls. It releases the interpreter's lock, so that Ctrl-C is still noticed."""
    # Numba's cache watches only the function's own file, but files it under this name.
    function.__qualname__ += f"_{_digest_of_sources()}"
    compiled: F
    try:
        compiled = njit(function, nogil=True, cache=True, error_model="numpy")
    except RuntimeError:  # no folder can be written to: compile at each start
        compiled = njit(function, nogil=True, error_model="numpy")
    return compiled
