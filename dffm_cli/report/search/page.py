"""Put the page of one search together."""

import base64
import hashlib
from datetime import UTC, datetime
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from dffm_cli.problem.kinds import as_text
from dffm_cli.problem.margins import bounds_met, margins_at
from dffm_cli.report import cells
from dffm_cli.report.html import Gallery, write_page
from dffm_cli.report.search import importance, plots
from dffm_cli.report.search.failures import reasons_of, splits_of, telling
from dffm_cli.report.search.logged import LoggedSearch
from dffm_cli.report.table import Table
from dffm_cli.trials.trial import Origin, Trial

MOST_PANELS = 24  # variables with a figure of their own
MOST_ROWS, _MOST_CELLS = 2000, 50_000  # of the table of trials, which a phone must still be able to sort
_MOST_OUTPUTS, _MOST_LISTED, _MOST_REASONS = 20, 100, 8


def write_search_page(log: Path, page: Path, gallery: Gallery) -> None:
    search = LoggedSearch.read(log)
    problem, valued = search.problem, ~search.failed
    weights = importance.importance_of(problem.box.variables, search.shares[valued], search.f[valued])
    by_weight = np.argsort(-weights.shares, kind="stable") if weights and weights.trusted else range(problem.box.n)
    panels = [int(k) for k in by_weight if problem.box.variables[k].size > 1][:MOST_PANELS]
    with gallery:
        if search.trials:
            caption = f"Each trial's value, and the best so far. {'Higher' if problem.maximize else 'Lower'} is better."
            gallery.add("progress", "progress", caption + _thinned(search), plots.progress(search))
            for k in panels:
                name = problem.box.names[k]
                gallery.add("variables", f"value-{name}", f"f against {name}", plots.value_against(search, k))
        failures = _failures(search, gallery)
        _timeline(search, gallery)
    script = files(__package__).joinpath("sort.js").read_text(encoding="utf-8")
    write_page(
        page,
        "search/page.html",
        title=problem.spec.get("description") or problem.name,
        facts=_facts(search),
        remarks=_remarks(search),
        best=_best(search),
        importance=_importance(search, weights),
        panels_left_out=problem.box.n > MOST_PANELS and MOST_PANELS,
        failures=failures,
        figures=gallery.sections,
        trials=_trials(search),
        script=script,
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _thinned(search: LoggedSearch) -> str:
    return f" Up to {plots.MOST_DOTS:,} of each kind are drawn." * (len(search.trials) > plots.MOST_DOTS)


def _facts(search: LoggedSearch) -> dict[str, str]:
    trials = search.trials
    counts = {
        "known results": sum(trial.origin is Origin.KNOWN for trial in trials),
        "infeasible": int((~search.feasible & ~search.failed).sum()),
        "failed": int(search.failed.sum()),
        "pending": len(search.history.pending),
    }
    facts = {"log": search.path.name, "evaluations": f"{search.history.spent:,}"}
    facts |= {name: f"{count:,}" for name, count in counts.items() if count}
    if seconds := sum(trial.seconds or 0 for trial in trials if trial.worker is not None):
        facts["time in calls"] = cells.duration(seconds)
    if latest := max((trial.finished or 0 for trial in trials), default=0):
        facts["latest trial"] = f"{datetime.fromtimestamp(latest, UTC):%Y-%m-%d %H:%M} UTC"
    return facts


def _remarks(search: LoggedSearch) -> list[str]:
    outside = sum(not search.history.inside(trial) for trial in search.history.finished())
    met = list(bounds_met(search.problem.box, search.best.x)) if search.best and search.bounds_known else []
    remarks = {
        "No trial has finished yet.": not search.trials,
        "No trial so far is feasible and has a value.": search.trials and not search.best,
        f"The best point lies on a bound: {cells.listed(met, 8)}. A wider range may hold a better one.": met,
        "Some values are from before the objective changed.": search.mixed,
        f"{outside:,} trials lie outside the present bounds, and are left out.": outside,
        "This log is too old to hold its bounds and rules, so the ranges are those of its trials. They are added when "
        "a search next opens it.": not search.bounds_known,
        "Nor does it say whether f was minimised, as this page assumes. If it was maximised, the best point here is "
        "the worst.": not search.sense_known,
        "The search has constraints in Python, which this page cannot check. Known results, and trials made under "
        "other constraints, may break them.": search.unstored_constraints,
    }
    return [text for text, holds in remarks.items() if holds]


def _best(search: LoggedSearch) -> dict[str, Any] | None:
    if not (best := search.best):
        return None
    box, note = search.problem.box, f"Trial {best.id}."
    value = cells.value(best.value)
    if estimated := search.estimated:
        value, low, high = cells.with_interval(estimated.value, estimated.interval)
        note = f"An estimate, with a 95% interval from {low} to {high}. Outputs are those of trial {best.id}."
    shown = zip(box.names, box.shown_params(best.x), strict=True)
    lists = {
        "variable": [[name, cells.cut(as_text(param))] for name, param in shown],
        "output": [[cells.cut(name), cells.output(output)] for name, output in best.outputs.items()][:_MOST_LISTED],
        "constraint": [[cells.cut(m.rule), str(m)] for m in margins_at(search.problem, best.x, best.reported)],
    }
    tables = [Table(f"{what}s", [what, "at the best point"], rows) for what, rows in lists.items() if rows]
    return {"value": value, "note": note, "tables": tables}


def _importance(search: LoggedSearch, found: importance.Importance | None) -> dict[str, Any]:
    box = search.problem.box
    if box.n > importance.MOST_VARIABLES:
        return {"note": f"This is not estimated for more than {importance.MOST_VARIABLES} variables."}
    if not found:
        fewest = max(importance.FEWEST_TRIALS, box.n + 2)
        return {"note": f"Too early to tell: it takes {fewest} trials that lie apart, and values that differ."}
    check = f"{max(found.held_out, 0):.0%} of the variation among held-out trials"
    if not found.trusted:
        return {
            "note": f"The model is too poor to tell: it explains only {check}, and {importance.GOOD_ENOUGH:.0%} are "
            "needed. The objective may be rough or noisy, or more trials may help."
        }
    rows = []
    for k in np.argsort(-found.shares, kind="stable"):
        tried = np.ptp(search.x[~search.failed, k]) > 0
        none = found.shares[k] < importance.NEGLIGIBLE
        text = "not varied" if not tried else "none" if none else f"{max(found.shares[k], 0.01):.0%}"
        spread = "" if none or not tried else f"{found.low[k]:.0%} to {found.high[k]:.0%}"
        rows.append(
            {"name": box.names[k], "share": found.shares[k] * (tried and not none), "text": text, "spread": spread}
        )
    of_what = "the values' rank, as their size could not be predicted" if found.of_ranks else "f"
    return {
        "rows": rows,
        "note": f"Each variable's share in the variation of {of_what}, over the whole box and with constraints aside. "
        f"It comes from a Gaussian process on {found.trials:,} trials, which explains {check}. The range is that of "
        f"five such models, and none means under {importance.NEGLIGIBLE:.1%}.",
    }


def _failures(search: LoggedSearch, gallery: Gallery) -> dict[str, Any] | None:
    if not (failed := int(search.failed.sum())):
        return None
    total, splits = len(search.trials), splits_of(search)
    sentences = [
        f"With {split.side}, {split.failed:,} of {split.trials:,} trials failed, against {failed - split.failed:,} "
        f"of the other {total - split.trials:,}."
        for split in splits[:2]
        if telling(split, search)
    ]
    if len(splits) > 1:
        caption = "The trials over the two variables that best set the failed ones apart."
        gallery.add("failures", "failures", caption, plots.failure_map(search, splits[0].variable, splits[1].variable))
    groups = reasons_of(search.trials)
    reasons = [
        {"count": len(group), "trial": group[-1].id, "text": cells.cut(group[-1].error, 600)}
        for group in groups[:_MOST_REASONS]
    ]
    where = " ".join(sentences) or "No one variable sets the failed trials apart."
    return {
        "where": f"{failed:,} of {total:,} trials failed. {where}",
        "reasons": reasons,
        "more": groups[_MOST_REASONS:],
    }


def _timeline(search: LoggedSearch, gallery: Gallery) -> None:
    calls = [trial for trial in search.trials if trial.worker is not None and trial.finished]
    if calls:
        figure, busy = plots.timeline(calls[-plots.MOST_BARS :])
        which = f"The latest {plots.MOST_BARS:,} calls" if len(calls) > plots.MOST_BARS else "Each call"
        caption = f"{which}, on its worker. From their first call to their last, the workers were busy "
        caption += f"{busy:.0%} of the time, long pauses aside."
        gallery.add("workers", "workers", caption, figure)


def _trials(search: LoggedSearch) -> Table | None:
    if not search.trials:
        return None
    box = search.problem.box
    outputs = list(dict.fromkeys(name for trial in search.trials for name in trial.outputs))[:_MOST_OUTPUTS]
    headers = ["trial", "state", "f", *box.names, *map(cells.cut, outputs), "seconds", "worker", "error"]
    most = min(MOST_ROWS, _MOST_CELLS // len(headers))
    best_first = np.lexsort((search.problem.sign * search.f, ~search.feasible))
    latest = np.arange(len(search.trials))[::-1]
    wanted = np.r_[best_first[: most // 2], latest[search.failed[latest]][: most // 4], latest[:most]]
    chosen = set(list(dict.fromkeys(wanted.tolist()))[:most])

    def row(trial: Trial, feasible: bool) -> list[str]:
        state = "infeasible" if trial.value is not None and not feasible else str(trial.state)
        return [
            *(str(trial.id), state, "" if trial.value is None else cells.value(trial.value)),
            *(cells.cut(as_text(param)) for param in box.shown_params(trial.x)),
            *(cells.output(trial.outputs[name]) if name in trial.outputs else "" for name in outputs),
            "" if trial.seconds is None else f"{trial.seconds:.3g}",
            *("" if trial.worker is None else str(trial.worker), cells.cut(trial.error, 120)),
        ]

    rows = [row(search.trials[k], search.feasible[k]) for k in best_first if k in chosen]
    note = "The best come first. Choose a heading to sort by it."
    if len(rows) < len(search.trials):
        note += (
            f" These are {len(rows):,} of {len(search.trials):,}: the best, the latest and the latest that failed. "
            "dffm export gives them all."
        )
    used = [k for k in range(len(headers)) if any(row[k] for row in rows)]
    return Table("Trials", [headers[k] for k in used], [[row[k] for k in used] for row in rows], [note], keys=0)
