"""How a formula depends on the variables. It is run once on stand-ins that note what is done to them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from dffm_cli.feasible import bulk_functions
from dffm_cli.feasible.bulk import Bulk, built
from dffm_cli.problem.formula.functions import LIBRARY


@dataclass(frozen=True, eq=False)
class Shape:
    slots: frozenset[int]  # the variables that it depends on
    additive: bool  # whether it is a sum of terms in one variable each
    linear: bool

    __array_ufunc__ = None  # so that NumPy's numbers leave the operation to us

    def __add__(self, other: Any) -> Shape:
        if not isinstance(other, Shape):
            return self
        return Shape(self.slots | other.slots, self.additive and other.additive, self.linear and other.linear)

    def __mul__(self, other: Any) -> Shape:
        return _mixed(self, other) if isinstance(other, Shape) else self

    def __neg__(self) -> Shape:
        return self

    def __lt__(self, other: Any) -> Any:
        return _mixed(self, other)

    __radd__ = __sub__ = __rsub__ = __add__
    __rmul__ = __mul__
    __le__ = __gt__ = __ge__ = __eq__ = __ne__ = __lt__


def _mixed(*arguments: Any) -> Shape:
    """The result of any other operation."""
    slots = frozenset[int]().union(*(argument.slots for argument in arguments if isinstance(argument, Shape)))
    return Shape(slots, len(slots) <= 1, False)


def shape_of(bulk: Bulk, n: int) -> Shape:
    variables = [Shape(frozenset([slot]), True, True) for slot in range(n)]
    tests: list[Shape] = []  # of the branches that it is in
    read: set[int] = set()

    def traced(name: str) -> Callable[..., Any]:
        """Numbers are computed as usual, as they may be a loop's ends or an index."""

        def function(*arguments: Any) -> Any:
            if not any(isinstance(argument, Shape) for argument in arguments):
                return bulk.namespace[name](*arguments)
            # An operation that can fail decides the result even if its own is not used.
            read.update((result := _mixed(*arguments)).slots)
            return arguments[0] if name == "float" or (name == "divide" and _scaled(*arguments)) else result

        return function

    def branch(test: Any, wanted: bool) -> Iterator[None]:
        if not isinstance(test, Shape):
            yield from [None] * (bool(test) == wanted)
            return
        tests.append(test)
        yield None
        tests.pop()

    def entry(table: Any, index: Any) -> Any:
        if not isinstance(index, Shape):
            return bulk.entry(table, index)
        return _mixed(index, *variables) if table is variables else _mixed(index)

    names = [*bulk_functions.PURE, *LIBRARY, "atan2", "power", "remainder", "quotient"]
    namespace = {name: traced(name) for name in (*names, "offset", "checked", "divide", "floor_divide", "modulo")}
    namespace |= {
        "branch": branch,
        "entry": entry,
        "masked": lambda new, old: _mixed(new, old, *tests) if tests else new,
    }
    try:
        with np.errstate(all="ignore"):
            result = built(bulk.code, bulk.formula, namespace)(variables)
    except TypeError:  # a loop's end was set in a branch
        return Shape(frozenset(range(n)), False, False)
    result = result if isinstance(result, Shape) else Shape(frozenset(), True, True)
    return result if read <= result.slots else Shape(result.slots | read, False, False)


def _scaled(dividend: Any, divisor: Any) -> bool:
    return isinstance(dividend, Shape) and not isinstance(divisor, Shape)
