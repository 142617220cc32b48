"""Tables of evaluation counts: run by run, and their spread over many starts."""

from itertools import pairwise
from typing import Any

from dffm_cli.bench.results import Results
from dffm_cli.report import cells
from dffm_cli.report.shortfalls import Misses, cut_notes
from dffm_cli.report.table import Table


def runs_table(results: Results) -> Table:
    runs, summary = results["runs"], results["summary"]
    misses = Misses(results)
    stops = any(run["stop"] != "converged" for run in runs)
    rows = [
        [
            cells.point(run["start"]),
            cells.point(run["x"]),
            cells.value(run["f"]),
            str(run["e_f"]),
            str(run["e_g"]),
            str(run["e_f"] + run["e_g"]),
            *[run["stop"]] * stops,
        ]
        for run in runs
    ]
    notes = []
    for line in summary:
        means = line["mean_e_f"], line["mean_e_g"], line["mean_e_f"] + line["mean_e_g"]
        rows.append(["mean", "", "", *(f"{misses.mark(line)}{mean:.2f}" for mean in means), *[""] * stops])
        solved = (
            "" if line["solved"] is None else f" {line['solved']} of {line['runs']} runs reached the known optimum."
        )
        notes.append(f"R_E = {line['r_e']:.4g} (mean E_f over the points in the box).{solved}")
    if failed := sum(run.get("failed", 0) for run in runs):
        notes.append(f"{failed} evaluations failed.")
    notes += [*misses.notes(), *cut_notes(results)]
    label = results["experiment"]["algorithms"][0]["label"]
    title = f"{cells.marked_names(results).get(label, label)} on {results['experiment']['problems'][0]['label']}"
    return Table(title, ["x0", "x*", "f", "E_f", "E_G", "E_f + E_G", *["stop"] * stops], rows, notes)


def _solved(line: dict[str, Any]) -> str:
    return "n/a" if line["solved"] is None else cells.share(line["solved"] / line["runs"])


def spread_table(results: Results) -> Table:
    names, summary = cells.marked_names(results), results["summary"]
    misses = Misses(results)
    several = len(results["experiment"]["problems"]) > 1
    rows = [
        [
            *[line["problem"]] * several,
            names[line["algorithm"]],
            _solved(line),
            misses.mark(line) + cells.fixed(line["mean_e_f"], 1),
            cells.fixed(line["sd_e_f"], 1),
            str(line["min_e_f"]),
            str(line["max_e_f"]),
            misses.mark(line) + cells.fixed(line["mean_e_g"], 1),
            cells.fixed(line["sd_e_g"], 1),
            f"{line['r_e']:.3g}",
        ]
        for line in summary
    ]
    notes = [
        f"{names[line['algorithm']]}{(' on ' + line['problem']) * several}: "
        f"E_f sums to {line['sum_e_f']:,} and E_G to {line['sum_e_g']:,}."
        for line in summary
    ]
    for line, other in pairwise(summary):
        if line["algorithm"] == summary[0]["algorithm"] and line["problem"] == other["problem"] and other["mean_e_f"]:
            gap = line["mean_e_f"] / other["mean_e_f"] - 1
            missed = misses.mark(line) or misses.mark(other)
            notes.append(
                f"On {line['problem']}, {line['algorithm']} {'spends' if missed else 'needs'} {abs(gap):.1%} "
                f"{'more' if gap > 0 else 'fewer'} objective evaluations than {other['algorithm']} on average"
                + (f", but some runs missed{missed}, so this does not say which is better." if missed else ".")
            )
    notes += [*misses.notes(), *cut_notes(results)]
    title = (
        "From every start" if several or not summary else f"{summary[0]['problem']} from {summary[0]['runs']:,} starts"
    )
    headers = [
        *["problem"] * several,
        "algorithm",
        "solved",
        "mean E_f",
        "s.d.",
        "least",
        "most",
        "mean E_G",
        "s.d.",
        "R_E",
    ]
    return Table(title, headers, rows, notes, keys=1 + several)
