"""Tables as spreadsheets save them: their rows, their header, and their numbers."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from dffm_cli import limits
from dffm_cli.errors import InputError, quoted
from dffm_cli.reading.text import fold, parse_number, read_text

_DELIMITERS = ";\t|,"
_COMMENT = re.compile(r'[" ]*#(?![A-Z/0]+[!?]|N/A|#+"?[,;\t])')  # #DIV/0! and its kin are cells, and errors
_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}(?:([,.' ’])\d{3})(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")  # 1,234.5 or 1 234,5
_ONE_MARK = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def cleaned(self) -> "Row":
        """Without the empty cells at its end."""
        cells = list(map(clean_cell, self.cells))
        while cells and not cells[-1]:
            cells.pop()
        return Row(self.line, cells)


def clean_cell(cell: str) -> str:
    """Without the spaces around it, or the marks by which a spreadsheet keeps it as text."""
    return re.sub(r"""^'|^="(.*)"$""", r"\1", text) if (text := cell.strip())[:1] in "'=" else text


@dataclass(frozen=True)
class Sheet:
    path: Path
    rows: list[Row]  # those that hold anything
    delimiter: str

    def place(self, row: Row) -> str:
        return f"{self.path}, line {row.line}"

    def decimal_mark(self, rows: Sequence[Row], columns: Sequence[int]) -> str:
        """The point or the comma, if the numbers in these cells show which it is."""
        cells = (row.cell(column) for row in rows for column in columns)
        decimals = (re.fullmatch(r"[-+−]?[\d ,.']*?([.,])\d+([eE][-+]?\d+)?", cell) for cell in cells)
        marks = {
            found[1] for found in decimals if found and not re.fullmatch(r"[-+−]?[1-9]\d{0,2}([.,]\d{3})+", found[0])
        }
        return marks.pop() if len(marks) == 1 else ""

    def number(self, text: str, decimal_mark: str, whole: bool) -> Fraction:
        """Raises ValueError with a reason that users can read. `whole` says that its column has no fractions."""
        # 1.234 or 1,234: only the rest of the table can tell. Someone may have typed into it with the other mark.
        if _ONE_MARK.fullmatch(text) and not (whole and decimal_mark not in ("", text[-4])):
            mark, usual = text[-4], "," if self.delimiter == ";" else "."
            if mark == decimal_mark or (not decimal_mark and mark == usual):
                return parse_number(text, decimal_comma=True)
            thousands, decimal = text.replace(mark, ""), text.replace(mark, decimal_mark or usual)
            raise ValueError(f"{quoted(text)} is ambiguous. Write {thousands} or {decimal}")
        grouped = _GROUPED.fullmatch(text)
        return parse_number(text.replace(grouped[1], "") if grouped else text, decimal_comma=True)


def read_sheet(path: Path, most_bytes: int, most_cells: int, headings: Sequence[str], comments: bool) -> Sheet:
    lines, delimiter = sheet_lines(path, most_bytes, headings, comments)
    rows, cells_read = [], 0
    for row in map(Row.cleaned, raw_rows(lines, delimiter, path)):
        rows += [row] if row.cells else []
        if (cells_read := cells_read + len(row.cells)) > most_cells:
            raise InputError(f"{path}: it passes the limit of {most_cells:,} values. Split it.")
    return Sheet(path, rows, delimiter)


def sheet_lines(path: Path, most_bytes: int, headings: Sequence[str] | None, comments: bool) -> tuple[list[str], str]:
    """A table's lines with its comments blanked, and what separates its cells.

    `headings` are names that its header may have, which helps to find that. None stands for a header with any names.
    With `comments`, each line that begins with # is one. Otherwise only such a line with a single cell is.
    """
    lines = read_text(path, most_bytes).split("\n")
    uncommented = ["" if "#" in line and _COMMENT.match(line) else line for line in lines]
    top = list(islice(filter(None, lines), limits.TABLE_TITLE_ROWS + 1))
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.I):
        delimiter, lines[0], uncommented[0] = declared[1], "", ""
    elif headings is None:
        delimiter = _delimiter_of_columns(top)
    else:
        delimiter = _delimiter_of_header(top, headings) or _delimiter_of_numbers(uncommented)
    if not comments and delimiter != " ":
        pairs = zip(uncommented, lines, strict=True)
        uncommented = [kept or line * (delimiter in line.rstrip(delimiter)) for kept, line in pairs]
    return _with_quoted_lines(uncommented, lines, delimiter, path), delimiter


def _with_quoted_lines(uncommented: list[str], lines: list[str], delimiter: str, path: Path) -> list[str]:
    """A cell in quotes may have several lines, and none of those is a comment."""
    mark = re.escape(delimiter)
    opening, rest = r' *+"(?:[^"]++|"")*+', rf"[^{mark}]*+"
    ends_open = re.compile(rf'(?:(?:{opening}"|(?! *"))(?:{rest}){mark})*+{opening}').fullmatch
    opened = 0  # the line on which the cell under way began
    for k, line in enumerate(lines):
        if opened:
            uncommented[k] = line
        if '"' in uncommented[k]:
            opened = (opened or k + 1) if ends_open('"' * bool(opened) + line) else 0
    if opened and any(map(str.strip, lines[opened:])):  # in the last row, as a ditto mark, it hides nothing
        raise InputError(f"{path}, line {opened}: a quote is opened and never closed. Close it, or remove it.")
    return uncommented


def raw_rows(lines: list[str], delimiter: str, path: Path) -> Iterator[Row]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield Row(reader.line_num, cells)
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: this is not CSV: {error}. Check its quotes.") from None


def _delimiter_of_columns(lines: list[str]) -> str:
    """The mark of which the most lines have equally many."""
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in lines]

    def agreeing(delimiter: str) -> int:
        return max(Counter(line.count(delimiter) for line in unquoted if delimiter in line).values(), default=0)

    best = max(_DELIMITERS, key=agreeing)
    return best if agreeing(best) >= min(len(lines), 2) else " "


def _delimiter_of_header(lines: list[str], headings: Sequence[str]) -> str:
    wanted = set(map(fold, headings))

    def most_named(delimiter: str) -> int:
        split = (line.split(delimiter) for line in lines if delimiter in line)
        return max(
            (len(wanted & {fold(bare_heading(cell.strip('" '))) for cell in cells}) for cells in split), default=0
        )

    best = max(_DELIMITERS, key=most_named)
    return best if most_named(best) > 1 else ""


def _delimiter_of_numbers(lines: list[str]) -> str:
    last = next((line for line in reversed(lines) if re.search(r"\d", line)), "")
    return next((mark for mark in _DELIMITERS if mark in re.sub(r'"[^"]*"', "", last).strip(" ")), " ")


def bare_heading(heading: str) -> str:
    """Without its unit, as in "depth (mm)". x[1] is x1, and NumPy puts "# " before the first."""
    if re.fullmatch(r"x\[\d+\]", heading):
        return f"x{heading[2:-1]}"
    return unicodedata.normalize("NFKC", re.sub(r"\s*[(\[].*[)\]]$", "", heading.removeprefix("# "), flags=re.S))


def columns_named(header: Row, names: Sequence[str], place: str) -> dict[str, int]:
    """The column of each name that the header has. Case and hyphens matter only where they tell two apart."""
    headings, folded = [bare_heading(cell) for cell in header.cells], [fold(name) for name in names]
    loose = list(map(fold, headings))
    columns = {}
    for name, key in zip(names, folded, strict=True):
        found = [k for k, heading in enumerate(headings) if heading == name]
        if not found and folded.count(key) == 1:
            found = [k for k, heading in enumerate(loose) if heading == key]
        if len(found) > 1:
            raise InputError(f"{place}: {name} is named twice in the header. Name each column once.")
        if found:
            columns[name] = found[0]
    return columns


def is_units(row: Row) -> bool:
    """Whether a row below the header holds units, and no data."""
    return not any(
        re.fullmatch(r"[-+−–.,\s]*\d[-+−\d.,eE\s]*|#.*|n/?an?|[-+]?inf|fail(ed)?", cell, re.I) for cell in row.cells
    )


def check_width(row: Row, header: Row, place: str) -> None:
    if len(row.cells) > len(header.cells):
        raise InputError(f"{place}: it has more cells than the header. With decimal commas, separate cells by ';'.")
