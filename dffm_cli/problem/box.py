"""The box: the values that each variable may take, numbered from 0.

A place in it has four forms:

    point    a position on each axis, which is all that algorithms see
    key      the point as one integer, for looking it up
    values   a float for each variable, which formulas compute with
    params   a value for each variable in its own type, as users see it and logs keep it
"""

from __future__ import annotations

import math
import operator
import random
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

from dffm_cli.problem.axis import Axis, Param

Point = tuple[int, ...]
Params = tuple[Param, ...]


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

    @cached_property
    def names(self) -> list[str]:
        return [axis.name for axis in self.variables]

    @cached_property
    def whole(self) -> bool:
        return all(axis.whole for axis in self.axes)

    @cached_property
    def kinds(self) -> frozenset[str]:
        return frozenset(axis.kind for axis in self.axes)

    @property
    def centre(self) -> Point:
        return tuple(axis.at_share(0.5) if axis.warped else (axis.size - 1) // 2 for axis in self.axes)

    def coarse(self) -> Box:
        """With few enough positions on each continuous axis for a method that takes them one by one."""
        return replace(self, axes=tuple(axis.coarse() for axis in self.axes)) if "real" in self.kinds else self

    def values(self, point: Sequence[int]) -> list[float]:
        values = [0.0] * self.n
        for axis, slot, position in zip(self.axes, self.slots, point, strict=True):
            values[slot] = axis.value(position)
        return values

    def params(self, point: Sequence[int]) -> Params:
        return self.params_of(self.values(point))

    def params_of(self, values: Sequence[float]) -> Params:
        return tuple([axis.param(value) for axis, value in zip(self.variables, values, strict=True)])

    def values_of(self, params: Params) -> list[float]:
        return [axis.number(param) for axis, param in zip(self.variables, params, strict=True)]

    def shown(self, point: Sequence[int]) -> list[Param]:
        """A point as it is printed and stored."""
        return self.shown_params(self.params(point))

    def shown_params(self, params: Params) -> list[Param]:
        return [axis.shown(param) for axis, param in zip(self.variables, params, strict=True)]

    def contains(self, params: Params) -> bool:
        return all(axis.contains(param) for axis, param in zip(self.variables, params, strict=True))

    def find(self, params: Params) -> Point | None:
        point = tuple([axis.find(params[slot]) for axis, slot in zip(self.axes, self.slots, strict=True)])
        return None if None in point else point  # type: ignore[return-value]

    def nearest(self, params: Params) -> Point:
        """For params that the box contains. Only a continuous one can lie between positions."""
        values = self.values_of(params)
        return tuple(axis.nearest(values[slot]) for axis, slot in zip(self.axes, self.slots, strict=True))

    def nth(self, number: int) -> Point:
        """The points in dictionary order, counted from 0."""
        point = []
        for axis in reversed(self.axes):
            number, position = divmod(number, axis.size)
            point.append(position)
        return tuple(reversed(point))

    def random_point(self, rng: random.Random) -> Point:
        # random() is the one method whose sequence Python promises to keep from version to version.
        return tuple([axis.at_share(rng.random()) for axis in self.axes])

    @cached_property
    def _radices(self) -> list[int]:
        return [axis.size | 1 for axis in self.axes]  # odd ones keep Python's hash of long keys from repeating

    @cached_property
    def strides(self) -> list[int]:
        """A key is a number in a mixed radix, so a neighbour's is one of these away."""
        return list(accumulate(self._radices[:-1], operator.mul, initial=1))

    def key(self, point: Point) -> int:
        key: int = sum(map(operator.mul, point, self.strides))
        return key

    def point(self, key: int) -> Point:
        point = []
        for radix in self._radices:
            key, position = divmod(key, radix)
            point.append(position)
        return tuple(point)
