"""One search of a user's own problem, and what to tell them about it. `minimize` and `dffm solve` share this."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path

from dffm_cli.problem.box import Point
from dffm_cli.problem.problem import Problem
from dffm_cli.search.algorithm import Algorithm
from dffm_cli.search.calls import FIRST_FAILURES, Calls
from dffm_cli.search.evaluator import Evaluator
from dffm_cli.search.log import EvaluationLog
from dffm_cli.search.outcome import EVALS_PER_VARIABLE, Outcome, Rules
from dffm_cli.search.run import run

IF_CHANGED = ("refuse", "restart", "keep")


@dataclass(frozen=True)
class Search:
    problem: Problem
    algorithm: Algorithm
    start: Point
    rules: Rules
    seed: int = 0
    workers: int = 1
    processes: bool = False
    log: Path | None = None
    if_changed: str = "refuse"
    retry_failed: bool = False
    first_failures: int = FIRST_FAILURES


@dataclass
class Solution:
    outcome: Outcome
    reused: int  # evaluations that the log answered
    why: str
    advice: str
    notices: list[str] = field(default_factory=list)

    @property
    def success(self) -> bool:
        return self.outcome.f is not None and self.outcome.stop not in ("error", "crashed", "interrupted")


def solve(
    search: Search,
    on_improve: Callable[[int, Point, float], None] | None = None,
    on_start: Callable[[Evaluator, list[str]], None] = lambda f, notices: None,
) -> Solution:
    problem, rules = search.problem, search.rules
    by_default = rules.max_evals is None and rules.time_limit is None and (search.algorithm.endless or rules.restarts)
    if by_default:
        rules = replace(rules, max_evals=EVALS_PER_VARIABLE * problem.box.n)
    log = EvaluationLog(search.log, problem, search.if_changed, search.retry_failed) if search.log else None
    with closing(Calls(problem.objective, log, search.workers, search.processes, search.first_failures)) as calls:
        f = Evaluator(problem, rules, calls, on_improve)
        on_start(f, log.notices if log else [])
        outcome = run(f, search.algorithm, problem.box, search.start, search.seed, rules.restarts, with_path=True)
        notices = _adopt_better(log, problem, outcome) if log and outcome.stop != "error" else []
    why, advice = _explain(search, outcome, rules, by_default)
    if outcome.failed and outcome.f is not None:
        notices.append(f"{outcome.failed:,} of the evaluations failed, the first {outcome.detail}")
        advice += " If the failures had a passing cause, --retry-failed tries those points again." * bool(log)
    return Solution(outcome, calls.reused, why, advice, notices)


def _adopt_better(log: EvaluationLog, problem: Problem, outcome: Outcome) -> list[str]:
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


def _explain(search: Search, outcome: Outcome, rules: Rules, by_default: bool) -> tuple[str, str]:
    """Why it stopped, and what to try next."""
    name, extreme = search.algorithm.name, "maximum" if search.problem.maximize else "minimum"
    carry_on = "the log lets it carry on from here" if search.log else "with a log, no point is paid for twice"
    default = f"The default budget of {EVALS_PER_VARIABLE}·n = " if by_default else "The budget of "
    proven = "so this is the best of those that did not fail" if outcome.failed else f"so this is the global {extreme}"
    why, advice = {
        "budget": (
            f"{default}{rules.max_evals} evaluations is spent.",
            f"A better point may exist. Raise the budget; {carry_on}.",
        ),
        "time": ("The time limit was reached.", f"A better point may exist. Allow more time; {carry_on}."),
        "target": ("The target value was reached.", "To look for a better point, move the target or leave it out."),
        "converged": (
            f"{name} came to its own end.",
            "A better point may exist. Try another start, restarts, or the lattice method.",
        ),
        "exhausted": (
            f"The whole box has been seen, {proven}." if outcome.f is not None else "The whole box has been seen.",
            "Only wider bounds or a finer step could give a better point.",
        ),
        "interrupted": ("It was interrupted.", f"Run it again; {carry_on}."),
        "callback": ("The callback asked to stop.", ""),
        "memory": ("It would have run out of memory.", "Set a budget, narrow the box, or use a larger machine."),
        "stalled": (
            f"{name} found no new point to evaluate.",
            "Try another seed or method. If few points are feasible, start from one.",
        ),
        "failing": (
            f"The first {outcome.failed} evaluations all failed.",
            "Run the program by hand. If only these points are at fault, start elsewhere or raise --first-failures.",
        ),
        "error": (f"It stopped at an error: {outcome.detail}", f"Correct it and run again; {carry_on}."),
        "crashed": (f"{name} crashed: {outcome.detail}", "Try another method."),
    }[outcome.stop]
    if outcome.f is None and outcome.stop not in ("error", "crashed", "interrupted"):
        if outcome.infeasible:
            why, advice = (
                f"No feasible point was found. {why}",
                "Check the constraints and bounds, or start from a feasible point.",
            )
        elif outcome.stop != "failing":
            why, advice = (
                f"Every evaluation failed. {why}",
                "Check the objective, or start where it is known to work.",
            )
        if outcome.failed:
            why += f" The first failure was {outcome.detail}"
    return why, advice
