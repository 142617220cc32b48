"""Read the variables of a problem: `bounds` and `step`, or named `variables`."""

import re
import textwrap
from dataclasses import replace
from fractions import Fraction
from typing import Any

from dffm_cli import limits
from dffm_cli.errors import InputError, quoted, warn
from dffm_cli.problem.axis import Axis, Param
from dffm_cli.problem.box import Box, Params, Point
from dffm_cli.problem.formula.functions import KEYWORDS
from dffm_cli.problem.formula.tokens import FormulaError, plain_name, tokenize
from dffm_cli.problem.kinds import ChoiceAxis, RealAxis
from dffm_cli.reading.field import Field
from dffm_cli.reading.text import plain_number

_FEW_WHOLE = 10_000
_KEYS = ("bounds", "step", "values", "choices", "real", "log")
_COMMA_HINT = "With decimal commas, separate the numbers by semicolons: [0,5; 1,5]."


def read_name(text: str, field: Field, taken: list[str]) -> str:
    """A name that formulas can use."""
    name = plain_name(text).strip()
    try:
        usable = [token.kind for token in tokenize(name)] == ["name", "end"] and name not in KEYWORDS
    except FormulaError:
        usable = False
    if not usable:
        raise field.error(f"{quoted(text)} cannot be a name. Use letters, digits and _, starting with a letter.")
    if name in taken:
        raise field.error(f"the name {quoted(name)} is used twice. Rename one.")
    return name


def read_box(keys: dict[str, Field], whole: Field, dimension: int | None) -> tuple[Box, dict[str, Any]]:
    """The box, and the keys of a problem file that give it."""
    if "variables" in keys:
        for key in {"bounds", "step"} & set(keys):
            raise keys[key].error(f"'{key}' cannot stand beside 'variables'. Give it under each variable.")
        axes, spec = _named(keys["variables"])
        listed = keys["variables"]
    elif "bounds" in keys:
        axes, spec = _numbered(keys["bounds"], keys.get("step"), dimension)
        listed = keys["bounds"]
    else:
        raise whole.error("the problem has no bounds. Add a line such as `bounds: [-10, 10]`.")
    if dimension not in (None, len(axes)):
        raise listed.error(f"{len(axes)} variables are listed, but the dimension is {dimension}. Make them agree.")
    return Box.of(axes), spec


def is_one_pair(bounds: Field) -> bool:
    return not any(item.is_list or item.is_mapping for item in bounds.items())


def _count(field: Field, count: int) -> None:
    if not 1 <= count <= limits.DIMENSION:
        raise field.error(f"there are {count:,} variables. Give from 1 to the limit of {limits.DIMENSION:,}.")


def _numbered(bounds: Field, step: Field | None, dimension: int | None) -> tuple[list[Axis], dict[str, Any]]:
    shared = is_one_pair(bounds)
    if shared and dimension is None:
        raise bounds.error("one pair of bounds does not say how many variables there are. Add `dimension` or --dim.")
    pairs = [bounds] * (dimension or 0) if shared else bounds.items()
    _count(bounds, len(pairs))
    steps: list[Field | None] = list(step.numbers()) if step else [None]
    if step and len(steps) not in (1, len(pairs)):
        raise step.error(
            f"there are {len(steps)} steps for {len(pairs)} variables. Give one, or one each. {_COMMA_HINT}"
        )
    each_step = steps * len(pairs) if len(steps) == 1 else steps
    read = [_axis(f"x{i}", pair, own) for i, (pair, own) in enumerate(zip(pairs, each_step, strict=True), 1)]
    entries = [entry for _, entry in read]
    apart = [{key: part for key, part in entry.items() if key != "step"} for entry in entries]
    stored = [entry["bounds"] if list(entry) == ["bounds"] else entry for entry in apart]
    spec: dict[str, Any] = {"bounds": stored[0] if shared else stored}
    if any("step" in entry for entry in entries):
        same = len({entry.get("step") for entry in entries}) == 1
        spec["step"] = entries[0]["step"] if same else [entry.get("step") for entry in entries]
    return [axis for axis, _ in read], spec


def _named(variables: Field) -> tuple[list[Axis], dict[str, Any]]:
    if variables.is_list:
        listed = []
        for item in variables.items():
            keys = item.keys("a variable", ["name", *_KEYS])
            if "name" not in keys:
                raise item.error("this variable has no name. Add `name:`.")
            listed.append((keys.pop("name").text("name"), Field(keys, item.place)))
    else:
        listed = list(variables.entries("variables").items())
    _count(variables, len(listed))
    axes, spec = [], dict[str, Any]()
    for text, field in listed:
        name = read_name(text, field, list(spec))
        axis, spec[name] = _axis(name, field, None)
        axes.append(axis)
    return axes, {"variables": spec}


def _axis(name: str, field: Field, shared_step: Field | None) -> tuple[Axis, dict[str, Any]]:
    """One variable, and its stored form."""
    keys = field.keys(name, _KEYS) if field.is_mapping else {"bounds": field}
    real, log = (key in keys and keys[key].flag(f"{key} of {name}") for key in ("real", "log"))
    if len({"bounds", "values", "choices"} & set(keys)) != 1:
        raise field.error(f"{name} needs one of `bounds`, a list of ordered `values`, or a list of `choices`.")
    if "bounds" not in keys and (real or log or "step" in keys):
        raise field.error(f"`step`, `real` and `log` are for `bounds`, and {name} has a list. Leave them out.")
    if real and "step" in keys:
        raise field.error(f"{name} cannot be `real` and have a `step`. Leave one out.")
    step = keys.get("step", shared_step if shared_step and shared_step.value is not None and not real else None)
    try:
        if "choices" in keys:
            choices = [item.literal(f"each choice of {name}") for item in keys["choices"].items()]
            return ChoiceAxis.among(name, choices), {"choices": choices}
        if "values" in keys:
            values = [_listed_value(item, name) for item in keys["values"].numbers()]
            return Axis.listed(name, values), {"values": [plain_number(value) for value in values]}
        return _bounded(name, keys["bounds"], step, real, log)
    except InputError:
        raise
    except ValueError as error:
        raise field.error(f"{error}.") from None


def _listed_value(item: Field, name: str) -> Fraction:
    if isinstance(item.value, str) and re.search(r"(?![eE][-+−]?\d)[^\W\d_]", item.value):
        raise item.error(
            f"{quoted(item.value)} is not a finite number, as each of the `values` of {name} must be. "
            "For options with no order, write `choices` in place of `values`."
        )
    return item.number(f"each bound or value of {name}")


def _bounded(name: str, bounds: Field, step: Field | None, real: bool, log: bool) -> tuple[Axis, dict[str, Any]]:
    ends = [item.number(f"each bound or value of {name}") for item in bounds.numbers()]
    if len(ends) != 2:
        raise ValueError(
            f"the bounds of {name} must be a pair [low, high], not {len(ends)} numbers. "
            f"For a list of allowed values write {{values: [...]}}. {_COMMA_HINT[:-1]}"
        )
    if log and float(min(ends)) <= 0:
        raise ValueError(f"{name} is on a log scale, so its bounds must be above 0. Raise the lower one")
    size = step.number(f"the step of {name}") if step else None
    if step and size is not None and size <= 0:
        hint = f" {_COMMA_HINT}" * (size == 0)
        raise step.error(f"the step of {name} must be above 0, not {plain_number(size)}.{hint}")
    options = {"step": size and plain_number(size), "real": real, "log": log}
    stored = {"bounds": [plain_number(end) for end in ends], **{key: on for key, on in options.items() if on}}
    if real:
        return RealAxis.spanning(name, float(ends[0]), float(ends[1]), log), stored
    axis = Axis.between(name, ends[0], ends[1], size)
    if step is None:
        _warn_if_reals_were_meant(bounds, axis)
    return replace(axis, log=log), stored


def _warn_if_reals_were_meant(bounds: Field, axis: Axis) -> None:
    """Bounds such as (0.0, 1.0) or [1e-5, 1] suggest that. One as wide as (0, 1e9) is just a float by accident."""
    ends = bounds.numbers()
    if axis.size <= _FEW_WHOLE and any(re.search(r"[.,]|[eE]-", end.text("a bound")) for end in ends):
        shown = ", ".join(end.text("a bound") for end in ends)
        warn(
            f"{bounds.place}: only the whole numbers in [{shown}] are tried. For values between them, give a step, "
            "or for reals write {bounds: [low, high], real: true}. If whole numbers are meant, write the bounds so."
        )


def read_param(field: Field, what: str, axis: Axis) -> Param:
    """Raises a plain ValueError with the reason if it is readable, but no value of the variable."""
    if isinstance(axis, ChoiceAxis):
        given = field.literal(f"{axis.name} in {what}")
        position = axis.find(given)
        return axis.spelt(str(field.value)) if position is None else axis.choices[position]
    return axis.checked(field.number(f"{axis.name} in {what}"))


def fields_of_point(field: Field, what: str, box: Box) -> list[Field]:
    """A field for each variable, from a list or by name."""
    if not field.is_mapping:
        fields = field.items() if "choice" in box.kinds else field.numbers()
        if len(fields) != box.n:
            raise field.error(f"{what} has the wrong length: {len(fields)} values for {box.n} variables.")
        return fields
    given = field.entries(what)
    given = given if set(given) <= set(box.names) else field.keys(what, box.names)
    if missing := [name for name in box.names if name not in given]:
        raise field.error(f"{what} has no value for {missing[0]}. Add one.")
    return [given[name] for name in box.names]


class OutsideError(InputError):
    """A point that is well written, but not in the box."""


def read_params(field: Field, what: str, box: Box) -> Params:
    fields = fields_of_point(field, what, box)
    try:
        return tuple(read_param(part, what, axis) for part, axis in zip(fields, box.variables, strict=True))
    except InputError:
        raise
    except ValueError as error:
        shown = textwrap.shorten(", ".join(str(part.value) for part in fields), 60, placeholder=" ...")
        reason = str(error) if str(error).endswith("?") else f"{error}."
        raise OutsideError(f"{field.place}: {what} [{shown}] cannot be used: {reason}") from None


def read_point(field: Field, what: str, box: Box) -> Point:
    return box.nearest(read_params(field, what, box))


def listed_points(field: Field) -> list[Field]:
    """The points in a list of them. A flat list of numbers is one point."""
    return [field] if field.is_mapping or is_one_pair(field) else field.items()
