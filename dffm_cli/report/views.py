"""Which tables a set of results makes."""

import math
import re
from typing import Any

from dffm_cli.bench import published
from dffm_cli.bench.results import Results
from dffm_cli.bench.tally import MISS_FACTOR
from dffm_cli.report import cells
from dffm_cli.report.paper import paper_tables
from dffm_cli.report.table import Table, as_csv

_LEVEL = 0.05
_MOST_ROWS = 200
_MEASURES = {"e_f": "E_f", "total": "E_f + E_G", "cost": "evaluations to the optimum", "f": "the best value found"}
_RUN_COLUMNS = ("problem", "algorithm", "start", "seed", "x", "f", "e_f", "e_g", "e_target", "stop", "failed", "infeasible")
Line = dict[str, Any]


def tables_of(results: Results) -> list[Table]:
    summary = results["summary"]
    if published.applies(results) and len(summary) > 1:
        tables = paper_tables(results)
    elif results["experiment"].get("starts") == "all":
        tables = [_spread(results)]
    elif len(summary) <= 1 and len(results["runs"]) <= _MOST_ROWS:
        tables = [_runs(results)]
    elif len(summary) == 1:
        tables = [_spread(results)]
    else:
        tables = [_by_problem(results), *_by_family(results), *_overall(results)]
    tables += _tests(results)
    for table in tables:
        if cells.RECONSTRUCTION not in table.notes and any(cells.MARK in text for text in (table.title, *table.headers, *(row[k] for row in table.rows for k in range(table.keys)))):
            table.notes.append(cells.RECONSTRUCTION)
    return tables


def cautions(results: Results) -> list[str]:
    """What a reader must not miss, whatever the format."""
    found = ["The experiment was cut short, so these results are incomplete."] if results.get("incomplete") else []
    errors = {(row["problem"], row["algorithm"]): row["error"] for row in results["runs"] if "error" in row}
    for line in results["summary"]:
        where = f"{line['algorithm']} on {line['problem']}"
        if line["beats_optimum"]:
            found.append(f"{where} found f = {line['best_f']!r}, which beats the stated optimum {line['optimum']!r}. Correct the problem file.")
        if line["best_f"] is None:
            found.append(f"{where} found no usable point: all were infeasible or failed.")
        if line["broken"]:
            found.append(f"{where} crashed or stalled in {line['broken']} of {line['runs']} runs: {errors.get((line['problem'], line['algorithm']))}")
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


def _runs(results: Results) -> Table:
    runs, summary = results["runs"], results["summary"]
    stops = any(run["stop"] != "converged" for run in runs)
    rows = [
        [cells.point(run["start"]), cells.point(run["x"]), cells.value(run["f"]), str(run["e_f"]), str(run["e_g"]), str(run["e_f"] + run["e_g"]), *[run["stop"]] * stops]
        for run in runs
    ]
    notes = []
    for line in summary:
        means = line["mean_e_f"], line["mean_e_g"], line["mean_e_f"] + line["mean_e_g"]
        rows.append(["mean", "", "", *(f"{mean:.2f}" for mean in means), *[""] * stops])
        solved = "" if line["solved"] is None else f" {line['solved']} of {line['runs']} runs reached the known optimum."
        notes.append(f"R_E = {line['r_e']:.4g} (mean E_f over the points in the box).{solved}")
    if failed := sum(run.get("failed", 0) for run in runs):
        notes.append(f"{failed} evaluations failed.")
    label = results["experiment"]["algorithms"][0]["label"]
    title = f"{cells.marked_names(results).get(label, label)} on {results['experiment']['problems'][0]['label']}"
    return Table(title, ["x0", "x*", "f", "E_f", "E_G", "E_f + E_G", *["stop"] * stops], rows, notes)


def _solved(line: Line) -> str:
    return "n/a" if line["solved"] is None else cells.share(line["solved"] / line["runs"])


def _spread(results: Results) -> Table:
    names, summary = cells.marked_names(results), results["summary"]
    several = len(results["experiment"]["problems"]) > 1
    rows = [
        [
            *[line["problem"]] * several, names[line["algorithm"]], _solved(line),
            *(cells.fixed(line[key], 1) for key in ("mean_e_f", "sd_e_f")), str(line["min_e_f"]), str(line["max_e_f"]),
            *(cells.fixed(line[key], 1) for key in ("mean_e_g", "sd_e_g")), f"{line['r_e']:.3g}",
        ]
        for line in summary
    ]  # fmt: skip
    notes = [f"{names[line['algorithm']]}{(' on ' + line['problem']) * several}: E_f sums to {line['sum_e_f']:,} and E_G to {line['sum_e_g']:,}." for line in summary]
    for line, other in zip(summary, summary[1:], strict=False):
        if line["algorithm"] == summary[0]["algorithm"] and line["problem"] == other["problem"] and other["mean_e_f"]:
            gap = line["mean_e_f"] / other["mean_e_f"] - 1
            notes.append(
                f"On {line['problem']}, {line['algorithm']} needs {abs(gap):.1%} {'more' if gap > 0 else 'fewer'} "
                f"objective evaluations than {other['algorithm']} on average."
            )
    title = "From every start" if several or not summary else f"{summary[0]['problem']} from {summary[0]['runs']:,} starts"
    headers = [*["problem"] * several, "algorithm", "solved", "mean E_f", "s.d.", "least", "most", "mean E_G", "s.d.", "R_E"]
    return Table(title, headers, rows, notes, keys=1 + several)


def _by_problem(results: Results) -> Table:
    names = cells.marked_names(results)
    order = {problem["label"]: k for k, problem in enumerate(results["experiment"]["problems"])}
    rows = [
        [
            line["problem"], names[line["algorithm"]], "n/a" if line["solved"] is None else f"{line['solved']}/{line['runs']}",
            *(cells.fixed(line[key]) for key in ("cost", "ert", "mean_e_f", "mean_e_g")), "n/a" if line["best_f"] is None else f"{line['best_f']:.6g}",
        ]
        for line in sorted(results["summary"], key=lambda line: order.get(line["problem"], 0))
    ]  # fmt: skip
    notes = [
        f"Cost is the geometric mean of E_f at the optimum, a miss counting as {MISS_FACTOR} times the budget. "
        "ERT, the expected running time, is the evaluations spent for each success."
    ]
    return Table("Each problem", ["problem", "algorithm", "solved", "cost", "ERT", "mean E_f", "mean E_G", "best f"], rows, notes, keys=2)


def _by_family(results: Results) -> list[Table]:
    """The cost over the sizes and instances of each problem, if there are several."""
    names = cells.marked_names(results)
    family = {p["label"]: re.sub(r"#\d+$", "", str(p.get("name", p["label"]))) for p in results["experiment"]["problems"]}
    costs: dict[str, dict[str, list[float]]] = {name: {} for name in family.values()}
    if len(costs) in (1, len(family)) or not all(line["cost"] and line["problem"] in family for line in results["summary"]):
        return []
    for line in results["summary"]:
        costs[family[line["problem"]]].setdefault(line["algorithm"], []).append(math.log(line["cost"]))
    rows = [
        [shown, *(cells.fixed(math.exp(sum(logs[label]) / len(logs[label])) if label in logs else None) for logs in costs.values())]
        for label, shown in names.items()
    ]
    return [Table("Cost on each family", ["algorithm", *costs], rows)]


def _overall(results: Results) -> list[Table]:
    names = cells.marked_names(results)
    rows = [
        [
            names.get(line["algorithm"], line["algorithm"]), str(line["runs"]),
            cells.share(line["share_solved"]), " to ".join(map(cells.share, line["share_interval"] or [])) or "n/a",
            cells.fixed(line["cost"]), " to ".join(map(cells.fixed, line["cost_interval"] or [])) or "n/a",
        ]
        for line in results.get("overall", [])
    ]  # fmt: skip
    notes = ["Intervals are from a bootstrap over the starts of each problem."]
    if stored := results.get("stored"):
        notes.append(f"Read from stored results, and not run again: {', '.join(map(str, stored))}.")
    return [Table("All problems", ["algorithm", "runs", "solved", "95% interval", "cost", "95% interval"], rows, notes)] if rows else []


def _tests(results: Results) -> list[Table]:
    names, lines = cells.marked_names(results), results.get("comparisons", [])
    if not lines:
        return []
    tested = lines[0]["p_holm"] is not None
    rows = []
    for line in lines:
        row = [names.get(line["against"], line["against"]), _MEASURES.get(line["measure"], ""), *(str(line[key]) for key in ("wins", "ties", "losses"))]
        if tested:
            p = line["p_holm"] or 0.0
            row += ["<0.001" if p < 0.001 else f"{p:.3f}", "not significant" if p >= _LEVEL else "better" if line["better"] else "worse"]
        rows.append(row)
    note = f"Paired Wilcoxon signed-rank tests, with Holm's correction for each measure, at the {_LEVEL:.0%} level."
    headers = ["against", "in", "wins", "ties", "losses", *["p", "verdict"] * tested]
    first = names.get(lines[0]["algorithm"], "")
    return [Table(f"{first} against the others, start by start", headers, rows, [note if tested else "Every start was run, so there is no sampling error to test."], keys=2)]
