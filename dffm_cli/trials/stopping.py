"""When a run must stop, and what it leaves."""

import math
import re
from dataclasses import dataclass, field
from enum import StrEnum

from dffm_cli.problem.box import Point
from dffm_cli.problem.problem import Problem
from dffm_cli.reading.field import Field

EVALS_PER_VARIABLE = 300  # the budget of an endless algorithm that is given none
FIRST_FAILURES = 8  # a program whose first calls all fail is set up wrongly


class Reason(StrEnum):
    """Why a search stopped. docs/files.md explains each."""

    CONVERGED = "converged"
    BUDGET = "budget"
    TARGET = "target"
    EXHAUSTED = "exhausted"
    TIME = "time"
    MEMORY = "memory"
    STALLED = "stalled"
    CRASHED = "crashed"
    FAILING = "failing"
    ERROR = "error"
    INTERRUPTED = "interrupted"
    CALLBACK = "callback"
    OPEN = "open"  # it has not: more trials may be asked for


class Stop(BaseException):
    """Ends a search. It is no Exception, so that an algorithm's own handlers let it pass."""

    def __init__(self, reason: Reason, detail: str = "") -> None:
        self.reason, self.detail = reason, detail


def final_reason(reason: Reason, exhausted: bool) -> Reason:
    superseded = (Reason.CONVERGED, Reason.BUDGET, Reason.STALLED, Reason.TIME, Reason.OPEN)
    return Reason.EXHAUSTED if exhausted and reason in superseded else reason


@dataclass(frozen=True)
class StoppingRules:
    max_evals: int | None = None
    target: float | None = None  # stop at a value this good, in the problem's own sense
    time_limit: float | None = None
    restarts: bool = False  # start again from a random point until something else ends the run
    first_failures: float = FIRST_FAILURES  # give up if this many first calls of a costly objective all fail

    def for_a_method(self) -> "StoppingRules":
        """What is left to the evaluator of a method that runs under a study. The study watches over the rest."""
        return StoppingRules(time_limit=self.time_limit, first_failures=math.inf)

    def stop_value(self, problem: Problem) -> float:
        """The target as algorithms see values."""
        return -math.inf if self.target is None else problem.sign * self.target


def read_budget(budget: Field, n: int) -> int:
    """A number of evaluations, or a multiple of the dimension such as 300n."""
    scaled = re.fullmatch(r"(.*\d)\s*[*·×]?\s*[nN]", budget.text("max_evals").strip())
    return Field(scaled[1], budget.place).whole("max_evals", 1) * n if scaled else budget.whole("max_evals", 1)


def read_stopping_rules(given: dict[str, Field], n: int, restarts: bool) -> StoppingRules:
    """The rules for one search, from whichever of max_evals, target and time_limit a user gave."""
    target, seconds = (float(given[key].number(key)) if key in given else None for key in ("target", "time_limit"))
    if seconds is not None and seconds <= 0:
        raise given["time_limit"].error(f"the time limit must be above 0 seconds, not {seconds:g}.")
    return StoppingRules(
        read_budget(given["max_evals"], n) if "max_evals" in given else None, target, seconds, restarts
    )


def solved_value(problem: Problem) -> float:
    """The value, as algorithms see it, at or below which the known optimum counts as reached."""
    return problem.sign * problem.optimum.f + problem.optimum.tolerance if problem.optimum else -math.inf


@dataclass
class RunRecord:
    point: Point  # the best one: feasible if any was, else the least infeasible
    f: float | None  # its value in the problem's own sense; None unless it is feasible and did not fail
    e_f: int
    e_g: int
    e_target: int | None
    stop: Reason
    failed: int = 0
    infeasible: int = 0
    history: list[tuple[int, float]] = field(default_factory=list)  # E_f and f at each improvement
    path: list[Point] = field(default_factory=list)  # the points of the history, where they were asked for
    detail: str = ""  # the first failure's text, or what crashed
    error: BaseException | None = None  # what the objective or a callback raised
