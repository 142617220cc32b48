"""Calls that need another attempt, hang, or take their process with them."""

import os
import pty
import re
import subprocess
import threading
import time
from contextlib import suppress

import pytest
from conftest import DFFM, data, dffm, exported, gone, lines_of, wait_until, write

from dffm_cli import InputError, minimize
from dffm_cli.cli.solve_progress import curve
from dffm_cli.problem import attempts

BUSY = "echo $1 >> calls; [ $(grep -cx $1 calls) -le $1 ] && echo 'licence busy' >&2 && exit 7; echo -$1"


def test_retries_count_as_one_evaluation_and_their_pauses_double(monkeypatch):
    write("s", BUSY)
    write("p.yaml", "bounds: [[0, 3]]\nobjective: {command: [sh, s, '{x1}'], retries: 2, retry_wait: 0.01}\n")
    result = dffm("solve", "p.yaml")
    assert "f = -2" in result.stdout and sorted(lines_of("calls")) == list("011222333") and len(exported()) == 4
    assert (
        "1 failed, the latest at x1 = 3: in the last of 3 attempts, it ended with exit code 7: licence" in result.stderr
    )
    pauses = []
    monkeypatch.setattr(attempts.signals, "wait_for", lambda ready, seconds: pauses.append(seconds))
    attempts.Attempts(retries=4, retry_wait=100).persist(lambda: attempts.Mishap.of("busy"))
    assert pauses == [100, 200, 400, 600]


def test_a_python_function_that_raises_is_retried_but_nan_is_an_answer():
    def flaky(x):
        calls.append(int(x[0]))
        if x[0] and calls.count(x[0]) <= x[0]:
            raise ConnectionError("licence busy")
        return x[0] or float("nan")

    calls = []
    assert minimize(flaky, [(0, 2)], retries=2, retry_wait=0).nfailed == 1 and sorted(calls) == [0, 1, 1, 2, 2, 2]
    with pytest.raises(ConnectionError):
        minimize(flaky, [(3, 3)], retries=2, retry_wait=0)


def test_a_python_objective_that_hangs_fails_that_point_and_leaves_no_child():
    body = "    if x[0] == 2:\n        os.system('setsid sleep 300 & echo $! > pids; wait')\n    return -x[0]"
    write("m.py", f"import os\ndef f(x):\n{body}\n")
    result = data("solve", "--python", "m.py:f", "--bounds", "0:2", "--dim", 1, "--timeout", 1)
    assert (result["f"], result["failed"]) == (-1, 1) and "timed out after 1 s" in result["message"]
    wait_until(lambda: gone(*lines_of("pids")))


@pytest.mark.parametrize(("workers", "algorithm"), [(1, "auto"), (3, "auto"), (1, "maon")])
def test_a_process_that_dies_costs_one_point(workers, algorithm):
    write("m.py", "import os\ndef f(x):\n    return os.abort() if x[0] == 4 else x[0]\n")
    command = ("--python", "m.py:f", "--bounds", "0:8", "--dim", 1, "--workers", workers, "--algo", algorithm)
    result = data("solve", *command, "--log", "p.sqlite")
    assert (result["f"], result["failed"]) == (0, 1) and "its process was ended by signal 6" in exported()[0]["error"]


def test_the_same_in_python():
    def cost(x):
        return os._exit(3) if x[0] == 1 else time.sleep(300) if x[0] == 2 else x[0]

    errors = {trial.x[0]: trial.error for trial in minimize(cost, [(0, 3)], timeout=1, workers=2).trials}
    assert errors == {0: "", 1: "its process ended with exit code 3", 2: "it timed out after 1 s", 3: ""}
    lock = threading.Lock()
    assert minimize(lambda x: lock.locked(), [(0, 1)], processes=True).nfev == 2
    with pytest.raises(InputError, match="cannot be sent to another process"):
        minimize(lambda x: lock.locked(), [(0, 1)], timeout=5)


def test_a_file_is_loaded_once_and_its_process_ends_in_good_order():
    write("m.py", "notes = open('notes', 'a')\nprint('loaded', file=notes)\ndef f(x):\n    return x[0] ** 4\n")
    result = data("solve", "--python", "m.py:f", "--bounds", "0:99999", "--dim", 1, "--max-evals", 2)
    assert lines_of("notes") == ["loaded"] and "overflow" in result["message"]


def test_the_live_view_on_a_terminal():
    write("s", "sleep 0.15; [ $1 = 20 ] && echo 'no mesh' >&2 && exit 1; echo $1")
    ours, theirs = pty.openpty()
    command = ["solve", "--command", "sh s {x1}", "--bounds", "0:40", "--workers", "2", "--max-evals", "24"]
    env = {**os.environ, "TERM": "xterm", "PYTHONIOENCODING": "utf-8"}
    process = subprocess.Popen([*DFFM, *command], stdout=subprocess.PIPE, stderr=theirs, env=env)
    os.close(theirs)
    shown = b""
    with suppress(OSError):
        while piece := os.read(ours, 4096):
            shown += piece
    os.close(ours)
    assert b"f = 0" in process.communicate()[0]
    for part in (
        r"\d of 2 workers busy",
        r"about \d+ s left",
        r"best f \d+ +[▁-█]",
        r"at x1 = \d",
        "failed 1, .*no mesh",
    ):
        assert re.search(part, shown.decode()), part


def test_the_curve_falls_at_each_improvement():
    assert curve([2, 3, 6], 8, "abc") == " cbbbaaa"


def test_an_objective_that_raises_keyboard_interrupt_stops_the_search():
    write("m.py", "def f(x):\n    if x[0] != 5:\n        raise KeyboardInterrupt\n    return 1\n")
    result = data("solve", "--python", "m.py:f", "--bounds", "1:9", "--dim", 1, code=130)
    assert (result["f"], result["stop"], result["failed"]) == (1, "interrupted", 0)
