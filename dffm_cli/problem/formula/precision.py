"""A sign that a formula asks for the last digits of a number too large for a float to hold them."""

import ast
import operator
from collections.abc import Callable
from contextlib import suppress

from dffm_cli import limits
from dffm_cli.problem.box import Box
from dffm_cli.problem.formula import functions
from dffm_cli.problem.formula.formula import Formula


class _AsCalls(ast.NodeTransformer):
    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if not isinstance(node.op, ast.Mod):
            return node
        return ast.Call(ast.Name("plain_remainder", ast.Load()), [node.left, node.right], [])


def inexact_remainder(formula: Formula, box: Box) -> str:
    """A warning if a remainder is taken of a number past 2^53, at the box's centre or its lowest or highest corner."""
    if "%" not in formula.source and "remainder(" not in formula.source:
        return ""
    dividends = [0.0]

    def watched(function: Callable[..., float]) -> Callable[..., float]:
        def remainder(dividend: float, *others: float) -> float:
            dividends[0] = max(dividends[0], abs(dividend))
            return function(dividend, *others)

        return remainder

    with suppress(RecursionError):
        source = ast.unparse(_AsCalls().visit(ast.parse(formula.source)))
        function = Formula(source, formula.tables, formula.work, formula.terms, formula.uses_n).build(
            {"plain_remainder": watched(operator.mod), "remainder": watched(functions.remainder)}
        )
        for point in ((0,) * box.n, box.centre, box.upper):
            with suppress(ArithmeticError, ValueError):
                function(box.values(point))
    if dividends[0] <= limits.BOUND:
        return ""
    return (
        f"A remainder is taken of {dividends[0]:.3g}, and past 2^53 a formula's numbers lack their last digits. Take "
        "remainders of the factors first, or compute it in Python with named=True."
    )
