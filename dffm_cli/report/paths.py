"""The search paths over a problem of two variables, in a panel for each algorithm."""

import math
import textwrap
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dffm_cli.errors import InputError
from dffm_cli.numerics.arrays import Floats
from dffm_cli.problem.reader import read_problem
from dffm_cli.reading.field import Field
from dffm_cli.report.drawing import short

_SIDE = 70  # points of the landscape along each axis
_MOST_WORK = 2e7  # operations for all of them


class _Landscape(NamedTuple):
    names: list[str]
    xs: list[float]
    ys: list[float]
    shades: Floats


def path_panels(problem: str, spec: dict[str, Any], paths: dict[str, Any], styles: dict[str, Any]) -> Figure:
    columns = min(len(paths), 2 if len(paths) <= 4 else 3)
    rows = math.ceil(len(paths) / columns)
    figure = Figure((5.6, 0.8 + min(5.0 / columns, 3.4) * rows), layout="constrained")
    panels = list(figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).flat)
    ground = _landscape(spec)
    for axes, (label, path) in zip(panels, paths.items(), strict=False):
        if ground:
            darkest = -0.9 * math.sqrt(ground.shades.size)
            axes.pcolormesh(*ground[1:], cmap="gray", vmin=darkest, shading="nearest", rasterized=True)
        x, y = np.array(path, float).T
        axes.plot(x, y, "o-", color="#D55E00", markersize=3, linewidth=1.4)
        axes.plot(x[-1], y[-1], "*", color="#F0E442", markersize=13, markeredgecolor="black", clip_on=False)
        axes.plot(x[0], y[0], "o", markerfacecolor="none", markeredgecolor="black", markersize=12, clip_on=False)
        axes.set_title(textwrap.fill(styles[label]["label"], 60 // columns), fontsize=9)
        axes.grid(False)
        for ruler in (axes.xaxis, axes.yaxis):
            ruler.set_major_locator(MaxNLocator(3))
    for number in range(len(paths), len(panels)):
        panels[number].set_visible(False)
        panels[number - columns].tick_params(labelbottom=True)
    across, up = ground.names if ground else [*spec.get("variables", ("x1", "x2"))]
    figure.suptitle(short(problem))
    figure.supxlabel(short(across), fontsize=11)
    figure.supylabel(short(up), fontsize=11)
    return figure


def _landscape(spec: dict[str, Any]) -> _Landscape | None:
    """Only of a formula, which is data. Code and programs are never run here."""
    if not isinstance(spec.get("objective"), str):
        return None
    stored = {key: value for key, value in spec.items() if key not in ("label", "instances", "folder")}
    try:
        problem = read_problem(Field.of(stored, "the results"), "", Path())
    except InputError:
        return None
    side = min(_SIDE, int(math.sqrt(_MOST_WORK / getattr(problem.objective, "work", 1))))
    if problem.box.n != 2 or "choice" in problem.box.kinds or side < 2:
        return None
    xs, ys = (
        [axis.value(int(k)) for k in np.unique(np.linspace(0, axis.size - 1, side).round())]
        for axis in problem.box.axes
    )

    def height(point: list[float]) -> Any:
        return problem.objective(point) if problem.violation(point) <= 0 else np.nan

    heights = problem.sign * np.array([[height([x, y]) for x in xs] for y in ys], float)
    # Shade by rank, so that the low ground shows even when the walls are a million times higher.
    ranks = np.where(np.isfinite(heights), np.searchsorted(np.sort(heights, None), heights), np.nan)
    return _Landscape(problem.box.names, xs, ys, np.sqrt(ranks))
