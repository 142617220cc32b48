"""A constraint that is a formula, and the smallest conditions that it is made of.

`a < b < c`, `p and q` and `all(...)` each hold when all of their parts do. A part has few variables, so it can rule out
values long before the whole can.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations, islice
from typing import Any, NamedTuple

from dffm_cli.problem.formula.conditions import is_condition, is_true_or_false, spelt_out
from dffm_cli.problem.formula.formula import Formula, translated
from dffm_cli.problem.formula.parser import parse
from dffm_cli.problem.formula.translate import Scope, Translator
from dffm_cli.problem.formula.tree import Loop, Names, Node
from dffm_cli.problem.formula.values import Value
from dffm_cli.problem.formula.violation import untruth, violation

_MOST_PARTS = 1000  # each takes a millisecond to set up. A rule with more stays whole.
_MOST_TURNS = 20 * _MOST_PARTS  # of its loops, some of which an `if` may skip

Bindings = tuple[tuple[str, Node], ...]  # what each loop's variable stands for


class Part(NamedTuple):
    broken: Formula  # above 0, or NaN, where it does not hold
    gap: Formula | None = None  # of a comparison: the side that must be lower, less the other
    sign: str = ""  # <, <= or ==, between those two
    different: tuple[int, ...] = ()  # the variables, if it says only that they all differ
    members: tuple[float, ...] = ()  # the numbers, if it says only that one variable is among them


@dataclass(frozen=True)
class Rule(Formula):
    """Its value is the amount by which it is broken."""

    tree: Node = field(compare=False, repr=False)
    names: Names = field(compare=False, repr=False)

    @property
    def text(self) -> str:
        return " ".join(self.tree.token.source.split())

    @cached_property
    def outputs(self) -> frozenset[str]:
        """The objective's outputs that it uses."""
        return self.names.outputs_in(self.tree)

    def parts(self) -> list[Part]:
        try:
            makers = list(islice(_Splitter(self.names).split(self.tree, (), graded=True), _MOST_PARTS + 1))
            return [make() for make in makers] if len(makers) <= _MOST_PARTS else [Part(self)]
        except ValueError:  # such as an index that only the conditions around it keep in range
            return [Part(self)]

    def __reduce__(self) -> tuple[Any, ...]:
        return read_constraint, (self.tree.token.source, self.names)


def read_constraint(text: str, names: Names) -> Rule:
    tree = parse(text, names)
    if not is_true_or_false(tree, names):
        raise tree.token.error("a constraint must compare two sides, as in x1 + 2*x2 <= 7.")
    whole = translated(names, lambda translator: violation(translator, tree, {}))
    return Rule(whole.source, whole.tables, whole.work, whole.terms, whole.uses_n, tree, names)


class _Splitter:
    """Each part forgives rounding just as it does within the whole: `graded` as a violation, or else as a truth."""

    def __init__(self, names: Names) -> None:
        self._names, self._turns = names, 0

    def split(self, node: Node, bound: Bindings, graded: bool) -> Iterator[Callable[[], Part]]:
        names = self._names
        if node.kind == "logic" and node.word == "and":
            for part in node.parts:
                yield from self.split(part, bound, False)
        elif node.kind == "name" and node.word in names.definitions and not bound:
            yield from self.split(names.definitions[node.word].body, (), False)
        elif node.kind == "compare" and len(node.parts) > 2:
            graded &= "!=" not in node.signs
            for k, sign in enumerate(node.signs):
                pair = Node("compare", node.token, parts=node.parts[k : k + 2], signs=(sign,))
                yield lambda pair=pair: self._part(pair, bound, graded)  # type: ignore[misc]
        elif is_condition(node, "all", names):
            for term, inner in self._terms(node, bound):
                yield from self.split(term, inner, graded)
        elif is_condition(node, "alldifferent", names):
            yield from self._differences(node, bound)
        else:
            yield lambda: self._part(node, bound, graded)

    def _part(self, node: Node, bound: Bindings, graded: bool) -> Part:
        broken = self._formula(bound, lambda t, scope: (violation if graded else untruth)(t, node, scope))
        probe = Translator(self._names, careful=False)
        if node.kind != "compare" or node.signs[0] == "!=" or probe.compared_choices(node, _scope(probe, bound)):
            return Part(broken, members=self._members(node, bound))
        sides = node.parts[::-1] if node.signs[0][0] == ">" else node.parts
        difference = Node("chain", node.token, parts=sides, signs=("-",))
        return Part(
            broken, self._formula(bound, lambda t, scope: t.value(difference, scope)), node.signs[0].replace(">", "<")
        )

    def _members(self, node: Node, bound: Bindings) -> tuple[float, ...]:
        tests = node.parts if node.kind == "logic" and node.word == "or" else ()
        if not tests or any(test.signs != ("==",) for test in tests):
            return ()
        with suppress(ValueError, ArithmeticError):
            slots, numbers = {self._slot(test.parts[0], bound) for test in tests}, []
            for test in tests if len(slots) == 1 and None not in slots else ():
                numbers.append(self._constant(test.parts[1], bound))
            return tuple(filter(math.isfinite, numbers))
        return ()

    def _differences(self, node: Node, bound: Bindings) -> Iterator[Callable[[], Part]]:
        terms = list(self._terms(node, bound))
        slots = [self._slot(term, inner) for term, inner in terms]
        if None not in slots and len(set(slots)) == len(slots):
            whole = self._formula(bound, lambda t, scope: violation(t, node, scope))
            yield lambda: Part(whole, different=tuple(slot for slot in slots if slot is not None))
            return
        for (a, a_bound), (b, b_bound) in combinations(terms, 2):

            def equal(t: Translator, _: Scope, a: Node = a, b: Node = b, pair: Any = (a_bound, b_bound)) -> Value:
                return t.comparison(t.value(b, _scope(t, pair[1])), "==", t.value(a, _scope(t, pair[0])))

            yield lambda equal=equal: Part(self._formula((), equal))  # type: ignore[misc]

    def _slot(self, term: Node, bound: Bindings) -> int | None:
        """The variable that a term is, if it is nothing more."""
        names = self._names
        if term.kind == "name" and term.word in names.choices and term.word not in dict(bound):
            return names.variables.index(term.word)
        probe = Translator(names, careful=False)
        code = probe.value(term, _scope(probe, bound)).code
        return int(code[3:-2]) if code.startswith("x[(") and code[3:-2].isdecimal() else None

    def _terms(self, node: Node, bound: Bindings) -> Iterator[tuple[Node, Bindings]]:
        probe = Translator(self._names, careful=False)
        node = spelt_out(probe, node, _scope(probe, bound))
        return ((term, inner) for inner in self._turns_of(node.loops, bound) for term in node.parts)

    def _turns_of(self, loops: Sequence[Loop], bound: Bindings) -> Iterator[Bindings]:
        if not loops:
            yield bound
            return
        loop, token = loops[0], loops[0].over.token
        if loop.over.kind == "name":
            size = len(self._names.variables) if loop.over.word == "x" else self._names.tables[loop.over.word].shape[0]
            numbers = range(1, size + 1)
        else:
            numbers = range(*(int(self._constant(end, bound)) for end in loop.over.parts))
        for number in numbers:
            self._turns += 1
            if self._turns > _MOST_TURNS:
                raise ValueError("too many turns")
            counter = Node("number", token, str(number))
            value = Node("index", token, loop.over.word, (counter,)) if loop.over.kind == "name" else counter
            inner = (*bound, (loop.name, value))
            if not loop.condition or self._constant(Node("logic", token, "or", (loop.condition,)), inner):
                yield from self._turns_of(loops[1:], inner)

    def _constant(self, node: Node, bound: Bindings) -> float:
        def value(translator: Translator, scope: Scope) -> Value:
            if (found := translator.value(node, scope)).varies:
                raise ValueError("it depends on the point")
            return found

        return self._formula(bound, value).build({})([])

    def _formula(self, bound: Bindings, translate: Callable[[Translator, Scope], Value]) -> Formula:
        return translated(self._names, lambda translator: translate(translator, _scope(translator, bound)))


def _scope(translator: Translator, bound: Bindings) -> Scope:
    return {name: translator.value(node, {}) for name, node in bound}
