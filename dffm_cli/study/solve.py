"""One search of a user's own problem, and what to tell them about it. `minimize` and `dffm solve` share this."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path

from dffm_cli.methods.algorithm import Algorithm
from dffm_cli.methods.run import run
from dffm_cli.problem.box import Point
from dffm_cli.problem.problem import Problem
from dffm_cli.study.explanation import AFRESH, explain, overflow_warning
from dffm_cli.system import signals
from dffm_cli.trials.calls import FIRST_FAILURES, Calls
from dffm_cli.trials.evaluator import Evaluator
from dffm_cli.trials.log import EvaluationLog
from dffm_cli.trials.stopping import EVALS_PER_VARIABLE, RunRecord, StoppingRules

IF_CHANGED = ("refuse", "restart", "keep")


@dataclass(frozen=True)
class Search:
    problem: Problem
    algorithm: Algorithm
    start: Point
    rules: StoppingRules
    seed: int = 0
    workers: int = 1
    processes: bool = False
    log: Path | None = None
    if_changed: str = "refuse"
    retry_failed: bool = False
    first_failures: int = FIRST_FAILURES
    log_key: str | None = None


@dataclass
class Solution:
    outcome: RunRecord
    reused: int  # evaluations that the log answered
    why: str
    advice: str
    notices: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)  # reasons to doubt the result, to be read before it

    @property
    def message(self) -> str:
        return " ".join(filter(None, [*self.cautions, self.why, self.advice, *self.notices]))

    @property
    def success(self) -> bool:
        return self.outcome.f is not None and self.outcome.stop not in ("error", "crashed", "interrupted")


@signals.deferred()
def solve(
    search: Search,
    on_improve: Callable[[int, Point, float], None] | None = None,
    on_start: Callable[[Evaluator, list[str]], None] = lambda f, notices: None,
) -> Solution:
    problem, rules = search.problem, search.rules
    by_default = rules.max_evals is None and rules.time_limit is None and (search.algorithm.endless or rules.restarts)
    if by_default:
        rules = replace(rules, max_evals=EVALS_PER_VARIABLE * problem.box.n)
    log = (
        EvaluationLog(search.log, problem, search.if_changed, search.retry_failed, search.log_key)
        if search.log
        else None
    )
    with closing(Calls(problem.objective, log, search.workers, search.processes, search.first_failures)) as calls:
        f = Evaluator(problem, rules, calls, on_improve)
        on_start(f, log.notices if log else [])
        outcome = run(f, search.algorithm, problem.box, search.start, search.seed, rules.restarts, with_path=True)
        notices = _adopt_better(log, problem, outcome) if log and outcome.stop != "error" else []
    cautions = [wrapped] if (wrapped := overflow_warning(problem, outcome.f)) else []
    if calls.reused == outcome.e_f > 0 and outcome.stop not in ("interrupted", "error"):
        cautions.insert(0, f"No new call was made: all {outcome.e_f:,} values came from {search.log}. {AFRESH}")
    doubt = "its values may have overflowed" if wrapped else ""
    doubt = "some values are from before the objective changed" if log and log.mixed else doubt
    why, advice = explain(problem, search.algorithm.name, outcome, rules.max_evals, by_default, bool(log), doubt)
    if outcome.failed and outcome.f is not None:
        notices.append(f"{outcome.failed:,} of the evaluations failed, the first {outcome.detail}")
        advice += " If the failures had a passing cause, --retry-failed tries those points again." * bool(log)
    return Solution(outcome, calls.reused, why, advice.strip(), notices, cautions)


def _adopt_better(log: EvaluationLog, problem: Problem, outcome: RunRecord) -> list[str]:
    """An earlier search, with another seed or a larger budget, may have logged a better point."""
    for values, reading in log.better_than(math.inf if outcome.f is None else problem.sign * outcome.f, problem.sign):
        try:
            point = problem.box.locate([Fraction(value) for value in values])
        except ValueError:
            continue
        values = problem.box.values(point)
        if all(limit <= 0 for limit in (*reading.constraints, *(check(values) for check in problem.constraints))):
            outcome.point, outcome.f = point, reading.value
            return ["This point comes from the log: an earlier search found it, and this one did not reach it."]
    return []
