"""Finished runs, appended to a file as they arrive, so that a killed experiment can resume."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from dffm_cli import __version__
from dffm_cli.bench.experiment import Experiment
from dffm_cli.bench.jobs import Batch
from dffm_cli.errors import InputError
from dffm_cli.problem.objective import digest
from dffm_cli.system.lock import lock_beside
from dffm_cli.trials.identity import ProgramFiles, identity

FORMAT = 1
# Parameters that format 1 did not know, at the values which search as it did.
_ADDED = {("nevergrad", "per_variable", False), ("scipy-de", "tol", 0.01)}


def _as_first_released(spec: dict[str, Any]) -> dict[str, Any]:
    """So that a new parameter does not make an older journal look like another experiment's."""
    algorithms = [{k: v for k, v in a.items() if (a["name"], k, v) not in _ADDED} for a in spec["algorithms"]]
    return {**spec, "algorithms": algorithms}


class Journal:
    """A header line that identifies the experiment, then a line of JSON for each batch."""

    def __init__(self, results: Path, experiment: Experiment) -> None:
        self.path = results.with_name(results.name + ".partial")
        code: list[Any] = [identity(case.problem) for case in experiment.cases if not case.problem.is_formula]
        code += [digest(Path(path)) for path in experiment.spec.get("plugins", [])]
        fingerprint = hashlib.sha256(json.dumps([_as_first_released(experiment.spec), code]).encode()).hexdigest()
        self._header = {"format": FORMAT, "experiment": fingerprint}
        files = (ProgramFiles(case.problem) for case in experiment.cases)
        self._files_of_cell = [own for own in files for _ in experiment.algorithms]
        self._lock = lock_beside(results, "experiment")
        self._file = self.path.open("a+b", buffering=0)

    def replay(self) -> Iterator[Batch]:
        """The batches of an earlier attempt. A last line that the kill cut short is dropped."""
        good = 0
        with self.path.open("rb") as file:
            for line in file:
                try:
                    entry = json.loads(line if line.endswith(b"\n") else b"")
                    batch = Batch(entry["cell"], entry["indices"], entry["runs"]) if good else None
                except (ValueError, KeyError, TypeError):
                    break
                if self._edited(entry) if batch else self._foreign(entry) and file.peek(1):
                    raise InputError(
                        f"{self.path}: it holds finished runs of a different experiment, or of code that has "
                        "changed since. Repeat the earlier command, delete that file, or choose another --output."
                    )
                yield from [batch] if batch else []
                good += len(line) if good or file.peek(1) else 0
        self._file.truncate(good)
        if not good:
            self._append({**self._header, "dffm": __version__})

    def _foreign(self, header: dict[str, Any]) -> bool:
        return {key: header.get(key) for key in self._header} != self._header

    def _edited(self, entry: dict[str, Any]) -> bool:
        """Whether a file that the batch's program read has changed."""
        now = self._files_of_cell[entry["cell"]].digests
        return any(now.get(name) != before for name, before in entry.get("files", {}).items())

    def add(self, batch: Batch) -> None:
        entry = {"cell": batch.cell, "indices": batch.indices, "runs": batch.runs}
        files = self._files_of_cell[batch.cell]
        self._append(entry | ({"files": files.without_outputs(files.digests)} if files.digests else {}))

    def _append(self, entry: dict[str, Any]) -> None:
        line = json.dumps(entry, separators=(",", ":")).encode() + b"\n"
        try:
            while line:
                line = line[self._file.write(line) :]
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot write it: {error.strerror}. Free some space and run again to resume."
            ) from None

    def close(self, finished: bool) -> None:
        self._file.close()
        if finished:
            self.path.unlink()
        self._lock.release()
        with suppress(OSError):
            Path(self._lock.lock_file).unlink()
