"""Compare a baseline with the same experiment run again."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from dffm_cli.bench.experiment import Experiment, read_experiment
from dffm_cli.bench.results import Results, runs_by_cell
from dffm_cli.bench.resultsfile import relocated
from dffm_cli.errors import InputError
from dffm_cli.reading.field import Field

# For algorithms whose counts depend on the machine's linear algebra.
COST_TOLERANCE = 0.15
SHARE_TOLERANCE = 0.05


class Change(NamedTuple):
    problem: str
    algorithm: str
    start: Any
    what: str
    old: Any
    new: Any


def experiment_of(baseline: Results, path: Path) -> Experiment:
    if baseline.get("incomplete") or baseline.get("stored"):
        raise InputError(
            f"{path}: it was interrupted, or joined from several files, so it is no baseline. Run its experiment whole."
        )
    errors = []
    for spec in relocated(baseline, path):
        try:
            return read_experiment(Field.of(spec, f"{path}, in its experiment"), path.absolute().parent)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def changes(old: Results, new: Results, experiment: Experiment, tolerance: float | None) -> Iterator[Change]:
    """What moved by more than the tolerance, which is a share of the old figure."""
    for label, algorithm in experiment.algorithms.items():
        if algorithm.exact or tolerance == 0:
            yield from _exact(old, new, label, tolerance or 0.0)
        else:
            yield from _roughly(old, new, label, tolerance)


def _moved(old: Any, new: Any, tolerance: float) -> bool:
    if isinstance(old, int | float) and isinstance(new, int | float):
        return bool(abs(new - old) > tolerance * abs(old))
    return bool(old != new)


def _exact(old: Results, new: Results, label: str, tolerance: float) -> Iterator[Change]:
    old_runs, new_runs = runs_by_cell(old), runs_by_cell(new)
    old_lines = {line["problem"]: line for line in old["summary"] if line["algorithm"] == label}
    for line in (line for line in new["summary"] if line["algorithm"] == label):
        problem, found = line["problem"], []
        before, after = old_runs.get((problem, label), []), new_runs.get((problem, label), [])
        if len(before) != len(after):
            found.append(Change(problem, label, None, "runs", len(before), len(after)))
        for a, b in zip(before, after, strict=False):
            # A value may differ in its last bits with another machine's maths library.
            allowed = {"e_f": tolerance, "e_g": tolerance, "e_target": tolerance, "f": max(tolerance, 1e-9)}
            found += [
                Change(problem, label, b["start"], key, a[key], b[key])
                for key in allowed
                if _moved(a[key], b[key], allowed[key])
            ]
        yield from found
        for key in () if found else ("runs", "solved", "mean_e_f", "mean_e_g", "sum_e_f", "sum_e_g"):
            if _moved(was := old_lines.get(problem, {}).get(key), line[key], tolerance):
                yield Change(problem, label, None, key, was, line[key])


def _roughly(old: Results, new: Results, label: str, tolerance: float | None) -> Iterator[Change]:
    before, after = _totals(old, label), _totals(new, label)
    for key, value in after.items():
        was = before.get(key)
        if key == "share solved" and was is not None:
            moved = abs(value - was) > (SHARE_TOLERANCE if tolerance is None else tolerance)
        else:
            moved = _moved(was, value, COST_TOLERANCE if tolerance is None else tolerance)
        if moved:
            yield Change("all", label, None, key, was, value)


def _totals(results: Results, label: str) -> dict[str, float]:
    lines = [line for line in results["summary"] if line["algorithm"] == label]
    totals, none_solved = {}, not any(line["solved"] for line in lines)
    if known := [line for line in lines if line["cost"]]:
        totals["share solved"] = round(sum(line["solved"] / line["runs"] for line in known) / len(known), 4)
        totals["cost"] = round(math.exp(sum(math.log(line["cost"]) for line in known) / len(known)), 2)
    for line in lines:
        if none_solved or not line["cost"]:
            totals |= {f"{key} on {line['problem']}": line[key] for key in ("best_f", "mean_e_f")}
    return totals
