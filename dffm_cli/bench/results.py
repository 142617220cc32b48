"""Results: built from a tally, and joined across files."""

from collections.abc import Sequence
from typing import Any

from dffm_cli import __version__
from dffm_cli.bench import published
from dffm_cli.bench.jobs import Row
from dffm_cli.bench.tally import Counts, Tally
from dffm_cli.errors import InputError

FORMAT = 1
Results = dict[str, Any]
_PROTOCOL = ("seed", "max_evals", "restarts", "stop_at_optimum")


def results_of(tally: Tally) -> Results:
    summary = tally.summary()
    results = {
        "format": FORMAT,
        "dffm": __version__,
        "experiment": tally.experiment.spec,
        "runs": tally.rows(),
        "summary": summary,
    }
    if not tally.complete:
        results["incomplete"] = True
        results["runs"] = tally.rows() + ([tally.cut_short] if tally.cut_short else [])
    elif len(summary) > 1:
        results |= _statistics(list(zip(summary, tally.cells, strict=True)), tally.experiment.exhaustive)
        if published.applies(results):
            results["published"] = published.as_data()
    return results


def _statistics(cells: Sequence[tuple[dict[str, Any], Counts]], exhaustive: bool) -> Results:
    from dffm_cli.bench import statistics

    return {"overall": statistics.overall(cells, exhaustive), "comparisons": statistics.comparisons(cells, exhaustive)}


def runs_by_cell(results: Results) -> dict[tuple[str, str], list[Row]]:
    """The finished runs of each problem and algorithm, in the order of their starts."""
    cells: dict[tuple[str, str], list[Row]] = {}
    for row in results["runs"]:
        if row["stop"] not in ("interrupted", "error"):
            cells.setdefault((row["problem"], row["algorithm"]), []).append(row)
    return cells


def check_joinable(ours: dict[str, Any], theirs: Results, name: str) -> None:
    """Refuse stored runs that were not made on the same problems under the same protocol."""
    other = theirs["experiment"]
    if theirs.get("incomplete") or not theirs["runs"]:
        raise InputError(f"{name}: it does not hold every run, so it cannot be joined to other results.")
    differing = [key for key in _PROTOCOL if ours.get(key) != other.get(key)]
    starts = [str(experiment.get("starts")).partition(":")[0] for experiment in (ours, other)]
    differing += ["starts"] * (starts[0] != starts[1])
    stored = {problem["label"]: problem for problem in other["problems"]}
    differing += [
        f"the problem {p['label']}" for p in ours["problems"] if _essence(p) != _essence(stored.get(p["label"], {}))
    ]
    if differing:
        raise InputError(
            f"{name}: its experiment differs in {differing[0]}, so comparing is unfair. Run it again to match."
        )


def _essence(problem: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in problem.items() if key not in ("description", "source", "folder")}


def join(results: Results, stored: Results, name: str) -> Results:
    """Add the algorithms of stored results that these lack."""
    experiment = results["experiment"]
    check_joinable(experiment, stored, name)
    have = {algorithm["label"] for algorithm in experiment["algorithms"]}
    added = [algorithm for algorithm in stored["experiment"]["algorithms"] if algorithm["label"] not in have]
    wanted = {(problem["label"], algorithm["label"]) for problem in experiment["problems"] for algorithm in added}
    joined = {**results, "experiment": {**experiment, "algorithms": experiment["algorithms"] + added}}
    for key in ("runs", "summary"):
        joined[key] = results[key] + [line for line in stored[key] if (line["problem"], line["algorithm"]) in wanted]
    joined["stored"] = results.get("stored", []) + [algorithm["label"] for algorithm in added]
    runs = runs_by_cell(joined)
    return joined | _statistics(
        [(line, Counts.of(runs[line["problem"], line["algorithm"]])) for line in joined["summary"]], False
    )
