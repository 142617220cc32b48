"""The functions of problem/formula/functions.py that cannot fail, for arrays. A test holds the two together."""

from typing import Any

import numpy as np

from dffm_cli.problem.formula.functions import ALL_WHOLE, MOST_SNAPPED, ROUNDING_SLACK, STRICT_EXCESS, WHOLE_SLACK
from dffm_cli.problem.formula.values import UNIT

_MANY = 100_000  # pairs, from which it pays to look at the operands first
_MODERATE = 2**26  # a quotient of two such numbers cannot round up to a whole one


def pick(test: Any, yes: Any, no: Any) -> Any:
    return np.where(test, yes, no) if np.ndim(test) else yes if test else no


def level(a: Any, b: Any, error: Any) -> Any:
    return pick((abs(a - b) <= error) & (error < np.inf), b, a)


def snapped(a: Any, error: Any) -> Any:
    whole = np.rint(a)
    return pick((abs(a) < ALL_WHOLE) & (abs(a - whole) <= error) & (error < MOST_SNAPPED), whole, a)


def modulo(a: Any, b: Any) -> Any:
    """NumPy's is slow for floats, and for whole numbers of moderate size a − b·⌊a/b⌋ is exact."""
    plain = np.size(a) * np.size(b) > _MANY and all(np.all((abs(v) < _MODERATE) & (np.rint(v) == v)) for v in (a, b))
    return a - b * np.floor(np.divide(a, b)) if plain else np.mod(a, b)


def _on_a_multiple(a: Any, b: Any, error: Any) -> Any:
    ratio, whole = np.divide(a, b), (np.rint(a) == a) & (np.rint(b) == b)
    return (error < MOST_SNAPPED) & ~whole & (abs(ratio - np.rint(ratio)) <= error)


def remainder(a: Any, b: Any, error: Any) -> Any:
    return pick(_on_a_multiple(a, b, error), 0.0, modulo(a, b))


def quotient(a: Any, b: Any, error: Any) -> Any:
    return pick(_on_a_multiple(a, b, error), np.floor(np.divide(a, b) + 0.5), np.floor_divide(a, b))


def over(a: Any, b: Any) -> Any:
    return pick(b != 0.0, np.divide(a, b), 0.0)


def power_error(base: Any, exponent: Any, result: Any, base_error: Any, exponent_error: Any) -> Any:
    carried = abs(np.divide(exponent, base)) * base_error + abs(np.log(abs(base))) * exponent_error
    return pick(base == 0.0, 0.0, abs(result) * (carried + pick(np.rint(result) == result, 0.0, 2 * UNIT)))


def excess(difference: Any, size: Any, strict: bool) -> Any:
    largest = np.max(size)
    slack = ROUNDING_SLACK * size
    if not largest * ROUNDING_SLACK <= 0.5:
        slack = np.minimum(slack, np.maximum(0.5, WHOLE_SLACK * size))
    if strict:
        found = pick(difference < -slack, 0.0, abs(difference) + STRICT_EXCESS)
    else:
        found = pick(difference <= slack, 0.0, difference)
    return found if largest < np.inf else pick(size < np.inf, found, pick(difference < 0.0, 0.0, np.inf))


PURE: dict[str, Any] = {
    "abs": abs,
    "float": lambda a: a * 1.0,
    "floor": lambda a: np.floor(a) + 0.0,  # which makes −0 into 0
    "ceil": lambda a: np.ceil(a) + 0.0,
    "round": lambda a: np.rint(a) + 0.0,
    "sign": np.sign,
    **dict.fromkeys(("min", "least"), np.minimum),
    **dict.fromkeys(("max", "greatest"), np.maximum),
    **{function.__name__: function for function in (pick, level, snapped, over, power_error, excess)},
}
