"""What a history is worth to lattice, and what a long one costs to open."""

import math
import random
import statistics
import sys
import tempfile
import warnings
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from measure import child, core_runs, finish, report

from dffm_cli import minimize
from dffm_cli.methods.lattice.method import Lattice
from dffm_cli.problem.box import Box
from dffm_cli.problem.objective import Reading
from dffm_cli.problem.results_table import KnownResult
from dffm_cli.study.loops import solve
from dffm_cli.study.settings import StudySettings
from dffm_cli.study.state import StudyState
from dffm_cli.trials.log import LogSettings

OTHER_SEED = 1000


def search(problem, stopping, seed, earlier=()):
    """Earlier trials go in as known results, which steer as a log's do and need no disk."""
    known = [KnownResult(trial.x, trial.reading, "") for trial in earlier]
    return solve(problem, StudySettings(Lattice(), seed, stopping), known)


def cost(conclusion, stopping, before=0):
    return before + conclusion.spent if conclusion.stop == "target" else 2 * stopping.max_evals


def wider(problem):
    """By a tenth at each end. Where that might hold a better point, it is the first search that is narrowed."""
    margins = [axis.size // 10 for axis in problem.box.axes]
    axes = list(zip(problem.box.axes, margins, problem.optimum.point, strict=True))
    if problem.optimum.everywhere:
        return problem, replace(problem, box=Box.of([axis.window(-m, axis.size + 2 * m) for axis, m, _ in axes]))
    lows = [min(m, best) for _, m, best in axes]
    narrow = [
        axis.window(low, max(axis.size - m, best + 1) - low) for (axis, m, best), low in zip(axes, lows, strict=True)
    ]
    return replace(problem, box=Box.of(narrow)), problem


def warm_over_cold(runs):
    logs = []
    for problem, stopping, seed in runs:
        first, second = wider(problem)
        first = replace(first, given_starts=(first.box.params(first.box.random_point(random.Random(seed))),))
        cold = search(first, stopping, seed)
        half = cold.trials[: cold.spent // 2]
        rest = replace(stopping, max_evals=stopping.max_evals - len(half))
        warm = search(replace(second, given_starts=()), rest, seed + OTHER_SEED, half)
        logs.append(math.log(cost(warm, stopping, len(half)) / cost(cold, stopping)))
    return math.exp(statistics.fmean(logs))


def steering():
    report(
        "half a search, then another seed and a wider box, over a cold start", warm_over_cold(core_runs()), at_most=1.3
    )


def rough(x):
    return float(abs(x - 37).sum() + (x @ x) % 97)


def opening():
    """The dearest case is a log that the default method made under the same settings, as it is then replayed."""
    box = [(-1000, 1000)] * 5
    for method in ("random", "auto"):
        figures = []
        for count in (10**4, 10**5):
            with tempfile.TemporaryDirectory() as folder:
                log = Path(folder, "log.sqlite")
                write_log(log, box, minimize(rough, box, method=method, max_evals=count).trials)
                script = f"from dffm_cli import Study; assert Study({box}, log={str(log)!r}).ask().id == {count}"
                figures.append(child(sys.executable, "-c", script))
        (short, _), (long, memory) = figures
        print(f"a log by {method}: {short:.1f} s and {long:.1f} s")
        report(f"opening and asking, 100,000 trials over 10,000, by {method}", long / short, at_most=12)
        report("  its memory in GB", memory, at_most=0.5)


def write_log(path, box, trials):
    """In one commit, where a search would make one for each trial."""
    from dffm_cli.problem.objective import Objective
    from dffm_cli.problem.problem import Problem
    from dffm_cli.study.scipy_inputs import box_of

    problem = Problem("rough", box_of(box, None, None), Objective())
    with closing(StudyState(problem, StudySettings(Lattice(), log=LogSettings(path)), False)) as study:
        for trial in trials:
            study.finish(study.new_trial(trial.x, trial.origin), Reading(trial.value), trial.seconds, trial.worker)
        study.save()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (steering, opening)}
    for name in sys.argv[1:] or parts:
        parts[name]()
    finish()
