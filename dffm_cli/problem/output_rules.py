"""Constraints on what the objective reports, such as `sag <= 1`. Only a call can settle them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from dffm_cli import limits
from dffm_cli.problem.formula.rule import Part, Rule
from dffm_cli.problem.formula.tokens import plain_name
from dffm_cli.problem.variables import read_name
from dffm_cli.reading.field import Field

_HOLDS = -1.0  # the value of a condition that has no distance, such as one with `or`. Broken, it is 1.


@dataclass(frozen=True)
class OutputRules:
    names: tuple[str, ...] = ()  # of every declared output. In a formula's x, they follow the variables.
    rules: tuple[Rule, ...] = ()
    returned: int = 0  # the constraint values that the objective is declared to give with each value

    def __bool__(self) -> bool:
        return bool(self.rules)

    @cached_property
    def needed(self) -> list[str]:
        return [name for name in self.names if any(name in rule.outputs for rule in self.rules)]

    @cached_property
    def _parts(self) -> list[Part]:
        return [part for rule in self.rules for part in rule.parts()]

    def values(self, values: Sequence[float], outputs: Mapping[str, Any] | None) -> tuple[float, ...]:
        """Constraint values as an objective would return them: one for each part, at most 0 where it holds.

        An inequality's is the gap between its sides, so that a model sees the limit coming. One that cannot be
        computed is infinite.
        """
        both = [*values, *numbers_of(self.names, outputs)]
        return tuple(_signed(part, both) for part in self._parts)


def _signed(part: Part, both: Sequence[float]) -> float:
    if (broken := part.broken(both)) != 0:
        return broken if broken > 0 else math.inf
    return max(min(part.gap(both), 0.0), -1e300) if part.gap and part.sign != "==" else _HOLDS


def numbers_of(names: Sequence[str], outputs: Mapping[str, Any] | None) -> list[float]:
    found = ((outputs or {}).get(name) for name in names)
    return [float(min(max(v, -1e308), 1e308)) if isinstance(v, int | float) else math.nan for v in found]


def missing_output(names: Sequence[str], outputs: Mapping[str, Any] | None) -> str:
    """The first that is absent or no number. None stands for NaN, which is an answer."""
    return next((name for name in names if not isinstance((outputs or {}).get(name, ""), int | float | None)), "")


def read_output_names(field: Field, taken: Sequence[str]) -> list[str]:
    """From a list of names, or a mapping whose keys they are. The value itself, f, is not among them."""
    if field.is_mapping:
        listed = list(field.entries("outputs").items())
    else:
        listed = [(item.text("each output"), item) for item in field.items()]
    if len(listed) > limits.OUTPUTS:
        raise field.error(f"there are more outputs than the limit of {limits.OUTPUTS:,}. Leave some out.")
    names: list[str] = []
    for text, place in listed:
        if plain_name(text).strip() != "f":
            names.append(read_name(text, place, [*taken, *names, "x", "constraints"]))
    return names
