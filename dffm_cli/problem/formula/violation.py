"""Translate a constraint into the amount by which it is broken."""

from dataclasses import replace
from typing import NamedTuple

from dffm_cli.problem.formula.conditions import clashes, is_condition, spelt_out
from dffm_cli.problem.formula.translate import Scope, Translator
from dffm_cli.problem.formula.tree import Node
from dffm_cli.problem.formula.values import Rounding, Value, constant, derived


def violation(translator: Translator, node: Node, scope: Scope) -> Value:
    """0 if the constraint holds.

    A comparison is broken by its excess, `all` by the sum of its terms', and `alldifferent` by its equal pairs. Any
    other condition, such as one with logic, != or a choice, has no distance, and gives 1 if it does not hold.
    """
    if is_condition(node, "alldifferent", translator.names):
        return clashes(translator, node, scope)
    if is_condition(node, "all", translator.names):
        return _total(translator, spelt_out(translator, node, scope), scope)
    if node.kind != "compare" or "!=" in node.signs:
        return untruth(translator, node, scope)
    if truth := translator.compared_choices(node, scope):
        return translator.arithmetic(constant(1), "-", truth)
    total = constant(0)
    sides = [_side(translator, part, scope) for part in node.parts]
    for a, sign, b in zip(sides, node.signs, sides[1:], strict=False):
        high, low = (b, a) if sign[0] == ">" else (a, b)
        gap = translator.arithmetic(high.total, "-", low.total)
        if a.cancels_within or b.cancels_within:
            gap = translator.near_zero(gap)
        code = f"excess({'abs' * (sign == '==')}({gap.real}), {a.size.real} + {b.size.real}, {sign in '<>'})"
        total = translator.store(translator.arithmetic(total, "+", derived(code, gap)))
    return total


def untruth(translator: Translator, node: Node, scope: Scope) -> Value:
    holds = translator.condition(node, scope)
    return Value(f"(0.0 if {holds.code} != 0 else 1.0)", None, holds.varies, holds.depth + 1)


def _total(translator: Translator, node: Node, scope: Scope) -> Value:
    total = translator.running("0.0")
    with translator.looping(node, scope) as (inner, varies):
        for part in node.parts:
            more = translator.arithmetic(total, "+", violation(translator, part, inner))
            total = translator.assign(replace(total, varies=total.varies or varies), more)
    return total


class _Side(NamedTuple):
    total: Value
    size: Value  # of all its terms, which sets the allowance for rounding
    cancels_within: bool  # whether a term can be far smaller than its own rounding, as in 2*(x1 - 0.3)


def _side(translator: Translator, node: Node, scope: Scope) -> _Side:
    is_sum = node.kind == "chain" and node.signs[0] in "+-"
    total, size, cancels = constant(0), constant(0), False
    for sign, part in zip(("+", *node.signs), node.parts, strict=True) if is_sum else [("+", node)]:
        term = translator.store(translator.value(part, scope))
        total = translator.store(translator.arithmetic(total, sign, term))
        size = translator.store(translator.arithmetic(size, "+", derived(f"abs({term.real})", term)))
        cancels |= term.rounding is Rounding.ABSOLUTE
    return _Side(total, size, cancels)
