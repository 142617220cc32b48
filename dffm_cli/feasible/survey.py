"""Find out what the constraints leave of the box. Each stage runs only if the ones before it have not settled that.

1. narrow each variable
2. sample feasible points, which also estimates how many there are
3. list them all, if they are few and that is affordable
4. with none found, ask a solver
5. with none found still, minimise the violation
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from dffm_cli.feasible import repair
from dffm_cli.feasible.checks import Check, Checks, checks_of
from dffm_cli.feasible.grid import Domain, Grid
from dffm_cli.feasible.listing import Effort, Lister, TooMuchWork
from dffm_cli.feasible.region import Region
from dffm_cli.numerics.arrays import Ints
from dffm_cli.problem.problem import Problem

MOST_ROWS = 100_000  # in a longer list, finding the nearest row takes longer than a repair
_MOST_CALLS = 5_000  # of constraints that are Python functions, to list their points
_WIDTH = 256  # of a sample
_TO_NARROW, _TO_SAMPLE, _TO_LIST, _TO_BLAME = 5e8, 3e8, 1.5e9, 1.5e9  # operations, each about a nanosecond
_SOLUTIONS = 4  # that the solver is asked for
_SOLVER_SECONDS = 10.0  # a last guard, beside its limit on nodes
_MIXING = 24  # random steps that spread the samples, which share ancestors, over the region
_POPULATION, _GENERATIONS, _MENDINGS = 48, 60, 2  # that minimise the violation; the last in rounds for each child


class Survey(NamedTuple):
    region: Region | None  # None if no point is feasible, for certain
    conflict: Sequence[int] = ()  # the numbers of a few constraints that then cannot hold together


class _Finding(NamedTuple):
    domains: list[Domain]
    rows: Ints
    complete: bool

    @property
    def impossible(self) -> bool:
        return self.complete and not len(self.rows)


def survey_of(problem: Problem, pause: Callable[[], None]) -> Survey:
    """It is made once for a problem. `pause` is called often, and may raise."""
    if "survey" not in problem.memo:
        problem.memo["survey"] = _survey(problem, pause)
    survey: Survey = problem.memo["survey"]
    return survey


def _survey(problem: Problem, pause: Callable[[], None]) -> Survey:
    checks, rng = checks_of(Grid(problem.box), problem.constraints, pause), np.random.default_rng(0)
    found = _find(checks.grid, checks.all, [Effort(e, pause) for e in (_TO_NARROW, _TO_SAMPLE, _TO_LIST)], _SOLUTIONS)
    if found.impossible:
        return Survey(None, _conflict(checks, Effort(_TO_BLAME, pause)))
    bound = sorted({k for check in checks.all for k in check.axes})
    if found.complete and len(found.rows) <= MOST_ROWS:
        region = _listed(checks, found.domains, found.rows, bound)
        if not checks.functions:
            return Survey(region)
        if (region.size or 0) <= _MOST_CALLS:
            kept = []
            for point in region.every_point:
                pause()
                kept += [point] if checks.by_functions(tuple(point.tolist())) <= 0 else []
            if not kept:
                return Survey(None, range(len(problem.constraints)))
            return Survey(_listed(checks, found.domains, np.array(kept), list(range(checks.grid.n))))

    region = Region(checks, found.domains, found.rows[:0], None)
    tried = region.anywhere(_WIDTH, rng)
    if len(found.rows):
        tried[:, bound] = found.rows[rng.integers(len(found.rows), size=_WIDTH)][:, bound]
    tried = np.concatenate([tried, problem.starts, region.moves.at(np.outer([0, 1], region.moves.tops))])
    samples = tried[checks.hold(tried)]
    if not len(samples) and checks.groups:
        tried = np.concatenate([tried, region.mended(tried[:_SOLUTIONS], tried[-1], rng)])
        samples = tried[checks.hold(tried)]
    if not len(samples):
        samples = _least_violated(region, tried, rng, pause)
    for _ in range(_MIXING if len(samples) and not checks.functions else 0):
        pause()
        samples = region.walked(np.resize(samples, (_WIDTH, checks.grid.n)), 1, rng)
    return Survey(Region(checks, found.domains, samples, None))


def _listed(checks: Checks, domains: list[Domain], rows: Ints, axes: list[int]) -> Region:
    used = [Domain.of(np.unique(rows[:, k])) if k in axes else domain for k, domain in enumerate(domains)]
    whole = [Domain(axis.size) for axis in checks.grid.box.axes]
    return Region(checks, [w if w.count == u.count else u for w, u in zip(whole, used, strict=True)], rows, axes)


@np.errstate(all="ignore")
def _find(grid: Grid, checks: Sequence[Check], efforts: Sequence[Effort], solutions: int) -> _Finding:
    """Stages 1 to 4."""
    lister = Lister(grid, checks, [Domain(axis.size) for axis in grid.box.axes])
    nothing = np.zeros((0, grid.n), np.int64)
    with suppress(TooMuchWork):
        lister.narrow(efforts[0])
    if not all(domain.count for domain in lister.domains):
        return _Finding(lister.domains, nothing, True)
    rows, worth_listing = nothing, True
    with suppress(TooMuchWork):
        sample = lister.listing(efforts[1], _WIDTH)
        if sample.complete:
            return _Finding(lister.domains, sample.rows, True)
        rows, worth_listing = sample.rows, sample.size <= 2 * MOST_ROWS and sample.work <= efforts[2].left
    solved = (
        _Finding(lister.domains, rows, False) if len(rows) else _solved(grid, checks, lister, efforts[2], solutions)
    )
    if worth_listing and not solved.impossible:
        with suppress(TooMuchWork):
            return _Finding(lister.domains, lister.listing(efforts[2]).rows, True)
    return solved


def _solved(grid: Grid, checks: Sequence[Check], lister: Lister, effort: Effort, solutions: int) -> _Finding:
    """The points may break the rules that the solver was not given."""
    points, rng = [], np.random.default_rng(0)
    if any(check.additive or check.all_different for check in checks):
        from dffm_cli.feasible.solver import Programme

        programme = Programme(grid, checks, lister.domains)
        for turn in range(solutions):
            answer = programme.solve(rng if turn else None, _SOLVER_SECONDS, effort.pause)
            if answer.impossible:
                return _Finding(lister.domains, np.zeros((0, grid.n), np.int64), True)
            if answer.point is None:
                break
            points.append(answer.point)
    return _Finding(lister.domains, np.array(points, np.int64).reshape(-1, grid.n), False)


def _conflict(checks: Checks, effort: Effort) -> list[int]:
    """A rule is dropped if the rest are still impossible without it. The effort is shared, so some may stay untried."""
    rules = sorted({check.rule for check in checks.all})
    for rule in rules[::-1]:
        if len(rules) > 1 and effort.left > 0:
            rest = [check for check in checks.all if check.rule != rule and check.rule in rules]
            share = Effort(allowed := effort.left / math.sqrt(len(rules)), effort.pause)
            if _find(checks.grid, rest, [share] * 3, 1).impossible:
                rules.remove(rule)
            effort.left -= allowed - max(share.left, 0)
    return rules


def _least_violated(region: Region, points: Ints, rng: np.random.Generator, pause: Callable[[], None]) -> Ints:
    """The feasible points that an evolution finds, if any. Its children are random steps, mended."""
    moves, broken = region.moves, region.checks.violations(points)
    for _ in range(_GENERATIONS):
        pause()
        best = np.lexsort((rng.random(len(points)), broken))[:_POPULATION]
        points, broken = points[best], broken[best]
        if broken[0] == 0:
            break
        a, b, c = moves.ranks(points)[rng.integers(len(points), size=(3, _POPULATION))]
        parents = np.concatenate([moves.ranks(moves.random(points, moves.tops, rng)), region.clipped(a + (b - c) // 2)])
        children, left = repair.by_secant(parents, parents[0], region.by_ranks, region.clipped, rng, _MENDINGS)
        points, broken = np.concatenate([points, moves.at(children)]), np.concatenate([broken, left])
    return np.asarray(points[broken == 0])
