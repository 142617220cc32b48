"""The figures of a search's page. Draw them within a `Gallery`."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from dffm_cli.numerics.arrays import Floats
from dffm_cli.problem.axis import Axis
from dffm_cli.problem.kinds import ChoiceAxis, as_text
from dffm_cli.report import cells
from dffm_cli.report.search.logged import LoggedSearch
from dffm_cli.report.table import printable
from dffm_cli.trials.trial import State, Trial

MOST_DOTS = 4000  # of each kind in one figure. More would only hide each other.
MOST_BARS = 1500
_BLUE, _RED, _GREY = "#0072B2", "#D55E00", "#8c8c8c"
_DOTS: dict[str, Any] = {
    "feasible": {"marker": "o", "color": _BLUE},
    "infeasible": {"marker": "o", "markerfacecolor": "none", "color": _GREY},
    "failed": {"marker": "x", "color": _RED},
}
_STAR: dict[str, Any] = {
    "marker": "*",
    "markersize": 15,
    "color": "#F0E442",
    "markeredgecolor": "black",
    "linestyle": "",
}
_WIDE = 30  # values that span this factor are shown on a log scale
_MOST_LABELS = 12
_HUGE = 1e150  # Matplotlib's own arithmetic overflows near the largest float
_LONGEST_PAUSE = 60.0  # seconds with no call, beyond which the search is taken to have been stopped and resumed
_PLAIN = FuncFormatter(lambda value, _: f"{value:.6g}".replace("-", "−"))


def progress(search: LoggedSearch) -> Figure:
    axes = _frame(5.6, 3.6)
    numbers = np.arange(1, len(search.f) + 1, dtype=float)
    _values_against(axes, search, numbers)
    sign = search.problem.sign
    so_far = sign * np.minimum.accumulate(np.where(search.feasible, sign * search.f, np.inf))
    steps = np.flatnonzero(np.isfinite(so_far) & np.r_[True, so_far[1:] != so_far[:-1]])
    if len(steps):
        steps = np.r_[_sample(steps), len(so_far) - 1]
        heights = np.clip(so_far[steps], -_HUGE, _HUGE)
        axes.step(numbers[steps], heights, where="post", color="black", linewidth=1.5, label="best so far")
    axes.set_xlabel("trials finished")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    return _with_legend(axes)


def value_against(search: LoggedSearch, variable: int) -> Figure:
    axes, axis = _frame(3.6, 2.7), search.problem.box.variables[variable]
    _values_against(axes, search, _spread(axis, search.x[:, variable]))
    _lay_out(axes, "x", axis)
    return _figure(axes)


def failure_map(search: LoggedSearch, across: int, up: int) -> Figure:
    axes, variables = _frame(5.6, 3.9), search.problem.box.variables
    x, y = (_spread(variables[k], search.x[:, k], seed=k) for k in (across, up))
    for kind, among in _kinds(search).items():
        _dots(axes, x[among], y[among], kind, len(search.f))
    _lay_out(axes, "x", variables[across])
    _lay_out(axes, "y", variables[up])
    return _with_legend(axes)


def timeline(calls: list[Trial]) -> tuple[Figure, float]:
    """With the share of the time that the workers were busy. Long pauses are left out of both."""
    ends, lengths = np.array([[trial.finished or 0, trial.seconds or 0] for trial in calls]).T
    order = np.argsort(ends - lengths)
    starts, lengths, calls = (ends - lengths)[order], lengths[order], [calls[k] for k in order]
    pauses = starts - np.r_[starts[0], np.maximum.accumulate(starts + lengths)[:-1]]
    long = pauses > min(_LONGEST_PAUSE, max(1.0, 10 * np.median(lengths)))
    starts -= starts[0] + np.cumsum(pauses * long)
    rows = np.array([trial.worker for trial in calls], float)
    span, count = max(float((starts + lengths).max()), 1e-9), int(rows.max()) + 1
    unit, size = next((u, s) for u, s in (("hours", 3600), ("minutes", 60), ("seconds", 1)) if span > 3 * s or s == 1)
    axes = _frame(5.6, min(1.7 + 0.25 * count, 6))
    for kind, colour in (("feasible", _BLUE), ("infeasible", _GREY), ("failed", _RED)):
        own = np.array([trial.state == (State.DONE if kind == "feasible" else kind) for trial in calls])
        left, right, row = starts[own] / size, (starts + lengths)[own] / size, rows[own]
        corners = np.transpose([[left, right, right, left], [row - 0.4, row - 0.4, row + 0.4, row + 0.4]])
        if own.any():
            roomy = len(calls) < 150 * count
            edges: dict[str, Any] = {"edgecolor": "white" if roomy else colour, "linewidth": 0.3}
            axes.add_collection(PolyCollection(list(corners), facecolor=colour, label=kind, **edges))
    axes.set(xlim=(0, span / size), ylim=(count - 0.5, -0.5), xlabel=unit, ylabel="worker")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.grid(False, axis="y")
    # A search may resume with more workers or with fewer, so each counts only while it was there.
    present = sum((starts + lengths)[rows == row].max() - starts[rows == row].min() for row in np.unique(rows))
    return _with_legend(axes), min(float(lengths.sum() / max(present, 1e-9)), 1.0)


def _frame(width: float, height: float) -> Axes:
    return Figure((width, height), layout="constrained").subplots()


def _figure(axes: Axes) -> Figure:
    figure = axes.get_figure(root=True)
    assert figure
    return figure


def _with_legend(axes: Axes) -> Figure:
    options: dict[str, Any] = {"frameon": False, "fontsize": 10, "columnspacing": 1, "handletextpad": 0.4}
    _figure(axes).legend(loc="outside lower center", ncols=5, handlelength=1.4, **options)
    return _figure(axes)


def _kinds(search: LoggedSearch) -> dict[str, Any]:
    masks = {"infeasible": ~search.feasible & ~search.failed, "feasible": search.feasible, "failed": search.failed}
    return {kind: _sample(np.flatnonzero(mask)) for kind, mask in masks.items()}


def _sample(indices: Any) -> Any:
    return indices if len(indices) <= MOST_DOTS else indices[np.linspace(0, len(indices) - 1, MOST_DOTS).astype(int)]


def _dots(axes: Axes, x: Floats, y: Floats, kind: str, total: int, **more: Any) -> None:
    if len(x):
        look: dict[str, Any] = {"markersize": 4.5, "alpha": 0.7} if total < 1000 else {"markersize": 2.5, "alpha": 0.4}
        axes.plot(x, y, linestyle="", label=kind, rasterized=len(x) > 300, **look, **_DOTS[kind], **more)


def _values_against(axes: Axes, search: LoggedSearch, x: Floats) -> None:
    """Failed trials have no value, and stand along the top."""
    f, total = np.clip(search.f, -_HUGE, _HUGE), len(search.f)
    for kind, among in _kinds(search).items():
        if kind == "failed":
            _dots(axes, x[among], np.ones(len(among)), kind, total, transform=axes.get_xaxis_transform(), clip_on=False)
        else:
            _dots(axes, x[among], f[among], kind, total)
    if search.best:
        at = search.trials.index(search.best)
        axes.plot(x[at], f[at], label="best", zorder=5, **_STAR)
    axes.set_ylabel("f")
    if len(values := f[~search.failed]):
        _scale_for(axes, values)
    axes.margins(y=0.08)


def _scale_for(axes: Axes, values: Floats) -> None:
    """A log scale where the good values would otherwise be squeezed into a line."""
    sizes = np.abs(values[values != 0])
    if len(sizes) and sizes.max() > _WIDE * (small := np.quantile(sizes, 0.05)):
        if values.min() > 0:
            axes.set_yscale("log")
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 3) if sizes.max() < 300 * sizes.min() else (1,)))
        else:
            axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(max(small, sizes.max() * 1e-9))))
            axes.yaxis.get_major_locator().set_params(numticks=7)  # type: ignore[call-arg]
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(_PLAIN)


def _spread(axis: Axis, values: Floats, seed: int = 0) -> Floats:
    """The trials of one choice are set a little apart."""
    if axis.kind == "choice":
        return values + np.random.default_rng(seed).uniform(-0.2, 0.2, len(values))
    return np.clip(values, -_HUGE, _HUGE)


def _lay_out(axes: Axes, which: str, axis: Axis) -> None:
    """Over the variable's whole range, so that what has not been tried shows."""
    ruler = axes.xaxis if which == "x" else axes.yaxis
    ruler.set_label_text(printable(cells.cut(axis.name, 30)))
    low, high = np.clip([axis.value(0), axis.value(axis.size - 1)], -_HUGE, _HUGE)
    if isinstance(axis, ChoiceAxis):
        shown = range(0, axis.size, -(-axis.size // _MOST_LABELS))
        labels = [printable(cells.cut(as_text(axis.choices[k]), 14)) for k in shown]
        tilt: dict[str, Any] = {"rotation": 40, "ha": "right"} if which == "x" and len("".join(labels)) > 22 else {}
        ruler.set_ticks(list(shown), labels, **tilt)
        limits = low - 0.5, high + 0.5
    elif low > 0 and high > 5 * low and (axis.log or (axis.table and np.median(axis.table) < low + (high - low) / 3)):
        axes.set(**{f"{which}scale": "log"})
        ruler.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,), numticks=6))
        ruler.set_major_formatter(_PLAIN)
        ruler.set_minor_formatter(NullFormatter())
        limits = low / (high / low) ** 0.05, high * (high / low) ** 0.05
    else:
        ruler.set_major_locator(MaxNLocator(4, integer=axis.whole))
        room = 0.05 * (high - low) or max(abs(low), 1) * 0.5
        limits = low - room, high + room
    axes.set(**{f"{which}lim": limits})
