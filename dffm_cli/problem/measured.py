"""An objective that looks its values up in a table of measurements."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dffm_cli.errors import InputError, suggest
from dffm_cli.problem.box import Box, Params
from dffm_cli.problem.measured_file import Measurements, read_measurements
from dffm_cli.problem.objective import Objective, Reading

_NO_VALUE = Reading(math.nan, error="the table has no value there")
_CODE = np.dtype(">u2")  # holds limits.MEASURED_LEVELS. With the high byte first, rows sort as their bytes do.


@dataclass(frozen=True)
class TableSource:
    """Where a table is, and how to read it."""

    name: str  # as the user wrote it
    path: Path
    column: str | None
    ignored: tuple[str, ...]

    def read(self) -> Measurements:
        return read_measurements(self.path, self.column, self.ignored)


class MeasuredTable(Objective):
    """The file is read when a value is first needed, so that stored results open without it."""

    def __init__(self, source: TableSource, box: Box) -> None:
        self._source, self._box = source, box
        self._levels: list[NDArray[np.int64]] = []  # each variable's positions that occur. A code is a place in these.

    @cached_property
    def _means(self) -> tuple[NDArray[np.void], NDArray[np.float64]]:
        """Each point of the box that has a value, as the bytes of its codes, sorted, and its mean."""
        table, columns = self._source.read(), []
        for axis in self._box.variables:
            if not (column := table.variables.get(axis.name)):
                raise InputError(
                    f"{self._source.path}: it has no column {axis.name}. {suggest(axis.name, table.variables)}"
                )
            positions = [column.position_on(axis, level) for level in column.levels]
            columns.append(np.array([-1 if position is None else position for position in positions])[column.codes])
        rows = np.stack(columns, axis=1)
        usable = (rows >= 0).all(1) & np.isfinite(table.values)
        if not usable.any():
            raise InputError(f"{self._source.path}: no row with a value lies within the variables' bounds. Widen them.")
        self._levels = [np.unique(column[usable]) for column in columns]
        codes = np.stack([np.searchsorted(*pair) for pair in zip(self._levels, rows[usable].T, strict=True)], axis=1)
        keys, owners, counts = np.unique(_as_keys(codes), return_inverse=True, return_counts=True)
        return keys, np.asarray(np.bincount(owners, table.values[usable] / counts[owners]), float)

    @cached_property
    def _codes(self) -> list[dict[float, int]]:
        """For each variable, the code of each of its values."""
        self.prepare()
        pairs = zip(self._box.variables, self._levels, strict=True)
        return [{axis.value(k): code for code, k in enumerate(levels.tolist())} for axis, levels in pairs]

    def prepare(self) -> None:
        _ = self._means

    def __call__(self, values: Sequence[float]) -> float | Reading:
        codes = [known.get(value) for known, value in zip(self._codes, values, strict=True)]
        if None in codes:
            return _NO_VALUE
        (keys, means), key = self._means, _as_keys(np.array([codes]))[0]
        place = int(keys.searchsorted(key))
        return float(means[place]) if place < len(keys) and keys[place] == key else _NO_VALUE

    def values(self) -> NDArray[np.float64]:
        return self._means[1]

    def best_first(self, sign: float) -> Iterator[tuple[Params, float]]:
        keys, means = self._means
        for place in np.argsort(sign * means, kind="stable"):
            codes = np.frombuffer(keys[place].tobytes(), _CODE)
            triples = zip(self._box.variables, self._levels, codes, strict=True)
            yield tuple(axis.param(axis.value(int(own[code]))) for axis, own, code in triples), float(means[place])

    def description(self, spec: Mapping[str, Any]) -> dict[str, Any]:
        return {"the table's columns": [self._source.column, self._source.ignored]}

    def files(self) -> dict[str, Path]:
        return {self._source.name: self._source.path}


def _as_keys(codes: NDArray[Any]) -> NDArray[np.void]:
    return np.ascontiguousarray(codes, _CODE).view(f"V{_CODE.itemsize * codes.shape[1]}").ravel()
