"""Signs that a function of an int64 array has wrapped around, which NumPy mostly does in silence.

We cannot call it a second time with floats, so we look at its code and at the best value that it gave.
"""

import dis
from collections.abc import Iterator
from itertools import pairwise
from types import CodeType
from typing import Any

from dffm_cli.problem.box import Box

WAY_OUT = "Have it given Python's own integers with named=True, or compute in floats: x = x.astype(float)."
_INT64 = 2**63
_LEAST_WRAPPED = 2**56  # a wrapped value is spread evenly over int64, so 99% are at least this large
_CONVERSIONS = {"astype", "tolist", "item"}
_OF_A_NAME = ("LOAD_FAST", "LOAD_DEREF", "STORE_FAST_LOAD_FAST")


def looks_wrapped(value: float | None) -> bool:
    """Round numbers such as a penalty of 1e18 do not."""
    return value is not None and _LEAST_WRAPPED <= abs(value) <= _INT64 and float(f"{value:.12g}") != value


def warning(function: Any, box: Box, best: float | None) -> str:
    codes = list(_codes(getattr(function, "__code__", None)))
    if any(map(_converts, codes)):
        return ""
    reach = max(abs(axis.value(end)) for axis in box.axes for end in (0, axis.size - 1))
    powers = [power for code in codes for power in _whole_powers(code) if reach >= _INT64 ** (1 / power)]
    if looks_wrapped(best):
        sign = f"The best value, {best:.3g}, looks like an overflow of int64"
    elif powers:
        sign = f"The function has a power of {powers[0]}, and {reach:.0f}**{powers[0]} is an overflow of int64"
    else:
        return ""
    return f"{sign}: the function gets a NumPy array, whose integers wrap around past 9.2e18. {WAY_OUT}"


def _converts(code: CodeType) -> bool:
    """As x[0].item() and x.copy().astype(float) do. In (x**4).sum().item() it is too late."""
    multiplied = False
    for owner, step in pairwise(dis.get_instructions(code)):
        multiplied |= owner.opname == "BINARY_OP" and owner.argrepr.startswith("*")
        of_a_variable = owner.opname == "BINARY_SUBSCR" or owner.opname.startswith(_OF_A_NAME)
        if isinstance(step.argval, str) and step.argval in _CONVERSIONS and (of_a_variable or not multiplied):
            return True
    return False


def _whole_powers(code: CodeType) -> Iterator[int]:
    """Each k in base ** k, unless the base is plainly a float: a call's result, a quotient, or shifted by a float."""
    steps = list(dis.get_instructions(code))
    floats = _names_of_floats(steps)
    for operand, base, exponent, step in zip(steps, steps[1:], steps[2:], steps[3:], strict=False):
        is_power = step.opname == "BINARY_OP" and step.argrepr.startswith("**") and type(exponent.argval) is int
        shifted = base.opname == "BINARY_OP" and _is_float(operand, floats)
        if is_power and exponent.argval > 1 and not (base.opname == "CALL" or _is_float(base, floats) or shifted):
            yield exponent.argval


def _names_of_floats(steps: list[dis.Instruction]) -> set[str]:
    """The local variables that are assigned something with a float in it."""
    names, has_float = set[str](), False
    for step in steps:
        has_float |= _is_float(step, names)
        if step.opname == "STORE_FAST":
            names |= {step.argval} if has_float else set()
        has_float &= not step.opname.startswith(("STORE", "POP_JUMP"))
    return names


def _is_float(step: dis.Instruction, names: set[str]) -> bool:
    return (
        step.argrepr == "/"
        or type(step.argval) is float
        or (step.opname.startswith(_OF_A_NAME) and step.argrepr in names)
    )


def _codes(code: Any) -> Iterator[CodeType]:
    if isinstance(code, CodeType):
        yield code
        for constant in code.co_consts:
            yield from _codes(constant)
