"""A recursive-descent parser for formulas. It knows the names, because `a(b)` may be a call or a product."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise

from dffm_cli import limits
from dffm_cli.errors import quoted, suggest
from dffm_cli.problem.formula.functions import ALIASES, ARITY, CONDITIONS, KEYWORDS, REDUCTIONS
from dffm_cli.problem.formula.tokens import Token, tokenize
from dffm_cli.problem.formula.tree import Loop, Names, Node

_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_NUMBERED = re.compile(r"[xX]_?([0-9]{1,9})")


def parse(text: str, names: Names, parameters: Sequence[str] = (), skip_heading: bool = False) -> Node:
    parser = _Parser(tokenize(text, skip_heading), names, parameters)
    tree = parser.expression()
    if parser.next.text == ",":
        raise parser.next.error("a comma cannot stand here. Write decimals with a point, as in 10.1.")
    if parser.next.kind != "end":
        raise parser.next.error(f"{parser.next} cannot stand here. Check the signs and brackets before it.")
    return tree


class _Parser:
    def __init__(self, tokens: list[Token], names: Names, parameters: Sequence[str]) -> None:
        self.tokens = tokens[::-1]
        self.names = names
        self.arrays = {"x", *names.tables, *names.lookups} - {*names.variables}
        self.functions = {*ARITY, *ALIASES, *REDUCTIONS, "range"}
        self.functions |= set(CONDITIONS)
        self.functions -= {name for name in self.arrays if ALIASES.get(name, name) in CONDITIONS}
        self.functions |= {name for name, d in names.definitions.items() if d.parameters}
        # A loop's variable is used before its `for` is reached, so collect those first.
        looped = {b.text for a, b in pairwise(tokens) if a.text == "for"}
        self.scalars = {*names.variables, *names.outputs, *names.constants, *parameters, *looped}
        self.scalars |= {name for name, d in names.definitions.items() if not d.parameters}
        self.functions -= self.scalars
        self.scalars |= {"n", "pi", "π", "e", "true", "false"} - self.arrays - self.functions
        self.known = self.scalars | self.arrays | self.functions
        self.depth = 0
        self.in_bars = False

    @property
    def next(self) -> Token:
        return self.tokens[-1]

    def take(self, *texts: str) -> Token | None:
        return self.tokens.pop() if self.next.text in texts else None

    def expect(self, text: str) -> None:
        if not self.take(text):
            hint = " Write decimals with a point." if self.next.text == "," else ""
            raise self.next.error(f"expected '{text}' here, but found {self.next}.{hint}")

    @contextmanager
    def nested(self, in_bars: bool) -> Iterator[None]:
        outer, self.in_bars = self.in_bars, in_bars
        self.depth += 1
        if self.depth > limits.FORMULA_DEPTH:
            raise self.next.error(f"it is nested deeper than the limit of {limits.FORMULA_DEPTH}. Flatten it.")
        yield
        self.depth -= 1
        self.in_bars = outer

    def expression(self, in_bars: bool = False) -> Node:
        with self.nested(in_bars):
            value = self.logic("or")
            if token := self.take("if"):
                condition = self.logic("or")
                self.expect("else")
                return Node("if", token, parts=(condition, value, self.expression(in_bars)))
            return value

    def logic(self, word: str) -> Node:
        parts = [self.logic("and") if word == "or" else self.negation()]
        while self.take(word):
            parts.append(self.logic("and") if word == "or" else self.negation())
        return parts[0] if len(parts) == 1 else Node("logic", parts[0].token, word, tuple(parts))

    def negation(self) -> Node:
        if token := self.take("not"):
            with self.nested(self.in_bars):
                return Node("logic", token, "not", (self.negation(),))
        parts, signs = self.series(self.terms, _COMPARISONS)
        if signs:
            return Node("compare", parts[0].token, parts=parts, signs=signs)
        if self.next.text == "not" and self.tokens[-2].text == "in":
            return Node("logic", self.tokens.pop(), "not", (self.membership(parts[0]),))
        return self.membership(parts[0]) if self.next.text == "in" else parts[0]

    def membership(self, item: Node) -> Node:
        """`item in ...`, written out as comparisons."""
        token = self.tokens.pop()

        def compared(left: Node, sign: str, right: Node) -> Node:
            return Node("compare", item.token, parts=(left, right), signs=(sign,))

        if opener := self.take(*_CLOSERS):
            members = [self.expression()]
            while self.take(",") and self.next.text != _CLOSERS[opener.text]:
                members.append(self.expression())
            self.expect(_CLOSERS[opener.text])
            return Node("logic", token, "or", tuple(compared(item, "==", member) for member in members))
        with self.nested(False):
            over = self.atom()
        if over.kind == "name" and over.word in self.arrays:
            term = compared(item, "==", Node("name", token, "member of"))
            return Node("reduce", token, "any", (term,), loops=(Loop("member of", over),))
        if over.kind != "call" or over.word != "range" or len(over.parts) > 3:
            raise over.token.error("after `in`, write a list such as (1, 2, 4), a range or the name of a table.")
        zero, one = (Node("number", token, digit) for digit in "01")
        first, stop, step = (zero, *over.parts, one) if len(over.parts) == 1 else (*over.parts, one)[:3]

        def gap(a: Node, b: Node, sign: str) -> Node:
            return Node("chain", token, parts=(Node("chain", token, parts=(a, b), signs=("-",)), step), signs=(sign,))

        tests = (gap(item, first, "*"), ">="), (gap(stop, item, "*"), ">"), (gap(item, first, "%"), "==")
        return Node("logic", token, "and", tuple(compared(left, sign, zero) for left, sign in tests))

    def series(self, part: Callable[[], Node], between: Sequence[str]) -> tuple[tuple[Node, ...], tuple[str, ...]]:
        parts, signs = [part()], []
        while sign := self.take(*between):
            signs.append(sign.text)
            parts.append(part())
        return tuple(parts), tuple(signs)

    def terms(self) -> Node:
        parts, signs = self.series(self.factors, ("+", "-"))
        return Node("chain", parts[0].token, parts=parts, signs=signs) if signs else parts[0]

    def factors(self) -> Node:
        parts, signs = [self.signed()], list[str]()
        while True:
            if sign := self.take("*", "/", "//", "%"):
                signs.append(sign.text)
            elif not self.starts_factor():
                return Node("chain", parts[0].token, parts=tuple(parts), signs=tuple(signs)) if signs else parts[0]
            elif signs and signs[-1] != "*":
                raise self.next.error("a/b c is ambiguous. Write a/(b*c) or (a/b)*c.")
            else:
                signs.append("*")
            parts.append(self.signed())

    def starts_factor(self) -> bool:
        """Whether a factor follows with no sign before it, as in 100(x2 - 1) or 2x1."""
        token = self.next
        if token.kind == "name":
            return token.text not in KEYWORDS
        return token.text in (*_CLOSERS, "√") or (token.text == "|" and not self.in_bars)

    def signed(self) -> Node:
        token, negative = self.next, False
        while sign := self.take("+", "-"):
            negative ^= sign.text == "-"
        value = self.raised(self.atom())
        return Node("negate", token, parts=(value,)) if negative else value

    def raised(self, base: Node) -> Node:
        if token := self.take("^"):
            with self.nested(self.in_bars):
                return Node("power", token, parts=(base, self.signed()))
        return base

    def atom(self) -> Node:
        token = self.next
        if token.kind == "name" and token.text not in KEYWORDS:
            return self.named()
        if token.kind == "text":
            return Node("text", self.tokens.pop(), token.text[1:-1])
        if token.kind != "number" and token.text not in (*_CLOSERS, "|", "√"):
            raise token.error(f"expected a number, a name or '(' here, but found {token}.")
        self.tokens.pop()
        if token.kind == "number":
            return Node("number", token, token.text)
        if token.text == "√":
            with self.nested(self.in_bars):
                return Node("call", token, "sqrt", (self.atom(),))
        inner = self.expression(in_bars=token.text == "|")
        self.expect(_CLOSERS.get(token.text, "|"))
        return Node("call", token, "abs", (inner,)) if token.text == "|" else inner

    def named(self) -> Node:
        token = self.tokens.pop()
        # A subscript may be part of a name, as in a₁ for the constant a1.
        if len(self.tokens) > 4 and [t.text for t in self.tokens[-4:]][::-1][:2] == ["_", "("]:
            joined = token.text + self.tokens[-3].text
            if self.tokens[-4].text == ")" and token.text not in self.arrays and joined in self.scalars:
                del self.tokens[-4:]
                return Node("name", token, joined)
        word = self.resolve(token)
        if word in self.functions:
            return self.call(token, word)
        if word in self.scalars and word not in self.arrays:
            return Node("name", token, word)
        if word in self.arrays:
            return self.indexed(token, word)
        return Node("index", token, "x", (Node("number", token, word.lstrip("xX_")),))

    def resolve(self, token: Token) -> str:
        """The known name that a token starts with. The rest, as in x1x2 or x_i, goes back as tokens."""
        word = token.text
        if word in self.known or _NUMBERED.fullmatch(word):
            return word
        alike = [name for name in self.known if name.lower() == word.lower()]
        if len(alike) == 1:
            return alike[0]
        if (first := _NUMBERED.match(word)) and not word[first.end()].isdigit() and word[first.end()] != "_":
            self.tokens.append(token._replace(text=word[first.end() :], at=token.at + first.end()))
            return first[0]
        array, _, index = word.rpartition("_") if word != "xn" else ("x", "", "n")
        if array in self.arrays and (index in self.scalars or re.fullmatch("[0-9]+", index)):
            kind = "name" if index in self.scalars else "number"
            self.tokens += [token._replace(kind="sign", text="]"), token._replace(kind=kind, text=index)]
            self.tokens.append(token._replace(kind="sign", text="["))
            return array
        raise token.error(f"unknown name {quoted(word)}. {suggest(word, sorted(self.known))}")

    def indexed(self, token: Token, word: str) -> Node:
        indices: list[Node] = []
        wanted = len(self.names.tables[word].shape) if word in self.names.tables else 1
        while len(indices) < wanted and self.next.text in ("[", "_"):
            self.take("_")
            opener = self.take(*_CLOSERS)
            if not opener:
                raise self.next.error(f"expected an index in brackets here, as in {word}[1].")
            indices += self.series(self.expression, (",",))[0]
            self.expect(_CLOSERS[opener.text])
        return Node("index", token, word, tuple(indices)) if indices else Node("name", token, word)

    def call(self, token: Token, word: str) -> Node:
        exponent = None
        if self.take("^"):  # sin²(x)
            with self.nested(self.in_bars):
                exponent = self.atom()
            if exponent.kind != "number":
                raise token.error(f"{word}^(...) is ambiguous. Write {word}(...)^2, or name the inverse.")
        opener = self.take(*_CLOSERS)
        if not opener:
            raise token.error(f"{word} is a function. Put its argument in brackets: {word}(...).")
        parts = self.series(self.expression, (",",))[0]
        node = Node("call", token, word if word in self.names.definitions else ALIASES.get(word, word), parts)
        if self.next.text == "for":
            if node.word not in (*REDUCTIONS, *CONDITIONS) or len(parts) > 1:
                raise self.next.error(f"`for` belongs in {', '.join(REDUCTIONS + CONDITIONS)}, after a single term.")
            node = replace(node, kind="reduce", loops=tuple(self.loops()))
        self.expect(_CLOSERS[opener.text])
        return Node("power", token, parts=(node, exponent)) if exponent else node

    def loops(self) -> Iterator[Loop]:
        while self.take("for"):
            if self.next.kind != "name" or self.next.text in (*KEYWORDS, *self.arrays):
                raise self.next.error(f"expected a new name after `for`, but found {self.next}.")
            name = self.tokens.pop().text
            self.expect("in")
            with self.nested(False):
                over = self.atom()
                yield Loop(name, over, self.logic("or") if self.take("if") else None)
