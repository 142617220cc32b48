"""Which folders of a search's calls are kept."""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path

from dffm_cli.errors import InputError
from dffm_cli.problem.call_folders import CallFolders
from dffm_cli.study.state import StudyState
from dffm_cli.trials.trial import State, Trial, in_order_told


class FolderKeeper:
    """A log's trials have their folders in NAME.calls. Those of any other search lie in a numbered folder there."""

    def __init__(self, study: StudyState, keep: str, on_every_machine: Callable[[Callable[[], object]], None]) -> None:
        self._keep, self._everywhere = keep, on_every_machine
        self._sign, self._best = study.problem.sign, study.history.best
        name = (study.log.path if study.log else study.settings.unlogged_name).absolute()
        # The logs run.sqlite and run must not share a folder.
        self._top = name.with_suffix(".calls") if name.suffix == ".sqlite" else name.with_name(f"{name.name}-calls")
        try:
            self._top.mkdir(exist_ok=True)
            root = self._top if study.log else self._numbered("unlogged")
            if not study.logged and (stale := list(root.glob("trial-*"))):
                aside = self._numbered("old")
                for folder in stale:
                    folder.rename(aside / folder.name)
                study.notices.append(f"The folders of an earlier log's calls are kept in {aside}.")
        except OSError as error:
            raise InputError(
                f"{self._top}: the folder for the calls cannot be made: {error.strerror}. It lies beside the log, so "
                "choose another place with --log."
            ) from None
        self.folders = CallFolders(root, self._top.parent)

    def _numbered(self, word: str) -> Path:
        for number in count(1):
            with suppress(FileExistsError):
                (folder := self._top / f"{word}-{number}").mkdir()
                break
        return folder

    def finished(self, trials: list[Trial]) -> None:
        """Once they are in the log."""
        spare = []
        for trial in trials:
            if trial.state is State.DONE and self._keep.startswith("best") and self._improves(trial):
                spare += [self._best] if self._best else []
                self._best = trial
            elif not (trial.state is State.FAILED and self._keep.endswith("failed")):
                spare.append(trial)
        self._discard(spare)

    def _improves(self, trial: Trial) -> bool:
        def rank(trial: Trial) -> tuple[float, tuple[int, int]]:
            return self._sign * trial.reading.value, in_order_told(trial)

        return not self._best or rank(trial) < rank(self._best)

    def _discard(self, trials: list[Trial]) -> None:
        if trials and self._keep != "all":
            self._everywhere(partial(self.folders.discard, [trial.id for trial in trials]))

    def close(self, cut_short: list[Trial]) -> None:
        self._discard(cut_short)
        for folder in (self.folders.root, self._top):
            with suppress(OSError):  # it is not empty
                os.rmdir(folder)
