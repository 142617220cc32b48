"""The search's view of the box: the free axes as arrays, and the best point."""

import math
import random
from collections.abc import Iterable
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from dffm_cli.methods.lattice.recent import Recent
from dffm_cli.methods.lattice.threads import OneThread
from dffm_cli.problem.box import Point
from dffm_cli.trials.evaluator import INFEASIBLE, Evaluator

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
HUGE = 1e150  # larger values, as of failed and infeasible points, are compared but not modelled


class LatticeView:
    def __init__(self, f: Evaluator, start: Point, seed: int, threads: OneThread) -> None:
        self.f, self._threads = f, threads
        self.free = np.flatnonzero(f.upper)
        self.upper: Ints = np.array(f.upper, np.int64)[self.free]
        self.n = len(self.free)
        self.workers = f.workers
        self.rng = np.random.default_rng(seed)
        self._spare_rng = random.Random(seed)
        self.best: Ints = np.array(start, np.int64)[self.free]
        self.best_value = math.inf
        self._values: dict[bytes, float] = {}
        self.recent = Recent(self.n)
        self(self.best)

    def _whole(self, x: Ints) -> list[int]:
        if self.n < self.f.n:
            free, x = x, np.zeros(self.f.n, np.int64)
            x[self.free] = free
        point: list[int] = x.tolist()
        return point

    def __call__(self, x: Ints) -> float:
        return self.many([x])[0]

    def many(self, points: Iterable[Ints]) -> list[float]:
        """The values at points in the box. Workers that would be idle take others near the first."""
        asked = [(x.tobytes(), x) for x in points]
        new = {key: x for key, x in asked if key not in self._values}
        if len(new) % self.workers:
            for x in self._near(asked[0][1]):
                if not self.seen(x) and not self.violation(x):
                    new[x.tobytes()] = x
                if not len(new) % self.workers:
                    break
        if new:
            self._threads.release()
            self._values.update(zip(new, self.f.many(map(self._whole, new.values())), strict=True))
            self._threads.hold()
        for key, x in chain(new.items(), asked):
            if key not in self.recent.held:
                self._hold(key, x)
        return [self._values[key] for key, _ in asked]

    def _near(self, x: Ints) -> Ints:
        """Steps along single axes, of any length up to a quarter of the box."""
        axes = self.rng.integers(self.n, size=3 * self.workers)
        steps = np.zeros((len(axes), self.n))
        lengths = (1 + self.upper[axes] / 4) ** self.rng.random(len(axes))
        steps[np.arange(len(axes)), axes] = lengths * self.rng.choice([-1, 1], len(axes))
        return self.offset(x, steps)

    def _hold(self, key: bytes, x: Ints) -> None:
        value = self._values[key]
        if value < self.best_value:
            self.best, self.best_value = x.copy(), value
        reading = self.f.reading(self._whole(x)) if self.f.ceiling == INFEASIBLE else None
        outputs = [reading.value, *reading.constraints] if reading else [value]
        if len(outputs) > self.recent.outputs.shape[1]:
            self.recent = Recent(self.n, len(outputs))
        if len(outputs) == self.recent.outputs.shape[1] and max(map(abs, outputs)) < HUGE:
            self.recent.add(key, x, outputs)

    @property
    def spent(self) -> int:
        return self.f.e_f

    @property
    def constrained(self) -> bool:
        return self.f.ceiling == INFEASIBLE

    def seen(self, x: Ints) -> bool:
        return x.tobytes() in self._values

    def violation(self, x: Ints) -> float:
        return self.f.violation(self._whole(x)) if self.f.has_checks else 0.0

    def inside(self, points: Ints) -> NDArray[np.bool_]:
        return np.asarray(((points >= 0) & (points <= self.upper)).all(1))

    def clip(self, points: Ints) -> Ints:
        return np.minimum(np.maximum(points, 0), self.upper)

    def offset(self, x: Ints, steps: Floats) -> Ints:
        """The points of the box nearest to x + steps."""
        return self.clip(x + np.rint(np.minimum(np.maximum(steps, -self.upper), self.upper)).astype(np.int64))

    def unseen_point(self) -> Ints:
        return np.array(self.f.unseen_point(self._spare_rng), np.int64)[self.free]
