"""Run a translated formula on many points at once.

The source is the very one that checks a single point, so the two agree, also in how they forgive rounding. Only its
control flow is rewritten. Both branches of an `if` run, each under a mask, and what would have raised marks its points
as failed, which gives NaN. The variables are arrays that broadcast against each other, so a term in one variable is
computed once for each of its values.
"""

import ast
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from types import CodeType
from typing import Any

import numpy as np

from dffm_cli.feasible import bulk_functions
from dffm_cli.numerics.arrays import Floats
from dffm_cli.problem.formula.formula import Formula
from dffm_cli.problem.formula.functions import LIBRARY

_DIVISIONS = {ast.Div: "divide", ast.FloorDiv: "floor_divide", ast.Mod: "modulo"}
_FORGIVING = (
    "level(",
    "snapped(",
    "remainder(",
    "quotient(",
)  # a formula with these counts on the C library's last bit


def rewritten(formula: Formula) -> CodeType:
    tree = _Rewriter().visit(ast.parse(formula.source))
    return compile(ast.fix_missing_locations(tree), "<formula>", "exec")


def built(code: CodeType, formula: Formula, namespace: dict[str, Any]) -> Callable[[Any], Any]:
    tables = {f"t{k}": np.array(table) for k, table in enumerate(formula.tables)}
    namespace = {"__builtins__": {}, "range": range, "inf": math.inf, **tables, **namespace}
    exec(code, namespace)  # our own translation, never user text
    function: Callable[[Any], Any] = namespace["formula"]
    return function


def _call(name: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(name, ast.Load()), list(arguments), [])


class _Rewriter(ast.NodeTransformer):
    def __init__(self) -> None:
        self._assigned: set[str] = set()
        self._tests = self._depth = 0

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        """A name's first value is read only inside its own block, so it needs no mask."""
        self.generic_visit(node)
        name = node.targets[0].id  # type: ignore[attr-defined]
        if name in self._assigned and self._depth:
            node.value = _call("masked", node.value, ast.Name(name, ast.Load()))
        self._assigned.add(name)
        return node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        before = ast.Name(node.target.id, ast.Load())  # type: ignore[union-attr]
        return self.visit_Assign(ast.Assign([node.target], ast.BinOp(before, node.op, node.value)))

    def visit_If(self, node: ast.If) -> list[ast.AST]:
        self._tests += 1
        test = f"test{self._tests}"
        statements: list[ast.AST] = [ast.Assign([ast.Name(test, ast.Store())], self.visit(node.test))]
        self._depth += 1
        self.generic_visit(bodies := ast.If(ast.Constant(True), node.body, node.orelse))
        self._depth -= 1
        for body, wanted in ((bodies.body, True), (bodies.orelse, False)):
            once = _call("branch", ast.Name(test, ast.Load()), ast.Constant(wanted))
            statements += [ast.For(ast.Name("_", ast.Store()), once, body, [])] if body else []
        return statements

    def visit_IfExp(self, node: ast.IfExp) -> ast.AST:
        return _call("pick", *map(self.visit, (node.test, node.body, node.orelse)))

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        return _call(name, node.left, node.right) if (name := _DIVISIONS.get(type(node.op))) else node

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        self.generic_visit(node)
        fixed = isinstance(node.slice, ast.Constant)
        return node if fixed else _call("entry", node.value, node.slice)


class Bulk:
    """It is not safe in two threads at once."""

    def __init__(self, formula: Formula) -> None:
        self.formula, self.code = formula, rewritten(formula)
        self._mask: Any = True
        self._failed: Any = False
        to_the_bit = any(name in formula.source for name in _FORGIVING)
        own = (self.masked, self.branch, self.entry, self.offset, self.divide, self.floor_divide, self.modulo)
        namespace: dict[str, Any] = {**bulk_functions.PURE, **{method.__name__: method for method in own}}
        namespace |= {name: self._guarded(_library(name, to_the_bit)) for name in (*LIBRARY, "atan2")}
        namespace |= {name: self._dividing(getattr(bulk_functions, name)) for name in ("remainder", "quotient")}
        power = self._guarded(_library("pow", to_the_bit))
        namespace |= {"power": lambda a, b, x: power(a, b), "checked": lambda i, size, site: self.offset(i, size)}
        self.namespace = namespace
        self._function = built(self.code, formula, namespace)

    def __call__(self, values: Sequence[Any]) -> Floats:
        """`values` has an array or a number for each variable. NumPy's warnings must be off."""
        self._mask, self._failed = True, False
        try:
            result = self._function(values)
        except TypeError:  # a loop's end was set under a mask
            return np.asarray(np.vectorize(lambda *point: self.formula(point), otypes=[float])(*values))
        return np.asarray(result if self._failed is False else np.where(self._failed, np.nan, result), float)

    def _fail(self, where: Any) -> None:
        if np.any(where):
            self._failed = self._failed | (where & self._mask)

    def masked(self, new: Any, old: Any) -> Any:
        return new if self._mask is True else np.where(self._mask, new, old)

    def branch(self, test: Any, wanted: bool) -> Iterator[None]:
        if not np.ndim(test):
            yield from [None] * (bool(test) == wanted)
            return
        outer = self._mask
        self._mask = outer & (test == wanted)
        if self._mask.any():
            yield None
        self._mask = outer

    def entry(self, table: Any, index: Any) -> Any:
        """Points that are masked or have failed may have any index."""
        if not np.ndim(index):
            return table[min(max(int(index), 0), len(table) - 1)]
        if isinstance(table, np.ndarray):
            return table.take(np.asarray(index, np.int64), mode="clip")
        return sum(np.where(index == slot, values, 0.0) for slot, values in enumerate(table))

    def offset(self, index: Any, size: int) -> Any:
        good = (index >= 1.0) & (index <= size) & (index == np.floor(index))
        self._fail(~good)
        return np.where(good, index - 1, 0).astype(np.int64)[()]

    def divide(self, a: Any, b: Any) -> Any:
        self._fail(b == 0)
        return np.divide(a, b)

    def floor_divide(self, a: Any, b: Any) -> Any:
        self._fail(b == 0)
        return np.floor_divide(a, b)

    def modulo(self, a: Any, b: Any) -> Any:
        self._fail(b == 0)
        return bulk_functions.modulo(a, b)

    def _dividing(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def dividing(a: Any, b: Any, error: Any) -> Any:
            self._fail(b == 0)
            return function(a, b, error)

        return dividing

    def _guarded(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """Python raises where numbers give NaN, or finite ones give infinity."""

        def guarded(a: Any, *more: Any) -> Any:
            result, given = function(a, *more), a + 0 * sum(more)
            if not np.isfinite(result).all():
                self._fail((np.isnan(result) & ~np.isnan(given)) | (np.isinf(result) & np.isfinite(given)))
            return result

        return guarded


def _library(name: str, to_the_bit: bool) -> Callable[..., Any]:
    """NumPy's functions may differ from the C library's in the last bit."""
    if not to_the_bit or name == "sqrt":
        spelt = {"pow": "power", **{word: f"arc{word[1:]}" for word in ("asin", "acos", "atan", "atan2")}}
        return getattr(np, spelt.get(name, name))  # type: ignore[no-any-return]

    def one(*arguments: float) -> float:
        with suppress(ArithmeticError, ValueError):
            return float(getattr(math, name)(*arguments))
        return math.nan

    return np.vectorize(one, otypes=[float])
