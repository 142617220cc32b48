"""Ask HiGHS for a point that keeps the sums and the rules that values differ, or for the proof that there is none.

Notation:
    p_k     the position on an evenly spaced axis that is only in linear rules: one integer variable
    y_kj    for any other axis, 1 if it takes its j-th position: Σ_j y_kj = 1

A sum of terms is then linear in these, and "all differ" says that each value is taken at most once. Rules of any other
kind are left out, which only lets more points through. So "none" is a proof, and a point must still be checked.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from dffm_cli.feasible.checks import Check
from dffm_cli.feasible.grid import Domain, Grid, spacing
from dffm_cli.numerics.arrays import NEGLIGIBLE, Floats, Ints
from dffm_cli.system import signals

_MOST_INDICATORS = 1000  # for one axis
_MOST_COLUMNS = 10_000  # with more, even its first node takes many seconds
_LARGEST = 1e7  # of a position or of a row's terms over its smallest slope. Beyond it, HiGHS's tolerances matter.
_MOST_NODES = 2000  # a limit that, unlike one of time, gives the same answer on every run
_INFEASIBLE = 2  # scipy.optimize.milp's status


class Answer(NamedTuple):
    point: Ints | None = None  # with the first position of its domain on any axis that no rule here has
    impossible: bool = False


class Programme:
    def __init__(self, grid: Grid, checks: Sequence[Check], domains: Sequence[Domain]) -> None:
        self._grid, self._domains = grid, domains
        even = [spacing(axis) is not None and axis.size <= _LARGEST for axis in grid.box.axes]
        short = [domain.count <= _MOST_INDICATORS for domain in domains]
        self._checks = [
            check
            for check in checks
            if (check.additive or check.all_different)
            and all(short[k] or (even[k] and check.slopes is not None) for k in check.axes)
        ]
        indicated = {k for check in self._checks for k in check.axes if check.slopes is None or not even[k]}
        self._columns: dict[int, range] = {}
        lows, highs = list[int](), list[int]()
        for k in sorted({k for check in self._checks for k in check.axes}):
            ends = domains[k].at(np.array([0, domains[k].count]))
            with_holes = short[k] and ends[1] - ends[0] >= domains[k].count
            if k in indicated or with_holes:
                indicated.add(k)
            self._columns[k] = range(len(lows), len(lows) + (domains[k].count if k in indicated else 1))
            lows += [0] * domains[k].count if k in indicated else [ends[0]]
            highs += [1] * domains[k].count if k in indicated else [ends[1]]
        self._indicated, self._lows, self._highs = indicated, lows, highs
        self._rows: list[tuple[dict[int, float], float, float]] = []
        for k in sorted(indicated):
            self._rows.append((dict.fromkeys(self._columns[k], 1.0), 1, 1))
        for check in self._checks:
            self._add_differences(check) if check.all_different else self._add_sum(check)

    def _values(self, k: int) -> Floats:
        return self._grid.values_on(k, self._domains[k].at(np.arange(self._domains[k].count)))

    def _add_differences(self, check: Check) -> None:
        takers = defaultdict(list)
        for k in check.axes:
            for column, value in zip(self._columns[k], self._values(k).tolist(), strict=True):
                takers[value].append(column)
        self._rows += [(dict.fromkeys(columns, 1.0), 0, 1) for columns in takers.values() if len(columns) > 1]

    def _add_sum(self, check: Check) -> None:
        """Each term is measured from a base point, at which every axis has its first position."""
        assert check.gap
        grid, firsts = self._grid, [int(domain.at(np.zeros(1, np.int64))[0]) for domain in self._domains]
        base = grid.values(np.array([firsts]))[0].tolist()
        constant = at_base = float(check.gap(grid.by_slot(base)))
        row, size = dict[int, float](), abs(at_base)
        for k in check.axes:
            if k in self._indicated:
                gaps = check.gap(grid.by_slot([*base[:k], self._values(k), *base[k + 1 :]])) - at_base
                row |= dict(zip(self._columns[k], np.broadcast_to(gaps, len(self._columns[k])).tolist(), strict=True))
                size += float(np.abs(gaps).max())
            else:
                assert check.slopes is not None
                slope = row[self._columns[k][0]] = check.slopes[k] * (spacing(grid.box.axes[k]) or 0.0)
                constant -= slope * firsts[k]
                size += abs(slope) * grid.upper[k]
        smallest = min((abs(slope) for slope in row.values() if abs(slope) > NEGLIGIBLE * size), default=0.0)
        if not (np.isfinite([size, constant, *row.values()]).all() and 0 < size <= _LARGEST * smallest):
            return
        whole = size < 1 / NEGLIGIBLE and all(number % 1 == 0 for number in (constant, *row.values()))
        slack = 0.0 if whole else NEGLIGIBLE * size
        high = -constant + slack - (whole and check.sign == "<")
        unit = 1.0 if whole else smallest
        low = -constant - slack if check.sign == "==" else -np.inf
        self._rows.append(({column: slope / unit for column, slope in row.items()}, low / unit, high / unit))

    def solve(self, rng: np.random.Generator | None, seconds: float, pause: Callable[[], None]) -> Answer:
        """With `rng`, it leans in a random direction, so that several calls give different points."""
        if not self._rows or len(self._lows) > _MOST_COLUMNS:
            return Answer()
        entries = [(r, column, slope) for r, (row, _, _) in enumerate(self._rows) for column, slope in row.items()]
        rows, columns, slopes = zip(*entries, strict=True)
        count, (_, lows, highs) = len(self._lows), zip(*self._rows, strict=True)
        matrix = coo_array((slopes, (np.array(rows, np.int32), np.array(columns, np.int32))), (len(lows), count))
        result = signals.in_background(
            lambda: milp(
                rng.standard_normal(count) / np.maximum(self._highs, 1) if rng else np.zeros(count),
                integrality=np.ones(count),
                bounds=Bounds(self._lows, self._highs),
                constraints=LinearConstraint(matrix, lows, highs),
                options={"node_limit": _MOST_NODES, "time_limit": seconds, "mip_rel_gap": np.inf},
            ),
            pause=pause,
        )
        if result.x is None:
            return Answer(impossible=result.status == _INFEASIBLE)
        point = np.array([domain.at(np.zeros(1, np.int64))[0] for domain in self._domains])
        for k, own in self._columns.items():
            x = result.x[own.start : own.stop]
            point[k] = self._domains[k].at(x.argmax(keepdims=True))[0] if k in self._indicated else round(x[0])
        return Answer(point)
