"""Lists of starts in CSV files."""

import re
from pathlib import Path

from dffm_cli import limits
from dffm_cli.errors import InputError, quoted
from dffm_cli.problem.axis import Axis
from dffm_cli.problem.box import Box
from dffm_cli.reading.field import Field
from dffm_cli.reading.sheet import Row, Sheet, check_width, columns_named, is_units, read_sheet
from dffm_cli.reading.text import parse_number, plain_number

_LOOKS_NUMERIC = re.compile(r"[-+−–]?[.,]?\d[\d.,]*([eE][-+]?\d+)?")


def read_starts(path: Path, box: Box) -> list[Field]:
    """A field for each start. A header that names the variables may put the columns in any order."""
    sheet, names = read_sheet(path, limits.FILE_BYTES, limits.YAML_VALUES, box.names, comments=True), box.names
    rows = sheet.rows
    # Titles and headers stand above the first row that has a number in it.
    columns, first = None, 0
    while not columns and first < len(rows) and not any(map(_LOOKS_NUMERIC.fullmatch, rows[first].cells)):
        columns = _columns(sheet, rows[first], names)
        first += 1
    header = rows[first - 1] if first else None
    if columns and first < len(rows) and is_units(rows[first]) and box.kinds != {"choice"}:
        first += 1
    if first == len(rows):
        raise InputError(f"{path}: it holds no starts. Write one on each line, like 1,1,0,0.")
    if columns is None:
        columns = [k for k in range(max(len(row.cells) for row in rows)) if any(row.cell(k) for row in rows[first:])]
        if len(columns) != len(names):
            raise InputError(
                f"{sheet.place(rows[first])}: the starts have the wrong length: {len(columns)} columns for "
                f"{len(names)} variables. Remove other columns, or add a header: {','.join(names[:4])}"
            )
    starts = []
    for row in rows[first:]:
        if header and row.cells == header.cells:  # two files were joined
            continue
        place = sheet.place(row)
        if header and len(header.cells) >= len(names):
            check_width(row, header, place)
        cells = (
            _cell(row.cell(k), axis, sheet.delimiter, place) for k, axis in zip(columns, box.variables, strict=True)
        )
        starts.append(Field(list(cells), place))
    return starts


def _columns(sheet: Sheet, row: Row, names: list[str]) -> list[int] | None:
    """Where each variable stands, if this row is a header."""
    found = columns_named(row, names, sheet.place(row))
    if missing := [name for name in names if found and name not in found]:
        raise InputError(
            f"{sheet.place(row)}: the header names {next(iter(found))}, but {missing[0]} has no column. "
            "Name each variable once."
        )
    return [found[name] for name in names] if found else None


def _cell(text: str, axis: Axis, delimiter: str, place: str) -> Field:
    name = axis.name
    if not text:
        raise InputError(f"{place}: {name} has no value. Fill it in, or remove the row.")
    if axis.kind == "choice":
        return Field(text, place, written="quoted")
    if delimiter == ";" and re.fullmatch(r"-?[1-9]\d{0,2}\.000", text):
        raise InputError(
            f"{place}: {name} = {quoted(text)} is ambiguous. Write {text[:-4]} or {text.replace('.', '')}."
        )
    try:
        number = str(plain_number(parse_number(text, decimal_comma=delimiter == ";")))
    except ValueError as error:
        raise InputError(f"{place}: {name}: {error}.") from None
    return Field(number, place)
