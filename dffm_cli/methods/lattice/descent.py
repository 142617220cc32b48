"""Descent: a trust region on the lattice, from coarse steps down to single ones."""

import math
from collections.abc import Iterable
from itertools import chain

import numpy as np

from dffm_cli.methods.lattice import stencil
from dffm_cli.methods.lattice.constraints import feasible_trials, mended
from dffm_cli.methods.lattice.metric import Metric
from dffm_cli.methods.lattice.model import MOST_POINTS, Model, fit, terms
from dffm_cli.methods.lattice.trial import around, best_step, moves_of, rounded
from dffm_cli.methods.lattice.view import Ints, LatticeView

_CHUNK = 0.3  # the share of the directions that is tried before the model is fitted again


class Descents:
    """What the descents so far have found."""

    def __init__(self, view: LatticeView, parts: frozenset[str]) -> None:
        self.view, self.parts = view, parts
        self.minima: list[tuple[float, Ints]] = []  # the best ones, in order
        self.settled = math.inf  # the least value at which a descent has ended
        self.metric = Metric(view.upper, parts)  # that descent's

    def run(self, x: Ints, radius: float, metric: Metric | None = None, sweep: bool = False) -> None:
        descent = _Descent(self, x, radius, metric.copy() if metric else Metric(self.view.upper, self.parts))
        if sweep:
            descent.sweep()
        descent.run()
        if descent.value < self.settled:
            self.settled, self.metric = descent.value, descent.metric
        if not any((descent.x == other).all() for _, other in self.minima):
            self.minima = sorted([*self.minima, (descent.value, descent.x)], key=lambda pair: pair[0])[:30]


class _Descent:
    def __init__(self, earlier: Descents, x: Ints, radius: float, metric: Metric) -> None:
        self.earlier, self.view, self.radius, self.metric = earlier, earlier.view, radius, metric
        self.x: Ints = mended(self.view, x[None], x)[0]
        self.value = self.view(self.x)
        self.model: Model | None = None
        self.misses = 0  # model steps in a row that failed

    def attempt(self, point: Ints, spare: Iterable[Ints] = ()) -> bool:
        """Evaluate a point, and move to it if it is lower. Idle workers try spare ones."""
        view = self.view
        batch = {point.tobytes(): point}
        for other in spare if view.workers > 1 and not view.seen(point) else ():
            if (
                not view.seen(other)
                and batch.setdefault(other.tobytes(), other) is other
                and len(batch) == view.workers
            ):
                break
        points = mended(view, np.array(list(batch.values())), self.x, self.model)
        values = view.many(points)
        if not min(values) < self.value:
            return False
        self.value = min(values)
        self.x = points[values.index(self.value)]
        return True

    def sweep(self) -> None:
        """Two points along each axis, which is enough for a first model."""
        view = self.view
        steps = np.diag(np.maximum(1, np.rint(self.radius * view.upper)).astype(np.int64))[view.rng.permutation(view.n)]
        steps *= np.where(2 * self.x < view.upper, 1, -1)
        for k, step in enumerate(steps):
            x = self.x
            if self.attempt(view.clip(x + step), self.along(chain([-step], steps[k + 1 :]))):
                second = view.clip(self.x + step)
            elif ((second := view.clip(x - step)) == x).all():
                second = view.clip(x + 2 * step)
            self.attempt(second, self.along(steps[k + 1 :]))

    def run(self) -> None:
        view, parts = self.view, self.earlier.parts
        levels = [self.value]  # the value at each shrinking of the radius
        # A stencil is bought only when as much as half its price has been spent without it.
        price = (
            terms(view.n) if "stencil" in parts and terms(view.n) > MOST_POINTS and not view.constrained else math.inf
        )
        due = view.spent + max(price / 2, 15 * view.n)
        while True:
            if view.spent > due:
                self.measure()
                due = view.spent + price
            self.model = fit(view, self.x, self.metric, self.radius, self.model) if "model" in parts else None
            moved, reach = self.follow(self.model) if self.model else (False, self.radius)
            self.misses = 0 if moved else self.misses + 1
            if moved:
                continue
            if self.radius <= 0.8 * self.metric.basis_lengths.min():
                if not self.poll() and not self.leave_ledge():
                    return
            elif not self.explore():
                self.radius, self.misses = min(max(reach, 0.2 * self.radius), 0.5 * self.radius), 0
                levels.append(self.value)
                if self.hopeless(levels):
                    return

    def hopeless(self, levels: list[float]) -> bool:
        """Whether this descent is levelling out above the best minimum, or heading for a known one."""
        earlier, metric = self.earlier, self.metric
        gap = self.value - earlier.settled
        if (
            gap >= 0
            and earlier.minima
            and metric.lengths(np.array([x for _, x in earlier.minima]) - self.x).min() < self.radius
        ):
            return True
        if len(levels) < 3 or not gap > 5 * (levels[-3] - self.value):
            return False
        bend = (metric.inverse.T @ self.model.objective.hessian @ metric.inverse).trace() if self.model else 0.0
        return bool(abs(bend) / self.view.n * self.radius**2 < gap)

    def follow(self, model: Model) -> tuple[bool, float]:
        """Try the model's best point. Returns whether it was lower, and how far the model wanted to go."""
        view, x, before, metric = self.view, self.x, self.value, self.metric
        radius = max(self.radius, metric.grain)
        step = best_step(model.objective, view, x, metric, radius)
        spare = self.along(self.probes(model)) if view.workers > 1 and self.radius > metric.grain else ()
        if view.constrained:  # the objective's curvature says little of the way along a boundary
            trials = feasible_trials(view, x, model, metric, radius, step.vector)
        else:
            metric.learn(np.abs(step.curvatures) + 0.5 * step.damping, step.directions, rate=0.3, most=1.5)
            trials = around(step.damped, view, x, rounded(step, view, x, metric), moves_of(metric))
        reach, trial = float(metric.lengths(step.vector)), next(trials, None)
        if trial is None:
            return False, reach
        predicted, length = float(model.objective(trial - x)), float(metric.lengths(trial - x))
        further = [view.offset(x, 2.5 * step.vector)] if reach > 0.8 * radius else []
        if (predicted >= 0 and not view.constrained) or not self.attempt(trial, chain(further, spare, trials)):
            return False, reach
        growth = 2 if self.value - before < 0.5 * predicted else 1
        self.radius = min(max(growth * length, self.radius), 1.0)
        return True, reach

    def measure(self) -> None:
        """Measure the whole Hessian, take its metric at once, and go to its minimiser."""
        view, metric = self.view, self.metric
        if quadratic := stencil.measure(view, self.x, self.radius):
            self.model = Model(quadratic, [], np.empty((0, view.n)))
            step = best_step(quadratic, view, self.x, metric, math.sqrt(view.n) * 100)
            if step.curvatures[0] > 0:
                metric.learn(step.curvatures, step.directions, rate=1.0, most=100.0)
                self.attempt(rounded(step, view, self.x, metric))

    def long_steps(self) -> Ints:
        """The basis vectors, stretched to about the radius."""
        times = np.maximum(1, np.rint(0.8 * self.radius / self.metric.basis_lengths))
        return self.metric.basis * times.astype(np.int64)[:, None]

    def probes(self, model: Model, enough: float = 0.0) -> Ints:
        """Long steps, downhill, in the order of how little the model's points tell about their directions."""
        steps = self.long_steps()
        steps *= np.where(steps @ model.objective.gradient > 0, -1, 1)[:, None]
        local = model.near @ np.linalg.inv(steps @ self.metric.matrix.T)
        local /= np.maximum(1, (local**2).sum(1) / 1.6)[:, None] ** 1.5  # points beyond one step count ever less
        doubt = np.linalg.inv(local.T @ local + 1e-3 * np.eye(len(steps))).diagonal()
        order = np.argsort(-doubt, kind="stable")
        return steps[order[doubt[order] > enough]]

    def explore(self) -> bool:
        """Evaluate along directions in which no near point lies. Says if there were any."""
        view, metric, n = self.view, self.metric, self.view.n
        if self.model:
            steps, wanted = self.probes(self.model, enough=2.0), max(1, int(_CHUNK * n))
        else:
            steps, wanted = (view.rng.permutation(np.concatenate([self.long_steps(), -self.long_steps()])), 2 * n)
        spent = view.spent
        for step in steps:
            point = view.clip(self.x + step)
            if self.model and (view.seen(point) or 2 * metric.lengths(point - self.x) < metric.lengths(step)):
                point = view.clip(self.x - step)
            if not view.seen(point):
                self.attempt(point, self.along(chain(steps, -steps, self.long_steps(), -self.long_steps())))
            if view.spent - spent >= wanted:
                break
        return view.spent > spent and self.misses <= 3 * n

    def poll(self) -> bool:
        """Try single moves, the most promising first. Says if any was left to try."""
        view, moves = self.view, moves_of(self.metric)
        if self.value > self.earlier.settled or self.misses > 6:
            moves = moves[: 2 * view.n]  # the unit steps alone: the basis is not worth its price here
        moves = (
            moves[np.argsort(self.model.objective(moves), kind="stable")] if self.model else view.rng.permutation(moves)
        )
        moves = moves[view.inside(self.x + moves)]
        spent, moved = view.spent, False
        wanted = max(1, int(_CHUNK * view.n)) * min(self.misses, 4)
        for k, move in enumerate(moves):
            while self.attempt(view.clip(self.x + move), self.along(moves[k + 1 :])):
                moved, move = True, 2 * move
            if view.spent - spent >= wanted:
                break
        if moved:
            self.misses = min(self.misses, 2)
        return moved or view.spent > spent

    def leave_ledge(self) -> bool:
        """Move on all axes at once on which one side is level and the other is not, as where a maximum of
        several terms is to fall. Says if that was lower.
        """
        view, units = self.view, self.metric.units
        up, down = (np.array(view.many(view.clip(self.x + sign * units))) for sign in (1, -1))
        step = ((up == self.value) & (down > up)).astype(np.int64) - ((down == self.value) & (up > down))
        moved = False
        while self.attempt(view.clip(self.x + step)):
            moved, step = True, 2 * step
        return moved

    def along(self, steps: Iterable[Ints]) -> Iterable[Ints]:
        return (self.view.clip(self.x + step) for step in steps)
