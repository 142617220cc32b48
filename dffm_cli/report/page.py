"""The report: one HTML page that needs nothing else, and its figures as files."""

import base64
import io
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
from matplotlib.figure import Figure

from dffm_cli import __version__
from dffm_cli.bench.results import Results
from dffm_cli.reading.text import write_atomically
from dffm_cli.report.plots import MOST_PROBLEMS, STYLE, plots_of
from dffm_cli.report.table import printable
from dffm_cli.report.views import cautions, tables_of


def _saved(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)  # the same results, the same bytes
    figure.savefig(buffer, format=kind, dpi=160, metadata=undated)
    return buffer.getvalue()


def write_report(results: Results, page: Path, folder: Path | None = None, kinds: Sequence[str] = ()) -> list[Path]:
    """Write the page and, in `folder`, each figure in each of the `kinds`. Returns the figures' files."""
    sections: dict[str, list[dict[str, str]]] = {}
    files: list[Path] = []
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        for plot in plots_of(results):
            svg = _saved(plot.figure, "svg")
            sections.setdefault(plot.section, []).append(
                {"caption": printable(plot.caption), "data": base64.b64encode(svg).decode()}
            )
            stem = re.sub(r"[^A-Za-z0-9]+", "-", plot.name)[:80].strip("-")
            stem += f"-{len(files)}" * any(file.stem.lower() == stem.lower() for file in files)
            for kind in kinds if folder else ():
                files.append(Path(folder or "") / f"{stem}.{kind}")
                write_atomically(files[-1], [svg if kind == "svg" else _saved(plot.figure, kind)])
    experiment = results["experiment"]
    remarks = [printable(text) for text in cautions(results)]
    if len(experiment["problems"]) > MOST_PROBLEMS:
        remarks.append(f"Only the first {MOST_PROBLEMS} problems have figures of their own.")
    if not results["runs"]:
        remarks.append("These results keep sums and not single runs, so there are no figures.")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("dffm_cli.report", "."), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    html = environment.get_template("page.html").render(
        title=printable(str(experiment.get("description", "dffm report"))),
        protocol=_protocol(experiment),
        remarks=remarks,
        tables=sorted(tables_of(results), key=lambda table: len(table.rows) > 20),
        sections=sections,
        version=__version__,
    )
    write_atomically(page, [html.encode(errors="replace")])
    return files


def _protocol(experiment: dict[str, Any]) -> dict[str, Any]:
    starts = experiment.get("starts", "each problem's own")
    return {
        "problems": len(experiment["problems"]),
        "starts": f"{len(starts)} listed" if isinstance(starts, list) else starts,
        "budget": experiment.get("max_evals", "none"),
        "restarts": "yes" if experiment.get("restarts") else "no",
        "stop at the optimum": "yes" if experiment.get("stop_at_optimum") else "no",
        "seed": experiment.get("seed", 0),
    }
