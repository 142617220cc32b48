"""From the fields of a problem file to an objective that runs the user's code: a function or a program."""

from pathlib import Path
from typing import Any

from dffm_cli.problem import attempts as attempting
from dffm_cli.problem.box import Box
from dffm_cli.problem.formula.tree import Names
from dffm_cli.problem.objective import Objective
from dffm_cli.problem.program import reader as program_reader
from dffm_cli.problem.python.function import PythonFunction, find_python
from dffm_cli.problem.python.supervised import supervised
from dffm_cli.reading.field import Field
from dffm_cli.reading.text import plain_number

_SHARED_KEYS = (*attempting.KEYS, "outputs")
_PYTHON_KEYS = ("python", "named")


def read_code(field: Field, names: Names, box: Box, folder: Path) -> tuple[Objective, dict[str, Any]]:
    """The objective, and its stored form. Nothing is run."""
    keys = field.keys("the objective", [*_PYTHON_KEYS, *program_reader.KEYS, *_SHARED_KEYS, "table"])
    if len({"python", "command"} & set(keys)) != 1 or "table" in keys:
        raise field.error("give the objective either `python` and perhaps `named`, or `command` and its options.")
    kind, foreign = ("python", program_reader.KEYS) if "python" in keys else ("command", _PYTHON_KEYS)
    for key in set(foreign) & set(keys):
        raise keys[key].error(f"`{key}` does not go with `{kind}`. Leave it out.")
    attempts = attempting.Attempts.read(keys)
    shared: dict[str, Any] = {key: plain_number(getattr(attempts, key)) for key in attempting.KEYS if key in keys}
    shared |= {"outputs": names.outputs} if names.outputs else {}
    try:
        if kind == "command":
            program, spec = program_reader.read_program(keys, names, box, folder, attempts)
            return program, {"command": None} | shared | spec
        reference = keys["python"].text("python")
        if "outputs" in keys and keys["outputs"].is_mapping:
            raise ValueError("a function returns its outputs, so only list their names, as in `outputs: [sag, mass]`")
        named = "named" in keys and keys["named"].flag("named")
        function = PythonFunction(None, box, (), find_python(reference, folder), named or "choice" in box.kinds)
    except ValueError as error:
        raise (error if type(error) is not ValueError else field.error(f"in the objective, {error}.")) from None
    spec = {"python": reference, **({"named": True} if named else {}), **shared}
    return supervised(function, attempts, tuple(names.outputs)), spec
