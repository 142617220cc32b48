"""From the fields of a problem file to an objective that runs the user's code: a function or a program."""

from pathlib import Path
from typing import Any

from dffm_cli.errors import quoted, warn
from dffm_cli.problem.box import Box
from dffm_cli.problem.objective import Objective
from dffm_cli.problem.program.program import Program
from dffm_cli.problem.program.shell import split_command, stray_operator
from dffm_cli.problem.python.function import PythonFunction, find_python
from dffm_cli.reading.field import Field
from dffm_cli.reading.text import plain_number

_PYTHON_KEYS = ("python", "named")
_COMMAND_KEYS = ("command", "timeout", "constraint_values")


def read_code(field: Field, box: Box, folder: Path) -> tuple[Objective, dict[str, Any]]:
    """The objective, and its stored form. Nothing is run."""
    keys = field.keys("the objective", [*_PYTHON_KEYS, *_COMMAND_KEYS, "table"])
    if not any(own[0] in keys and set(keys) <= set(own) for own in (_PYTHON_KEYS, _COMMAND_KEYS)):
        raise field.error("give the objective either `python` and perhaps `named`, or `command` and its options.")
    try:
        if "python" in keys:
            reference = keys["python"].text("python")
            named = "named" in keys and keys["named"].flag("named")
            function = PythonFunction(None, box, (), find_python(reference, folder), named or "choice" in box.kinds)
            return function, {"python": reference, **({"named": True} if named else {})}
        spec: dict[str, Any] = {"command": _arguments(keys["command"], folder)}
        if "timeout" in keys:
            spec["timeout"] = plain_number(keys["timeout"].number("timeout"))
            if spec["timeout"] <= 0:
                raise ValueError(f"timeout must be above 0 seconds, not {spec['timeout']}")
        if "constraint_values" in keys:
            spec["constraint_values"] = keys["constraint_values"].whole("constraint_values", 0)
        program = Program(tuple(spec["command"]), box, folder, spec.get("timeout"), spec.get("constraint_values", 0))
        program.check()
    except ValueError as error:
        raise (error if type(error) is not ValueError else field.error(f"in the objective, {error}.")) from None
    return program, spec


def _arguments(command: Field, folder: Path) -> list[str]:
    if not command.is_list:
        return split_command(command.text("command"), folder)
    arguments = []
    for item in command.items():
        # YAML reads an unquoted {x1} as a mapping with one empty key.
        bare = (
            list(item.entries(""))
            if item.is_mapping and all(v.value is None for v in item.entries("").values())
            else []
        )
        arguments.append(f"{{{bare[0]}}}" if len(bare) == 1 else item.text("each argument of the command"))
    if operator := stray_operator(arguments):
        warn(
            f"{command.place}: {quoted(operator)} is passed to the program as text, as there is no shell. For a pipe "
            'or a redirection, write the command as [sh, -c, "./simulate {x} | tail -1"].'
        )
    return arguments
