"""The figures of a report."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from dffm_cli.bench.results import Results, runs_by_cell
from dffm_cli.errors import InputError
from dffm_cli.problem.reader import read_problem
from dffm_cli.reading.field import Field
from dffm_cli.report import cells, profiles
from dffm_cli.report.shortfalls import cut_notes
from dffm_cli.report.table import printable

# Okabe and Ito's colours, which the common kinds of colour blindness can tell apart. Dashes and markers
# differ too, so that colour is never the only cue.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_DASHES = ["-", "--", "-.", ":"]
_MARKERS = "os^DvPX<>"
MOST_PROBLEMS = 60
_GRID = 70
_PLAIN = FuncFormatter(lambda value, _: f"{value:g}")


class Plot(NamedTuple):
    section: str
    name: str
    caption: str
    figure: Figure


def plots_of(results: Results) -> Iterator[Plot]:
    """Draw these within a `Gallery`."""
    if not results["runs"] or not results["summary"]:
        return
    names = cells.marked_names(results)
    styles = {
        label: {
            "label": _short(names[label]),
            "color": _COLOURS[k % 7],
            "linestyle": _DASHES[k % 4],
            "marker": _MARKERS[k % 9],
            "markersize": 5,
            "linewidth": 1.8,
        }
        for k, label in enumerate(names)
    }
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
            caption = f"{problem}: the median distance from the best known value, {best:.6g}."
            yield Plot("Convergence", f"convergence-{problem}", caption, _convergence(problem, own, best, styles))
    specs = {spec["label"]: spec for spec in results["experiment"]["problems"]}
    for problem, _ in shown:
        paths = {
            label: rows[0]["path"] for label in names if (rows := runs.get((problem, label))) and "path" in rows[0]
        }
        if paths:
            caption = f"{problem}: the best point so far, from the first start (the ring) on. Darker is better."
            yield Plot(
                "Search paths", f"path-{problem}", caption, _paths(problem, specs.get(problem, {}), paths, styles)
            )


def _short(text: str) -> str:
    return printable(text if len(text) <= 40 else text[:37] + "...")


def _frame(entries: int) -> Axes:
    return Figure((5.6, 3.7 + 0.22 * math.ceil(entries / 3)), layout="constrained").subplots()


def _finish(axes: Axes, lines: list[Any]) -> Figure:
    figure = axes.get_figure(root=True)
    assert figure
    labels = [line.get_label() for line in lines]
    columns = max(1, min(3, 44 // (max(map(len, labels), default=1) + 3)))
    legend = figure.legend(
        lines, ["-"] * len(lines), loc="outside lower center", ncols=columns, frameon=False, handlelength=3
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # afterwards, because a legend drops labels that start with _
    return figure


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
        if len(runs) <= 4:
            axes.fill_between(grid, lower, upper, step="post", color=styles[label]["color"], alpha=0.15, linewidth=0)
    ticks = range(low, high + 1, every)
    axes.set_yticks(
        [low - every, *ticks], ["0", *(f"{10**tick:g}" if -4 < tick < 5 else f"1e{tick}" for tick in ticks)]
    )
    axes.set(title=_short(problem), ylabel="distance from the best value", xlim=(1, 1.2 * grid[-1]))
    _log_x(axes, "evaluations")
    return _finish(axes, lines)


def _paths(problem: str, spec: dict[str, Any], paths: dict[str, Any], styles: dict[str, Any]) -> Figure:
    axes = _frame(len(paths))
    axes.set(title=_short(problem), xlabel="x1", ylabel="x2")
    axes.grid(False)
    if isinstance(spec.get("objective"), str):  # a formula is data; code and programs are never run here
        _landscape(axes, spec)
    lines = []
    for label, path in paths.items():
        x, y = np.array(path, float).T
        lines += axes.plot(x, y, **{**styles[label], "markersize": 3, "linewidth": 1.4})
        axes.plot(
            x[-1],
            y[-1],
            marker=styles[label]["marker"],
            color=styles[label]["color"],
            markersize=9,
            markeredgecolor="white",
        )
        axes.plot(x[0], y[0], "o", markerfacecolor="none", markeredgecolor="black", markersize=12)
    return _finish(axes, lines)


def _landscape(axes: Axes, spec: dict[str, Any]) -> None:
    stored = {key: value for key, value in spec.items() if key not in ("label", "instances", "folder")}
    try:
        problem = read_problem(Field.of(stored, "the results"), "", Path())
    except InputError:
        return
    side = min(_GRID, int(math.sqrt(2e7 / getattr(problem.objective, "work", 1))))
    if problem.box.n != 2 or "choice" in problem.box.kinds or side < 2:
        return
    xs, ys = (
        [axis.value(int(k)) for k in np.unique(np.linspace(0, axis.size - 1, side).round())]
        for axis in problem.box.axes
    )
    heights = problem.sign * np.array(
        [
            [
                problem.objective([x, y]) if all(rule([x, y]) <= 0 for rule in problem.constraints) else np.nan
                for x in xs
            ]
            for y in ys
        ],
        float,
    )
    # Shade by rank, so that the low ground shows even when the walls are a million times higher.
    ranks = np.where(np.isfinite(heights), np.searchsorted(np.sort(heights, None), heights), np.nan)
    axes.pcolormesh(
        xs, ys, np.sqrt(ranks), cmap="gray", vmin=-0.9 * math.sqrt(ranks.size), shading="nearest", rasterized=True
    )
    axes.set(xlabel=_short(problem.box.names[0]), ylabel=_short(problem.box.names[1]))
