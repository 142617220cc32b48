"""The evaluation log: every value of the objective, committed to SQLite as it arrives.

A search resumes by running again from its seed, with the log answering for the points that it holds.
"""

import hashlib
import json
import math
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from dffm_cli.errors import InputError
from dffm_cli.problem.formula.formula import Formula
from dffm_cli.problem.objective import PythonFunction, Reading, digest
from dffm_cli.problem.problem import Problem
from dffm_cli.problem.program import Program
from dffm_cli.problem.text import plain_number
from dffm_cli.search.fingerprint import fingerprint
from dffm_cli.system.lock import lock_beside

FORMAT = 1
_APPLICATION = int.from_bytes(b"dffm")
_SCHEMA = f"""
BEGIN;
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE evaluations (
    number INTEGER PRIMARY KEY, x TEXT UNIQUE NOT NULL, f REAL, constraints TEXT NOT NULL,
    error TEXT NOT NULL, finished REAL NOT NULL
);
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {FORMAT};
COMMIT;
"""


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


def _region(problem: Problem) -> str:
    """What decides which points are asked for, but not their values."""
    axes = [(axis.size, axis.first, axis.stride, axis.scale, axis.table) for axis in problem.box.axes]
    return hashlib.sha256(json.dumps([axes, problem.spec.get("constraints"), problem.maximize]).encode()).hexdigest()


def _key(values: Sequence[float]) -> str:
    return json.dumps([plain_number(value) for value in values])


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        name = getattr(error, "sqlite_errorname", "")
        if name.startswith(("SQLITE_NOTADB", "SQLITE_CORRUPT", "SQLITE_ERROR")):
            fix = "It is damaged, or is no evaluation log. Restore it, or choose another log."
        elif name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            fix = "The disk may be full. What the log holds is safe: free some space and run again to resume."
        else:
            fix = "Check that its folder exists and can be written to, and that no other program holds it."
        raise InputError(f"{path}: the log cannot be used: {error}. {fix}") from None


def _check_version(database: sqlite3.Connection, path: Path) -> None:
    if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION:
        raise InputError(f"{path}: this is no evaluation log of dffm's. Choose another file.")
    if (version := database.execute("PRAGMA user_version").fetchone()[0]) > FORMAT:
        raise InputError(f"{path}: it has format {version}, newer than this dffm's {FORMAT}. Upgrade dffm to read it.")


def _reading(f: float | None, constraints: str, error: str) -> Reading:
    return Reading(math.nan if f is None else f, tuple(json.loads(constraints)), error)


class EvaluationLog:
    def __init__(self, path: Path, problem: Problem, if_changed: str = "refuse", retry_failed: bool = False) -> None:
        """`if_changed` is what to do with the values of another objective: refuse, keep, or set aside."""
        self.path = path
        self.notices: list[str] = []
        self._lock = lock_beside(path, "search")
        try:
            with _explained(path):
                self._open(problem, if_changed, retry_failed)
        except BaseException:
            self.close()
            raise

    def _open(self, problem: Problem, if_changed: str, retry_failed: bool) -> None:
        # The default rollback journal syncs at each commit, and unlike WAL it works on network drives.
        database = self._database = sqlite3.connect(self.path, timeout=30)
        if not database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
            database.executescript(_SCHEMA)
        _check_version(database, self.path)
        old = {key: json.loads(value) for key, value in database.execute("SELECT key, value FROM meta")}
        before, now = old.get("objective", {}), identity(problem)
        new: dict[str, Any] = {"objective": now, "region": _region(problem), "names": problem.box.names}
        worked = database.execute("SELECT count(f) FROM evaluations").fetchone()[0]
        # A file that is new since then is likely the program's own output, so only those known before count.
        changed = [name for name in before if before[name] != now.get(name)]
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
            return self._open(problem, if_changed, retry_failed)
        if worked and old.get("region") != new["region"]:
            self.notices.append(
                "The bounds, constraints or sense changed since the log began. Its values still hold, and are reused."
            )
        if worked and not changed:
            new["objective"] = before
        with database:
            database.executemany(
                "REPLACE INTO meta VALUES (?, ?)", [(key, json.dumps(value)) for key, value in new.items()]
            )
        self._unsure = (problem, new["objective"]) if isinstance(problem.objective, Program) else None
        # If nothing ever worked, the fault was in the set-up and not in the points.
        self._retry = retry_failed or not worked

    def get(self, values: Sequence[float]) -> Reading | None:
        with _explained(self.path):
            row = self._database.execute(
                "SELECT f, constraints, error FROM evaluations WHERE x = ?", [_key(values)]
            ).fetchone()
        return None if row is None or (row[0] is None and self._retry) else _reading(*row)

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
        try:
            with _explained(self.path), self._database:
                self._database.execute(
                    "REPLACE INTO evaluations (x, f, constraints, error, finished) VALUES (?, ?, ?, ?, ?)", row
                )
                self._drop_outputs()
        except InputError as fault:
            raise InputError(f"{fault} Not saved: f = {reading.value!r} at x = {row[0]}.") from None
        return reading

    def _drop_outputs(self) -> None:
        """A file that the program's first call changes is its output, and no part of what it is."""
        if self._unsure:
            (problem, before), self._unsure = self._unsure, None
            inputs = dict(before.items() & identity(problem).items())
            self._database.execute("REPLACE INTO meta VALUES ('objective', ?)", [json.dumps(inputs)])

    def better_than(self, value: float, sign: float) -> Iterator[tuple[list[float], Reading]]:
        """The logged points that beat a value, best first."""
        query = "SELECT x, f, constraints, error FROM evaluations WHERE f * ?1 < ?2 ORDER BY f * ?1, number"
        with _explained(self.path):
            rows = self._database.execute(query, [sign, value]).fetchall()
        return ((json.loads(x), _reading(*rest)) for x, *rest in rows)

    def close(self) -> None:
        with suppress(AttributeError, sqlite3.Error):
            self._database.close()
        self._lock.release()


def read_log(path: Path) -> tuple[list[str], list[tuple[list[float], Reading, float]]]:
    """The variables' names, and each point with its reading and time. A search may be writing meanwhile."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such log. `dffm solve` prints where it keeps one.")
    with _explained(path):
        database = sqlite3.connect(path, timeout=30)
        try:
            _check_version(database, path)
            names = database.execute("SELECT value FROM meta WHERE key = 'names'").fetchone()
            rows = database.execute(
                "SELECT x, f, constraints, error, finished FROM evaluations ORDER BY number"
            ).fetchall()
        finally:
            database.close()
    return json.loads(names[0]) if names else [], [(json.loads(row[0]), _reading(*row[1:4]), row[4]) for row in rows]
