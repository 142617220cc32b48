"""How the kernel's functions are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])


def inlined(function: F) -> F:
    compiled: F = njit(function, forceinline=True, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)
    return compiled


def part(function: F) -> F:
    compiled: F = njit(function, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)
    return compiled


def entry(function: F) -> F:
    """A function that Python calls. It releases the interpreter's lock, so that Ctrl-C is still noticed."""
    compiled: F
    try:
        compiled = njit(function, nogil=True, cache=True, error_model="numpy")
    except RuntimeError:  # no folder can be written to: compile at each start
        compiled = njit(function, nogil=True, error_model="numpy")
    return compiled
