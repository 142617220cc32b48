"""Cut a formula into tokens, reading the signs of printed mathematics as their typed forms."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from dffm_cli import limits
from dffm_cli.errors import quoted
from dffm_cli.reading.text import MINUS_SIGNS


class FormulaError(ValueError):
    """A fault at character `at` of the formula `text`."""

    def __init__(self, message: str, text: str, at: int) -> None:
        start = max(0, at - 40)
        excerpt = "".join(c if c.isprintable() else " " for c in text[start : at + 30])
        super().__init__(f"{message}\n    {excerpt}\n    {' ' * (at - start)}^")


class Token(NamedTuple):
    kind: str  # number, text, name, sign or end
    text: str
    source: str
    at: int

    def error(self, message: str) -> FormulaError:
        return FormulaError(message, self.source, self.at)

    def __repr__(self) -> str:
        return "the end" if self.kind == "end" else quoted(self.text)


_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ⁿⁱ"
_LOWERED = "₀₁₂₃₄₅₆₇₈₉₊₋₍₎ᵢⱼₖₙ"
_LETTER = rf"[^\W\d_{_RAISED}{_LOWERED}π]"
_TOKEN = re.compile(
    rf"""(?P<space>\s+)
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)
    | (?P<text>"[^"\n]*"|'[^'\n]*'|“[^”\n]*”)
    | (?P<raised>[{_RAISED}]+)
    | (?P<lowered>[{_LOWERED}]+)
    | (?P<name>π|{_LETTER}(?:{_LETTER}|[0-9]|_(?![{{(]))*)
    | (?P<sign>\*\*|//|<=|>=|==|!=|[-+*/%^()\[\]{{}},<>=|√_×·⋅∙∗•÷⁄≤≥⩽⩾≠{MINUS_SIGNS}])""",
    re.VERBOSE,
)
_SIGNS = {
    **dict.fromkeys(MINUS_SIGNS, "-"),
    **dict.fromkeys("×·⋅∙∗•", "*"),
    **dict.fromkeys("÷⁄", "/"),
    **dict.fromkeys("≤⩽", "<="),
    **dict.fromkeys("≥⩾", ">="),
    "≠": "!=",
    "**": "^",
    "=": "==",
}
_HEADING = re.compile(r"\s*(?:min(?:imi[sz]e)?\s+)?f\s*(?:\([^()=]{1,80}\)\s*)?=(?!=)")


def plain_name(name: str) -> str:
    """One spelling for a name: an italic 𝑥 is x, and x₁ is x1."""
    return unicodedata.normalize("NFKC", name)


def tokenize(text: str, skip_heading: bool = False) -> list[Token]:
    """The tokens of `text`, then an end token. `skip_heading` passes over a leading "f(x) ="."""
    if len(text) > limits.FORMULA_CHARACTERS:
        raise FormulaError(
            f"it is longer than the limit of {limits.FORMULA_CHARACTERS:,} characters. Use sums and tables.",
            text,
            limits.FORMULA_CHARACTERS,
        )
    heading = _HEADING.match(text) if skip_heading else None
    return [*_scan(text, heading.end() if heading else 0, text), Token("end", "", text, len(text.rstrip()))]


def _scan(text: str, at: int, source: str, origin: int | None = None) -> Iterator[Token]:
    while at < len(text):
        found = _TOKEN.match(text, at)
        place = at if origin is None else origin
        if not found:
            hint = "Write sum(... for i in range(1, n + 1))." if text[at] == "∑" else "Remove it."
            raise FormulaError(f"{quoted(text[at])} has no meaning in a formula. {hint}", source, place)
        kind, word, at = found.lastgroup, found[0], found.end()
        if kind in ("raised", "lowered"):
            for sign in "^(" if kind == "raised" else "_(":
                yield Token("sign", sign, source, place)
            yield from _scan(plain_name(word), 0, source, place)
            yield Token("sign", ")", source, place)
        elif kind == "name":
            yield Token(kind, plain_name(word), source, place)
        elif kind == "number":
            yield Token(kind, word.replace("−", "-"), source, place)
        elif kind == "text":
            yield Token(kind, word, source, place)
        elif kind == "sign":
            yield Token(kind, _SIGNS.get(word, word), source, place)
