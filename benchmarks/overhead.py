"""The methods' own time for each evaluation, and what more workers gain. It needs the nomad extra."""

import random
import resource
import sys
import tempfile
import time

import numpy as np
from measure import DFFM, child, fastest, finish, report
from scipy.optimize import differential_evolution

from dffm_cli import minimize


def trivial(x):
    return abs(x.item(0)) + abs(x.item(1)) + 1.0


def valley(n):
    """A rotated, creased and rippled valley, which keeps every part of a method at work."""
    rng = np.random.default_rng(0)
    matrix, centre = rng.normal(size=(n, n)) / n**0.5, rng.integers(-50, 50, n)

    def f(x):
        z = matrix @ (x - centre)
        return float(np.abs(z).sum() + np.sin(z / 3).sum())

    return f


def cpu_seconds():
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def own_time(f, bounds, method, budget, repeats=1, **more):
    """CPU seconds for each evaluation, less the objective's."""
    x = np.array([low for low, _ in bounds])
    objective = fastest(lambda: [f(x) for _ in range(1000)])[0] / 1000
    results = []
    (seconds,) = fastest(
        lambda: results.append(minimize(f, bounds, method=method, max_evals=budget, **more)),
        repeats=repeats,
        clock=cpu_seconds,
    )
    return seconds / results[0].nfev - objective


def maon_against_scipy():
    bounds, counts = [(-100_000, 100_000)] * 4, []
    (seconds,) = fastest(
        lambda: counts.append(
            differential_evolution(
                trivial, bounds, integrality=[True] * 4, maxiter=160, tol=0, atol=-1, polish=False, rng=0
            ).nfev
        )
    )
    scipy = seconds / counts[0] - fastest(lambda: [trivial(x) for x in [np.zeros(4)] * 1000])[0] / 1000
    few, many = (
        own_time(trivial, bounds, "maon", 10**4, repeats=5),
        own_time(trivial, bounds, "maon", 10**6, repeats=2),
    )
    report("maon: own time per evaluation over SciPy's", few / scipy, at_most=1 / 3)
    report("maon: own time per evaluation at 10^6 over that at 10^4", many / few, at_most=1.5)


def lattice_against_nomad():
    for n in (2, 5, 10):
        task = valley(n), [(-100, 100)] * n
        ours, theirs = own_time(*task, "lattice", 300 * n, repeats=3), own_time(*task, "nomad", 300 * n, restarts=True)
        report(f"lattice: own time per evaluation over NOMAD's, n = {n}", ours / theirs, at_most=0.01)


def lattice_as_it_grows():
    task = valley(10), [(-100, 100)] * 10
    few = sum(own_time(*task, "lattice", 10**3, repeats=2, seed=seed) for seed in range(10)) / 10
    many = own_time(*task, "lattice", 10**5)
    report("lattice: own time per evaluation at 10^5 over that at 10^3", many / few, at_most=1.5)
    report(
        "lattice: own time per evaluation at n = 100 over that at n = 10",
        own_time(valley(100), [(-100, 100)] * 100, "lattice", 10**4) / few,
        at_most=10,
    )


def auto_against_lattice():
    def speckled(x):
        return float(x.sum() + hash(x.tobytes()) % 7)

    tasks = {
        "a valley, n = 10": (valley(10), [(-100, 100)] * 10),
        "a rough table, n = 10": (speckled, [(0, 3)] * 10),
        "n = 100": (valley(100), [(-100, 100)] * 100),
    }
    for what, task in tasks.items():
        ours, theirs = (own_time(*task, method, 10**4) for method in ("auto", "lattice"))
        report(f"auto: own time over lattice's, 10^4 evaluations, {what}", ours / theirs, at_most=3)


def workers():
    program = "sh -c 'sleep 0.25; echo $(( ($1 - 7) * ($1 - 7) + ($2 + $3) * ($2 + $3) + $4 * $4 ))' sh {x}"
    with tempfile.TemporaryDirectory() as folder:
        solve = [*DFFM, "solve", "--command", program, "--bounds=-50:50", "--dim", 4, "--max-evals", 120, "--no-log"]
        for algorithm in ("lattice", "maon"):
            one, four = (child(*solve, "--algo", algorithm, "--workers", count, cwd=folder)[0] for count in (1, 4))
            report(f"{algorithm}, a program that sleeps: four workers' speed over one's", one / four, at_least=3)


def busy_workers():
    """From the first call's beginning to the last one's end, with a log, on calls that take 0.05 to 0.5 s."""
    f, rng = valley(5), random.Random(0)
    for count in (4, 16):
        spans = []

        def slow(x, spans=spans):
            began = time.perf_counter()
            time.sleep(0.05 * 10 ** rng.random())
            spans.append((began, time.perf_counter()))
            return f(x)

        with tempfile.TemporaryDirectory() as folder:
            minimize(
                slow, [(-100, 100)] * 5, max_evals=50 * count, workers=count, asynchronous=True, log=f"{folder}/log"
            )
        began, ended = np.array(spans).T
        share = (ended - began).sum() / count / (ended.max() - began.min())
        report(f"lattice, {count} workers with --async: share of the time that they are busy", share, at_least=0.9)


if __name__ == "__main__":
    parts = (
        maon_against_scipy,
        lattice_against_nomad,
        lattice_as_it_grows,
        auto_against_lattice,
        workers,
        busy_workers,
    )
    parts = {part.__name__: part for part in parts}
    for name in sys.argv[1:] or parts:
        parts[name]()
    finish()
