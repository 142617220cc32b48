"""The best point of a history whose values are noisy."""

from collections import defaultdict
from typing import NamedTuple

from dffm_cli.problem.box import Params
from dffm_cli.problem.problem import Problem
from dffm_cli.trials.history import History
from dffm_cli.trials.trial import Trial


class Estimated(NamedTuple):
    params: Params
    value: float
    interval: tuple[float, float]  # of 95%, for the true value
    calls: int
    latest: Trial  # of the calls there that gave a value


def estimated_best(problem: Problem, history: History) -> Estimated | None:
    """None if no point is feasible on average."""
    from dffm_cli.methods.bayes.estimate import best_estimate

    box, calls, latest = problem.box, defaultdict(list), {}
    for trial in history.finished():
        if history.inside(trial) and problem.violation(box.values_of(trial.x)) <= 0:
            point = box.nearest(trial.x)
            calls[point].append(trial.reading._replace(value=problem.sign * trial.reading.value))
            if trial.value is not None:
                latest[point] = trial
    if not (estimate := best_estimate(box.axes, calls)):
        return None
    low, high = sorted(problem.sign * end for end in estimate.interval)
    value = problem.sign * estimate.value + 0.0
    return Estimated(box.params(estimate.point), value, (low, high), estimate.calls, latest[estimate.point])
