"""Signs that a function of an int64 array has wrapped around, which NumPy mostly does in silence.

We cannot call it a second time with floats, so we look at its code before a search and at the best value after it.
"""

import dis
import itertools
from collections.abc import Iterator
from types import CodeType
from typing import Any

WAY_OUT = "Have it given Python's own integers with named=True, or compute in floats: x = x.astype(float)."
_INT64 = 2**63
_LEAST_WRAPPED = 2**56  # a wrapped value is spread evenly over int64, so 99% are at least this large
_CONVERSIONS = {"astype", "tolist", "item"}


def looks_wrapped(value: float | None) -> bool:
    """Round numbers such as a penalty of 1e18 do not."""
    return value is not None and _LEAST_WRAPPED <= abs(value) <= _INT64 and float(f"{value:.12g}") != value


def converts(function: Any) -> bool:
    """Whether it seems to leave int64 behind."""
    return any(_CONVERSIONS & set(code.co_names) for code in _codes(getattr(function, "__code__", None)))


def overflowing_power(function: Any, reach: float) -> int | None:
    """A whole power in the function's code that a variable of this size does not survive."""
    for code in _codes(getattr(function, "__code__", None)):
        steps = list(dis.get_instructions(code))
        for before, step in itertools.pairwise(steps):
            is_power = step.opname == "BINARY_OP" and step.argrepr.startswith("**") and type(before.argval) is int
            if is_power and before.argval > 1 and reach >= _INT64 ** (1 / before.argval):
                return int(before.argval)
    return None


def _codes(code: Any) -> Iterator[CodeType]:
    if isinstance(code, CodeType):
        yield code
        for constant in code.co_consts:
            yield from _codes(constant)
