"""A description of a live Python function that changes when the function does, and not when it is only rerun."""

import dis
import functools
import hashlib
import inspect
import os
import pickle
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType
from typing import Any

from dffm_cli.problem.objective import digest

_PLAIN = (bool, int, float, complex, str, bytes, type(None))


def fingerprint(thing: Any, given: bool = True, seen: frozenset[int] = frozenset()) -> Any:
    """Code, the plain constants, arrays and helpers that it refers to, and all data that is `given` to it.

    What a function merely refers to and may alter, such as a list or a variable that it assigns, is left out:
    that is often its own counter.
    """
    if isinstance(thing, _PLAIN):
        return repr(thing)
    if id(thing) in seen or len(seen) > 20:
        return None
    seen |= {id(thing)}
    if isinstance(thing, functools.partial):
        return fingerprint((thing.func, thing.args, thing.keywords), True, seen)
    if inspect.isfunction(thing):
        return _of_function(thing, seen)
    if inspect.ismethod(thing):
        return _of_method(thing.__func__, thing.__self__, seen)
    if isinstance(thing, tuple) or (given and isinstance(thing, list | dict)):
        return [fingerprint(item, given, seen) for item in (thing.items() if isinstance(thing, dict) else thing)]
    if hasattr(thing, "tobytes") and getattr(thing, "dtype", None) != "O":
        return hashlib.sha256(thing.tobytes()).hexdigest()
    return _of_object(thing, seen) if given else None


def _of_object(thing: Any, seen: frozenset[int]) -> Any:
    if isinstance(thing, Path):
        return digest(thing) if os.path.isfile(thing) else str(thing)
    if isinstance(thing, set | frozenset):
        return sorted(map(repr, thing))
    if hasattr(thing, "to_numpy"):
        return fingerprint(thing.to_numpy().tolist(), True, seen)
    if callable(thing) and inspect.isfunction(type(thing).__call__):
        return _of_method(type(thing).__call__, thing, seen)
    if hasattr(thing, "__name__"):  # a module, a class or a built-in
        return thing.__name__
    if hasattr(thing, "__dict__"):
        return fingerprint(vars(thing), True, seen)
    with suppress(Exception):
        return hashlib.sha256(pickle.dumps(thing, 5)).hexdigest()
    return type(thing).__name__


def _of_method(function: Any, owner: Any, seen: frozenset[int]) -> list[Any]:
    methods = [member for member in vars(type(owner)).values() if inspect.isfunction(member)]
    working = [function, *(method for method in methods if not method.__name__.startswith("__"))]
    assigned = {name for method in working for name in _names(method.__code__, "STORE_ATTR")}
    state = tuple(item for item in sorted(getattr(owner, "__dict__", {}).items()) if item[0] not in assigned)
    return [fingerprint(tuple(working), False, seen), fingerprint(state, False, seen)]


def _of_function(function: Any, seen: frozenset[int]) -> list[Any]:
    code = function.__code__
    named = {name: function.__globals__.get(name) for name in sorted(_names(code, "LOAD_GLOBAL"))}
    named = {k: v for k, v in named.items() if not inspect.isfunction(v) or v.__module__ == function.__module__}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # an empty cell
            named[name] = cell.cell_contents
    assigned = {*_names(code, "STORE_GLOBAL"), *_names(code, "STORE_DEREF")}
    referred = tuple(value for name, value in named.items() if name not in assigned)
    defaults = (function.__defaults__, tuple((function.__kwdefaults__ or {}).values()))
    return [_code(function), fingerprint((defaults, referred), False, seen)]


def _names(code: CodeType, operation: str) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == operation)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant, operation)


def _code(function: Any) -> Any:
    """The source, which outlives an upgrade of Python. A lambda's would take in the rest of its line."""
    if function.__name__ != "<lambda>":
        with suppress(OSError, TypeError):
            return textwrap.dedent(inspect.getsource(function.__code__))
    return _bytecode(function.__code__)


def _bytecode(code: Any) -> Any:
    if isinstance(code, CodeType):
        return [code.co_code.hex(), code.co_names, [_bytecode(constant) for constant in code.co_consts]]
    return sorted(map(repr, code)) if isinstance(code, frozenset) else repr(code)
