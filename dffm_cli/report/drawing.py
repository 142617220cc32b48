"""What the figures of an experiment share: a look for each algorithm, and the legend."""

import textwrap
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from dffm_cli.report import cells
from dffm_cli.report.table import printable

# Okabe and Ito's colours, which the common kinds of colour blindness can tell apart. Dashes and markers
# differ too, so that colour is never the only cue.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_DASHES = ["-", "--", "-.", ":"]
_MARKERS = "os^DvPX<>"
_LEGEND_WIDTH, _LEGEND_LINES = 50, 3


class Plot(NamedTuple):
    section: str
    name: str
    caption: str
    figure: Figure


def short(text: str, most: int = 40) -> str:
    return printable(cells.cut(text, most))


def line_style(k: int, name: str) -> dict[str, Any]:
    looks = {"color": _COLOURS, "linestyle": _DASHES, "marker": _MARKERS}
    # A sweep's labels differ only at their ends, and a reconstruction's mark stands there too.
    label = textwrap.fill(short(name, _LEGEND_LINES * _LEGEND_WIDTH), _LEGEND_WIDTH)
    return {"label": label, "markersize": 5, "linewidth": 1.8} | {
        key: choices[k % len(choices)] for key, choices in looks.items()
    }


def with_legend(figure: Figure, lines: list[Any]) -> Figure:
    labels = [line.get_label() for line in lines]
    columns = max(1, min(3, 44 // (max(map(len, labels), default=1) + 3)))
    legend = figure.legend(
        lines, ["-"] * len(lines), loc="outside lower center", ncols=columns, frameon=False, handlelength=3
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # afterwards, because a legend drops labels that start with _
    return figure
