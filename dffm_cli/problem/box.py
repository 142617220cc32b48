"""The box: the values that each variable may take, numbered from 0.

Algorithms see only those numbers. A *point* is a tuple of them; *values* are what the objective is given.
"""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from dffm_cli import limits
from dffm_cli.reading.text import plain_number

Point = tuple[int, ...]
_MOST_LISTED = 10_000


@dataclass(frozen=True)
class Axis:
    """One variable. Position k has the value (first + k·stride) / scale, or else table[k].

    The three are integers so that position 3 of a 0.1 grid is 0.3 and not 0.30000000000000004.
    """

    name: str
    size: int
    first: int = 0
    stride: int = 1
    scale: int = 1
    table: tuple[float, ...] = ()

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
        if step <= 0:
            raise ValueError(f"the step of {name} must be above 0, not {plain_number(step)}")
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

    def position(self, value: Fraction) -> int:
        """Where a value lies. Raises ValueError with the reason if it is not on the axis."""
        low, high = sorted((self.value(0), self.value(self.size - 1)))
        if self.table:
            nearest = min(range(self.size), key=lambda k: abs(Fraction(self.table[k]) - value))
            on_axis = math.isclose(self.table[nearest], value, rel_tol=1e-12)
        else:
            exact = (value * self.scale - self.first) / self.stride
            nearest = min(max(round(exact), 0), self.size - 1)
            on_axis = abs(exact - nearest) < 1e-9 or (not self.whole and float(value) == self.value(nearest))
        if on_axis:
            return nearest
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


@dataclass(frozen=True)
class Box:
    """The axes in the order in which algorithms see them. Axis j is the objective's variable slots[j]."""

    axes: tuple[Axis, ...]
    slots: tuple[int, ...]

    @staticmethod
    def of(axes: Sequence[Axis]) -> Box:
        return Box(tuple(axes), tuple(range(len(axes))))

    @property
    def n(self) -> int:
        return len(self.axes)

    @cached_property
    def size(self) -> int:
        return math.prod(axis.size for axis in self.axes)

    @cached_property
    def upper(self) -> Point:
        return tuple(axis.size - 1 for axis in self.axes)

    @cached_property
    def variables(self) -> tuple[Axis, ...]:
        """The axes in the objective's order."""
        return tuple(self.axes[j] for j in sorted(range(self.n), key=self.slots.__getitem__))

    @property
    def names(self) -> list[str]:
        return [axis.name for axis in self.variables]

    @property
    def whole(self) -> bool:
        return all(axis.whole for axis in self.axes)

    @property
    def centre(self) -> Point:
        return tuple(top // 2 for top in self.upper)

    def values(self, point: Sequence[int]) -> list[float]:
        values = [0.0] * self.n
        for axis, slot, position in zip(self.axes, self.slots, point, strict=True):
            values[slot] = axis.value(position)
        return values

    def shown(self, point: Sequence[int]) -> list[int | float]:
        """A point's values as they are printed and stored."""
        return [plain_number(value) for value in self.values(point)]

    def locate(self, values: Sequence[Fraction]) -> Point:
        """The point with these values. Raises ValueError with the reason if there is none."""
        if len(values) != self.n:
            raise ValueError(f"it has the wrong length: {len(values)} values for {self.n} variables")
        return tuple(axis.position(values[slot]) for axis, slot in zip(self.axes, self.slots, strict=True))

    def nth(self, number: int) -> Point:
        """The points in dictionary order, counted from 0."""
        point = []
        for axis in reversed(self.axes):
            number, position = divmod(number, axis.size)
            point.append(position)
        return tuple(reversed(point))


def random_point(upper: Point, rng: random.Random) -> Point:
    # random() is the one method whose sequence Python promises to keep from version to version.
    return tuple(min(int(rng.random() * (top + 1)), top) for top in upper)
