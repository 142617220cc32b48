"""Choices, continuous variables and log scales, in Python, files, formulas, programs and logs."""

import json
import math
import shlex

import numpy as np
import pytest
from conftest import data, dffm, lines_of, refusal, words, write
from hypothesis import given
from hypothesis import strategies as st

from dffm_cli import InputError, minimize
from dffm_cli.methods.lattice.coordinates import Coordinates
from dffm_cli.problem.axis import Axis
from dffm_cli.problem.kinds import RealAxis

SINK = """\
variables:
  fins: [2, 12]
  alloy: {choices: [Al 6061, copper, "007"]}
  threads: {choices: [8, 1, 3]}
  coated: {choices: [true, false]}
constants:
  density: {Al 6061: 2.7, copper: 8.96, "007": 5, lead: 11.3}
"""


def test_named_arguments_have_pythons_own_types():
    def cost(extra, trees, rate):
        assert (type(trees), type(rate)) == (int, float)
        return len(range(trees)) * rate + extra

    result = minimize(cost, {"trees": (10, 20), "rate": {"values": [0.1, 0.2]}}, args=(5,), named=True)
    assert (result.params, result.fun, result.x.tolist()) == ({"trees": 10, "rate": 0.1}, 6, [10, 0.1])
    assert minimize(lambda x1: x1**4 - x1, [(0, 200_000)], named=True).fun == 0


def test_choices_come_back_as_they_were_given():
    choices = ["1", 2, 0.5, True, None, "", "true story"]
    result = minimize(lambda c: choices.index(c), {"c": {"choices": choices}}, x0={"c": None}, log="a.sqlite")
    again = minimize(lambda c: choices.index(c), {"c": {"choices": choices[::-1]}}, log="a.sqlite")
    for trials in (result.trials, again.trials):
        assert sorted(repr(trial.params["c"]) for trial in trials) == sorted(map(repr, choices))
    assert result.trials[0].params == {"c": None} and result.x.tolist() == ["1"] and again.nreused == 7


@pytest.mark.parametrize("seed", range(5))
def test_a_log_scale_is_searched_by_ratios(seed):
    space = [{"bounds": (1, 65536), "log": True}] * 3
    assert minimize(lambda x: (np.log2(x / [24, 300, 6]) ** 2).sum(), space, max_evals=50, seed=seed).fun < 0.01


def test_a_log_scale_leaves_out_no_whole_number():
    assert minimize(lambda x: abs(x[0] - 40_001), [{"bounds": (1, 65536), "log": True}], target=0).stop == "target"
    result = minimize(lambda x: 0, [{"bounds": (1, 50), "log": True}])
    assert (result.stop, result.nfev) == ("exhausted", 50)


def test_continuous_variables_are_solved_closely_and_a_start_is_exact():
    space = {"a": {"bounds": (0, 1), "real": True}, "rate": {"bounds": (1e-5, 1), "real": True, "log": True}}
    result = minimize(
        lambda a, rate: (a - 1 / 3) ** 2 + math.log(rate / 0.002) ** 2,
        space,
        [math.pi / 4, 0.003],
        named=True,
        max_evals=60,
    )
    assert result.trials[0].x == (math.pi / 4, 0.003) and result.fun < 1e-12 and "global" not in result.message


def test_the_best_choice_is_found_wherever_it_is_listed():
    for best in range(8):

        def cost(kind, size, best=best):
            return (kind - best) * 5 % 8 + (size - 3 * kind) ** 2 / 50

        space = {"kind": {"choices": list(range(8))}, "size": (0, 60)}
        assert minimize(cost, space, max_evals=150, target=0).stop == "target"


@given(st.floats(-1e12, 1e12), st.floats(1e-12, 1e12), st.booleans(), st.floats(0, 1))
def test_each_position_of_a_continuous_axis_has_a_value_of_its_own(low, span, log, share):
    low = abs(low) + 1e-9 if log else low
    axis = RealAxis.spanning("a", low, low + span, log)
    for grid in (axis, axis.coarse()):
        k = grid.at_share(share)
        assert grid.find(grid.value(k)) == k and low <= grid.value(k) <= low + span


@given(st.integers(1, 1000), st.integers(3, 10**9), st.integers(1, 7), st.floats(0, 1))
def test_lattices_log_coordinates_go_there_and_back(first, size, stride, share):
    coordinates, point = Coordinates([Axis("a", size, first, stride, log=True)], None), (int(share * (size - 1)),)
    (x,) = coordinates.of([point])
    assert coordinates.point(x) == point and 0 <= x[0] <= coordinates.upper[0]


@pytest.mark.parametrize(
    ("entry", "said"),
    [
        ({"values": ["fast", "careful"]}, "write `choices`"),
        ({"choices": []}, "empty"),
        ({"choices": [1, True]}, "twice"),
        ({"choices": [len, sum]}, "Give each thing a name"),
        ({"choices": ["a"], "log": True}, "are for `bounds`"),
        ({"bounds": (0, 9), "log": True}, "above 0"),
        ({"bounds": (2, 1), "real": True}, "wrong way"),
        ({"bounds": (0, 1), "real": True, "step": 0.1}, "Leave one out"),
    ],
)
def test_bad_variables(entry, said):
    with pytest.raises(InputError, match=said):
        minimize(sum, {"v": entry})


def test_choices_in_formulas_on_both_engines():
    write(
        "p.yaml",
        SINK + "objective: density[alloy]*fins + 99*(alloy == 'Al 6061') + threads + coated + density[\"lead\"]\n"
        'constraints: [alloy != "copper", threads > 1, coated == true]\nstarts: [[3, "007", 8, true]]\n',
    )
    result = data("solve", "p.yaml")
    assert result["params"] == {"fins": 2, "alloy": "007", "threads": 3, "coated": True} and result["f"] == 25.3
    python, compiled = (
        data("run", "p.yaml", "--engine", engine, "--output", "r.json") for engine in ("python", "compiled")
    )
    assert python == compiled and python["runs"][0]["x"] == [2, "007", 3, True]
    dffm("check", "r.json")
    dffm("report", "r.json")
    assert data("solve", "p.yaml", "--start", "4, Al 6061, 3, true", "--max-evals", 1)["x"] == [4, "Al 6061", 3, True]


@pytest.mark.parametrize(
    ("formula", "said"),
    [
        ("2*alloy", "alloy is a choice, and no number"),
        ("alloy == 'coper'", "Did you mean 'copper'"),
        ("sum(x)", "x includes the choice"),
        ("density[threads]", "no entry for threads = '8'"),
        ("density[fins]", "takes a variable that is a choice"),
        ("density", "Pick one"),
    ],
)
def test_choices_misused_in_formulas(formula, said):
    assert said in refusal("solve", write("p.yaml", f"{SINK}objective: {formula}\n"))


def test_the_filled_function_methods_say_what_they_do_with_other_kinds():
    write(
        "p.yaml",
        "variables:\n  a: {bounds: [0, 1], real: true}\n  b: {bounds: [1, 9], log: true}\n  c: {choices: [u, v, w]}\n"
        "objective: (a - 0.301)^2 + b + (c == 'u')\noptimum: {f: 1, x: [0.301, 1, v]}\n",
    )
    for command in (("solve", "p.yaml", "--algo", "maon"), ("run", "p.yaml", "--engine", "compiled", "--instances", 1)):
        result = dffm(*command, "--format", "json")
        assert all(said in result.stderr for said in ("grid of 101 values", "as if they were ordered", "ignores a log"))
        assert '"x": [0.3, 1, ' in result.stdout
    assert (
        data("compare", "--problem", "p.yaml", "--algo", "lattice", "--starts", "random:3")["summary"][0]["solved"] == 3
    )


HOSTILE = ["two words", "$(touch hit)", "it's", 'a "b" `c` \\', "-n"]


@pytest.mark.parametrize(
    "command",
    [
        ["sh", "note.sh", "{c}"],
        ["sh", "note.sh", "{x}"],
        ["sh", "-c", "sh note.sh {c}"],
        ["sh", "-ce", "sh note.sh '{c}'"],
        ["bash", "-o", "pipefail", "-c", "-e", "# it's a count\nsh note.sh {c}"],
        ["sh", "-c", 'echo "$(sh note.sh {c})"'],
        ["sh", "-c", "echo `sh note.sh {c}`"],
        ["sh", "-c", 'sh note.sh "{c}"'],
    ],
    ids=shlex.join,
)
def test_a_program_gets_a_choice_as_one_argument_of_text(command):
    write("note.sh", "printf '%s\\n' \"$1\" >> got; echo $#\n")
    write("p.yaml", json.dumps({"variables": {"c": {"choices": HOSTILE}}, "objective": {"command": command}}))
    assert data("solve", "p.yaml")["f"] == 1 and sorted(lines_of("got")) == sorted(HOSTILE)


def test_a_named_function_in_a_file_and_its_outputs():
    write("m.py", "def cost(b, a):\n    return {'f': len(range(a)) + b, 'mass': 2 * a}\n")
    write("p.yaml", "variables: {a: [1, 3], b: {values: [0.5]}}\nobjective: {python: 'm.py:cost', named: true}\n")
    assert "a = 1 b = 0.5" in words(dffm("solve", "p.yaml", "--workers", 2, "--log", "log").stdout)
    header, first, *_ = dffm("export", "log").stdout.splitlines()
    assert header.endswith(",mass") and first.endswith(",4")
    with pytest.raises(InputError, match="Return one number"):
        minimize(lambda x: {"f": 0, "constraint": [1]}, [(0, 1)])


REAL = {"bounds": (0, 1), "real": True}


@pytest.mark.parametrize(
    ("peer", "space", "workers"),
    [("cmawm", [REAL, (0, 50), {"choices": [0, 1]}], 1), ("nevergrad", [REAL], 1), ("nevergrad", [REAL], 7)],
)
def test_peers_on_continuous_variables_from_a_corner(peer, space, workers):
    more = {"method": peer, "max_evals": 60, "workers": workers, "restarts": True}
    result = minimize(lambda x1, **_: abs(x1 - 0.3), space, x0=[0] * len(space), named=True, **more)
    assert result.stop == "budget", result.message
