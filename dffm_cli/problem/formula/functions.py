"""The functions that formulas may call. Both engines run this very code, so their results agree."""

import math
from collections.abc import Callable

_ALL_WHOLE = 2.0**52  # floats this large have no fraction


def floor(a: float) -> float:
    return float(math.floor(a)) if abs(a) < _ALL_WHOLE else a


def ceil(a: float) -> float:
    return float(math.ceil(a)) if abs(a) < _ALL_WHOLE else a


def nearest(a: float) -> float:
    """Halves go to the even number, as in Python."""
    return float(round(a)) if abs(a) < _ALL_WHOLE else a


def sign(a: float) -> float:
    return 1.0 if a > 0.0 else -1.0 if a < 0.0 else a


def least(a: float, b: float) -> float:
    """Unlike min(), this never hides a NaN."""
    return b if b < a or b != b else a


def greatest(a: float, b: float) -> float:
    return b if b > a or b != b else a


def offset(index: float, size: int) -> int:
    """Where an index that counts from 1 points."""
    if not 1.0 <= index <= size or index != math.floor(index):
        raise ValueError("an index is out of range")
    return int(index) - 1


def excess(difference: float, size: float, strict: bool) -> float:
    """How far `difference` is above 0, forgiving the rounding of terms of the given total size."""
    slack = min(1e-13 * size, max(0.5, 2e-16 * size))  # whole numbers are exact, so 1 too many is no rounding
    if difference != difference or size == math.inf:
        return 0.0 if difference < 0.0 else math.inf
    if strict:
        return 0.0 if difference < -slack else abs(difference) + 1e-9
    return difference if difference > slack else 0.0


SHARED: dict[str, Callable[..., float]] = {
    "floor": floor,
    "ceil": ceil,
    "round": nearest,
    "sign": sign,
    "least": least,
    "greatest": greatest,
    "offset": offset,
    "excess": excess,
}
# These come from the C library in both engines. Python raises on a domain or range error; the compiled
# engine wraps them to do the same.
LIBRARY = ("sqrt", "exp", "log", "log2", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
ALIASES = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "sgn": "sign"}
ARITY = {**dict.fromkeys([*LIBRARY, "abs", "floor", "ceil", "round", "sign"], 1), "atan2": 2, "pow": 2, "mod": 2}
REDUCTIONS = ("sum", "prod", "mean", "min", "max")
KEYWORDS = ("if", "else", "for", "in", "and", "or", "not")
