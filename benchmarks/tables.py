"""Our methods on a folder of measured tables: tables.py FOLDER ablation|noise|own_time

The last column of each table is to be minimised. A run has 100 evaluations, and is solved within 1% of the way from
the best value to the median. `noise` needs the optuna extra, and `own_time` the optuna-gp extra.
"""

import json
import random
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from measure import DFFM, finish, report
from overhead import cpu_seconds

from dffm_cli import minimize
from dffm_cli.methods.auto.method import OWN_PARTS
from dffm_cli.methods.bayes.method import PARTS
from dffm_cli.problem.objective import Reading
from dffm_cli.problem.registry import load_problem
from dffm_cli.reading.field import Field

STARTS, NOISY_STARTS, NOISY_CALLS = 20, 10, 150
NOISE = 0.2  # its standard deviation, as a share of the way from the best value to the median


def ablation(paths):
    ablated = [{"name": "auto", "label": f"no {part}", "without": part} for part in (*OWN_PARTS, *PARTS)]
    experiment = {
        "problems": [{"name": path.name, "objective": {"table": str(path), "within": 0.01}} for path in paths],
        "algorithms": ["auto", "bayes", "lattice", *ablated],
        "starts": f"random:{STARTS}",
        "max_evals": 100,
        "stop_at_optimum": True,
    }
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "tables.json")).write_text(json.dumps(experiment))
        subprocess.run([*DFFM, "compare", file, "--jobs", "2"], check=True)


class Table:
    def __init__(self, path):
        self.problem = load_problem(Field(str(path), "FOLDER"), Path())[0]
        self.span = float(np.median(self.problem.objective.values())) - self.problem.optimum.f

    def __call__(self, **params):
        value = self.problem.objective(self.problem.box.values_of(tuple(params.values())))
        return value.value if isinstance(value, Reading) else value

    def search(self, function, seed, **more):
        box = self.problem.box
        start = box.params(box.random_point(random.Random(seed)))
        return minimize(function, self.problem.spec["variables"], start, seed=seed, named=True, **more)

    def regret(self, params):
        return (self(**params) - self.problem.optimum.f) / self.span


def optuna_best(table, function, seed):
    """Driven directly, as our peer would answer a repeated point from its cache."""
    import optuna

    def objective(trial):
        params = {}
        for axis in box.axes:
            if axis.kind == "choice":
                position = trial.suggest_categorical(axis.name, range(axis.size))
            else:
                position = trial.suggest_int(axis.name, 0, axis.size - 1)
            params[axis.name] = axis.param(axis.value(position))
        return function(**params)

    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    box, study = table.problem.box, optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.enqueue_trial(dict(zip(box.names, box.random_point(random.Random(seed)), strict=True)))
    study.optimize(objective, NOISY_CALLS)
    return dict(zip(box.names, box.params([study.best_params[name] for name in box.names]), strict=True))


def noisy_runs(path):
    table, rows = Table(path), []
    for seed in range(NOISY_STARTS):
        rng = random.Random(f"{path.name} {seed}")

        def measured(rng=rng, **params):
            return table(**params) + rng.gauss(0, NOISE * table.span)

        ours = table.search(measured, seed, max_evals=NOISY_CALLS, noisy=True)
        low, high = ours.interval
        theirs = optuna_best(table, measured, seed)
        rows.append((table.regret(ours.params), table.regret(theirs), low <= table(**ours.params) <= high))
    return np.mean(rows, axis=0)


def noise(paths):
    ours, theirs, held = np.transpose(Parallel(2)(map(delayed(noisy_runs), paths)))
    print(f"Above the best value, in spans: auto {ours.mean():.3f}, optuna {theirs.mean():.3f}.")
    print(f"auto is nearer on {(ours < theirs).sum()} of {len(paths)} tables.")
    report("with noise: the answer's distance from the best over optuna's", ours.mean() / theirs.mean(), at_most=1)
    report("with noise: share of intervals that hold the true value", held.mean(), at_least=0.85)


def own_time(paths):
    """Over a whole budget on every fourth table, after a first search that loads the libraries."""
    import psutil

    def seconds():
        return cpu_seconds() + sum(child.cpu_times().user for child in psutil.Process().children(recursive=True))

    tables, times = [Table(path) for path in paths[::4]], {"auto": [], "optuna-gp": []}
    for method, own in times.items():
        tables[0].search(tables[0], 0, method=method, max_evals=15)
        for table in tables:
            began = seconds()
            calls = table.search(table, 0, method=method, max_evals=100).nfev
            own.append((seconds() - began) / calls)
    ours, theirs = map(statistics.mean, times.values())
    report("auto: own time per evaluation over that of Optuna's Gaussian process", ours / theirs, at_most=1 / 15)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (ablation, noise, own_time)}
    if len(sys.argv) != 3 or sys.argv[2] not in parts:
        sys.exit(__doc__)
    parts[sys.argv[2]](sorted(Path(sys.argv[1]).absolute().glob("*.csv*")))
    finish()
