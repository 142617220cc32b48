"""Translate a constraint into the amount by which it is broken."""

from typing import NamedTuple

from dffm_cli.problem.formula.translate import Translator
from dffm_cli.problem.formula.tree import Node
from dffm_cli.problem.formula.values import Rounding, Value, constant, derived


def violation(translator: Translator, node: Node) -> Value:
    """0 if the constraint holds. One with logic, != or a choice has no distance, and gives 1 if it does not."""
    if node.kind == "logic" or (node.kind == "compare" and "!=" in node.signs):
        return translator.arithmetic(constant(1), "-", translator.value(node, {}))
    if node.kind != "compare":
        raise node.token.error("a constraint must compare two sides, as in x1 + 2*x2 <= 7.")
    if truth := translator.compared_choices(node, {}):
        return translator.arithmetic(constant(1), "-", truth)
    total = constant(0)
    sides = [_side(translator, part) for part in node.parts]
    for a, sign, b in zip(sides, node.signs, sides[1:], strict=False):
        high, low = (b, a) if sign[0] == ">" else (a, b)
        gap = translator.arithmetic(high.total, "-", low.total)
        if a.cancels_within or b.cancels_within:
            gap = translator.near_zero(gap)
        code = f"excess({'abs' * (sign == '==')}({gap.real}), {a.size.real} + {b.size.real}, {sign in '<>'})"
        total = translator.store(translator.arithmetic(total, "+", derived(code, gap)))
    return total


class _Side(NamedTuple):
    total: Value
    size: Value  # of all its terms, which sets the allowance for rounding
    cancels_within: bool  # whether a term can be far smaller than its own rounding, as in 2*(x1 - 0.3)


def _side(translator: Translator, node: Node) -> _Side:
    is_sum = node.kind == "chain" and node.signs[0] in "+-"
    total, size, cancels = constant(0), constant(0), False
    for sign, part in zip(("+", *node.signs), node.parts, strict=True) if is_sum else [("+", node)]:
        term = translator.store(translator.value(part, {}))
        total = translator.store(translator.arithmetic(total, sign, term))
        size = translator.store(translator.arithmetic(size, "+", derived(f"abs({term.real})", term)))
        cancels |= term.rounding is Rounding.ABSOLUTE
    return _Side(total, size, cancels)
