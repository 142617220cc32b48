"""What would keep even a whole search from proving anything, and what the user should know before trusting its best."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from dffm_cli.problem.box import Box
from dffm_cli.problem.formula.formula import Formula
from dffm_cli.problem.formula.precision import inexact_remainder
from dffm_cli.problem.problem import Constraint, Problem
from dffm_cli.study.state import StudyState
from dffm_cli.trials.history import History
from dffm_cli.trials.trial import Origin, State

_ROUNDING = 1e-13  # a constraint value this small, beside the largest that it has had, may stand for 0
_MOST_ROUNDING = 1e-3  # but no larger one, as that largest value may be a penalty


class Doubt(NamedTuple):
    clause: str  # what follows "The whole box has been seen, but"
    caution: str = ""  # to be read before the result, however the search ended


def doubts_about(study: StudyState, best: float | None) -> list[Doubt]:
    problem, history = study.problem, study.history
    found = [*_of_arithmetic(problem, best), *_of_feasibility(history, problem.sign)]
    plain = {
        "its values are noisy": problem.noisy,
        "some values are from before the objective changed": study.log and study.log.mixed,
        "only on a grid of its continuous variables": any(a.kind == "real" and a.size > 1 for a in problem.box.axes),
    }
    return found + [Doubt(clause) for clause, holds in plain.items() if holds]


def doubt_about_rules(problem: Problem) -> str:
    """A reason to distrust what the constraints rule out, before any call."""
    if "doubt about rules" not in problem.memo:
        reasons = (_doubt_about(rule, problem.box) for rule in problem.constraints)
        problem.memo["doubt about rules"] = next((f"In a constraint: {reason}" for reason in reasons if reason), "")
    return str(problem.memo["doubt about rules"])


def _doubt_about(rule: Constraint, box: Box) -> str:
    if isinstance(rule, Formula):
        return inexact_remainder(rule, box)
    return str(rule.doubt()) if hasattr(rule, "doubt") else ""


def _of_arithmetic(problem: Problem, best: float | None) -> Iterator[Doubt]:
    objective = problem.objective
    if reason := inexact_remainder(objective, problem.box) if isinstance(objective, Formula) else objective.doubt(best):
        yield Doubt("its values may have overflowed", reason)
    if reason := doubt_about_rules(problem):
        yield Doubt("its constraints may have overflowed", reason)


def _of_feasibility(history: History, sign: float) -> Iterator[Doubt]:
    """Of the trials whose constraint values came with their results."""
    best = history.best
    if not history.infeasible and not (best and best.origin is Origin.KNOWN):
        return
    valued = [trial for trial in history.by_key.values() if trial.value is not None]
    returned = min((len(trial.constraints) for trial in valued if trial.origin is not Origin.KNOWN), default=0)
    if best and best.origin is Origin.KNOWN and len(best.constraints) < returned:
        yield Doubt(
            "its best point may be infeasible",
            "The best point is a known result that lacks constraint values which the objective returns, so it may be "
            "infeasible. Give them, in a table as the columns constraint1, constraint2 and so on.",
        )
    better = [t for t in valued if t.state is State.INFEASIBLE and sign * t.reading.value < history.best_value]
    if unjudged := sum(math.inf in trial.rule_values for trial in better):
        yield Doubt(
            "some points could not be held to the constraints",
            f"{unjudged:,} trials with better values lack an output that a constraint needs, or have NaN for it, so "
            "they count as infeasible. --retry-failed evaluates them again.",
        )
    sizes: dict[int, float] = {}
    for trial in valued if better else ():
        sizes |= {k: max(sizes.get(k, 0), abs(v)) for k, v in enumerate(trial.constraints) if math.isfinite(v)}
    for trial in sorted(better, key=lambda trial: sign * trial.reading.value):
        if all(v <= min(_ROUNDING * sizes.get(k, 0), _MOST_ROUNDING) for k, v in enumerate(trial.reading.constraints)):
            yield Doubt(
                "rounding may have made a better point infeasible",
                f"Trial {trial.id}, with f = {trial.value:.10g}, breaks a constraint by only "
                f"{max(trial.reading.constraints):.2g}. If that is rounding, have the objective allow a margin.",
            )
            return
