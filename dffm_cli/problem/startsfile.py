"""Lists of starts in CSV files, as spreadsheets save them."""

import csv
import re
from pathlib import Path

from dffm_cli import limits
from dffm_cli.errors import InputError, quoted
from dffm_cli.problem.formula.tokens import plain_name
from dffm_cli.reading.field import Field
from dffm_cli.reading.text import fold, parse_number, plain_number, read_text

_LOOKS_NUMERIC = re.compile(r"[-+−–]?[.,]?\d[\d.,]*([eE][-+]?\d+)?")
_COMMENT = re.compile(r'[" ]*#(?![A-Z/0]+[!?]|N/A|#+"?[,;\t])')  # #DIV/0! and its kin are cells, and errors


def read_starts(path: Path, names: list[str]) -> list[Field]:
    """A field for each start. A header that names the variables may put the columns in any order."""
    rows, delimiter = _rows(path)
    # Titles and headers stand above the first row that has a number in it.
    columns, first = None, 0
    while not columns and first < len(rows) and not any(map(_LOOKS_NUMERIC.fullmatch, rows[first][1])):
        columns = _columns(rows[first][1], names, f"{path}, line {rows[first][0]}")
        first += 1
    header = rows[first - 1][1] if first else None
    if columns and first < len(rows) and not re.search(r"\d|#|n/?a|inf", " ".join(rows[first][1]), re.I):
        first += 1  # a row of units
    if first == len(rows):
        raise InputError(f"{path}: it holds no starts. Write one on each line, like 1,1,0,0.")
    if columns is None:
        used = [
            k for k in range(max(len(cells) for _, cells in rows)) if any(k < len(c) and c[k] for _, c in rows[first:])
        ]
        if len(used) != len(names):
            raise InputError(
                f"{path}, line {rows[first][0]}: the starts have the wrong length: {len(used)} columns for "
                f"{len(names)} variables. Remove other columns, or add a header: {','.join(names[:4])}"
            )
        columns = used
    starts = []
    for line, cells in rows[first:]:
        if cells == header:  # two files were joined
            continue
        place = f"{path}, line {line}"
        if header and any(cells[len(header) :]) and len(header) >= len(names):
            raise InputError(f"{place}: it has more cells than the header. With decimal commas, separate cells by ';'.")
        picked = [cells[k] if k < len(cells) else "" for k in columns]
        starts.append(
            Field([_cell(text, name, delimiter, place) for text, name in zip(picked, names, strict=True)], place)
        )
    return starts


def _rows(path: Path) -> tuple[list[tuple[int, list[str]]], str]:
    """The rows that hold anything, each with its line number."""
    lines = ["" if _COMMENT.match(line) else line for line in read_text(path).split("\n")]
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.I):
        delimiter, lines[0] = declared[1], ""
    else:
        last = next((line for line in reversed(lines) if re.search(r"\d", line)), "")
        delimiter = next((mark for mark in ";\t|," if mark in re.sub(r'"[^"]*"', "", last).strip(" ")), " ")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows, cells_read = [], 0
    try:
        for cells in reader:
            cells = [re.sub(r"""^'|^="(.*)"$""", r"\1", cell.strip()) for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append((reader.line_num, cells))
            if (cells_read := cells_read + len(cells)) > limits.YAML_VALUES:
                raise InputError(
                    f"{path}: it passes the limit of {limits.YAML_VALUES:,} values. Use --starts random:N."
                )
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: this is not CSV: {error}. Check its quotes.") from None
    return rows, delimiter


def _columns(cells: list[str], names: list[str], place: str) -> list[int] | None:
    """Where each variable stands, if this row is a header."""
    exact = len({fold(name) for name in names}) < len(names)
    key = plain_name if exact else fold
    headings = [
        key(re.sub(r"\s*[(\[].*[)\]]$", "", cell) if not re.fullmatch(r"x\[\d+\]", cell) else f"x{cell[2:-1]}")
        for cell in cells
    ]
    found = [name for name in names if key(name) in headings]
    if not found:
        return None
    for name in names:
        if (count := headings.count(key(name))) != 1:
            fault = "is named twice" if count else "has no column"
            raise InputError(f"{place}: the header names {found[0]}, but {name} {fault}. Name each variable once.")
    return [headings.index(key(name)) for name in names]


def _cell(text: str, name: str, delimiter: str, place: str) -> Field:
    if not text:
        raise InputError(f"{place}: {name} has no value. Fill it in, or remove the row.")
    if delimiter == ";" and re.fullmatch(r"-?[1-9]\d{0,2}\.000", text):
        raise InputError(
            f"{place}: {name} = {quoted(text)} is ambiguous. Write {text[:-4]} or {text.replace('.', '')}."
        )
    try:
        number = str(plain_number(parse_number(text, decimal_comma=delimiter == ";")))
    except ValueError as error:
        raise InputError(f"{place}: {name}: {error}.") from None
    return Field(number, place)
