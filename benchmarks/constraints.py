"""Searches under rules that few points keep: whether they succeed, their own time, and their set-up."""

import itertools
import random
import statistics
import sys
from dataclasses import replace
from pathlib import Path

from measure import child, fastest, finish, report

from dffm_cli import minimize
from dffm_cli.bench.experiment import read_experiment
from dffm_cli.feasible.survey import survey_of
from dffm_cli.methods.catalogue import built_in
from dffm_cli.problem.reader import read_problem
from dffm_cli.problem.registry import load_problem
from dffm_cli.reading.field import Field
from dffm_cli.study.loops import solve
from dffm_cli.study.settings import StudySettings
from dffm_cli.trials.stopping import StoppingRules

SEEDS = range(10)
# Rules on a box of 10^8 points, as formulas and as a plain scan would write them.
SET_UPS = [
    (10**4, 2, ["8192 % x1 == 0", "(8192/x1) % x2 == 0"], lambda a, b: 8192 % a == 0 and (8192 / a) % b == 0),
    (100, 4, ["prod(x) == 151200"], lambda a, b, c, d: a * b * c * d == 151200),
    (100, 4, ["sum(v^2 for v in x) == 2999"], lambda a, b, c, d: a * a + b * b + c * c + d * d == 2999),
    (100, 4, ["sum(x) == 60", "x1 < x2 < x3"], lambda a, b, c, d: a + b + c + d == 60 and a < b < c),
    (10, 8, ["alldifferent(x)"], lambda *x: len(set(x)) == 8),
]


def problem_of(**spec):
    return read_problem(Field.of({"objective": "0", **spec}, "benchmark"), "benchmark", Path())


def search(problem, method, seed=0, **stopping):
    return solve(problem, StudySettings(built_in(method)(), seed, StoppingRules(**stopping)))


def sparse_cases():
    def blocks(length):
        rules = [f"{length} % x1 == 0", f"({length}/x1) % x2 == 0"]
        return problem_of(bounds=[[1, length]] * 2, objective=named("blocks").spec["objective"], constraints=rules), 1

    def named(name):
        return load_problem(Field(name, name), Path())[0]

    rng = random.Random(7)
    cost = [[rng.randint(10, 99) for _ in range(7)] for _ in range(7)]
    cheapest = min(
        sum(row[k] for row, k in zip(cost, order, strict=True)) for order in itertools.permutations(range(7))
    )
    total = "sum(cost[i, x[i]] for i in range(1, 8))"
    jobs = problem_of(bounds=[[1, 7]] * 7, constants={"cost": cost}, objective=total, constraints=["alldifferent(x)"])
    cases = {"blocks of 1024": blocks(1024), "blocks of 1048576": blocks(2**20), "seven jobs": (jobs, cheapest)}
    for what, (problem, best) in (cases | {"tiles": (named("tiles"), named("tiles").optimum.f)}).items():
        ends = [search(problem, "auto", seed, target=best + 1e-9) for seed in SEEDS]
        spent = statistics.geometric_mean(end.spent for end in ends)
        report(f"{what}: seeds solved, in {spent:.0f} evaluations", sum(e.stop == "target" for e in ends), at_least=10)


def own_time():
    """Over a whole budget of 300·n, or until every feasible point has been seen."""

    def ratio(problem, method):
        values, spent = problem.box.values(problem.optimum.point), {}

        def run(ruled):
            spent[ruled] = search(problem if ruled else replace(problem, constraints=()), method).spent

        objective = fastest(lambda: [problem.objective(values) for _ in range(100)])[0] / 100
        ruled, free = fastest(lambda: run(True), lambda: run(False), repeats=3)
        return (ruled / spent[True] - objective) / (free / spent[False] - objective)

    minimize(sum, [(0, 99)] * 2, method="auto", max_evals=200, constraints="x1 > x2")  # to load the libraries
    problems = [case.problem for case in read_experiment(Field.of({"suite": "constrained"}, "suite"), Path()).cases]
    for problem in problems:
        survey_of(problem, lambda: None)
    for method in ("auto", "lattice"):
        ratios = {problem.name: ratio(problem, method) for problem in problems}
        print(", ".join(f"{name} {times:.1f}" for name, times in ratios.items()))
        report(
            f"{method}: own time with rules over without, typical",
            statistics.geometric_mean(ratios.values()),
            at_most=3,
        )
        report(
            f"{method}: the same on its worst problem, {max(ratios, key=ratios.get)}", max(ratios.values()), at_most=3
        )


def set_up():
    """The plain scan is timed on a fiftieth of the box."""
    for size, n, rules, holds in SET_UPS:

        def scan(size=size, n=n, holds=holds):
            return [
                x for x in itertools.islice(itertools.product(range(1, size + 1), repeat=n), 2 * 10**6) if holds(*x)
            ]

        def survey(size=size, n=n, rules=rules):
            return survey_of(problem_of(bounds=[[1, size]] * n, constraints=rules), lambda: None)

        plain, ours = fastest(scan, survey, repeats=3)
        report(f"set-up over a plain scan, {rules[0]}", ours / (50 * plain), at_most=0.1)
    peaks = []
    for size, n, rules, _ in SET_UPS:
        bounds = [(1, size)] * (n - 1) + [(1, 10 * size)]
        script = f"from dffm_cli import minimize; minimize(sum, {bounds}, constraints={rules}, max_evals=5)"
        peaks.append(child(sys.executable, "-c", script)[1])
    report("GB for the same rules on 10^9 points, at most", max(peaks), at_most=1)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (sparse_cases, own_time, set_up)}
    for name in sys.argv[1:] or parts:
        parts[name]()
    finish()
