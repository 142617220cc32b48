"""On a decimal grid, a formula gives what exact decimal arithmetic would, wherever its result could jump."""

import math
from fractions import Fraction

import numpy as np
import pytest
from conftest import data, write
from hypothesis import given, settings
from hypothesis import strategies as st

from dffm_cli.methods.filled.compiled.functions import compile_problem
from dffm_cli.problem.formula.formula import read_formula
from dffm_cli.problem.formula.rule import read_constraint
from dffm_cli.problem.formula.tree import Names, Table

NAMES = Names(["x1", "x2"], tables={"b": Table((7,), (10.0, 20.0, 30.0, 40.0, 50.0, 60.0, 70.0))})
JUMPS = [
    ("x1 % 0.1", (0.3, 0), 0),
    ("mod(x1, x2)", (-0.9, 0.3), 0),
    ("x1 // 0.1", (0.3, 0), 3),
    ("floor(x1 / 0.1)", (0.3, 0), 3),
    ("floor((x1 - 1000) / x2)", (1000.3, 0.1), 3),
    ("floor(log(x1) / log(10))", (1000, 0), 3),
    ("ceil(100*x1)", (0.07, 0), 7),
    ("round(x1 / x2)", (0.35, 0.1), 4),
    ("b[100*x1]", (0.07, 0), 70),
    ("sign(x1 + x2 - 0.3)", (0.1, 0.2), 0),
    ("x1 + x2 == 0.3", (0.1, 0.2), 1),
    ("0 < x1 + x2 <= 0.3 < 1", (0.1, 0.2), 1),
    ("0 < x1 < 1/x1", (0, 0), 0),
    ("5 if sum(x) - 0.3 else 6", (0.1, 0.2), 6),
    ("sqrt(0.3 - x1 - x2)", (0.1, 0.2), 0),
    ("(0.3 - x1 - x2)^1.5", (0.1, 0.2), 0),
    ("(-1)^(100*x1)", (0.07, 0), -1),
    ("acos((x1 + x2) / 0.3)", (0.1, 0.2), 0),
    ("-1 / (x1 + x2 - 0.3)", (0.1, 0.2), math.inf),
    ("(x1 + x2 - 0.3)^-2", (0.1, 0.2), math.inf),
    ("log(x1 + x2 - 0.3)", (0.1, 0.2), math.inf),
    # What is not rounding is not forgiven.
    ("floor(x1)", (2.99999999999999, 0), 2),
    ("x1 > 0", (1e-300, 0), 1),
    ("floor(x1 / 2)", (2**53 - 1, 0), 2**52 - 1),
    ("2^x1 % (2^x1 - 1)", (52, 0), 1),
    ("min(x1, 1e20*x2) > 0", (0.1, 0.3), 1),
]


def test_each_jump_on_both_engines():
    # One compilation serves all: a third variable picks the formula.
    names = Names(["x1", "x2", "k"], tables=NAMES.tables)
    texts = (f"({text.replace('sum(x)', 'sum(x[i] for i in range(1, 3))')})" for text, _, _ in JUMPS)
    formula = read_formula(" + ".join(f"({text} if k = {k} else 0)" for k, text in enumerate(texts)), names)
    compiled = compile_problem(formula, (), 1.0, 3)
    for k, (text, x, expected) in enumerate(JUMPS):
        values = np.array([*x, k, -0.0])
        python = read_formula(text, NAMES)(values[:2].tolist())
        assert (math.inf if math.isnan(python) else python) == compiled.ctypes(values.ctypes.data) == expected, text


@pytest.mark.parametrize(
    ("text", "x", "holds"),
    [
        ("x1 % 0.1 == 0.05", (0.35, 0), True),
        ("2*(x1 + x2 - 0.3) <= 0", (0.1, 0.2), True),
        ("2*(x1 + x2 - 0.3) > 0", (0.1, 0.2), False),
        ("x1 + x2 != 0.3", (0.1, 0.2), False),
        ("x1 + x2 <= 0.3 or x1 > 1", (0.1, 0.2), True),
    ],
)
def test_constraints(text, x, holds):
    assert (read_constraint(text, NAMES)(x) == 0) == holds


def test_a_rule_of_divisibility_on_a_decimal_grid():
    rule = "x1 % 0.1 == 0"
    result = data("solve", "--objective", "abs(x1-0.3)", "--bounds", "0:1", "--step", 0.05, "--constraint", rule)
    assert (result["x"], result["e_f"]) == ([0.3], 11)
    write("p.yaml", f"bounds: [[0, 1]]\nstep: 0.05\nobjective: abs(x1-0.3)\nconstraints: [{rule}]\n")
    assert data("run", "p.yaml", "--engine", "compiled")["runs"][0]["x"] == [0.3]


def test_whole_numbers_pay_nothing():
    names = Names(["x1", "x2"], whole=frozenset(["x1", "x2"]))
    assert len(read_formula("0.1 * (x1 % x2) + floor(x1) / (x1 - x2) + (x1 < 2)", names).source.splitlines()) == 2


EXACT = {
    "({} + {})": lambda a, b: a + b,
    "({} - {})": lambda a, b: a - b,
    "({} * {})": lambda a, b: a * b,
    "({} / {})": lambda a, b: a / b,
    "({} % {})": lambda a, b: a % b,
    "({} // {})": lambda a, b: a // b,
    "floor({} / {})": lambda a, b: math.floor(a / b),
    "ceil({} * {})": lambda a, b: math.ceil(a * b),
    "round({} / {})": lambda a, b: round(a / b),
    "sign({} - {})": lambda a, b: (a > b) - (a < b),
    "({} <= {})": lambda a, b: a <= b,
    "({} == {})": lambda a, b: a == b,
    "max({}, {})": max,
    "sum({} * i for i in range(1, 4))": lambda a, b: 6 * a,
}


def joined(form, a, b):
    return form.format(a[0], b[0]), lambda x: Fraction(EXACT[form](a[1](x), b[1](x) if form.count("{}") > 1 else 0))


leaves = st.sampled_from(
    [("x1", lambda x: x[0]), ("x2", lambda x: x[1])]
    + [(text, lambda x, text=text: Fraction(text)) for text in ("0.1", "0.3", "0.05", "0.7", "3", "10")]
)
formulas = st.recursive(
    leaves, lambda inner: st.builds(joined, st.sampled_from(list(EXACT)), inner, inner), max_leaves=6
)


@settings(max_examples=500)
@given(formulas)
def test_random_formulas_match_exact_arithmetic(formula):
    text, exact = formula
    ours = read_formula(text, NAMES)
    for x in ([Fraction(k, 20), Fraction(7 - k % 9, 10)] for k in range(-15, 25)):
        try:
            expected = float(exact(x))
        except ZeroDivisionError:
            expected = math.nan
        assert ours([float(v) for v in x]) == pytest.approx(expected, rel=1e-9, abs=1e-9, nan_ok=True), x
