import dataclasses
import itertools
import math
import os
import re

import numpy as np
import pytest
import scipy.optimize as so

from dffm_cli import Algorithm, InputError, minimize


def bowl(x, centre=(3, -2)):
    return float(((x - np.array(centre)) ** 2).sum())


BOX = [(-30, 30)] * 2


def test_the_defaults_and_the_result():
    result = minimize(bowl, BOX)
    assert isinstance(result, so.OptimizeResult) and result["x"].tolist() == [3, -2] and result.x.dtype == np.int64
    assert (result.fun, result.nfev, result.success) == (0, 600, True)
    assert "default budget of 300·n = 600" in result.message and "global" not in result.message
    assert [bowl(step.x) for step in result.history] == sorted((step.fun for step in result.history), reverse=True)
    assert result.history[0].nfev == 1 and "improvements" in repr(result)


@pytest.mark.parametrize(
    "bounds",
    [
        so.Bounds(-30, 30),
        so.Bounds([-30, -30], [30, 30]),
        np.array(BOX),
        (-30, 30),
        zip([-30] * 2, [30] * 2, strict=True),
        {"a": (-30, 30), "b": (-30, 30)},
    ],
)
def test_forms_of_bounds(bounds):
    assert minimize(bowl, bounds, np.zeros(2), max_evals=30, args=((1, 4),)).x.tolist() == [1, 4]


def test_fractional_bounds_steps_values_and_maximising():
    seen = set()
    minimize(lambda x: seen.add(x[0]) or 0, [(0.2, 3.7)])
    assert seen == {1, 2, 3}
    assert minimize(lambda x: abs(x[0] - 0.31), [(0, 1)], step=0.1).x.tolist() == [0.3]
    result = minimize(lambda x: x[0] * x[1], [{"values": [4.7, 1.2, 3.3]}, (1, 9)], maximize=True, target=40)
    assert (result.x.tolist(), result.stop) == ([4.7, 9], "target") and result.fun == 4.7 * 9


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"bounds": [(0, 1), (0.3, 0.9)]}, "x2.*no whole number"),
        ({"bounds": [(5, 2)]}, "x1.*wrong way"),
        ({"bounds": [(0, math.inf)]}, "x1.*finite"),
        ({"bounds": [(0, 1), (math.nan, 1)]}, "x2.*finite"),
        ({"bounds": [(0, None)]}, "x1"),
        ({"bounds": [(0, 2**53 + 1)]}, "2\\^53"),
        ({"bounds": [(0, 2**63)]}, "2\\^53"),
        ({"bounds": []}, "pair"),
        ({"x0": [0, 31]}, "x2 = 31 is outside"),
        ({"x0": [0.5, 0]}, "not a whole number"),
        ({"x0": [0]}, "wrong length"),
        ({"x0": [0.3, 0], "step": 0.25}, "not on the grid"),
        ({"max_evals": 0}, "at least 1"),
        ({"method": "mao"}, "'maon'"),
        ({"method": "maon", "options": {"mu_factor": 1}}, "above 0 and below 1"),
        ({"method": "maon", "options": {"rho_min": 0}}, "above 0"),
        ({"method": "maon", "options": {"mu0": 1}}, "below 1"),
        ({"method": "maon", "options": {"c": 1}}, "below 1"),
        ({"method": "maon", "options": {"radius": 0}}, "from 1"),
        ({"method": "maon", "options": {"radios": 2}}, "'radius'"),
        ({"workers": 0}, "from 1"),
        ({"time_limit": 0}, "above 0"),
        ({"constraints": [3]}, "LinearConstraint"),
        ({"options": {"without": "scans"}}, "'scan'"),
    ],
)
def test_bad_input_is_refused_before_any_call(given, said):
    with pytest.raises(InputError, match=said):
        minimize(lambda x: pytest.fail("called"), **{"bounds": BOX, **given})


@pytest.mark.parametrize(
    "constraint",
    [
        "x1 + x2 = 7",
        so.LinearConstraint([1, 1], 7, np.inf),
        so.NonlinearConstraint(lambda x: [x.sum()], 7, 7),
        {"type": "ineq", "fun": lambda x, least: x.sum() - least, "args": (7,)},
        {"type": "eq", "fun": lambda x: (x / 10).sum() - 0.7},
    ],
)
def test_forms_of_constraints(constraint):
    assert minimize(bowl, BOX, constraints=constraint, max_evals=25).x.tolist() == [6, 1]


def test_returned_constraints():
    result = minimize(lambda x: {"f": bowl(x), "constraints": [7 - x.sum(), -1]}, BOX, max_evals=40)
    assert (result.x.tolist(), result.fun) == ([6, 1], 18)
    assert not minimize(lambda x: {"f": 0, "constraints": 1}, BOX, max_evals=20).success
    assert not minimize(lambda x: {"f": 0, "constraints": [math.nan]}, BOX, max_evals=20).success


def test_as_a_method_of_scipy():
    seen = []

    def callback(intermediate_result):
        seen.append(intermediate_result.fun)
        if intermediate_result.fun == 0:
            raise StopIteration

    options = {"method": "maon", "radius": 2, "maxfev": 500}
    result = so.minimize(bowl, [0, 0], args=((5, 5),), bounds=BOX, method=minimize, callback=callback, options=options)
    assert (result.x.tolist(), result.stop, seen[0], seen[-1]) == ([5, 5], "callback", 50, 0)


def test_a_closure_runs_in_other_processes():
    parent = os.getpid()
    result = minimize(lambda x: float(x @ x) + (os.getpid() == parent), BOX, max_evals=30, workers=2, processes=True)
    assert result.fun == 0


def test_the_log_notices_an_edited_function_or_argument():
    def make(shift):
        return lambda x: abs(x[0] - shift)

    minimize(make(1), BOX, max_evals=9, log="a.sqlite")
    assert minimize(make(1), BOX, max_evals=9, log="a.sqlite").nreused == 9
    for edited, args in ((make(2), ()), (lambda x: x[0], ()), (make(1), (3,))):
        with pytest.raises(InputError, match="changed since"):
            minimize(edited, BOX, args=args, log="a.sqlite")
    assert minimize(make(2), BOX, max_evals=9, log="a.sqlite", if_changed="keep").nreused == 9


def test_an_error_in_one_worker_loses_no_other_value():
    calls = itertools.count(1)

    def fragile(x):
        if next(calls) == 6:
            raise RuntimeError("once")
        return bowl(x)

    with pytest.raises(RuntimeError) as caught:
        minimize(fragile, BOX, max_evals=21, workers=4, log="a.sqlite")
    assert caught.value.dffm_result.nfev == 7
    minimize(fragile, BOX, max_evals=21, workers=4, log="a.sqlite")
    assert next(calls) == 23


@dataclasses.dataclass
class Model:
    centre: int
    calls: int = 0

    def cost(self, x):
        self.calls += 1
        return abs(x[0] - self.centre)


def test_the_log_sees_the_state_of_objects_but_not_their_counters():
    model = Model(2)
    assert [minimize(model.cost, BOX, max_evals=5, log="a.sqlite").nreused for _ in range(2)] == [0, 5]
    with pytest.raises(InputError, match="changed since"):
        minimize(Model(7).cost, BOX, log="a.sqlite")

    def cost(x, model):
        return abs(x[0] - model.centre)

    minimize(cost, BOX, args=Model(2), max_evals=5, log="b.sqlite")
    with pytest.raises(InputError, match="changed since"):
        minimize(cost, BOX, args=Model(7), log="b.sqlite")


def test_an_error_in_another_process_is_the_objectives():
    with pytest.raises(KeyError):
        minimize(lambda x: {}[1], BOX, workers=2, processes=True)


def test_tiny_and_huge_constraints_masked_values_and_long_steps():
    farads = [{"values": [1e-12, 2.2e-12, 4.7e-12]}]
    assert minimize(sum, farads, constraints=so.LinearConstraint([[1]], 4.7e-12, 4.7e-12)).fun == 4.7e-12
    assert minimize(sum, [(10**13, 10**13 + 20)], constraints="x1 >= 10000000000010").fun == 10**13 + 10
    assert minimize(lambda x: x[0] if x[0] > 2 else np.ma.masked, [(0, 5)]).fun == 3
    assert minimize(sum, [(0, 1)], step=1 / 3, maximize=True).x.tolist() == [1]


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x[0] ** 4 - x[0],
        lambda x: (x * x * x * x - x).sum(),
        lambda x: float((x**4).sum()) / 1e6,
        lambda x: (x**4 - x).sum().item(),
    ],
)
def test_an_overflow_of_int64_is_named_with_the_way_out(function):
    with pytest.warns(UserWarning, match="overflow of int64.*named=True.*floats"):
        assert "overflow" in minimize(function, [(0, 200_000)]).message


@pytest.mark.filterwarnings("error")
def test_no_false_alarm_of_overflow_or_reals():
    def interest(x):
        rate = x[0] / 100
        growth = 1 + rate
        return growth**30

    assert minimize(interest, [(0, 20)]).fun == 1
    assert minimize(lambda x: np.asarray(x).astype(float)[0] ** 4, [(0, 200_000)], max_evals=30).fun == 0
    assert minimize(lambda x: x.astype(float)[0] ** 4 - x[0], [(0, 200_000)]).fun == 0
    assert minimize(lambda x: x[0].item() ** 4, [(0, 200_000)], max_evals=30).fun == 0
    assert minimize(lambda x: x[0] ** 2, [(0, 1e9)]).fun == 0
    assert "global" in minimize(sum, [(300_000, 300_010)], constraints="x1^2 % 2 == 1").message
    assert minimize(lambda x: 1e18, [(0.0, 1.0)], step=1).fun == 1e18


def test_the_way_out_of_an_overflow_does_not_reuse_its_values():
    def quartic(x):
        return x**4 - x

    with pytest.warns(UserWarning, match="overflow"):
        minimize(quartic, {"x": {"bounds": (0, 200_000), "step": 10_000}}, log="a.sqlite")
    with pytest.raises(InputError, match="`named` changed"):
        minimize(quartic, {"x": {"bounds": (0, 200_000), "step": 10_000}}, log="a.sqlite", named=True)


@pytest.mark.parametrize(
    ("bounds", "constraint", "said"),
    [
        ((60_000, 60_050), so.NonlinearConstraint(lambda x: (x**4).sum(), 1e18, np.inf), "overflow of int64"),
        ((300_000, 300_010), "x1^3 % 2 == 1", r"past 2\^53"),
        ((1, 60), "3^x1 % 7 == 0", r"past 2\^53"),
    ],
)
def test_constraints_that_overflow_prove_nothing(bounds, constraint, said):
    with pytest.warns(UserWarning, match=f"In a constraint: .*{said}"):
        message = minimize(sum, [bounds], constraints=constraint).message
    assert "proven" not in message and "global" not in message


def test_a_better_point_in_doubt_is_named_and_no_global_minimum_is_claimed():
    def message(said, function, **more):
        with pytest.warns(UserWarning, match=said):
            return minimize(function, [(0, 1)], step=0.1, **more).message

    assert "global" not in message(
        "f = -0.1, breaks .* only 5.6e-17", lambda x: {"f": -x[0], "constraints": 3 * x - 0.3}
    )
    assert "global" not in message(
        "known result that lacks", lambda x: {"f": x[0], "constraints": 0.25 - x}, known=[([0], 0)]
    )
    sagging = {"outputs": ["sag"], "constraints": "sag <= 1"}
    assert "global" not in message(
        "3 trials .* NaN", lambda x: {"f": x[0], "sag": 0 if x[0] > 0.25 else np.nan}, **sagging
    )
    assert "global" in minimize(lambda x: {"f": x[0], "constraints": 1e-20 * (3 - x)}, [(0, 9)]).message
    assert "global" in minimize(lambda x: {"f": x[0], "constraints": 3 - x if x[0] else 1e20}, [(0, 9)]).message


def test_that_no_point_is_feasible_is_said_of_the_points_that_there_are():
    assert "cannot hold at any point of the grid" in minimize(sum, [(0, 10)], step=2, constraints="x1 == 3").message
    assert "cannot hold at any whole point" in minimize(sum, [(0, 1)], constraints="0.2 <= x1 <= 0.8").message
    with pytest.warns(UserWarning, match="101 values"):
        coarse = minimize(
            sum, [{"bounds": (0, 1), "real": True}], constraints="0.121 <= x1 <= 0.129", method="multistart"
        )
    assert "but only on a grid" in coarse.message


def test_a_function_as_a_constraint_forgives_rounding_and_nothing_more():
    def highest(rule, bounds, **more):
        return minimize(sum, bounds, maximize=True, constraints={"type": "ineq", "fun": rule}, **more).x.tolist()

    assert highest(lambda x: 0.3 - 3 * x[0], [(0, 1)], step=0.1) == [0.1]
    assert highest(lambda x: 0.3 - x[0] - x[1], [(0.1, 0.3), (0.2, 0.4)], step=0.1) == [0.1, 0.2]
    assert highest(lambda x: [0.3 - 0.1 * x[0], 1], [(0, 9)]) == [3]
    assert highest(lambda x: 1e-20 * (0.35 - x[0]), [(0, 1)], step=0.1) == [0.3]
    assert highest(lambda x: -1e20 if x[0] == 8 else 1e-8 * (4.5 - x[0]), [(0, 9)]) == [4]


def test_float_bounds_say_that_only_whole_numbers_are_tried():
    with pytest.warns(UserWarning, match=r"only the whole numbers in \[0.0, 1.0\].*real: true") as caught:
        result = minimize(lambda x: (x[0] - 0.3) ** 2, [(0.0, 1.0)])
    assert (result.x.tolist(), result.nfev, caught[0].filename) == ([0], 2, __file__)
    assert "global minimum among the 2 whole points in the bounds" in result.message


def test_a_global_minimum_says_over_what_and_is_not_claimed_in_doubt():
    assert "among the 3 feasible of the 5 points" in minimize(sum, [(0, 2)], step=0.5, constraints="x1 >= 1").message
    assert "global" not in minimize(lambda x: 1 / int(x[0]), [(0, 2)]).message
    minimize(sum, [(0, 5)], max_evals=2, log="a.sqlite")
    assert "global" not in minimize(lambda x: -x[0], [(0, 5)], log="a.sqlite", if_changed="keep").message


@pytest.mark.parametrize(
    "rule", [lambda x: [x[0] != x[1]], lambda x: x > 0, lambda x: True, lambda x: [-1, False], lambda x: [[True]]]
)
def test_true_or_false_is_no_constraint_value(rule):
    with pytest.raises(InputError, match="Return a number"):
        minimize(lambda x: {"f": 0, "constraints": rule(x)}, BOX)


def test_nor_is_it_among_numbers_and_a_mapping_is_no_list_of_them():
    with pytest.raises(InputError, match="Return a number"):
        minimize(sum, BOX, constraints={"type": "ineq", "fun": lambda x: [x[0] > 1, 9 - x[0]]})
    with pytest.raises(InputError, match=r'"constraints": \[numbers\]'):
        minimize(lambda x: {"f": 0, "constraints": {0: 3 - x[0]}}, BOX)


def test_infinite_values_of_scipys_constraints():
    def feasible(value, low, high):
        return minimize(sum, [(0, 1)], constraints=so.NonlinearConstraint(lambda x: value, low, high)).success

    assert feasible(np.inf, 0, np.inf) and feasible(-np.inf, -np.inf, 0)
    assert not any([feasible(np.inf, -np.inf, 0), feasible(-np.inf, 0, np.inf), feasible(np.nan, -np.inf, np.inf)])


@pytest.mark.parametrize("kind", [np.random.default_rng, np.random.RandomState, np.random.SeedSequence])
def test_numpys_generators_as_the_seed(kind):
    a, b, c = (minimize(bowl, BOX, (30, 30), "random", 20, kind(seed)).x.tolist() for seed in (0, 0, 1))
    assert a == b != c


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="Linux only")
def test_a_worker_for_each_core_that_we_may_use():
    class Counting(Algorithm):
        def search(self, f, start, seed):
            workers.append(f.workers)

    workers, cores = [], os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(cores)])
    try:
        minimize(bowl, BOX, method=Counting, workers=-1)
    finally:
        os.sched_setaffinity(0, cores)
    assert workers == [1]


@pytest.mark.parametrize("wrap", [lambda f: f, lambda f: np.vectorize(f, signature="(n)->()")])
def test_a_search_with_no_new_call_says_so_and_a_key_starts_afresh(wrap):
    def make(centre):
        return wrap(lambda x: abs(x[0] - centre[0]))

    minimize(make([1]), [(0, 9)], log="a.sqlite")
    with pytest.warns(UserWarning, match="No new call"):
        assert re.match("No new call was made.*log_key=", minimize(make([7]), [(0, 9)], log="a.sqlite").message)
    with pytest.raises(InputError, match="the log key changed"):
        minimize(make([7]), [(0, 9)], log="a.sqlite", log_key="v2")
    with pytest.warns(UserWarning, match="old log is kept"):
        assert minimize(make([7]), [(0, 9)], log="a.sqlite", log_key="v2", if_changed="restart").x.tolist() == [7]
