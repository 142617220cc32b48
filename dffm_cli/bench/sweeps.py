"""Sweeps: a list of values for a parameter makes an algorithm for each, and several lists make their grid.

Results hold only the algorithms that this gives. Their labels say what varies, so sweeps are found again from those.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from dffm_cli import limits
from dffm_cli.errors import InputError, quoted
from dffm_cli.methods.algorithm import Algorithm, configure
from dffm_cli.reading.field import Field
from dffm_cli.reading.text import plain_number


def as_shown(value: Any) -> str:
    """A parameter's value, as a user would type it."""
    if isinstance(value, bool):
        return str(value).lower()
    return str(plain_number(value) if isinstance(value, float) and math.isfinite(value) else value)


def swept(kind: type[Algorithm], label: str, layers: list[dict[str, Field]]) -> Iterator[tuple[str, Algorithm]]:
    """Each algorithm of the grid, with its label. A later layer of parameters beats an earlier one."""
    given: dict[str, Field] = {}
    for layer in layers:
        own = Field(layer, kind.name).keys(f"the parameters of {kind.name}", kind.option_names())
        given = {name: field for name, field in given.items() if name not in own} | own  # in the order they were listed
    lists = {name: _values(name, field) for name, field in given.items()}
    varied = [name for name, values in lists.items() if len(values) > 1]
    if (size := math.prod(map(len, lists.values()))) > limits.ALGORITHMS:
        raise given[varied[-1]].error(
            f"this sweep has {size:,} settings, which passes the limit of {limits.ALGORITHMS:,} algorithms. Use fewer "
            "values, or sweep one parameter at a time."
        )
    labels = set()
    for setting in product(*lists.values()):
        algorithm = configure(kind, dict(zip(lists, setting, strict=True)))
        words = [f"{name}={as_shown(getattr(algorithm, name))}" for name in varied]
        if (full := " ".join([label, *words])) in labels:
            raise given[varied[0]].error(f"{quoted(' '.join(words))} is in the sweep twice. Remove the repeated value.")
        labels.add(full)
        yield full, algorithm


def _values(name: str, given: Field) -> list[Field]:
    """1..5 in a list stands for those whole numbers."""
    if not given.is_list:
        return [given]
    values: list[Field] = []
    for item in given.numbers():
        ends = re.fullmatch(r"\s*(-?[0-9]{1,15})\s*\.\.\s*(-?[0-9]{1,15})\s*", item.text(f"each value of {name}"))
        numbers = range(int(ends[1]), int(ends[2]) + 1) if ends else None
        if numbers is not None and not 0 < len(numbers) <= limits.ALGORITHMS - len(values):
            raise item.error(
                f"{quoted(item.value)} is no rising range within the limit of {limits.ALGORITHMS:,} algorithms. "
                "Write it like 1..5."
            )
        values += [Field(str(number), item.place) for number in numbers] if numbers else [item]
    if not values:
        raise InputError(f"{given.place}: the list of values of {name} is empty. Give at least one.")
    return values


@dataclass
class Sweep:
    stem: str  # what its labels share
    parameters: tuple[str, ...]
    fixed: tuple[str, ...]  # each other parameter, as name=value
    members: dict[tuple[Any, ...], str] = field(default_factory=dict)  # the label of each setting


def sweeps_in(experiment: dict[str, Any]) -> list[Sweep]:
    found: dict[tuple[Any, ...], Sweep] = {}
    for entry in experiment["algorithms"]:
        stem, varied = entry["label"], list[str]()
        endings = {name: f" {name}={as_shown(value)}" for name, value in entry.items() if name not in ("name", "label")}
        while name := next((name for name, ending in endings.items() if stem.endswith(ending)), None):
            stem = stem.removesuffix(endings.pop(name))
            varied.insert(0, name)
        if varied:
            fixed = tuple(map(str.strip, endings.values()))
            sweep = found.setdefault((stem, entry.get("name"), fixed), Sweep(stem, tuple(varied), fixed))
            sweep.members[tuple(entry[name] for name in sweep.parameters)] = entry["label"]
    return [sweep for sweep in found.values() if len(sweep.members) > 1]
