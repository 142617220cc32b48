"""A checked formula, ready to be evaluated."""

import math
import random
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from dffm_cli.problem.formula import functions
from dffm_cli.problem.formula.parser import parse
from dffm_cli.problem.formula.translate import Translator, index_fault
from dffm_cli.problem.formula.tree import Names
from dffm_cli.problem.formula.values import Value
from dffm_cli.problem.objective import Objective

NAMESPACE: dict[str, Any] = {
    "__builtins__": {},
    **{builtin.__name__: builtin for builtin in (abs, float, min, max, range)},
    **{name: getattr(math, name) for name in (*functions.LIBRARY, "atan2", "inf")},
    **functions.SHARED,
    "power": lambda base, exponent, x: math.pow(base, exponent),
    "checked": lambda index, size, site: functions.offset(index, size),
}


@dataclass(frozen=True)
class Formula(Objective):
    source: str
    tables: tuple[tuple[float, ...], ...]
    work: int  # an upper bound on the operations in one evaluation
    terms: int
    uses_n: bool

    def build(self, replacements: dict[str, Any]) -> Callable[[Sequence[float]], float]:
        """The function, which raises at a domain error, with some of the names that it uses replaced."""
        namespace = {**NAMESPACE, **{f"t{k}": table for k, table in enumerate(self.tables)}, **replacements}
        exec(compile(self.source, "<formula>", "exec"), namespace)  # our own translation, never user text
        function: Callable[[Sequence[float]], float] = namespace["formula"]
        return function

    @cached_property
    def _function(self) -> Callable[[Sequence[float]], float]:
        return self.build({})

    def __call__(self, values: Sequence[float]) -> float:
        """The value, or NaN after a division by zero, a domain error or an index out of range."""
        try:
            return self._function(values)
        except (ArithmeticError, ValueError):
            return math.nan

    def description(self, spec: Mapping[str, Any]) -> dict[str, Any]:
        return {"the formula": [spec.get(key) for key in ("objective", "constants", "definitions")]}

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.source, self.tables, self.work, self.terms, self.uses_n)


def read_formula(text: str, names: Names) -> Formula:
    """Raises FormulaError for anything that is not a formula in these names."""
    tree = parse(text, names, skip_heading=True)
    return translated(names, lambda translator: translator.value(tree, {}))


class _BadIndex(Exception):
    pass


def translated(names: Names, translate: Callable[[Translator], Value]) -> Formula:
    """Most formulas have no jump that rounding could reach, and are spared the cost of bounding it."""
    result = translate(translator := Translator(names, careful=False))
    if translator.needs_care:
        result = translate(translator := Translator(names, careful=True))
    tables = tuple(translator.tables.values())
    formula = Formula(translator.source(result), tables, translator.work, translator.terms, translator.uses_n)
    if translator.unproven:
        _try_indices(formula, translator)
    return formula


def _try_indices(formula: Formula, translator: Translator) -> None:
    """Run the formula to find an index such as x[i + 1] that leaves its range at every point."""

    def checked(index: float, size: int, site: int) -> int:
        try:
            return functions.offset(index, size)
        except ValueError:
            raise _BadIndex(index, site) from None

    # A domain error at the trial point would end the run before it reached the index.
    harmless = dict.fromkeys([*functions.LIBRARY, "power"], lambda *arguments: 1.0)
    rng = random.Random(0)
    names = translator.names
    point = [0.0 if name in names.choices else 1 + rng.random() for name in (*names.variables, *names.outputs)]
    for replacements in ({}, harmless):
        try:
            with suppress(ArithmeticError, ValueError):
                formula.build({"checked": checked, **replacements})(point)
                return
        except _BadIndex as bad:
            token, word, size = translator.unproven[bad.args[1]]
            raise token.error(index_fault(word, bad.args[0], size)) from None
