"""Files that releases have written must open for ever. Add a sample for a new version; never edit one."""

import shutil
from pathlib import Path

import pytest
from conftest import ROOT, data, dffm


@pytest.fixture(autouse=True)
def samples(in_a_scratch_folder):
    shutil.copytree(ROOT / "tests/samples/format-1", ".", dirs_exist_ok=True)


def test_a_problem():
    result = data("solve", "problem.yaml")
    assert (result["x"], round(result["f"], 9), result["stop"]) == ([3, 1.5, 4.7], 14.15, "exhausted")


def test_an_experiment_and_its_results():
    assert [line["sum_e_f"] for line in data("compare", "experiment.yaml")["summary"]] == [10, 10, 40, 40]
    dffm("check", "results.json")
    dffm("report", "results.json")
    assert "radius 2" in Path("report.html").read_text()


def test_an_unfinished_experiment():
    result = dffm("compare", "experiment.yaml", "--output", "unfinished.json")
    assert "Resumed: 3 finished runs" in result.stderr
    dffm("check", "unfinished.json")


def test_an_evaluation_log():
    assert len(dffm("export", "log.db").stdout.splitlines()) == 13
    assert data("solve", "problem.yaml", "--algo", "maon", "--max-evals", 15, "--log", "log.db")["reused"] == 12
