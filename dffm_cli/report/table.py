"""A table of text, and its Markdown, LaTeX and CSV forms. In each, users' text stays text."""

import csv
import io
import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

_NUMERIC = re.compile(r"‡?[-+<]?[\d.,]*(e[-+]\d+)?%?|n/a")
_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}", "·": r"$\cdot$",
    "μ": r"$\mu$", "ρ": r"$\rho$", "ω": r"$\omega$",
}  # fmt: skip
_SYMBOL = re.compile(r"\b(E_f|E_G|R_E)\b")


@dataclass
class Table:
    title: str
    headers: list[str]
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)
    keys: int = 1  # how many columns name a row, and so repeat if the table must be split

    def __post_init__(self) -> None:
        self.title = printable(self.title)
        self.headers, self.notes = ([printable(text) for text in texts] for texts in (self.headers, self.notes))
        self.rows = [[printable(cell) for cell in row] for row in self.rows]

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


def _latex(text: str) -> str:
    parts = _SYMBOL.split(text)
    return "".join(f"${part}$" if k % 2 else "".join(_LATEX.get(c, c) for c in part) for k, part in enumerate(parts))


def as_latex(table: Table) -> str:
    def line(cells: Sequence[str]) -> str:
        return " & ".join(map(_latex, cells)) + r" \\"

    columns = "".join("r" if numeric else "l" for numeric in table.numeric)
    notes = [rf"\par\smallskip{{\footnotesize {_latex(note)}}}" for note in table.notes]
    return "\n".join([
        r"\begin{table}", r"\centering\small",
        rf"\caption{{{_latex(table.title)}}}", rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule", line(table.headers), r"\midrule", *map(line, table.rows), r"\bottomrule", r"\end{tabular}",
        *notes, r"\end{table}",
    ])  # fmt: skip


def as_csv(headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Numbers keep every digit. Text that a spreadsheet would run as a formula gets an apostrophe."""

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return f"'{printable(value)}" if value.lstrip().startswith(tuple("=+-@＝＋－＠")) else printable(value)
        return json.dumps(value) if isinstance(value, list | dict | bool) else value

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(cell, headers))
    writer.writerows(map(cell, row) for row in rows)
    return text.getvalue()
