"""Tables of points and their values: known results, and what `dffm ask` printed once someone has filled it in."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from dffm_cli import limits
from dffm_cli.errors import InputError, quoted, warn
from dffm_cli.problem.axis import Axis, Param
from dffm_cli.problem.box import Params
from dffm_cli.problem.kinds import ChoiceAxis
from dffm_cli.problem.objective import Reading
from dffm_cli.problem.problem import Problem
from dffm_cli.problem.variables import OutsideError
from dffm_cli.reading.sheet import Row, bare_heading, check_width, columns_named, is_units, read_sheet
from dffm_cli.reading.text import fold

_FAILED = ("failed", "fail", "nan", "inf", "+inf", "-inf")
_LEAST_DIGITS = 3  # a cell with fewer digits than this was typed so, and not rounded by a spreadsheet

_SLIGHT = 0.01  # unless it lies within this share of a continuous variable's range


class KnownResult(NamedTuple):
    params: Params
    reading: Reading
    place: str


def own_heading(word: str, names: Sequence[str]) -> str:
    """The heading of our column "trial" or "f". A variable of that name keeps it, and ours gets an underscore."""
    while word in names:
        word += "_"
    return word


class ResultsTable:
    """Each method raises InputError with the row's place if a cell cannot be read."""

    def __init__(self, path: Path, problem: Problem, by_trial: bool) -> None:
        """With `by_trial`, a column of trials' ids may stand in for the variables."""
        self._box = box = problem.box
        outputs = [name for name in problem.output_rules.names if name not in ("trial", "error")]
        trial, value, error = (own_heading(word, box.names) for word in ("trial", "f", "error"))
        headings = [*box.names, value, *[trial] * by_trial, error, *outputs]
        self._sheet = sheet = read_sheet(path, limits.TABLE_BYTES, limits.TABLE_CELLS, headings, comments=False)
        first, columns = self._header(headings, value)
        header = sheet.rows[first]
        self._variables = [columns.get(name) for name in box.names]
        self._value, self._error = columns[value], columns.get(error)
        self._trial = columns.get(trial) if by_trial else None
        if self._trial is None and None in self._variables:
            missing = box.names[self._variables.index(None)]
            raise InputError(f"{sheet.place(header)}: {missing} has no column. Add one, or correct the header.")
        self._outputs = {name: columns[name] for name in outputs if name in columns}
        self._needed = problem.output_rules.needed
        for name in set(self._needed) - set(self._outputs):
            raise InputError(f"{sheet.place(header)}: a constraint uses {name}, which has no column. Add one.")
        others = {k: fold(bare_heading(cell)) for k, cell in enumerate(header.cells) if k not in columns.values()}
        numbered = {
            k: found[1] for k, word in others.items() if (found := re.fullmatch(r"constraints?(\d{0,9})", word))
        }
        self._limits = sorted(numbered, key=lambda k: int(numbered[k] or 0))
        if len(self._limits) < (declared := problem.output_rules.returned):
            raise InputError(
                f"{sheet.place(header)}: the objective gives constraint values, and constraint{len(self._limits) + 1} "
                "has no column. Add one, with 0 for a result that is known to keep it."
            )
        self._limits_optional = not by_trial and not declared  # an export has empty cells for results that had none
        self.rows = [row for row in sheet.rows[first + 1 :] if row.cells != header.cells]  # files may have been joined
        if self.rows and is_units(self.rows[0]) and box.kinds != {"choice"}:
            del self.rows[0]
        for row in self.rows if sheet.delimiter == "," else ():
            check_width(row, header, self.place(row))
        numeric = [
            k for k, axis in zip(self._variables, box.variables, strict=True) if k is not None and axis.kind != "choice"
        ]
        self._whole = {k for k, axis in zip(self._variables, box.variables, strict=True) if axis.whole}
        numbers = [self._value, *numeric, *self._limits, *self._outputs.values()]
        self._marks = {k: sheet.decimal_mark(self.rows, [k]) or sheet.decimal_mark(self.rows, numbers) for k in numbers}

    def _header(self, headings: list[str], value: str) -> tuple[int, dict[str, int]]:
        """The first of the top rows that names the most of our columns. Titles may stand above it."""
        sheet = self._sheet
        named = [columns_named(row, headings, sheet.place(row)) for row in sheet.rows[: limits.TABLE_TITLE_ROWS + 1]]
        first = max(range(len(named)), key=lambda k: len(named[k]), default=0)
        if not named or not named[first]:
            example = ",".join([*self._box.names[:6], *["..."] * (self._box.n > 6), value])
            raise InputError(f"{sheet.path}: it has no header that names its columns. Add a first line like {example}")
        if value not in named[first]:
            raise InputError(
                f"{sheet.place(sheet.rows[first])}: no column is named {value}. Name that of the values so."
            )
        return first, named[first]

    def place(self, row: Row) -> str:
        return self._sheet.place(row)

    def reading(self, row: Row) -> Reading | None:
        """None if the row is not filled in yet."""
        text, error = row.cell(self._value), "" if self._error is None else row.cell(self._error)
        if text.lower() in _FAILED or (error and not text):
            return Reading(math.nan, error=error or "it was told as failed")
        if not text:
            return None
        with self._reading_of(row, "f", ' If the trial failed, write "failed"; if it is not done, leave it empty.'):
            value = float(self._number(row, self._value))
        outputs = {}
        for name, k in self._outputs.items():
            with self._reading_of(row, name):
                if row.cell(k) or name in self._needed:
                    outputs[name] = None if row.cell(k).lower() in _FAILED else float(self._number(row, k))
        columns = [] if self._limits_optional and not any(map(row.cell, self._limits)) else self._limits
        with self._reading_of(row, "a constraint's value"):
            return Reading(value, tuple(float(self._number(row, k)) for k in columns), "", outputs or None)

    def trial_id(self, row: Row) -> int | None:
        if self._trial is None or not (text := row.cell(self._trial)):
            return None
        if not (found := re.fullmatch(r"([0-9]{1,12})([.,]0+)?", text)):
            raise InputError(f"{self.place(row)}: {quoted(text)} is no trial's number. Restore it, or clear the cell.")
        return int(found[1])

    def params(self, row: Row) -> Params:
        """Raises OutsideError if the point is readable, but not in the box."""
        return tuple(self._param(row, k, axis) for k, axis in zip(self._variables, self._box.variables, strict=True))

    def difference(self, row: Row, params: Params) -> str:
        """The first variable in which a row is not this point, allowing for a spreadsheet's rounding."""
        for k, axis, param in zip(self._variables, self._box.variables, params, strict=True):
            if k is None or not (text := row.cell(k)):
                continue
            if isinstance(axis, ChoiceAxis):
                same = text == param or axis.meant_by(text) == [param]
            else:
                with self._reading_of(row, axis.name):
                    same = _rounds_to(axis, axis.number(param), self._number(row, k), text)
            if not same:
                return f"{axis.name} = {quoted(param)}, not {quoted(text)}"
        return ""

    def _param(self, row: Row, column: int | None, axis: Axis) -> Param:
        if column is None or not row.cell(column):
            raise InputError(f"{self.place(row)}: {axis.name} has no value. Fill it in, or remove the row.")
        with self._reading_of(row, axis.name):
            number = None if isinstance(axis, ChoiceAxis) else self._number(row, column)
        try:
            return axis.spelt(row.cell(column)) if isinstance(axis, ChoiceAxis) else axis.checked(number or Fraction(0))
        except ValueError as error:
            raise OutsideError(f"{self.place(row)}: {error}{'' if str(error).endswith('?') else '.'}") from None

    def _number(self, row: Row, column: int) -> Fraction:
        return self._sheet.number(row.cell(column), self._marks[column], column in self._whole)

    @contextmanager
    def _reading_of(self, row: Row, what: str, hint: str = "") -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise InputError(f"{self.place(row)}: {what}: {error}.{hint}") from None


def _rounds_to(axis: Axis, value: float, shown: Fraction, text: str) -> bool:
    """Whether a spreadsheet could show the value so: to some significant digits, or to some decimals."""
    exact = axis.whole
    if math.isclose(value, shown, rel_tol=0 if exact else 1e-9):
        return True
    mantissa, _, exponent = text.lower().partition("e")
    decimals = len(found[1]) if (found := re.search(r"[.,](\d+)$", mantissa)) else 0
    unit = Fraction(10) ** (int(exponent.replace("−", "-") or 0) - decimals)
    enough = len(re.sub(r"\D", "", mantissa)) >= _LEAST_DIGITS and (bool(exponent) or (decimals > 0 and not exact))
    slight = axis.kind == "real" and abs(axis.nearest(value) - axis.nearest(float(shown))) <= _SLIGHT * axis.size
    return (enough or slight) and abs(Fraction(value) - shown) <= unit / 2


def read_known(path: Path, problem: Problem) -> list[KnownResult]:
    """Rows with no value are passed over, and so, with a warning, are those outside the box."""
    table, results, outside = ResultsTable(path, problem, by_trial=False), [], []
    for row in table.rows:
        try:
            if reading := table.reading(row):
                results.append(KnownResult(table.params(row), reading, table.place(row)))
        except OutsideError as error:
            outside.append(error)
    if not results and not outside:
        raise InputError(f"{path}: no row has a value. Fill in the column f.")
    warn_of_outside(outside)
    return results


def warn_of_outside(errors: Sequence[OutsideError]) -> None:
    if errors:
        others = f", and {len(errors) - 1:,} more outside the box" * (len(errors) > 1)
        warn(f"{errors[0]} This result is not used{others}.")
