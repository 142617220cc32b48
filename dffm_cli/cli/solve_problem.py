"""The problem that `dffm solve` is given: a name, a file, flags, or a file with flags over it."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any

from dffm_cli import limits
from dffm_cli.cli.options import flag_of, numbers_field
from dffm_cli.errors import InputError, quoted
from dffm_cli.problem.problem import Problem
from dffm_cli.problem.reader import KEYS, read_problem
from dffm_cli.problem.registry import load_problem, require_dimension
from dffm_cli.problem.variables import is_one_pair
from dffm_cli.reading.field import Field

_NOT_FOR_FORMULAS = "this is for a program or a Python function, and not for a formula. Leave it out."


def problem_of(reference: str | None, given: dict[str, Any]) -> tuple[Problem, Path]:
    """The problem, and where its log goes unless the user says otherwise."""
    dimension = given["dimension"] and Field(given["dimension"], "--dim").whole("the dimension", 1, limits.DIMENSION)
    flags = _keys_from_flags(given)
    if reference is None:
        if not {"objective", "bounds"} <= set(flags):
            raise InputError(
                "name a problem, or give --bounds and one of --objective, --python and --command. For example:\n"
                '  dffm solve --objective "(x1-3)^2 + abs(x2)" --bounds=-9:9 --dim 2'
            )
        if is_one_pair(flags["bounds"]):
            flags["dimension"] = Field.of(dimension or _variables_named(given), "--dim")
        problem = read_problem(Field(flags, "the command line"), "the objective", Path.cwd(), dimension)
        # Each command has a log of its own, so that two searches in one folder do not clash.
        command = json.dumps([given["command"], problem.box.n]).encode()
        log = Path(f"dffm-{hashlib.sha256(command).hexdigest()[:8]}.sqlite")
    else:
        problem, folder = load_problem(Field(reference, "PROBLEM"), Path(), dimension)
        log = Path(reference).with_suffix(".sqlite")
        if flags:
            problem = read_problem(Field(_overridden(problem, flags), reference), problem.name, folder)
    require_dimension(problem, dimension)
    return problem, log


def _overridden(problem: Problem, flags: dict[str, Field]) -> dict[str, Field]:
    keys = Field.of(problem.spec, problem.name).keys("a problem", KEYS)
    keys.pop("optimum", None)
    if {"bounds", "step"} & set(flags):
        keys.pop("starts", None)
    if "constraints" in keys and "constraints" in flags:
        flags = {
            **flags,
            "constraints": Field(keys["constraints"].items() + flags["constraints"].items(), "--constraint"),
        }
    if (
        "objective" in flags
        and flags["objective"].is_mapping
        and not {"python", "command"} & set(flags["objective"].entries(""))
    ):
        if not keys["objective"].is_mapping:
            raise flags["objective"].error(_NOT_FOR_FORMULAS)
        own = keys["objective"].entries("the objective")
        flags = {**flags, "objective": Field(own | flags["objective"].entries(""), flags["objective"].place)}
    return keys | flags


def _keys_from_flags(given: dict[str, Any]) -> dict[str, Field]:
    kinds = [kind for kind in ("objective", "python", "command") if given[kind] is not None]
    if len(kinds) > 1:
        raise InputError(f"--{kinds[0]} and --{kinds[1]} cannot go together. Give one objective.")
    keys = {}
    parts = {
        key: Field(given[key], flag_of(key))
        for key in ("python", "command", "timeout", "retries", "constraint_values", "keep")
        if given[key] is not None
    }
    parts |= {"fresh_folder": Field("true", "--fresh-folder")} if given["fresh_folder"] else {}
    if parts:
        keys["objective"] = Field(parts, next(iter(parts.values())).place)
    if kinds == ["objective"]:
        if parts:
            raise keys["objective"].error(_NOT_FOR_FORMULAS)
        keys["objective"] = Field(given["objective"], "--objective")
    if given["bounds"]:
        pairs = [
            _pair(pair) for text in given["bounds"] for pair in (text.split(",") if text.count(":") > 1 else [text])
        ]
        keys["bounds"] = pairs[0] if len(pairs) == 1 else Field(pairs, "--bounds")
    if given["step"]:
        keys["step"] = numbers_field(given["step"], "--step")
    if given["constraints"]:
        keys["constraints"] = Field.of(given["constraints"], "--constraint")
    keys |= {key: Field("true", flag_of(key)) for key in ("maximize", "noisy") if given[key]}
    return keys


def _pair(text: str) -> Field:
    if text.count(":") != 1:
        raise InputError(f"--bounds: {quoted(text)} is not a pair. Write LOW:HIGH, or one for each variable: 0:9,1:5.")
    return Field.of(text.split(":"), "--bounds")


def _variables_named(given: dict[str, Any]) -> int | None:
    """The dimension, if the objective shows it by naming each of x1 to xn and nothing else of x."""
    text = given["objective"] or given["command"] or ""
    numbers = {int(number) for number in re.findall(r"\bx([0-9]{1,4})\b", text)}
    plain = not re.search(r"\b[xn]\b" if given["objective"] else r"\{x\}", text) and numbers == set(
        range(1, len(numbers) + 1)
    )
    return len(numbers) if numbers and plain else None
