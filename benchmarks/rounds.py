"""What several workers gain lattice on `core`, in rounds and with --async. The clock is simulated.

A call's time is drawn evenly on a log scale from 1 to 10. A miss counts as twice what it took to spend the budget.
"""

import heapq
import math
import random
import statistics
from contextlib import suppress

from measure import core_runs, finish, report

from dffm_cli.methods.lattice.method import Lattice
from dffm_cli.problem.objective import Reading
from dffm_cli.study.settings import StudySettings
from dffm_cli.study.state import StudyState
from dffm_cli.trials.stopping import Stop

# Release 0.1.0 had only rounds. This is its typical time under the same protocol, which no machine's speed affects.
RELEASED_ROUNDS = 364


def tenfold(rng):
    return 10 ** rng.random()


def time_to_optimum(problem, stopping, seed, workers, in_rounds, duration):
    study, rng = StudyState(problem, StudySettings(Lattice(), seed, stopping), True), random.Random(seed)
    now, under_way = 0.0, []
    while not study.on_target:
        with suppress(Stop):
            for _ in range(0 if in_rounds and under_way else workers - len(under_way)):
                trial = study.next_trial()
                heapq.heappush(under_way, (now + duration(rng), trial.id, trial))
        if not under_way:
            return 2 * now
        for _ in range(len(under_way) if in_rounds else 1):
            now, _, trial = heapq.heappop(under_way)
            study.finish(trial, Reading(problem.objective(problem.box.values_of(trial.x))))
        study.settle()
    return now


def typical(workers, in_rounds, duration, runs):
    return math.exp(statistics.fmean(math.log(time_to_optimum(*run, workers, in_rounds, duration)) for run in runs))


if __name__ == "__main__":
    runs = core_runs()
    one, four = (typical(workers, True, lambda rng: 1, runs) for workers in (1, 4))
    report("lattice: rounds with four workers over evaluations with one", four / one, at_most=0.5)
    rounds, busy = (typical(4, in_rounds, tenfold, runs) for in_rounds in (True, False))
    report("lattice: time with four workers, --async over release 0.1.0's rounds", busy / RELEASED_ROUNDS, at_most=0.6)
    print(f"  over its own rounds it is {busy / rounds:.2f}")
    finish()
