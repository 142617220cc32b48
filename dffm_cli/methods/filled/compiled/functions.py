"""Formulas and filled functions, compiled to the C functions that the kernel calls."""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numba import cfunc, njit

from dffm_cli.errors import InputError
from dffm_cli.methods.filled.compiled.jit import inlined
from dffm_cli.methods.filled.compiled.pointers import floats
from dffm_cli.methods.filled.compiled.state import HEADER, PARAMETER_A, PARAMETER_B, ROOM
from dffm_cli.methods.filled.methods import FilledMethod
from dffm_cli.problem.formula import functions
from dffm_cli.problem.formula.formula import Formula
from dffm_cli.trials.knowledge import INFEASIBLE, infeasible_value

_SIGNATURE = "float64(int64)"
_infeasible_value = inlined(infeasible_value)


def _as_python(function: Callable[..., Any]) -> Any:
    """Compile with Python's rule that a division by zero raises."""
    return njit(function, error_model="python", forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def _raising(function: Callable[[float], float]) -> Any:
    """A C library function that raises where Python's `math` does."""

    def checked(a: float) -> float:
        result = function(a)
        if not abs(result) < math.inf and (abs(a) < math.inf or (result != result and a == a)):
            raise ValueError
        return result

    return _as_python(checked)


@cache
def _helpers(n: int) -> dict[str, Any]:
    def power(base: float, exponent: float, x: Any) -> float:
        # x[n] is −0.0, which changes nothing, but stops LLVM from swapping pow for a function that rounds otherwise.
        result = math.pow(base + x[n], exponent + x[n])
        if not abs(result) < math.inf and abs(base) < math.inf and abs(exponent) < math.inf:
            raise ValueError
        return result

    shared = {name: _as_python(function) for name, function in functions.SHARED.items()}
    offset = shared["offset"]
    return {
        **{name: _raising(getattr(math, name)) for name in functions.LIBRARY},
        **shared,
        "power": _as_python(power),
        "checked": _as_python(lambda index, size, site: offset(index, size)),
    }


def _guarded(formula: Formula, n: int) -> Any:
    tables = {f"t{k}": np.array(table) for k, table in enumerate(formula.tables)}
    function = _as_python(formula.build({**_helpers(n), **tables}))

    def guarded(x: Any) -> float:
        try:
            return float(function(x))
        except Exception:
            return math.nan

    return _as_python(guarded)


def _plus(earlier: Any, later: Any) -> Any:
    return _as_python(lambda x: earlier(x) + later(x))


@lru_cache(maxsize=64)
def compile_problem(objective: Formula, constraints: tuple[Formula, ...], sign: float, n: int) -> Any:
    """A function from the address of the variables' values to the value that the evaluator would give."""
    value_of, violation_of = _guarded(objective, n), _as_python(lambda x: 0.0)
    for constraint in constraints:
        violation_of = _plus(violation_of, _guarded(constraint, n))
    ceiling = INFEASIBLE if constraints else math.inf

    def merit(address: int) -> float:
        violation = violation_of(floats(address))
        if not violation <= 0:
            return _infeasible_value(violation)
        value: float = sign * value_of(floats(address))
        return value if -math.inf < value < ceiling else math.inf

    return cfunc(_SIGNATURE)(merit)


def compile_filled(method: FilledMethod) -> Any:
    try:
        return _compile_filled(method.function, method.extras)
    except Exception:  # Numba has many kinds of refusal, with no common base
        raise InputError(
            f"Numba cannot compile the filled function of {method.name}. Keep it to arithmetic and the math "
            "module, or use --engine python."
        ) from None


@lru_cache(maxsize=64)
def _compile_filled(function: Callable[..., float], extras: tuple[float, ...]) -> Any:
    """A function that computes G for a whole ring, and returns 1 if G raised."""
    g = _as_python(function)

    def ring(address: int) -> float:
        header = floats(address)
        room = 8 * int(header[ROOM])
        ys = floats(address + 8 * HEADER)
        d2s, gs = floats(address + 8 * HEADER + room), floats(address + 8 * HEADER + 2 * room)
        a, b = header[PARAMETER_A], header[PARAMETER_B]
        k = 0
        # Not a counted loop: LLVM would vectorise that, and compute every branch of G for every point.
        while d2s[k] >= 0:
            gs[k] = g(ys[k], d2s[k], a, b, *extras)
            k += 1
        return 0.0

    whole_ring = _as_python(ring)

    def guarded(address: int) -> float:
        try:
            return float(whole_ring(address))
        except Exception:
            return 1.0

    return cfunc(_SIGNATURE)(guarded)
