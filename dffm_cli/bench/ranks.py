"""Mean ranks over many problems, with Friedman's test, as in Demšar (JMLR 7, 2006).

Notation:
    N, k    the problems, and the algorithms
    r       (N, k)  each algorithm's rank on each problem, 1 being the best. Ties share the mean of their ranks.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dffm_cli.bench.statistics import Cell, by_algorithm, measure_of, measure_on, values_of
from dffm_cli.bench.tally import LEVEL

FEWEST_PROBLEMS = 3
_MOST_SHUFFLED = 10  # problems, and algorithms. With more of either, the statistic is near enough to χ².
_SHUFFLES = 20_000  # which give a p near 0.05 to within 0.003
_DIGITS = 12  # two scores that agree to so many differ only by rounding


def mean_ranks(cells: Sequence[Cell]) -> dict[str, Any] | None:
    """None unless several algorithms have all met several problems."""
    grouped = by_algorithm(cells)
    problems = [name for name in next(iter(grouped.values())) if all(name in own for own in grouped.values())]
    if len(grouped) < 2 or len(problems) < FEWEST_PROBLEMS:
        return None
    measure = measure_of([line for line, _ in cells])
    r = np.array([_ranks([_score(measure, own[name]) for own in grouped.values()]) for name in problems])
    statistic, p = friedman(r)
    return {
        "measure": measure,
        "problems": len(problems),
        "mean_ranks": dict(zip(grouped, r.mean(0).round(4).tolist(), strict=True)),
        "statistic": round(statistic, 4),
        "p": float(f"{p:.6g}"),
        "critical_difference": round(critical_difference(*r.shape), 4),
    }


def _score(measure: str, cell: Cell) -> tuple[float, ...]:
    """Lower is better. With no budget, a count decides only between algorithms that got equally far, and got there."""
    line = cell[0]
    if measure_on(measure, line) == "cost":
        score = [line["cost"]]
    elif measure == "e_f" and line["solved"] is not None:
        score = [
            -line["solved"] / line["runs"],
            line["mean_e_f"] if line["solved"] == line["runs"] else line["ert"] or 0,
        ]
    else:
        valueless = np.isnan(cell[1].f)  # such a run's stand-in would swamp the others' values
        mean_f = np.sum(values_of("f", *cell)[~valueless] / line["runs"])
        score = [valueless.sum(), mean_f, line["mean_e_f"] * (measure == "e_f")]
    return tuple(float(f"{part:.{_DIGITS}g}") for part in score)


def _ranks(scores: list[tuple[float, ...]]) -> list[float]:
    ordered = sorted(scores)
    return [ordered.index(score) + (ordered.count(score) + 1) / 2 for score in scores]


def friedman(r: np.ndarray) -> tuple[float, float]:
    """χ² = (k − 1) · Σⱼ (Σᵢ cᵢⱼ)² / Σᵢⱼ cᵢⱼ², with c = r − (k + 1)/2, which allows for ties. With its p.

    For two algorithms that is the sign test. In a small table, p is the share of shuffles of each row that reach χ².
    """
    from scipy.special import bdtr, chdtrc

    k = r.shape[1]
    centred = r - (k + 1) / 2
    spread = (centred.sum(0) ** 2).sum()
    statistic = float((k - 1) * spread / ((centred**2).sum() or 1))
    if k == 2:
        wins, losses = (centred < 0).sum(0)
        return statistic, min(1.0, 2 * float(bdtr(min(wins, losses), wins + losses, 0.5)))
    if max(r.shape) > _MOST_SHUFFLED:
        return statistic, float(chdtrc(k - 1, statistic))
    shuffled = np.random.default_rng(0).permuted(np.tile(centred, (_SHUFFLES, 1, 1)), axis=2)
    return statistic, float((1 + ((shuffled.sum(1) ** 2).sum(1) >= spread).sum()) / (1 + _SHUFFLES))


def critical_difference(problems: int, k: int) -> float:
    """Nemenyi's: q · √(k(k + 1) / 12N), where q is the quantile of the range of k standard normals."""
    from scipy.stats import studentized_range

    return float(studentized_range.ppf(1 - LEVEL, k, np.inf) * np.sqrt(k * (k + 1) / (12 * problems)))
