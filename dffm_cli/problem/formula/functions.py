"""The functions that formulas may call. Both engines run this very code, so their results agree."""

import math
from collections.abc import Callable

from dffm_cli.problem.formula.values import UNIT

ALL_WHOLE = 2.0**52  # floats this large have no fraction
MOST_SNAPPED = 1e-3  # a value with a larger error than this does not show which whole number was meant
ROUNDING_SLACK, WHOLE_SLACK = 1e-13, 2e-16  # what a constraint forgives, as shares of its terms: see `excess`
STRICT_EXCESS = 1e-9  # by which a < b is broken where the two are equal


def floor(a: float) -> float:
    return float(math.floor(a)) if abs(a) < ALL_WHOLE else a


def ceil(a: float) -> float:
    return float(math.ceil(a)) if abs(a) < ALL_WHOLE else a


def nearest(a: float) -> float:
    """Halves go to the even number, as in Python."""
    return float(round(a)) if abs(a) < ALL_WHOLE else a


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


def level(a: float, b: float, error: float) -> float:
    """b, if a differs from it by no more than a rounding error; else a."""
    return b if abs(a - b) <= error < math.inf else a


def snapped(a: float, error: float) -> float:
    """The nearest whole number, if a differs from it by no more than a rounding error; else a."""
    if abs(a) < ALL_WHOLE and abs(a - round(a)) <= error < MOST_SNAPPED:
        return float(round(a))
    return a


def remainder(a: float, b: float, error: float) -> float:
    """a % b, where `error` is that of a / b."""
    ratio, whole = a / b, a % 1.0 == 0.0 and b % 1.0 == 0.0
    return 0.0 if error < MOST_SNAPPED and not whole and min(ratio % 1.0, -ratio % 1.0) <= error else a % b


def quotient(a: float, b: float, error: float) -> float:
    """a // b, to match `remainder`."""
    ratio, whole = a / b, a % 1.0 == 0.0 and b % 1.0 == 0.0
    if error < MOST_SNAPPED and not whole and min(ratio % 1.0, -ratio % 1.0) <= error:
        return (ratio + 0.5) // 1.0
    return a // b


def over(a: float, b: float) -> float:
    """a / b, or 0 where b is 0: a bound on an error must not fail a point."""
    return a / b if b != 0.0 else 0.0


def power_error(base: float, exponent: float, result: float, base_error: float, exponent_error: float) -> float:
    """d(aᵇ) = aᵇ·(b·da/a + ln a·db), and the rounding of a result that is not whole."""
    if base == 0.0:
        return 0.0
    carried = abs(exponent / base) * base_error + abs(math.log(abs(base))) * exponent_error
    return abs(result) * (carried + (0.0 if result % 1.0 == 0.0 else 2 * UNIT))


def excess(difference: float, size: float, strict: bool) -> float:
    """How far `difference` is above 0, forgiving the rounding of terms of the given total size."""
    slack = min(ROUNDING_SLACK * size, max(0.5, WHOLE_SLACK * size))  # for whole numbers, 1 too many is no rounding
    if difference != difference or size == math.inf:
        return 0.0 if difference < 0.0 else math.inf
    if strict:
        return 0.0 if difference < -slack else abs(difference) + STRICT_EXCESS
    return difference if difference > slack else 0.0


SHARED: dict[str, Callable[..., float]] = {
    "floor": floor,
    "ceil": ceil,
    "round": nearest,
    "sign": sign,
    "least": least,
    "greatest": greatest,
    **{f.__name__: f for f in (offset, level, snapped, remainder, quotient, over, power_error, excess)},
}
# These come from the C library in both engines. Python raises on a domain or range error; the compiled
# engine wraps them to do the same.
LIBRARY = ("sqrt", "exp", "log", "log2", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
ALIASES = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "sgn": "sign"}
ALIASES |= {"all_different": "alldifferent", "alldiff": "alldifferent"}
ARITY = {**dict.fromkeys([*LIBRARY, "abs", "floor", "ceil", "round", "sign"], 1), "atan2": 2, "pow": 2, "mod": 2}
REDUCTIONS = ("sum", "prod", "mean", "min", "max")
CONDITIONS = ("all", "any", "alldifferent")  # like reductions, but each is true or false
KEYWORDS = ("if", "else", "for", "in", "and", "or", "not")
