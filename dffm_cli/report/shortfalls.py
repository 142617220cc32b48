"""Runs that missed, were cut off or crashed. A figure that includes them must say so."""

from collections import Counter
from typing import Any

from dffm_cli.bench.jobs import Row
from dffm_cli.bench.results import Results, runs_by_cell
from dffm_cli.bench.tally import same_value
from dffm_cli.report import cells

MISSED = "‡"
_MOST_NAMED = 6  # starts in one note; more would bury the table
_ENDS = {
    "time": "cut off at a limit on CPU time",
    "memory": "out of memory",
    "crashed": "crashed",
    "stalled": "stalled",
}


class Misses:
    """A run missed if it did not reach the optimum or, where none is known, the best value of any run."""

    def __init__(self, results: Results) -> None:
        runs, best = runs_by_cell(results), dict[str, list[float]]()
        for line in results["summary"]:
            best.setdefault(line["problem"], []).extend([line["best_f"]] * (line["best_f"] is not None))
        self._several_problems = len(best) > 1
        self._known = all(line["solved"] is not None for line in results["summary"])
        self._runs: dict[tuple[str, str], list[Row]] = {}  # for each cell with a miss, those that were kept
        for line in results["summary"]:
            cell = line["problem"], line["algorithm"]
            if line["solved"] is not None:
                missed = [run for run in runs.get(cell, []) if not run["e_target"]]
                any_missed = line["solved"] < line["runs"]
            else:
                goal = (max if line["maximize"] else min)(best[line["problem"]], default=None)
                missed = [run for run in runs.get(cell, []) if not same_value(run["f"], goal)]
                uneven = line.get("runs_at_best_f", line["runs"]) != line["runs"]  # older files lack it
                any_missed = bool(missed) or uneven or not same_value(line["best_f"], goal)
            if any_missed:
                self._runs[cell] = missed

    def mark(self, line: dict[str, Any]) -> str:
        """What stands before a mean over the runs of this line of the summary."""
        return MISSED * ((line["problem"], line["algorithm"]) in self._runs)

    def notes(self, *algorithms: str) -> list[str]:
        """On these algorithms, or else on all."""
        own = {cell: runs for cell, runs in self._runs.items() if cell[1] in algorithms or not algorithms}
        if not own:
            return []
        goal = "the optimum" if self._known else "the best value known"
        note = f"{MISSED} Includes runs that missed {goal}, so a low count here is no gain"
        missed = [run for runs in own.values() for run in runs]
        if not missed:
            return [f"{note}."]
        more = f"; and {len(missed) - 1:,} more" if len(missed) > _MOST_NAMED else ""
        return [f"{note}: {'; '.join(map(self._named, missed[:1] if more else missed))}{more}."]

    def _named(self, run: Row) -> str:
        where = f" on {run['problem']}" * self._several_problems
        return f"{run['algorithm']}{where} from ({cells.point(run['start'])}) ended at f = {cells.value(run['f'])}"


def cut_notes(results: Results) -> list[str]:
    """For each algorithm, how many of its runs neither ended by themselves nor spent their budget."""
    runs = Counter(run["algorithm"] for run in results["runs"])
    ends = Counter((run["algorithm"], run["stop"]) for run in results["runs"])
    notes = []
    for algorithm, total in runs.items():
        if parts := [f"{count} {words}" for stop, words in _ENDS.items() if (count := ends[algorithm, stop])]:
            notes.append(f"The {total} runs of {algorithm} include {' and '.join(parts)}.")
    return notes
