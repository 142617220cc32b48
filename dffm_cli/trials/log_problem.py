"""What a log says of its problem, so that it can be reported on with no other file."""

from pathlib import Path
from typing import Any

from dffm_cli.errors import InputError
from dffm_cli.problem.axis import Axis, Param
from dffm_cli.problem.formula.rule import Rule
from dffm_cli.problem.kinds import ChoiceAxis, RealAxis
from dffm_cli.problem.problem import Problem
from dffm_cli.problem.reader import read_problem
from dffm_cli.reading.field import Field
from dffm_cli.reading.text import plain_number
from dffm_cli.trials.trial import Trial


def stored_form(problem: Problem) -> dict[str, Any]:
    """A problem file with no objective, and so with nothing that runs."""
    rules = [rule for rule in (*problem.constraints, *problem.output_rules.rules) if isinstance(rule, Rule)]
    return {
        **{
            key: problem.spec[key] for key in ("name", "description", "constants", "definitions") if key in problem.spec
        },
        "variables": {axis.name: _entry(axis) for axis in problem.box.variables},
        "objective": {"outputs": problem.output_rules.names},
        "constraints": [rule.tree.token.source for rule in rules],
        "maximize": problem.maximize,
        "noisy": problem.noisy,
    }


def unstored_constraints(problem: Problem) -> int:
    """How many are Python functions, which a log cannot hold."""
    return sum(not isinstance(rule, Rule) for rule in problem.constraints)


def _entry(axis: Axis) -> dict[str, Any]:
    if isinstance(axis, ChoiceAxis):
        return {"choices": axis.choices}
    if isinstance(axis, RealAxis):
        return {"bounds": [axis.low, axis.high], "real": True, "log": axis.log}
    if axis.table:
        return {"values": list(map(plain_number, axis.table))}
    ends = sorted(axis.first + k * axis.stride for k in (0, axis.size - 1))
    low, high, step = (plain_number(number / axis.scale) for number in (*ends, abs(axis.stride)))
    return {"bounds": [low, high], "step": step, "log": axis.log}


def problem_of_log(path: Path, meta: dict[str, Any], trials: list[Trial]) -> tuple[Problem, bool]:
    """With whether its bounds are known. An older log has only its trials to show them."""
    if not (spec := meta.get("problem")):
        if not trials:
            raise InputError(f"{path}: the log has no trial yet. Wait for the first call to finish.")
        variables = {name: _entry_for({trial.x[k] for trial in trials}) for k, name in enumerate(trials[0].names)}
        spec = {"variables": variables, "maximize": meta.get("maximize", False)}
    return read_problem(Field.of(spec, str(path)), path.stem, path.parent, with_objective=False), "problem" in meta


def _entry_for(params: set[Param]) -> dict[str, Any]:
    numbers = [param for param in params if isinstance(param, int | float) and not isinstance(param, bool)]
    if len(numbers) < len(params):
        return {"choices": sorted(params, key=repr)}
    return {"bounds": [min(numbers), max(numbers)], "real": not all(isinstance(number, int) for number in numbers)}
