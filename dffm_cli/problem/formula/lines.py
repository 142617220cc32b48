"""The lines of a translated formula, as they are written.

A name such as v7 holds a value, and one such as e8 a bound on a value's rounding error.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from dffm_cli import limits
from dffm_cli.problem.formula.tokens import Token
from dffm_cli.problem.formula.values import Value

_DEEPEST = 12  # brackets in one expression: Python's own parser cannot take many
_BOUND = re.compile(r"\be\d+\b")


class Lines:
    def __init__(self) -> None:
        self._lines: list[str] = []
        self.computed: list[dict[str, Value]] = [{}]  # definitions already at hand, for each open block

    def source(self, result: Value) -> str:
        return "\n".join(["def formula(x):", *_without_unread_bounds([*self._lines, f" return {result.real}"])])

    def emit(self, line: str) -> None:
        self._lines.append(" " * len(self.computed) + line)

    def new_name(self, letter: str) -> str:
        """A name for the next line to assign."""
        return f"{letter}{len(self._lines)}"

    def variable(self, start: str, letter: str = "v") -> str:
        name = self.new_name(letter)
        self.emit(f"{name} = {start}")
        return name

    def store(self, value: Value) -> Value:
        """The same value under a name, so that it is computed once."""
        return replace(value, code=self.variable(value.code), depth=0) if value.depth else value

    def shallow(self, value: Value) -> Value:
        return self.store(value) if value.depth > _DEEPEST else value

    @contextmanager
    def block(self, heading: str, token: Token) -> Iterator[None]:
        if len(self.computed) > limits.FORMULA_DEPTH + 2 * limits.FORMULA_LOOPS:
            raise token.error(f"it is nested deeper than the limit of {limits.FORMULA_DEPTH}. Flatten it.")
        self.emit(heading)
        self.computed.append({})
        yield
        self.computed.pop()


def _without_unread_bounds(lines: list[str]) -> list[str]:
    """Drop the bounds on rounding errors that no value depends on."""
    assigned = [found[0] if (found := _BOUND.match(line.lstrip())) else None for line in lines]
    reads: dict[str | None, set[str]] = {}
    for name, line in zip(assigned, lines, strict=True):
        reads.setdefault(name, set()).update(_BOUND.findall(line))
    needed: set[str | None] = {None}
    unvisited = list(reads[None])
    while unvisited:
        if (name := unvisited.pop()) not in needed:
            needed.add(name)
            unvisited += reads[name]
    return [line for name, line in zip(assigned, lines, strict=True) if name in needed]
