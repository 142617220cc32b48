"""How a study searches."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dffm_cli.methods.algorithm import Algorithm
from dffm_cli.trials.log import LogSettings
from dffm_cli.trials.stopping import StoppingRules


@dataclass(frozen=True)
class StudySettings:
    algorithm: Algorithm
    seed: int = 0
    stopping: StoppingRules = field(default_factory=StoppingRules)
    log: LogSettings | None = None
    # The rest matters only where the study makes the calls itself.
    workers: int | None = 1  # None for as many as the executor has
    executor: Any = None  # a `concurrent.futures` executor, a Dask client, or a scheduler's address
    asynchronous: bool = False
    retry_failed: bool = False
    unlogged_name: Path = Path("dffm.sqlite")  # with no log, the folders of calls are named after this
