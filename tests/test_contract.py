"""What every algorithm promises, whoever wrote it."""

import math
import random

import numpy as np
import pytest
from conftest import ALGORITHMS, data
from oracle import colville

from dffm_cli import InputError, Study, minimize

pytestmark = pytest.mark.parametrize("method", ALGORITHMS)
BOX = [(-9, 9), (-9, 9)]


class Logged:
    """An objective that counts from outside."""

    def __init__(self, function=lambda x: (x[0] - 3) ** 2 + abs(x[0] * x[1] - 7)):
        self.function, self.points, self.values = function, [], []

    def __call__(self, x):
        self.points.append(tuple(x.tolist()))
        self.values.append(self.function(x))
        return self.values[-1]

    def check(self, result, bounds=BOX):
        assert result.nfev == len(self.points) == len(set(self.points))
        assert all(low <= v <= high for point in self.points for v, (low, high) in zip(point, bounds, strict=True))
        assert (
            result.fun
            == min(v for v in self.values if math.isfinite(v))
            == self.values[self.points.index(tuple(result.x))]
        )


@pytest.mark.parametrize("budget", [1, 2, 7])
def test_a_budget_is_met_exactly(method, budget):
    f = Logged()
    result = minimize(f, BOX, [-9, 9], method, budget)
    f.check(result)
    assert (result.nfev, result.stop, f.points[0]) == (budget, "budget", (-9, 9))


def test_small_boxes_end_and_say_if_all_was_seen(method):
    for bounds, function in (
        ([(0, 2)] * 2, sum),
        ([(0, 1)], sum),
        ([(0, 2)] * 2, lambda x: 4),
        ([(1, 3), (1, 1)], sum),
        ([(5, 5)] * 2, sum),
    ):
        f = Logged(function)
        result = minimize(f, bounds, method=method, max_evals=1000 if len(bounds) == 1 else 40)
        f.check(result, bounds)
        whole = result.nfev == math.prod(high - low + 1 for low, high in bounds)
        assert result.success and (result.stop == "exhausted") == whole == ("global" in result.message)
        assert whole or len(bounds) == 2


def test_the_count_is_right_for_every_way_of_stopping(method):
    def interrupt(x):
        if len(f.points) == 6:
            f.points.pop()
            raise KeyboardInterrupt
        return x[0] + x[1]

    for stop, function, more in (
        ("target", sum, {"target": 17}),
        ("callback", sum, {"callback": lambda x: x.sum() < 18}),
        ("time", sum, {"time_limit": 1e-9}),
        ("interrupted", interrupt, {}),
    ):
        f = Logged(function)
        result = minimize(f, BOX, [9, 9], method, 50, **more)
        f.check(result)
        assert result.stop == stop


def test_the_seed_fixes_the_search_and_global_generators_are_untouched(method):
    before = np.random.get_state()[1].tolist(), random.getstate()
    first, second = Logged(), Logged()
    for f in (first, second):
        minimize(f, BOX, method=method, max_evals=25, seed=4)
    assert first.points == second.points
    assert (np.random.get_state()[1].tolist(), random.getstate()) == before


def test_a_resumed_search_equals_a_straight_one(method):
    def interrupted(x):
        if len(f.points) == 20:
            raise KeyboardInterrupt
        return f(x)

    f, straight, box = Logged(colville), Logged(colville), [(-10, 10)] * 4
    # SMAC sizes its first design by the budget, so only for the others does a larger budget continue the path.
    minimize(interrupted, box, method=method, max_evals=50 if method == "smac" else 20, log="log.sqlite")
    resumed = minimize(f, box, method=method, max_evals=50, log="log.sqlite", if_changed="keep")
    expected = minimize(straight, box, method=method, max_evals=50)
    assert len(f.points) == len(set(f.points))
    assert f.points == straight.points and len(f.points) == 50
    assert (resumed.fun, resumed.x.tolist(), resumed.nreused) == (expected.fun, expected.x.tolist(), 20)


def test_workers_keep_the_budget_and_the_result(method):
    first, second = Logged(), Logged()
    results = [minimize(f, BOX, method=method, max_evals=22, workers=3) for f in (first, second)]
    assert sorted(first.points) == sorted(second.points) and len(first.points) == results[0].nfev == 22
    assert results[0].x.tolist() == results[1].x.tolist()


def test_failed_points_never_win_and_are_passed_through(method):
    def patchy(x):
        a, b = x.tolist()
        if abs(a) + abs(b) < 2:
            return [math.nan, math.inf, -math.inf][a]
        return 1 / abs(a - 4) + math.sqrt(b + 5)

    calls = []
    result = minimize(lambda x: calls.append(x.tolist()) or patchy(x), BOX, [0, 0], method, 60)
    bad = [(a, b) for a, b in calls if abs(a) + abs(b) < 2 or a == 4 or b < -5]
    assert result.success or (method, result.stop) == ("nomad", "crashed")  # its library has faults of its own
    assert result.fun == patchy(result.x) and 0 < result.fun < math.inf
    assert (result.nfailed, result.nfev) == (len(bad), len(calls))


def test_failing_everywhere_is_no_success(method):
    result = minimize(lambda x: math.nan, [(0, 4)] * 2, method=method, max_evals=20)
    assert not result.success and math.isnan(result.fun) and "Every evaluation failed" in result.message


def test_what_the_objective_may_return_and_do(method):
    kept, prices = [], [5, 3, 8, 1, 9]

    def rude(x):
        value = prices[x[0]] + x[1]
        kept.append(x)
        x[:] = -77
        return [np.float32(value), np.array([value]), np.array(value), int(value)][len(kept) % 4]

    polite = Logged(lambda x: prices[x[0]] + x[1])
    results = [minimize(f, [(0, 4)] * 2, method=method, max_evals=12) for f in (rude, polite)]
    assert all((x == -77).all() for x in kept)
    assert results[0].x.tolist() == results[1].x.tolist() and results[0].fun == polite.function(results[0].x)
    for wrong in (None, "3", (1, 2), np.ones(2)):
        with pytest.raises(InputError, match=r"at x = \[0, 0\] the objective returned"):
            minimize(lambda x, wrong=wrong: wrong, BOX, method=method)


def test_an_exception_reaches_the_user_with_the_point_and_the_work_so_far(method):
    def fragile(x):
        if len(f.points) == 5:
            raise KeyError("licence")
        return x[0]

    f = Logged(fragile)
    with pytest.raises(KeyError, match="licence") as caught:
        minimize(f, BOX, method=method, max_evals=30)
    assert str(list(f.points[-1])) in caught.value.__notes__[0]
    assert (caught.value.dffm_result.nfev, caught.value.dffm_result.fun) == (4, min(f.values))


@pytest.mark.parametrize("scale", [1e-18, 1e18])
def test_any_scale_ends_with_the_least_value_seen(method, scale):
    f, box = Logged(lambda x: scale * colville(x)), [(-10, 10)] * 4
    f.check(minimize(f, box, method=method, max_evals=None if method in ALGORITHMS[:6] else 30), box)


def test_huge_boxes_are_exact(method):
    for box in ([(2**53 - 40, 2**53)] * 2, [(-10, 10)] * 15):
        f = Logged(lambda x: int(x[0]) % 7 + int(x[1]) % 3)
        result = minimize(f, box, method=method, max_evals=12)
        f.check(result, box)
        assert result.stop == "budget"


def test_an_infeasible_point_is_never_evaluated_or_reported(method):
    f = Logged(sum)
    result = minimize(f, BOX, [3, 3], method, 15, constraints=["x1 + 2*x2 >= 4"])
    f.check(result)
    assert all(a + 2 * b >= 4 for a, b in f.points)
    result = minimize(f, [(0, 2)] * 2, method=method, max_evals=15, constraints="x1 > 7")
    assert (result.success, result.nfev) == (False, 0) and "No feasible point" in result.message


def test_rows_do_not_depend_on_the_other_algorithms(method):
    other = "random" if method != "random" else "maon"
    rows = [
        sorted(
            data("compare", "--problem", "camel", "--algo", a, "--algo", b, "--max-evals", 15, "--starts", "random:1")[
                "runs"
            ],
            key=str,
        )
        for a, b in ((method, other), (other, method))
    ]
    assert rows[0] == rows[1] and rows[0][0]["start"] == rows[0][1]["start"]


MIXED = {
    "fins": (2, 40),
    "wall": {"values": [3, 4, 6.3]},
    "block": {"bounds": (1, 65536), "log": True},
    "rate": {"bounds": (1e-5, 1), "real": True, "log": True},
    "tilt": {"bounds": (-1, 1), "real": True},
    "alloy": {"choices": ["Al 6061", "copper", "steel"]},
    "coated": {"choices": [True, False]},
}


@pytest.mark.filterwarnings("ignore::dffm_cli.errors.InputWarning")
@pytest.mark.parametrize("space", [MIXED, {name: MIXED[name] for name in ("block", "tilt")}, {"alloy": MIXED["alloy"]}])
def test_every_kind_of_variable(method, space):
    def cost(**params):
        calls.append(params)
        return sum(len(v) if isinstance(v, str) else abs(v) for v in params.values())

    calls = []
    result = minimize(cost, space, method=method, max_evals=30, named=True, restarts=True)
    assert result.stop == ("budget" if len(space) > 1 else "exhausted"), result.message
    assert calls == [trial.params for trial in result.trials] and len(set(map(str, calls))) == result.nfev
    types = {"fins": int, "wall": float, "block": int, "rate": float, "tilt": float, "alloy": str, "coated": bool}
    for name, value in (item for params in calls for item in params.items()):
        kind = space[name] if name != "fins" else {"bounds": space[name]}
        low, high = kind.get("bounds", (value, value))
        assert type(value) is types[name] and low <= value <= high
        assert value in kind.get("values", kind.get("choices", [value]))
    assert result.fun == cost(**result.params) == min(trial.value for trial in result.trials)


def test_under_a_study_with_many_asks_before_a_tell(method):
    f, rng = Logged(), random.Random(0)
    with Study(BOX, method=method) as study:
        waiting = [study.ask() for _ in range(5)]
        for _ in range(20):
            trial = waiting.pop(rng.randrange(5))
            study.tell(trial, f(np.array(trial.x)))
            waiting.append(study.ask())
    f.check(study.result())
    assert len({trial.x for trial in study.result().trials}) == 25


def test_busy_workers_keep_the_budget(method):
    f = Logged()
    result = minimize(f, BOX, method=method, max_evals=22, workers=3, asynchronous=True)
    assert len(set(f.points)) == len(f.points) == result.nfev == 22 and result.fun == min(f.values)


def test_the_budget_counts_the_log_whatever_made_it(method):
    f = Logged()
    minimize(f, BOX, method="random", max_evals=12, log="log.sqlite")
    result = minimize(f, BOX, method=method, max_evals=20, log="log.sqlite", seed=3)
    f.check(result)
    assert (result.nfev, result.nreused) == (20, 12)
