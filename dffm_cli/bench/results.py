"""Results: built from a tally, and joined across files."""

from collections.abc import Sequence
from itertools import product
from typing import Any

from dffm_cli import __version__
from dffm_cli.bench import published
from dffm_cli.bench.jobs import Row
from dffm_cli.bench.tally import Counts, Tally
from dffm_cli.errors import InputError, warn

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
    from dffm_cli.bench.ranks import mean_ranks
    from dffm_cli.bench.statistics import comparisons, overall

    found = {"overall": overall(cells, exhaustive), "comparisons": comparisons(cells, exhaustive)}
    return found | ({"ranks": ranks} if (ranks := mean_ranks(cells)) else {})


def runs_by_cell(results: Results) -> dict[tuple[str, str], list[Row]]:
    """The finished runs of each problem and algorithm, in the order of their starts."""
    cells: dict[tuple[str, str], list[Row]] = {}
    for row in results["runs"]:
        if row["stop"] not in ("interrupted", "error"):
            cells.setdefault((row["problem"], row["algorithm"]), []).append(row)
    return cells


def joinable_cells(ours: dict[str, Any], stored: dict[str, Results]) -> dict[tuple[str, str], Results]:
    """For each of our problems and each algorithm that we lack, the stored results that have its runs.

    They must have been made under our protocol, and each algorithm must have met every problem.
    """
    problems = {problem["label"]: _essence(problem) for problem in ours["problems"]}
    have = {algorithm["label"] for algorithm in ours["algorithms"]}
    cells: dict[tuple[str, str], Results] = {}
    files: dict[str, str] = {}
    for name, theirs in stored.items():
        other = theirs["experiment"]
        if theirs.get("incomplete") or not theirs["runs"]:
            raise InputError(f"{name}: it does not hold every run, so it cannot be joined to other results.")
        differing = [key for key in _PROTOCOL if ours.get(key) != other.get(key)]
        differing += ["starts"] * (str(ours.get("starts")).split(":")[0] != str(other.get("starts")).split(":")[0])
        differing += [p["label"] for p in other["problems"] if problems.get(p["label"], _essence(p)) != _essence(p)]
        if differing:
            raise InputError(
                f"{name}: its experiment differs in {differing[0]}, so comparing is unfair. Run it again to match."
            )
        for line in (line for line in theirs["summary"] if line["algorithm"] not in have):
            files[line["algorithm"]] = name
            if line["problem"] in problems:
                cells.setdefault((line["problem"], line["algorithm"]), theirs)
    for (algorithm, name), problem in product(files.items(), problems):
        if (problem, algorithm) not in cells:
            raise InputError(
                f"{name}: it has no runs of {algorithm} on {problem}. Add a file that does, or drop that problem."
            )
    return cells


def _essence(problem: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in problem.items() if key not in ("description", "source", "folder")}


def join(results: Results, stored: dict[str, Results]) -> Results:
    """Add the algorithms of stored results that these lack."""
    experiment = results["experiment"]
    cells = joinable_cells(experiment, stored)
    have = {algorithm["label"] for algorithm in experiment["algorithms"]}
    for name, theirs in stored.items():
        if shared := sorted(have & {line["algorithm"] for line in theirs["summary"]}):
            warn(f"{name}: its runs of {', '.join(shared)} are left out, as there are others by that label.")
    if not cells:
        return results
    added = {
        a["label"]: a
        for (_, label), theirs in cells.items()
        for a in theirs["experiment"]["algorithms"]
        if a["label"] == label
    }
    joined = {**results, "experiment": {**experiment, "algorithms": [*experiment["algorithms"], *added.values()]}}
    for key in ("runs", "summary"):
        lines = (
            line
            for theirs in stored.values()
            for line in theirs[key]
            if cells.get((line["problem"], line["algorithm"])) is theirs
        )
        joined[key] = [*results[key], *lines]
    joined["stored"] = [*results.get("stored", []), *added]
    return restated(joined)


def restated(results: Results) -> Results:
    """With the statistics computed again from the runs, if all are there. A file's own may be an older dffm's."""
    if results.get("incomplete") or not results["runs"] or len(results["summary"]) < 2:
        return results
    runs = runs_by_cell(results)
    cells = [(line, Counts.of(runs[line["problem"], line["algorithm"]])) for line in results["summary"]]
    return results | _statistics(cells, False)
