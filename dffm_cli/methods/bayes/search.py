"""The bayes method's turn: fit the models to what is known, and propose the point that they score highest."""

import random

import numpy as np

from dffm_cli.methods.bayes.candidates import Candidates
from dffm_cli.methods.bayes.feasible_candidates import FeasibleCandidates
from dffm_cli.methods.bayes.models import Models
from dffm_cli.methods.bayes.sample import Row, Sample, row_of
from dffm_cli.methods.bayes.space import Space
from dffm_cli.methods.unseen import Unseen
from dffm_cli.numerics.arrays import Floats, Ints
from dffm_cli.numerics.threads import OneThread
from dffm_cli.problem.box import Point
from dffm_cli.trials.knowledge import Knowledge

_FIRST_POINTS = 3  # random ones. After that, the model's doubt spreads points better than chance does.
_LEADERS = 3  # the best points, whose neighbours are candidates
_REPEAT_EVERY = 4  # with noise, one call in so many goes to a known point that may be the best
_HOPE = 1.0  # which is the one whose value is least at this many standard deviations below its mean


class BayesSearch:
    def __init__(self, f: Knowledge, start: Point, seed: int, parts: frozenset[str]) -> None:
        self._f, self._start = f, start
        region, self._unseen = f.region(), Unseen(f, f"bayes {seed}")
        self._space, rng = (
            Space(f.axes, parts, region.domains if region else None),
            np.random.default_rng([seed, 1]),
        )  # not lattice's draws
        self._spare_rng, self._threads = random.Random(f"bayes {seed}"), OneThread()
        self._sample = Sample(self._space, f.noisy)
        self._models, self._candidates = Models(self._space, parts, f.noisy), Candidates(self._space, rng)
        self._feasible = region and FeasibleCandidates(self._space, region, rng)
        self._news = self._proposed = 0
        for point, _ in f.known():
            self.observe(point)

    def observe(self, point: Point) -> None:
        if calls := self._f.calls_at(point):
            self._sample.add(row_of(self._space, point, calls))
            self._news += 1

    def propose(self) -> Point:
        f, rows = self._f, self._sample.rows()
        self._proposed += 1
        if not rows and not f.awaited() and f.needs_call(self._start):
            return self._start
        if len(rows) >= _FIRST_POINTS or f.all_asked:
            with self._threads:
                if point := self._by_the_models(rows):
                    return point
        while not f.all_asked:
            if f.needs_call(point := self._unseen.point()):
                return point
        return f.point_to_repeat(self._spare_rng)

    def _by_the_models(self, rows: list[Row]) -> Point | None:
        f, space, models = self._f, self._space, self._models
        pending = np.array([space.shares(point) for point in f.awaited()[-len(rows) :]])
        factors, self._news = models.fit(rows, self._news, pending), 0
        if not factors:
            return None
        ranked = sorted(models.modelled, key=lambda row: row.standing)
        if f.noisy and factors[0].process is models.value:
            means, variances = models.value.denoised()
            if f.all_asked or not self._proposed % _REPEAT_EVERY:
                return _by_estimate(models.modelled, means - _HOPE * np.sqrt(variances))[0].point
            ranked = _by_estimate(models.modelled, means)
        leaders = np.array([row.point for row in ranked[:_LEADERS]], np.int64).reshape(-1, f.n)
        if self._feasible:
            best = self._feasible.best(factors, leaders, lambda x: f.needs_call(tuple(x.tolist())))
            return None if best is None else tuple(best.tolist())
        best = self._candidates.best(factors, leaders[:, space.free], lambda x: f.needs_call(self._point(x)))
        return None if best is None else self._point(best)

    def _point(self, positions: Ints) -> Point:
        point = np.zeros(self._f.n, np.int64)
        point[self._space.free] = positions
        return tuple(point.tolist())


def _by_estimate(rows: list[Row], estimates: Floats) -> list[Row]:
    return [rows[k] for k in sorted(range(len(rows)), key=lambda k: (rows[k].violation, estimates[k]))]
