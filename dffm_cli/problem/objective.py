"""What an objective is, and what it returns."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from numbers import Number
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from dffm_cli.errors import InputError, quoted

if TYPE_CHECKING:
    from dffm_cli.problem.call_folders import CallFolders

_MISSPELT = 0.85  # the likeness from which a key is taken to mean "constraints"


class Reading(NamedTuple):
    """One evaluation. It failed if the value is not finite, and is feasible if no constraint is above 0."""

    value: float
    constraints: tuple[float, ...] = ()
    error: str = ""
    outputs: dict[str, Any] | None = None  # whatever else the objective reported


class Occasion(NamedTuple):
    """Which call this is."""

    trial: int
    worker: int
    folders: CallFolders | None = None


class Objective:
    """What every kind of objective offers. This base stands for one that only the user can evaluate."""

    # Whether each call is taken to be dear and its set-up fragile. It then has a log unless the user declines, and a
    # search gives up if its first calls all fail.
    costly: ClassVar[bool] = False

    @property
    def form_of_arguments(self) -> str | None:
        """If the same code can get its variables in several ways, which may change its values, the one in use."""
        return None

    @property
    def folders_to_keep(self) -> str | None:
        """If each call has a folder of its own, which of them a search keeps."""
        return None

    def __call__(self, values: Sequence[float]) -> float | Reading:
        """It returns a bare float where it has nothing more to say."""
        raise NotImplementedError

    def call_on(self, occasion: Occasion, values: Sequence[float]) -> float | Reading:
        """A study's call."""
        return self(values)

    def in_processes(self) -> Objective:
        """The same, such that calls in threads do not take turns, and a crash in one costs only its point."""
        return self

    def prepare(self) -> None:
        """Load what a call needs, so that a fault in it shows before the search begins."""

    def cancel(self) -> None:
        """End every call that is under way, and any that a worker is only about to start."""

    def description(self, spec: Mapping[str, Any]) -> dict[str, Any]:
        """Each thing that decides its values, as JSON data under a name that a message can use."""
        return {}

    def files(self) -> dict[str, Path]:
        """The files that decide its values, by name."""
        return {}

    def sources(self) -> list[Path]:
        """The user's files that it is made from, which must never be written over."""
        return list(self.files().values())

    def files_it_may_write(self) -> dict[str, Path]:
        """Files that may be its inputs or its outputs. Only a call can tell."""
        return {}

    def doubt(self, best: float | None) -> str:
        """A reason to distrust its values, given the best of them."""
        return ""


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


def has_truth_value(thing: Any) -> bool:
    """At any depth of lists."""
    if isinstance(thing, list | tuple):
        return any(map(has_truth_value, thing))
    return isinstance(thing, bool) or getattr(thing, "dtype", None) == "bool"


def as_reading(returned: Any) -> Reading | None:
    """A number, or a mapping {"f": number, "constraints": numbers, ...}; None for anything else."""
    if not isinstance(returned, Mapping):
        returned = {"f": returned}
    outputs = {str(key): _as_output(value) for key, value in returned.items() if key not in ("f", "constraints")}
    if get_close_matches("constraints", [key.lower() for key in outputs], cutoff=_MISSPELT):
        return None  # as an output, it would constrain nothing
    constraints = returned.get("constraints", ())
    if isinstance(constraints, Mapping):  # its keys would be taken for the values
        return None
    if not hasattr(constraints, "__iter__") or getattr(constraints, "shape", None) == ():
        constraints = [constraints]
    constraints = list(constraints)
    if has_truth_value(constraints):
        raise InputError(
            f"the objective returned true or false among its constraints: {quoted(constraints)}. Return a number "
            "that is at most 0 where the constraint holds, such as a - b for a <= b, or 0 if it holds and 1 if not."
        )
    numbers = [as_float(item) for item in (returned.get("f"), *constraints)]
    floats = [number for number in numbers if number is not None]
    return Reading(floats[0], tuple(floats[1:]), "", outputs or None) if len(floats) == len(numbers) else None


def _as_output(value: Any) -> Any:
    """In a form that a log can keep and give back."""
    return json.loads(
        json.dumps(value, skipkeys=True, default=lambda v: v.tolist() if hasattr(v, "tolist") else str(v))
    )


def reading_of(returned: Any, x: Sequence[Any]) -> Reading:
    """What a Python objective returned or a user told, at the params x."""
    if (reading := returned if isinstance(returned, Reading) else as_reading(returned)) is None:
        raise InputError(
            f"at x = {list(x)} the objective returned {quoted(returned)}. "
            'Return one number, or {"f": number, "constraints": [numbers]}.'
        )
    return reading


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class ObjectiveError(Exception):
    """The user's function raised, or the workers were lost."""

    original: BaseException | None = None  # unlike a cause, this survives the way back from a worker
