"""A value that knows where it was written. Files, flags and Python arguments are all checked as these."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, Literal

from dffm_cli import limits
from dffm_cli.errors import InputError, quoted, suggest
from dffm_cli.reading.text import fold, parse_number

_FLAGS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
_ALIASES = {
    "maximise": "maximize",
    "dim": "dimension",
    "rhol": "rhomin",
    "tables": "constants",
    "define": "definitions",
    "where": "definitions",
    "algorithm": "algorithms",
    "algo": "algorithms",
    "problem": "problems",
    "constraint": "constraints",
    "start": "starts",
    "instance": "instances",
    "suites": "suite",
    "template": "templates",
    "output": "outputs",
}


def match(name: str, choices: Iterable[str]) -> str | None:
    """The choice that `name` means, however it is spelt."""
    folded = {fold(choice): choice for choice in choices}
    return folded.get(fold(name)) or folded.get(_ALIASES.get(fold(name), ""))


@dataclass(frozen=True, slots=True)
class Field:
    """Text, a list or a mapping. Text becomes a number or a flag only where one is expected."""

    value: str | list[Field] | dict[str, Field] | None
    place: str
    wrapped: bool = False  # whether its text ran over several lines
    # Only a choice needs to know: quoted text is never a number, and another Python object is neither.
    written: Literal["plain", "quoted", "object"] = "plain"

    @staticmethod
    def of(value: Any, place: str, depth: int = 0) -> Field:
        """The field for a Python or JSON value."""
        if isinstance(value, Field):
            return value
        if depth > limits.YAML_DEPTH:
            raise InputError(f"{place}: values are nested deeper than the limit of {limits.YAML_DEPTH}.")
        if hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, Mapping):
            return Field({str(k): Field.of(v, place, depth + 1) for k, v in value.items()}, place)
        if isinstance(value, list | tuple | range):
            return Field([Field.of(item, place, depth + 1) for item in value], place)
        if isinstance(value, Real) and not isinstance(value, Integral):
            value = float(value)
        if type(value) is str:
            return Field(value, place, written="quoted")
        plain = type(value) in (int, float, bool, type(None))
        return Field(None if value is None else str(value), place, written="plain" if plain else "object")

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    @property
    def is_list(self) -> bool:
        return isinstance(self.value, list)

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.value, dict)

    def _found(self) -> str:
        if isinstance(self.value, str):
            return quoted(self.value)
        return "a list" if self.is_list else "a mapping" if self.is_mapping else "nothing"

    def text(self, what: str) -> str:
        if not isinstance(self.value, str):
            raise self.error(f"{what} must be a single value, not {self._found()}. If it is text, quote it.")
        return self.value

    def number(self, what: str) -> Fraction:
        if not isinstance(self.value, str):
            raise self.error(f"{what} must be a number, not {self._found()}.")
        try:
            return parse_number(self.value)
        except ValueError as error:
            raise self.error(f"{what}: {error}.") from None

    def whole(self, what: str, least: int, most: int = limits.BOUND) -> int:
        number = self.number(what)
        if number.denominator != 1 or not least <= number <= most:
            allowed = f"of at least {least}" if most == limits.BOUND >= number else f"from {least} to {most:,}"
            raise self.error(f"{what} must be a whole number {allowed}, not {self._found()}.")
        return int(number)

    def flag(self, what: str) -> bool:
        word = self.text(what).strip().lower()
        if word not in _FLAGS:
            raise self.error(f"{what} must be true or false, not {self._found()}.")
        return _FLAGS[word]

    def literal(self, what: str) -> int | float | str | bool | None:
        """Text, a number, true, false or nothing, whichever it was written as."""
        if self.written == "object" or self.is_list or self.is_mapping:
            raise self.error(
                f"{what} must be text, a number, true or false, not {self._found()}. Give each thing a name, and "
                "look it up in the objective."
            )
        if not isinstance(self.value, str):
            return None
        if self.written == "quoted":
            return self.value
        if self.value.lower() in ("true", "false"):
            return self.value.lower() == "true"
        if re.fullmatch(r"-?(0|[1-9][0-9]{0,99})", self.value):  # 007 is a name
            return int(self.value)
        if re.fullmatch(r"-?(0|[1-9][0-9]*)?(\.[0-9]+)?([eE][-+]?[0-9]{1,2}|[eE]-[0-9]{3})?", self.value):
            with suppress(ValueError):
                return float(self.value)
        return self.value

    def items(self) -> list[Field]:
        """The entries of a list. A single value is a list of one."""
        return self.value if isinstance(self.value, list) else [] if self.value is None else [self]

    def numbers(self) -> list[Field]:
        """The entries of a list of numbers, which may be written [0,5; 1,5]."""
        items = self.items()
        texts = [item.value for item in items if isinstance(item.value, str)]
        if len(texts) == len(items) and any(";" in text for text in texts):
            return [Field(part, self.place) for part in ",".join(texts).split(";")]
        return items

    def entries(self, what: str) -> dict[str, Field]:
        """A mapping whose keys are the user's own."""
        if not isinstance(self.value, dict):
            raise self.error(f"{what} must be a mapping of `key: value` lines, not {self._found()}.")
        return self.value

    def keys(self, what: str, allowed: Iterable[str]) -> dict[str, Field]:
        """A mapping under its proper keys. Keys with no value are left out."""
        allowed = list(allowed)
        found: dict[str, Field] = {}
        for key, field in self.entries(what).items():
            proper = match(key, allowed)
            if proper is None:
                hint = "Inside { }, write decimals with a point." if key[:1].isdigit() else suggest(key, allowed)
                raise field.error(f"unknown key {quoted(key)} in {what}. {hint}")
            if proper in found:
                raise field.error(f"'{proper}' is given twice (also at {found[proper].place}). Remove one.")
            found[proper] = field
        return {key: field for key, field in found.items() if field.value is not None}
