"""Which tables a set of results makes."""

from dffm_cli.bench import published
from dffm_cli.bench.results import Results
from dffm_cli.problem.python import overflow
from dffm_cli.report import cells
from dffm_cli.report.comparison import family_tables, overall_tables, problems_table
from dffm_cli.report.counts import runs_table, spread_table
from dffm_cli.report.paper import paper_tables
from dffm_cli.report.table import Table, as_csv, printable
from dffm_cli.report.verdicts import rank_tables, test_tables

_MOST_ROWS = 200
_RUN_COLUMNS = (
    "problem",
    "algorithm",
    "start",
    "seed",
    "x",
    "f",
    "e_f",
    "e_g",
    "e_target",
    "stop",
    "failed",
    "infeasible",
)


def tables_of(results: Results) -> list[Table]:
    summary = results["summary"]
    if len(summary) > 1 and published.applies(results):
        tables = paper_tables(results)
    elif results["experiment"].get("starts") == "all":
        tables = [spread_table(results)]
    elif len(summary) <= 1 and len(results["runs"]) <= _MOST_ROWS:
        tables = [runs_table(results)]
    elif len(summary) == 1:
        tables = [spread_table(results)]
    else:
        tables = [problems_table(results), *family_tables(results), *overall_tables(results)]
    tables += [*rank_tables(results), *test_tables(results)]
    marked = [printable(name) for label, name in cells.marked_names(results).items() if name != label]
    for table in tables:
        if cells.RECONSTRUCTION not in table.notes and any(
            name in text
            for name in marked
            for text in (table.title, *table.headers, *(row[k] for row in table.rows for k in range(table.keys)))
        ):
            table.notes.append(cells.RECONSTRUCTION)
    return tables


def cautions(results: Results) -> list[str]:
    """What a reader must not miss, whatever the format."""
    found = ["The experiment was cut short, so these results are incomplete."] if results.get("incomplete") else []
    errors = {(row["problem"], row["algorithm"]): row["error"] for row in results["runs"] if "error" in row}
    objectives = {problem["label"]: problem.get("objective") for problem in results["experiment"]["problems"]}
    in_python = {
        label for label, objective in objectives.items() if isinstance(objective, dict) and "python" in objective
    }
    for line in results["summary"]:
        where = f"{line['algorithm']} on {line['problem']}"
        if line["beats_optimum"]:
            found.append(
                f"{where} found f = {line['best_f']!r}, which beats the stated optimum {line['optimum']!r}. "
                "Correct the problem file."
            )
        if line["problem"] in in_python and overflow.looks_wrapped(line["best_f"]):
            found.append(f"{where} found f = {line['best_f']:.3g}, which looks like an overflow. {overflow.WAY_OUT}")
        if line["best_f"] is None:
            found.append(f"{where} found no usable point: all were infeasible or failed.")
        if line["broken"]:
            found.append(
                f"{where} crashed, stalled or failed in {line['broken']} of {line['runs']} runs: "
                f"{errors.get((line['problem'], line['algorithm']))}"
            )
    return found


def csv_of(results: Results) -> str:
    """One table for other programs: the runs or, if those were not kept, the summary."""
    if not results["runs"]:
        headers = list(results["summary"][0]) if results["summary"] else []
        return as_csv(headers, ([line[key] for key in headers] for line in results["summary"]))
    rebuilt = {line["algorithm"] for line in results["summary"] if line["reconstruction"]}
    table_1 = {(row["algorithm"], str(row["start"])): row for row in results.get("published", {}).get("table_1", [])}
    extra = ["e_f", "e_g"] if table_1 else []
    rows = (
        [
            *(row[key] for key in _RUN_COLUMNS),
            row["algorithm"] in rebuilt,
            *(table_1.get((row["algorithm"], str(row["start"])), {}).get(key) for key in extra),
        ]
        for row in results["runs"]
    )
    return as_csv([*_RUN_COLUMNS, "reconstruction", *(f"published_{key}" for key in extra)], rows)
