"""One job, two jobs, Dask and a killed experiment all give the same rows."""

import json
import os
import signal
from pathlib import Path

import pytest
from conftest import ROOT, data, dffm, ended, lines_of, refusal, spawn, wait_until, write

MODEL = """\
import os, time
def make(folder):
    def cost(x):
        with open(folder + "/calls", "a") as file:
            print(os.getpid(), file=file)
        time.sleep(0.002)
        return (x[0] * x[1] - 17) ** 2 + x[0]
    return cost
cost = make(os.path.dirname(__file__))
"""


@pytest.fixture
def experiment():
    write("m.py", MODEL)
    write("p.yaml", "dimension: 2\nbounds: [-50, 50]\nobjective: {python: m.py:cost}\n")
    write(
        "e.yaml",
        f"plugins: [{ROOT}/examples/plugins.py]\nproblems: [p.yaml, colville]\n"
        "starts: random:6\nmax_evals: 30\n"
        "algorithms: [maon, lattice, scipy-de, hopper, saturating]\n",
    )
    expected = data("compare", "e.yaml")
    os.remove("calls")
    return expected


def test_two_jobs(experiment):
    code, out, _ = ended(spawn("compare", "e.yaml", "--jobs", 2, "--format", "json"))
    assert (code, json.loads(out)) == (0, experiment) and len(set(lines_of("calls"))) == 2


def test_two_jobs_on_the_compiled_engine():
    command = ("compare", "--starts", "random:40", "--engine", "compiled")
    assert json.loads(ended(spawn(*command, "--jobs", 2, "--format", "json"))[1]) == data(*command)


@pytest.mark.parametrize(("jobs", "sign"), [(1, signal.SIGKILL), (2, signal.SIGKILL), (2, signal.SIGINT)])
def test_a_stopped_experiment_resumes_and_repeats_no_finished_run(experiment, jobs, sign):
    process = spawn("compare", "e.yaml", "--jobs", jobs, "--output", "r.json")
    wait_until(lambda: len(lines_of("r.json.partial")) > 8)
    os.killpg(process.pid, sign)
    assert ended(process)[0] == (130 if sign == signal.SIGINT else -sign)
    finished = len(lines_of("r.json.partial")) - 1
    with open("r.json.partial", "a") as journal:
        journal.write('{"cell": 2, "ind')
    assert "different experiment" in refusal("compare", "e.yaml", "--seed", 1, "--output", "r.json")
    os.remove("calls")
    assert data("compare", "e.yaml", "--output", "r.json") == experiment
    assert len(lines_of("calls")) == 30 * (30 - finished) and not list(Path().glob("r.json.*"))


def test_dask_with_a_worker_killed_in_mid_run(experiment, cluster):
    from distributed import Client

    workers = [cluster.join(), cluster.join()]
    with Client(cluster.address, timeout=100) as client:
        client.wait_for_workers(2, timeout=100)
    process = spawn("compare", "e.yaml", "--scheduler", cluster.address, "--format", "json")
    wait_until(lambda: lines_of("calls").count(str(workers[0].pid)) > 40)
    workers[0].kill()
    code, out, _ = ended(process)
    assert (code, json.loads(out)) == (0, experiment)
    assert set(lines_of("calls")) == {str(worker.pid) for worker in workers}


def test_an_error_in_the_objective_keeps_the_finished_runs():
    write("m.py", "def cost(x):\n    assert x[0] != 7, 'seven'\n    return 0\n")
    write("p.yaml", "bounds: [[0, 9]]\nobjective: {python: m.py:cost}\nstarts: [[1], [7]]\n")
    message = dffm("run", "p.yaml", "--max-evals", 1, "--output", "r.json", code=2).stderr
    assert (
        "seven" in message
        and "x = [7]" in message
        and json.loads(Path("r.json").read_text())["summary"][0]["runs"] == 1
    )
