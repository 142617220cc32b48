"""Why calls fail, and where."""

import math
import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from dffm_cli.numerics.arrays import Floats
from dffm_cli.problem.axis import Axis
from dffm_cli.problem.kinds import as_text
from dffm_cli.report.search.logged import LoggedSearch
from dffm_cli.trials.trial import State, Trial

# A split must raise the log-likelihood of the failures by this, beyond the log of the number of splits tried. By chance
# that happens less than once in a hundred.
_LEAST_EVIDENCE = 3.5


class Split(NamedTuple):
    """The side of one variable on which calls fail more often."""

    evidence: float
    variable: int
    side: str
    failed: int
    trials: int


def reasons_of(trials: list[Trial]) -> list[list[Trial]]:
    """The failed trials, grouped by their error but for the numbers in its details. The commonest come first."""
    groups = defaultdict(list)
    for trial in trials:
        if trial.state is State.FAILED:
            ours, _, theirs = trial.error.partition("\n")
            details = re.sub(r"[-+]?\d[\d.e+-]*", "", f"{ours}\n{theirs.rpartition(chr(10))[2]}")
            groups[details, ours if "exit code" in ours or "signal" in ours else ""].append(trial)
    return sorted(groups.values(), key=len, reverse=True)


def splits_of(search: LoggedSearch) -> list[Split]:
    """The best split of each variable, the most telling first."""
    variables = search.problem.box.variables
    found = (_best_split(k, axis, search.x[:, k], search.failed) for k, axis in enumerate(variables))
    return sorted(filter(None, found), reverse=True)


def telling(split: Split, search: LoggedSearch) -> bool:
    return split.evidence > _LEAST_EVIDENCE + math.log(search.problem.box.n)


def _best_split(variable: int, axis: Axis, values: Floats, failed: np.ndarray) -> Split | None:
    levels, level_of = np.unique(values, return_inverse=True)
    if len(levels) < 2:
        return None
    trials, failures = np.bincount(level_of).astype(float), np.bincount(level_of, failed).astype(float)
    if axis.kind != "choice":  # all up to each level but the last
        trials, failures = np.cumsum(trials)[:-1], np.cumsum(failures)[:-1]
    other_trials, other_failures = len(failed) - trials, failed.sum() - failures
    gains = np.add(_likelihood(failures, trials), _likelihood(other_failures, other_trials))
    gains -= _likelihood(failed.sum(), len(failed)) + np.log(len(gains))
    worse_here = failures / trials > other_failures / other_trials
    k = int(np.argmax(gains + 1e-9 * worse_here))  # of two choices, name the one that fails

    def level(k: int) -> str:
        return as_text(axis.shown(axis.param(float(levels[k]))))

    if worse_here[k]:
        side = f"{axis.name} {'=' if axis.kind == 'choice' else '≤'} {level(k)}"
        return Split(float(gains[k]), variable, side, int(failures[k]), int(trials[k]))
    side = f"{axis.name} ≠ {level(k)}" if axis.kind == "choice" else f"{axis.name} ≥ {level(k + 1)}"
    return Split(float(gains[k]), variable, side, int(other_failures[k]), int(other_trials[k]))


def _likelihood(failures: Floats, trials: Floats | int) -> Floats:
    """k·log(k/m) + (m − k)·log(1 − k/m): of k failures among m trials, at their own rate."""
    return np.asarray(xlogy(failures, failures / trials) + xlogy(trials - failures, 1 - failures / trials))
