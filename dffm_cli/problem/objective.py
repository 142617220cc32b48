"""What an objective is, and what it returns."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Number
from pathlib import Path
from typing import Any, NamedTuple

from dffm_cli.errors import InputError, quoted


class Reading(NamedTuple):
    """One evaluation. It failed if the value is not finite, and is feasible if no constraint is above 0."""

    value: float
    constraints: tuple[float, ...] = ()
    error: str = ""


# An objective takes the variables' values. It returns a bare float where it has nothing more to say.
Objective = Callable[[Sequence[float]], "float | Reading"]


def as_float(value: Any) -> float | None:
    """A number, a NumPy scalar or a one-element array as a float; None for anything else."""
    if isinstance(value, float):
        return float(value)
    if getattr(value, "size", None) == 1 and hasattr(value, "item"):
        value = math.nan if getattr(value, "mask", False) else value.item()
    elif isinstance(value, list | tuple) and len(value) == 1:
        return as_float(value[0])
    if isinstance(value, complex):  # Python's answer to a root of a negative number
        return math.nan if value.imag else value.real
    if not isinstance(value, int | Number) and not (
        hasattr(value, "__float__") and getattr(value, "shape", None) == ()
    ):
        return None
    try:
        return float(value)
    except OverflowError:
        return math.inf


def as_reading(returned: Any) -> Reading | None:
    """A number, or a mapping {"f": number, "constraints": numbers}; None for anything else."""
    if not isinstance(returned, Mapping):
        returned = {"f": returned}
    if not set(returned) <= {"f", "constraints"}:
        return None
    constraints = returned.get("constraints", ())
    if not hasattr(constraints, "__iter__") or getattr(constraints, "shape", None) == ():
        constraints = [constraints]
    constraints = list(constraints)
    if any(isinstance(item, bool) or getattr(item, "dtype", None) == "bool" for item in constraints):
        raise InputError(
            f"the objective returned true or false among its constraints: {quoted(constraints)}. Return a number "
            "that is at most 0 where the constraint holds, such as a - b for a <= b, or 0 if it holds and 1 if not."
        )
    numbers = [as_float(item) for item in (returned.get("f"), *constraints)]
    floats = [number for number in numbers if number is not None]
    return Reading(floats[0], tuple(floats[1:])) if len(floats) == len(numbers) else None


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class ObjectiveError(Exception):
    """The user's function raised, or its process died."""

    original: BaseException | None = None  # unlike a cause, this survives the way back from a worker
