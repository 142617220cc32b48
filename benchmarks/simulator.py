"""What a templated call costs us, and what the page of a long search costs."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from history import rough, write_log
from measure import child, finish, report

from dffm_cli import minimize
from dffm_cli.methods.plain import RandomSearch
from dffm_cli.problem.registry import load_problem
from dffm_cli.reading.field import Field
from dffm_cli.study.loops import solve
from dffm_cli.study.settings import StudySettings
from dffm_cli.trials.log import LogSettings
from dffm_cli.trials.stopping import StoppingRules

CALLS, ROUNDS = 500, 5
BOX = "variables: {a: [0, 999], b: [0, 999]}\n"
# About the cheapest program that reads a deck and writes a report, so that our share is at its largest.
PROGRAM = """objective:
  command: [cp, deck, report]
  templates: {deck: template}
  outputs: {f: {file: report, after: mass}, sag: {file: report, pattern: 'sag = (\\S+)'}}
"""


def seconds_of_search(text, log):
    Path("p.yaml").write_text(BOX + text)
    Path("log").unlink(missing_ok=True)
    problem = load_problem(Field("p.yaml", ""), Path())[0]
    settings = StudySettings(RandomSearch(), 0, StoppingRules(CALLS), LogSettings(Path("log")) if log else None)
    began = time.perf_counter()
    assert not solve(problem, settings).failed
    return time.perf_counter() - began


def seconds_directly():
    began = time.perf_counter()
    for _ in range(CALLS):
        subprocess.run(["cp", "template", "report"], check=True)
    return time.perf_counter() - began


def calls():
    """The whole of a search's time, less that of the same search on a formula."""
    Path("template").write_text("a line of a deck\n" * 200 + "mass = {a}\nsag = {b}\n")
    for log in (False, True):
        ratios = [
            (seconds_of_search(PROGRAM, log) - seconds_of_search("objective: a\n", log)) / seconds_directly()
            for _ in range(ROUNDS)
        ]
        what = f"a templated call over starting its program directly, {'with' if log else 'without'} a log"
        report(what, statistics.median(ratios), at_most=2)


def page():
    box, seconds = [(-1000, 1000)] * 5, []
    for count in (10**4, 10**5):
        write_log(log := Path(f"{count}.sqlite"), box, minimize(rough, box, method="random", max_evals=count).trials)
        seconds.append(child(sys.executable, "-m", "dffm_cli", "report", str(log))[0])
    print(f"{seconds[0]:.1f} s and {seconds[1]:.1f} s")
    report("the page of 100,000 trials over that of 10,000", seconds[1] / seconds[0], at_most=12)
    report("its size in MB", Path("report.html").stat().st_size / 1e6, at_most=10)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (calls, page)}
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name in sys.argv[1:] or parts:
            parts[name]()
    finish()
