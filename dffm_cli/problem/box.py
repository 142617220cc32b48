"""The box: the values that each variable may take, numbered from 0.

Algorithms see only those numbers. A *point* is a tuple of them; *values* are what the objective is given.
"""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from dffm_cli.problem.axis import Axis
from dffm_cli.reading.text import plain_number

Point = tuple[int, ...]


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
