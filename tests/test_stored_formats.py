"""Files that releases have written must open for ever. Add a sample for a new version; never edit one."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from conftest import ROOT, data, dffm, refusal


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


def test_an_unfinished_experiment_with_peers_that_have_gained_parameters():
    shutil.copytree(ROOT / "tests/samples/format-1-peers", ".", dirs_exist_ok=True)
    assert "Resumed: 1 finished" in dffm("compare", "experiment.yaml", "--output", "unfinished.json").stderr


def test_an_evaluation_log():
    assert len(dffm("export", "log.db").stdout.splitlines()) == 13
    assert data("solve", "problem.yaml", "--algo", "maon", "--max-evals", 15, "--log", "log.db")["reused"] == 12


def rows(log):
    with closing(sqlite3.connect(log)) as database:
        version = database.execute("PRAGMA user_version").fetchone()[0]
        return version, database.execute("SELECT x, f, constraints, error, finished FROM evaluations").fetchall()


@pytest.mark.parametrize("method", ["lattice", "maon"])
def test_a_log_of_format_1_is_read_unchanged_and_migrated_whole(method):
    original, (_, before) = Path("log.db").read_bytes(), rows("log.db")
    dffm("export", "log.db")
    refusal("solve", "camel", "--log", "log.db")
    assert Path("log.db").read_bytes() == original
    result = data("solve", "problem.yaml", "--algo", method, "--max-evals", 20, "--log", "log.db")
    version, after = rows("log.db")
    assert (version, after[:12], len({row[0] for row in after}), result["reused"]) == (2, before, 20, 12)


KILLER = """
import os, sys
from dffm_cli.cli.main import main
from dffm_cli.trials.database import Database

def execute(self, statement, parameters=(), usual=Database.execute, left=[int(sys.argv.pop(1))]):
    usual(self, "PRAGMA cache_size = 0")  # so that pages reach the file before the commit
    rows = usual(self, statement, parameters)
    left[0] -= statement.startswith(("DROP", "CREATE", "REPLACE", "PRAGMA user_version ="))
    return rows if left[0] else os.kill(os.getpid(), 9)

Database.execute = execute
main()
"""


@pytest.mark.parametrize("writes", [1, 3, 5, 11, 17])
def test_a_kill_in_the_middle_of_the_migration(writes):
    before, command = rows("log.db"), ["solve", "problem.yaml", "--max-evals", "15", "--log", "log.db"]
    assert subprocess.run([sys.executable, "-c", KILLER, str(writes), *command]).returncode == -9
    assert len(dffm("export", "log.db").stdout.splitlines()) == 13 and rows("log.db") == before
    assert data(*command)["reused"] == 12


def test_a_log_of_format_2():
    shutil.copytree(ROOT / "tests/samples/format-2", ".", dirs_exist_ok=True)
    assert len(dffm("export", "log.db").stdout.splitlines()) == 1 + 9
    assert len(dffm("ask", "problem.yaml", "--log", "log.db", "--pending").stdout.splitlines()) == 1 + 2
    result = data("solve", "problem.yaml", "--max-evals", 12, "--log", "log.db")
    assert (result["reused"], result["e_f"], result["failed"] > 0) == (8, 12, True)


def test_a_log_with_outputs_and_the_results_of_a_sweep():
    shutil.copytree(ROOT / "tests/samples/release-0.2.0", ".", dirs_exist_ok=True)
    dffm("report", "log.db")
    assert "sag &lt;= 25" in Path("report.html").read_text()
    result = data("solve", "problem.yaml", "--max-evals", 12, "--log", "log.db")
    assert (result["reused"], result["e_f"]) == (8, 12) and result["outputs"]["sag"] <= 25
    dffm("check", "sweep.json")
