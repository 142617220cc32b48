"""How a study searches."""

from dataclasses import dataclass, field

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
    workers: int = 1
    processes: bool = False
    asynchronous: bool = False
    retry_failed: bool = False
