"""The numbers behind the figures: performance profiles, data profiles and convergence curves."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dffm_cli.bench.jobs import Row
from dffm_cli.bench.results import Results, runs_by_cell

Floats = NDArray[np.float64]
Curve = tuple[Floats, Floats]  # where a step function rises, and its height from there on
_TOLERANCE = 1e-3  # Moré and Wild's τ


def _staircase(values: Floats) -> Curve:
    """The share of all values that are at most each finite one."""
    steps, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    return steps, np.cumsum(counts) / max(len(values), 1)


def performance_profile(costs: dict[str, Floats]) -> dict[str, Curve]:
    """Dolan and Moré: the share of runs solved within a factor of the best algorithm's cost. Infinity is a
    failure, and a run that all fail still counts against each.
    """
    shared = min(map(len, costs.values()))
    best = np.min([column[:shared] for column in costs.values()], axis=0)
    return {name: _staircase(column[:shared] / np.where(np.isfinite(best), best, 1)) for name, column in costs.items()}


def data_profile(costs: dict[str, Floats], dimensions: dict[str, Floats]) -> dict[str, Curve]:
    """Moré and Wild: the share of runs solved within a budget, counted in units of n + 1 evaluations."""
    return {name: _staircase(column / (dimensions[name] + 1)) for name, column in costs.items()}


def costs_of(results: Results, paired: bool) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """For each algorithm, the evaluations that each run needed, and its problem's dimension.

    `paired` keeps only the starts that every algorithm ran, in one order.
    """
    runs = runs_by_cell(results)
    labels = list(dict.fromkeys(line["algorithm"] for line in results["summary"]))
    costs: dict[str, list[float]] = {label: [] for label in labels}
    dimensions: dict[str, list[int]] = {label: [] for label in labels}
    for problem, lines in lines_by_problem(results).items():
        rows = {label: runs.get((problem, label), []) for label in labels}
        shared = min(map(len, rows.values())) if paired else None
        for label in labels:
            costs[label] += [_needed(row, lines) for row in rows[label][:shared]]
            dimensions[label] += [lines[0]["dimension"]] * len(rows[label][:shared])
    return {k: np.array(v, float) for k, v in costs.items()}, {k: np.array(v, float) for k, v in dimensions.items()}


def lines_by_problem(results: Results) -> dict[str, list[dict[str, Any]]]:
    grouped: dict[str, list[dict[str, Any]]] = {}
    for line in results["summary"]:
        grouped.setdefault(line["problem"], []).append(line)
    return grouped


def reference_value(lines: Sequence[dict[str, Any]]) -> float | None:
    """The best value known for a problem: its optimum, or what any run found."""
    known = [value for line in lines for value in (line["optimum"], line["best_f"]) if value is not None]
    return (max if lines[0]["maximize"] else min)(known, default=None)


def _needed(row: Row, lines: Sequence[dict[str, Any]]) -> float:
    """E_f at the optimum. With none known, E_f when all but a share τ of the possible gain was made."""
    if lines[0]["optimum"] is not None:
        return float(row["e_target"] or np.inf)
    best, history = reference_value(lines), row["history"]
    near = (
        e_f
        for e_f, f in zip(history["e_f"], history["f"], strict=True)
        if abs(f - best) <= _TOLERANCE * abs(history["f"][0] - best)
    )
    return float(next(near, np.inf))


def convergence(rows: Sequence[Row], best: float, grid: Floats) -> Floats:
    """The quartiles, over runs, of the distance from the best value after each number of evaluations."""
    gaps = np.empty((len(rows), len(grid)))
    for k, row in enumerate(rows):
        history = row["history"]
        so_far = np.abs(np.array([np.inf, *history["f"]]) - best)
        gaps[k] = np.where(
            grid >= (row["e_target"] or np.inf), 0.0, so_far[np.searchsorted(history["e_f"], grid, side="right")]
        )
    return np.quantile(gaps, [0.25, 0.5, 0.75], axis=0, method="nearest", overwrite_input=True)
