"""A table of text, and its Markdown and CSV forms. In each, users' text stays text."""

import csv
import io
import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

_NUMERIC = re.compile(r"‡?[-+<]?[\d.,]*(e[-+]\d+)?%?|n/a")


@dataclass
class Table:
    caption: str
    headers: list[str]
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)
    keys: int = 1  # how many columns name a row, and so repeat if the table must be split
    number: str = ""  # the paper's, which a document of the user's would not share
    advice: str = ""  # the one among the notes that is for the user, and not for the readers of their paper

    def __post_init__(self) -> None:
        self.caption = printable(self.caption)
        self.headers, self.notes = ([printable(text) for text in texts] for texts in (self.headers, self.notes))
        self.rows = [[printable(cell) for cell in row] for row in self.rows]

    @property
    def title(self) -> str:
        return f"{self.number}: {self.caption}" if self.number else self.caption

    @property
    def numeric(self) -> list[bool]:
        return [
            k >= self.keys and all(_NUMERIC.fullmatch(row[k]) for row in self.rows) for k in range(len(self.headers))
        ]


def printable(text: str) -> str:
    """Line breaks become spaces, and control characters, which could drive a terminal, their escapes."""
    if text.isprintable():
        return text
    return "".join(
        c if c.isprintable() or c in "\u200c\u200d" else " " if c.isspace() else ascii(c)[1:-1] for c in text
    )


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|&~$#!@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.", r"\\\g<0>", text)


def as_markdown(table: Table) -> str:
    from tabulate import tabulate

    aligns = ["right" if numeric else "left" for numeric in table.numeric]
    rows = [list(map(_markdown, row)) for row in table.rows]
    body = tabulate(
        rows, list(map(_markdown, table.headers)), "pipe", colalign=aligns if rows else None, disable_numparse=True
    )
    notes = [re.sub(r"^(\d*)([-+.)])(?= )", r"\1\\\2", _markdown(note)) for note in table.notes]
    return "\n\n".join([f"### {_markdown(table.title)}", body, *notes])


def as_csv(headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Numbers keep every digit. Text that a spreadsheet would run as a formula gets an apostrophe, as does text
    that begins with one, since a reader takes it off.
    """

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return f"'{printable(value)}" if value.lstrip().startswith(tuple("=+-@＝＋－＠'")) else printable(value)
        return json.dumps(value) if isinstance(value, list | dict | bool) else value

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(cell, headers))
    writer.writerows(map(cell, row) for row in rows)
    return text.getvalue()
