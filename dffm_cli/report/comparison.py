"""Tables that compare algorithms: by problem, by family and overall."""

import math
import re

from dffm_cli.bench.results import Results
from dffm_cli.bench.sweeps import as_shown
from dffm_cli.bench.tally import MISS_FACTOR
from dffm_cli.report import cells
from dffm_cli.report.shortfalls import Misses, cut_notes
from dffm_cli.report.table import Table


def problems_table(results: Results) -> Table:
    names = cells.marked_names(results)
    misses = Misses(results)
    order = {problem["label"]: k for k, problem in enumerate(results["experiment"]["problems"])}
    rows = [
        [
            line["problem"],
            names[line["algorithm"]],
            "n/a" if line["solved"] is None else f"{line['solved']}/{line['runs']}",
            *(cells.fixed(line[key]) for key in ("cost", "ert")),
            *(misses.mark(line) + cells.fixed(line[key]) for key in ("mean_e_f", "mean_e_g")),
            "n/a" if line["best_f"] is None else f"{line['best_f']:.6g}",
        ]
        for line in sorted(results["summary"], key=lambda line: order.get(line["problem"], 0))
    ]
    notes = [
        f"Cost is the geometric mean of E_f at the optimum. A miss counts as {MISS_FACTOR} times the budget, and with "
        "no budget leaves no cost. "
        "ERT, the expected running time, is the evaluations spent for each success.",
        *misses.notes(),
        *cut_notes(results),
    ]
    return Table(
        "Each problem",
        ["problem", "algorithm", "solved", "cost", "ERT", "mean E_f", "mean E_G", "best f"],
        rows,
        notes,
        keys=2,
    )


def family_tables(results: Results) -> list[Table]:
    """The cost over the sizes and instances of each problem, if there are several."""
    names = cells.marked_names(results)
    family = {
        p["label"]: re.sub(r"#\d+$", "", str(p.get("name", p["label"]))) for p in results["experiment"]["problems"]
    }
    costs: dict[str, dict[str, list[float]]] = {name: {} for name in family.values()}
    if len(costs) in (1, len(family)) or not all(
        line["cost"] and line["problem"] in family for line in results["summary"]
    ):
        return []
    for line in results["summary"]:
        costs[family[line["problem"]]].setdefault(line["algorithm"], []).append(math.log(line["cost"]))
    rows = [
        [
            shown,
            *(
                cells.fixed(math.exp(sum(logs[label]) / len(logs[label])) if label in logs else None)
                for logs in costs.values()
            ),
        ]
        for label, shown in names.items()
    ]
    return [Table("Cost on each family", ["algorithm", *costs], rows, cut_notes(results))]


def overall_tables(results: Results) -> list[Table]:
    names = cells.marked_names(results)
    rows = [
        [
            names.get(line["algorithm"], line["algorithm"]),
            str(line["runs"]),
            cells.share(line["share_solved"]),
            " to ".join(map(cells.share, line["share_interval"] or [])) or "n/a",
            cells.fixed(line["cost"]),
            " to ".join(map(cells.fixed, line["cost_interval"] or [])) or "n/a",
        ]
        for line in sorted(
            results.get("overall", []), key=lambda line: (line["cost"] or math.inf, -line["share_solved"])
        )
    ]
    notes = ["Intervals are over the starts of each problem.", *cut_notes(results)]
    known = {line["problem"]: line["solved"] is not None for line in results["summary"]}
    if not all(known.values()):
        notes.insert(
            0, f"This leaves out {len(known) - sum(known.values())} of {len(known)} problems, with no known optimum."
        )
    if stored := results.get("stored"):
        notes.append(f"Read from stored results, and not run again: {', '.join(map(str, stored))}.")
    return (
        [Table("All problems", ["algorithm", "runs", "solved", "95% interval", "cost", "95% interval"], rows, notes)]
        if rows
        else []
    )


def parameters_table(results: Results) -> Table:
    names, rows = cells.marked_names(results), []
    for entry in results["experiment"]["algorithms"]:
        given = [f"{key}={as_shown(value)}" for key, value in entry.items() if key not in ("name", "label")]
        rows.append([names.get(entry["label"], entry["label"]), str(entry.get("name")), ", ".join(given) or "none"])
    return Table("Parameters of each algorithm", ["algorithm", "method", "parameters"], rows)
