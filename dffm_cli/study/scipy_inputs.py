"""SciPy's forms of bounds, seeds and constraints, read into ours."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from dffm_cli.errors import InputError, quoted
from dffm_cli.problem.box import Box
from dffm_cli.problem.formula.functions import excess
from dffm_cli.problem.formula.rule import Part, read_constraint
from dffm_cli.problem.formula.tokens import FormulaError
from dffm_cli.problem.formula.tree import Names
from dffm_cli.problem.objective import Reading, has_truth_value
from dffm_cli.problem.output_rules import OutputRules
from dffm_cli.problem.problem import Constraint
from dffm_cli.problem.python.function import PythonFunction
from dffm_cli.problem.reader import read_constraints
from dffm_cli.problem.variables import is_one_pair, read_box
from dffm_cli.reading.field import Field

_MAY_BE_ROUNDING = 1e-6  # a smaller violation is worth a look at the size of the function's terms
_NO_END = {">=": -math.inf, "<=": math.inf}


def box_of(bounds: Any, step: Any, x0: Any) -> Box:
    """Pairs, a `Bounds`, or a mapping of names to pairs. One pair serves all variables if x0 gives their number."""
    n = None if x0 is None or isinstance(x0, Mapping) else len(Field.of(x0, "x0").items())
    if bounds is None:
        raise InputError("bounds: they are required. Give a pair (low, high) for each variable.")
    if hasattr(bounds, "lb"):
        bounds = list(
            zip(*(ends.tolist() for ends in np.broadcast_arrays(np.atleast_1d(bounds.lb), bounds.ub)), strict=True)
        )
        bounds = bounds * n if n and len(bounds) == 1 else bounds
    elif not isinstance(bounds, Mapping | str | np.ndarray) and hasattr(bounds, "__iter__"):
        bounds = list(bounds)
    field = Field.of(bounds, "bounds")
    keys = {"variables" if field.is_mapping else "bounds": field}
    if step is not None:
        keys["step"] = Field.of(step, "step")
    shared = field.is_list and is_one_pair(field)
    if shared and n is None:
        raise field.error("give a pair (low, high) for each variable, as in [(0, 9), (0, 9)].")
    return read_box(keys, field, n if shared else None)[0]


def seed_of(seed: Any) -> int:
    """A whole number, None for a random one, or any of NumPy's generators, from which one is drawn."""
    if isinstance(seed, np.random.RandomState):
        return int(seed.randint(2**31))
    if seed is None or isinstance(seed, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(seed).integers(2**32))
    return Field.of(seed, "seed").whole("seed", 0)


@dataclass(frozen=True)
class _Between:
    """low <= function(x) <= high, for each entry."""

    function: PythonFunction
    low: Any
    high: Any
    matrix: Any = None  # if the function is linear

    def __call__(self, values: Sequence[float]) -> float:
        returned = self.function.call(values)
        if isinstance(returned, Reading):
            return math.inf
        found = np.asarray(returned)
        if found.dtype.kind not in "iuf" or has_truth_value(returned):
            raise InputError(
                f"constraints: one returned {quoted(returned)}. Return a number, such as 7 - x[0] for x[0] <= 7."
            )
        # Where the function hides the size of its terms, an equality is allowed a fixed rounding error.
        hidden = np.abs(found) + 1e4 * (np.asarray(self.low) == self.high)
        sizes = hidden if self.matrix is None else abs(self.matrix) @ np.abs(values)
        total = self._excess(found, sizes)
        if 0 < total < _MAY_BE_ROUNDING and self.matrix is None:
            return self._excess(found, sizes + self._size_of_terms(values, found))
        return total

    def _size_of_terms(self, values: Sequence[float], found: Any) -> Any:
        """Σ |x_i · ∂g/∂x_i|, from two neighbours on each axis, as the function may be defined on the grid alone.

        The least slope among the three points counts, since a neighbour's value may be a penalty.
        """
        sizes = np.zeros(found.shape)
        for k, axis in enumerate(self.function.box.variables):
            if axis.kind != "ordered":
                continue
            first = max(min(axis.nearest(values[k]) - 1, axis.size - 3), 0)
            line = {values[k]: found}
            for near in {axis.value(position) for position in range(axis.size)[first : first + 3]} - {values[k]}:
                there = self.function.call([*values[:k], near, *values[k + 1 :]])
                if not isinstance(there, Reading) and np.shape(there) == found.shape and np.isfinite(there).all():
                    line[near] = np.asarray(there, float)
            if slopes := [np.abs((line[a] - line[b]) / (a - b)) for a, b in combinations(line, 2)]:
                sizes += abs(values[k]) * np.min(slopes, axis=0)
        return sizes

    def doubt(self) -> str:
        return self.function.doubt(None)

    def _excess(self, found: Any, sizes: Any) -> float:
        total = 0.0
        for value, low, high, size in np.broadcast(found, self.low, self.high, sizes):
            # An infinite end holds for an infinite value too, though their difference is NaN.
            total += 0.0 if value >= low else excess(low - value, size, False)
            total += 0.0 if value <= high else excess(value - high, size, False)
        return float(total)

    def parts(self) -> list[Part]:
        """A linear constraint's rows as formulas, which forgive at least as much rounding. Others have none."""
        box = self.function.box
        if self.matrix is None or "choice" in box.kinds:
            return []
        rows = np.atleast_2d(self.matrix.toarray() if hasattr(self.matrix, "toarray") else self.matrix).astype(float)
        texts = []
        for row, low, high in zip(rows, *np.broadcast_arrays(self.low, self.high, rows[:, 0])[:2], strict=True):
            total = " + ".join(f"{a!r}*{name}" for a, name in zip(row.tolist(), box.names, strict=True) if a) or "0"
            ends = {"==": low} if low == high else {">=": low, "<=": high}
            texts += [f"{total} {sign} {float(end)!r}" for sign, end in ends.items() if end != _NO_END.get(sign)]
        try:
            return [part for text in texts for part in read_constraint(text, Names.of(box)).parts()]
        except FormulaError:  # too long, or not finite
            return []


def constraints_of(given: Any, box: Box, outputs: list[str]) -> tuple[tuple[Constraint, ...], OutputRules]:
    listed = [] if given is None else list(given) if isinstance(given, list | tuple) else [given]
    texts = [Field(item, "constraints") for item in listed if isinstance(item, str)]
    checks = [_between(item, box) for item in listed if not isinstance(item, str)]
    rules, output_rules = read_constraints(texts, replace(Names.of(box), outputs=outputs))
    return (*rules, *checks), output_rules


def _between(item: Any, box: Box) -> _Between:
    function: Callable[..., Any]
    args: tuple[Any, ...] = ()
    if isinstance(item, Mapping) and str(item.get("type")).lower() in ("eq", "ineq") and callable(item.get("fun")):
        function, args = item["fun"], tuple(item.get("args", ()))
        ends = 0.0, 0.0 if item["type"].lower() == "eq" else math.inf
    elif hasattr(item, "lb"):
        if hasattr(item, "A") and item.A.shape[-1] != box.n:
            raise InputError(
                f"constraints: a matrix has {item.A.shape[-1]} columns for {box.n} variables. Make them agree."
            )
        function = item.A.dot if hasattr(item, "A") else getattr(item, "fun", np.asarray)
        ends = item.lb, item.ub
    else:
        raise InputError(
            f'constraints: {quoted(item)} is not one. Give a formula such as "x1 + x2 <= 7", a LinearConstraint, '
            'a NonlinearConstraint, or {"type": "ineq", "fun": g} for g(x) >= 0.'
        )
    return _Between(PythonFunction(function, box, args), ends[0], ends[1], getattr(item, "A", None))
