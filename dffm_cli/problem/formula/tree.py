"""The parsed form of a formula, and the names that it may use."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from dffm_cli.problem.box import Box
from dffm_cli.problem.formula.tokens import Token
from dffm_cli.problem.kinds import ChoiceAxis

Kind = Literal[
    "number", "text", "name", "index", "call", "negate", "chain", "power", "compare", "logic", "if", "reduce"
]


@dataclass(frozen=True, slots=True)
class Node:
    """One operation.

    | kind    | word              | parts                                            |
    |---------|-------------------|--------------------------------------------------|
    | number  | its digits        |                                                  |
    | text    | without quotes    |                                                  |
    | name    | the name          |                                                  |
    | index   | x or a table      | the indices                                      |
    | call    | the function      | the arguments                                    |
    | negate  |                   | the operand                                      |
    | chain   |                   | operands, with `signs` between, from the left    |
    | power   |                   | base, exponent                                   |
    | compare |                   | operands, with `signs` between                   |
    | logic   | and, or, not      | operands                                         |
    | if      |                   | condition, then, else                            |
    | reduce  | sum, min, all...  | the term, taken over `loops`                     |
    """

    kind: Kind
    token: Token
    word: str = ""
    parts: tuple[Node, ...] = ()
    signs: tuple[str, ...] = ()
    loops: tuple[Loop, ...] = ()


@dataclass(frozen=True, slots=True)
class Loop:
    """`for name in over if condition`, where `over` is a call of range, or the name of x or a table."""

    name: str
    over: Node
    condition: Node | None = None


def over_entries(call: Node) -> Node:
    """sum(x) as sum(v for v in x), with a name that no user can write."""
    term = Node("name", call.token, "entry of")
    return Node("reduce", call.token, call.word, (term,), loops=(Loop(term.word, call.parts[0]),))


@dataclass(frozen=True)
class Table:
    shape: tuple[int, ...]
    entries: tuple[float, ...]

    @cached_property
    def whole(self) -> bool:
        return all(entry % 1 == 0 for entry in self.entries)


@dataclass(frozen=True)
class Definition:
    parameters: tuple[str, ...]
    body: Node


@dataclass
class Names:
    """What a formula may refer to, besides x, n, pi, e and the functions."""

    variables: list[str]
    constants: dict[str, float] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    definitions: dict[str, Definition] = field(default_factory=dict)
    whole: frozenset[str] = frozenset()  # the variables that take only whole numbers
    choices: dict[str, ChoiceAxis] = field(default_factory=dict)  # the variables that are choices
    lookups: dict[str, dict[str, float]] = field(default_factory=dict)  # constants with a number for each choice
    outputs: list[str] = field(default_factory=list)  # of the objective. They follow the variables in a formula's x.

    def outputs_in(self, tree: Node) -> frozenset[str]:
        """Those that it uses, also by way of definitions."""
        words, left = set[str](), [tree] * bool(self.outputs)
        while left:
            node = left.pop()
            if node.kind in ("name", "call") and node.word not in words:
                words.add(node.word)
                left += [self.definitions[node.word].body] if node.word in self.definitions else []
            left += [*node.parts, *(part for loop in node.loops for part in (loop.over, loop.condition) if part)]
        return frozenset(words.intersection(self.outputs))

    @staticmethod
    def of(box: Box) -> Names:
        choices = {axis.name: axis for axis in box.axes if isinstance(axis, ChoiceAxis)}
        return Names(box.names, whole=frozenset(axis.name for axis in box.axes if axis.whole), choices=choices)
