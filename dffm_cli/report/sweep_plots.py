"""The figures of sweeps: cost and share solved against one parameter, and as a map for two."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter

from dffm_cli.bench.results import Results
from dffm_cli.bench.sweeps import Sweep, as_shown, sweeps_in
from dffm_cli.report import cells
from dffm_cli.report.drawing import Plot, line_style, short, with_legend
from dffm_cli.report.profiles import costs_of

_SECTION = "Sweeps"
_MOST_MAPS, _MOST_TICKS, _MOST_WRITTEN = 12, 10, 100  # the last is of the cells in a map that show their figure
_COST, _SOLVED, _MEAN = "cost", "runs solved", "mean E_f"
Scores = dict[str, dict[str, float]]  # by measure, and then by label


def sweep_plots(results: Results) -> Iterator[Plot]:
    if not (sweeps := sweeps_in(results["experiment"])) or not results["summary"]:
        return
    scores = _scores(results)
    marked = {label for label, name in cells.marked_names(results).items() if name != label}
    stems = {sweep.stem: cells.MARK * bool(marked & set(sweep.members.values())) for sweep in sweeps}
    meaning = _meaning(results, scores)
    for name in dict.fromkeys(name for sweep in sweeps for name in sweep.parameters):
        own = [sweep for sweep in sweeps if name in sweep.parameters]
        alone = {sweep.stem for sweep in own if len(sweep.parameters) == 1}
        own = [sweep for sweep in own if len(sweep.parameters) == 1 or sweep.stem not in alone]
        styles = []
        for k, sweep in enumerate(own):
            namesakes = any(other.stem == sweep.stem for other in own[:k])
            look = len(stems) + k if namesakes else list(stems).index(sweep.stem)
            others = " and ".join(other for other in sweep.parameters if other != name)
            title = _told_apart(sweep, own) + stems[sweep.stem] + f" (mean over {others})" * bool(others)
            styles.append(line_style(look, title))
        yield Plot(_SECTION, f"sweep-{name}", f"Against {name}. {meaning}", _lines(name, own, scores, styles))
    pairs = [(sweep, pair) for sweep in sweeps for pair in combinations(sweep.parameters, 2)]
    for sweep, pair in pairs[:_MOST_MAPS]:
        title = _told_apart(sweep, [other for other in sweeps if other.parameters == sweep.parameters])
        title += stems[sweep.stem]
        averaged = " Each cell is a mean over the other parameters." * (len(sweep.parameters) > 2)
        caption = f"{title} over {pair[0]} and {pair[1]}. Darker is better. {meaning}{averaged}"
        yield Plot(_SECTION, f"map-{sweep.stem}-{pair[0]}-{pair[1]}", caption, _map(title, sweep, pair, scores))


def _told_apart(sweep: Sweep, among: list[Sweep]) -> str:
    """Its stem, with any fixed parameter in which it differs from another sweep of that name."""
    namesakes = [other for other in among if other.stem == sweep.stem]
    return " ".join([sweep.stem, *(own for own in sweep.fixed if any(own not in other.fixed for other in namesakes))])


def _scores(results: Results) -> Scores:
    """Over the problems, which weigh the same. A measure that no algorithm has is left out."""
    lines: dict[str, list[dict[str, Any]]] = {}
    for line in results["summary"]:
        lines.setdefault(line["algorithm"], []).append(line)
    scores: Scores = {_COST: {}, _SOLVED: {}, _MEAN: {}}
    needed = costs_of(results, paired=False)[0] if results["runs"] and not _any_optimum(results) else {}
    for label, own in lines.items():
        known = [line for line in own if line["solved"] is not None]
        if known:
            scores[_COST][label] = _mean(_COST, [line["cost"] or np.nan for line in known])
            scores[_SOLVED][label] = _mean(_SOLVED, [line["solved"] / line["runs"] for line in known])
        elif needed:
            scores[_SOLVED][label] = float(np.isfinite(needed[label]).mean())
        if not all(line["max_evals"] for line in own) or not (known or needed):
            scores[_MEAN][label] = _mean(_MEAN, [line["mean_e_f"] or np.nan for line in own])
    return {measure: own for measure, own in scores.items() if np.isfinite(list(own.values())).any()}


def _mean(measure: str, values: Sequence[float]) -> float:
    """Geometric, for counts."""
    if not values:
        return np.nan
    return float(np.mean(values) if measure == _SOLVED else np.exp(np.mean(np.log(values))))


def _any_optimum(results: Results) -> bool:
    return any(line["solved"] is not None for line in results["summary"])


def _meaning(results: Results, scores: Scores) -> str:
    known, unknown = _any_optimum(results), any(line["solved"] is None for line in results["summary"])
    sentences = {
        "Cost is the geometric mean of the evaluations to the optimum.": _COST in scores,
        "With no budget, it is missing where a run missed.": np.isnan(list(scores.get(_COST, {}).values())).any(),
        "Mean E_f counts whole runs, so where some missed, a low one is no gain.": _MEAN in scores,
        "No optimum is known, so there is no cost or share solved.": _SOLVED not in scores,
        "No optimum is known, so a run is solved if it comes near the best value of any, as in the profiles.": (
            _SOLVED in scores and not known
        ),
        "Problems with no known optimum are left out of cost and share solved.": known and unknown,
    }
    return " ".join(sentence for sentence, holds in sentences.items() if holds)


def _grid(sweep: Sweep, names: Sequence[str], measure: str, scores: Scores) -> dict[tuple[Any, ...], float]:
    """The score at each setting of these parameters, over all values of the others."""
    found: dict[tuple[Any, ...], list[float]] = {}
    for setting, label in sweep.members.items():
        key = tuple(setting[sweep.parameters.index(name)] for name in names)
        found.setdefault(key, []).append(scores[measure].get(label, np.nan))
    return {key: _mean(measure, values) for key, values in found.items()}


def _levels(name: str, sweeps: Sequence[Sweep]) -> list[Any]:
    values = list(dict.fromkeys(setting[s.parameters.index(name)] for s in sweeps for setting in s.members))
    return sorted(values) if _numeric(values) else values


def _numeric(values: Sequence[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _panels(count: int, height: float) -> tuple[Figure, list[Axes]]:
    figure = Figure((5.6, 1.0 + height * count), layout="constrained")
    return figure, list(figure.subplots(max(count, 1), sharex=True, squeeze=False)[:, 0])


def _label(axes: Axes, which: str, places: Sequence[float], levels: Sequence[Any], name: str) -> None:
    every = -(-len(levels) // _MOST_TICKS)
    texts = [short(as_shown(level), 14) for level in levels[::every]]
    tilt: dict[str, Any] = {"rotation": 40, "ha": "right"} if which == "x" and len("".join(texts)) > 36 else {}
    ruler = axes.xaxis if which == "x" else axes.yaxis
    ruler.set_ticks(list(places[::every]), texts, **tilt)
    ruler.set_minor_locator(NullLocator())
    ruler.set_label_text(short(name))


def _lines(name: str, sweeps: list[Sweep], scores: Scores, styles: list[dict[str, Any]]) -> Figure:
    """Values that are evenly spaced, plainly or in ratio, are drawn to scale. Others are set at equal steps."""
    figure, panels = _panels(len(scores), 1.5)
    levels = _levels(name, sweeps)
    steps = np.diff(levels) if _numeric(levels) else np.zeros(1)
    places = levels if steps.astype(float).min(initial=np.inf) > steps.max(initial=0) / 4 else list(range(len(levels)))
    lines: list[Any] = []
    for axes, measure in zip(panels, scores, strict=False):
        lines = []
        for sweep, style in zip(sweeps, styles, strict=True):
            grid = _grid(sweep, [name], measure, scores)
            points = [(place, grid[level,]) for place, level in zip(places, levels, strict=True) if (level,) in grid]
            unordered: dict[str, Any] = {} if _numeric(levels) else {"linestyle": ""}
            lines += axes.plot(*zip(*points, strict=True), **style | unordered)
        axes.set_ylabel(measure)
        if measure == _SOLVED:
            axes.set_ylim(-0.06, 1.06)
            axes.yaxis.set_major_formatter(PercentFormatter(1))
        else:
            low, high = axes.get_ylim()
            room = max(0.1 * high - (high - low), 0) / 2  # so that a change of a few evaluations does not look large
            axes.set_ylim(max(low - room, 0), high + room)
    _label(panels[-1], "x", places, levels, name)
    return with_legend(figure, lines)


def _map(title: str, sweep: Sweep, pair: tuple[str, str], scores: Scores) -> Figure:
    across, up = (_levels(name, [sweep]) for name in pair)
    figure, panels = _panels(len(scores), min(0.6 + 0.3 * len(up), 3))
    for axes, measure in zip(panels, scores, strict=False):
        grid = _grid(sweep, pair, measure, scores)
        heights = np.array([[grid.get((x, y), np.nan) for x in across] for y in up])
        low, high = (0, 1) if measure == _SOLVED else (np.nanmin([*heights.flat, 1e300]), np.nanmax([*heights.flat, 0]))
        high = max(high, 1.1 * low)
        colours = "Blues" if measure == _SOLVED else "Blues_r"
        image = axes.imshow(
            heights, colours, vmin=low, vmax=high, origin="lower", aspect="auto", interpolation="nearest"
        )
        figure.colorbar(image, ax=axes, label=measure, format=PercentFormatter(1) if measure == _SOLVED else None)
        for (y, x), height in np.ndenumerate(heights) if heights.size <= _MOST_WRITTEN and len(across) <= 10 else ():
            darkness = height if measure == _SOLVED else (high - height) / (high - low or 1)
            text = "n/a" if np.isnan(height) else cells.share(height) if measure == _SOLVED else f"{height:.0f}"
            axes.text(x, y, text, ha="center", va="center", fontsize=8, color="white" if darkness > 0.55 else "black")
        axes.grid(False)
        _label(axes, "y", range(len(up)), up, pair[1])
    panels[0].set_title(short(title))
    _label(panels[-1], "x", range(len(across)), across, pair[0])
    return figure
