"""A log, read for its page: the problem, the trials within its box, and those as arrays."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from dffm_cli.numerics.arrays import Floats
from dffm_cli.problem.axis import Axis
from dffm_cli.problem.problem import Problem
from dffm_cli.study.noise import Estimated, estimated_best
from dffm_cli.trials.history import History
from dffm_cli.trials.log import read_log
from dffm_cli.trials.log_problem import problem_of_log
from dffm_cli.trials.trial import State, Trial, in_order_told


@dataclass
class LoggedSearch:
    path: Path
    problem: Problem
    history: History
    bounds_known: bool
    sense_known: bool  # a log of format 1 does not say whether it was maximised
    unstored_constraints: int
    mixed: bool  # whether some values are from before the objective changed

    @staticmethod
    def read(path: Path) -> "LoggedSearch":
        meta, trials = read_log(path)
        problem, bounds_known = problem_of_log(path, meta, trials)
        history = History(problem)
        for trial in trials:
            history.append(trial)
            if trial.state is not State.PENDING:
                history.judge(trial)
        history.count_afresh()
        unstored, mixed = int(meta.get("unstored_constraints", 0)), bool(meta.get("mixed"))
        return LoggedSearch(path, problem, history, bounds_known, "maximize" in meta, unstored, mixed)

    @cached_property
    def trials(self) -> list[Trial]:
        """Those that have finished within the box, in that order."""
        return sorted(filter(self.history.inside, self.history.finished()), key=in_order_told)

    @cached_property
    def estimated(self) -> Estimated | None:
        return estimated_best(self.problem, self.history) if self.problem.noisy and self.history.best else None

    @property
    def best(self) -> Trial | None:
        return (self.estimated.latest if self.estimated else None) if self.problem.noisy else self.history.best

    @cached_property
    def x(self) -> Floats:
        """(trials, variables): their values, and for a choice its position."""
        box = self.problem.box
        return np.array([box.values_of(trial.x) for trial in self.trials]).reshape(len(self.trials), box.n)

    @cached_property
    def f(self) -> Floats:
        """NaN where a trial failed."""
        return np.array([trial.reading.value for trial in self.trials], float)

    @cached_property
    def feasible(self) -> np.ndarray:
        """Under the present constraints."""
        problem = self.problem
        kept = [not problem.constraints or problem.violation(row) <= 0 for row in self.x.tolist()]
        return np.array([trial.state is State.DONE and ok for trial, ok in zip(self.trials, kept, strict=True)], bool)

    @cached_property
    def failed(self) -> np.ndarray:
        return np.isnan(self.f)

    @cached_property
    def shares(self) -> Floats:
        """x with each variable running from 0 to 1, on the scale that it is searched on."""
        return np.column_stack([_shares(axis, self.x[:, k]) for k, axis in enumerate(self.problem.box.variables)])


def _shares(axis: Axis, values: Floats) -> Floats:
    if axis.table:
        return np.searchsorted(axis.table, values) / max(axis.size - 1, 1)
    ends = np.array([axis.value(0), axis.value(axis.size - 1)])
    values, (low, high) = (np.log(values), np.log(ends)) if axis.log else (values, ends)
    return np.asarray((values - low) / ((high - low) or 1))
