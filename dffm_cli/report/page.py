"""The page of an experiment's results."""

from pathlib import Path
from typing import Any

from dffm_cli.bench.results import Results
from dffm_cli.report.comparison import parameters_table
from dffm_cli.report.html import Gallery, write_page
from dffm_cli.report.plots import MOST_ALGORITHMS, MOST_PROBLEMS, plots_of
from dffm_cli.report.views import cautions, tables_of

_SHORT_ROWS = 20  # longer tables stand below the figures


def write_report(results: Results, page: Path, gallery: Gallery) -> None:
    with gallery:
        for plot in plots_of(results):
            gallery.add(*plot)
    experiment = results["experiment"]
    remarks = cautions(results)
    if len(experiment["problems"]) > MOST_PROBLEMS:
        remarks.append(f"Only the first {MOST_PROBLEMS} problems have figures of their own.")
    if not results["runs"]:
        remarks.append("These results keep sums and not single runs, so there are no profiles or curves.")
    elif len(experiment["algorithms"]) > MOST_ALGORITHMS:
        remarks.append(f"Profiles, curves and paths are drawn for up to {MOST_ALGORITHMS} algorithms, and so not here.")
    tables = tables_of(results)
    write_page(
        page,
        "page.html",
        title=str(experiment.get("description", "dffm report")),
        facts=_protocol(experiment),
        remarks=remarks,
        tables=[table for table in tables if len(table.rows) <= _SHORT_ROWS],
        long_tables=[table for table in tables if len(table.rows) > _SHORT_ROWS],
        parameters=parameters_table(results),
        sections=gallery.sections,
    )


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
