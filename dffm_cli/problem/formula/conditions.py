"""Translate `all`, `any` and `alldifferent`, which are 1 or 0."""

from __future__ import annotations

from itertools import combinations
from typing import TYPE_CHECKING

from dffm_cli.problem.formula.functions import CONDITIONS
from dffm_cli.problem.formula.tree import Names, Node, over_entries
from dffm_cli.problem.formula.values import Value, constant

if TYPE_CHECKING:
    from dffm_cli.problem.formula.translate import Scope, Translator


def is_condition(node: Node, word: str, names: Names) -> bool:
    """Whether it is a use of the built-in one of this name."""
    return node.kind in ("call", "reduce") and node.word == word and word not in names.definitions


def is_true_or_false(node: Node, names: Names) -> bool:
    """Whether it is written as a condition, and not as a number."""
    if node.kind == "if":
        return all(is_true_or_false(part, names) for part in node.parts[1:])
    if node.kind in ("name", "call") and node.word in names.definitions:
        return is_true_or_false(names.definitions[node.word].body, names)
    if node.kind == "name" and (axis := names.choices.get(node.word)):
        return all(isinstance(choice, bool) for choice in axis.choices)
    if node.kind == "name":
        return node.word in ("true", "false") and node.word not in (*names.variables, *names.constants)
    return node.kind in ("compare", "logic") or any(is_condition(node, word, names) for word in CONDITIONS)


def spelt_out(translator: Translator, node: Node, scope: Scope) -> Node:
    """With its terms listed, or one term over loops, in place of the name of x or a table."""
    if node.loops or len(node.parts) > 1 or not translator.is_array(node.parts[0], scope):
        return node
    if node.parts[0].word == "x" and translator.names.choices:  # which a loop cannot go over
        terms = tuple(Node("name", node.token, name) for name in translator.names.variables)
        return Node("call", node.token, node.word, terms)
    return over_entries(node)


def truth(translator: Translator, node: Node, scope: Scope) -> Value:
    """As in Python, `all` and `any` end at the first term that settles them."""
    if node.word == "alldifferent":
        return translator.comparison(clashes(translator, node, scope), "==", constant(0))
    node, unsettled = spelt_out(translator, node, scope), int(node.word == "all")
    result = translator.variable(str(unsettled))
    with translator.looping(node, scope) as (inner, varies):
        for part in node.parts:
            with translator.block(f"if {result} == {unsettled}:", node.token):
                term = translator.condition(part, inner)
                translator.emit(f"{result} = 1 if {term.code} != 0 else 0")
                varies |= term.varies
    return Value(result, (0, 1), varies)


def clashes(translator: Translator, node: Node, scope: Scope) -> Value:
    """How many pairs of the terms of an `alldifferent` are equal."""
    if not node.loops and len(node.parts) == 1 and not translator.is_array(node.parts[0], scope):
        raise node.token.error("alldifferent needs several terms, as in alldifferent(x) or alldifferent(a, b, c).")
    node, count = spelt_out(translator, node, scope), translator.variable("0.0")
    if not node.loops:
        for pair in combinations(node.parts, 2):
            equal = translator.value(Node("compare", node.token, parts=pair, signs=("==",)), scope)
            translator.emit(f"{count} += {equal.real}")
        return Value(count, varies=True)
    # Each term meets those before it, whose number is `turn`.
    turn = translator.variable("0")
    with translator.looping(node, scope) as (outer, _):
        term, earlier = translator.store(translator.value(node.parts[0], outer)), translator.variable("0")
        with translator.looping(node, scope) as (inner, _):
            with translator.block(f"if {earlier} < {turn}:", node.token):
                equal = translator.comparison(translator.value(node.parts[0], inner), "==", term)
                translator.emit(f"{count} += {equal.real}")
            translator.emit(f"{earlier} += 1")
        translator.emit(f"{turn} += 1")
    return Value(count, varies=True)
