"""Results from elsewhere, which a study builds on and does not pay for."""

import math
from collections.abc import Iterable

from dffm_cli.errors import warn
from dffm_cli.problem.box import Params
from dffm_cli.problem.objective import Reading
from dffm_cli.problem.results_table import KnownResult
from dffm_cli.study.state import StudyState
from dffm_cli.trials.trial import Origin, State, Trial

_SAME = 1e-9  # a spreadsheet saves about ten digits


def add_known(study: StudyState, results: Iterable[KnownResult], afresh: bool = False) -> list[Trial]:
    """The trial of each. Adding a result twice changes nothing, and a pending trial at its point takes it.

    With noise, `afresh` says that these are new measurements, even if they equal earlier ones.
    """
    trials, disagreeing, matched = [], [], set[int]()
    for result in results:
        study.require_outputs(result.reading, result.place)
        if afresh:
            matched |= {trial.id for trial in study.history.all_at(result.params) if trial.state is not State.PENDING}
        trial = trial_for(study, result.params, result.reading, matched)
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
            f"f = {result.reading.value} is not used{f', nor are {more:,} more such repeats' * bool(more)}. "
            "If the objective is noisy, say so, and all are used."
        )
    return trials


def trial_for(study: StudyState, params: Params, reading: Reading, matched: set[int]) -> Trial:
    """The trial that a result with no trial's id belongs to: one at its point, or else a new one.

    With noise a point has many. The result goes to one that holds it already or awaits a value, and that no other
    result of the same batch has `matched`.
    """
    trials = study.history.all_at(params)
    if study.problem.noisy:
        free = [trial for trial in trials if trial.id not in matched]
        trials = [trial for trial in free if trial.state is not State.PENDING and agrees(trial, reading)]
        trials += [trial for trial in free if trial.state is State.PENDING]
    trial = trials[0] if trials else study.new_trial(params, Origin.KNOWN)
    matched.add(trial.id)
    return trial


def agrees(trial: Trial, reading: Reading) -> bool:
    """Whether a finished trial already holds this reading."""
    told = Trial(trial.id, trial.names, trial.x)
    told.take(reading)
    if trial.value is None or told.value is None:
        return trial.value is told.value
    ours, theirs = (trial.value, *trial.constraints), (told.value, *told.constraints)
    shared = [(trial.outputs.get(name), output) for name, output in told.outputs.items()]
    numbers = [(a, b) for a, b in shared if isinstance(a, float) and isinstance(b, float)] if trial.rule_values else []
    return len(ours) == len(theirs) and all(
        math.isclose(a, b, rel_tol=_SAME) for a, b in (*zip(ours, theirs, strict=True), *numbers)
    )
