"""The paper's Tables 1 and 2, with our counts beside the published ones."""

from dffm_cli.bench import published
from dffm_cli.bench.results import Results, runs_by_cell
from dffm_cli.methods.catalogue import built_in
from dffm_cli.report import cells
from dffm_cli.report.shortfalls import MISSED, Misses
from dffm_cli.report.table import Table

_CLOSE = 0.013  # a row agrees if both counts are this near to the published ones


def _beside(ours: float, theirs: float, places: int = 0, mark: str = "") -> list[str]:
    return [mark + cells.fixed(ours, places), cells.fixed(theirs, places), f"{ours - theirs:+.{places}f}"]


def paper_tables(results: Results) -> list[Table]:
    runs, misses = runs_by_cell(results), Misses(results)
    tables, close, rows_in_all = [], 0, 0
    for name, printed in published.TABLE_1.items():
        if len(ours := runs.get(("colville", name), [])) != len(printed):
            continue
        rows, sums = [], [0] * 4
        for run, (e_f, e_g) in zip(ours, printed, strict=True):
            start = cells.point(run["start"]).replace(" ", "")
            mark = MISSED * (not run["e_target"])
            rows.append(
                [
                    start,
                    *_beside(run["e_f"], e_f, mark=mark),
                    *_beside(run["e_g"], e_g, mark=mark),
                    f"{mark}{run['e_f'] + run['e_g']}",
                    str(e_f + e_g),
                ]
            )
            sums = [total + count for total, count in zip(sums, (run["e_f"], e_f, run["e_g"], e_g), strict=True)]
            close += not mark and max(abs(run["e_f"] / e_f - 1), abs(run["e_g"] / e_g - 1)) < _CLOSE
        line = next(line for line in results["summary"] if line["algorithm"] == name)
        mark = misses.mark(line)
        means = [total / len(ours) for total in sums]
        rows.append(
            [
                "mean",
                *_beside(means[0], means[1], 1, mark),
                *_beside(means[2], means[3], 1, mark),
                f"{mark}{means[0] + means[2]:.1f}",
                f"{means[1] + means[3]:.1f}",
            ]
        )
        rows_in_all += len(ours)
        ends = sorted({f"x* = ({cells.point(run['x'])}) with f = {cells.value(run['f'])}" for run in ours})
        headers = ["x0", "E_f", "paper", "diff", "E_G", "paper", "diff", "E_f + E_G", "paper"]
        tables.append(
            Table(
                f"{name} on Colville's function",
                headers,
                rows,
                [f"Runs end at {'; or '.join(ends)}. R_E = {line['r_e']:.4g}.", *misses.notes(name)],
                number="Table 1",
            )
        )
    second = _table_2(results, misses)
    if tables:
        second.notes.insert(
            0,
            f"{close} of {rows_in_all} rows of the paper's Table 1 are within {_CLOSE:.1%} of the published counts. "
            + _finding(results, misses),
        )
    return [*tables, second, *_not_in_the_paper(results, misses)]


def _table_2(results: Results, misses: Misses) -> Table:
    ours = {line["algorithm"]: line["mean_e_f"] + line["mean_e_g"] for line in results["summary"]}
    marks = {line["algorithm"]: misses.mark(line) for line in results["summary"]}
    rows = []
    for name, (row, total) in published.TABLE_2.items():
        figures = (
            [*_beside(ours[name], total, 2, marks[name]), f"{ours[name] / total - 1:+.1%}"]
            if name in ours
            else ["n/a", f"{total:.2f}", "n/a", "n/a"]
        )
        rows.append([name + cells.MARK * built_in(name).reconstruction, row, *figures])
    notes = [
        *misses.notes(*published.TABLE_2),
        cells.RECONSTRUCTION,
        f'"paper" columns are as published in {published.SOURCE}. Its 6543.33 is a slip for 6544.33.',
    ]
    for algorithm in results["experiment"]["algorithms"]:
        if (name := algorithm["label"]) in published.TABLE_2 and not published.as_in_the_paper(algorithm):
            notes.insert(0, f"{name} did not run with the paper's parameters, so its counts need not agree.")
    return Table(
        "Mean E_f + E_G from the six starts",
        ["algorithm", "row", "ours", "paper", "diff", "diff %"],
        rows,
        notes,
        number="Table 2",
    )


def _not_in_the_paper(results: Results, misses: Misses) -> list[Table]:
    names = cells.marked_names(results)
    lines = [line for line in results["summary"] if line["algorithm"] not in published.TABLE_2]
    rows = [
        [names[line["algorithm"]], *(f"{misses.mark(line)}{mean:.2f}" for mean in means)]
        for line in lines
        for means in [(line["mean_e_f"], line["mean_e_g"], line["mean_e_f"] + line["mean_e_g"])]
    ]
    notes = misses.notes(*(line["algorithm"] for line in lines))
    title = "Means from the same starts that the paper does not have"
    return [Table(title, ["algorithm", "E_f", "E_G", "E_f + E_G"], rows, notes)] if rows else []


def _finding(results: Results, misses: Misses) -> str:
    lines = {line["algorithm"]: line for line in results["summary"]}
    if not set(published.TABLE_1) <= set(lines):
        return ""
    if missed := [name for name in published.TABLE_1 if misses.mark(lines[name])]:
        return f"As {' and '.join(missed)} missed the optimum in some runs, the two means cannot be compared."

    def gaps(maon: tuple[float, ...], standard: tuple[float, ...]) -> str:
        return f"{maon[0] / standard[0] - 1:+.1%} in E_f and {sum(maon) / sum(standard) - 1:+.1%} in total"

    ours = gaps(*((lines[name]["mean_e_f"], lines[name]["mean_e_g"]) for name in published.TABLE_1))
    theirs = gaps(*(tuple(map(sum, zip(*rows, strict=True))) for rows in published.TABLE_1.values()))
    return f"Against standard, maon is {ours}; the paper has {theirs}."
