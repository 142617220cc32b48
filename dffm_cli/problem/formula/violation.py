"""Translate a constraint into the amount by which it is broken."""

from dffm_cli.problem.formula.translate import Translator
from dffm_cli.problem.formula.tree import Node
from dffm_cli.problem.formula.values import Value, arithmetic, constant, derived


def violation(translator: Translator, node: Node) -> Value:
    """0 if the constraint holds. One with `and`, `or`, `not` or != has no distance, and gives 1 if it does not."""
    if node.kind == "logic" or (node.kind == "compare" and "!=" in node.signs):
        return arithmetic(constant(1), "-", translator.value(node, {}))
    if node.kind != "compare":
        raise node.token.error("a constraint must compare two sides, as in x1 + 2*x2 <= 7.")
    total = constant(0)
    sides = [_side(translator, part) for part in node.parts]
    for (a, a_size), sign, (b, b_size) in zip(sides, node.signs, sides[1:], strict=False):
        gap = f"({b.real} - {a.real})" if sign[0] == ">" else f"({a.real} - {b.real})"
        code = f"excess({'abs' * (sign == '==')}{gap}, {a_size.real} + {b_size.real}, {sign in '<>'})"
        total = translator.store(arithmetic(total, "+", derived(code, a, b)))
    return total


def _side(translator: Translator, node: Node) -> tuple[Value, Value]:
    """One side of a constraint, and the total size of its terms, which sets the allowance for rounding."""
    is_sum = node.kind == "chain" and node.signs[0] in "+-"
    total = size = constant(0)
    for sign, part in zip(("+", *node.signs), node.parts, strict=True) if is_sum else [("+", node)]:
        term = translator.store(translator.value(part, {}))
        total = translator.store(arithmetic(total, sign, term))
        size = translator.store(arithmetic(size, "+", derived(f"abs({term.real})", term)))
    return total, size
