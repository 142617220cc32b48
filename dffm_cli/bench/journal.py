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
from dffm_cli.search.log import identity
from dffm_cli.system.lock import lock_beside

FORMAT = 1


class Journal:
    """A header line that identifies the experiment, then a line of JSON for each batch."""

    def __init__(self, results: Path, experiment: Experiment) -> None:
        self.path = results.with_name(results.name + ".partial")
        code: list[Any] = [identity(case.problem) for case in experiment.cases if not case.problem.is_formula]
        code += [digest(Path(path)) for path in experiment.spec.get("plugins", [])]
        fingerprint = hashlib.sha256(json.dumps([experiment.spec, code]).encode()).hexdigest()
        self._header = {"format": FORMAT, "experiment": fingerprint}
        self._lock = lock_beside(results, "experiment")
        self._file = self.path.open("a+b", buffering=0)

    def replay(self) -> Iterator[Batch]:
        """The batches of an earlier attempt. A last line that the kill cut short is dropped."""
        good = 0
        with self.path.open("rb") as file:
            for line in file:
                try:
                    entry = json.loads(line if line.endswith(b"\n") else b"")
                    if good:
                        yield Batch(entry["cell"], entry["indices"], entry["runs"])
                except (ValueError, KeyError, TypeError):
                    break
                if not good and {key: entry.get(key) for key in self._header} != self._header and file.peek(1):
                    raise InputError(
                        f"{self.path}: it holds finished runs of a different experiment, or of code that has "
                        "changed since. Repeat the earlier command, delete that file, or choose another --output."
                    )
                good += len(line) if good or file.peek(1) else 0
        self._file.truncate(good)
        if not good:
            self._append({**self._header, "dffm": __version__})

    def add(self, batch: Batch) -> None:
        self._append({"cell": batch.cell, "indices": batch.indices, "runs": batch.runs})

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
