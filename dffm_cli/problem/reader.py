"""From the fields of a problem file to a problem."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from dffm_cli import limits
from dffm_cli.errors import quoted
from dffm_cli.problem.box import Box
from dffm_cli.problem.formula.formula import Formula, read_formula
from dffm_cli.problem.formula.parser import parse
from dffm_cli.problem.formula.rule import Rule, read_constraint
from dffm_cli.problem.formula.tokens import FormulaError
from dffm_cli.problem.formula.tree import Definition, Names, Table
from dffm_cli.problem.objective import Objective
from dffm_cli.problem.output_rules import OutputRules, read_output_names
from dffm_cli.problem.problem import Optimum, Problem
from dffm_cli.problem.variables import is_one_pair, listed_points, read_box, read_name, read_params, read_point
from dffm_cli.reading.field import Field, match
from dffm_cli.reading.text import parse_number, plain_number

if TYPE_CHECKING:
    from dffm_cli.problem.measured_reader import TableFields

FORMAT = 1
KEYS = (
    "format", "name", "description", "source", "dimension", "scalable", "bounds", "step", "variables",
    "constants", "definitions", "objective", "maximize", "constraints", "optimum", "starts", "noisy",
)  # fmt: skip
T = TypeVar("T")


def check_format(keys: dict[str, Field], newest: int) -> None:
    if "format" in keys and keys["format"].whole("format", 1) > newest:
        raise keys["format"].error(f"this file has a newer format than {newest}. Upgrade dffm to read it.")


def read_problem(
    whole: Field, name: str, folder: Path, dimension: int | None = None, with_objective: bool = True
) -> Problem:
    """Check a problem. Nothing of the user's is run. `dimension` resizes it, if it is scalable."""
    keys = whole.keys("a problem", KEYS)
    check_format(keys, FORMAT)
    if with_objective and "objective" not in keys:
        raise whole.error(
            "the problem has no objective. Add a line such as `objective: (x1 - 3)^2 + x2^2`, or measure it yourself "
            "with `dffm ask` and `dffm tell`."
        )
    if table := _table_of(keys.get("objective"), folder):
        keys = keys if {"variables", "bounds"} & set(keys) else keys | {"variables": table.variables()}
    stated = keys["dimension"].whole("dimension", 1, limits.DIMENSION) if "dimension" in keys else None
    scalable = "bounds" in keys and is_one_pair(keys["bounds"])
    if "scalable" in keys:
        scalable &= keys["scalable"].flag("scalable")
    if dimension and stated not in (None, dimension) and scalable:
        scalable = read_problem(whole, name, folder, None, with_objective).scalable
    resized = scalable and stated is not None and dimension not in (None, stated)
    box, box_spec = read_box(keys, whole, dimension if resized else stated or (dimension if scalable else None))

    spec: dict[str, Any] = {"name": keys["name"].text("name").strip() if "name" in keys else name}
    spec |= {key: keys[key].text(key).strip() for key in ("description", "source") if key in keys}
    spec |= {"dimension": box.n, **box_spec}
    names = _read_names(keys, box, spec)
    objective = Objective()
    if with_objective and table:
        objective, spec["objective"] = table.objective(box), table.spec
    elif with_objective:
        objective, spec["objective"] = _read_objective(keys["objective"], names, box, folder)
    if "scalable" not in keys and isinstance(objective, Formula):
        scalable &= objective.uses_n
    elif "scalable" in keys:
        spec["scalable"] = scalable
    maximize, noisy = (key in keys and keys[key].flag(key) for key in ("maximize", "noisy"))
    rules = keys["constraints"].items() if "constraints" in keys else []
    constraints, output_rules = read_constraints(rules, names)
    if returned := _entry_of(keys.get("objective"), "constraint_values"):
        output_rules = replace(output_rules, returned=returned.whole("constraint_values", 0))
    names = replace(names, outputs=[])
    optimum = _read_optimum(keys["optimum"], names, box, resized) if "optimum" in keys else None
    if with_objective and table and "optimum" not in keys:
        optimum = table.optimum(Problem(name, box, objective, constraints, maximize))
    given = listed_points(keys["starts"]) if "starts" in keys and keys["starts"].items() and not resized else []
    starts = tuple(read_params(start, "the start", box) for start in given)

    optional = {
        "maximize": maximize,
        "noisy": noisy,
        "constraints": [rule.value for rule in rules],
        "optimum": optimum and _optimum_spec(optimum, box),
        "starts": [box.shown_params(start) for start in starts],
    }
    spec |= {key: value for key, value in optional.items() if value}
    return Problem(
        spec["name"], box, objective, constraints, maximize, optimum, starts, scalable, spec, noisy, output_rules
    )


def read_constraints(rules: list[Field], names: Names) -> tuple[tuple[Rule, ...], OutputRules]:
    """Those that can be checked before a call, and those on its outputs."""
    constraints, work, length = [], 0, 0
    for rule in rules:
        text = rule.text("each constraint")
        if rule.wrapped and len(re.findall("[<>=≤≥≠]+", text)) > 1 and not re.search(r"\b(if|and|or)\b", text):
            raise rule.error("these lines would run together as one constraint. Start each with `- `, on one line.")
        if text.count("(") > text.count(")") and rule is not rules[-1]:
            raise rule.error(f"{quoted(text)} lacks a ')'. In a [ ] list, put quotes around a constraint with commas.")
        constraints.append(_formula(rule, "the constraint", lambda text: read_constraint(text, names)))
        work, length = work + constraints[-1].work, length + constraints[-1].terms
        if work > limits.FORMULA_WORK or length > limits.FORMULA_TERMS:
            raise rule.error(
                f"together the constraints pass the limit of {limits.FORMULA_TERMS:,} terms or "
                f"{limits.FORMULA_WORK:,} operations. Return their values from a Python objective."
            )
    on_outputs = OutputRules(tuple(names.outputs), tuple(rule for rule in constraints if rule.outputs))
    return tuple(rule for rule in constraints if not rule.outputs), on_outputs


def _formula(field: Field, what: str, read: Callable[[str], T]) -> T:
    try:
        return read(field.text(what))
    except FormulaError as error:
        undeclared = what == "the constraint" and "unknown name" in str(error)
        hint = " If the objective reports it, list it under `outputs`." * undeclared
        raise field.error(f"in {what}, {error}{hint}") from None


def _entry_of(objective: Field | None, wanted: str) -> Field | None:
    """For what holds of an objective's results even when the user evaluates it."""
    entries = objective.entries("the objective") if objective and objective.is_mapping else {}
    return next((field for key, field in entries.items() if match(key, [wanted])), None)


def _read_names(keys: dict[str, Field], box: Box, spec: dict[str, Any]) -> Names:
    names = Names.of(box)
    if outputs := _entry_of(keys.get("objective"), "outputs"):
        names.outputs = read_output_names(outputs, box.names)
    taken = [*box.names, *names.outputs, "x"]
    length = 0
    for section in ("constants", "definitions"):
        for key, field in keys[section].entries(section).items() if section in keys else ():
            heading = re.fullmatch(r"([^(\[]*)[(\[](.*)[)\]]", key)
            name = read_name(heading[1] if heading else key, field, taken)
            parameters: list[str] = []
            for parameter in heading[2].split(",") if heading else ():
                parameters.append(read_name(parameter, field, parameters))
            taken.append(name)
            length += 50 + (len(field.value) if isinstance(field.value, str) else 0)
            if length > limits.FORMULA_CHARACTERS:
                raise field.error(
                    f"the {section} pass the limit of {limits.FORMULA_CHARACTERS:,} characters. Use tables."
                )
            spec.setdefault(section, {})[key] = _define(name, parameters, field, names)
    return names


def _define(name: str, parameters: list[str], field: Field, names: Names) -> Any:
    """Add a table, a constant or a sub-expression, and return its stored form."""
    if field.is_mapping:
        entries = {key: float(entry.number(f"each entry of {name}")) for key, entry in field.entries(name).items()}
        names.lookups[name] = entries
        return {key: plain_number(entry) for key, entry in entries.items()}
    if field.is_list:
        flat = is_one_pair(field)
        rows = [
            [float(v.number(f"each entry of {name}")) for v in row.numbers()]
            for row in ([field] if flat else field.items())
        ]
        if len({len(row) for row in rows}) != 1 or not rows[0]:
            raise field.error(f"the table {name} is empty, or its rows differ in length. Fill it.")
        shape = (len(rows[0]),) if flat else (len(rows), len(rows[0]))
        names.tables[name] = Table(shape, tuple(entry for row in rows for entry in row))
        stored = [[plain_number(entry) for entry in row] for row in rows]
        return stored[0] if flat else stored
    if not parameters and re.fullmatch(r"\s*[-+−]?[\d.,]+([eE][-+]?\d+)?\s*", field.text(name)):
        names.constants[name] = float(field.number(name))
        return plain_number(names.constants[name])
    body = _formula(field, f"the definition of {name}", lambda text: parse(text, names, parameters))
    names.definitions[name] = Definition(tuple(parameters), body)
    return field.value


def _table_of(objective: Field | None, folder: Path) -> "TableFields | None":
    if not (objective and objective.is_mapping and match("table", objective.entries("the objective"))):
        return None
    from dffm_cli.problem.measured_reader import TableFields  # a short command on a formula should not load NumPy

    return TableFields(objective, folder)


def _read_objective(field: Field, names: Names, box: Box, folder: Path) -> tuple[Objective, Any]:
    if not field.is_mapping:
        return _formula(field, "the objective", lambda text: read_formula(text, names)), field.value
    from dffm_cli.problem.code_reader import read_code  # a short command on a formula should not load all that

    return read_code(field, names, box, folder)


def _read_optimum(field: Field, names: Names, box: Box, resized: bool) -> Optimum | None:
    keys = field.keys("optimum", ["f", "x", "everywhere", "slack"]) if field.is_mapping else {"f": field}
    if "f" not in keys:
        raise field.error("the optimum has no value. Write it like {f: 0, x: [1, 1]}.")
    x = keys.get("x")
    same_for_all = x is not None and isinstance(x.value, str) and ";" not in x.value
    if resized and not same_for_all:
        return None  # it was stated for another dimension
    text = keys["f"].text("the optimum's f")
    if re.search(r"(?<![a-zA-Z])n(?![a-zA-Z])", text):
        in_n = _formula(keys["f"], "the optimum", lambda text: read_formula(text, names))
        text = repr(in_n([float("nan")] * box.n))
    try:
        f = float(parse_number(text))
    except ValueError as error:
        raise keys["f"].error(
            f"the optimum's f, {quoted(keys['f'].value)}, must be a number or a formula in n: {error}."
        ) from None
    point = read_point(Field([x] * box.n, x.place) if same_for_all else x, "the optimum", box) if x else None
    if (slack := float(keys["slack"].number("slack")) if "slack" in keys else 0.0) < 0:
        raise keys["slack"].error("the optimum's slack cannot be negative. Give how much worse a value may be.")
    return Optimum(f, point, "everywhere" in keys and keys["everywhere"].flag("everywhere"), slack)


def _optimum_spec(optimum: Optimum, box: Box) -> dict[str, Any]:
    extra = {"x": optimum.point and box.shown(optimum.point), "everywhere": optimum.everywhere, "slack": optimum.slack}
    return {"f": plain_number(optimum.f), **{key: value for key, value in extra.items() if value}}
