"""Coverage-guided fuzzing of formulas. It needs `pip install atheris`, and takes libFuzzer's options.

A finding is any exception but FormulaError, a hang, or translated code that uses a name of the user's.
"""

import math
import re
import sys
from dataclasses import replace

import atheris

with atheris.instrument_imports(include=["dffm_cli"]):
    from dffm_cli.problem.formula.formula import read_formula
    from dffm_cli.problem.formula.functions import ARITY, SHARED
    from dffm_cli.problem.formula.parser import parse
    from dffm_cli.problem.formula.rule import read_constraint
    from dffm_cli.problem.formula.tokens import FormulaError
    from dffm_cli.problem.formula.tree import Definition, Names, Table
    from dffm_cli.problem.kinds import ChoiceAxis

NAMES = Names(
    ["x1", "x2", "width"],
    {"a": 2.5, "a1": 3},
    {"b": Table((3,), (1.0, 2.0, 3.0)), "Q": Table((2, 2), (1.0, 2.0, 3.0, 4.0))},
)
NAMES.definitions["s"] = Definition((), parse("x1 + a", NAMES))
NAMES.definitions["z"] = Definition(("i",), parse("x[i] * s", NAMES, ["i"]))
MIXED = replace(
    NAMES,
    choices={"width": ChoiceAxis.among("width", ["thin", "it's", 3])},
    lookups={"cost": {"thin": 1.0, "it's": 2.0, "3": 4.0}},
    outputs=["sag"],
)
# Bytes from 128 up stand for whole words, so that mutations often give something that parses.
_PIECES = (
    "x1,x2,width,x,n,a,a1,b,Q,s,z,i,j,e,pi,range,sum,prod,min,max,mean,x_i,xn,1e308,0.5,1000,**,//,<=,==,!=,²,₁,ᵢ,"
    "⁻,−,×,√,π,≤, if , else , and , or , not , for j in x, for , in ,sum(,x[i],Q[i][j],all(,any(,alldifferent(,"
    " not in ,cost[,cost[width],sag,'thin',\"it's\",true"
)
WORDS = [*_PIECES.split(","), *ARITY, " for i in range(1, n + 1)"]
OURS = {
    *ARITY,
    *SHARED,
    *[
        "def",
        "formula",
        "x",
        "return",
        "for",
        "in",
        "range",
        "if",
        "else",
        "float",
        "min",
        "max",
        "inf",
        "power",
        "checked",
        "True",
        "False",
    ],
}


def one_input(data):
    text = "".join(WORDS[(byte - 128) % len(WORDS)] if byte > 127 else chr(byte) for byte in data[1:])
    if data[:1] == b"\0":
        text = data[1:].decode(errors="replace")
    names = MIXED if sum(data[:1]) % 2 else NAMES
    for read in (read_formula, read_constraint):
        try:
            formula = read(text, names)
        except FormulaError:
            continue
        strangers = {
            name for name in re.findall(r"\b[^\W\d]\w*", formula.source) if not re.fullmatch(r"[veit]\d+", name)
        } - OURS
        assert not strangers, strangers
        if formula.work < 10_000:
            for values in ([1.0, 2.0, 3.0], [0.0, -1.0, 0.5], [1e300, -1e300, math.ulp(0)]):
                values = [*values[:2], 1.0, values[2]] if names is MIXED else values
                assert type(formula(values)) is float
                for part in formula.parts() if read is read_constraint else ():
                    assert type(part.broken(values)) is float


if __name__ == "__main__":
    atheris.Setup(sys.argv, one_input)
    atheris.Fuzz()
