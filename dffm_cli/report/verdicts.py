"""Tables that say which algorithm is better, and how sure that is."""

from typing import Any

from dffm_cli.bench import published
from dffm_cli.bench.results import Results
from dffm_cli.bench.tally import LEVEL
from dffm_cli.report import cells
from dffm_cli.report.shortfalls import Misses
from dffm_cli.report.table import Table

_ENOUGH_STARTS = 100  # which find an algorithm that wins from two starts in three
_ENOUGH_ON_COLVILLE = 1000  # there maon's many small wins in E_f + E_G stand against a few large losses
_MISSES_LOSE = "A run that missed loses to one that did not, whatever their counts. Two that missed are a tie."
_MEASURES = {
    "e_f": "E_f",
    "total": "E_f + E_G",
    "cost": "evaluations to the optimum",
    "f": "the best value found",
    "cost_or_f": "cost, or else best value",
}
_RANKED_BY = {
    "e_f": "how far its runs got, and then by their evaluations",
    "cost": "cost",
    "f": "the mean best value",
    "cost_or_f": "cost or, with no optimum known, by the mean best value",
}


def test_tables(results: Results) -> list[Table]:
    names, lines = cells.marked_names(results), results.get("comparisons", [])
    if not lines:
        return []
    if lines[0]["p_holm"] is None:
        note, advice = "Every start was run, so there is no sampling error to test.", ""
    else:
        note = _too_few(lines, one_problem=len(results["experiment"]["problems"]) == 1)
        advice = _to_decide(results) if note else ""
    tested = not note
    rows = []
    for line in lines:
        p = line["p_holm"] or 0.0
        rows.append([
            names.get(line["against"], line["against"]),
            _MEASURES.get(line["measure"], ""),
            *(str(line[key]) for key in ("wins", "ties", "losses")),
            *[_p(p), "not significant" if p >= LEVEL else "better" if line["better"] else "worse"] * tested,
        ])  # fmt: skip
    note = (
        note or f"Paired Wilcoxon signed-rank tests, with Holm's correction for each measure, at the {LEVEL:.0%} level."
    )
    on_misses = [_MISSES_LOSE] * (lines[0]["measure"] == "e_f" and bool(Misses(results).notes()))
    title = f"{names.get(lines[0]['algorithm'], '')} against the others, start by start"
    headers = ["against", "in", "wins", "ties", "losses", *["p", "verdict"] * tested]
    return [Table(title, headers, rows, [note, *[advice] * bool(advice), *on_misses], keys=2, advice=advice)]


def _too_few(lines: list[dict[str, Any]], one_problem: bool) -> str:
    """Why no verdict is possible, if none is: n wins to none have p = 2/2ⁿ, which Holm multiplies by the tests."""
    pairs = max(line["wins"] + line["ties"] + line["losses"] for line in lines)
    tests = sum(line["measure"] == lines[0]["measure"] for line in lines)
    if (least := min(tests * 2.0 ** (1 - min(pairs, 1000)), 1)) < LEVEL:
        return ""
    counted = "start is" if pairs == 1 else "starts are" if one_problem else "pairs of runs are"
    corrected = f" after Holm's correction for {tests} comparisons" * (tests > 1)
    return (
        f"{pairs} {counted} too few for a verdict: even {pairs} "
        f"win{'s' * (pairs > 1)} to none would give p = {least:.3g}{corrected}, which is not significant."
    )


def _to_decide(results: Results) -> str:
    if published.is_default(results):
        return f"To decide it, run: dffm compare --starts random:{_ENOUGH_ON_COLVILLE}"
    stored = ", and the stored results too," * bool(results.get("stored"))
    return f"To decide it, run it{stored} with --starts random:{_ENOUGH_STARTS} in place of these starts."


def _p(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def rank_tables(results: Results) -> list[Table]:
    if not (ranks := results.get("ranks")):
        return []
    names, count, p = cells.marked_names(results), ranks["problems"], ranks["p"]
    ordered = sorted(ranks["mean_ranks"].items(), key=lambda pair: pair[1])
    gap, best = ranks["critical_difference"], ordered[0][1]
    differ = p < LEVEL
    rows = [
        [
            names.get(label, label),
            f"{rank:.2f}",
            *["" if not k else "worse" if rank - best > gap else "not significant"] * differ,
        ]
        for k, (label, rank) in enumerate(ordered)
    ]
    test = f"Friedman's test gives χ² = {ranks['statistic']:.1f} and p {'< 0.001' if p < 0.001 else f'= {p:.3f}'}"
    notes = [
        f"On each problem, each algorithm is ranked by {_RANKED_BY[ranks['measure']]}, and 1 is the best. {test}, so "
        + (
            f"the algorithms differ. By Nemenyi's test, two do so if their mean ranks are over {gap:.2f} apart."
            if differ
            else "these problems show no difference."
        )
    ]
    problems = results["experiment"]["problems"]
    if len({str(problem.get("name")).partition("#")[0] for problem in problems}) < len(problems):
        notes.append("Sizes and instances of one problem count as separate problems, which overstates the evidence.")
    return [
        Table(
            f"Mean ranks over {count} problems", ["algorithm", "mean rank", *["against the best"] * differ], rows, notes
        )
    ]
