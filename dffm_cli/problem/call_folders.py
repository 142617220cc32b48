"""Where the calls of one search have their folders."""

import os
import shutil
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

KEEP = ("best-and-failed", "best", "failed", "all", "none")  # the first is the default


@dataclass(frozen=True)
class CallFolders:
    root: Path
    beside: Path  # an existing folder that holds the root. A machine that lacks it shares no disk with us.
    token: str = field(default_factory=lambda: os.urandom(6).hex())

    def of(self, trial: int) -> Path:
        root = self.root if self.beside.is_dir() else Path(tempfile.gettempdir(), f"dffm-{self.token}")
        return root / f"trial-{trial}"

    def discard(self, trials: Iterable[int]) -> None:
        for trial in trials:
            shutil.rmtree(self.of(trial), ignore_errors=True)
