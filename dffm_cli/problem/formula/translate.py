"""Translate a tree into the source of a function of x, which Python and Numba both run.

Nothing of the user's text reaches that source: names are replaced and numbers are written anew. So that
both engines give the same bits, arithmetic is float64 in the written order, small whole powers are
multiplications, and sums are plain loops.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from dffm_cli import limits
from dffm_cli.problem.formula.functions import ARITY, REDUCTIONS
from dffm_cli.problem.formula.tokens import Token
from dffm_cli.problem.formula.tree import Loop, Names, Node
from dffm_cli.problem.formula.values import Value, arithmetic, constant, derived

Scope = dict[str, Value]
_STARTS = {"sum": "0.0", "mean": "0.0", "prod": "1.0", "min": "inf", "max": "-inf"}
_STEPS = {"sum": "{} + {}", "mean": "{} + {}", "prod": "{} * {}", "min": "least({}, {})", "max": "greatest({}, {})"}


class Translator:
    def __init__(self, names: Names) -> None:
        self.names = names
        self.slots = {name: slot for slot, name in enumerate(names.variables)}
        self.lines: list[str] = []
        self.tables: list[str] = []  # those in use: table k is called tk
        self.unproven: list[tuple[Token, str, int]] = []  # indices that a trial run must check
        self.uses_n = False
        self.work = 0
        self.terms = 0
        self._depth = 0
        self._loops = 0
        self._repeats = 1
        self._computed: list[Scope] = [{}]  # definitions already at hand, for each open block

    def source(self, result: Value) -> str:
        return "\n".join(["def formula(x):", *self.lines, f" return {result.real}"])

    def emit(self, line: str) -> None:
        self.lines.append(" " * len(self._computed) + line)

    def store(self, value: Value) -> Value:
        """The same value under a name, so that it is computed once."""
        if value.depth == 0:
            return value
        name = f"v{len(self.lines)}"
        self.emit(f"{name} = {value.code}")
        return Value(name, value.span, value.varies)

    def variable(self, start: str) -> str:
        return self.store(Value(start, depth=1)).code

    @contextmanager
    def block(self, heading: str, token: Token) -> Iterator[None]:
        if len(self._computed) > limits.FORMULA_DEPTH + 2 * limits.FORMULA_LOOPS:
            raise token.error(f"it is nested deeper than the limit of {limits.FORMULA_DEPTH}. Flatten it.")
        self.emit(heading)
        self._computed.append({})
        yield
        self._computed.pop()

    def value(self, node: Node, scope: Scope) -> Value:
        self.terms += 1
        self.work += self._repeats
        self._depth += 1
        if self.terms > limits.FORMULA_TERMS:
            raise node.token.error(
                f"with its definitions written out it passes the limit of {limits.FORMULA_TERMS:,} terms. "
                "Use a Python objective."
            )
        if self.work > limits.FORMULA_WORK:
            raise node.token.error(
                f"one evaluation may pass the limit of {limits.FORMULA_WORK:,} operations. Shorten its ranges, "
                "or use a Python objective."
            )
        if self._depth > 3 * limits.FORMULA_DEPTH:
            raise node.token.error(f"it is nested deeper than the limit of {limits.FORMULA_DEPTH}. Flatten it.")
        value: Value = getattr(self, f"_{node.kind}")(node, scope)
        self._depth -= 1
        return self.shallow(value)

    def shallow(self, value: Value) -> Value:
        """Python's own parser cannot take deep brackets."""
        return self.store(value) if value.depth > 12 else value

    def _number(self, node: Node, scope: Scope) -> Value:
        if not math.isfinite(number := float(node.word)):
            raise node.token.error("this number is too large. Keep numbers below 1e308.")
        return constant(number)

    def _name(self, node: Node, scope: Scope) -> Value:
        word = node.word
        if word in scope:
            return scope[word]
        if word in self.slots:
            return Value(f"x[{self.slots[word]}]", varies=True)
        if word in self.names.constants:
            return constant(self.names.constants[word])
        if word in self.names.definitions:
            for computed in self._computed:
                if word in computed:
                    return computed[word]
            self._computed[-1][word] = self.store(self.value(self.names.definitions[word].body, {}))
            return self._computed[-1][word]
        if self._is_array(node, scope):
            if word == "x" and len(self.slots) == 1:
                return Value("x[0]", varies=True)
            raise node.token.error(f"{word} is a list. Pick one entry, as in {word}[1].")
        self.uses_n |= word == "n"
        if builtin := {"n": len(self.slots), "pi": math.pi, "π": math.pi, "e": math.e}.get(word):
            return constant(builtin)
        raise node.token.error(f"{word} is used outside the sum or product that defines it.")

    def _is_array(self, node: Node, scope: Scope) -> bool:
        shadowed = node.word in scope or node.word in self.slots
        return node.kind == "name" and not shadowed and (node.word == "x" or node.word in self.names.tables)

    def _shape(self, word: str) -> tuple[int, ...]:
        return (len(self.slots),) if word == "x" else self.names.tables[word].shape

    def _index(self, node: Node, scope: Scope) -> Value:
        return self._entry(node, [self.value(part, scope) for part in node.parts])

    def _entry(self, node: Node, indices: Sequence[Value]) -> Value:
        word, shape = node.word, self._shape(node.word)
        if len(indices) != len(shape):
            raise node.token.error(f"{word} takes {len(shape)} in its brackets, not {len(indices)} indices.")
        place = constant(0)
        for index, size in zip(indices, shape, strict=True):
            place = arithmetic(arithmetic(place, "*", constant(size)), "+", self._offset(node, index, size))
        if word == "x":
            return Value(f"x[{place.code}]", None, True, place.depth)
        if word not in self.tables:
            self.tables.append(word)
        if place.fixed is not None:
            return constant(self.names.tables[word].entries[place.fixed])
        return derived(f"t{self.tables.index(word)}[{place.code}]", place)

    def _offset(self, node: Node, index: Value, size: int) -> Value:
        if index.span and index.span[0] >= 1 and index.span[1] <= size:
            return arithmetic(index, "-", constant(1))
        if index.fixed is not None:
            raise node.token.error(index_fault(node.word, index.fixed, size))
        if index.varies:
            return derived(f"offset({index.real}, {size})", index, span=(0, size - 1))
        self.unproven.append((node.token, node.word, size))
        return derived(f"checked({index.real}, {size}, {len(self.unproven) - 1})", index, span=(0, size - 1))

    def _negate(self, node: Node, scope: Scope) -> Value:
        value = self.value(node.parts[0], scope)
        return arithmetic(constant(0), "-", value) if value.span else derived(f"(-{value.code})", value)

    def _chain(self, node: Node, scope: Scope) -> Value:
        total = self.value(node.parts[0], scope)
        for sign, part in zip(node.signs, node.parts[1:], strict=True):
            total = self.shallow(arithmetic(total, sign, self.value(part, scope)))
        return total

    def _power(self, node: Node, scope: Scope) -> Value:
        base, exponent = (self.value(part, scope) for part in node.parts)
        if exponent.fixed is None or not 1 <= abs(exponent.fixed) <= 8:
            return derived(f"power({base.real}, {exponent.real}, x)", base, exponent)
        product = base = self.store(base)
        for _ in range(abs(exponent.fixed) - 1):
            product = arithmetic(product, "*", base)
        return product if exponent.fixed > 0 else arithmetic(constant(1), "/", product)

    def _call(self, node: Node, scope: Scope) -> Value:
        word = node.word
        definition = self.names.definitions.get(word)
        if word == "range" and not definition:
            raise node.token.error("range belongs after `in`, as in sum(x[i] for i in range(1, n + 1)).")
        if word in REDUCTIONS and not definition:
            return self._reduce_arguments(node, scope)
        wanted = len(definition.parameters) if definition else ARITY[word]
        if len(node.parts) != wanted:
            raise node.token.error(
                f"{word} takes {wanted} in its brackets, not {len(node.parts)} arguments. "
                "If the comma marks decimals, write a point."
            )
        if word == "pow" and not definition:
            return self._power(node, scope)
        arguments = [self.value(part, scope) for part in node.parts]
        if definition:
            return self.value(
                definition.body, dict(zip(definition.parameters, map(self.store, arguments), strict=True))
            )
        if word == "mod":
            return arithmetic(arguments[0], "%", arguments[1])
        return derived(f"{word}({', '.join(argument.real for argument in arguments)})", *arguments)

    def _reduce_arguments(self, node: Node, scope: Scope) -> Value:
        """sum(x), or max(a, b, c)."""
        if len(node.parts) == 1 and self._is_array(node.parts[0], scope):
            term = Node("name", node.token, "entry of")
            return self._reduce(
                Node("reduce", node.token, node.word, (term,), (), (Loop(term.word, node.parts[0]),)), scope
            )
        if len(node.parts) == 1:
            raise node.token.error(f"{node.word} needs a range, as in {node.word}(x[i] for i in range(1, n + 1)).")
        total = self.value(node.parts[0], scope)
        for part in node.parts[1:]:
            value = self.value(part, scope)
            if node.word in ("min", "max") and total.span and value.span:
                pick = min if node.word == "min" else max
                span = pick(total.span[0], value.span[0]), pick(total.span[1], value.span[1])
                total = derived(f"{node.word}({total.code}, {value.code})", total, value, span=span)
            else:
                total = derived(f"({_STEPS[node.word].format(total.real, value.real)})", total, value)
            total = self.shallow(total)
        return arithmetic(total, "/", constant(len(node.parts))) if node.word == "mean" else total

    def _compare(self, node: Node, scope: Scope) -> Value:
        parts = [self.value(part, scope) for part in node.parts]
        chain = "".join(f" {sign} {part.real}" for sign, part in zip(node.signs, parts[1:], strict=True))
        return derived(f"(1 if {parts[0].real}{chain} else 0)", *parts, span=(0, 1))

    def _logic(self, node: Node, scope: Scope) -> Value:
        first = self.value(node.parts[0], scope)
        if node.word == "not":
            return derived(f"(0 if {first.code} != 0 else 1)", first, span=(0, 1))
        truth, varies = self.variable(f"1 if {first.code} != 0 else 0"), first.varies
        for part in node.parts[1:]:
            with self.block(f"if {truth} == {int(node.word == 'and')}:", node.token):
                value = self.value(part, scope)
                self.emit(f"{truth} = 1 if {value.code} != 0 else 0")
                varies |= value.varies
        return Value(truth, (0, 1), varies)

    def _if(self, node: Node, scope: Scope) -> Value:
        condition = self.value(node.parts[0], scope)
        result, varies = self.variable("0.0"), condition.varies
        for heading, part in zip((f"if {condition.code} != 0:", "else:"), node.parts[1:], strict=True):
            with self.block(heading, node.token):
                value = self.value(part, scope)
                self.emit(f"{result} = {value.real}")
                varies |= value.varies
        return Value(result, None, varies)

    def _reduce(self, node: Node, scope: Scope) -> Value:
        total = self.variable(_STARTS[node.word])
        count = self.variable("0.0") if node.word == "mean" else None
        scope, varies = dict(scope), False
        loops, repeats = self._loops, self._repeats
        with ExitStack() as blocks:
            for loop in node.loops:
                scope[loop.name] = self._open_loop(loop, scope, blocks)
                if loop.condition:
                    condition = self.value(loop.condition, scope)
                    blocks.enter_context(self.block(f"if {condition.code} != 0:", node.token))
                    varies |= condition.varies
            term = self.value(node.parts[0], scope)
            self.emit(f"{total} = {_STEPS[node.word].format(total, term.real)}")
            if count:
                self.emit(f"{count} += 1.0")
        self._loops, self._repeats = loops, repeats
        return Value(f"({total} / {count})" if count else total, None, varies or term.varies, int(bool(count)))

    def _open_loop(self, loop: Loop, scope: Scope, blocks: ExitStack) -> Value:
        over = loop.over
        if self._is_array(over, scope):
            self.uses_n |= over.word == "x"
            ends = [constant(1), constant(self._shape(over.word)[0] + 1)]
        elif over.kind == "call" and over.word == "range" and len(over.parts) <= 3:
            ends = [self.value(part, scope) for part in over.parts]
        else:
            raise over.token.error("after `in`, write range(first, last + 1), x or the name of a table.")
        first, stop, step = [constant(0), *ends, constant(1)] if len(ends) == 1 else [*ends, constant(1)][:3]
        if not (first.span and stop.span and step.fixed) or first.varies or stop.varies:
            raise over.token.error(
                "a range takes whole numbers that do not depend on x, and a fixed step other than 0. "
                "Divide with //, and pick terms with `if`."
            )
        low, high = (first.span[0], stop.span[1] - 1) if step.fixed > 0 else (stop.span[0] + 1, first.span[1])
        self._loops += 1
        self._repeats *= max(1, (high - low) // abs(step.fixed) + 1)
        if self._loops > limits.FORMULA_LOOPS:
            raise over.token.error(f"sums are nested deeper than the limit of {limits.FORMULA_LOOPS}.")
        counter = Value(f"i{len(self.lines)}", (low, max(low, high)))
        heading = f"for {counter.code} in range({first.code}, {stop.code}, {step.code}):"
        blocks.enter_context(self.block(heading, over.token))
        return self._entry(over, [counter]) if over.kind == "name" else counter


def index_fault(word: str, index: float, size: int) -> str:
    if index == 0:
        last = "n" if word == "x" else size
        return f"{word}[0] does not exist: indices count from 1. For all of them write range(1, {last} + 1)."
    return f"{word}[{index:g}] does not exist: its indices are the whole numbers from 1 to {size}."
