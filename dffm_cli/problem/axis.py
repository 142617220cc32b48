"""One variable: the values that it may take, numbered from 0."""

from __future__ import annotations

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import ClassVar, Literal

from dffm_cli import limits
from dffm_cli.reading.text import plain_number

Param = int | float | str | bool | None
Kind = Literal["ordered", "real", "choice"]
_MOST_LISTED = 10_000


@dataclass(frozen=True)
class Axis:
    """A variable with ordered numbers. Position k has the value (first + k·stride) / scale, or else table[k].

    The three are integers so that position 3 of a 0.1 grid is 0.3 and not 0.30000000000000004.
    """

    kind: ClassVar[Kind] = "ordered"
    name: str
    size: int
    first: int = 0
    stride: int = 1
    scale: int = 1
    table: tuple[float, ...] = ()
    log: bool = False  # whether it is searched by ratios

    @staticmethod
    def between(name: str, low: Fraction, high: Fraction, step: Fraction | None = None) -> Axis:
        """The whole numbers from low to high or, with a step, the grid that starts at low."""
        shown = f"the bounds of {name}, [{plain_number(low)}, {plain_number(high)}],"
        if low > high:
            raise ValueError(f"{shown} are the wrong way round. Put the lower one first")
        if step is None:
            low, step = Fraction(math.ceil(low)), Fraction(1)
            if low > high:
                raise ValueError(f"{shown} hold no whole number. Widen them, or give a step")
        scale = math.lcm(low.denominator, step.denominator)
        if max(abs(low), abs(high), step) * scale > limits.BOUND or float(min(scale, 10**23)) != scale:
            # A step such as 1/3 or π/12 has too many digits for that, so a short axis lists its values.
            if scale > 1 and (high - low) / step < _MOST_LISTED and max(abs(low), abs(high)) < 1e9 * step:
                count = math.floor((high - low) / step + Fraction(1, 10**9)) + 1
                return Axis(name, count, table=tuple(float(f"{float(low + k * step):.15g}") for k in range(count)))
            raise ValueError(
                f"{shown} pass the limit of 2^53 = {limits.BOUND:,} (counted in the last decimal place of the "
                "step), beyond which values are not exact. Shift or rescale the variable, or round its step"
            )
        return Axis(name, (high - low) // step + 1, int(low * scale), int(step * scale), scale)

    @staticmethod
    def listed(name: str, values: Sequence[Fraction]) -> Axis:
        """The given values in rising order, so that neighbours are alike."""
        if not values:
            raise ValueError(f"the list of values of {name} is empty. Give at least one")
        if any(value.denominator == 1 and float(value) != value and abs(value) < 2**64 for value in values):
            raise ValueError(f"a value of {name} passes the limit of 2^53 and is not exact. Rescale it")
        table = tuple(sorted({float(value) for value in values}))
        return Axis(name, len(table), table=table)

    @cached_property
    def whole(self) -> bool:
        """Whether every value is an integer."""
        return all(isinstance(plain_number(v), int) for v in self.table) if self.table else self.scale == 1

    def value(self, position: int) -> float:
        return self.table[position] if self.table else (self.first + position * self.stride) / self.scale

    @property
    def warped(self) -> bool:
        """Whether equal steps in position are unequal on the scale that it is searched on."""
        return self.log and self.size > 2

    def param(self, value: float) -> Param:
        return int(value) if self.whole else value

    def number(self, param: Param) -> float:
        return float(param)  # type: ignore[arg-type]

    def shown(self, param: Param) -> Param:
        return plain_number(param) if isinstance(param, float) else param

    def nearest(self, value: float) -> int:
        if not self.table:
            return min(max(round((Fraction(value) * self.scale - self.first) / self.stride), 0), self.size - 1)
        falling = self.table[0] > self.table[-1]
        after = bisect.bisect(self.table, -value if falling else value, key=lambda v: -v if falling else v)
        return min(range(max(after - 1, 0), min(after + 1, self.size)), key=lambda k: abs(self.table[k] - value))

    def find(self, param: Param) -> int | None:
        """The position that has exactly this value."""
        if isinstance(param, int) and not self.table:
            position, rest = divmod(param * self.scale - self.first, self.stride)
            return position if not rest and 0 <= position < self.size else None
        if not isinstance(param, int | float):
            return None
        position = self.nearest(param)
        return position if self.value(position) == param else None

    def contains(self, param: Param) -> bool:
        return self.find(param) is not None

    def at_share(self, share: float) -> int:
        """The position this share of the way along, on the scale that it is searched on."""
        if not self.warped:
            return min(int(share * self.size), self.size - 1)
        low, high = self.value(0), self.value(self.size - 1)
        return self.nearest(low * (high / low) ** share)

    def share(self, position: int) -> float:
        """The inverse of `at_share`."""
        if not self.warped:
            return (position + 0.5) / self.size
        low, high = self.value(0), self.value(self.size - 1)
        return math.log(self.value(position) / low) / math.log(high / low)

    def extent(self) -> tuple[object, ...]:
        """What decides its values, as JSON data."""
        return self.size, self.first, self.stride, self.scale, self.table

    def coarse(self) -> Axis:
        return self

    def checked(self, value: Fraction) -> Param:
        """The param that a typed number means. Raises ValueError with the reason if it is not on the axis."""
        low, high = sorted((self.value(0), self.value(self.size - 1)))
        if self.table:
            nearest = self.nearest(float(value))
            on_axis = math.isclose(self.table[nearest], value, rel_tol=1e-12)
        else:
            exact = (value * self.scale - self.first) / self.stride
            nearest = min(max(round(exact), 0), self.size - 1)
            on_axis = abs(exact - nearest) < 1e-9 or (not self.whole and float(value) == self.value(nearest))
        if on_axis:
            return self.param(self.value(nearest))
        shown = f"{self.name} = {plain_number(value)}"
        if not low <= value <= high:
            raise ValueError(f"{shown} is outside the bounds [{plain_number(low)}, {plain_number(high)}]")
        if self.table:
            fault = "one of the allowed values"
        elif abs(self.stride) == self.scale == 1:
            fault = "a whole number"
        else:
            fault = f"on the grid of step {plain_number(abs(self.stride) / self.scale)}"
        raise ValueError(f"{shown} is not {fault}; the nearest is {plain_number(self.value(nearest))}")

    def window(self, start: int, size: int) -> Axis:
        """`size` positions from `start` on. A grid continues past its ends."""
        first = self.first + start * self.stride
        return replace(self, size=size, first=first, table=self.table[start : start + size])

    def reflected(self) -> Axis:
        last = self.first + (self.size - 1) * self.stride
        return replace(self, first=last, stride=-self.stride, table=self.table[::-1])
