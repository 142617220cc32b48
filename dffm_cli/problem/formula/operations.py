"""The code for each operation, which forgives the rounding of decimals wherever the result could jump.

In float64, 0.3 / 0.1 is just under 3 and 0.1 + 0.2 − 0.3 is not 0. A remainder, a floor, a comparison, an index or a
division would turn that last bit into a wrong answer. So a `careful` translation carries a running error bound beside
each value (Higham, Accuracy and Stability of Numerical Algorithms, section 3.3). An argument that lies within its bound
of a jump is moved onto it. Nothing else changes, and whole numbers need none of this.

In the templates, a and b are the operands, r is the result, ea and eb are the operands' bounds, and u is 2⁻⁵³.
"""

from dataclasses import replace

from dffm_cli.problem.formula.lines import Lines
from dffm_cli.problem.formula.values import UNIT, Rounding, Value, constant, derived, whole_arithmetic

_BOUNDS = {
    **dict.fromkeys("+-", "{ea} + {eb} + {u} * abs({r})"),
    "*": "abs({a}) * {eb} + abs({b}) * {ea} + {u} * abs({r})",
    "/": "({ea} + abs({r}) * {eb}) / abs({b}) + {u} * abs({r})",
    "%": "{ea} + abs({a} / {b}) * {eb}",
    "power": "power_error({a}, {b}, {r}, {ea}, {eb})",
    "atan2": "over({ea} + {eb}, abs({a}) + abs({b})) * 2 + 2 * {u} * abs({r})",
}
# For each function of the C library, the size of its derivative or a bound on that. Its own error is under 2u.
_SLOPES = {
    "sqrt": "over(0.5, {r})",
    "exp": "{r}",
    "log": "1 / {a}",
    "log2": "1.5 / {a}",
    "log10": "0.5 / {a}",
    "tan": "(1 + {r} * {r})",
    **dict.fromkeys(("sin", "cos", "atan", "tanh"), "1"),
    **dict.fromkeys(("sinh", "cosh"), "(1 + abs({r}))"),
    **dict.fromkeys(("asin", "acos"), "over(1.0, sqrt(1 - {a} * {a}))"),
}
_JUMP_AT_ZERO = ("sign", "sqrt", "log", "log2", "log10", "atan2")
_JUMP_AT_WHOLE_NUMBERS = ("floor", "ceil", "asin", "acos")
_GIVE_WHOLE_NUMBERS = ("floor", "ceil", "round", "sign")


class Operations(Lines):
    def __init__(self, careful: bool) -> None:
        super().__init__()
        self.careful = careful
        self.needs_care = False  # whether a rounded value has met a jump

    def given(self, value: Value, whole: bool) -> Value:
        """A variable or an entry of a table."""
        if whole:
            return value
        value = replace(self._operand(value), rounding=Rounding.RELATIVE)
        return replace(value, error=f"({UNIT!r} * abs({value.code}))")

    def arithmetic(self, a: Value, sign: str, b: Value) -> Value:
        if whole := whole_arithmetic(a, sign, b):
            return whole
        rounding = max(a.rounding, b.rounding)
        if sign == "/":
            return self._bounded("({a} / {b})", _BOUNDS["/"], max(rounding, Rounding.RELATIVE), a, self.near_zero(b))
        if sign in ("//", "%") and rounding:
            return self._whole_division(a, sign, b)
        if sign in "+-" and rounding:
            rounding = Rounding.ABSOLUTE
        return self._bounded(f"({{a}} {sign} {{b}})", _BOUNDS.get(sign, ""), rounding, a, b)

    def _whole_division(self, a: Value, sign: str, b: Value) -> Value:
        self.needs_care = True
        a, b = self._operand(a), self._operand(self.near_zero(b))
        error = self.arithmetic(a, "/", b).error
        if sign == "//":
            return derived(f"quotient({a.real}, {b.real}, {error})", a, b)
        return self._bounded(f"remainder({{a}}, {{b}}, {error})", _BOUNDS["%"], Rounding.ABSOLUTE, a, b)

    def negated(self, a: Value) -> Value:
        return self.arithmetic(constant(0), "-", a) if a.span else self._bounded("(-{a})", "{ea}", a.rounding, a)

    def power(self, base: Value, exponent: Value) -> Value:
        # A negative base has a power only where the exponent is whole.
        base, exponent = self.near_zero(base), self.near_whole(exponent) if exponent.varies else exponent
        rounding = max(base.rounding, exponent.rounding, Rounding.RELATIVE)
        return self._bounded("power({a}, {b}, x)", _BOUNDS["power"], rounding, base, exponent)

    def function(self, word: str, *arguments: Value) -> Value:
        if word in _JUMP_AT_ZERO:
            arguments = tuple(map(self.near_zero, arguments))
        elif word in _JUMP_AT_WHOLE_NUMBERS:
            arguments = (self.near_whole(arguments[0]),)
        elif word == "round":
            arguments = (self._moved(arguments[0], "0.5 * snapped(2.0 * {a}, 2.0 * {ea})", Rounding.RELATIVE),)
        code = f"{word}({{a}})" if len(arguments) == 1 else f"{word}({{a}}, {{b}})"
        rounding = max(argument.rounding for argument in arguments)
        if word in _GIVE_WHOLE_NUMBERS:
            return self._bounded(code, "", Rounding.NONE, *arguments)
        if word in ("abs", "least", "greatest"):
            return self._bounded(code, _bound_of_choice(len(arguments)), rounding, *arguments)
        bound = _BOUNDS.get(word) or f"{_SLOPES[word]} * {{ea}} + 2 * {{u}} * abs({{r}})"
        rounding = max(rounding, Rounding.RELATIVE) if word in ("sqrt", "exp") else Rounding.ABSOLUTE
        return self._bounded(code, bound, rounding, *arguments)

    def comparison(self, a: Value, sign: str, b: Value) -> Value:
        """1 or 0."""
        if a.rounding or b.rounding:
            self.needs_care, b = True, self._operand(b)
            a = self._moved(a, f"level({{a}}, {b.real}, {{ea}} + {b.error})", Rounding.NONE)
        return derived(f"(1 if {a.real} {sign} {b.real} else 0)", a, b, span=(0, 1))

    def near_zero(self, a: Value) -> Value:
        """0 if rounding alone may keep it from that, which only cancellation can."""
        return self._moved(a, "level({a}, 0.0, {ea})", Rounding.ABSOLUTE)

    def near_whole(self, a: Value) -> Value:
        return self._moved(a, "snapped({a}, {ea})", Rounding.RELATIVE)

    def _moved(self, a: Value, code: str, from_rounding: Rounding) -> Value:
        if a.rounding < from_rounding:
            return a
        self.needs_care = True
        return self._bounded(f"({code})", "{ea}", max(a.rounding, Rounding.RELATIVE), a) if self.careful else a

    def running(self, start: str) -> Value:
        """A variable that branches or a loop go on to `assign`."""
        return Value(self.variable(start), error=self.variable("0.0", "e") if self.careful else "0.0")

    def assign(self, variable: Value, value: Value) -> Value:
        self.emit(f"{variable.code} = {value.real}")
        if self.careful:
            self.emit(f"{variable.error} = {value.error}")
        rounding = max(variable.rounding, value.rounding)
        return replace(variable, varies=variable.varies or value.varies, rounding=rounding)

    def _operand(self, value: Value) -> Value:
        """A bound reads the operands again, so they need names."""
        return self.store(value) if self.careful else value

    def _bounded(self, code: str, bound: str, rounding: Rounding, *operands: Value) -> Value:
        operands = tuple(map(self._operand, operands)) if rounding else operands
        names = {"u": repr(UNIT)}
        for letter, operand in zip("ab", operands, strict=False):
            names |= {letter: operand.real, f"e{letter}": operand.error}
        result = replace(derived(code.format(**names), *operands), rounding=rounding)
        if not (self.careful and rounding):
            return result
        result = self.store(result)
        return replace(result, error=self.variable(bound.format(**names, r=result.code), "e"))


def _bound_of_choice(operands: int) -> str:
    """The result is one of the operands, up to its sign. A far larger one's error must not count."""
    return "{ea}" if operands == 1 else "{ea} if {r} == {a} else {eb}"
