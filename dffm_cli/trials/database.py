"""An SQLite file that other programs may be reading, with errors that users can act on."""

import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dffm_cli.errors import InputError, warn
from dffm_cli.system import signals

_BUSY_SECONDS = 0.1  # SQLite's own wait, which no signal can end
_QUIET_SECONDS = 1.0  # an export holds the file for less than this, and needs no notice


class Database:
    """The default rollback journal syncs at each commit, and unlike WAL it works on network drives. Its price is
    that a reader keeps a writer out.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._explained():
            self._connection = sqlite3.connect(
                path, timeout=_BUSY_SECONDS, isolation_level=None, check_same_thread=False
            )

    def execute(self, statement: str, parameters: Sequence[Any] = ()) -> list[Any]:
        """Its rows. It waits for as long as another program holds the file."""
        rows: list[Any] = []

        def done(spell: float) -> bool:
            try:
                rows.extend(self._connection.execute(statement, parameters).fetchall())
            except sqlite3.OperationalError as error:
                if not error.sqlite_errorname.startswith("SQLITE_BUSY"):
                    raise
                time.sleep(spell)
                return False
            return True

        with self._explained():
            if not signals.wait_for(done, _QUIET_SECONDS):
                warn(f"{self.path}: waiting for another program that holds the log. Close its query, or read a copy.")
                signals.wait_for(done)
        return rows

    def value(self, statement: str) -> Any:
        return self.execute(statement)[0][0]

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing. Any wait is at its beginning."""
        self.execute("BEGIN EXCLUSIVE")
        with self._explained(), self._connection:
            yield

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """Several queries that see the file in one state."""
        self.execute("BEGIN")
        with self._explained(), self._connection:
            yield

    def close(self) -> None:
        self._connection.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            name = getattr(error, "sqlite_errorname", "")
            if name.startswith(("SQLITE_NOTADB", "SQLITE_CORRUPT", "SQLITE_ERROR")):
                fix = "It is damaged, or is no evaluation log. Restore it, or choose another log."
            elif name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
                fix = "The disk may be full. What the log holds is safe: free some space and run again to resume."
            else:
                fix = "Check that its folder exists and can be written to."
            raise InputError(f"{self.path}: the log cannot be used: {error}. {fix}") from None
