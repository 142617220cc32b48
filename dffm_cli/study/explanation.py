"""What to tell the user about a search: why it stopped, what it proves, and what to try next."""

from dffm_cli.problem import overflow
from dffm_cli.problem.box import Box
from dffm_cli.problem.problem import Problem
from dffm_cli.problem.python import PythonFunction
from dffm_cli.trials.stopping import EVALS_PER_VARIABLE, RunRecord

AFRESH = (
    "If the objective has changed in a way that dffm cannot see, start afresh: name its new version with "
    "--log-key and add --if-changed restart (in Python, log_key= and if_changed=), or choose another log."
)


def explain(
    problem: Problem, method: str, outcome: RunRecord, budget: int | None, by_default: bool, logged: bool, doubt: str
) -> tuple[str, str]:
    """Why it stopped, and what to try next. `doubt` says why the values may be wrong, if they may."""
    carry_on = "the log lets it carry on from here" if logged else "with a log, no point is paid for twice"
    default = f"The default budget of {EVALS_PER_VARIABLE}·n = " if by_default else "The budget of "
    why, advice = {
        "budget": (
            f"{default}{budget} evaluations is spent.",
            f"A better point may exist. Raise the budget; {carry_on}.",
        ),
        "time": ("The time limit was reached.", f"A better point may exist. Allow more time; {carry_on}."),
        "target": ("The target value was reached.", "To look for a better point, move the target or leave it out."),
        "converged": (
            f"{method} came to its own end.",
            "A better point may exist. Try another start, restarts, or the lattice method.",
        ),
        "exhausted": (
            f"The whole box has been seen{_what_that_proves(problem, outcome, doubt)}.",
            "Only wider bounds or a finer step could give a better point." * (not doubt and not outcome.failed),
        ),
        "interrupted": ("It was interrupted.", f"Run it again; {carry_on}."),
        "callback": ("The callback asked to stop.", ""),
        "memory": ("It would have run out of memory.", "Set a budget, narrow the box, or use a larger machine."),
        "stalled": (
            f"{method} found no new point to evaluate.",
            "Try another seed or method. If few points are feasible, start from one.",
        ),
        "failing": (
            f"The first {outcome.failed} evaluations all failed.",
            "Run the program by hand. If only these points are at fault, start elsewhere or raise --first-failures.",
        ),
        "error": (f"It stopped at an error: {outcome.detail}", f"Correct it and run again; {carry_on}."),
        "crashed": (f"{method} crashed: {outcome.detail}", "Try another method."),
    }[outcome.stop]
    if outcome.f is None and outcome.stop not in ("error", "crashed", "interrupted"):
        if outcome.infeasible:
            why = f"No feasible point was found. {why}"
            advice = "Check the constraints and bounds, or start from a feasible point."
        elif outcome.stop != "failing":
            why, advice = f"Every evaluation failed. {why}", "Check the objective, or start where it is known to work."
        if outcome.failed:
            why += f" The first failure was {outcome.detail}"
    return why, advice


def _what_that_proves(problem: Problem, outcome: RunRecord, doubt: str) -> str:
    if outcome.f is None:
        return ""
    if doubt:
        return f", but {doubt}"
    points = _points(problem.box)
    if outcome.failed:
        return f", so this is the best of those that did not fail, among {points}"
    feasible = f"the {problem.box.size - outcome.infeasible:,} feasible of " * bool(outcome.infeasible)
    return f", so this is the global {'maximum' if problem.maximize else 'minimum'} among {feasible}{points}"


def _points(box: Box) -> str:
    points = "point" if box.size == 1 else "points"
    if all(not axis.table and abs(axis.stride) == axis.scale == 1 for axis in box.axes):
        return f"the {box.size:,} whole {points} in the bounds"
    return f"the {box.size:,} {points} of the grid"


def overflow_warning(problem: Problem, best: float | None) -> str:
    """What to say if a Python function's int64 arithmetic may have wrapped around."""
    objective = problem.objective
    if not (isinstance(objective, PythonFunction) and objective.whole) or overflow.converts(objective.function):
        return ""
    reach = max(abs(axis.value(end)) for axis in problem.box.axes for end in (0, axis.size - 1))
    if overflow.looks_wrapped(best):
        sign = f"The best value, {best:.3g}, looks like an overflow of int64"
    elif power := overflow.overflowing_power(objective.function, reach):
        sign = f"The function has a power of {power}, and {reach:.0f}**{power} is an overflow of int64"
    else:
        return ""
    return f"{sign}: the function gets a NumPy array, whose integers wrap around past 9.2e18. {overflow.WAY_OUT}"
