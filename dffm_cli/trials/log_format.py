"""The tables of an evaluation log, in every version. docs/files.md describes them."""

import json
import math
from collections.abc import Iterator
from typing import Any

from dffm_cli.errors import InputError
from dffm_cli.problem.objective import Reading
from dffm_cli.reading.text import plain_number
from dffm_cli.trials.database import Database
from dffm_cli.trials.trial import Origin, State, Trial

FORMAT = 2
_APPLICATION = int.from_bytes(b"dffm")
_COLUMNS = "id, x, origin, state, f, constraints, outputs, error, seconds, worker, asked, finished, told_at"
_ROWS_OF_FORMAT_1 = "SELECT x, f, constraints, error, finished FROM evaluations ORDER BY number"
_SCHEMA = (
    "CREATE TABLE IF NOT EXISTS meta (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    """CREATE TABLE trials (
        id INTEGER PRIMARY KEY, x TEXT NOT NULL, origin TEXT NOT NULL, state TEXT NOT NULL, f REAL,
        constraints TEXT NOT NULL, outputs TEXT NOT NULL, error TEXT NOT NULL, seconds REAL, worker INTEGER,
        asked REAL, finished REAL, told_at INTEGER
    )""",
    # The table of format 1, for queries that were written against it.
    """CREATE VIEW evaluations AS
        SELECT id + 1 AS number, x, f, constraints, error, finished FROM trials WHERE state != 'pending'""",
    f"PRAGMA application_id = {_APPLICATION}",
    f"PRAGMA user_version = {FORMAT}",
)


def version_of(database: Database) -> int:
    """0 for a file with nothing in it yet."""
    if not database.value("SELECT count(*) FROM sqlite_master"):
        return 0
    if database.value("PRAGMA application_id") != _APPLICATION:
        raise InputError(f"{database.path}: this is no evaluation log of dffm's. Choose another file.")
    version: int = database.value("PRAGMA user_version")
    if version > FORMAT:
        raise InputError(
            f"{database.path}: it has format {version}, newer than this dffm's {FORMAT}. Upgrade dffm to read it."
        )
    return version


def read(database: Database) -> tuple[dict[str, Any], list[Trial]]:
    """What a log of any version says of itself, and its trials. Nothing is written."""
    with database.snapshot():  # a search that writes must wait for this, so the rows are parsed afterwards
        if not (version := version_of(database)):
            return {}, []
        entries = database.execute("SELECT key, value FROM meta")
        rows = database.execute(_ROWS_OF_FORMAT_1 if version == 1 else f"SELECT {_COLUMNS} FROM trials ORDER BY id")
    try:
        meta = {key: json.loads(value) for key, value in entries}
        return meta, list((_trials_of_format_1 if version == 1 else _trials)(rows, meta.get("names", [])))
    except (ValueError, TypeError) as error:
        raise InputError(f"{database.path}: the log is damaged: {error}. Restore it, or choose another.") from None


def _trials(rows: list[Any], names: list[str]) -> Iterator[Trial]:
    for number, row in enumerate(rows):
        _, x, origin, state, f, constraints, outputs, *rest = row
        if row[0] != number:
            raise ValueError(f"trial {number} is missing")
        limits, reported = tuple(json.loads(constraints)), json.loads(outputs)
        yield Trial(number, names, tuple(json.loads(x)), Origin(origin), State(state), f, limits, reported, *rest)


def _trials_of_format_1(rows: list[Any], names: list[str]) -> Iterator[Trial]:
    """It has only finished calls, the start first. They are taken to have run one at a time."""
    for number, (x, f, constraints, error, finished) in enumerate(rows):
        origin = Origin.PROPOSED if number else Origin.START
        trial = Trial(number, names, tuple(json.loads(x)), origin, finished=finished, told_at=number + 1)
        trial.take(Reading(math.nan if f is None else f, tuple(json.loads(constraints)), error))
        yield trial


def bring_up_to_date(database: Database, trials: list[Trial]) -> None:
    """Within a transaction, so that a kill leaves the old version whole. `trials` are those that `read` gave."""
    if (version := version_of(database)) == FORMAT:
        return
    if version == 1:
        database.execute("DROP TABLE evaluations")
    for statement in _SCHEMA:
        database.execute(statement)
    for trial in trials:
        write(database, trial)


def write(database: Database, trial: Trial) -> None:
    x = [plain_number(param) if isinstance(param, float) else param for param in trial.x]
    row = (
        trial.id, json.dumps(x), str(trial.origin), str(trial.state), trial.value, json.dumps(trial.constraints),
        json.dumps(trial.outputs), trial.error.encode(errors="replace").decode(), trial.seconds, trial.worker,
        trial.asked, trial.finished, trial.told_at,
    )  # fmt: skip
    database.execute(f"REPLACE INTO trials ({_COLUMNS}) VALUES ({', '.join('?' * len(row))})", row)


def note(database: Database, entries: dict[str, Any]) -> None:
    for key, value in entries.items():
        database.execute("REPLACE INTO meta VALUES (?, ?)", [key, json.dumps(value)])
