"""A table as LaTeX that needs only booktabs. Users' text stays text."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from copy import copy

from dffm_cli.report.table import Table

_AS_TEXT = "\u2060"  # an invisible mark before a word of a label, which then is never taken for mathematics
_TEXT = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}", "`": r"\textasciigrave{}",
    "†": r"\dag{}", "‡": r"\ddag{}", "·": r"$\cdot$", "−": "$-$", "≤": r"$\le$", "≥": r"$\ge$", "≠": r"$\ne$",
    "µ": r"$\mu$", "ϑ": r"$\vartheta$", "ϵ": r"$\epsilon$", "ϕ": r"$\phi$", "ϱ": r"$\varrho$", "ς": r"$\varsigma$",
    "∞": r"$\infty$", "≈": r"$\approx$", "√": r"$\surd$", _AS_TEXT: "",
    **{sign: f"$^{digit}$" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{sign: f"$_{digit}$" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")},
}  # fmt: skip
_OWN_CAPITALS = "ΓΔΘΛΞΠΣΥΦΨΩ"
# Mathematics is recognised by its form. It holds only these symbols, digits and signs, so no text escapes in it.
_SYMBOLS = {"E_f": "E_f", "E_G": "E_G", "R_E": "R_E", "x*": "x^*", "x0": "x_0", "χ²": r"\chi^2"}
_NUMBER = r"[-+]?\d+(?:\.\d+)?(?:e[-+]\d+)?%?"
_POINT = rf"{_NUMBER}(?:,[ ]?{_NUMBER})*"
_SYMBOL = "|".join(map(re.escape, _SYMBOLS))
_MATHEMATICS = re.compile(
    rf"""(?<![^\s(‡]) (
        (?: {_SYMBOL} | [fp](?=\ [=<]\ ) | (?<=best\ )f ) (?: \ [=<+]\ (?: {_SYMBOL} | \({_POINT}\) | {_NUMBER} ) )*
      | \({_POINT}\)
      | (?= [-+<] | [\d.]+e[-+] ) <?{_NUMBER}
    ) (?= [.,;:)]? (?:\s|$) )""",
    re.X,
)
_MATHEMATICAL_CELL = re.compile(rf"{_POINT}|[fp]")
_LONG_POINT = 6  # commas, from which a point may break over lines
_MOST_ROWS = 40  # of one float, which cannot break across pages
# The characters of a row that fit a text width of 345 pt, in each size and with each padding of columns.
_SIZES = [(r"\small", 6, 75), (r"\footnotesize", 4, 82), (r"\scriptsize", 3, 92), (r"\tiny", 2, 10**9)]
_WRAPPED_ABOVE, _NARROWEST = 24, 10  # characters. If only the least size would fit, columns as wide as this wrap.


def as_latex(tables: Sequence[Table], names: Sequence[str] = ()) -> str:
    """`names` are the user's own for algorithms and problems."""
    marked = {name: re.sub(r"(^|[ (])", rf"\1{_AS_TEXT}", name) for name in names if _text(name) != _escaped(name)}
    marked |= {name: _AS_TEXT + name for name in names if _MATHEMATICAL_CELL.fullmatch(name)}
    labels: set[str] = set()
    floats: list[str] = []
    for table in tables:
        stem = "-".join(re.findall(r"[a-z0-9]+", table.caption.lower())[:8]) or "table"
        label = stem + f"-{len(labels) + 1}" * (stem in labels)
        labels.add(label)
        floats += _floats(_with_names_marked(table, marked), f"tab:{label}")
    return "\n\n".join(floats)


def _with_names_marked(table: Table, marked: dict[str, str]) -> Table:
    table = copy(table)
    table.rows = [[marked.get(cell, cell) for cell in row[: table.keys]] + row[table.keys :] for row in table.rows]
    for name in (name for name in marked if " " in name):  # a single word in a sentence may well be our own
        table.caption = table.caption.replace(name, marked[name])
        table.notes = [note.replace(name, marked[name]) for note in table.notes]
    return table


def _layout(table: Table) -> tuple[str, str, int]:
    """The columns, the size of type, and the padding."""
    columns = ["r" if numeric else "l" for numeric in table.numeric]
    widths = [max(map(len, column)) for column in zip(table.headers, *table.rows, strict=True)]
    size, padding = next((s, pad) for s, pad, room in _SIZES if sum(widths) + len(widths) * pad / 2.2 <= room)
    if size == _SIZES[-1][0] and (wide := [k for k, width in enumerate(widths) if width > _WRAPPED_ABOVE]):
        size, padding, room = _SIZES[-2]
        left = room - sum(width + 1 for width in widths if width <= _WRAPPED_ABOVE) - len(widths) * padding / 2.2
        for k in wide:
            columns[k] = f"p{{{max(left / len(wide), _NARROWEST) / room:.2f}\\linewidth}}"
    return "".join(columns), size, padding


def _floats(table: Table, label: str) -> Iterator[str]:
    columns, size, padding = _layout(table)
    parts = [table.rows[k : k + _MOST_ROWS] for k in range(0, len(table.rows), _MOST_ROWS)] or [[]]
    for number, rows in enumerate(parts):
        notes = [rf"\par {_text(note)}" for note in table.notes if note != table.advice] * (number == len(parts) - 1)
        yield "\n".join([
            *[r"\clearpage"] * (number % 8 == 7),  # LaTeX holds only so many floats at once
            r"\begin{table}", r"\centering",
            rf"\caption{{{_text(table.caption)}{', continued' * bool(number)}}}",
            rf"\label{{{label}{f'-part-{number + 1}' * bool(number)}}}",
            rf"\smallskip{size}\setlength{{\tabcolsep}}{{{padding}pt}}", rf"\begin{{tabular}}{{{columns}}}",
            r"\toprule", _row(table.headers), r"\midrule", *map(_row, rows), r"\bottomrule", r"\end{tabular}",
            *[r"\par\smallskip\footnotesize\raggedright"] * bool(notes), *notes, r"\end{table}",
        ])  # fmt: skip


def _row(cells: Sequence[str]) -> str:
    def cell(text: str) -> str:
        plain = re.fullmatch(r"[\d.]+%?", text)  # such digits look the same either way, and the source is clearer so
        return _mathematics(text) if _MATHEMATICAL_CELL.fullmatch(text) and not plain else _text(text)

    return " & ".join(map(cell, cells)) + r" \\"


def _text(text: str) -> str:
    parts = _MATHEMATICS.split(text)
    return "".join(_mathematics(part) if k % 2 else _escaped(part) for k, part in enumerate(parts))


def _mathematics(text: str) -> str:
    text = re.sub(_SYMBOL, lambda found: _SYMBOLS[found[0]], text).replace("%", r"\%")
    text = re.sub(r"e([-+])0*(\d+)", lambda found: rf"\times 10^{{{found[1].strip('+')}{found[2]}}}", text)
    text = text.replace(",", r",\allowbreak ") if text.count(",") >= _LONG_POINT else text
    return f"${re.sub('^<', '{<}', text)}$"


def _escaped(text: str) -> str:
    escaped = "".join(_TEXT[character] if character in _TEXT else _greek(character) for character in text)
    return re.sub(r'"([^"]*)"', r"``\1''", re.sub("-(?=-)", "-{}", escaped))


def _greek(character: str) -> str:
    """pdfLaTeX has these letters only in mathematics."""
    if not ("α" <= character <= "ω" and character not in "οςϊ") and character not in _OWN_CAPITALS:
        return character
    name = unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda")
    return f"$\\{name.capitalize() if character.isupper() else name}$"
