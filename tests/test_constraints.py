"""Searches under rules that few points keep."""

import itertools
import math
import random
import signal

import numpy as np
import pytest
from conftest import data, dffm, refusal, words, write
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint
from test_feasible import feasible_points, problem_of, small_problems

from dffm_cli import InputError, Study, minimize
from dffm_cli.feasible import listing, survey
from dffm_cli.methods.peers.answers import Answerer
from dffm_cli.problem.objective import Reading
from dffm_cli.trials.evaluator import Evaluator
from dffm_cli.trials.stopping import StoppingRules

OURS = ["auto", "lattice", "bayes"]


def blocks(x):
    return 1 + (math.log2(x[0]) - 2) ** 2 + (math.log2(x[1]) - 7) ** 2 / 2


@pytest.mark.filterwarnings("ignore::dffm_cli.errors.InputWarning")
@settings(max_examples=60)
@given(small_problems, st.sampled_from(OURS), st.booleans())
def test_no_infeasible_point_is_evaluated_and_each_claim_is_true(drawn, method, may_list):
    rules = [rule.replace("b[x1]", "x1^2").replace("in b", "in (3, 1, 2)") for rule in drawn[1]]  # it has no tables
    try:
        problem = problem_of(drawn[0], rules)
    except InputError:
        reject()
    truth = set(map(problem.box.params, feasible_points(problem)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(survey, "MOST_ROWS", survey.MOST_ROWS * may_list)
        result = minimize(lambda x: float(np.sin(x).sum()), drawn[0], constraints=rules, method=method, max_evals=20)
    tried = {trial.x for trial in result.trials}
    assert tried <= truth and result.success == bool(truth) != ("which is proven" in result.message)
    assert tried == truth if result.stop == "exhausted" else len(tried) == 20 or not may_list
    assert ("global minimum" in result.message) == (result.stop == "exhausted" and bool(truth))


@pytest.mark.parametrize("method", OURS)
def test_sizes_that_must_divide(method):
    rules = ["1024 % x1 == 0", "(1024/x1) % x2 == 0"]
    result = minimize(blocks, [(1, 1024)] * 2, constraints=rules, method=method)
    assert (result.x.tolist(), result.nfev, result.stop) == ([4, 128], 66, "exhausted")
    assert result.history[-1].nfev < 20 and "global minimum among the 66 feasible of the 1,048,576" in result.message


def test_the_same_on_a_million_million_points():
    rules = ["1048576 % x1 == 0", "(1048576/x1) % x2 == 0"]
    assert minimize(blocks, [(1, 2**20)] * 2, constraints=rules, max_evals=40, target=1).x.tolist() == [4, 128]


def test_the_same_as_functions():
    rules = [{"type": "eq", "fun": lambda x: 1024 % x[0]}, {"type": "eq", "fun": lambda x: 1024 / x[0] % x[1]}]
    assert minimize(blocks, [(1, 1024)] * 2, constraints=rules, target=1).x.tolist() == [4, 128]
    small = minimize(blocks, [(1, 40)] * 2, constraints=rules)
    assert small.stop == "exhausted" and "among the 36 feasible" in small.message


@pytest.mark.parametrize("seed", range(3))
def test_the_cheapest_assignment(seed):
    cost = np.array([[random.Random(f"{i} {j}").randint(10, 99) for j in range(7)] for i in range(7)])
    best = cost[range(7), list(itertools.permutations(range(7)))].sum(1).min()
    result = minimize(
        lambda x: cost[range(7), x].sum(), [(0, 6)] * 7, constraints="alldifferent(x)", target=best, seed=seed
    )
    assert result.fun == best and result.nfev < 300


def test_the_suite():
    lines = data("compare", "constrained", "--algo", "auto", "--starts", "feasible:1")["summary"]
    assert len(lines) == 12 and sum(line["solved"] for line in lines) >= 11


def test_scipys_linear_constraints_are_understood():
    rule = LinearConstraint([[37, 41, -53, 1], [1, 1, 1, 1]], [100004, 9000], [100004, 9000])
    result = minimize(lambda x: ((x - 2000) ** 2).sum(), [(0, 9999)] * 4, constraints=rule, max_evals=30)
    assert result.nfev == 30 and result.x @ [37, 41, -53, 1] == 100004
    odd = minimize(sum, [(0, 9999)] * 3, constraints=LinearConstraint([2, 4, -6], 7, 7))
    assert "which is proven: the constraint number 1 cannot hold" in odd.message


def test_no_feasible_point_says_whether_that_is_proven():
    solve = ("solve", "--objective", "x1", "--dim", 3, "--constraint", "x1 < x2", "--constraint")
    out = words(dffm(*solve, "x3 > 5", "--constraint", "x2 <= x1", "--bounds", "0:999", code=1).stdout)
    assert "which is proven" in out and "cannot all hold: `x1 < x2`, `x2 <= x1`." in out
    out = words(dffm(*solve, "x1^3 + x2^3 == x3^3", "--bounds", "1:99999", code=1).stdout)
    assert "No feasible point was found, though it is not proven" in out
    assert Study([(0, 9)], constraints="x1 > 9").ask() is None


def test_a_known_feasible_point_serves_where_none_can_be_found():
    rules = [f"x1*x2 % {prime} == 12345*54321 % {prime}" for prime in (999983, 1000003)]
    box = [(1, 10**6)] * 3
    assert not minimize(sum, box, constraints=rules).success
    result = minimize(sum, box, constraints=rules, known=[([12345, 54321, 500], 67166)], max_evals=15)
    assert result.fun < 67166 and result.nfev == 15


@pytest.mark.parametrize("stop", ["time", "interrupted"])
def test_the_set_up_can_be_stopped(stop, monkeypatch):
    spend, turns = listing.Effort.spend, []

    def counted(self, operations):
        turns.append(operations)
        if stop == "interrupted" and len(turns) == 5:
            signal.raise_signal(signal.SIGINT)
        spend(self, operations)

    monkeypatch.setattr(listing.Effort, "spend", counted)
    limit = {"time_limit": 1e-9} if stop == "time" else {}
    result = minimize(sum, [(1, 100)] * 4, constraints="prod(x) == 151200", **limit)
    assert (result.stop, result.nfev, len(turns)) == (stop, 0, 5 * (stop == "interrupted"))


def test_a_log_from_before_the_rules_is_built_on():
    minimize(blocks, [(1, 64)] * 2, max_evals=20, log="a.sqlite")
    result = minimize(blocks, [(1, 64)] * 2, constraints="x1 in (3, 5, 40) and 60 % x2 == 0", log="a.sqlite")
    assert (result.x.tolist(), result.stop) == ([5, 60], "exhausted") and "the 36 feasible" in result.message


def test_feasible_starts_keep_the_rules_and_those_that_did():
    def starts(kind):
        return [run["start"] for run in data("run", "linear-cut", "--starts", f"{kind}:12", "--max-evals", 1)["runs"]]

    def holds(a, b):
        return 66 * a + 14 * b >= 1430 and -82 * a + 28 * b >= 1306

    pairs = list(zip(starts("random"), starts("feasible"), strict=True))
    assert all(holds(*new) and (new == old) == holds(*old) for old, new in pairs) and any(a != b for a, b in pairs)
    write("p.yaml", "bounds: [[0, 9]]\nobjective: x1\nconstraints: [x1 > 9]\n")
    assert "no feasible point of p is known" in words(refusal("run", "p.yaml", "--starts", "feasible:2"))


def test_a_peer_is_told_each_constraint():
    f = Evaluator(problem_of([[0, 9]], ["x1 <= 6", "x1 != 8"]), StoppingRules())
    f.record((1,), Reading(5.0, (-2.0,)))
    f.record((2,), Reading(7.0, (3.0,)))
    good, bad, ruled_out = Answerer(f, 1, mild=False).answers([(1,), (2,), (8,)])
    assert [(a.objective, a.limits) for a in (good, bad, ruled_out)] == [
        (5, [0, 0, -2]),
        (7, [0, 0, 3]),
        (7, [2, 1, 0]),
    ]
    assert good == 5 and min(bad, ruled_out) > 1e6


@pytest.mark.parametrize("method", ["scipy-de", "pymoo-ga", "nevergrad", "optuna", "nomad"])
def test_a_peer_uses_its_own_mechanism_and_no_penalty(method, monkeypatch):
    def path():
        def cost(x):
            return {"f": -float(x.sum()), "constraints": [x[0] - 6]}

        # NOMAD's restarts read a clock, so its budget ends before it first converges.
        result = minimize(cost, [(0, 90)] * 2, [6, 5], method, 8 if method == "nomad" else 25, constraints="x2 <= 45")
        assert result.success and any(trial.state == "infeasible" for trial in result.trials)
        return [trial.x for trial in result.trials]

    usual = path()
    monkeypatch.setattr(Answerer, "_penalty", lambda self, value: -1e9)
    assert path() == usual


def test_a_function_beside_a_formula_does_not_change_how_that_forgives_rounding():
    rules = ["x1 + 10000 == 10000.3", {"type": "ineq", "fun": lambda x: 1}]
    assert minimize(sum, [{"bounds": (0, 1), "step": 0.1}], constraints=rules).x.tolist() == [0.3]


def test_equalities_among_reals_that_the_grid_cannot_meet():
    result = minimize(sum, [{"bounds": (0, 7), "real": True}] * 2, constraints="x1 + x2 == 5")
    assert "not proven" in result.message and "allow a margin" in result.message
    result = minimize(sum, [{"bounds": (1, 1.00000001), "real": True}], constraints="3*x1 == 3.00000001")
    assert "on the grid of its continuous variables" in result.message


def test_a_long_ordering_needs_no_solver():
    result = minimize(lambda x: x[0], [(1, 120)] * 120, constraints="alldifferent(x)", max_evals=2)
    assert sorted(result.x) == list(range(1, 121))
