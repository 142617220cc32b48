"""The figures of a report."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from dffm_cli.bench.results import Results, runs_by_cell
from dffm_cli.report import cells, profiles
from dffm_cli.report.drawing import Plot, line_style, short, with_legend
from dffm_cli.report.paths import path_panels
from dffm_cli.report.shortfalls import cut_notes
from dffm_cli.report.sweep_plots import sweep_plots

MOST_PROBLEMS = 60
MOST_ALGORITHMS = 24  # more lines than this in one figure cannot be told apart
_MOST_BANDS = 4
_GRID = 70
_PLAIN = FuncFormatter(lambda value, _: f"{value:g}")


def plots_of(results: Results) -> Iterator[Plot]:
    """Draw these within a `Gallery`."""
    yield from sweep_plots(results)
    names = cells.marked_names(results)
    if not results["runs"] or not 0 < len(names) <= MOST_ALGORITHMS:
        return
    styles = {label: line_style(k, name) for k, (label, name) in enumerate(names.items())}
    cut = "".join(f" {note}" for note in cut_notes(results))
    curves = profiles.data_profile(*profiles.costs_of(results, paired=False))
    caption = "Data profile (Moré and Wild): the share of runs solved within a budget. Higher is better." + cut
    yield Plot("Profiles", "data-profile", caption, _profile(curves, styles, "evaluations / (n + 1)"))
    curves = profiles.performance_profile(profiles.costs_of(results, paired=True)[0])
    caption = "Performance profile (Dolan and Moré): the share of runs solved within a factor of the best cost." + cut
    yield Plot(
        "Profiles", "performance-profile", caption, _profile(curves, styles, "evaluations / fewest of any algorithm")
    )

    runs = runs_by_cell(results)
    shown = list(itertools.islice(profiles.lines_by_problem(results).items(), MOST_PROBLEMS))
    for problem, lines in shown:
        if (best := profiles.reference_value(lines)) is not None:
            own = {label: runs[problem, label] for label in names if (problem, label) in runs}
            caption = (
                f"{problem}: how far the best value so far lies from the best known one, which is f = {best:.6g}. Each "
                "line is the median of the runs."
            )
            caption += " Its band holds the middle half of them, between the quartiles." * (len(own) <= _MOST_BANDS)
            yield Plot("Convergence", f"convergence-{problem}", caption, _convergence(problem, own, best, styles))
    specs = {spec["label"]: spec for spec in results["experiment"]["problems"]}
    for problem, _ in shown:
        paths = {
            label: rows[0]["path"] for label in names if (rows := runs.get((problem, label))) and "path" in rows[0]
        }
        if paths:
            caption = (
                f"{problem}: the best point so far, from the first start (the ring) to the end (the star). Darker "
                "ground is better."
            )
            yield Plot(
                "Search paths", f"path-{problem}", caption, path_panels(problem, specs.get(problem, {}), paths, styles)
            )


def _frame(entries: int) -> Axes:
    return Figure((5.6, 3.7 + 0.22 * math.ceil(entries / 3)), layout="constrained").subplots()


def _finish(axes: Axes, lines: list[Any]) -> Figure:
    figure = axes.get_figure(root=True)
    assert figure
    return with_legend(figure, lines)


def _log_x(axes: Axes, label: str) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(_PLAIN)
    low, high = axes.get_xlim()
    axes.xaxis.set_minor_formatter(_PLAIN if high < 6 * low else NullFormatter())
    axes.set_xlabel(label)


def _profile(curves: dict[str, profiles.Curve], styles: dict[str, Any], label: str) -> Figure:
    axes = _frame(len(curves))
    first = min([1.0, *(steps[0] for steps, _ in curves.values() if len(steps))])
    last = 1.3 * max([2.0, *(steps[-1] for steps, _ in curves.values() if len(steps))])
    lines = []
    for k, (name, (steps, shares)) in enumerate(curves.items()):
        heights = [0, *shares, shares[-1] if len(shares) else 0]
        lines += axes.step(
            [first, *steps, last], heights, where="post", markevery=(0.03 * k % 0.2, 0.2), **styles[name]
        )
    axes.set(xlim=(first, last), ylim=(-0.02, 1.02), ylabel="runs solved")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _log_x(axes, label)
    return _finish(axes, lines)


def _convergence(problem: str, runs: dict[str, Any], best: float, styles: dict[str, Any]) -> Figure:
    axes = _frame(len(runs))
    grid = np.unique(np.geomspace(1, max(2, *(row["e_f"] for rows in runs.values() for row in rows)), _GRID).round())
    quartiles = {label: profiles.convergence(rows, best, grid) for label, rows in runs.items()}
    gaps = np.concatenate([q[(q > 0) & np.isfinite(q)] for q in quartiles.values()])
    low, high = (math.floor(np.log10(gaps.min())), math.ceil(np.log10(gaps.max()))) if len(gaps) else (0, 1)
    every = max(1, math.ceil((high - low) / 6))
    lines = []
    for k, (label, values) in enumerate(quartiles.items()):
        # Drawn as exponents, with a rung of its own for 0, which a log scale lacks.
        lower, middle, upper = np.where(values > 0, np.log10(np.where(values > 0, values, 1)), low - every)
        lines += axes.step(grid, middle, where="post", markevery=(k % 8, 8), **styles[label])
        if len(runs) <= _MOST_BANDS:
            axes.fill_between(grid, lower, upper, step="post", color=styles[label]["color"], alpha=0.15, linewidth=0)
    ticks = range(low, high + 1, every)
    axes.set_yticks(
        [low - every, *ticks], ["0", *(f"{10**tick:g}" if -4 < tick < 5 else f"1e{tick}" for tick in ticks)]
    )
    axes.set(title=short(problem), ylabel="gap to the best known value", xlim=(1, 1.2 * grid[-1]))
    _log_x(axes, "evaluations")
    return _finish(axes, lines)
