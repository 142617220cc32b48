"""What an algorithm is: a frozen dataclass of its options, with one method."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, TypeVar

from dffm_cli import limits
from dffm_cli.errors import InputError, quoted, suggest
from dffm_cli.problem.box import Box, Point
from dffm_cli.problem.kinds import COARSE_STEPS
from dffm_cli.problem.problem import Problem
from dffm_cli.reading.field import Field

if TYPE_CHECKING:
    from dffm_cli.trials.evaluator import Evaluator
    from dffm_cli.trials.knowledge import Knowledge

T = TypeVar("T", bool, int, float, str)


def option(default: T, help: str = "", *, above: float = -math.inf, below: float = math.inf) -> T:
    """Declare an option. Users' values must have the default's type, and lie strictly between the two ends."""
    return dataclasses.field(default=default, metadata={"help": help, "above": above, "below": below})


def parts_option(parts: Sequence[str]) -> str:
    return option("none", f"parts to leave out, for an ablation: {', '.join(parts)}")


@dataclass(frozen=True)
class Algorithm:
    """Subclass this, declare options with `option`, and write `search`. The docstring's first line describes it."""

    name: ClassVar[str]
    # Whether it needs a budget because it has no end of its own, or a very distant one.
    endless: ClassVar[bool] = True
    # Whether its counts are the same on every machine. Linear algebra's are not.
    exact: ClassVar[bool] = True
    # Whether it was rebuilt from recollection of an article, and not checked against it.
    reconstruction: ClassVar[bool] = False
    # Whether it can search a continuous variable as a billion positions. If not, it gets 101.
    takes_reals: ClassVar[bool] = False
    # Whether it asks for a point again, to average out noise.
    repeats_points: ClassVar[bool] = False

    def search(self, f: Evaluator, start: Point, seed: int) -> None:
        """Ask `f` for values, beginning at `start`. It counts, keeps the best point and ends the search."""
        raise NotImplementedError

    def adapted(self, problem: Problem) -> Problem:
        """The problem on the grid that it searches."""
        return problem if self.takes_reals or "real" not in problem.box.kinds else problem.coarse()

    def remarks(self, box: Box) -> list[str]:
        """What it makes of kinds of variable that it was not built for."""
        if self.takes_reals or "real" not in box.kinds:
            return []
        return [
            f"{self.name} takes each continuous variable on a grid of {COARSE_STEPS + 1} values. A step sets another."
        ]

    @classmethod
    def missing(cls) -> str:
        """Why it cannot run here, with the fix. Empty if it can."""
        return ""

    @classmethod
    def summary(cls) -> str:
        return (cls.__doc__ or "").strip().partition("\n")[0]

    @classmethod
    def option_names(cls) -> list[str]:
        return [field.name for field in dataclasses.fields(cls)]


class Proposer(Protocol):
    """A search that gives one point at a time, and need not wait for values."""

    def propose(self) -> Point:
        """A point for which `f.needs_call` holds, or with `f.noisy` a repeat. The caller reserves or evaluates it."""

    def observe(self, point: Point) -> None:
        """`f` now has a value for this point, whoever proposed it."""


@dataclass(frozen=True)
class Steerable(Algorithm):
    """A method for costly objectives. It goes on from whatever is known, with some points still pending."""

    takes_reals = True

    def proposer(self, f: Knowledge, start: Point, seed: int) -> Proposer:
        """`start` is for when nothing is known yet. It must read no clock, so that it can be replayed."""
        raise NotImplementedError

    def search(self, f: Evaluator, start: Point, seed: int) -> None:
        proposer = self.proposer(f, start, seed)
        while True:
            f(point := proposer.propose())
            proposer.observe(point)


@dataclass(frozen=True)
class MadeOfParts(Steerable):
    """A subclass lists its `parts`, and declares `without` again by `parts_option`, so that its help names them."""

    exact = False
    parts: ClassVar[tuple[str, ...]]
    without: str = "none"

    def __post_init__(self) -> None:
        self.parts_kept()

    def parts_kept(self) -> frozenset[str]:
        left_out = [part for part in re.findall(r"[^\s,+]+", self.without.lower()) if part != "none"]
        for part in left_out:
            if part not in self.parts:
                raise InputError(f"without: {self.name} has no part {quoted(part)}. {suggest(part, self.parts)}")
        return frozenset(self.parts) - set(left_out)


def options_of(algorithm: Algorithm) -> dict[str, Any]:
    return dataclasses.asdict(algorithm)


def configure(kind: type[Algorithm], *layers: dict[str, Field]) -> Algorithm:
    """An algorithm with the options that a user gave, each checked. A later layer beats an earlier one."""
    declared = {field.name: field for field in dataclasses.fields(kind)}
    given: dict[str, Field] = {}
    for layer in layers:
        given |= Field(layer, kind.name).keys(f"the parameters of {kind.name}", declared)
    return kind(**{name: _read_option(declared[name], field) for name, field in given.items()})


def _read_option(declared: dataclasses.Field[Any], field: Field) -> Any:
    name, default = declared.name, declared.default
    above, below = declared.metadata.get("above", -math.inf), declared.metadata.get("below", math.inf)
    if isinstance(default, bool):
        return field.flag(name)
    if isinstance(default, str):
        return field.text(name)
    if isinstance(default, int):
        return field.whole(name, int(max(above + 1, -limits.BOUND)), int(min(below - 1, limits.BOUND)))
    value = float(field.number(name))
    if not above < value < below:
        ends = [f"{word} {end:g}" for word, end in (("above", above), ("below", below)) if math.isfinite(end)]
        raise field.error(f"{name} must be {' and '.join(ends)}, not {value:g}.")
    return value
