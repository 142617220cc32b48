"""The evaluation log: a study's trials, committed to SQLite as they finish."""

import hashlib
import json
from collections.abc import Collection
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from dffm_cli.errors import InputError, warn
from dffm_cli.problem.problem import Problem
from dffm_cli.system.lock import lock_beside
from dffm_cli.trials import log_format
from dffm_cli.trials.database import Database
from dffm_cli.trials.identity import NAMES, ProgramFiles, identity
from dffm_cli.trials.log_problem import stored_form, unstored_constraints
from dffm_cli.trials.trial import State, Trial

IF_CHANGED = ("refuse", "restart", "keep")
_SQLITE_MARK = b"SQLite format 3\0"


@dataclass(frozen=True)
class LogSettings:
    path: Path
    key: str | None = None  # the user's name for the objective's version
    if_changed: str = "refuse"  # what to do with the values of another objective


class EvaluationLog:
    def __init__(self, settings: LogSettings, problem: Problem) -> None:
        self.path = settings.path
        self.notices: list[str] = []
        self._lock = lock_beside(self.path, "search")
        try:
            self._open(settings, problem)
        except BaseException:
            self.close()
            raise

    def _open(self, settings: LogSettings, problem: Problem) -> None:
        self._database = Database(self.path)
        old, self.trials = log_format.read(self._database)
        files = ProgramFiles(problem)
        before, now, key = old.get("objective", {}), identity(problem) | files.digests, settings.key
        if list(now) == [NAMES]:  # with no objective in sight, the log's own account of it stands
            now, key = before | now, old.get("key") if key is None else key
        worked = sum(trial.value is not None for trial in self.trials)
        # A file that is new since then may be the program's own output, so only those known before count.
        changed = ["the log key"] * (old.get("key") != key) + [name for name in before if before[name] != now.get(name)]
        if before.keys() - {NAMES} and (new := now.keys() - before.keys()):  # a logged output may have gained a place
            logged = {name for trial in self.trials for name in trial.outputs}
            changed += sorted(new & {f"the output {name}" for name in logged})
        form = problem.objective.form_of_arguments or old.get("form")
        changed += ["the setting `named`"] * (old.get("form") not in (None, form))
        names, old_names = problem.box.names, old.get("names", problem.box.names)
        # Values would be lost, or given to the wrong point, if trials that the user holds changed their meaning.
        at_stake = worked or (names != old_names and any(trial.asked for trial in self.trials))
        if changed and self.trials and (at_stake or names != old_names):
            if settings.if_changed == "restart" or not at_stake:
                self._set_aside(changed[0])
                return self._open(settings, problem)
            if settings.if_changed == "refuse" or len(names) != len(old_names):
                raise self._refusal(changed[0], worked, may_keep=len(names) == len(old_names))
        moved = _reordered(self.trials, old_names, names)
        if worked and old.get("region") != _region(problem):
            self.notices.append(
                "The bounds, constraints or sense changed since the log began. Its values still hold, and are reused."
            )
        self.mixed = bool(worked and (changed or old.get("mixed")))  # whether some values are an earlier version's
        self.replay_from: int = old.get("replay_from", 0)
        # A file that is new joins the rest once a call has shown that it is an input.
        inputs = {name: value for name, value in now.items() if name in before or name not in files.digests}
        meta: dict[str, Any] = {"objective": inputs if worked and not changed else now, "key": key, "mixed": self.mixed}
        meta |= {"region": _region(problem), "names": problem.box.names, "maximize": problem.maximize}
        meta |= {"problem": stored_form(problem), "unstored_constraints": unstored_constraints(problem), "form": form}
        with self._database.transaction():
            log_format.bring_up_to_date(self._database, self.trials)
            for trial in moved:
                log_format.write(self._database, trial)
            log_format.note(self._database, meta)
        self._unsure = (files, now) if files.digests else None
        self._noted_replay_from = self.replay_from

    def _refusal(self, changed: str, values: int, may_keep: bool) -> InputError:
        logged = f"its {values} values were" if values else "its trials were"
        keeping = ", or use them anyway with --if-changed keep" * may_keep
        return InputError(
            f"{self.path}: {changed} changed since {logged} logged, so they may be wrong now. "
            f"Start afresh with --if-changed restart{keeping} (in Python, if_changed=)."
        )

    def _set_aside(self, changed: str) -> None:
        self._database.close()
        aside = next(p for k in count(1) if not (p := self.path.with_suffix(f".old{k}{self.path.suffix}")).exists())
        self.path.rename(aside)
        self.notices.append(f"{changed.capitalize()} changed. The old log is kept as {aside}.")

    def save(self, trials: Collection[Trial]) -> None:
        """Write these trials, all or none."""
        meta: dict[str, Any] = {"replay_from": self.replay_from} if self.replay_from != self._noted_replay_from else {}
        if self._unsure and any(trial.worker is not None for trial in trials):
            (files, digests), self._unsure = self._unsure, None
            meta["objective"] = files.without_outputs(digests)
        try:
            with self._database.transaction():
                for trial in trials:
                    log_format.write(self._database, trial)
                log_format.note(self._database, meta)
        except InputError as fault:
            raise InputError(f"{fault} {_unsaved(trials)}".strip()) from None
        except KeyboardInterrupt:  # while another program held the log
            warn(f"{self.path}: it was interrupted. {_unsaved(trials)}")
            raise
        self._noted_replay_from = self.replay_from

    def close(self) -> None:
        with suppress(AttributeError):
            self._database.close()
        self._lock.release()


def _reordered(trials: list[Trial], old_names: list[str], names: list[str]) -> list[Trial]:
    """Move each value to where its variable now stands. One that was only renamed keeps its place."""
    if names == old_names or set(names) != set(old_names):
        return []
    for trial in trials:
        trial.x = tuple(trial.params[name] for name in names)
    return trials


def _unsaved(trials: Collection[Trial]) -> str:
    finished = [trial for trial in trials if trial.state is not State.PENDING]
    if len(finished) != 1:
        return f"Not saved: {len(finished):,} results." * bool(finished)
    return f"Not saved: f = {finished[0].reading.value!r} at x = {list(finished[0].x)}."


def _region(problem: Problem) -> str:
    """What decides which points are asked for, but not their values."""
    axes = [axis.extent() for axis in problem.box.axes]
    return hashlib.sha256(json.dumps([axes, problem.spec.get("constraints"), problem.maximize]).encode()).hexdigest()


def read_log(path: Path) -> tuple[dict[str, Any], list[Trial]]:
    """What it says of itself, and its trials. It changes nothing, and a search may be writing meanwhile."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such log. `dffm solve` prints where it keeps one.")
    with closing(Database(path)) as database:
        return log_format.read(database)


def is_log(path: Path) -> bool:
    """Whether it is an SQLite file at all."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(len(_SQLITE_MARK)) == _SQLITE_MARK
    return False
