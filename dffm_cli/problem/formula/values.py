"""Pieces of translated code, with what is known of their values before any point is given."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction

from dffm_cli import limits

UNIT = 2.0**-53  # the largest relative error of one rounding


class Rounding(IntEnum):
    """How far a float64 may be from what exact decimal arithmetic would give."""

    NONE = 0  # it is a whole number, made from whole numbers
    RELATIVE = 1  # by some last bits of itself, so it is 0 only if it should be
    ABSOLUTE = 2  # by some last bits of larger terms that cancelled


@dataclass(frozen=True, slots=True)
class Value:
    """An expression in the translated code.

    `span` is set for integers, such as loop counters, and holds every value that they can take. That
    proves indices safe and bounds the work. Everything else is a float64.
    """

    code: str
    span: tuple[int, int] | None = None
    varies: bool = False  # whether it depends on the point
    depth: int = 0
    rounding: Rounding = Rounding.NONE
    error: str = "0.0"  # code for a bound on that rounding, in a careful translation

    @property
    def real(self) -> str:
        """The code for the same value as a float."""
        if self.span is None:
            return self.code
        return f"({self.span[0]}.0)" if self.fixed is not None else f"float({self.code})"

    @property
    def fixed(self) -> int | None:
        """The value, if it is one known integer."""
        return self.span[0] if self.span and self.code == f"({self.span[0]})" else None


def constant(number: float) -> Value:
    if abs(number) <= limits.BOUND and number == math.floor(number):
        return Value(f"({int(number)})", (int(number), int(number)))
    rounding = Rounding.NONE if number == math.floor(number) else Rounding.RELATIVE
    error = 0.0 if Fraction(repr(number)) == number else UNIT * abs(number)  # 0.25 is exact, and 0.1 is not
    return Value(f"({number!r})", rounding=rounding, error=repr(error))


def derived(code: str, *parts: Value, span: tuple[int, int] | None = None) -> Value:
    return Value(code, span, any(part.varies for part in parts), 1 + max(part.depth for part in parts))


def whole_arithmetic(a: Value, sign: str, b: Value) -> Value | None:
    """`a sign b` in integers, if that is exactly what float64 would give."""
    span = _span(a.span, sign, b.span) if a.span and b.span else None
    if span is None or max(map(abs, span)) > limits.BOUND:
        return None
    if a.fixed is not None and b.fixed is not None:
        return constant(a.fixed % b.fixed if sign == "%" else span[0])
    if sign == "+" and a.fixed == 0:
        return b
    return derived(f"({a.code} {sign} {b.code})", a, b, span=span)


def _span(a: tuple[int, int], sign: str, b: tuple[int, int]) -> tuple[int, int] | None:
    if sign == "+":
        return a[0] + b[0], a[1] + b[1]
    if sign == "-":
        return a[0] - b[1], a[1] - b[0]
    if sign == "%" and b[0] > 0:
        return 0, b[1] - 1
    if sign == "*" or (sign == "//" and b[0] > 0):
        corners = [p * q if sign == "*" else p // q for p in a for q in b]
        return min(corners), max(corners)
    return None
