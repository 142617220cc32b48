"""A search's calls on a Dask cluster, or by a user's executor."""

import json
import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import pytest
from conftest import ended, exported, gone, lines_of, spawn, wait_until, write

from dffm_cli import minimize

BOX = [(-99, 99)] * 2
# Each call notes its Dask worker and its own process, and waits at a gate that the test opens.
PROBLEM = """\
variables: {a: [0, 99]}
objective:
  command: [sh, -c, 'echo $PPID $$ >> {here}/calls; until [ -e {here}/open-$PPID ]; do sleep 0.02; done; cat deck']
  templates: {deck: deck.template}
"""


def callers():
    return [int(line.split()[0]) for line in lines_of("calls")]


def test_workers_that_come_late_and_die_in_mid_call(cluster):
    write("deck.template", "{a}")
    command = ("solve", write("p.yaml", PROBLEM), "--scheduler", cluster.address, "--async", "--format", "json")
    process = spawn(*command, "--max-evals", 20)
    assert any(f"Waiting for a worker to join the scheduler at {cluster.address}" in line for line in process.stderr)
    os.remove("deck.template")  # it travels with the call
    first = cluster.join()
    wait_until(callers)
    late = cluster.join()
    wait_until(lambda: callers() == [first.pid, late.pid])
    first.kill()
    write(f"open-{late.pid}", "")
    code, out, _ = ended(process)
    assert (code, json.loads(out)["f"], json.loads(out)["failed"], len(callers())) == (0, 0, 0, 21)
    assert [float(row["f"]) for row in exported()] == [int(row["a"]) for row in exported()]
    assert len(os.listdir("p.calls")) == 1

    # Ctrl-C ends the calls on the workers too.
    os.remove(f"open-{late.pid}")
    write("deck.template", "{a}")
    process = spawn(*command)
    wait_until(lambda: len(callers()) == 22)
    process.send_signal(signal.SIGINT)
    assert ended(process)[0] == 130
    wait_until(lambda: all(gone(line.split()[1]) for line in lines_of("calls")))

    # So it does a benchmark's, whose run then makes no other, or the next search would have no worker.
    process = spawn("run", "p.yaml", "--algo", "random", "--scheduler", cluster.address)
    wait_until(lambda: len(callers()) == 23)
    process.terminate()
    assert ended(process)[0] == 130
    wait_until(lambda: all(gone(line.split()[1]) for line in lines_of("calls")))

    # With the scheduler gone, it stops with what it has.
    assert len(callers()) == 23
    process = spawn(*command)
    wait_until(lambda: len(callers()) == 24)
    cluster.scheduler.kill()
    code, out, err = ended(process)
    assert (code, json.loads(out)["f"]) == (2, 0) and ("no longer answers" in err or "workers were lost" in err)


def test_a_dask_client_serves_minimize_and_stays_open(cluster):
    from distributed import Client

    def cost(x):
        return os._exit(1) if x[0] == x[1] == 0 else {"f": float(abs(x - 7).sum()), "parent": os.getppid()}

    worker = cluster.join()
    with Client(cluster.address) as client:
        with pytest.warns(UserWarning, match="Waiting") if not client.nthreads() else open(os.devnull):
            result = minimize(cost, BOX, executor=client, processes=True, workers=2, max_evals=40)
        assert (result.fun, result.nfailed, result.outputs) == (0, 1, {"parent": worker.pid})
        with pytest.raises(KeyError):
            minimize(lambda x: {}[1], BOX, workers=client)
        assert client.submit(abs, -1).result() == 1


@pytest.mark.parametrize("method", ["auto", "maon"])
def test_any_executor_gives_the_search_of_local_workers(method):
    def path(**where):
        result = minimize(lambda x: float(abs(x - 7).sum()), BOX, method=method, max_evals=30, **where)
        return [trial.x for trial in result.trials]

    with ThreadPoolExecutor(2) as threads, ProcessPoolExecutor(1, get_context("spawn")) as processes:
        assert path(workers=2) == path(executor=threads) == path(executor=processes, workers=2)
        assert threads.submit(abs, -1).result() == 1


def test_a_broken_executor_stops_the_search_with_the_way_out():
    with (
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
        pytest.raises(Exception, match="processes=True") as caught,
    ):
        minimize(lambda x: os._exit(1) if x.any() else 5, BOX, executor=pool)
    assert caught.value.dffm_result.fun == 5


def test_no_call_waits_in_an_executors_queue_to_begin_after_the_search_should_stop():
    with ThreadPoolExecutor(1) as executor:
        assert minimize(sum, BOX, executor=executor, workers=8, asynchronous=True, target=0).nfev == 1
