"""The evaluation log: every value of the objective, committed to SQLite as it arrives.

A search resumes by running again from its seed, with the log answering for the points that it holds.
"""

import hashlib
import json
import math
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from dffm_cli.errors import InputError, InputWarning
from dffm_cli.problem.objective import Reading
from dffm_cli.problem.problem import Problem
from dffm_cli.reading.text import plain_number
from dffm_cli.system.lock import lock_beside
from dffm_cli.trials.database import Database
from dffm_cli.trials.identity import ProgramFiles, identity

FORMAT = 1
_APPLICATION = int.from_bytes(b"dffm")
_SCHEMA = (
    "CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    """CREATE TABLE evaluations (
        number INTEGER PRIMARY KEY, x TEXT UNIQUE NOT NULL, f REAL, constraints TEXT NOT NULL,
        error TEXT NOT NULL, finished REAL NOT NULL
    )""",
    f"PRAGMA application_id = {_APPLICATION}",
    f"PRAGMA user_version = {FORMAT}",
)


def _region(problem: Problem) -> str:
    """What decides which points are asked for, but not their values."""
    axes = [(axis.size, axis.first, axis.stride, axis.scale, axis.table) for axis in problem.box.axes]
    return hashlib.sha256(json.dumps([axes, problem.spec.get("constraints"), problem.maximize]).encode()).hexdigest()


def _key(values: Sequence[float]) -> str:
    return json.dumps([plain_number(value) for value in values])


def _check_version(database: Database) -> None:
    path = database.path
    if database.value("PRAGMA application_id") != _APPLICATION:
        raise InputError(f"{path}: this is no evaluation log of dffm's. Choose another file.")
    if (version := database.value("PRAGMA user_version")) > FORMAT:
        raise InputError(f"{path}: it has format {version}, newer than this dffm's {FORMAT}. Upgrade dffm to read it.")


def _reading(f: float | None, constraints: str, error: str) -> Reading:
    return Reading(math.nan if f is None else f, tuple(json.loads(constraints)), error)


class EvaluationLog:
    def __init__(
        self,
        path: Path,
        problem: Problem,
        if_changed: str = "refuse",
        retry_failed: bool = False,
        key: str | None = None,
    ) -> None:
        """`if_changed` is what to do with the values of another objective: refuse, keep, or set aside.

        `key` is the user's name for the objective's version.
        """
        self.path = path
        self.notices: list[str] = []
        self.mixed = False  # whether it holds values of an earlier version of the objective
        self._lock = lock_beside(path, "search")
        try:
            self._open(problem, if_changed, retry_failed, key)
        except BaseException:
            self.close()
            raise

    def _open(self, problem: Problem, if_changed: str, retry_failed: bool, key: str | None) -> None:
        database = self._database = Database(self.path)
        if not database.value("SELECT count(*) FROM sqlite_master"):
            with database.transaction():
                for statement in _SCHEMA:
                    database.execute(statement)
        _check_version(database)
        old = {name: json.loads(value) for name, value in database.execute("SELECT key, value FROM meta")}
        files = ProgramFiles(problem)
        before, now = old.get("objective", {}), identity(problem) | files.digests
        worked = database.value("SELECT count(f) FROM evaluations")
        # A file that is new since then may be the program's own output, so only those known before count.
        changed = ["the log key"] * (old.get("key") != key) + [name for name in before if before[name] != now.get(name)]
        if worked and changed and if_changed == "refuse":
            raise InputError(
                f"{self.path}: {changed[0]} changed since its {worked} values were logged, so they may be wrong now. "
                "Start afresh with --if-changed restart, or use them anyway with --if-changed keep "
                "(in Python, if_changed=)."
            )
        if worked and changed and if_changed == "restart":
            database.close()
            aside = next(
                p for k in range(1, 10**9) if not (p := self.path.with_suffix(f".old{k}{self.path.suffix}")).exists()
            )
            self.path.rename(aside)
            self.notices.append(f"{changed[0].capitalize()} changed. The old log is kept as {aside}.")
            return self._open(problem, if_changed, retry_failed, key)
        if worked and old.get("region") != _region(problem):
            self.notices.append(
                "The bounds, constraints or sense changed since the log began. Its values still hold, and are reused."
            )
        self.mixed = bool(worked and (changed or old.get("mixed")))
        with database.transaction():
            self._note(objective=before if worked and not changed else now, key=key, mixed=self.mixed)
            self._note(region=_region(problem), names=problem.box.names)
        self._unsure = (files, now) if files.digests else None
        # If nothing ever worked, the fault was in the set-up and not in the points.
        self._retry = retry_failed or not worked

    def _note(self, **entries: Any) -> None:
        for key, value in entries.items():
            self._database.execute("REPLACE INTO meta VALUES (?, ?)", [key, json.dumps(value)])

    def get(self, values: Sequence[float]) -> Reading | None:
        rows = self._database.execute("SELECT f, constraints, error FROM evaluations WHERE x = ?", [_key(values)])
        return None if not rows or (rows[0][0] is None and self._retry) else _reading(*rows[0])

    def put(self, values: Sequence[float], result: float | Reading) -> Reading:
        reading = result if isinstance(result, Reading) else Reading(result)
        usable = math.isfinite(reading.value)
        error = reading.error or ("" if usable else "the value is not a finite number")
        row = [
            _key(values),
            reading.value if usable else None,
            json.dumps(reading.constraints),
            error.encode(errors="replace").decode(),
            time.time(),
        ]
        unsaved = f"Not saved: f = {reading.value!r} at x = {row[0]}."
        try:
            with self._database.transaction():
                self._database.execute(
                    "REPLACE INTO evaluations (x, f, constraints, error, finished) VALUES (?, ?, ?, ?, ?)", row
                )
                if self._unsure:
                    (files, digests), self._unsure = self._unsure, None
                    self._note(objective=files.without_outputs(digests))
        except InputError as fault:
            raise InputError(f"{fault} {unsaved}") from None
        except KeyboardInterrupt:  # while another program held the log. The value still counts in the result.
            warnings.warn(f"{self.path}: {unsaved}", InputWarning, stacklevel=2)
        return reading

    def better_than(self, value: float, sign: float) -> Iterator[tuple[list[float], Reading]]:
        """The logged points that beat a value, best first."""
        query = "SELECT x, f, constraints, error FROM evaluations WHERE f * ?1 < ?2 ORDER BY f * ?1, number"
        with suppress(KeyboardInterrupt):
            yield from ((json.loads(x), _reading(*rest)) for x, *rest in self._database.execute(query, [sign, value]))

    def close(self) -> None:
        with suppress(AttributeError):
            self._database.close()
        self._lock.release()


def read_log(path: Path) -> tuple[list[str], list[tuple[list[float], Reading, float]]]:
    """The variables' names, and each point with its reading and time. A search may be writing meanwhile."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such log. `dffm solve` prints where it keeps one.")
    with closing(Database(path)) as database:
        _check_version(database)
        names = database.execute("SELECT value FROM meta WHERE key = 'names'")
        rows = database.execute("SELECT x, f, constraints, error, finished FROM evaluations ORDER BY number")
    return json.loads(names[0][0]) if names else [], [(json.loads(row[0]), _reading(*row[1:4]), row[4]) for row in rows]
