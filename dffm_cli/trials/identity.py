"""What an objective is, as far as we can see: digests that tell whether stored values still hold."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path

from dffm_cli.problem.objective import digest
from dffm_cli.problem.problem import Problem

NAMES = "the variables' names"


def identity(problem: Problem) -> dict[str, str]:
    """A digest of each thing that decides the objective's values, under a name that a message can use."""
    parts = {NAMES: problem.box.names, **problem.objective.description(problem.spec)}
    digests = {name: hashlib.sha256(json.dumps(part).encode()).hexdigest() for name, part in parts.items()}
    return digests | {f"the file {name}": digest(path) for name, path in problem.objective.files().items()}


class ProgramFiles:
    """Every file that a command names, also within a script. Only a call shows which of them are its outputs."""

    def __init__(self, problem: Problem) -> None:
        self._paths = {f"the file {name}": path for name, path in problem.objective.files_it_may_write().items()}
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
