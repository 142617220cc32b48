"""Plug-ins, and peers that misbehave."""

import importlib.util
import os

import pytest
from conftest import ALGORITHMS, ROOT, data, dffm, refusal, write

from dffm_cli import minimize
from dffm_cli.methods.catalogue import Catalogue

PEERS = """\
import os, signal, time
from dffm_cli import Algorithm
from dffm_cli.methods.peers.peer import Peer

class Flaky(Peer):
    module = "math"
    def optimize(self, ask, task):
        print("chatter")
        ask([[1, 2]])
        if task.seed == 0: os.kill(os.getpid(), signal.SIGSEGV)
        if task.seed == 1: time.sleep(300)
        if task.seed == 2: raise RuntimeError("bug")
        while True: ask([[3.4, -7]])

class Stray(Algorithm):
    def search(self, f, start, seed):
        f([-1, 0])
"""


def test_a_peer_that_crashes_or_stalls_costs_one_run():
    command = (
        "run",
        "nvs04",
        "--plugin",
        write("p.py", PEERS),
        "--algo",
        "flaky",
        "--starts",
        "random:4",
        "--set",
        "patience=1",
    )
    runs = data(*command)["runs"]
    assert [(run["stop"], run["e_f"]) for run in runs] == [
        ("crashed", 2),
        ("stalled", 2),
        ("crashed", 2),
        ("converged", 3),
    ]
    assert runs[2]["error"] == "RuntimeError: bug" and all(run["f"] == pytest.approx(0.72) for run in runs)


def test_a_point_outside_the_box_is_the_algorithms_crash():
    assert "no point of the box" in dffm("run", "nvs04", "--plugin", write("p.py", PEERS), "--algo", "stray").stderr


def test_a_missing_peer_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert 'pip install ".[nomad]"' in refusal("run", "camel", "--algo", "nomad")


def test_a_filled_function_runs_on_both_engines_with_its_own_option():
    command = ("run", "colville", "--plugin", ROOT / "examples/plugins.py", "--algo", "saturating")
    python, compiled = (data(*command, "--set", "scale=1e4", "--engine", engine) for engine in ("python", "compiled"))
    assert python == compiled and python["runs"] != data(*command)["runs"] and python["summary"][0]["solved"] == 6


def test_a_filled_function_that_numba_cannot_take():
    write(
        "p.py",
        "from fractions import Fraction\ndef exact(y, d2, mu, rho):\n    return float(Fraction(mu * y)) - rho * d2\n",
    )
    command = ("run", "colville", "--plugin", "p.py", "--algo", "exact")
    assert data(*command)["summary"][0]["solved"] == 6 and "--engine python" in refusal(
        *command, "--engine", "compiled"
    )


def test_an_entry_point(monkeypatch, tmp_path):
    os.mkdir("mine-1.dist-info")
    write("mine-1.dist-info/METADATA", "Name: mine\nVersion: 1\n")
    write("mine-1.dist-info/entry_points.txt", "[dffm.algorithms]\nlinear = mine_g:g\nbroken = absent:g\n")
    write("mine_g.py", "def g(y, d2, mu, rho):\n    return mu * y - rho * d2\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert data("run", "colville", "--algo", "linear")["summary"][0]["solved"] == 6
    assert "linear" in dffm("list", "algorithms").stdout and "cannot be loaded" in refusal(
        "run", "camel", "--algo", "broken"
    )


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("x = 1", "defines no"),
        ("1 +", "SyntaxError"),
        ("def maon(y, d2, mu, rho): ...", "already"),
        ("def g(y, d2): ...", "(y, d2, mu, rho)"),
    ],
)
def test_bad_plugins(text, said):
    assert said in refusal("run", "camel", "--plugin", write("p.py", text))


FINISHING = """\
from dffm_cli.methods.peers.peer import Peer

class Finishing(Peer):
    module = "math"
    def optimize(self, ask, task):
        ask([task.start] * 1000)
"""


def test_a_peer_that_ends_just_as_it_counts_as_converged_does_not_crash():
    command = ("run", "nvs04", "--plugin", write("p.py", FINISHING), "--algo", "finishing")
    assert data(*command, "--restarts", "--max-evals", 9)["runs"][0]["stop"] == "budget"


def test_cmawm_restarts_on_rugged():
    protocol = ("--instances", 101, "--starts", "random:5", "--restarts", "--stop-at-optimum")
    assert all("error" not in run for run in data("run", "rugged", "--dim", 2, "--algo", "cmawm", *protocol)["runs"])


@pytest.mark.parametrize(
    ("method", "options", "top", "scale", "offset"),
    [("cmawm", {}, 100_000, 1, 0), ("cmawm", {}, 100_000, 1e-25, 0), ("scipy-de", {"tol": 0}, 100, 1, 1e6)],
)
def test_a_peer_does_not_stop_for_the_units_of_a_problem(method, options, top, scale, offset):
    def sphere(x):
        return scale * float(((x - [0.37 * top, 0.81 * top]).round() ** 2).sum()) + offset

    assert minimize(sphere, [(0, top)] * 2, method=method, options=options, target=offset).stop == "target"


def test_nevergrad_with_a_scalar_for_each_variable():
    paths = [
        [step.x.tolist() for step in minimize(sum, [(0, 99)] * 3, None, "nevergrad", 30, 0, options).history]
        for options in ({}, {"per_variable": True})
    ]
    assert paths[0] != paths[1] and len(paths[1]) > 1


def test_tables_say_how_many_runs_were_cut_or_crashed():
    command = ("compare", "--problem", "nvs04", "--plugin", write("p.py", PEERS), "--algo", "flaky", "--algo", "maon")
    out = dffm(*command, "--starts", "random:1", "--format", "markdown").stdout
    assert "The 1 runs of flaky include 1 crashed" in out.partition("All problems")[2]


def test_a_plug_in_keeps_a_name_that_a_later_release_has_taken():
    write("mine.py", "def bayes(y, d2, mu, rho):\n    return mu * y - rho * d2\n")
    assert data("run", "nvs04", "--plugin", "mine.py", "--algo", "bayes")["runs"][0]["e_g"] > 0


def test_all_needs_no_heavy_peer():
    assert Catalogue().all_names() == ALGORITHMS
