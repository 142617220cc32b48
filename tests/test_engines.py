"""Both engines against the oracle, and against each other where the oracle has nothing to say."""

import itertools
import math
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from conftest import FILLED, ROOT, data, ended, lines_of, spawn, wait_until, write
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import Transcription

from dffm_cli.methods.catalogue import built_in
from dffm_cli.methods.filled.compiled.engine import CompiledEngine
from dffm_cli.methods.run import run
from dffm_cli.problem.reader import read_problem
from dffm_cli.reading.field import Field
from dffm_cli.trials.evaluator import Evaluator
from dffm_cli.trials.stopping import StoppingRules

# A few formulas, so that few are compiled; a fixed last variable turns each into a whole family.
OBJECTIVES = {
    "(x1*x1 + 7*x2*x3 + x4*x1*x2) % 11 + x3/4": lambda x: (
        (x[0] * x[0] + 7 * x[1] * x[2] + x[3] * x[0] * x[1]) % 11 + x[2] / 4
    ),
    "100*abs(x2 - x1*x1) + x4*sin(x3*x1)": lambda x: 100 * abs(x[1] - x[0] * x[0]) + x[3] * math.sin(x[2] * x[0]),
    "floor((x1 + x2 - x3)/3) % 4 * x4": lambda x: math.floor((x[0] + x[1] - x[2]) / 3) % 4 * x[3],
}
axes = st.tuples(st.integers(-6, 3), st.sampled_from([0, 1, 2, 4, 5, 9])).map(lambda a: (a[0], a[0] + a[1]))
boxes = st.tuples(axes, axes, axes, st.integers(-20, 20).map(lambda k: (k, k)))
walking = st.fixed_dictionaries(
    {
        "mu0": st.sampled_from([0.01, 0.1, 0.9]),
        "rho0": st.sampled_from([0.1, 3.0]),
        "radius": st.integers(1, 6),
        "rho_min": st.sampled_from([1e-3, 0.05]),
        "mu_factor": st.sampled_from([0.1, 0.5]),
        "rho_factor": st.sampled_from([0.1, 0.4]),
        "reset_mu": st.booleans(),
    }
)
shaping = st.fixed_dictionaries({"c": st.sampled_from([0.1, 0.5]), "omega": st.sampled_from([1.0, 0.01])})
sliding = st.fixed_dictionaries({"r0": st.sampled_from([1.0, 0.5]), "r_min": st.sampled_from([1e-5, 0.01])})
ge = st.fixed_dictionaries({"theta0": st.sampled_from([1.0, 0.02]), "p0": st.sampled_from([1.0, 30.0])})


def problem_of(**spec):
    return read_problem(Field.of(spec, "test"), "test", Path())


def both(problem, method, start, rules=StoppingRules()):  # noqa: B008
    python = run(Evaluator(problem, rules), method, problem.box, start, 0, rules.restarts, problem.box.n == 2)
    assert CompiledEngine(problem, method, rules).outcomes([(start, 0)], problem.box.n == 2) == [python]
    return python


@settings(max_examples=400)
@given(st.sampled_from(FILLED), st.sampled_from(list(OBJECTIVES)), boxes, st.data())
def test_both_engines_follow_the_oracle(name, formula, bounds, draws):
    options = draws.draw(sliding if name.startswith("yang") else ge if name == "zhu1998" else walking)
    options |= draws.draw(shaping) if name in ("maon", "standard") else {}
    start = tuple(draws.draw(st.integers(low, high)) for low, high in bounds)
    problem = problem_of(bounds=bounds, objective=formula)
    outcome = both(problem, built_in(name)(**options), problem.box.find(start))
    _, f, e_f, e_g = Transcription(OBJECTIVES[formula], bounds, name, **options).run(start)
    assert (outcome.f, outcome.e_f, outcome.e_g) == (f, e_f, e_g)


AWKWARD = {
    "failures": {"bounds": [[-6, 6], [-6, 6]], "objective": "sqrt(x1*x2 - 1) + 1/(x1 - 3) + log(abs(x2 + 2))"},
    "constraints": {
        "bounds": [[0, 12], [0, 12]],
        "objective": "x1*x2/(x1 - 4)",
        "constraints": ["x1 + x2 = 13", "x1 < 9"],
        "maximize": True,
    },
    "grids": {
        "variables": {"a": {"bounds": [-1, 1], "step": 0.1}, "b": {"values": [1.5, 2.2, 4.7, 33]}},
        "objective": "cos(9*a*b)",
    },
    "128-bit keys": {
        "dimension": 5,
        "bounds": [-(2**50), 2**50],
        "objective": "sum(abs(x[i] - i) % 7 for i in range(1, 6))",
    },
    "two-word keys": {"dimension": 2, "bounds": [-(2**50), 2**50], "objective": "abs(x1 - 9) % 7 + abs(x2 + 5)"},
}


@pytest.mark.parametrize("kind", AWKWARD)
def test_the_engines_agree_on_budgets_targets_and_restarts(kind):
    problem = problem_of(**AWKWARD[kind])
    for name, budget, restarts in itertools.product(FILLED, (1, 2, 7, 60, 6000), (False, True)):
        method = built_in(name)()
        rules = StoppingRules(budget, 0.5 if budget == 60 else None, restarts=restarts)
        python = run(
            Evaluator(problem, rules), method, problem.box, problem.box.centre, 0, restarts, problem.box.n == 2
        )
        python.detail = ""  # the text of the first failure, which rows do not hold
        assert CompiledEngine(problem, method, rules).outcomes([(problem.box.centre, 0)], problem.box.n == 2) == [
            python
        ]
        assert python.e_f <= budget


def test_all_starts_agree_between_engines():
    write("p.yaml", "bounds: [[-3, 3], [0, 4]]\nobjective: (x1*x2) % 5 + 1/x1\noptimum: -1\n")
    python, compiled = (
        data("compare", "--problem", "p.yaml", "--starts", "all", "--engine", e) for e in ("python", "compiled")
    )
    assert python == compiled
    assert python["summary"][0]["runs"] == 35


def test_ctrl_c_stops_a_compiled_run_with_its_best_point():
    write("e.yaml", "problems: [camel, {name: rosenbrock, dimension: 400}]\nalgorithms: [maon]\n")
    process = spawn("compare", "e.yaml", "--engine", "compiled", "--output", "r.json", "--format", "csv")
    wait_until(lambda: len(lines_of("r.json.partial")) == 2)

    memory = psutil.Process(process.pid).memory_info
    before = memory().rss
    wait_until(lambda: memory().rss > before + 100e6)  # the long run is under way
    process.send_signal(signal.SIGINT)
    code, out, _ = ended(process)
    assert code == 130
    assert out.splitlines()[-1].startswith("rosenbrock") and "interrupted" in out


def test_without_numba_auto_falls_back_and_compiled_says_why():
    write("numba.py", "raise ImportError('not here')")
    code, _, err = ended(spawn("run", "colville", "--engine", "compiled"))
    assert code == 2 and "pip install numba" in err
    code, out, _ = ended(
        spawn(
            "run",
            "rosenbrock",
            "--dim",
            36,
            "--stop-at-optimum",
            "--starts",
            "random:2",
            "--seed",
            1,
            "--format",
            "csv",
        )
    )
    assert code == 0 and len(out.splitlines()) == 3


@pytest.fixture
def quick_builds(monkeypatch):
    """For tests of the cache, which build the engine afresh and need no fast code. At level 0 nothing is cached."""
    monkeypatch.setenv("NUMBA_OPT", "1")


def test_two_processes_compile_at_once_and_a_third_cannot_write_a_cache(tmp_path, quick_builds):
    for folder in ("dffm_cli", "problems", "configs"):
        shutil.copytree(ROOT / folder, f"locked/{folder}", ignore=shutil.ignore_patterns("__pycache__"))
    write(
        "locked/dffm_cli/methods/filled/compiled/__pycache__", ""
    )  # a file where the folder should be stops even root
    command = ["run", "colville", "--engine", "compiled", "--format", "csv"]
    pair = [spawn(*command, env={"NUMBA_CACHE_DIR": str(tmp_path / "cache")}) for _ in range(2)]
    nowhere = {**os.environ, "HOME": os.devnull, "XDG_CACHE_HOME": os.devnull}
    locked = subprocess.check_output([sys.executable, "-m", "dffm_cli", *command], cwd="locked", env=nowhere, text=True)
    assert [ended(process)[:2] for process in pair] == [(0, locked)] * 2
    assert ",1536,4805," in locked and any(Path("cache").rglob("*.nbc"))


def test_the_cached_machine_code_follows_every_compiled_source(quick_builds):
    for folder in ("dffm_cli", "problems", "configs"):
        shutil.copytree(ROOT / folder, folder)
    command = ("run", "colville", "--start=1,1,1,1", "--engine", "compiled", "--format", "csv")
    assert ",1511," in ended(spawn(*command))[1] and any(Path("dffm_cli").rglob("*.nbc"))
    cache = next(Path("dffm_cli").rglob("compiled/cache.py"))
    cache.write_text(cache.read_text().replace("s.e_f += not refused", "s.e_f += 1000"))
    assert ",2510," in ended(spawn(*command))[1]
