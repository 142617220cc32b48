"""Objectives whose value at a point differs from call to call."""

import math
import random
from collections import Counter

import pytest
from conftest import data, dffm, refusal, words, write

from dffm_cli import Study, minimize

pytestmark = pytest.mark.filterwarnings("ignore::dffm_cli.errors.InputWarning")
NOISY = "import random\nrandom.seed(1)\ndef f(x): return (x[0] - 5) ** 2 / 20 + random.gauss(0, 1)\n"


def bowl(x):
    return (x[0] - 5) ** 2 / 20


def noisy(function, seed, spread=1.0):
    rng = random.Random(seed)
    return lambda x: function(x) + rng.gauss(0, spread)


def test_points_repeat_and_the_answer_is_an_estimate():
    result = minimize(noisy(bowl, 0), [(0, 10)], noisy=True, max_evals=150)
    low, high = result.interval
    assert result.nfev == len(result.trials) == 150 and result.stop == "budget" and "global" not in result.message
    assert abs(result.x[0] - 5) <= 2 and low < bowl(result.x) < high and low < result.fun < high
    assert high - low < 3.92 / 2  # half of what one call would give
    assert min(trial.value for trial in result.trials) < low - 1
    assert minimize(bowl, [(0, 10)]).interval is None


def test_the_interval_allows_for_picking_the_luckiest_of_equals():
    results = [minimize(noisy(lambda x: 7, seed), [(0, 30)] * 2, noisy=True, max_evals=30) for seed in range(20)]
    assert sum(result.interval[0] < 7 < result.interval[1] for result in results) >= 16


def test_maximising_with_failures_and_constraints():
    def hill(x):
        return math.nan if x[0] == 2 else {"f": draw(x), "constraints": [x[0] - 4]}

    draw = noisy(lambda x: 100 - 20 * bowl(x), 0, 0.3)
    result = minimize(hill, [(0, 10)], noisy=True, maximize=True, constraints="x1 != 3", max_evals=40)
    assert result.params == {"x1": 4} and result.interval[0] < 99 < result.interval[1] < 100
    assert all(trial.x != (3,) for trial in result.trials)


def test_one_lucky_call_does_not_reach_a_target():
    values = iter([-9, *[5] * 29])
    assert minimize(lambda x: next(values), [(0, 3)], noisy=True, max_evals=30, target=0).stop == "budget"
    result = minimize(noisy(bowl, 0, 0.01), [(0, 10)], noisy=True, target=0.1)
    assert result.stop == "target" and max(Counter(trial.x for trial in result.trials).values()) == 3


@pytest.mark.parametrize("workers", [1, 3])
def test_a_box_of_one_point_and_a_single_call(workers):
    result = minimize(noisy(bowl, 0), [(5, 5)], noisy=True, max_evals=30, workers=workers)
    assert result.nfev == 30 and result.interval[1] - result.interval[0] == pytest.approx(4 / 30**0.5, rel=0.4)
    assert minimize(bowl, [(0, 9)], noisy=True, max_evals=1).interval == (-math.inf, math.inf)


def test_a_resumed_search_equals_an_unbroken_one():
    def trials(budgets, **log):
        rng = random.Random(0)
        for budget in budgets:
            with Study([(0, 10)], noisy=True, **log) as study:
                for _ in range(budget):
                    trial = study.ask()
                    study.tell(trial, bowl(trial.x) + rng.gauss(0, 1))
        return [trial.x for trial in study.result().trials], study.result().interval

    assert trials([14, 16], log="a.sqlite") == trials([30])


def test_other_methods_say_that_they_do_not_repeat():
    with pytest.warns(match="maon takes each noisy value as exact"):
        result = minimize(noisy(bowl, 0), [(0, 10)], method="maon", noisy=True, restarts=True)
    assert result.interval[0] < result.fun and "global" not in result.message and "noisy" in result.message


def test_known_repeats_all_count_but_only_once():
    known = [([5], 1.0), ([5], 1.0), ([5], 2.0), ([6], 4.0)]
    for _ in range(2):
        with Study([(0, 10)], noisy=True, known=known, log="a.sqlite") as study:
            assert len(study.result().trials) == 4
    with Study([(0, 10)], noisy=True, log="a.sqlite") as study:
        assert study.add([5], 1.0).id == 4


def test_the_command_line():
    write("m.py", NOISY)
    command = ("solve", "--python", "m.py:f", "--bounds", "0:10", "--dim", 1, "--noisy", "--max-evals", 40)
    assert "(an estimate; 95% interval" in words(dffm(*command).stdout)
    result = data(*command)
    assert result["interval"][0] < result["f"] < result["interval"][1] and result["e_f"] == 40
    write("p.yaml", "bounds: [[0, 10]]\nobjective: {python: 'm.py:f'}\nnoisy: true\n")
    assert "is noisy" in refusal("run", "p.yaml")
    write("done.csv", "x1,f\n5,1\n5,1\n5,1.5\n9,4\n")
    assert "Told: 4 new" in dffm("tell", "p.yaml", "done.csv").stdout
    again = words(dffm("tell", "p.yaml", "done.csv").stdout)
    assert "0 new, 4 told before" in again and "3 calls at this point" in again


def test_the_best_of_many_points_is_not_lost():
    draw = noisy(lambda x: (x[0] - 3) ** 2 + x[1] ** 2, 0, 0.1)
    known = [([a, b], draw([a, b])) for b in range(20) for a in range(30)]
    assert Study([(0, 29), (0, 19)], noisy=True, known=known).result().x.tolist() == [3, 0]


def test_one_failure_at_each_point_does_not_end_it():
    values = iter([math.nan] * 3 + [1.0] * 9)
    result = minimize(lambda x: next(values), [(0, 2)], noisy=True, max_evals=12)
    assert (result.nfev, result.fun) == (12, pytest.approx(1, abs=0.1))
