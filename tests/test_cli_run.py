import csv
import io
import os
import pty
import signal

import pytest
from conftest import data, dffm, ended, refusal, spawn, words, write

from dffm_cli import __version__


def test_the_table():
    out = words(dffm("run", "colville", "--algo", "maon").stdout)
    assert "x0 x* f E_f E_G E_f + E_G" in out and "1, 1, 0, 0 1, 1, 1, 1 0 1536 4805 6341" in out
    assert "mean 1711.67 5014.00 6725.67" in out and "R_E = 0.008801" in out


def test_the_trace_shows_minima_and_parameters_and_stays_out_of_data():
    result = dffm("run", "colville", "--start=0,0,0,0", "--trace", "--format", "csv")
    for said in ("local minimum (0, 0, 0, 0), f = 42", "μ = 0.01", "ρ = 0.001", "μ is reset"):
        assert said in result.stderr
    assert next(csv.DictReader(io.StringIO(result.stdout)))["e_f"] == "1560"


def test_starts_are_in_real_units_and_random_ones_follow_the_seed():
    assert data("run", "camel", "--start=0.09,-0.71", "--max-evals", 1)["runs"][0]["e_target"] == 1
    few, more, other = (
        [run["start"] for run in data("run", "camel", "--max-evals", 1, "--starts", n, "--seed", s)["runs"]]
        for n, s in (("random:2", 0), ("random:5", 0), ("random:2", 1))
    )
    assert few == more[:2] != other


def test_restarts_spend_a_budget_that_scales():
    (run,) = data("run", "rosenbrock", "--dim", 2, "--restarts", "--max-evals", "55n")["runs"]
    assert (run["e_f"], run["stop"]) == (110, "budget")


def test_a_beaten_optimum_and_a_useless_problem_are_flagged():
    result = dffm("run", write("p.yaml", "bounds: [[-3, 3]]\nobjective: x1\noptimum: 0\n"), "--format", "json")
    assert "beats the stated optimum" in result.stderr and '"beats_optimum": true' in result.stdout
    assert data("run", write("p.yaml", "bounds: [[-3, 3]]\nobjective: 1e308*10 + x1\n"), code=1)["runs"][0]["f"] is None


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["colvile"], "Did you mean 'colville'"),
        (["absent.yaml"], "no problem file"),
        (["colville", "--algo", "moan"], "'maon'"),
        (["colville", "--mu0", 1], "--mu0: mu0 must be above 0 and below 1"),
        (["colville", "--set", "omgea=1"], "'omega'"),
        (["colville", "--set", "c"], "--set c=0.3"),
        (["colville", "--start=1,1"], "wrong length"),
        (["colville", "--start=a,1,1,1"], "not a finite number"),
        (["colville", "--max-evals", 0], "at least 1"),
        (["colville", "--dim", 5], "not scalable"),
        (["colville", "--starts", "some"], "random:N"),
        (["rosenbrock", "--starts", "all"], "--starts random:1000"),
        (["colville", "--output", "no/r.json"], "cannot write"),
        (["."], "cannot read"),
        (["colville", "--algo", "lattice", "--radius", 2], "none of the algorithms"),
        (["rosenbrock", "--dim", 0], "from 1 to 1,000"),
    ],
)
def test_bad_input(arguments, said):
    assert said in refusal("run", *arguments)


def test_list_version_and_help():
    listing = dffm("list").stdout
    assert all(word in listing for word in ("gear-train", "core", "paper", "yang2008†", "rho_min=0.001", "nomad"))
    assert max(map(len, listing.splitlines())) <= 80 and __version__ in dffm("--version").stdout
    for command in ("list", "run", "compare", "check", "solve", "report", "export"):
        assert f"dffm {command}" in dffm(command, "--help").stdout.partition("Example")[2]


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_terminal_that_is_not_utf_8(encoding):
    process = spawn(
        "run", "colville", "--algo", "ng2005", "--trace", env={"PYTHONIOENCODING": encoding}, encoding=encoding
    )
    code, out, _ = ended(process)
    assert code == 0 and "mu = 0.01" in out and "\x1b" not in out


def test_data_in_a_pipe_is_utf_8_in_any_locale():
    write("p.yaml", "name: насос\nbounds: [[0, 1]]\nobjective: x1\n")
    plain = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert "насос" in ended(spawn("run", "p.yaml", "--format", "csv", env=plain, encoding="utf-8"))[1]


def test_a_closed_pipe_is_quiet():
    process = spawn("run", "colville", "--trace")
    process.stdout.close()
    assert process.stderr.read() == ""


def test_a_progress_bar_on_a_terminal_with_no_colour_and_ctrl_c():
    ours, theirs = pty.openpty()
    command = ["run", "colville", "--starts", "all", "--engine", "python"]
    process = spawn(*command, env={"NO_COLOR": "1", "TERM": "xterm"}, preexec_fn=lambda: os.dup2(theirs, 2))
    os.close(theirs)
    shown = b""
    while b"/194481" not in shown:
        shown += os.read(ours, 4096)
    process.send_signal(signal.SIGINT)
    code, out, _ = ended(process)
    assert code == 130 and "mean E_f" in out and b"\x1b[3" not in shown
