import json
import os
import shutil
from pathlib import Path

import pytest
from conftest import ROOT, data, dffm, refusal, words, write

from dffm_cli.bench.resultsfile import load_results, save_results


def edit(path, change):
    results = json.loads(Path(path).read_text())
    change(results)
    write(path, json.dumps(results))


def test_a_moved_count_fails_until_it_is_tolerated_or_stored():
    os.mkdir("results")
    dffm("run", "colville", "--output", "results/b.json")
    original = Path("results/b.json").read_bytes()
    assert "6 runs agree" in dffm("check").stdout
    edit("results/b.json", lambda results: results["runs"][0].update(e_f=1500))
    assert "colville maon 1, 1, 0, 0 e_f 1500 1536" in words(dffm("check", code=1).stdout)
    dffm("check", "--tolerance", "2%", code=1)
    dffm("check", "--tolerance", 0.03)
    dffm("check", "--update")
    assert Path("results/b.json").read_bytes() == original and os.listdir("results") == ["b.json"]


def test_sums_are_checked_where_runs_are_not_kept():
    dffm("run", "rosenbrock", "--dim", 2, "--starts", "all", "--output", "b.json")
    edit("b.json", lambda results: results["summary"][0].update(sum_e_g=1))
    assert "sum_e_g" in dffm("check", "b.json", code=1).stdout


def test_lattice_is_checked_by_share_and_cost():
    dffm("run", "camel", "--algo", "lattice", "--starts", "random:3", "--stop-at-optimum", "--output", "b.json")
    edit("b.json", lambda results: results["summary"][0].update(cost=results["summary"][0]["cost"] * 1.1))
    dffm("check", "b.json")
    edit("b.json", lambda results: results["summary"][0].update(solved=2))
    assert "share solved" in dffm("check", "b.json", code=1).stdout


def test_lattice_is_checked_by_its_best_value_where_it_solves_nothing():
    dffm("run", "beale", "--algo", "lattice", "--max-evals", 9, "--output", "b.json")
    edit("b.json", lambda results: results["summary"][0].update(best_f=1e-9, solved=0))
    assert "best_f" in dffm("check", "b.json", code=1).stdout


def test_a_baseline_moves_with_its_code_or_without_it():
    os.mkdir("project")
    write("project/model.py", "def cost(x):\n    return abs(x[0] - 2)\n")
    dffm(
        "run",
        write("project/p.yaml", "bounds: [[0, 30]]\nobjective: {python: model.py:cost}\n"),
        "--output",
        "project/b.json",
    )
    os.mkdir("far")
    dffm("check", shutil.copy("project/b.json", "far"))
    os.rename("project", "clone")
    dffm("check", "clone/b.json")
    write("clone/model.py", "def cost(x):\n    return abs(x[0] - 9)\n")
    dffm("check", "clone/b.json", code=1)


@pytest.mark.parametrize("command", ["check", "report"])
@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda text: text[:500], "damaged"),
        (lambda text: "[]", "no format number"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "Upgrade dffm"),
        (lambda text: text.replace('"e_f": 1536', '"e_f": "x"'), "entry 1 of runs"),
        (lambda text: text.replace('"f": 0.0', '"f": NaN'), "strict JSON"),
    ],
)
def test_a_damaged_or_newer_file(command, damage, said):
    assert said in refusal(command, write("b.json", damage(dffm("run", "colville", "--format", "json").stdout)))


def test_no_baseline_is_not_a_pass():
    assert "no baselines" in refusal("check")


def test_a_failed_write_leaves_the_old_file():
    dffm("run", "nvs04", "--output", "b.json")
    before = Path("b.json").read_bytes()
    with pytest.raises(ValueError, match="JSON"):
        save_results({**load_results(Path("b.json")), "last": float("inf")}, Path("b.json"))
    assert Path("b.json").read_bytes() == before and os.listdir() == ["b.json"]


@pytest.mark.parametrize("name", ["core", "families"])
def test_stored_peer_runs_are_of_todays_problems(name):
    stored = ROOT / f"results/peers/{name}"
    results = data("compare", name, "--algo", "maon", "--starts", "random:1", "--with", stored)
    starts = {(run["problem"], run["seed"]): run["start"] for run in results["runs"] if run["algorithm"] == "maon"}
    assert "nomad" in results["stored"]
    assert all(run["start"] == starts[run["problem"], 0] for run in results["runs"] if run["seed"] == 0)
