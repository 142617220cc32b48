"""Rounds that lattice needs with four workers, against the evaluations that it needs with one, on `core`."""

import math
import statistics
from pathlib import Path

from measure import finish, report

from dffm_cli.bench.experiment import read_experiment
from dffm_cli.methods.lattice.method import Lattice
from dffm_cli.methods.run import run
from dffm_cli.reading.field import Field
from dffm_cli.trials.calls import Calls
from dffm_cli.trials.evaluator import Evaluator


class CountedRounds(Calls):
    rounds = 0

    def round(self, points):
        self.rounds += 1
        return enumerate(map(self.objective, points))


def log_rounds(case, index, workers):
    """A miss counts as twice the rounds that it took to spend the budget."""
    calls = CountedRounds(case.problem.objective, workers=workers)
    outcome = run(
        Evaluator(case.problem, case.rules, calls), Lattice(), case.problem.box, case.starts[index], index, False, False
    )
    return math.log((calls.rounds or outcome.e_f) * (1 if outcome.e_target else 2))


if __name__ == "__main__":
    protocol = {"suite": "core", "starts": "random:15", "max_evals": "300n", "stop_at_optimum": True}
    cases = read_experiment(Field.of(protocol, "rounds"), Path()).cases
    one, four = (
        statistics.fmean(log_rounds(case, k, workers) for case in cases for k in range(15)) for workers in (1, 4)
    )
    report("lattice: rounds with four workers over evaluations with one", math.exp(four - one), at_most=0.5)
    finish()
