"""Results from elsewhere, which a study builds on and does not pay for."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from dffm_cli.errors import quoted, warn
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
        if correction(trial, result.reading):
            disagreeing.append((result, trial))
        elif news := news_in(result.reading, trial):
            study.finish(trial, news)
        trials.append(trial)
    study.save()
    if disagreeing:
        (result, trial), more = disagreeing[0], len(disagreeing) - 1
        warn(
            f"{result.place}: this point already has {conflict(trial, result.reading)} (trial {trial.id}), which "
            f"stands. The result is not used{f', nor are {more:,} more such repeats' * bool(more)}. If the objective "
            "is noisy, say so, and all are used. To correct a logged value, use dffm tell --replace, or Study.tell "
            "with replace=True."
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
        trials = [trial for trial in free if trial.state is not State.PENDING and not conflict(trial, reading)]
        trials += [trial for trial in free if trial.state is State.PENDING]
    trial = trials[0] if trials else study.new_trial(params, Origin.KNOWN)
    matched.add(trial.id)
    return trial


def conflict(trial: Trial, reading: Reading) -> str:
    """What a finished trial holds that this reading denies, as in "f = 1.5, not 2". What either lacks is no denial."""
    told = Trial(trial.id, trial.names, trial.x)
    told.take(reading)
    if trial.value is None or told.value is None:
        return "" if trial.value is told.value else f"f = {trial.reading.value}, not {reading.value}"
    pairs: list[tuple[str, Any, Any]] = [("f", trial.value, told.value)]
    limits = zip(trial.constraints, told.constraints, strict=False)
    pairs += [(f"constraint{k}", ours, theirs) for k, (ours, theirs) in enumerate(limits, 1)]
    pairs += [(name, trial.outputs[name], output) for name, output in told.outputs.items() if name in trial.outputs]
    return next((f"{name} = {quoted(a)}, not {quoted(b)}" for name, a, b in pairs if not _same(a, b)), "")


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, float) or isinstance(b, float):
        with suppress(TypeError, OverflowError):
            return math.isclose(a, b, rel_tol=_SAME) or (math.isnan(a) and math.isnan(b))
    return bool(a == b)


def news_in(reading: Reading, trial: Trial) -> Reading | None:
    """What a trial should hold once it is told this reading. None if that is what it holds.

    It keeps the outputs and constraint values of which the reading says nothing.
    """
    denied = conflict(trial, reading)
    if trial.state is State.PENDING or (denied and (trial.value is None or not math.isfinite(reading.value))):
        return reading
    stronger, weaker = (reading, trial.reported) if denied else (trial.reported, reading)
    outputs = (weaker.outputs or {}) | (stronger.outputs or {})
    limits = stronger.constraints + weaker.constraints[len(stronger.constraints) :]
    adds = len(outputs) > len(trial.outputs) or len(limits) > len(trial.constraints)
    return (
        Reading(stronger.value, limits, "", outputs or None) if denied or (adds and trial.value is not None) else None
    )


def correction(trial: Trial, reading: Reading) -> str:
    """The conflict, if taking this reading would overwrite a value. Anything may replace a failure."""
    return "" if trial.value is None else conflict(trial, reading)
