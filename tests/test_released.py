"""The interface of release 0.1.0, used as a program written against it would use it.

Every later release must pass this file unchanged. So it imports public names only, runs the command in a process
of its own, and pins no count that depends on the path of `lattice`.
"""

import csv
import inspect
import io
import json
import math
import os
import random
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize

import dffm_cli
from dffm_cli import Algorithm, Evaluator, InputError, Result, minimize, option

BOX = [(-9, 9), (-9, 9)]
SEARCHING = "--dim --max-evals --seed --restarts --no-restarts --mu0 --rho0 --rho-min --mu-factor --rho-factor"
SEARCHING += " --radius --set --plugin --algo --start --format --output"
RUNNING = "--engine --jobs --scheduler"
EXPERIMENTING = f"{SEARCHING} {RUNNING} --starts --instances --stop-at-optimum --no-stop-at-optimum --trace"
FLAGS = {
    "list": "--plugin",
    "run": EXPERIMENTING,
    "compare": f"{EXPERIMENTING} --problem --suite --with",
    "check": f"{RUNNING} --tolerance --update",
    "report": "--output --figures --figure-format",
    "export": "--output",
    "solve": f"{SEARCHING} --objective --python --command --bounds --step --constraint --constraint-values --maximize"
    " --maximise --timeout --target --time-limit --workers --log --no-log --if-changed --retry-failed --first-failures",
}
PLUGINS = '''
import math
from dffm_cli import Algorithm, option

def saturating(y, d2, mu, rho, scale=1.0):
    """A filled function."""
    return mu * math.atan(y / scale) - rho * math.sqrt(d2)

class Diagonal(Algorithm):
    """Walk along the diagonal."""
    name = "diagonal"
    endless = False
    stride: int = option(1, "the step", above=0)

    def search(self, f, start, seed):
        f.many([k] * f.n for k in range(0, min(f.upper) + 1, self.stride))
'''


def bowl(x, centre=(3, -2)):
    return float(((x - np.array(centre)) ** 2).sum())


def command(*arguments, code=0, **env):
    done = subprocess.run(
        [sys.executable, "-m", "dffm_cli", *map(str, arguments)], capture_output=True, text=True, env=os.environ | env
    )
    assert done.returncode == code, done.stderr
    return done.stdout


def printed(*arguments, **more):
    return json.loads(command(*arguments, "--format", "json", **more))


def has(mapping, keys):
    return set(keys.split()) <= set(mapping)


def test_the_public_names():
    assert has(dffm_cli.__all__, "Algorithm Evaluator InputError Result minimize option") and dffm_cli.__version__
    assert issubclass(InputError, ValueError) and issubclass(Result, scipy.optimize.OptimizeResult)


def test_the_arguments_of_minimize():
    parameters = inspect.signature(minimize).parameters
    assert list(parameters)[:7] == ["fun", "bounds", "x0", "method", "max_evals", "seed", "options"]
    defaults = {
        **dict.fromkeys(["x0", "max_evals", "options", "callback", "target", "time_limit", "step", "log"]),
        **dict.fromkeys(["processes", "maximize", "restarts", "retry_failed"], False),
        **{"seed": 0, "args": (), "constraints": (), "workers": 1, "if_changed": "refuse"},
    }
    assert {name: parameters[name].default for name in defaults} == defaults


def test_the_result():
    result = minimize(bowl, BOX, [9, 9], "maon", 60, 1, {"radius": 2})
    assert isinstance(result, Result) and result.x.dtype == np.int64 and result["x"].tolist() == [3, -2]
    assert (result.fun, result.nfev, result.success, result.status, result.stop) == (0, 60, True, 0, "budget")
    assert (result.nfailed, result.nreused, result.nit) == (0, 0, len(result.history)) and result.message
    nfev, fun, x = first = result.history[0]
    assert (nfev, fun, x.tolist()) == (first.nfev, first.fun, first.x.tolist()) == (1, 157, [9, 9])


def test_the_default_method_its_budget_and_its_option():
    seen = []
    result = minimize(lambda x: seen.append(x.tolist()) or bowl(x), [(-99, 99)] * 2, options={"without": "jump"})
    assert (result.x.tolist(), result.nfev, len(seen), seen[0]) == ([3, -2], 600, 600, [0, 0])


def test_what_the_function_is_given():
    given = []
    for bounds, step in (
        ({"a": (0, 1), "b": {"values": [4, 2]}}, None),
        (scipy.optimize.Bounds([0, 0], [1, 1]), 0.5),
        ([(0, 1), {"values": [0.1, 0.2]}], None),
    ):
        minimize(lambda x, extra: given.append((x.dtype, x.tolist(), extra)) or 0, bounds, args=(7,), step=step)
    assert given[0] == (np.int64, [0, 2], 7) and given[4] == (np.float64, [0.5, 0.5], 7)
    assert given[-4] == (np.float64, [0, 0.1], 7) and len(given) == 4 + 9 + 4


def test_constraints_maximising_and_the_ways_of_stopping():
    for rule in (
        "x1 + x2 >= 7",
        scipy.optimize.LinearConstraint([1, 1], 7),
        {"type": "eq", "fun": lambda x: sum(x) - 7},
    ):
        assert minimize(bowl, BOX, constraints=rule).x.tolist() == [6, 1]
    assert minimize(lambda x: {"f": bowl(x), "constraints": [7 - x.sum()]}, BOX).x.tolist() == [6, 1]
    assert minimize(sum, BOX, maximize=True, target=18).stop == "target"
    assert minimize(bowl, BOX, callback=lambda x: True).stop == "callback"
    assert minimize(bowl, BOX, time_limit=1e-9).stop == "time"
    assert minimize(bowl, BOX, method="maon").stop == "converged"
    assert minimize(bowl, BOX, method="maon", restarts=True).stop == "exhausted"
    failed = minimize(lambda x: math.nan, BOX, max_evals="2n")
    assert (failed.success, failed.status, failed.nfailed) == (False, 1, 4) and math.isnan(failed.fun)


def test_errors_and_ctrl_c():
    def raising(error):
        def cost(x):
            if x.any():
                raise error
            return 5

        return cost

    with pytest.raises(InputError):
        minimize(bowl, [(5, 2)])
    with pytest.raises(KeyError) as caught:
        minimize(raising(KeyError()), BOX)
    assert caught.value.dffm_result.fun == 5
    result = minimize(raising(KeyboardInterrupt()), BOX)
    assert (result.stop, result.fun) == ("interrupted", 5)


@pytest.mark.parametrize("processes", [False, True])
def test_workers_give_a_repeatable_search(processes):
    a, b = (minimize(bowl, BOX, max_evals=30, workers=3, processes=processes) for _ in range(2))
    assert [step.x.tolist() for step in a.history] == [step.x.tolist() for step in b.history] and a.nfev == 30


def test_the_log():
    minimize(bowl, BOX, max_evals=10, log="a.sqlite")
    resumed = minimize(bowl, BOX, max_evals=25, log=Path("a.sqlite"), retry_failed=True)
    assert (resumed.nfev, resumed.nreused) == (25, 10)
    with pytest.raises(InputError):
        minimize(sum, BOX, log="a.sqlite")
    with pytest.warns(UserWarning, match="a.old1.sqlite"):
        assert minimize(sum, BOX, max_evals=5, log="a.sqlite", if_changed="restart").nreused == 0
    with closing(sqlite3.connect("a.sqlite")) as log:
        rows = log.execute("SELECT number, x, f, constraints, error, finished FROM evaluations").fetchall()
    assert len(rows) == 5 and all(sum(json.loads(row[1])) == row[2] for row in rows)


def test_as_a_method_of_scipy():
    seen = []
    result = scipy.optimize.minimize(
        bowl,
        [0, 0],
        args=((5, 5),),
        bounds=BOX,
        method=minimize,
        callback=lambda intermediate_result: seen.append(intermediate_result.fun),
        options={"method": "maon", "radius": 2, "maxfev": 90},
    )
    assert (result.x.tolist(), result.nfev, seen[0], seen[-1]) == ([5, 5], 90, 50, 0)


def test_what_the_evaluator_offers_a_plug_in():
    found = {}

    class Probe(Algorithm):
        name = "probe"
        endless = exact = False
        reach: int = option(3, "a number", above=0, below=9)

        def search(self, f, start, seed):
            assert isinstance(f, Evaluator)
            found.update(shape=(f.n, tuple(f.upper), f.workers, tuple(start), seed, self.reach))
            found.update(values=[f([1, 0]), *f.many([[2, 0], (1, 0)])], failed=f([0, 1]), infeasible=f([4, 2]))
            found.update(seen=(f.seen([2, 0]), f.seen([3, 0]), f.seen(f.unseen_point(random.Random(0)))))
            found.update(violations=(f.violation([0, 0]), f.violation([4, 2])))

    def cost(x):
        return math.nan if x[1] == 0.5 else -x[0]

    space = [(10, 14), {"values": [0, 0.5, 1]}]
    result = minimize(cost, space, [10, 0], Probe, seed=8, options={"reach": 4}, constraints="x1 + x2 <= 13")
    assert found["shape"] == (2, (4, 2), 1, (0, 0), 8, 4) and found["values"] == [-11, -12, -11]
    assert found["failed"] == math.inf and 1e200 <= found["infeasible"] < math.inf
    assert found["seen"] == (True, False, False) and found["violations"] == (0, 2)
    assert (result.nfev, result.fun, result.stop) == (4, -12, "converged")


def test_a_filled_function_as_the_method():
    def linear(y, d2, mu, rho):
        return mu * y - rho * d2

    assert minimize(bowl, BOX, method=linear, options={"mu0": 0.2}).fun == 0


def test_plug_ins_from_a_file_and_an_entry_point(tmp_path):
    Path("mine.py").write_text(PLUGINS)
    Path("e.yaml").write_text(
        "plugins: [mine.py]\nproblems: [colville]\nalgorithms: [{name: saturating, scale: 1e4}, diagonal]\n"
    )
    assert [line["solved"] for line in printed("compare", "e.yaml")["summary"]] == [6, 6]
    Path("mine-1.dist-info").mkdir()
    Path("mine-1.dist-info/METADATA").write_text("Name: mine\nVersion: 1\n")
    Path("mine-1.dist-info/entry_points.txt").write_text("[dffm.algorithms]\nslant = mine:Diagonal\n")
    path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    results = printed("run", "colville", "--algo", "slant", "--set", "stride=5", "--start=0,0,0,0", PYTHONPATH=path)
    assert results["runs"][0]["e_f"] == 5


@pytest.mark.parametrize("name", FLAGS)
def test_every_flag(name):
    assert has(command(name, "--help").replace(",", " ").split(), FLAGS[name])


def test_every_built_in_name():
    names = "lattice maon standard ng2005 yang2007 yang2008 scipy-de cmawm pymoo-ga nevergrad optuna nomad random"
    names += " multistart core families large valleys further constrained paper shifted ablation colville rosenbrock"
    names += " patience=60.0 cpu_limit=3600.0 popsize=15 sigma=0.25 population=20 optimizer=NgIohTuned"
    assert has(command("list", COLUMNS="200").replace("†", "").split(), names)


def test_the_keys_of_results_and_the_commands_that_read_them():
    results = printed("compare", "--algo", "maon", "--algo", "standard", "--output", "r.json")
    assert results == json.loads(Path("r.json").read_text())
    assert has(results, "format dffm experiment runs summary overall comparisons published")
    run, line = results["runs"][0], results["summary"][0]
    assert has(run, "problem algorithm start seed x f e_f e_g failed infeasible e_target stop history")
    assert (run["e_f"], run["e_g"], run["stop"], set(run["history"])) == (1536, 4805, "converged", {"e_f", "f"})
    assert has(line, "problem algorithm runs solved cost ert r_e best_f beats_optimum")
    assert all(has(line, f"{kind}_e_f {kind}_e_g") for kind in ("mean", "sd", "min", "max", "sum"))
    assert has(results["overall"][0], "algorithm runs share_solved share_interval cost cost_interval")
    assert has(results["comparisons"][0], "algorithm against measure wins ties losses better p p_holm")
    command("check", "r.json", "--tolerance", "5%", "--engine", "python")
    command("report", "r.json", "--output", "page.html", "--figures", "figures", "--figure-format", "svg")
    assert "<table" in Path("page.html").read_text() and Path("figures/data-profile.svg").exists()
    results["runs"][0]["e_f"] += 1
    Path("r.json").write_text(json.dumps(results))
    command("check", "r.json", code=1)


def test_stored_runs_and_csv():
    protocol = ("--problem", "camel", "--starts", "random:2", "--max-evals", "10n", "--restarts", "--stop-at-optimum")
    command("compare", *protocol, "--algo", "random", "--output", "r.json")
    joined = printed("compare", *protocol, "--algo", "maon", "--with", "r.json")
    assert joined["stored"] == ["random"] and "path" in joined["runs"][0]
    header = command("run", "colville", "--format", "csv").splitlines()[0]
    assert header.startswith("problem,algorithm,start,seed,x,f,e_f,e_g,e_target,stop,failed,infeasible,reconstruction")


def test_solve_with_a_program_and_export():
    Path("sim.sh").write_text("echo $(( ($1 - 3) * ($1 - 3) + $2 )) $((1 - $2))\n")
    Path("p.yaml").write_text(
        "variables: {a: [0, 5], b: {values: [0, 1, 2]}}\n"
        "objective: {command: [sh, sim.sh, '{a}', '{x2}'], timeout: 60, constraint_values: 1}\n"
    )
    command("solve", "p.yaml", "--max-evals", 4)
    result = printed("solve", "p.yaml", "--workers", 2, "--output", "best.json")
    assert has(result, "format x f e_f stop success message history names algorithm seed failed infeasible reused log")
    assert [result[key] for key in ("x", "f", "e_f", "reused", "stop", "log")] == [
        [3, 1],
        1,
        18,
        4,
        "exhausted",
        "p.sqlite",
    ]
    assert json.loads(Path("best.json").read_text()) == result
    rows = list(csv.DictReader(io.StringIO(command("export", "p.sqlite"))))
    assert len(rows) == 18 and list(rows[0])[:7] == ["evaluation", "a", "b", "f", "constraint1", "error", "finished"]


def test_solve_with_flags_and_its_exit_codes():
    Path("m.py").write_text("def cost(x):\n    return x[0] - x[1]\n")
    flags = ("--bounds", "0:1,0:2", "--step", 0.5, "--maximize", "--start", "0,0", "--constraint", "x1 <= x2")
    assert printed("solve", "--python", "m.py:cost", *flags, "--target", 0)["stop"] == "target"
    assert printed("solve", "--command", "echo {x}", "--bounds=-2:2", "--dim", 1, "--no-log")["x"] == [-2]
    assert printed("solve", "--objective", "x1", "--bounds", "0:3", "--constraint", "x1 > 5", code=1)["f"] is None
    command("solve", "--objective", "x1 +", "--bounds", "0:3", code=2)
