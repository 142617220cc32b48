"""A signal ends every wait, spoils no value, and leaves no process behind."""

import json
import os
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress

import psutil
import pytest
from conftest import ROOT, dffm, ended, gone, lines_of, spawn, wait_until, write

from dffm_cli import minimize
from dffm_cli.methods.lattice.plan import Plan

SLEEPER = "bounds: [[0, 99]]\nobjective: {command: [sh, -c, 'echo $$ >> pids; exec sleep 300', '{x1}']}\n"
STALLING_PEER = """\
import time
from dffm_cli.methods.peers.peer import Peer
class Stalling(Peer):
    module = "math"
    def optimize(self, ask, task):
        time.sleep(300)
"""


def signalled(moment, *arguments):
    command = [sys.executable, ROOT / "tests/signalled.py", moment, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=100)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def python_problem(body):
    write("m.py", f"import os, time\ndef f(x):\n{body}\n")
    return write("p.yaml", "bounds: [[0, 99]]\nobjective: {python: m.py:f}\n")


def test_ctrl_c_at_each_lock_that_workers_share():
    assert int(signalled("sweep").stdout) > 10


@pytest.mark.parametrize(
    ("moment", "arguments"),
    [
        ("launch:wait_for", "solve sleeper.yaml"),
        ("submit", "solve sleeper.yaml --workers 2"),
        ("next_finished", "solve sleeper.yaml --workers 2"),
        ("submit", "solve p.yaml --workers 2"),
        ("next_finished", "solve p.yaml --workers 2"),
        ("next_finished", "run sleeper.yaml --jobs 2"),
        ("receive", "solve camel --plugin peer.py --algo stalling"),
        ("run_experiment:in_background", "run colville"),
        ("_engine:wait_for", "run rosenbrock --dim 400 --engine compiled"),
        ("outcomes:wait_for", "run rosenbrock --dim 400 --engine compiled"),
        ("_counts:wait_for", "run colville --starts all"),
        ("execute:wait_for", "export held.sqlite"),
        ("_connected:wait_for", "run colville --scheduler SILENT"),
    ],
)
def test_sigterm_at_each_wait(moment, arguments):
    write("sleeper.yaml", SLEEPER)
    write("peer.py", STALLING_PEER)
    python_problem("    time.sleep(300)")
    with socket.create_server(("127.0.0.1", 0)) as silent, closing(sqlite3.connect("held.sqlite")) as held:
        held.execute("BEGIN EXCLUSIVE")
        done = signalled(moment, *arguments.replace("SILENT", f"tcp://127.0.0.1:{silent.getsockname()[1]}").split())
    assert done.returncode == 130 and "signalled" in done.stderr
    wait_until(lambda: all(map(gone, lines_of("pids"))))


@pytest.mark.parametrize("workers", [1, 2])
def test_an_objective_that_swallows_the_signal_does_not_get_its_fallback_logged(workers):
    body = "    if x[0] == 49: return 5\n    try:\n        open('in', 'w'); time.sleep(300)\n    except: return -1"
    process = spawn("solve", python_problem(body), "--log", "log", "--workers", workers, "--format", "json")
    # The second worker may be ready before the first, so the start's value need not be there yet.
    wait_until(lambda: os.path.exists("in") and len(dffm("export", "log").stdout.splitlines()) == 2)
    os.killpg(process.pid, signal.SIGTERM)
    code, out, _ = ended(process)
    assert (code, json.loads(out)["f"], len(dffm("export", "log").stdout.splitlines())) == (130, 5, 2)


def test_a_program_that_the_same_signal_ends_first_is_no_failed_point():
    write("p.yaml", SLEEPER.replace("exec sleep 300", "(sleep 0.02; kill $PPID) & kill $$"))
    assert ended(spawn("solve", "p.yaml"))[0] == 130 and len(dffm("export", "p.sqlite").stdout.splitlines()) == 1


@pytest.mark.parametrize(
    "stuck",
    ["while True:\n        try: time.sleep(300)\n        except: pass", "sum(range(10**18))"],
    ids=["swallowing", "holding the interpreter"],
)
def test_a_second_signal_always_ends_the_process(stuck):
    process = spawn("solve", python_problem(f"    open('in', 'w')\n    {stuck}"))
    wait_until(lambda: os.path.exists("in"))
    try:
        for sign in (signal.SIGINT, signal.SIGTERM):
            time.sleep(0.5)
            process.send_signal(sign)
        assert process.wait(100) in (130, -signal.SIGKILL)
    finally:
        process.kill()


def test_the_objectives_own_forks_keep_their_signals():
    body = (
        "    import multiprocessing as m\n    with m.get_context('fork').Pool(3) as p: p.map_async(time.sleep, [9] * 3)"
    )
    code, out, _ = ended(spawn("solve", python_problem(f"{body}\n    return 1"), "--max-evals", 3, "--format", "json"))
    assert (code, json.loads(out)["e_f"]) == (0, 3)


def test_ctrl_c_ends_the_replay_of_a_log(monkeypatch):
    def interrupting(plan, usual=Plan.propose):
        proposals.append(plan)
        if len(proposals) == 1:
            signal.raise_signal(signal.SIGINT)
        return usual(plan)

    proposals = []
    minimize(sum, [(0, 999)] * 2, max_evals=50, log="log")
    monkeypatch.setattr(Plan, "propose", interrupting)
    result = minimize(sum, [(0, 999)] * 2, max_evals=60, log="log")
    assert (result.stop, result.nfev, len(proposals)) == ("interrupted", 50, 1)


def test_ctrl_c_reaches_a_plug_in_that_computes_for_long():
    search = "    def search(self, f, start, seed):\n        open('in', 'w'); time.sleep(300)\n"
    write("p.py", f"import time\nfrom dffm_cli import Algorithm\nclass Slow(Algorithm):\n{search}")
    process = spawn("solve", "camel", "--plugin", "p.py", "--algo", "slow")
    wait_until(lambda: os.path.exists("in"))
    process.send_signal(signal.SIGINT)
    code, out, _ = ended(process)
    assert code == 130 and "Best value" in out


def family(process):
    with suppress(psutil.Error):
        return [child.pid for child in psutil.Process(process.pid).children(recursive=True)]
    return []


@pytest.mark.parametrize(
    ("command", "send", "sign"),
    [
        ("run p.yaml --starts random:4 --jobs 2", os.killpg, signal.SIGTERM),
        ("run p.yaml --starts random:4 --jobs 2", os.killpg, signal.SIGKILL),
        ("run p.yaml --starts random:4 --jobs 2", os.kill, signal.SIGKILL),
        ("solve p.yaml --workers 2 --algo random", os.kill, signal.SIGKILL),
    ],
)
def test_no_simulator_or_worker_is_left(command, send, sign):
    write("p.yaml", SLEEPER.replace("echo $$", "[ $0 = 49 ] && echo 1 && exit; sleep 0.2; echo $$"))
    process = spawn(*command.split())
    wait_until(lambda: len(lines_of("pids")) == 2)
    everyone = family(process)
    send(process.pid, sign)
    assert process.wait(100) == (130 if sign == signal.SIGTERM else -sign)
    wait_until(lambda: all(map(gone, everyone)))


def test_sigkill_while_workers_start_leaves_none():
    process = spawn("run", write("p.yaml", SLEEPER), "--starts", "random:4", "--jobs", 2)
    wait_until(lambda: len(family(process)) >= 4)  # two workers, and the trackers that loky starts before them
    everyone = family(process)
    process.kill()
    wait_until(lambda: all(map(gone, [*everyone, *lines_of("pids")])))


@pytest.mark.parametrize("let_go", [False, True])
def test_a_reader_that_holds_the_log_gets_a_notice(let_go):
    body = "    if x[0] != 49:\n        open('in', 'w')\n        while not os.path.exists('held'): time.sleep(0.01)"
    process = spawn("solve", python_problem(f"{body}\n    return -x[0]"), "--log", "log", "--max-evals", 5)
    wait_until(lambda: os.path.exists("in"))
    with closing(sqlite3.connect("log")) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM evaluations").fetchone()
        write("held", "")
        assert any("waiting for another program" in line for line in process.stderr)
        reader.rollback() if let_go else process.terminate()
        code, out, err = ended(process)
    assert (code, "Not saved: f =" in err) == ((0, False) if let_go else (130, True)) and "Best value" in out
