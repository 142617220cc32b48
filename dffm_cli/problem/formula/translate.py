"""Translate a tree into the source of a function of x, which Python and Numba both run.

Nothing of the user's text reaches that source: names are replaced and numbers are written anew. So that
both engines give the same bits, arithmetic is float64 in the written order, small whole powers are
multiplications, and sums are plain loops.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from dffm_cli import limits
from dffm_cli.problem.formula import choices, conditions
from dffm_cli.problem.formula.functions import ARITY, CONDITIONS, REDUCTIONS
from dffm_cli.problem.formula.operations import Operations
from dffm_cli.problem.formula.tokens import Token
from dffm_cli.problem.formula.tree import Loop, Names, Node, over_entries
from dffm_cli.problem.formula.values import Value, constant, derived
from dffm_cli.problem.kinds import ChoiceAxis

Scope = dict[str, Value]
_STARTS = {"sum": "0.0", "mean": "0.0", "prod": "1.0", "min": "inf", "max": "-inf"}


class Translator(Operations):
    def __init__(self, names: Names, careful: bool) -> None:
        super().__init__(careful)
        self.names = names
        self.slots = {name: slot for slot, name in enumerate(names.variables)}
        self.tables: dict[str, tuple[float, ...]] = {}  # those in use: table k is called tk
        self.unproven: list[tuple[Token, str, int]] = []  # indices that a trial run must check
        self.uses_n = False
        self.work = 0
        self.terms = 0
        self._depth = 0
        self._loops = 0
        self._repeats = 1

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

    def _number(self, node: Node, scope: Scope) -> Value:
        if not math.isfinite(number := float(node.word)):
            raise node.token.error("this number is too large. Keep numbers below 1e308.")
        return constant(number)

    def _text(self, node: Node, scope: Scope) -> Value:
        raise node.token.error('text has no meaning here. Compare a choice with it, as in alloy == "copper".')

    def _name(self, node: Node, scope: Scope) -> Value:
        word = node.word
        if word in scope:
            return scope[word]
        if word in self.slots:
            return self._variable(constant(self.slots[word]), node.token)
        if word in self.names.outputs:
            slot = constant(len(self.slots) + self.names.outputs.index(word))
            return self.given(Value(f"x[{slot.code}]", None, True, slot.depth), whole=False)
        if word in self.names.constants:
            return constant(self.names.constants[word])
        if word in self.names.definitions:
            for computed in self.computed:
                if word in computed:
                    return computed[word]
            self.computed[-1][word] = self.store(self.value(self.names.definitions[word].body, {}))
            return self.computed[-1][word]
        if self.is_array(node, scope):
            if word == "x" and len(self.slots) == 1:
                return self._variable(constant(0), node.token)
            raise node.token.error(f"{word} is a list. Pick one entry, as in {word}[1].")
        self.uses_n |= word == "n"
        if word in self.names.lookups:
            raise node.token.error(f"{word} has a number for each choice. Pick one, as in {word}[a_choice].")
        built_in = {"n": len(self.slots), "pi": math.pi, "π": math.pi, "e": math.e, "true": 1, "false": 0}
        if word in built_in:
            return constant(built_in[word])
        raise node.token.error(f"{word} is used outside the sum or product that defines it.")

    def is_array(self, node: Node, scope: Scope) -> bool:
        shadowed = node.word in scope or node.word in self.slots
        return node.kind == "name" and not shadowed and (node.word == "x" or node.word in self.names.tables)

    def _shape(self, word: str) -> tuple[int, ...]:
        return (len(self.slots),) if word == "x" else self.names.tables[word].shape

    def _index(self, node: Node, scope: Scope) -> Value:
        if (entries := self.names.lookups.get(node.word)) is not None:
            (key, *more), token = node.parts, node.token
            if key.kind in ("text", "number") and not more:
                return constant(choices.entry_of(key.word, node.word, entries, token))
            if more or not (axis := self._choice(key, scope)):
                raise token.error(f"{node.word} takes a variable that is a choice, or one of its own keys in quotes.")
            return self._by_choice(axis, choices.in_order_of(axis, node.word, entries, token))
        return self._entry(node, [self.value(part, scope) for part in node.parts])

    def _entry(self, node: Node, indices: Sequence[Value]) -> Value:
        word, shape = node.word, self._shape(node.word)
        if len(indices) != len(shape):
            raise node.token.error(f"{word} takes {len(shape)} in its brackets, not {len(indices)} indices.")
        place = constant(0)
        for index, size in zip(indices, shape, strict=True):
            place = self.arithmetic(self.arithmetic(place, "*", constant(size)), "+", self._offset(node, index, size))
        if word == "x":
            return self._variable(place, node.token)
        table = self.names.tables[word]
        if place.fixed is not None:
            return constant(table.entries[place.fixed])
        return self.given(derived(f"{self._table(word, table.entries)}[{place.code}]", place), table.whole)

    def _table(self, name: str, entries: tuple[float, ...]) -> str:
        self.tables.setdefault(name, entries)
        return f"t{list(self.tables).index(name)}"

    def _variable(self, slot: Value, token: Token) -> Value:
        names = self.names
        meant = names.variables if slot.fixed is None else [names.variables[slot.fixed]]
        if axis := next((names.choices[name] for name in meant if name in names.choices), None):
            if slot.fixed is None:
                raise token.error(f"x includes the choice {axis.name}. Name the variables one by one.")
            return self._by_choice(axis, choices.as_numbers(axis, token))
        return self.given(Value(f"x[{slot.code}]", None, True, slot.depth), names.whole.issuperset(meant))

    def _choice(self, node: Node, scope: Scope) -> ChoiceAxis | None:
        """The choice that this node is the name or the number of, if any."""
        if node.kind == "index" and node.word == "x" and node.parts[0].word.isdecimal():
            number = int(node.parts[0].word)
            return self.names.choices.get(self.names.variables[number - 1]) if 1 <= number <= len(self.slots) else None
        return self.names.choices.get(node.word) if node.kind == "name" and node.word not in scope else None

    def _by_choice(self, axis: ChoiceAxis, numbers: Sequence[float]) -> Value:
        table = self._table(repr(numbers), tuple(numbers))
        entry = Value(f"{table}[offset(x[{self.slots[axis.name]}] + 1.0, {axis.size})]", None, True, 2)
        return self.given(entry, all(number % 1 == 0 for number in numbers))

    def compared_choices(self, node: Node, scope: Scope) -> Value | None:
        """1 or 0, if this compares a choice with one of its own or with another choice."""
        if len(node.parts) != 2 or node.signs[0] not in ("==", "!="):
            return None
        for one, other in (node.parts, node.parts[::-1]):
            if not (axis := self._choice(one, scope)):
                continue
            positions = [float(k) for k in range(axis.size)]
            if second := self._choice(other, scope):
                theirs = self._by_choice(
                    second, [-1.0 if (k := axis.find(c)) is None else k + 0.0 for c in second.choices]
                )
            elif other.kind in ("text", "number") or (other.kind == "name" and other.word in ("true", "false")):
                theirs = constant(choices.position_of(other.word, axis, other.token))
            else:
                return None
            return self.comparison(self._by_choice(axis, positions), node.signs[0], theirs)
        return None

    def _offset(self, node: Node, index: Value, size: int) -> Value:
        if index.span and index.span[0] >= 1 and index.span[1] <= size:
            return self.arithmetic(index, "-", constant(1))
        if index.fixed is not None:
            raise node.token.error(index_fault(node.word, index.fixed, size))
        index = self.near_whole(index)
        if index.varies:
            return derived(f"offset({index.real}, {size})", index, span=(0, size - 1))
        self.unproven.append((node.token, node.word, size))
        return derived(f"checked({index.real}, {size}, {len(self.unproven) - 1})", index, span=(0, size - 1))

    def _negate(self, node: Node, scope: Scope) -> Value:
        return self.negated(self.value(node.parts[0], scope))

    def _chain(self, node: Node, scope: Scope) -> Value:
        total = self.value(node.parts[0], scope)
        for sign, part in zip(node.signs, node.parts[1:], strict=True):
            total = self.shallow(self.arithmetic(total, sign, self.value(part, scope)))
        return total

    def _power(self, node: Node, scope: Scope) -> Value:
        base, exponent = (self.value(part, scope) for part in node.parts)
        if exponent.fixed is None or not 1 <= abs(exponent.fixed) <= 8:
            return self.power(base, exponent)
        product = base = self.store(base if exponent.fixed > 0 else self.near_zero(base))
        for _ in range(abs(exponent.fixed) - 1):
            product = self.arithmetic(product, "*", base)
        return product if exponent.fixed > 0 else self.arithmetic(constant(1), "/", product)

    def _call(self, node: Node, scope: Scope) -> Value:
        word = node.word
        definition = self.names.definitions.get(word)
        if word == "range" and not definition:
            raise node.token.error("range belongs after `in`, as in sum(x[i] for i in range(1, n + 1)).")
        if word in CONDITIONS and not definition:
            return conditions.truth(self, node, scope)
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
            return self.arithmetic(arguments[0], "%", arguments[1])
        return self.function(word, *arguments)

    def _reduce_arguments(self, node: Node, scope: Scope) -> Value:
        """sum(x), or max(a, b, c)."""
        if len(node.parts) == 1 and self.is_array(node.parts[0], scope):
            return self._reduce(over_entries(node), scope)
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
                total = self._step(node.word, total, value)
            total = self.shallow(total)
        return self.arithmetic(total, "/", constant(len(node.parts))) if node.word == "mean" else total

    def _step(self, word: str, total: Value, term: Value) -> Value:
        """A sum, product, minimum or maximum with one more term."""
        if word in ("min", "max"):
            return self.function("least" if word == "min" else "greatest", total, term)
        as_float = replace(total, code=total.real, span=None)
        return self.arithmetic(as_float, "*" if word == "prod" else "+", term)

    def _compare(self, node: Node, scope: Scope) -> Value:
        if truth_of_choices := self.compared_choices(node, scope):
            return truth_of_choices
        left, right = (self.value(part, scope) for part in node.parts[:2])
        if len(node.parts) == 2:
            return self.comparison(left, node.signs[0], right)
        # As in Python, a chain ends at its first comparison that fails.
        right = self.store(right)
        truth, varies = self.variable(self.comparison(left, node.signs[0], right).code), left.varies or right.varies
        middle = self.assign(self.running("0.0"), right)
        for sign, part in zip(node.signs[1:], node.parts[2:], strict=True):
            with self.block(f"if {truth} == 1:", node.token):
                right = self.store(self.value(part, scope))
                self.emit(f"{truth} = {self.comparison(middle, sign, right).code}")
                middle = self.assign(middle, right)
        return Value(truth, (0, 1), varies or middle.varies)

    def condition(self, node: Node, scope: Scope) -> Value:
        """A value that counts as true unless it is 0."""
        return self.near_zero(self.value(node, scope))

    def _logic(self, node: Node, scope: Scope) -> Value:
        first = self.condition(node.parts[0], scope)
        if node.word == "not":
            return derived(f"(0 if {first.code} != 0 else 1)", first, span=(0, 1))
        truth, varies = self.variable(f"1 if {first.code} != 0 else 0"), first.varies
        for part in node.parts[1:]:
            with self.block(f"if {truth} == {int(node.word == 'and')}:", node.token):
                value = self.condition(part, scope)
                self.emit(f"{truth} = 1 if {value.code} != 0 else 0")
                varies |= value.varies
        return Value(truth, (0, 1), varies)

    def _if(self, node: Node, scope: Scope) -> Value:
        condition = self.condition(node.parts[0], scope)
        result = replace(self.running("0.0"), varies=condition.varies)
        for heading, part in zip((f"if {condition.code} != 0:", "else:"), node.parts[1:], strict=True):
            with self.block(heading, node.token):
                result = self.assign(result, self.value(part, scope))
        return result

    def _reduce(self, node: Node, scope: Scope) -> Value:
        if node.word in CONDITIONS:
            return conditions.truth(self, node, scope)
        total = self.running(_STARTS[node.word])
        count = self.variable("0.0") if node.word == "mean" else None
        with self.looping(node, scope) as (inner, varies):
            term = self.value(node.parts[0], inner)
            total = self.assign(replace(total, varies=varies), self._step(node.word, total, term))
            if count:
                self.emit(f"{count} += 1.0")
        return self.arithmetic(total, "/", Value(count)) if count else total

    @contextmanager
    def looping(self, node: Node, scope: Scope) -> Iterator[tuple[Scope, bool]]:
        """Inside a node's loops: the scope there, and whether the point decides which turns are taken."""
        scope, varies = dict(scope), False
        loops, repeats = self._loops, self._repeats
        with ExitStack() as blocks:
            for loop in node.loops:
                scope[loop.name] = self._open_loop(loop, scope, blocks)
                if loop.condition:
                    condition = self.condition(loop.condition, scope)
                    blocks.enter_context(self.block(f"if {condition.code} != 0:", node.token))
                    varies |= condition.varies
            yield scope, varies
        self._loops, self._repeats = loops, repeats

    def _open_loop(self, loop: Loop, scope: Scope, blocks: ExitStack) -> Value:
        over = loop.over
        if self.is_array(over, scope):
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
        counter = Value(self.new_name("i"), (low, max(low, high)))
        heading = f"for {counter.code} in range({first.code}, {stop.code}, {step.code}):"
        blocks.enter_context(self.block(heading, over.token))
        return self._entry(over, [counter]) if over.kind == "name" else counter


def index_fault(word: str, index: float, size: int) -> str:
    if index == 0:
        last = "n" if word == "x" else size
        return f"{word}[0] does not exist: indices count from 1. For all of them write range(1, {last} + 1)."
    return f"{word}[{index:g}] does not exist: its indices are the whole numbers from 1 to {size}."
