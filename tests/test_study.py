"""Ask and tell, and a history that steers."""

import math
import pickle
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from conftest import data, dffm, lines_of, words, write

from dffm_cli import Algorithm, InputError, Study, minimize
from dffm_cli.methods.lattice.plan import Plan
from dffm_cli.study import steering

pytestmark = pytest.mark.filterwarnings("ignore::dffm_cli.errors.InputWarning")
BOX = [(-500, 500)] * 4
CENTRE = np.array([123, -77, 301, 18])


def valley(x):
    z = np.cumsum(np.array(x) - CENTRE)
    return float((z**2).sum() + np.abs(z).sum())


def needle(x):
    """Flat but for a small bowl, which no search finds by itself."""
    return min(float(((np.array(x) - CENTRE) ** 2).sum()), 400.0)


def go(study, rounds, count=1, function=valley):
    for _ in range(rounds):
        for trial in reversed([study.ask() for _ in range(count)]):
            study.tell(trial, function(trial.x))
    return [trial.x for trial in study.result().trials]


def test_minimize_is_a_loop_over_a_study():
    assert go(Study(BOX, seed=3), 80) == [trial.x for trial in minimize(valley, BOX, seed=3, max_evals=80).trials]


def test_trials_and_their_states():
    study = Study({"a": (0, 9)}, maximize=True)
    assert not study.result().success and study.result().stop == "open"
    trials = [study.ask() for _ in range(5)]
    for trial, value in zip(
        trials, [np.float32(2), math.nan, {"f": 9, "constraints": 1}, {"f": 3, "m": [1]}], strict=False
    ):
        study.tell(trial, value)
    result = pickle.loads(pickle.dumps(study.result()))
    assert [(t.id, t.state, t.value) for t in result.trials] == [
        (0, "done", 2), (1, "failed", None), (2, "infeasible", 9), (3, "done", 3), (4, "pending", None)
    ]  # fmt: skip
    assert (result.params, result.fun, result.nfev, result.nfailed) == (trials[3].params, 3, 4, 1)
    assert (result.trials[2].constraints, result.trials[3].outputs, study.pending) == ((1,), {"m": [1]}, trials[4:])
    frame = result.trials.to_pandas()
    assert frame["a"].tolist() == [t.params["a"] for t in trials] and frame["value"].max() == 9 and "m" in frame


def test_the_trials_of_a_cheap_search_are_all_there():
    seen = []
    result = minimize(lambda x: seen.append(tuple(x)) or valley(x), BOX, method="maon", max_evals=3000)
    assert [(t.id, t.x, t.value) for t in result.trials] == [(k, x, valley(x)) for k, x in enumerate(seen)]
    assert result.trials[-1] == result.trials[2999:][0] and all(0 < trial.seconds < 60 for trial in result.trials)


@pytest.mark.parametrize("method", ["lattice", "maon"])
def test_none_when_no_point_is_left(method):
    study = Study([(0, 4), (0, 4)], method=method, constraints="x1 <= x2")
    trials = list(iter(study.ask, None))
    assert len({trial.x for trial in trials}) == len(trials) == 15 and "global" not in study.result().message
    for trial in trials:
        study.tell(trial.id, sum(trial.x))
    assert study.ask() is None and (study.result().stop, study.result().fun) == ("exhausted", 0)


def test_telling_twice_wrongly_or_too_late():
    study = Study(BOX)
    trial = study.ask()
    study.tell(trial, 5)
    study.tell(trial, 5)
    for wrong, value, said in (
        (trial, 6, "replace=True"),
        (7, 1, "no trial of this study"),
        (Study([(1, 9)]).ask(), 1, "no trial of this study"),
        (study.ask(), "5", "Return one number"),
    ):
        with pytest.raises(InputError, match=said):
            study.tell(wrong, value)
    study.tell(trial, 6, replace=True)
    assert (study.result().fun, study.result().nfev, study.ask().id) == (6, 1, 2)
    with pytest.raises(InputError, match="outside the bounds"):
        study.add([0, 0, 0, 501], 1)
    study.close()
    with pytest.raises(InputError, match="closed"):
        study.ask()


@pytest.mark.parametrize("count", [1, 4])
def test_a_study_that_is_closed_after_every_round_takes_the_same_path(count):
    for _ in range(40 // count):
        with Study(BOX, log="a.sqlite") as study:
            path = go(study, 1, count)
    assert path == go(Study(BOX), 40 // count, count)


@pytest.mark.parametrize("cut", [1, 7, 11])
def test_a_round_that_was_cut_short_is_finished_before_the_next_is_planned(cut):
    def path(function, **log):
        return [trial.x for trial in minimize(function, BOX, workers=3, max_evals=45, **log).trials]

    def broken(x):
        if tuple(x) == unbroken[cut]:
            raise KeyError
        return valley(x)

    unbroken = path(valley)
    with pytest.raises(KeyError):
        path(broken, log="a.sqlite")
    assert path(valley, log="a.sqlite", if_changed="keep") == unbroken


def test_pending_trials_outlive_the_study_and_hold_nothing_up():
    with Study(BOX, log="a.sqlite") as study:
        first, second = study.ask(), study.ask()
        with pytest.raises(InputError, match="another search"):
            Study(BOX, log="a.sqlite")
    with Study(BOX, log="a.sqlite") as study:
        study.tell(second, valley(second.x))
        assert go(study, 250).count(first.x) == 1 and [trial.id for trial in study.pending] == [0]
        assert study.result().fun == 0


@pytest.mark.parametrize(
    "change", [{"workers": 2}, {"seed": 5}, {"bounds": [(-500, 900)] * 4}, {"asynchronous": True, "workers": 3}]
)
def test_a_changed_search_builds_on_the_log_and_its_budget_counts_it(change):
    def f(x):
        calls.append(tuple(x))
        return valley(x)

    calls = []
    minimize(f, BOX, max_evals=150, log="a.sqlite")
    result = minimize(f, **{"bounds": BOX, "max_evals": 160, "log": "a.sqlite", **change})
    assert (len(set(calls)), len(calls), result.nfev, result.nreused) == (160, 160, 160, 150)


def test_another_seed_and_a_wider_box_finish_the_descent():
    cold = minimize(valley, BOX, target=0).nfev
    minimize(valley, BOX, max_evals=cold * 2 // 3, log="a.sqlite")
    assert minimize(valley, [(-700, 900)] * 4, seed=1, target=0, log="a.sqlite").nfev < 1.4 * cold


def test_a_resumed_search_equals_an_unbroken_one_after_a_change_too():
    def path(log, *budgets):
        minimize(valley, BOX, method="random", max_evals=30, log=log)
        results = [minimize(valley, BOX, max_evals=budget, log=log) for budget in budgets]
        return [trial.x for trial in results[-1].trials]

    assert path("a.sqlite", 90) == path("b.sqlite", 41, 55, 90)


@pytest.mark.parametrize("method", ["lattice", "bayes"])
def test_a_search_that_was_cut_before_its_first_value_resumes_on_its_path(method):
    def cornered(x):
        calls.append(tuple(x))
        return valley(x) if max(x[:2]) < -200 else math.nan

    calls = []
    unbroken = minimize(cornered, BOX, method=method, max_evals=60).trials
    assert [trial.state for trial in unbroken[:5]] == ["failed"] * 5
    calls = []
    minimize(cornered, BOX, method=method, max_evals=5, log="a.sqlite")
    with pytest.warns(UserWarning, match="its 5 failures are tried again"):
        resumed = minimize(cornered, BOX, method=method, max_evals=60, log="a.sqlite")
    assert [trial.x for trial in resumed.trials] == [trial.x for trial in unbroken]
    assert calls[5:10] == calls[:5]  # a log with no value at all is taken for a fault of the set-up


def test_trials_outside_the_box_are_kept_but_count_for_nothing():
    wide = minimize(valley, BOX, max_evals=60, log="a.sqlite")
    inside = sum(trial.x[0] <= 50 for trial in wide.trials)
    narrow = minimize(valley, [(-500, 50), *BOX[1:]], max_evals=60, log="a.sqlite")
    assert (narrow.nreused, narrow.nfev, len(narrow.trials)) == (inside, 60, 120 - inside) and narrow.x[0] <= 50
    assert minimize(valley, BOX, max_evals=1, log="a.sqlite", constraints="x1 <= 0").x[0] <= 0


def test_known_results_steer_and_are_free():
    rng = random.Random(0)
    points = [[rng.randint(-500, 500) for _ in range(4)] for _ in range(29)] + [(CENTRE + 7).tolist()]
    known = [(point, needle(point)) for point in points]
    assert minimize(needle, BOX, max_evals=150).fun == 400
    result = minimize(needle, BOX, max_evals=150, known=[*known, ([0, 0, 0, 999], -1)])
    assert (result.fun, result.nfev, len(result.trials)) == (0, 150, 180)
    assert "known results" in minimize(needle, BOX, max_evals=1, known=result.trials).message
    write("old.csv", "x1,x2,x3,x4,f\n" + "".join(f"{str(point)[1:-1]}, {value}\n" for point, value in known))
    write(
        "p.yaml",
        "dimension: 4\nbounds: [-500, 500]\nobjective: min(400, (x1-123)^2 + (x2+77)^2 + (x3-301)^2 + (x4-18)^2)",
    )
    for reused in (0, 150):
        result = data("solve", "p.yaml", "--known", "old.csv", "--max-evals", 150, "--log", "log")
        assert (result["f"], result["reused"], len(dffm("export", "log").stdout.splitlines())) == (0, reused, 181)


def test_a_result_added_in_mid_search_is_taken_up():
    study = Study(BOX)
    go(study, 40, function=needle)
    study.add(CENTRE - 6, needle(CENTRE - 6))
    go(study, 150, function=needle)
    assert study.result().fun == 0


@pytest.mark.parametrize("method", ["lattice", "maon"])
def test_every_start_is_tried_first(method):
    write("p.yaml", "bounds: [[0, 1000]]\nobjective: -(x1 = 777)\nstarts: [[1], [777], [5]]\nconstraints: [x1 != 5]\n")
    assert data("solve", "p.yaml", "--algo", method, "--max-evals", 2)["x"] == [777]


@pytest.mark.parametrize("method", ["lattice", "maon"])
def test_failed_points_are_retried_first_and_no_others(method):
    def flaky(x):
        calls.append(tuple(x))
        return math.nan if len(calls) % 10 == 5 and len(calls) < 90 else valley(x)

    calls = []
    minimize(flaky, BOX, method=method, max_evals=95, log="a.sqlite")
    result = minimize(flaky, BOX, method=method, max_evals=95, log="a.sqlite", retry_failed=True)
    assert calls[95:] == calls[4:90:10] and (result.nfailed, result.nfev) == (0, 95)


def test_a_study_and_minimize_share_a_log():
    minimize(valley, BOX, max_evals=10, log="a.sqlite")
    with Study(BOX, log="a.sqlite") as study:
        go(study, 10)
    assert minimize(valley, BOX, max_evals=25, log="a.sqlite").nreused == 20
    with pytest.raises(InputError, match="changed since"):
        minimize(needle, BOX, log="a.sqlite")
    with pytest.raises(InputError, match="names changed"):
        Study(BOX[1:], log="a.sqlite", if_changed="keep")


def test_threads_share_a_study():
    with Study(BOX, log="a.sqlite") as study, ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: go(study, 15), range(4)))
    assert len({trial.x for trial in study.result().trials}) == study.result().nfev == 60


def test_a_plug_ins_error_reaches_ask_and_its_thread_ends():
    class Broken(Algorithm):
        def search(self, f, start, seed):
            raise RuntimeError("bug")

    before = set(threading.enumerate())
    with pytest.raises(RuntimeError, match="bug"):
        go(Study(BOX, method=Broken), 2)
    with Study(BOX, method="maon") as study:
        go(study, 5)
    for thread in set(threading.enumerate()) - before:
        thread.join(60)
        assert not thread.is_alive()


def test_busy_workers_do_not_wait_for_a_slow_call():
    def cost(x):
        if not x.any():
            assert others_done.wait(60)
        elif len(done) == 38:
            others_done.set()
        done.append(1)
        return valley(x)

    done, others_done = [], threading.Event()
    assert minimize(cost, BOX, max_evals=40, workers=2, asynchronous=True).nfev == 40


def test_rounds_point_to_the_flag_when_workers_idle():
    write("sim.sh", "echo $1 >> calls; [ $1 = 49 ] && sleep 1.5; echo $1\n")
    command = ("solve", "--command", "sh sim.sh {x1}", "--bounds", "0:99", "--workers", 4, "--max-evals", 4, "--no-log")
    assert "--async" in words(dffm(*command).stdout) and len(lines_of("calls")) == 4


def test_an_error_lets_the_calls_under_way_finish():
    def cost(x):
        if not x.any():
            raise KeyError
        time.sleep(0.05)
        return 1

    with pytest.raises(KeyError) as caught:
        minimize(cost, BOX, workers=3, asynchronous=True)
    assert caught.value.dffm_result.nfev == len(caught.value.dffm_result.trials) - 1 >= 2


def test_no_global_minimum_while_trials_are_pending():
    study = Study([(0, 3)])
    study.tell([study.ask() for _ in range(5)][3], 9)
    assert study.result().stop == "open" and "global" not in study.result().message


def test_variables_in_another_order_are_refused_or_kept_by_name():
    space, swapped = {"a": (0, 9), "b": (0, 9)}, {"b": (0, 9), "a": (0, 9)}
    with Study(space, log="a.sqlite", x0=[1, 8]) as study:
        trial = study.ask()
    with pytest.raises(InputError, match="names changed"):
        Study(swapped, log="a.sqlite")
    with Study(swapped, log="a.sqlite", if_changed="keep") as study:
        study.tell(trial, 0)
    assert Study(swapped, log="a.sqlite").result().params == {"a": 1, "b": 8}


def test_known_failures_are_not_the_programs():
    write("k.csv", "x1,f\n" + "".join(f"{k},failed\n" for k in range(10)))
    result = data("solve", "--command", "echo {x1}", "--bounds", "0:29", "--known", "k.csv")
    assert (result["e_f"], result["failed"], result["f"]) == (20, 0, 10) and "global" not in result["message"]


def test_a_new_constraint_holds_for_retried_and_pending_trials():
    def cost(x):
        calls.append(x[0])
        return x[0] if x[0] >= 6 else math.nan

    calls = []
    with Study([(0, 9)], log="a.sqlite", x0=[1]) as study:
        study.ask()
        study.tell(study.ask(), math.nan)
    result = minimize(cost, [(0, 9)], log="a.sqlite", constraints="x1 >= 6", retry_failed=True)
    assert sorted(calls) == [6, 7, 8, 9] and result.stop == "exhausted"


@pytest.mark.parametrize("known", [5, [3], [([0, 0], 1)], [([0] * 4, "1")]])
def test_bad_known_results(known):
    with pytest.raises(InputError):
        minimize(valley, BOX, known=known)


@pytest.mark.parametrize("constraints", [(), "x1 + x2 <= 0"])
def test_a_long_search_replays_only_its_end_and_still_equals_an_unbroken_one(constraints, monkeypatch):
    def path(budget, **more):
        return [trial.x for trial in minimize(valley, BOX, max_evals=budget, constraints=constraints, **more).trials]

    monkeypatch.setattr(steering, "_LEAST_SPELL", 25)
    monkeypatch.setattr(steering, "_SPELL_PER_VARIABLE", 1)
    unbroken = path(70)
    for budget in (24, 25, 57):
        path(budget, log="a.sqlite")
    proposals = []
    monkeypatch.setattr(Plan, "propose", lambda plan, usual=Plan.propose: proposals.append(1) or usual(plan))
    assert path(70, log="a.sqlite") == unbroken and len(proposals) == 20


def test_a_frame_keeps_each_choice_as_it_is_and_is_no_list_of_known_results():
    study = Study({"depth": {"choices": [None, 1, 2]}})
    assert list(study.result().trials.to_pandas())[:2] == ["depth", "value"]
    for depth in (None, 1):
        study.add({"depth": depth}, 0)
    frame = study.result().trials.to_pandas()
    assert list(map(repr, frame["depth"])) == ["None", "1"]
    with pytest.raises(InputError, match="save it with to_csv"):
        Study(BOX, known=frame)
    pairs = frame["depth"].map(lambda depth: ([depth or 0], 2))
    assert len(Study([(0, 2)], known=pairs).result().trials) == 2


def test_a_reserved_point_is_pending_and_is_not_asked_for():
    study = Study([(0, 2)])
    reserved = study.reserve([1])
    assert study.reserve([1]) is reserved and study.pending == [reserved]
    assert {study.ask().x, study.ask().x} == {(0,), (2,)} and study.ask() is None
    study.tell(reserved, 4)
    assert study.result().fun == 4


@pytest.mark.parametrize("method", ["random", "scipy-de"])
def test_spare_points_on_continuous_variables_are_no_near_repeats(method):
    with Study([{"bounds": (0, 1), "real": True}] * 2, method=method) as study:
        points = np.array(go(study, 10, count=4, function=lambda x: abs(x[0] - 0.3) + abs(x[1] - 0.6)))
    assert np.sort(np.abs(points[:, None] - points).max(2), axis=1)[:, 1].min() > 1e-4
    assert method != "random" or len(set(points[:, 0])) == 40


def test_a_value_that_is_replaced_is_replaced_whole():
    study = Study([(0, 2)])
    study.tell(trial := study.ask(), {"f": 1, "constraints": [3]})
    study.tell(trial, 1)
    assert trial.state == "infeasible"
    study.tell(trial, 1, replace=True)
    assert trial.state == "done" and study.result().fun == 1


def test_with_noise_a_point_can_be_reserved_again():
    study = Study([(0, 2)], noisy=True)
    for value in (1, 2):
        assert study.reserve([1]) is study.reserve([1])
        study.tell(study.reserve([1]), value)
    assert [trial.value for trial in study.result().trials] == [1, 2]
