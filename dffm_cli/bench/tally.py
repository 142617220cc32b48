"""Runs gathered as they arrive, and their summary."""

import math
from array import array
from collections.abc import Sequence
from typing import Any

from dffm_cli.bench.experiment import Case, Experiment
from dffm_cli.bench.jobs import Batch, Row, counts_of
from dffm_cli.methods.algorithm import Algorithm

MISS_FACTOR = 2  # a run that misses the optimum is charged this many budgets
LEVEL = 0.05  # of significance
SAME_VALUE = 1e-13  # two values that differ by this share of their size differ only by rounding


def same_value(a: float | None, b: float | None) -> bool:
    return a is not None and b is not None and abs(a - b) <= SAME_VALUE * (abs(a) + abs(b))


class Counts:
    """One algorithm on one problem: a column for each count, and a place in it for each start."""

    def __init__(self, size: int) -> None:
        self.done = bytearray(size)
        self.e_f, self.e_g, self.e_target = (array("q", bytes(8 * size)) for _ in range(3))
        self.f = array("d", bytes(8 * size))  # NaN where no usable point was found

    def put(self, index: int, e_f: int, e_g: int, e_target: int | None, f: float | None) -> None:
        self.done[index] = 1
        self.e_f[index], self.e_g[index], self.e_target[index] = e_f, e_g, e_target or 0
        self.f[index] = math.nan if f is None else f

    @staticmethod
    def of(rows: Sequence[Row]) -> "Counts":
        counts = Counts(len(rows))
        for index, row in enumerate(rows):
            counts.put(index, *counts_of(row))
        return counts


class Tally:
    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        self.pairs = [(case, label) for case in experiment.cases for label in experiment.algorithms]
        self.cells = [Counts(case.starts.count) for case, _ in self.pairs]
        self._rows: list[dict[int, Row]] = [{} for _ in self.pairs]
        self.resumed = 0
        self.cut_short: Row | None = None
        self.error = ""

    def add(self, batch: Batch) -> None:
        put = self.cells[batch.cell].put
        if self.experiment.exhaustive:
            for index, counts in zip(batch.indices, batch.runs, strict=True):
                put(index, *counts)
        else:
            for index, row in zip(batch.indices, batch.runs, strict=True):
                put(index, *counts_of(row))
                self._rows[batch.cell][index] = row
        if batch.cut_short:
            self.cut_short, self.error = batch.cut_short, batch.error

    @property
    def complete(self) -> bool:
        return all(0 not in cell.done for cell in self.cells)

    def rows(self) -> list[Row]:
        return [rows[index] for rows in self._rows for index in sorted(rows)]

    def summary(self) -> list[dict[str, Any]]:
        return [
            _summary(case, label, self.experiment.algorithms[label], counts, list(rows.values()))
            for (case, label), counts, rows in zip(self.pairs, self.cells, self._rows, strict=True)
            if 1 in counts.done
        ]


def _spread(name: str, values: list[Any]) -> dict[str, Any]:
    total, runs = sum(values), len(values)
    squares = runs * sum(value * value for value in values) - total * total  # exact, as these are integers
    deviation = math.sqrt(squares / (runs * (runs - 1))) if runs > 1 else 0.0
    return {
        f"mean_{name}": total / runs,
        f"sd_{name}": deviation,
        f"min_{name}": min(values),
        f"max_{name}": max(values),
        f"sum_{name}": total,
    }


def _summary(case: Case, label: str, algorithm: Algorithm, counts: Counts, rows: list[Row]) -> dict[str, Any]:
    problem, budget, optimum = case.problem, case.rules.max_evals, case.problem.optimum
    e_f, e_g, e_target, f = (
        [value for value, done in zip(column, counts.done, strict=True) if done]
        for column in (counts.e_f, counts.e_g, counts.e_target, counts.f)
    )
    runs, solved = len(e_f), sum(map(bool, e_target))
    best = (max if problem.maximize else min)((value for value in f if value == value), default=None)
    charged = [hit or MISS_FACTOR * (budget or 0) for hit in e_target]
    return {
        "problem": case.label,
        "algorithm": label,
        "runs": runs,
        "solved": solved if optimum else None,
        **_spread("e_f", e_f),
        **_spread("e_g", e_g),
        "r_e": sum(e_f) / (runs * problem.box.size),
        "ert": sum(hit or spent for hit, spent in zip(e_target, e_f, strict=True)) / solved if solved else None,
        "cost": round(math.exp(math.fsum(map(math.log, charged)) / runs), 6) if optimum and all(charged) else None,
        "best_f": best,
        "runs_at_best_f": sum(same_value(value, best) for value in f),
        "optimum": optimum and optimum.f,
        "beats_optimum": bool(optimum and best is not None and problem.sign * (best - optimum.f) < -optimum.rounding),
        "broken": sum("error" in row for row in rows),
        "dimension": problem.box.n,
        "maximize": problem.maximize,
        "max_evals": budget,
        "reconstruction": algorithm.reconstruction,
    }
