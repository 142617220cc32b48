"""What is worked out from the constraints agrees with checking every point."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from test_formula import NAMES, formulas

from dffm_cli import InputError
from dffm_cli.feasible import survey
from dffm_cli.feasible.bulk import Bulk
from dffm_cli.feasible.shape import shape_of
from dffm_cli.problem.formula.formula import read_formula
from dffm_cli.problem.formula.rule import read_constraint
from dffm_cli.problem.formula.tokens import FormulaError
from dffm_cli.problem.instances import instance_of
from dffm_cli.problem.reader import read_problem
from dffm_cli.reading.field import Field

GRID = [-2.5, -1, 0, 0.1, 0.3, 1, 2, 3, 7]


def problem_of(bounds, rules, **more):
    key = "variables" if isinstance(bounds, dict) else "bounds"
    spec = {key: bounds, "objective": "0", "constraints": rules, "constants": {"b": [3, 1, 2]}, **more}
    return read_problem(Field.of(spec, "test"), "test", Path())


def surveyed(problem):
    return survey.survey_of(problem, lambda: None)


def feasible_points(problem, rules=None):
    box, rules = problem.box, problem.constraints if rules is None else [problem.constraints[k] for k in rules]
    return {x for x in map(box.nth, range(box.size)) if all(rule(box.values(x)) <= 0 for rule in rules)}


@given(formulas, st.sampled_from(["{}", "{} <= x2", "{} == 1 or x1 in b", "x1 < {} < 2"]))
def test_a_formula_in_bulk_is_the_same_formula(formula, form):
    try:
        one = (read_formula if form == "{}" else read_constraint)(form.format(formula[0]), NAMES)
    except FormulaError:
        reject()
    with np.errstate(all="ignore"):
        many = np.broadcast_to(Bulk(one)(np.ix_(GRID, GRID, GRID)), [len(GRID)] * 3).ravel()
    expected = [one([float(v) for v in x]) for x in itertools.product(GRID, repeat=3)]
    assert many == pytest.approx(expected, rel=1e-9, abs=1e-9, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "slots", "additive", "linear"),
    [
        ("2*(x1 - x3)/4 + sum(b)", {0, 2}, True, True),
        ("sum(b[i]*x[i] for i in range(1, 4) if i != 2)", {0, 2}, True, True),
        ("x1^2 + 3*sqrt(x2) - b[x3] + (x1 == 2)", {0, 1, 2}, True, False),
        ("x1*x2", {0, 1}, False, False),
        ("1/(x1 + x2)", {0, 1}, False, False),
        ("x1 if x2 > 0 else 0", {0, 1}, False, False),
        ("x[x1]", {0, 1, 2}, False, False),
    ],
)
def test_the_shape_of_a_formula(text, slots, additive, linear):
    shape = shape_of(Bulk(read_formula(text, NAMES)), 3)
    assert (shape.slots, shape.additive, shape.linear) == (slots, additive, linear)


names, numbers = st.sampled_from(["x1", "x2", "x3", "x4"]), st.sampled_from(["0", "1", "2", "3", "6", "0.3", "12"])
terms = st.one_of(
    names,
    st.builds("{}*{}".format, numbers, names),
    st.builds("{} {} {}".format, names | numbers, st.sampled_from("+-*/%"), names | numbers),
    st.builds("{}({})".format, st.sampled_from(["abs", "sqrt", "floor", "log2"]), names),
    st.sampled_from(["sum(x)", "prod(x)", "b[x1]", "x[x2]", "sum(v^2 for v in x)", "sum(v == 1 for v in x)"]),
)
signs = st.sampled_from(["<", "<=", "==", "!=", ">=", ">"])
comparisons = st.builds("{} + {} {} {}".format, terms, terms, signs, terms | numbers)
rules = st.one_of(
    comparisons,
    st.builds("{} {} {} {} {}".format, names, signs, terms, signs, terms),
    st.builds("{} {} {}".format, comparisons, st.sampled_from(["and", "or", "and not"]), comparisons),
    st.builds(
        "{} {}in {}".format, terms, st.sampled_from(["", "not "]), st.sampled_from(["(1, 2, 4)", "b", "range(0, 9, 3)"])
    ),
    st.builds("alldifferent({}, {}, {})".format, names, names, terms),
    st.builds(
        "{}(x[i] {} x[i + 1] + {} for i in range(1, n) if {})".format,
        st.sampled_from(["all", "any"]),
        signs,
        numbers,
        st.sampled_from(["true", "i != 2", "x[i] > 1"]),
    ),
    st.sampled_from(["alldifferent(x)", "alldifferent(x[i] + i for i in range(1, n + 1))", "all(v != 2 for v in x)"]),
)
axes = st.sampled_from(
    [[1, 4], [1, 4], [-2, 3], [0, 6], [2, 2], {"values": [1, 2, 4, 8]}, {"bounds": [0, 0.6], "step": 0.1}]
)
small_problems = st.tuples(st.lists(axes, min_size=4, max_size=4), st.lists(rules, min_size=1, max_size=3))


@pytest.mark.parametrize("may_list", [True, False])
@settings(max_examples=150)
@given(small_problems, st.integers(0, 1))
def test_no_feasible_point_is_ruled_out_and_proven_is_true(may_list, drawn, instance):
    try:
        problem = instance_of(problem_of(*drawn), instance) if instance else problem_of(*drawn)
    except InputError:
        reject()
    with pytest.MonkeyPatch.context() as patch:
        for name in () if may_list else ("_TO_SAMPLE", "_TO_LIST", "_MIXING"):  # which leaves it to the solver
            patch.setattr(survey, name, 0)
        (region, conflict), truth = surveyed(problem), feasible_points(problem)
    if region is None:
        assert not truth and conflict and not feasible_points(problem, conflict)
        return
    assert region.listed == may_list or not any(check.axes for check in region.checks.all)
    for k, domain in enumerate(region.domains):
        assert {x[k] for x in truth} <= set(domain.at(np.arange(domain.count)).tolist())
    if region.listed:
        assert set(map(tuple, region.every_point.tolist())) == truth and region.size == len(truth)
    if len(region.samples):
        rng = np.random.default_rng(0)
        drawn = region.draw(5, rng)
        assert set(map(tuple, [*drawn.tolist(), *region.neighbours(drawn[0], rng).tolist()])) <= truth


@pytest.mark.parametrize(
    ("bounds", "rules", "size"),
    [
        ([[1, 1024]] * 2, ["1024 % x1 == 0", "(1024/x1) % x2 == 0"], 66),
        ([[1, 7]] * 7, ["alldifferent(x)"], 5040),
        ([[0, 1]] * 24, ["sum(x) == 4"], math.comb(24, 4)),
        ([[1, 8]] * 8, ["alldifferent(x)", *(f"alldifferent(x[i] {s} i for i in range(1, 9))" for s in "+-")], 92),
        ([[0, 10], [0, 100]], ["exp(x2) <= x1"], 10 + 8 + 3),
        ([[0, 10], [0, 200]], ["(x1 - 5)^2 + 2^(200 - x2) <= 10"], 7 + 5 + 5 + 3),
        ([[0, 10**9], [0, 9]], ["x1 in (123456789, 987654321, -4, 2.5)"], 20),
        ([[1, 60]] * 4, ["prod(x) == 97*2"], 0),
        (
            {"a": {"choices": ["p", "q"]}, "c": {"choices": ["q", "r", "p"]}, "k": [1, 9]},
            ["alldifferent(a, c)", 'k < 3 if a in ("p",) else true'],
            22,
        ),
    ],
)
def test_lists_of_known_size(bounds, rules, size):
    region = surveyed(problem_of(bounds, rules)).region
    assert (region.size if region else 0) == size


@pytest.mark.parametrize(
    ("bounds", "rules"),
    [
        ([[1, 20]] * 20, ["alldifferent(x)", "x1 < x2 < x3"]),
        ([[0, 10**5]] * 6, ["37*x1 + 41*x2 - 53*x3 + x4 == 100003", "sum(x) == 250000", "x5 % 8 == 0"]),
        ([{"bounds": [0, 1], "real": True}] * 4, ["sum(x) == 1", "x1 >= 2*x2"]),
        ([{"bounds": [-50, 50], "real": True}] * 3, ["sum((v - 17)^2 for v in x) <= 0.01"]),
    ],
)
def test_large_regions_are_sampled_and_walked(bounds, rules):
    problem, rng = problem_of(bounds, rules), np.random.default_rng(0)
    region = surveyed(problem).region
    drawn = region.draw(30, rng)
    near = region.neighbours(drawn[0], rng)
    assert not region.listed and len(set(map(bytes, drawn))) > 25 and len(near) >= len(bounds) - 2
    assert all(problem.violation(problem.box.values(x)) == 0 for x in [*drawn.tolist(), *near.tolist()])


@pytest.mark.parametrize(
    ("bounds", "rules", "conflict"),
    [
        ([[1, 14]] * 15, ["x1 < x2", "alldifferent(x)", "sum(x) >= 9"], [1]),
        ([[0, 10**5]] * 5, ["x1 <= x5", "2*x1 + 4*x2 - 6*x3 == 7", "x4 > 3"], [1]),
        ([[0, 10**5]] * 4, ["x1 < x2", "x4 % 3 == 1", "x2 < x3", "x3 <= x1", "x4 > x1"], [0, 2, 3]),
        ([[1, 999]] * 3, ["x1 % 4 == 2", "x2*x3 > 5", "x1 % 8 == 0"], [0, 2]),
    ],
)
def test_a_small_conflict_is_named(bounds, rules, conflict):
    assert surveyed(problem_of(bounds, rules)) == (None, conflict)


def test_the_points_near_along_equalities_keep_every_rule():
    problem = problem_of([[0, 9]] * 4, ["sum(x) == 18", "x1 != 5"])
    near = surveyed(problem)[0].near_along_equalities(np.array([[4, 4, 5, 5]]))
    assert {(4, 4, 5, 5)} < set(map(tuple, near.tolist())) < feasible_points(problem) and len(near) > 12
    assert surveyed(problem_of([[0, 9]] * 4, ["x1 + x2 == 9"]))[0].near_along_equalities(near) is None
