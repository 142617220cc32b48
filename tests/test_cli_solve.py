import itertools
import json
import os
import random
import resource
import runpy
import signal
import sqlite3
import time
from pathlib import Path

import pytest
from conftest import ROOT, data, dffm, ended, exported, gone, lines_of, refusal, spawn, wait_until, words, write

VALUE = "echo $(( ($1 - 3) * ($1 - 3) + ($1 * $2 - 7) * ($1 * $2 - 7) ))"


def program(body=VALUE, options="", folder="."):
    """A problem whose program notes each call in the file `calls`."""
    os.chmod(write(f"{folder}/sim", f'#!/bin/sh\necho "$1 $2" >> calls\necho working\n{body}\n'), 0o755)
    return write(
        f"{folder}/p.yaml",
        f"dimension: 2\nbounds: [-40, 40]\nobjective: {{command: [./sim, {{x1}}, '{{x2}}'], {options}}}\n",
    )


def test_a_formula_with_no_file():
    result = dffm("solve", "--objective", "(x1-3)^2 + abs(x2)", "--bounds=-99:99", "--dim", 2)
    out = words(result.stdout)
    assert "f = 0 x1 = 3 x2 = 0" in out and "default budget" in out and "Next:" in out and "global" not in out
    assert "best f" in result.stderr and not os.listdir()
    small = data(
        "solve",
        "--objective",
        "x1*x2",
        "--bounds",
        "0:1,1:2",
        "--step",
        0.5,
        "--maximize",
        "--constraint",
        "x1 + x2 <= 2",
    )
    assert (small["x"], small["f"], small["stop"]) == ([1, 1], 1, "exhausted") and "global maximum" in small["message"]


def test_no_feasible_point_is_exit_1():
    result = data("solve", "linear-cut", "--constraint", "x1 < 0", code=1)
    assert (result["f"], result["success"], result["e_f"]) == (None, False, 0)


def test_the_beam_example_reaches_the_enumerated_optimum():
    design = runpy.run_path(ROOT / "examples/beam.py")["design"]
    sizes = itertools.product(range(80, 401, 10), range(40, 201, 10), [3, 4, 5, 6.3, 8, 10, 12.5])
    designs = (design(x) for x in sizes if x[0] <= min(3 * x[1], 50 * x[2]))
    best = min(each["f"] for each in designs if max(each["constraints"]) <= 0)
    assert data("solve", ROOT / "examples/beam.yaml", "--max-evals", 100)["f"] == best
    assert data("solve", ROOT / "examples/beam.yaml", "--max-evals", 150, "--workers", 2)["f"] == best


def test_a_python_error_is_shown_with_the_point_and_printing_stays_out_of_the_data():
    write("m.py", "def f(x):\n    print('noise')\n    return {0: 1}[int(x[0])]\n")
    result = dffm("solve", "--python", "m.py:f", "--bounds=-9:9", "--dim", 1, "--format", "json", code=2)
    assert json.loads(result.stdout)["f"] == 1
    assert "KeyError" in result.stderr and "m.py, line 3" in result.stderr and "at x = [" in result.stderr


def test_a_program_runs_from_its_folder_and_resumes_from_its_log():
    os.mkdir("a b")
    problem = program(folder="a b")
    data("solve", problem, "--max-evals", 20)
    resumed, calls = data("solve", problem, "--max-evals", 50), lines_of("a b/calls")
    assert len(calls) == len(set(calls)) == 50 and resumed["reused"] == 20
    assert resumed["history"] == data("solve", problem, "--max-evals", 50, "--no-log")["history"]
    assert [f"{row['x1']} {row['x2']}" for row in exported("a b/p.sqlite")] == calls
    worse = data("solve", problem, "--max-evals", 2, "--seed", 5)
    assert worse["f"] == resumed["f"] and "comes from the log" in worse["message"]


def test_arguments_meet_no_shell():
    result = data("solve", "--command", "printf '%s\\n' '$(touch hit);' {x1}", "--bounds=-3:3", "--no-log")
    assert result["x"] == [-3] and not os.listdir()


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("echo =boom >&2; exit 3", "exit code 3 =boom"),
        ("echo 1 2", "is not one number"),
        ("kill -9 $$", "signal 9"),
        ("echo nan", "not a finite"),
    ],
)
def test_failures_keep_their_text_and_the_first_few_stop_the_search(body, said):
    assert said in words(dffm("solve", program(body), code=1).stdout)
    assert len(lines_of("calls")) == 8 and said in exported()[0]["error"]
    assert data("solve", program(), "--max-evals", 9)["failed"] == 0


@pytest.mark.parametrize("method", ["lattice", "maon"])
def test_the_number_of_first_failures_can_be_raised(method):
    result = data("solve", program("exit 1"), "--algo", method, "--first-failures", 12, code=1)
    assert (result["stop"], result["failed"], len(lines_of("calls"))) == ("failing", 12, 12)


def test_failed_points_are_remembered_until_retried():
    problem = program(f'[ "$1" -eq 0 -a ! -e fixed ] && exit 1\n{VALUE}')
    failed = data("solve", problem, "--max-evals", 20)["failed"]
    write("fixed", "")
    assert data("solve", problem, "--max-evals", 20)["failed"] == failed > 0
    assert data("solve", problem, "--max-evals", 20, "--retry-failed")["failed"] == 0


def test_a_time_out_ends_the_children_too():
    problem = program("sleep 300 & echo $! >> pids; setsid sleep 300 & echo $! >> pids; wait", "timeout: 1")
    assert "timed out" in data("solve", problem, "--max-evals", 1, code=1)["message"]
    assert len(lines_of("pids")) == 2
    wait_until(lambda: all(map(gone, lines_of("pids"))))


@pytest.mark.parametrize(
    ("body", "options"),
    [
        ("echo $(($1 + $2)) $((5 - $1)) $((-$2))", "constraint_values: 2"),
        ('echo "{\\"f\\": $(($1 + $2)), \\"constraints\\": [$((5 - $1)), $((-$2))]}"', ""),
    ],
)
def test_a_program_returns_constraints(body, options):
    assert data("solve", program(body, options), "--max-evals", 30)["x"] == [5, 0]


def test_the_log_notices_changes():
    problem = program()
    data("solve", problem, "--max-evals", 10)
    assert "changed" in dffm("solve", problem, "--max-evals", 10, "--bounds=-41:41").stderr
    program(VALUE + " # edited")
    assert "the file ./sim changed" in refusal("solve", problem)
    assert data("solve", problem, "--max-evals", 10, "--if-changed", "restart")["reused"] == 0
    assert len(exported("p.old1.sqlite")) >= 10


def test_the_log_follows_a_program_on_the_path_but_not_its_output_or_time_limit(monkeypatch, tmp_path):
    os.mkdir("bin")
    program(f"echo $$ > $3\n{VALUE}", folder="bin")
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")
    command = ("solve", "--command", f"sim {{x1}} {{x2}} {write('out', 'old')}", "--bounds=-9:9", "--max-evals", 5)
    assert [data(*command, "--timeout", seconds)["reused"] for seconds in (50, 60)] == [0, 5]
    program("echo 1", folder="bin")
    assert "the file sim changed" in refusal(*command)


@pytest.mark.parametrize("command", [["solve", "--workers", 2], ["run"]])
def test_what_the_objectives_children_print_is_not_data(command):
    write("m.py", "import os\ndef f(x):\n    os.system('echo banner')\n    print('noise')\n    return 1\n")
    write("p.yaml", "bounds: [[0, 2]]\nobjective: {python: m.py:f}\n")
    _, out, err = ended(spawn(*command, "p.yaml", "--format", "json"))
    assert json.loads(out)["format"] == 1 and "banner" in err


def test_run_gives_up_on_a_failing_program_too_and_spares_its_input():
    result = dffm("run", program("echo no licence >&2; exit 3"), code=1)
    assert "no licence" in result.stderr and len(lines_of("calls")) == 8
    assert "is no results file" in refusal("run", "p.yaml", "--output", "p.yaml")


def test_a_foreign_damaged_or_newer_log():
    dffm("solve", "camel", "--max-evals", 3, "--log", "new.sqlite")
    for name, statement in (("new.sqlite", "PRAGMA user_version = 99"), ("other.sqlite", "CREATE TABLE t (a)")):
        database = sqlite3.connect(name)
        database.execute(statement)
        database.close()
    for name, said in (
        ("new.sqlite", "Upgrade"),
        ("other.sqlite", "no evaluation log"),
        (write("text", "x" * 999), "damaged"),
    ):
        before = Path(name).read_bytes()
        assert said in refusal("solve", "camel", "--log", name) and said in refusal("export", name)
        assert Path(name).read_bytes() == before


@pytest.mark.parametrize(("workers", "sign"), [(1, signal.SIGINT), (3, signal.SIGTERM)])
def test_a_second_writer_is_refused_and_a_signal_keeps_the_best_point(workers, sign):
    problem = program(f'[ "$(wc -l < calls)" -gt 7 ] && echo $$ >> pids && exec sleep 300\n{VALUE}')
    process = spawn("solve", problem, "--workers", workers, "--format", "json", "--output", "best.json")
    wait_until(lambda: lines_of("pids"))
    assert "another search" in refusal("solve", problem) and exported()
    process.send_signal(sign)
    code, out, _ = ended(process)
    result = json.loads(out)
    assert (code, result["stop"], result["f"]) == (130, "interrupted", min(float(row["f"]) for row in exported()))
    assert json.loads(Path("best.json").read_text()) == result
    wait_until(lambda: all(map(gone, lines_of("pids"))))


@pytest.mark.parametrize(("workers", "flags"), [(1, []), (3, []), (3, ["--async"])])
def test_twenty_kills_lose_nothing(workers, flags):
    command, rng = ("solve", program(), "--max-evals", 400, "--workers", workers, *flags), random.Random(0)
    for kill in range(20):
        logged, before = len(exported()) if kill else 0, len(lines_of("calls"))
        process = spawn(*command)
        wait_until(lambda before=before: len(lines_of("calls")) > before + workers)
        time.sleep(rng.random() * 0.008)
        process.kill()
        assert ended(process)[0] == -signal.SIGKILL
        assert len(lines_of("calls")) - before - (len(exported()) - logged) <= 2 * workers
    resumed, calls = data(*command), lines_of("calls")
    assert len(set(calls)) == 400 and len(calls) - 400 <= 20 * workers
    assert {f"{row['x1']} {row['x2']}" for row in exported()} == set(calls)
    straight = data(*command, "--no-log")
    assert all(resumed[key] == straight[key] for key in ("f", "e_f", *(() if flags else ("x", "history"))))


def test_a_full_disk_is_a_clear_error_and_the_log_stays_readable():
    command = ("solve", "rastrigin", "--algo", "maon", "--max-evals", 600, "--log", "log.sqlite")
    code, out, err = ended(spawn(*command, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (40_000,) * 2)))
    assert code == 2 and "disk may be full" in err and "Not saved: f =" in err and "Best value" in out
    assert 0 < len(exported("log.sqlite")) == data(*command)["reused"]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ([], "name a problem"),
        (["--objective", "sum(x)", "--bounds", "0:1"], "--dim"),
        (["--objective", "x1", "--bounds", "5"], "LOW:HIGH"),
        (["--command", "./absent {x}", "--bounds", "0:1", "--dim", 1], "was not found"),
        (["--command", "echo {y}", "--bounds", "0:1", "--dim", 1], "no variable"),
        (["--command", "echo 'a", "--bounds", "0:1", "--dim", 1], "quotation"),
        (["--python", "m.py:f", "--bounds", "0:1", "--dim", 1], "no file"),
        (["camel", "--log", "no/log.sqlite"], "folder does not exist"),
        (["camel", "--time-limit", "soon"], "not a finite number"),
    ],
)
def test_bad_input(arguments, said):
    assert said in refusal("solve", *arguments)


def test_a_step_with_a_decimal_comma_is_named():
    said = refusal("solve", "--objective", "x1 + x2", "--bounds", "0:9", "--dim", 2, "--step", "0,5")
    assert "--step: the step of x1 must be above 0" in said and "semicolons" in said
