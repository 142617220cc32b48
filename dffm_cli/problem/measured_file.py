"""A table of measurements, from its file: a column for each variable, and one of values.

It may have millions of rows, so a variable's column is kept as numbers for its few distinct texts, and only those are
read with care.
"""

import math
import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from itertools import chain, count, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dffm_cli import limits
from dffm_cli.errors import InputError, quoted, suggest, warn
from dffm_cli.problem.axis import Axis
from dffm_cli.problem.formula.functions import KEYWORDS
from dffm_cli.problem.kinds import ChoiceAxis
from dffm_cli.reading.sheet import Row, Sheet, bare_heading, clean_cell, is_units, raw_rows, sheet_lines
from dffm_cli.reading.text import fold, plain_number

_CHUNK = 500  # rows at a time: few enough to stay in the processor's cache
_SAMPLED = 2_000  # of the distinct cells in a column, to tell its decimal mark
_FAILED = re.compile(r"|[-–—?]+|[-+−]?(inf(inity)?|nan|∞)|n/?a|none|null|fail(ed)?|#[A-Z/0]+[!?]?|#N/A|err:\d+", re.I)
_PLAIN = re.compile(r"-?[0-9]{1,30}(\.[0-9]{1,30})?([eE][-+]?[0-9]{1,2})?")  # needs none of a sheet's slow care
_FEW_ROWS = 20  # in a shorter table, a variable may well differ in every row


class Column(NamedTuple):
    levels: list[Fraction] | list[str]  # numbers, or else the texts of choices
    codes: NDArray[np.intc]  # each row's place among them

    @property
    def variable(self) -> dict[str, Any]:
        """As a problem file would state it."""
        numbers = {plain_number(level) for level in self.levels if isinstance(level, Fraction)}
        return {"values": sorted(numbers)} if numbers else {"choices": sorted(set(self.levels))}

    def position_on(self, axis: Axis, level: Fraction | str) -> int | None:
        with suppress(ValueError):
            if isinstance(axis, ChoiceAxis):
                return axis.find(axis.spelt(level if isinstance(level, str) else str(plain_number(level))))
            return None if isinstance(level, str) else axis.find(axis.checked(level))
        return None


class Measurements(NamedTuple):
    variables: dict[str, Column]
    values: NDArray[np.float64]  # NaN where a row failed


def read_measurements(path: Path, column: str | None, ignored: tuple[str, ...]) -> Measurements:
    """`column` holds the values; by default it is the last."""
    stamp = (path.stat().st_mtime_ns, path.stat().st_size) if path.exists() else None
    return _read(path, column, ignored, stamp)


@lru_cache(maxsize=1)  # a problem needs its table twice: for its variables, and then for its values
def _read(path: Path, column: str | None, ignored: tuple[str, ...], stamp: object) -> Measurements:
    return _Reader(path).read(column, ignored)


class _Reader:
    def __init__(self, path: Path) -> None:
        lines, delimiter = sheet_lines(path, limits.MEASURED_BYTES, None, comments=False)
        if len(lines) > limits.MEASURED_ROWS + limits.TABLE_TITLE_ROWS + 2:
            raise InputError(f"{path}: it passes the limit of {limits.MEASURED_ROWS:,} rows. Use a part of it.")
        self._sheet, self._lines = Sheet(path, [], delimiter), array("i")
        self._header, self._rows = self._find_header(raw_rows(lines, delimiter, path))
        if len(self._header.cells) * len(lines) > limits.MEASURED_CELLS:
            raise InputError(f"{path}: it passes the limit of {limits.MEASURED_CELLS:,} values. Use a part of it.")

    def _find_header(self, rows: Iterator[Row]) -> tuple[Row, Iterator[Row]]:
        """The first row that is as wide as most. Titles may stand above it, and units below."""
        path = self._sheet.path
        top = list(islice((row for row in rows if any(map(clean_cell, row.cells))), 2 * limits.TABLE_TITLE_ROWS))
        cleaned = [row.cleaned() for row in top]
        width = max(Counter(len(row.cells) for row in cleaned).most_common(1), default=(0, 0))[0]
        first = next((k for k, row in enumerate(cleaned) if len(row.cells) >= max(width, 2)), None)
        if first is None:
            raise InputError(f"{path}: a table needs two columns or more: the variables, and the value. Add them.")
        header, below = cleaned[first], cleaned[first + 1 :]
        if re.fullmatch(r"[-+−]?[\d.,]+([eE][-+]?\d+)?", header.cells[-1]):
            raise InputError(f"{self._sheet.place(header)}: the columns have no names. Add a header above this line.")
        has_units = len(below) > 1 and _holds_units(below[0], below[1:], header)
        if has_units:
            warn(f"{self._sheet.place(below[0])}: this row is taken as units, and the one above it as the header.")
        return header, chain(top[first + 1 + has_units :], rows)

    def read(self, column: str | None, ignored: tuple[str, ...]) -> Measurements:
        header, path = self._header, self._sheet.path
        skipped = {self._find(name) for name in ignored} | ({0} if not header.cells[0] else set())  # an index
        kept = [k for k in range(len(header.cells)) if k not in skipped]
        value = self._find(column) if column else max(kept, default=0)
        if not (wanted := [k for k in kept if k != value]):
            raise InputError(f"{self._sheet.place(header)}: no column is left for a variable. Ignore fewer.")
        texts, codes = self._encoded([*wanted, value])
        if not self._lines:
            raise InputError(f"{path}: it has no rows below its header. Add the measurements.")
        samples = {k: [Row(0, [text]) for text in islice(texts[k], _SAMPLED)] for k in texts}
        own = {k: self._sheet.decimal_mark(samples[k], [0]) for k in texts}
        if self._sheet.delimiter == "," and own[value] != ",":  # so a quoted "1,2" is a pair, and no decimal
            own = {k: mark.replace(",", "") for k, mark in own.items()}
        shown = set(own.values()) - {""}
        marks = {k: mark or own[value] or (min(shown) if len(shown) == 1 else "") for k, mark in own.items()}
        variables: dict[str, Column] = {}
        for k in wanted:
            if not header.cells[k] and any(texts[k]):
                raise InputError(f"{self._sheet.place(header)}: column {k + 1} has no heading. Name it, or remove it.")
            if not header.cells[k]:
                continue
            if (name := variable_name(header.cells[k])) in variables:
                raise InputError(f"{self._sheet.place(header)}: two columns would be called {name}. Rename one.")
            variables[name] = Column(self._levels(name, texts[k], codes[k], marks[k]), codes[k])
        return Measurements(variables, self._values(header.cells[value], texts[value], codes[value], marks[value]))

    def _find(self, name: str) -> int:
        cells = self._header.cells
        for form in (str, bare_heading, variable_name, lambda text: fold(variable_name(text))):
            if len(found := [k for k, cell in enumerate(cells) if cell and form(cell) == form(name)]) == 1:
                return found[0]
        raise InputError(f"{self._sheet.place(self._header)}: no one column is {quoted(name)}. {suggest(name, cells)}")

    def _encoded(self, wanted: list[int]) -> tuple[dict[int, list[str]], dict[int, NDArray[np.intc]]]:
        """For each column, its distinct texts, and each row's place among them."""
        places: dict[int, dict[str, int]] = {k: defaultdict(count().__next__) for k in wanted}
        codes, rows = {k: array("i") for k in wanted}, self._data()
        while chunk := list(islice(rows, _CHUNK)):
            columns = list(zip(*chunk, strict=True))
            for k in wanted:
                codes[k].extend(map(places[k].__getitem__, columns[k]))
            if crowded := [k for k in wanted[:-1] if len(places[k]) > limits.MEASURED_LEVELS]:
                raise InputError(
                    f"{self._sheet.path}: the column {quoted(self._header.cells[crowded[0]])} passes the limit of "
                    f"{limits.MEASURED_LEVELS:,} different values. If it is no variable, list it under `ignore`."
                )
        texts = {k: list(map(clean_cell, places[k])) for k in wanted}
        return texts, {k: np.frombuffer(codes[k], np.intc) for k in wanted}

    def _data(self) -> Iterator[list[str]]:
        """The rows, each as wide as the header. Files may have been joined, so the header may come again."""
        header, width = self._header.cells, len(self._header.cells)
        for row in self._rows:
            cells = row.cells
            if len(cells) != width or not cells[-1] or cells[-1].strip() == header[-1]:
                cells = row.cleaned().cells
                if not cells or cells == header:
                    continue
                if len(cells) > width:
                    raise InputError(
                        f"{self._sheet.place(row)}: it has more cells than the header. With decimal commas, separate "
                        "cells by ';'."
                    )
                cells += [""] * (width - len(cells))
            self._lines.append(row.line)
            yield cells

    def _place(self, codes: NDArray[np.intc], code: int) -> str:
        return self._sheet.place(Row(self._lines[int((codes == code).argmax())], []))

    def _levels(self, name: str, texts: list[str], codes: NDArray[np.intc], mark: str) -> list[Fraction] | list[str]:
        if "" in texts:
            raise InputError(
                f"{self._place(codes, texts.index(''))}: {name} has no value. Fill it in, or remove the row. If this "
                "column is no variable, name it as `column` or under `ignore` in a problem file."
            )
        if (broken := next((code for code, text in enumerate(texts) if "\n" in text), None)) is not None:
            raise InputError(f"{self._place(codes, broken)}: a cell of {name} runs over lines. Check its quotes.")
        if self._sheet.delimiter == "," and mark != "," and any(re.fullmatch(r"\d+,(\d\d?|\d{4,})", t) for t in texts):
            return texts
        if len(texts) == len(codes) >= _FEW_ROWS and len(self._header.cells) > 2:
            warn(f"{self._sheet.path}: {name} differs in every row. If it is no variable, list it under `ignore`.")
        whole = all(re.fullmatch(r"[-+−]?\d{1,3}([.,]\d{3})*|[-+−]?\d+", text) for text in texts)
        numbers, faults = [], {}
        for code, text in enumerate(texts):
            try:
                numbers.append(self._sheet.number(text, mark, whole))
            except ValueError as error:
                faults[code] = error
        if not faults:
            self._warn_of_doubles(texts, codes, [str(number) for number in numbers], "one number")
            return numbers
        code, fault = next(iter(faults.items()))
        if all(re.fullmatch(r"[-+−]?\d+[.,]\d{3}", texts[code]) for code in faults):
            raise InputError(f"{self._place(codes, code)}: {name}: {fault}.")
        if numbers and np.bincount(codes)[list(faults)].max() == 1:
            warn(f"{self._place(codes, code)}: {quoted(texts[code])} is no number, so {name} is taken as a choice.")
        self._warn_of_doubles(texts, codes, [fold(text).rstrip(".") for text in texts], "two choices")
        return texts

    def _warn_of_doubles(self, texts: list[str], codes: NDArray[np.intc], meanings: list[str], taken_as: str) -> None:
        """Of two spellings with one meaning, such as the versions 3.1 and 3.10. 64 and 64.0 are surely the same."""
        spellings: dict[str, str] = {}
        for code, (text, meaning) in enumerate(zip(texts, meanings, strict=True)):
            if (other := spellings.setdefault(meaning, text)).removesuffix(".0") != text.removesuffix(".0"):
                warn(f"{self._place(codes, code)}: {quoted(text)} and {quoted(other)} are taken as {taken_as}.")
                return

    def _values(self, name: str, texts: list[str], codes: NDArray[np.intc], mark: str) -> NDArray[np.float64]:
        numbers, words = [], []
        for code, text in enumerate(texts):
            if _PLAIN.fullmatch(text) and (mark == "." or text[-4:-3] != "."):
                numbers.append(float(text))
            elif _FAILED.fullmatch(text) or not re.search(r"\d", text):
                numbers.append(math.nan)
                words += [] if _FAILED.fullmatch(text) else [code]
            else:
                try:
                    numbers.append(float(self._sheet.number(text, mark, False)))
                except ValueError as error:
                    raise InputError(f"{self._place(codes, code)}: {name}: {error}.") from None
        if not np.isfinite(numbers).any():
            raise InputError(
                f"{self._sheet.path}: the column {quoted(name)} holds no number. Put the values last, or name their "
                "column in a problem file: objective: {table: FILE, column: NAME}"
            )
        if words:
            warn(f"{self._place(codes, words[0])}: {quoted(texts[words[0]])} is no number, so such rows fail.")
        return np.asarray(np.array(numbers)[codes])


def _holds_units(row: Row, others: list[Row], header: Row) -> bool:
    """A failed row of choices has no number either, but it ends early, or its first cell comes again."""
    full = len(row.cells) == len(header.cells)
    return full and is_units(row) and not any(other.cells[0] == row.cells[0] for other in others)


def variable_name(heading: str) -> str:
    """A name that formulas can use: "block size (px)" is block_size."""
    name = re.sub(r"\W+", "_", bare_heading(heading) or heading).strip("_")
    return f"{name}_" if name in KEYWORDS else name if name[:1].isalpha() else f"v_{name}"
