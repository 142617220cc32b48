"""What the benchmarks share: timing, child processes, and a line for each target."""

import os
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DFFM = [sys.executable, "-m", "dffm_cli"]
_missed = []


def fastest(*works, repeats=5, clock=time.process_time):
    """The least time of each work. They take turns, so that a slow spell of the machine falls on all."""
    times = [[] for _ in works]
    for _ in range(repeats):
        for own, work in zip(times, works, strict=True):
            began = clock()
            work()
            own.append(clock() - began)
    return [min(own) for own in times]


def child(*command, cwd=None):
    """Run a command to its end. Returns its seconds and its peak memory in GB."""
    began = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, cwd=cwd)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{command} ended with code {process.returncode}")
    return time.perf_counter() - began, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def report(what, figure, at_least=None, at_most=None):
    met = figure >= at_least if at_most is None else figure <= at_most
    target = f"at least {at_least:g}" if at_most is None else f"at most {at_most:.3g}"
    print(f"{what:<72}{figure:>9.3g}  {target:<16}{'met' if met else 'MISSED'}", flush=True)
    _missed.extend([what] * (not met))


def finish():
    sys.exit(1 if _missed else 0)


def core_runs(starts=15):
    """The problem, stopping rules and seed of each run on `core`, with its random start."""
    from dataclasses import replace

    from dffm_cli.bench.experiment import read_experiment
    from dffm_cli.reading.field import Field

    protocol = {"suite": "core", "starts": f"random:{starts}", "max_evals": "300n", "stop_at_optimum": True}
    return [
        (replace(case.problem, given_starts=(case.problem.box.params(case.starts[k]),)), case.rules, k)
        for case in read_experiment(Field.of(protocol, "core"), Path()).cases
        for k in range(starts)
    ]
