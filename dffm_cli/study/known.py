"""Results from elsewhere, which a study builds on and does not pay for."""

import math
from collections.abc import Iterable

from dffm_cli.errors import warn
from dffm_cli.problem.objective import Reading
from dffm_cli.problem.results_table import KnownResult
from dffm_cli.study.state import StudyState
from dffm_cli.trials.trial import Origin, State, Trial

_SAME = 1e-9  # a spreadsheet saves about ten digits


def add_known(study: StudyState, results: Iterable[KnownResult]) -> list[Trial]:
    """The trial of each. Adding a result twice changes nothing, and a pending trial at its point takes it."""
    trials, disagreeing = [], []
    for result in results:
        trial = study.history.at(result.params) or study.new_trial(result.params, Origin.KNOWN)
        if trial.state is State.PENDING or (trial.state is State.FAILED and math.isfinite(result.reading.value)):
            study.finish(trial, result.reading)
        elif not agrees(trial, result.reading):
            disagreeing.append((result, trial))
        trials.append(trial)
    study.save()
    if disagreeing:
        (result, trial), more = disagreeing[0], len(disagreeing) - 1
        warn(
            f"{result.place}: this point already has f = {trial.value} (trial {trial.id}), which stands. Its "
            f"f = {result.reading.value} is not used{f', nor are {more:,} more such repeats' * bool(more)}."
        )
    return trials


def agrees(trial: Trial, reading: Reading) -> bool:
    """Whether a finished trial already holds this reading."""
    told = Trial(trial.id, trial.names, trial.x)
    told.take(reading)
    if trial.value is None or told.value is None:
        return trial.value is told.value
    ours, theirs = (trial.value, *trial.constraints), (told.value, *told.constraints)
    return len(ours) == len(theirs) and all(
        math.isclose(a, b, rel_tol=_SAME) for a, b in zip(ours, theirs, strict=True)
    )
