"""What an objective is, as far as we can see: digests that tell whether stored values still hold."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dffm_cli.problem.fingerprint import fingerprint
from dffm_cli.problem.formula.formula import Formula
from dffm_cli.problem.objective import digest
from dffm_cli.problem.problem import Problem
from dffm_cli.problem.program import Program
from dffm_cli.problem.python import PythonFunction


def identity(problem: Problem) -> dict[str, str]:
    """A digest of each thing that decides the objective's values, under a name that a message can use."""
    objective = problem.objective
    parts: dict[str, Any] = {"the variables' names": problem.box.names}
    files = {}
    if isinstance(objective, Formula):
        parts["the formula"] = [problem.spec.get(key) for key in ("objective", "constants", "definitions")]
    elif isinstance(objective, Program):
        parts["the command"] = [objective.arguments, objective.constraint_values]
        files = objective.files()
    elif isinstance(objective, PythonFunction) and objective.reference:
        parts["the function's name"] = objective.reference[1]
        files = {objective.reference[0].name: objective.reference[0]}
    elif isinstance(objective, PythonFunction):
        parts["the function or its arguments"] = fingerprint((objective.function, objective.args))
    digests = {name: hashlib.sha256(json.dumps(part).encode()).hexdigest() for name, part in parts.items()}
    return digests | {f"the file {name}": digest(path) for name, path in files.items()}


class ProgramFiles:
    """Every file that a command names, also within a script. Only a call shows which of them are its outputs."""

    def __init__(self, problem: Problem) -> None:
        program = problem.objective
        found = program.files_in_scripts() | program.files() if isinstance(program, Program) else {}
        self._paths = {f"the file {name}": path for name, path in found.items()}
        self._stamps = {name: _stamp(path) for name, path in self._paths.items()}
        self.digests = {name: digest(path) for name, path in self._paths.items()}

    def without_outputs(self, digests: Mapping[str, str]) -> dict[str, str]:
        """After a call: the digests of all but the files that it wrote to."""
        written = {name for name, path in self._paths.items() if _stamp(path) != self._stamps[name]}
        return {name: value for name, value in digests.items() if name not in written}


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size
