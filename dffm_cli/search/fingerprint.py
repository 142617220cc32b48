"""A description of a live Python function that changes when the function does, and not when it is only rerun."""

import functools
import hashlib
import inspect
import textwrap
from contextlib import suppress
from types import CodeType
from typing import Any

_PLAIN = (bool, int, float, complex, str, bytes, type(None))


def fingerprint(thing: Any, given: bool = True, seen: frozenset[int] = frozenset()) -> Any:
    """Code, the plain constants and helper functions that it refers to, and any data that is `given` to it.

    Lists, dicts and objects that a function merely refers to are left out: they are often its own counters.
    """
    if isinstance(thing, _PLAIN):
        return repr(thing)
    if id(thing) in seen or len(seen) > 20:
        return None
    seen |= {id(thing)}
    if isinstance(thing, functools.partial):
        return fingerprint((thing.func, thing.args, thing.keywords), True, seen)
    if inspect.ismethod(thing):
        return fingerprint(thing.__func__, given, seen)
    if inspect.isfunction(thing):
        return _of_function(thing, seen)
    if isinstance(thing, tuple) or (given and isinstance(thing, list)):
        return [fingerprint(item, given, seen) for item in thing]
    if given and isinstance(thing, dict):
        return [fingerprint(item, given, seen) for item in thing.items()]
    if hasattr(thing, "tobytes") and getattr(thing, "dtype", None) != "O":
        return hashlib.sha256(thing.tobytes()).hexdigest()
    if given and inspect.isfunction(call := getattr(type(thing), "__call__", None)):  # noqa: B004
        return _of_function(call, seen)
    return getattr(thing, "__name__", type(thing).__name__) if given else None


def _of_function(function: Any, seen: frozenset[int]) -> list[Any]:
    referred = [function.__globals__.get(name) for name in _names(function.__code__)]
    referred = [item for item in referred if not inspect.isfunction(item) or item.__module__ == function.__module__]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # an empty cell
            referred.append(cell.cell_contents)
    defaults = (function.__defaults__, tuple((function.__kwdefaults__ or {}).values()))
    return [_code(function), fingerprint((defaults, tuple(referred)), False, seen)]


def _names(code: CodeType) -> list[str]:
    inner = [name for constant in code.co_consts if isinstance(constant, CodeType) for name in _names(constant)]
    return sorted({*code.co_names, *inner})


def _code(function: Any) -> Any:
    """The source, which outlives an upgrade of Python. A lambda's would take in the rest of its line."""
    if function.__name__ != "<lambda>":
        with suppress(OSError, TypeError):
            return textwrap.dedent(inspect.getsource(function.__code__))
    return _bytecode(function.__code__)


def _bytecode(code: CodeType) -> Any:
    constants = [
        _bytecode(c) if isinstance(c, CodeType) else sorted(map(repr, c)) if isinstance(c, frozenset) else repr(c)
        for c in code.co_consts
    ]
    return [code.co_code.hex(), code.co_names, constants]
