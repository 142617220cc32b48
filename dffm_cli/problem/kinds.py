"""The two kinds of variable that the paper lacks. To an algorithm each is still a row of numbered positions."""

from __future__ import annotations

import json
import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import ClassVar

from dffm_cli.errors import quoted, suggest
from dffm_cli.problem.axis import Axis, Kind, Param
from dffm_cli.reading.text import parse_number, plain_number

FINE_STEPS = 10**9  # finer than any measurement, and coarse enough for a spreadsheet's 15 digits to hold each value
COARSE_STEPS = 100  # for methods that move one position at a time
_LEAST_STEP = 1e-13  # as a share of the values: below it, rounding would merge neighbours
_TRUTH = {
    **dict.fromkeys(("true", "wahr", "vrai", "verdadero", "vero", "waar"), True),
    **dict.fromkeys(("false", "falsch", "faux", "falso", "onwaar"), False),
}  # as spreadsheets save them


@dataclass(frozen=True)
class RealAxis(Axis):
    """A continuous variable. Its positions are evenly spaced from low to high or, with `log`, in ratio."""

    kind: ClassVar[Kind] = "real"
    low: float = 0.0
    high: float = 0.0

    @staticmethod
    def spanning(name: str, low: float, high: float, log: bool) -> RealAxis:
        if not 0 <= high - low < math.inf:
            fault = "are the wrong way round. Put the lower one first" if low > high else "are too far apart"
            raise ValueError(f"the bounds of {name}, [{plain_number(low)}, {plain_number(high)}], {fault}")
        room = (high - low) / (_LEAST_STEP * max(abs(low), abs(high), 1e-280))
        steps = min(FINE_STEPS, 10 ** int(math.log10(max(room, 1)))) if high > low else 0
        return RealAxis(name, steps + 1, log=log, low=low, high=high)

    @cached_property
    def whole(self) -> bool:
        return False

    @property
    def warped(self) -> bool:
        return False

    @cached_property
    def _span(self) -> float:
        return math.log(self.high) - math.log(self.low) if self.log else self.high - self.low

    @cached_property
    def _digits(self) -> int:
        """Enough decimals, or with `log` significant ones, to tell neighbours apart, and no more."""
        return max(2 - math.floor(math.log10(self._span / (self.size - 1))), 1 if self.log else -400)

    def value(self, position: int) -> float:
        if self.table:
            return self.table[position]
        if position in (0, self.size - 1):
            return self.high if position else self.low
        way = self._span * (position / (self.size - 1))
        if self.log:
            return float(f"{math.exp(math.log(self.low) + way):.{self._digits}e}")
        return round(self.low + way, self._digits) + 0.0

    def nearest(self, value: float) -> int:
        if not self.low < value < self.high:
            return 0 if value <= self.low else self.size - 1
        way = math.log(value) - math.log(self.low) if self.log else value - self.low
        return round(way / self._span * (self.size - 1))

    def contains(self, param: Param) -> bool:
        return isinstance(param, int | float) and self.low <= param <= self.high

    def find(self, param: Param) -> int | None:
        """On the fine grid every value has a position, as the nearest is as good as the same."""
        if not (isinstance(param, int | float) and self.contains(param)):
            return None
        position = self.nearest(param)
        return position if not self.table or self.table[position] == param else None

    def checked(self, value: Fraction) -> Param:
        if not self.contains(float(value)):
            bounds = f"[{plain_number(self.low)}, {plain_number(self.high)}]"
            raise ValueError(f"{self.name} = {plain_number(value)} is outside the bounds {bounds}")
        return float(value)

    def extent(self) -> tuple[object, ...]:
        return self.low, self.high

    def coarse(self) -> Axis:
        steps = min(COARSE_STEPS, self.size - 1)
        table = tuple(self.value(k * (self.size - 1) // max(steps, 1)) for k in range(steps + 1))
        return replace(self, size=steps + 1, table=table)


@dataclass(frozen=True)
class ChoiceAxis(Axis):
    """A variable with no order. Its value, for formulas and the compiled engine, is its position in the list."""

    kind: ClassVar[Kind] = "choice"
    choices: tuple[Param, ...] = ()

    @staticmethod
    def among(name: str, choices: Sequence[Param]) -> ChoiceAxis:
        if not choices:
            raise ValueError(f"the list of choices of {name} is empty. Give at least one")
        seen: set[Param] = set()
        for choice in choices:
            if seen & {choice, as_text(choice)}:
                raise ValueError(f"{quoted(choice)} is a choice of {name} twice, or equal to another. Remove one")
            seen |= {choice, as_text(choice)}
        return ChoiceAxis(name, len(choices), choices=tuple(choices))

    @cached_property
    def whole(self) -> bool:
        return False

    @cached_property
    def _positions(self) -> dict[Param, int]:
        return {choice: position for position, choice in enumerate(self.choices)}

    def param(self, value: float) -> Param:
        return self.choices[int(value)]

    def shown(self, param: Param) -> Param:
        return param

    def number(self, param: Param) -> float:
        return float(self._positions[param])

    def find(self, param: Param) -> int | None:
        return self._positions.get(param)

    def extent(self) -> tuple[object, ...]:
        return self.choices

    def meant_by(self, text: str) -> list[Param]:
        """The choice that a text is, or else those that a spreadsheet could have made it from."""
        exact = [choice for choice in self.choices if as_text(choice) == text]
        return exact or [choice for choice in self.choices if _loosely(as_text(choice)) == _loosely(text)]

    def spelt(self, text: str) -> Param:
        if len(alike := self.meant_by(text)) != 1:
            raise ValueError(
                f"{self.name} = {quoted(text)} is not one of its choices. "
                + suggest(text, map(as_text, self.choices)).rstrip(".")
            )
        return alike[0]


def as_text(param: Param) -> str:
    """As a command, a table or a key of a constant has it."""
    return param if isinstance(param, str) else json.dumps(param)


def _loosely(text: str) -> object:
    word = " ".join(text.casefold().split())
    try:
        return parse_number(word.removesuffix("%").strip(), decimal_comma=True), word.endswith("%")
    except ValueError:
        word = unicodedata.normalize("NFKC", word)  # such as the wide letters of a Japanese keyboard
        return str(_TRUTH.get(word, "null" if word == "none" else word))
