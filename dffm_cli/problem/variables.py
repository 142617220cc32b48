"""Read the variables of a problem: `bounds` and `step`, or named `variables`."""

import re
import warnings
from fractions import Fraction
from typing import Any

from dffm_cli import limits
from dffm_cli.errors import InputWarning, quoted
from dffm_cli.problem.axis import Axis
from dffm_cli.problem.box import Box, Point
from dffm_cli.problem.formula.functions import KEYWORDS
from dffm_cli.problem.formula.tokens import FormulaError, plain_name, tokenize
from dffm_cli.reading.field import Field
from dffm_cli.reading.text import plain_number

_FEW_WHOLE = 10_000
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
    spec: dict[str, Any] = {"bounds": entries[0]["bounds"] if shared else [e.get("bounds", e) for e in entries]}
    if any("step" in entry for entry in entries):
        same = len({entry.get("step") for entry in entries}) == 1
        spec["step"] = entries[0]["step"] if same else [entry.get("step") for entry in entries]
    return [axis for axis, _ in read], spec


def _named(variables: Field) -> tuple[list[Axis], dict[str, Any]]:
    if variables.is_list:
        listed = []
        for item in variables.items():
            keys = item.keys("a variable", ["name", "bounds", "step", "values"])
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


def _axis(name: str, field: Field, step: Field | None) -> tuple[Axis, dict[str, Any]]:
    keys = field.keys(name, ["bounds", "step", "values"]) if field.is_mapping else {"bounds": field}
    step = keys.get("step", step if step and step.value is not None else None)
    if ("bounds" in keys) == ("values" in keys) or {"values", "step"} <= set(keys):
        raise field.error(f"{name} needs either `bounds`, with an optional `step`, or a list of `values`.")
    numbers = [
        item.number(f"each bound or value of {name}")
        for item in keys.get("values", keys.get("bounds", field)).numbers()
    ]
    if "bounds" in keys and len(numbers) != 2:
        raise field.error(
            f"the bounds of {name} must be a pair [low, high], not {len(numbers)} numbers. "
            f"For a list of allowed values write {{values: [...]}}. {_COMMA_HINT}"
        )
    size = step.number(f"the step of {name}") if step else None
    try:
        axis = Axis.listed(name, numbers) if "values" in keys else Axis.between(name, numbers[0], numbers[1], size)
    except ValueError as error:
        raise field.error(f"{error}.") from None
    if "bounds" in keys and step is None:
        _warn_if_reals_were_meant(keys["bounds"], axis)
    entry: dict[str, Any] = {"values" if "values" in keys else "bounds": [plain_number(v) for v in numbers]}
    return axis, entry if size is None else {**entry, "step": plain_number(size)}


def _warn_if_reals_were_meant(bounds: Field, axis: Axis) -> None:
    """Bounds such as (0.0, 1.0) or [1e-5, 1] suggest that. One as wide as (0, 1e9) is just a float by accident."""
    ends = bounds.numbers()
    if axis.size <= _FEW_WHOLE and any(re.search(r"[.,]|[eE]-", end.text("a bound")) for end in ends):
        shown = ", ".join(end.text("a bound") for end in ends)
        warnings.warn(
            f"{bounds.place}: only the whole numbers in [{shown}] are tried. For values between them, give a step, "
            "or for reals write {bounds: [low, high], real: true}. If whole numbers are meant, write the bounds so.",
            InputWarning,
            stacklevel=2,
        )


def read_values(field: Field, what: str, names: list[str]) -> list[Fraction]:
    """A value for each variable, as a list or by name."""
    if field.is_mapping:
        given = field.entries(what)
        given = given if set(given) <= set(names) else field.keys(what, names)
        if missing := [name for name in names if name not in given]:
            raise field.error(f"{what} has no value for {missing[0]}. Add one.")
        return [given[name].number(f"{name} in {what}") for name in names]
    return [item.number(f"each value of {what}") for item in field.numbers()]


def read_point(field: Field, what: str, box: Box) -> Point:
    values = read_values(field, what, box.names)
    try:
        return box.locate(values)
    except ValueError as error:
        shown = quoted([plain_number(value) for value in values])
        raise field.error(f"{what} {shown} cannot be used: {error}.") from None


def listed_points(field: Field) -> list[Field]:
    """The points in a list of them. A flat list of numbers is one point."""
    return [field] if field.is_mapping or is_one_pair(field) else field.items()
