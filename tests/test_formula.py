import math
import struct
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, reject, settings
from hypothesis import strategies as st

from dffm_cli.methods.filled.compiled.functions import compile_problem
from dffm_cli.problem.formula.formula import read_formula
from dffm_cli.problem.formula.parser import parse
from dffm_cli.problem.formula.rule import read_constraint
from dffm_cli.problem.formula.tokens import FormulaError
from dffm_cli.problem.formula.tree import Definition, Names, Table
from dffm_cli.problem.kinds import ChoiceAxis

NAMES = Names(
    ["x1", "x2", "x3"], {"a1": 4.0}, {"b": Table((3,), (5.0, 6.0, 7.0)), "Q": Table((2, 2), (1.0, 2.0, 3.0, 4.0))}
)
NAMES.definitions["s"] = Definition((), parse("x1 + x2", NAMES))
NAMES.definitions["twice"] = Definition(("t",), parse("2*t", NAMES, ["t"]))


def at(text, *values):
    return read_formula(text, NAMES)([float(value) for value in values or (2, 3, 5)])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x1^2", -4),
        ("2^3^2", 512),
        ("x1**-1", 0.5),
        ("7 // 2 + 7 % 4", 6),
        ("1 < x1 < 2", 0),
        ("x[n] + xn", 10),
        ("1 if x1 > 5 else 2 if x2 = 3 else 3", 2),
        ("x1 > 5 and 1/0 or not 0", 1),
        ("s*twice(s)", 50),
        ("Q[2, 1] + Q[1][2]", 5),
        ("b[x1]", 6),
        ("sum(x) + prod(b) + max(x) + min(x1, 9, -1)", 224),
        ("mean(v^2 for v in x if v > 2)", 17),
        ("sum(x[i]*x[j] for i in range(1, 4) for j in range(i + 1, 4))", 31),
        ("sum(i for i in range(9, 0, -4))", 15),
        ("100(x2 − x1²)²", 100),
        ("x₁ × x_2 · X3", 30),
        ("[1 + x1]·[x2 − 1]", 6),
        ("3x1x2 + 2x1(1 - x2)", 10),
        ("x1 +\n  x2", 5),
        ("f(x) = a₁ x₃⁻¹", 0.8),
        ("|x1 - x3||-x2|", 9),
        ("√(x1 + 7) + 𝑥₂", 6),
        ("x_{1}^{2}", 4),
        ("sum(xᵢ₊₁ − x_i for i in range(1, n))", 3),
        ("sin²(πx1) + cos²(πx1)", 1),
        ("(x1 in (1, 2, 4)) + 2*(x2 not in [3]) + 4*(x3 in b) + 8*(x3 in range(9, 0, -4)) + 16*(3 in range(3))", 13),
        ("all(v > 1 for v in x) + 2*any(x1 > 2, x2 > 3) + 4*any(6 % v == 0 or 1/0 for v in x) + 8*all(x)", 13),
        ("alldifferent(x) + 2*alldifferent(x1 + 1, x2, 9) + 4*alldifferent(x[i] - i for i in range(2, 4))", 5),
        ("2e1 + 2e", 20 + 2 * math.e),
    ],
)
def test_formulas_as_typed_and_as_printed(text, value):
    assert at(text) == value


def test_nothing_wraps_around():
    assert at("x1^4", 100_000, 0, 0) == 1e20
    assert at("100000*100000*100000*100000") == 1e20


@pytest.mark.parametrize(
    "text",
    ["1/(x1 - 2)", "min(1, sqrt(-x1))", "1/(1/(x1 - 2))", "(-x1)^0.5", "9^9^9^9", "b[x3]", "b[x1/4]", "exp(999*x1)"],
)
def test_an_undefined_value_fails_the_point(text):
    assert math.isnan(at(text))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("x[0]", "count from 1"),
        ("x0", "count from 1"),
        ("sum(x[i] for i in range(n))", "count from 1"),
        ("sum(x[i + 1] for i in range(1, n + 1))", r"x\[4\] does not"),
        ("sqr(x1)", "Did you mean 'sqrt'"),
        ("1/2x1", "ambiguous"),
        ("10,1*x1", "decimals"),
        ("(x1", r"expected '\)'"),
        ("x1 2", "cannot stand here"),
        ("", "the end"),
        ("sin x1", "brackets"),
        ("sum(1 for i in range(x1))", "do not depend on x"),
        ("i + sum(i for i in range(3))", "outside"),
        ("1e999", "too large"),
        ("__import__('os')", "found '_'"),
        ("'os'", "text has no meaning"),
        ("x1.real", "no meaning"),
        ("lambda: 1", "no meaning"),
        ("open(1)", "unknown name"),
    ],
)
def test_faults_are_named(text, said):
    with pytest.raises(FormulaError, match=said):
        read_formula(text, NAMES)


@pytest.mark.parametrize(
    ("text", "values", "broken"),
    [
        ("x1 + x2 = 0.3", (0.1, 0.2, 0), 0),
        ("x1 + x2 - 0.3 <= 0", (0.1, 0.2, 0), 0),
        ("x1 ≥ 5", (2, 0, 0), 3),
        ("x1 = 10000000001", (1e10, 0, 0), 1),
        ("x1 <= 1e-13", (3e-13, 0, 0), 2e-13),
        ("x1 < 2", (2, 0, 0), 1e-9),
        ("0 <= x1 <= 1", (4, 0, 0), 3),
        ("x1 != x2", (1, 1, 0), 1),
        ("x1 > 5 or x2 > 0", (1, 1, 0), 0),
    ],
)
def test_constraints_forgive_rounding_and_nothing_else(text, values, broken):
    assert read_constraint(text, NAMES)([float(v) for v in values]) == pytest.approx(broken, rel=1e-12, abs=0)


def _node(form, function):
    return lambda parts: (
        form.format(*(text for text, _ in parts)),
        lambda x: function(*(lambda f=f: f(x) for _, f in parts)),
    )


class NearAJump(Exception):
    """Rounding decides here, so float64 is no oracle. `test_rounding.py` has an exact one."""


def clear(value, jump):
    if 0 < abs(value - jump) < 1e-9 * max(abs(jump), 1):
        raise NearAJump
    return value


def dividend(a, b):
    clear(b, 0)
    if a % b and abs(a / b - round(a / b)) < 1e-9 * max(abs(a / b), 1):
        raise NearAJump
    return a


# Each is a formula's text with an independent evaluation of it. Operands are thunks, so that `if` is lazy.
FORMS = [
    _node("({} + {})", lambda a, b, c: a() + b()),
    _node("({} − {})", lambda a, b, c: a() - b()),
    _node("(({})({}))", lambda a, b, c: a() * b()),
    _node("[{} / {}]", lambda a, b, c: a() / clear(b(), 0)),
    _node("({} % {})", lambda a, b, c: dividend(a(), b()) % b()),
    _node("({} // {})", lambda a, b, c: dividend(a(), b()) // b()),
    _node("(({})²)", lambda a, b, c: a() * a()),
    _node("(abs({})^0.3)", lambda a, b, c: math.pow(clear(abs(a()), 0), 0.3)),
    _node("(10^sin({}))", lambda a, b, c: math.pow(10, clear(s := math.sin(a()), round(s)))),
    _node("ln({})", lambda a, b, c: math.log(clear(a(), 0))),
    _node("sqrt({})", lambda a, b, c: math.sqrt(clear(a(), 0))),
    _node("max({}, {})", lambda a, b, c: max(a(), b())),
    _node("round({})", lambda a, b, c: float(round(clear(v := a(), round(2 * v) / 2)))),
    _node("floor({})", lambda a, b, c: float(math.floor(clear(v := a(), round(v))))),
    _node("({} if {} < 1 else {})", lambda a, b, c: a() if clear(b(), 1) < 1 else c()),
    _node("tanh({})", lambda a, b, c: math.tanh(a())),
    _node("({} in (0, 2, 7))", lambda a, b, c: float(clear(v := a(), round(v)) in (0, 2, 7))),
    _node("({} not in range(0, 9, 3))", lambda a, b, c: float(clear(v := a(), round(v)) not in (0, 3, 6))),
    _node("(0 < {} <= 2)", lambda a, b, c: float(0 < clear(v := a(), round(v)) <= 2)),
    _node("all({} < j for j in range(1, 3))", lambda a, b, c: float(clear(v := a(), round(v)) < 1)),
    _node("any({} == j for j in range(1, 3))", lambda a, b, c: float(clear(v := a(), round(v)) in (1, 2))),
    _node("alldifferent({}, 0, 2)", lambda a, b, c: float(clear(v := a(), round(v)) not in (0, 2))),
    _node("sum({}*i for i in range(1, 4))", lambda a, b, c: 0.0 + a() * 1 + a() * 2 + a() * 3),
]
leaves = st.sampled_from(
    [
        *((f"x{k + 1}", lambda x, k=k: x[k]) for k in range(3)),
        *((text, lambda x, text=text: float(text)) for text in ("0", "2", "7", "0.1", "1e-3")),
    ]
)


def formulas_on(leaves):
    return st.recursive(
        leaves,
        lambda inner: st.builds(lambda form, *parts: form(parts), st.sampled_from(FORMS), inner, inner, inner),
        max_leaves=20,
    )


formulas = formulas_on(leaves)
points = st.lists(st.integers(-30, 30).map(lambda k: k / 4), min_size=3, max_size=3)


def agree(formula, evaluate, x):
    try:
        expected = evaluate(x)
    except NearAJump:
        reject()
    except (ArithmeticError, ValueError):
        assert math.isnan(formula(x))
    else:
        assert formula(x) == expected


@settings(max_examples=400)
@given(formulas, points)
def test_random_formulas_match_an_independent_evaluation(formula, x):
    agree(read_formula(formula[0], NAMES), formula[1], x)


@settings(max_examples=10, phases=[Phase.generate])  # shrinking would compile for minutes
@given(st.lists(formulas, min_size=6, max_size=6), st.lists(points, min_size=15, max_size=15))
def test_both_engines_give_the_same_bits(several, xs):
    # One compilation serves six formulas: a fourth variable picks among them.
    text = " ".join(f"{text} if x4 = {k} else" for k, (text, _) in enumerate(several)) + " 0"
    formula = read_formula(text, Names(["x1", "x2", "x3", "x4"]))
    compiled = compile_problem(formula, (), 1.0, 4)
    for values in ([*x, float(k)] for x in xs for k in range(6)):
        expected, array = formula(values), np.array([*values, -0.0])
        expected = expected if math.isfinite(expected) else math.inf
        assert struct.pack("d", compiled.ctypes(array.ctypes.data) + 0.0) == struct.pack("d", expected + 0.0)


CHOICES = ["Al 6061", "it's", "007", 8]
MIXED = replace(
    NAMES,
    variables=["x1", "x2", "alloy"],
    definitions={},
    choices={"alloy": ChoiceAxis.among("alloy", CHOICES)},
    lookups={"density": {"Al 6061": 2.7, "it's": 8.96, "007": 5.0, "8": 1.0}},
    outputs=["sag"],
)
# As above, with x = (x1, x2, the alloy's position, sag).
mixed_leaves = st.sampled_from(
    [
        ("x1", lambda x: x[0]),
        ("sag", lambda x: x[3]),
        ("density[alloy]", lambda x: [2.7, 8.96, 5.0, 1.0][int(x[2])]),
        ("density['007']", lambda x: 5.0),
        ('(alloy == "it\'s")', lambda x: float(x[2] == 1)),
        ("('Al 6061' != alloy)", lambda x: float(x[2] != 0)),
        ("(alloy in ('007', '8'))", lambda x: float(x[2] >= 2)),
    ]
)


@given(formulas_on(mixed_leaves), points, st.integers(0, 3))
def test_formulas_with_choices_and_outputs_match_too(formula, x, alloy):
    values = [*x[:2], float(alloy), x[2]]
    agree(read_formula(formula[0], MIXED), formula[1], values)


PIECES = [*"xnbQsi2+-*/^()[]{},|_²₁<=√'\" ", "x1", "twice", "0.5", "sum", "min", "range", "sqrt", "all(", "any("]
PIECES += [" if ", " else ", " for ", " in ", " not ", " == ", "alldifferent(", "alloy", "'007'", "density[", "sag"]


@settings(max_examples=600)
@given(st.lists(st.sampled_from(PIECES), max_size=14).map("".join) | st.text(max_size=20), st.booleans())
def test_any_text_is_a_formula_or_a_formula_error(text, mixed):
    for read in (read_formula, read_constraint):
        try:
            formula = read(text, MIXED if mixed else NAMES)
        except FormulaError as error:
            assert str(error).endswith("^")
        else:
            assert isinstance(formula([1.0, 2.0, 3.0, 4.0][: 3 + mixed]), float)
