"""What to tell the user about a study: its best trial, why it stopped, what that proves, and what to try next."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from textwrap import shorten
from typing import TYPE_CHECKING, Any

from dffm_cli.problem.box import Box, Params
from dffm_cli.problem.formula.rule import Rule
from dffm_cli.problem.problem import Problem
from dffm_cli.study.doubts import doubt_about_rules, doubts_about
from dffm_cli.study.noise import estimated_best
from dffm_cli.study.state import StudyState
from dffm_cli.trials.history import Trials
from dffm_cli.trials.knowledge import Knowledge
from dffm_cli.trials.stopping import EVALS_PER_VARIABLE, Reason, Stop, final_reason
from dffm_cli.trials.trial import Origin, State, Trial

if TYPE_CHECKING:
    from dffm_cli.feasible.region import Region
    from dffm_cli.feasible.survey import Survey
    from dffm_cli.problem.call_folders import CallFolders

_AFRESH = (
    "If the objective has changed in a way that dffm cannot see, start afresh: name its new version with "
    "--log-key and add --if-changed restart (in Python, log_key= and if_changed=), or choose another log."
)
_EQUAL_REALS = (
    "A continuous variable has a billion values, which seldom meet an equality exactly. Solve it for one variable, "
    "allow a margin as in abs(a + b - 1) <= 1e-6, or give the variables a step."
)
_LONGEST_RULE = 200  # characters of it in a message
_MISHAPS = (Reason.ERROR, Reason.CRASHED, Reason.INTERRUPTED)


@dataclass
class Conclusion:
    params: Params  # the best point: feasible if any was, else the least infeasible
    f: float | None  # its value; None unless it is feasible and did not fail
    stop: Reason
    detail: str  # the first failure's text, or what went wrong
    spent: int  # the calls within the box, those in the log included
    reused: int  # those in the log
    failed: int
    infeasible: int
    improvements: list[tuple[int, Trial]]
    trials: Trials
    best: Trial | None  # the call that gave `f` or, with noise, the latest at that point
    folders: "CallFolders | None" = None
    interval: tuple[float, float] | None = None  # with noise, for the true value, which `f` then estimates
    calls_there: int = 1
    why: str = ""
    advice: str = ""
    cautions: list[str] = field(default_factory=list)  # reasons to doubt the result, to be read before it
    notices: list[str] = field(default_factory=list)
    error: BaseException | None = None  # what the objective, the method or a callback raised

    @property
    def success(self) -> bool:
        return self.f is not None and self.stop not in _MISHAPS

    @property
    def outputs(self) -> dict[str, Any]:
        return self.best.outputs if self.best else {}

    @property
    def message(self) -> str:
        return " ".join(filter(None, [*self.cautions, self.why, self.advice, *self.notices]))


def conclude(study: StudyState, stop: Stop, knowledge: Knowledge | None, by_default: bool = False) -> Conclusion:
    """`knowledge` is the method's, if it did not run under the study's own source."""
    history, box = study.history, study.problem.box
    knowledge = knowledge or (study.source.knowledge if study.source else None)
    all_seen = len(history.by_key) == box.size and not (study.problem.noisy and study.settings.algorithm.repeats_points)
    exhausted = (all_seen or bool(knowledge and knowledge.exhausted)) and not history.pending
    reason = final_reason(stop.reason, exhausted)
    if reason is Reason.EXHAUSTED and not exhausted:  # every point has been asked for, but not every one told
        reason = Reason.OPEN
    if reason not in _MISHAPS:
        reason = study.stop.reason if study.stop else Reason.TARGET if study.on_target else reason
    best, failure = history.best, history.first_failure
    first_failure = f"at x = {box.shown_params(failure.x)}: {failure.error}" if failure else ""
    conclusion = Conclusion(
        params=best.x if best else _least_infeasible(study, knowledge),
        f=best.value + 0.0 if best and best.value is not None else None,
        stop=reason,
        detail=(stop.detail if reason in (*_MISHAPS, Reason.STALLED) else "") or first_failure,
        spent=history.spent,
        reused=study.reused,
        failed=history.failed,
        infeasible=history.infeasible + (knowledge.ruled_out if knowledge else 0),
        improvements=history.improvements[:],
        trials=history.snapshot(),
        best=best,
    )
    if study.problem.noisy and best:
        _estimate(conclusion, study)
    _explain(conclusion, study, by_default, knowledge.survey if knowledge else None)
    if best and not study.problem.noisy and best.origin is Origin.KNOWN:
        conclusion.notices.append("This point is one of the known results.")
    elif best and not study.problem.noisy and best.id < study.logged and study.makes_calls:
        conclusion.notices.append("This point comes from the log.")
    if history.failed and best:
        conclusion.notices.append(f"{history.failed:,} of the evaluations failed, the first {first_failure}")
    return conclusion


def _estimate(conclusion: Conclusion, study: StudyState) -> None:
    """Put the point with the best estimated value in place of the luckiest."""
    if not (found := estimated_best(study.problem, study.history)):
        conclusion.f = conclusion.best = None
        return
    conclusion.params, conclusion.f, conclusion.interval, conclusion.calls_there, conclusion.best = found


def _least_infeasible(study: StudyState, knowledge: Knowledge | None) -> Params:
    box = study.problem.box
    broken = [trial for trial in study.history.by_key.values() if trial.state is State.INFEASIBLE]
    if broken:
        return min(broken, key=lambda trial: sum(max(limit, 0) for limit in trial.reading.constraints)).x
    return box.params((knowledge and knowledge.best_point) or study.problem.starts[0])


def _explain(conclusion: Conclusion, study: StudyState, by_default: bool, survey: "Survey | None") -> None:
    log, stop = study.log, conclusion.stop
    if log and study.makes_calls and conclusion.reused == conclusion.spent > 0 and stop not in _MISHAPS:
        conclusion.cautions.append(
            f"No new call was made: all {conclusion.spent:,} values came from {log.path}. {_AFRESH}"
        )
    doubts = doubts_about(study, conclusion.f)
    conclusion.cautions += [doubt.caution for doubt in doubts if doubt.caution]
    listed = survey.region.size if survey and survey.region else None
    why, advice = _ending(conclusion, study, by_default, doubts[0].clause if doubts else "", listed)
    if conclusion.f is None and stop not in _MISHAPS:
        if survey and not survey.region:
            why = _impossible(study.problem, survey.conflict)
            why += " That holds on the grid of its continuous variables." * ("real" in study.problem.box.kinds)
            advice = "Loosen one of those, widen the bounds, or give the variables finer steps."
        elif survey and not study.history and stop is Reason.STALLED:
            why = "No feasible point was found, though it is not proven that there is none."
            advice = "Check the constraints and bounds. If you know a feasible point, start from it."
        elif conclusion.infeasible:
            why = f"No feasible point was found. {why}"
            advice = "Check the constraints and bounds, or start from a feasible point."
        elif not conclusion.failed:
            why = f"No trial has a value yet. {why}"
        elif stop is not Reason.FAILING:
            why, advice = f"Every evaluation failed. {why}", "Check the objective, or start where it is known to work."
        if conclusion.failed:
            why += f" The first failure was {conclusion.detail}"
    elif conclusion.failed and log and study.makes_calls:
        advice += " If the failures had a passing cause, --retry-failed tries those points again."
    if stop is Reason.STALLED and survey and survey.region and _equates_reals(survey.region):
        advice = _EQUAL_REALS
    conclusion.why, conclusion.advice = why, advice.strip()


def _ending(
    conclusion: Conclusion, study: StudyState, by_default: bool, doubt: str, listed: int | None
) -> tuple[str, str]:
    """Why it stopped, and what to try next."""
    method, log = study.settings.algorithm.name, study.log
    carry_on = "the log lets it carry on from here" if log else "with a log, no point is paid for twice"
    budget = f"The default budget of {EVALS_PER_VARIABLE}·n = " if by_default else "The budget of "
    return {
        Reason.OPEN: (
            "The study is still open.",
            "A better point may exist. Tell the pending trials, or ask for more.",
        ),
        Reason.BUDGET: (
            f"{budget}{study.settings.stopping.max_evals} evaluations is spent.",
            f"A better point may exist. Raise the budget; {carry_on}.",
        ),
        Reason.TIME: ("The time limit was reached.", f"A better point may exist. Allow more time; {carry_on}."),
        Reason.TARGET: (
            "The target value was reached.",
            "To look for a better point, move the target or leave it out.",
        ),
        Reason.CONVERGED: (
            f"{method} came to its own end.",
            "A better point may exist. Try another start, restarts, or the default method, auto.",
        ),
        Reason.EXHAUSTED: (
            f"{'Every feasible point' if listed else 'The whole box'} has been seen"
            f"{_what_that_proves(conclusion, study, doubt, listed)}.",
            "Only wider bounds or a finer step could give a better point." * (not doubt and not conclusion.failed),
        ),
        Reason.INTERRUPTED: ("It was interrupted.", f"Run it again; {carry_on}."),
        Reason.CALLBACK: ("The callback asked to stop.", ""),
        Reason.MEMORY: ("It would have run out of memory.", "Set a budget, narrow the box, or use a larger machine."),
        Reason.STALLED: (
            f"{method} found no new point to evaluate.",
            "Try another seed or method. If few points are feasible, start from one.",
        ),
        Reason.FAILING: (
            f"The first {conclusion.failed} evaluations all failed.",
            "Look at one call with --once. If only these points fail, start elsewhere or raise --first-failures.",
        ),
        Reason.ERROR: (f"It stopped at an error: {conclusion.detail}", f"Correct it and run again; {carry_on}."),
        Reason.CRASHED: (f"{method} crashed: {conclusion.detail}", "Try another method."),
    }[conclusion.stop]


def _equates_reals(region: "Region") -> bool:
    axes = region.checks.grid.box.axes
    return any(check.sign == "==" and axes[k].kind == "real" for check in region.checks.all for k in check.axes)


def _impossible(problem: Problem, conflict: Sequence[int]) -> str:
    texts = [
        f"`{shorten(rule.text, _LONGEST_RULE)}`"
        if isinstance(rule := problem.constraints[k], Rule)
        else f"number {k + 1}"
        for k in conflict
    ]
    claim = "No feasible point was found" if doubt_about_rules(problem) else "No feasible point exists, which is proven"
    where = "at any whole point in the bounds" if _all_whole_points(problem.box) else "at any point of the grid"
    if len(texts) == 1:
        return f"{claim}: the constraint {texts[0]} cannot hold {where}."
    return f"{claim}: {where}, these cannot all hold: {', '.join(texts)}."


def _what_that_proves(conclusion: Conclusion, study: StudyState, doubt: str, listed: int | None) -> str:
    box = study.problem.box
    if doubt:
        return f", but {doubt}"
    if conclusion.f is None:
        return f", which is {_points(box)}" * (not listed)
    if conclusion.failed or study.history.failed_elsewhere:
        return f", so this is the best of those that did not fail, among {_points(box)}"
    count = listed - study.history.infeasible if listed else box.size - conclusion.infeasible
    feasible = f"the {count:,} feasible of " * (count < box.size)
    return (
        f", so this is the global {'maximum' if study.problem.maximize else 'minimum'} among {feasible}{_points(box)}"
    )


def _points(box: Box) -> str:
    points = "point" if box.size == 1 else "points"
    return (
        f"the {box.size:,} whole {points} in the bounds"
        if _all_whole_points(box)
        else f"the {box.size:,} {points} of the grid"
    )


def _all_whole_points(box: Box) -> bool:
    return all(axis.whole and not axis.table and abs(axis.stride) == 1 for axis in box.axes)
