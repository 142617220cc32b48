"""Figures over all problems, with bootstrap intervals, and paired tests between algorithms."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dffm_cli.bench.tally import MISS_FACTOR, SAME_VALUE, Counts

Line = dict[str, Any]  # a line of a summary
Cell = tuple[Line, Counts]
Floats = NDArray[np.float64]
_RESAMPLES = 1000
_MOST_ENUMERATED = 13  # pairs. Up to here SciPy tries each choice of signs too, but with ties takes seconds over it.


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's correction for testing several hypotheses at once."""
    adjusted, highest = [0.0] * len(p_values), 0.0
    for rank, k in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        adjusted[k] = highest = max(highest, min(1.0, (len(p_values) - rank) * p_values[k]))
    return adjusted


def values_of(name: str, line: Line, counts: Counts) -> Floats:
    """A number for each start, lower being better."""
    if name == "f":
        return np.asarray(np.nan_to_num(np.array(counts.f) * (-1 if line["maximize"] else 1), nan=1e300))
    if name == "cost":
        hits = np.array(counts.e_target, float)
        return np.where(hits > 0, hits, MISS_FACTOR * (line["max_evals"] or np.nan))
    return np.asarray(np.sum([counts.e_f, counts.e_g] if name == "total" else [counts.e_f], axis=0), float)


def _relative(ours: Floats, theirs: Floats) -> Floats:
    """(a − b) / (|a| + |b|), from −1 to 1, so that a problem with large numbers does not outweigh the rest."""
    size = np.abs(ours) / 2 + np.abs(theirs) / 2
    gaps = (ours / 2 - theirs / 2) / np.where(size > 0, size, 1)
    return np.where(np.abs(gaps) > SAME_VALUE, gaps, 0.0)


def _gaps(measure: str, ours: Cell, theirs: Cell) -> Floats:
    """How much worse our run is than theirs, for each start that both ran.

    A count means little unless the run got there. One that missed the optimum loses by the most that is possible,
    and two that missed tie. With no optimum known, the same goes for the run that ended at the worse value.
    """
    shared = min(len(ours[1].done), len(theirs[1].done))

    def of(name: str) -> Floats:
        return _relative(values_of(name, *ours)[:shared], values_of(name, *theirs)[:shared])

    if (measure := measure_on(measure, ours[0])) in ("cost", "f"):
        return of(measure)
    if ours[0]["solved"] is None:
        both_arrived = ~np.isnan(np.array(ours[1].f)[:shared]) & (of("f") == 0)
        return np.where(both_arrived, of(measure), np.sign(of("f")))
    we_hit, they_hit = (np.array(counts.e_target)[:shared] > 0 for _, counts in (ours, theirs))
    return np.where(we_hit & they_hit, of(measure), 1.0 * they_hit - we_hit)


def by_algorithm(cells: Sequence[Cell]) -> dict[str, dict[str, Cell]]:
    grouped: dict[str, dict[str, Cell]] = {}
    for line, counts in cells:
        grouped.setdefault(line["algorithm"], {})[line["problem"]] = line, counts
    return grouped


def _interval(columns: list[Floats]) -> Floats:
    """A 95% interval for the mean over problems. Starts are resampled within each problem."""
    rng = np.random.default_rng(0)
    means = np.zeros(_RESAMPLES)
    for column in columns:
        values, times = np.unique(column, return_counts=True)
        for part in np.array_split(np.arange(_RESAMPLES), 1 + len(values) // 2000):
            means[part] += rng.multinomial(len(column), times / len(column), len(part)) @ values / len(column)
    return np.quantile(means / len(columns), [0.025, 0.975])


def _share_interval(hits: list[Floats]) -> Floats:
    """Where each problem was always solved or never, resampling finds no doubt. Clopper and Pearson's interval does."""
    if any(np.ptp(column) for column in hits):
        return _interval(hits)
    from scipy.special import betaincinv

    runs = sum(map(len, hits))
    solved = runs * np.mean([column[0] for column in hits])
    low = betaincinv(solved, runs - solved + 1, 0.025) if solved else 0.0
    return np.array([low, betaincinv(solved + 1, runs - solved, 0.975) if solved < runs else 1.0])


def overall(cells: Sequence[Cell], exhaustive: bool) -> list[Line]:
    """Each algorithm's share solved and cost, over the problems with a known optimum. Problems weigh the same."""
    lines = []
    for algorithm, own in by_algorithm(cells).items():
        known = [(line, counts) for line, counts in own.values() if line["solved"] is not None]
        if not known:
            continue
        hits = [(np.array(counts.e_target) > 0).astype(float) for _, counts in known]
        logs = [np.log(values_of("cost", *cell)) for cell in known]
        cost = np.exp(np.mean([column.mean() for column in logs]))
        sampled = not exhaustive and all(len(column) > 1 for column in hits)
        spread = sampled and np.isfinite(cost) and any(np.ptp(column) for column in logs)
        lines.append({
            "algorithm": algorithm,
            "runs": sum(map(len, hits)),
            "share_solved": round(float(np.mean([column.mean() for column in hits])), 6),
            "share_interval": _share_interval(hits).round(4).tolist() if sampled else None,
            "cost": round(float(cost), 2) if np.isfinite(cost) else None,
            "cost_interval": np.exp(_interval(logs)).round(2).tolist() if spread else None,
        })  # fmt: skip
    return lines


def measure_of(summary: Sequence[Line]) -> str:
    """What algorithms are compared in."""
    if not all(line["max_evals"] for line in summary):
        return "e_f"
    known = {line["solved"] is not None for line in summary}
    return "cost_or_f" if len(known) > 1 else "cost" if True in known else "f"


def measure_on(measure: str, line: Line) -> str:
    """The same on one problem. Runs that all reach an optimum would tie in f, however unlike their costs."""
    return measure if measure != "cost_or_f" else "f" if line["solved"] is None else "cost"


def comparisons(cells: Sequence[Cell], exhaustive: bool) -> list[Line]:
    """The first algorithm against each other one, paired by problem and start."""
    grouped = by_algorithm(cells)
    if len(grouped) < 2:
        return []
    first, *others = grouped
    summary = [line for line, _ in cells]
    measures = [measure_of(summary)]
    measures += ["total"] * (measures == ["e_f"] and any(line["sum_e_g"] for line in summary))
    lines: list[Line] = []
    for measure in measures:
        family = []
        for other in others:
            theirs = grouped[other]
            if gaps := [_gaps(measure, cell, theirs[name]) for name, cell in grouped[first].items() if name in theirs]:
                test = _test(np.concatenate(gaps), exhaustive)
                family.append({"algorithm": first, "against": other, "measure": measure, **test})
        corrected = [None] * len(family) if exhaustive else holm([line["p"] for line in family])
        lines += [{**line, "p_holm": p} for line, p in zip(family, corrected, strict=True)]
    return lines


def _test(gaps: Floats, exhaustive: bool) -> Line:
    """Wilcoxon's signed-rank test. It drops ties, so the direction must come from the same ranks."""
    differing = gaps[gaps != 0]
    # Equal sizes share the mean of their ranks.
    _, which, times = np.unique(np.abs(differing), return_inverse=True, return_counts=True)
    ranks = (np.cumsum(times) - (times - 1) / 2)[which]
    p = None  # from every start there is no sampling, and so nothing to test
    if not exhaustive and len(ranks) <= _MOST_ENUMERATED:
        signs = np.array(list(product((-1, 1), repeat=len(ranks))))
        p = float(np.mean(np.abs(signs @ ranks) >= abs(ranks @ np.sign(differing))))
    elif not exhaustive:
        from scipy.stats import wilcoxon

        p = float(wilcoxon(differing).pvalue)
    return {
        "wins": int((gaps < 0).sum()),
        "ties": len(gaps) - len(differing),
        "losses": int((gaps > 0).sum()),
        "better": bool(ranks @ np.sign(differing) < 0),
        "p": p and float(f"{p:.6g}"),
    }
