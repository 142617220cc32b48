"""Descent: a trust region on the lattice, from coarse steps down to single ones.

Notation:
    x       the lowest point of this descent
    Δ       the radius of the region, as a length in the metric
    s       the step to the model's lowest lattice point in the region, and |s| its length

If x + s is lower, Δ becomes at least |s|; or 2·|s|, if it gained half of what the model promised. If not, points are
tried in the directions that the model knows least about. When none is left, Δ shrinks. At single steps it tries the
neighbours, and it ends when none is lower.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dffm_cli.methods.lattice import stencil
from dffm_cli.methods.lattice.constraints import feasible_trials, mended
from dffm_cli.methods.lattice.crease import fit_crease, follow_crease
from dffm_cli.methods.lattice.metric import Metric
from dffm_cli.methods.lattice.model import MOST_POINTS, Model, fit, terms
from dffm_cli.methods.lattice.trial import around, best_step, learn_valley, rounded
from dffm_cli.methods.lattice.view import WAIT, Haste, Steps
from dffm_cli.numerics.arrays import Ints

if TYPE_CHECKING:
    from dffm_cli.methods.lattice.descents import Descents

# The constants were found by trial.
_CHUNK = 0.3  # the share of the directions that is tried before the model is fitted again
_MOST_SWITCHES = 4  # for each variable, in one go: a long list of choices must not use up a short budget
_MOST_LOOKS = 2  # for a crease, in vain. Each takes as long as ten evaluations' models.
_NEAR_AWAITED = 0.5  # a trial this near to an awaited point, as a share of its step, would tell little more
_GOOD_GAIN = 0.5  # the share of the promised gain from which Δ grows
_LEAST_KEPT, _MOST_KEPT = 0.2, 0.5  # of Δ when it shrinks. Between them, it goes to the length of the model's step.
_FILL = 0.8  # of Δ, for a probe. Once that is less than a single move, the descent is at single steps.
_MISSES_PER_VARIABLE = 3  # after so many failed model steps in a row, Δ shrinks whatever is left to probe
_DOUBT = 2.0  # the variance of a slope, in units of one point's, from which its direction is probed
_PROBED_SQUARE, _FADING = 1.6, 1.5  # points beyond this squared number of probes' lengths count less, by this power
_RIDGE = 1e-3  # keeps the variance finite in a direction with no points
_MISSES_FOR_UNITS = 6  # after more, a poll tries only the unit steps
_MOST_CHUNKS, _MISSES_AFTER_MOVE = 4, 2  # a poll tries a chunk for each miss before the next fit; a move forgives some
_HOPELESS_GAINS = 5  # a descent is dropped if its gap to the best minimum is this many times its last two levels' gain
_STENCIL_WAIT = 15  # evaluations for each variable before the first stencil
_WHOLE_BOX, _STENCIL_STRETCH = 100, 100.0  # a measured Hessian is trusted at any distance, and for nearly any shape


class _Attempt(NamedTuple):
    """A point whose value a descent awaits, and what becomes of the radius if it is lower."""

    x: Ints
    radius: float
    grown: float = 0.0  # the radius if the value is below `hoped` too
    hoped: float = -math.inf


class Descent:
    def __init__(self, earlier: Descents, x: Ints, radius: float, metric: Metric) -> None:
        self.earlier, self.view, self.radius, self.metric = earlier, earlier.view, radius, metric
        self.x: Ints = mended(self.view, self.view.clip(x[None]), x)[0]
        self.value = math.inf
        self.model: Model | None = None
        self.smooth_looks = 0  # the times that it looked for a crease in vain
        self.misses = 0  # model steps in a row that failed
        self.awaited: list[_Attempt] = []

    def attempt(self, point: Ints, *effect: float) -> Steps[bool]:
        """Evaluate a point, and move to it if it is lower. Says if it moved.

        In haste it does not wait, but goes on as if the point had failed. A later attempt then makes the move.
        """
        view = self.view
        point = point if point is self.x else mended(view, point[None], self.x, self.model)[0]
        self.awaited.append(_Attempt(point, *(effect or (self.radius,))))
        yield from view.offer(point)
        while not (moved := self.collect()) and view.known(point) is None and not self.in_haste():
            yield WAIT
        return moved

    def in_haste(self) -> bool:
        view = self.view
        return view.haste is Haste.ALL or (view.haste is Haste.LEADER and self.value <= view.best_value)

    def collect(self) -> bool:
        """Move to the lowest of the awaited points that have arrived, if that is lower."""
        before, arrived, self.awaited = self.value, self.awaited, []
        for attempt in arrived:
            if (value := self.view.known(attempt.x)) is None:
                self.awaited.append(attempt)
            elif value < self.value:
                self.x, self.value = attempt.x, value
                self.radius = max(attempt.grown if value < attempt.hoped else attempt.radius, self.radius)
        return self.value < before

    def wait(self, most: int = 0) -> Steps[bool]:
        """Until at most this many points are awaited, or one of them is lower. Says if one was."""
        while not (moved := self.collect()) and len(self.awaited) > most:
            yield WAIT
        return moved

    def sweep(self, axes: NDArray[np.bool_]) -> Steps[None]:
        """Two points along each of these axes, which is enough for a first model."""
        view = self.view
        steps = np.diag(np.maximum(1, np.rint(self.radius * view.upper)).astype(np.int64))[view.rng.permutation(view.n)]
        steps *= np.where(2 * self.x < view.upper, 1, -1)
        for step in steps[steps[:, axes].any(1)]:
            x = self.x
            if (yield from self.attempt(view.clip(x + step))):
                second = view.clip(self.x + step)
            elif ((second := view.clip(x - step)) == x).all():
                second = view.clip(x + 2 * step)
            yield from self.attempt(second)

    def run(self) -> Steps[None]:
        view, parts = self.view, self.earlier.parts
        levels = [self.value]  # the value at each shrinking of the radius
        # A stencil is bought only when as much as half its price has been spent without it.
        price = (
            terms(view.n) if "stencil" in parts and terms(view.n) > MOST_POINTS and not view.constrained else math.inf
        )
        due = view.spent + max(price / 2, _STENCIL_WAIT * view.n)
        while True:
            if view.spent > due:
                yield from self.measure()
                due = view.spent + price
            self.model = fit(view, self.x, self.metric, self.radius, self.model) if "model" in parts else None
            if not self.model and self.awaited:
                yield from self.wait(len(self.awaited) - 1)
                continue
            moved, reach = (yield from self.follow(self.model)) if self.model else (False, self.radius)
            self.misses = 0 if moved else self.misses + 1
            if moved:
                continue
            if self.radius <= _FILL * self.metric.basis_lengths.min():
                if not (
                    (yield from self.poll())
                    or (yield from self.switch(view.coordinates.next_values(self.x)))
                    or (yield from self.switch(view.coordinates.switches(self.x)))
                    or (yield from self.wait())
                    or (yield from self.leave_ledge())
                    or (yield from self.wait())
                ):
                    return
            elif not (yield from self.explore()):
                if len(levels) == 1 and (yield from self.switch(view.coordinates.switches(self.x))):
                    continue
                self.radius, self.misses = min(max(reach, _LEAST_KEPT * self.radius), _MOST_KEPT * self.radius), 0
                levels.append(self.value)
                if "crease" in parts:
                    yield from self.try_crease()
                if self.hopeless(levels) and not (yield from self.wait()):
                    return

    def try_crease(self) -> Steps[None]:
        """The leading descent looks for one when its region shrinks, as it would only crawl along it."""
        view = self.view
        leads = self.value <= view.best_value < self.earlier.settled
        if leads and self.smooth_looks < _MOST_LOOKS and (crease := fit_crease(view)):
            self.smooth_looks += not crease.believed
            yield from follow_crease(view, crease)
            if view.best_value < self.value:
                self.x, self.value = view.best, view.best_value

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
        if len(levels) < 3 or not gap > _HOPELESS_GAINS * (levels[-3] - self.value):
            return False
        bend = (metric.inverse.T @ self.model.objective.hessian @ metric.inverse).trace() if self.model else 0.0
        return bool(abs(bend) / self.view.n * self.radius**2 < gap)

    def follow(self, model: Model) -> Steps[tuple[bool, float]]:
        """Try the model's best point. Returns whether it was lower, and how far the model wanted to go."""
        view, x, metric = self.view, self.x, self.metric
        radius = max(self.radius, metric.grain)
        step = best_step(model.objective, view, x, metric, radius)
        if view.constrained:  # the objective's curvature says little of the way along a boundary
            trials = feasible_trials(view, x, model, metric, radius, step)
        else:
            learn_valley(metric, step)
            trials = around(step.damped, view, x, rounded(step, view, x, metric), metric.moves)
        reach, trial = float(metric.lengths(step.vector)), next(trials, None)
        if trial is None:
            return False, reach
        predicted, length = float(model.objective(trial - x)), float(metric.lengths(trial - x))
        if predicted >= 0 and not view.constrained:
            return False, reach
        if self.awaited and metric.lengths(self.awaited_points() - trial).min() < _NEAR_AWAITED * length:
            return False, reach
        view.expect(trial, x, self.value + predicted)
        kept, grown = (min(max(growth * length, self.radius), 1.0) for growth in (1, 2))
        return (yield from self.attempt(trial, kept, grown, self.value + _GOOD_GAIN * predicted)), reach

    def awaited_points(self) -> Ints:
        return np.array([attempt.x for attempt in self.awaited])

    def measure(self) -> Steps[None]:
        """Measure the whole Hessian, take its metric at once, and go to its minimiser."""
        view, metric = self.view, self.metric
        if quadratic := (yield from stencil.measure(view, self.x, self.radius)):
            self.model = Model(quadratic, None, np.empty((0, view.n)))
            step = best_step(quadratic, view, self.x, metric, math.sqrt(view.n) * _WHOLE_BOX)
            if step.curvatures[0] > 0:
                metric.learn(step.curvatures, step.directions, rate=1.0, most=_STENCIL_STRETCH)
                yield from self.attempt(rounded(step, view, self.x, metric))

    def long_steps(self) -> Ints:
        """The basis vectors, stretched to about the radius."""
        times = np.maximum(1, np.rint(_FILL * self.radius / self.metric.basis_lengths))
        return self.metric.basis * times.astype(np.int64)[:, None]

    def probes(self, model: Model, enough: float = 0.0) -> Ints:
        """Long steps, downhill, in the order of how little the model's points tell about their directions."""
        steps = self.long_steps()
        steps *= np.where(steps @ model.objective.gradient > 0, -1, 1)[:, None]
        near = model.near
        if self.awaited:  # they will tell as much as those that have arrived
            near = np.concatenate([near, (self.awaited_points() - self.x) @ self.metric.matrix.T])
        local = near @ np.linalg.inv(steps @ self.metric.matrix.T)
        local /= np.maximum(1, (local**2).sum(1) / _PROBED_SQUARE)[:, None] ** _FADING
        doubt = np.linalg.inv(local.T @ local + _RIDGE * np.eye(len(steps))).diagonal()
        order = np.argsort(-doubt, kind="stable")
        return steps[order[doubt[order] > enough]]

    def explore(self) -> Steps[bool]:
        """Evaluate along directions in which no near point lies. Says if there were any."""
        view, metric, n = self.view, self.metric, self.view.n
        if self.model:
            steps, wanted = self.probes(self.model, enough=_DOUBT), max(1, int(_CHUNK * n))
        else:
            steps, wanted = (view.rng.permutation(np.concatenate([self.long_steps(), -self.long_steps()])), 2 * n)
        spent = view.spent
        for step in steps:
            point = view.clip(self.x + step)
            if self.model and (view.seen(point) or 2 * metric.lengths(point - self.x) < metric.lengths(step)):
                point = view.clip(self.x - step)
            if not view.seen(point):
                yield from self.attempt(point)
            if view.spent - spent >= wanted:
                break
        return view.spent > spent and self.misses <= _MISSES_PER_VARIABLE * n

    def poll(self) -> Steps[bool]:
        """Try single moves, the most promising first. Says if any was left to try."""
        view, moves = self.view, self.metric.moves
        if view.region:
            moves = view.feasible_moves(self.x)
            moves = moves[np.array([not view.seen(point) for point in self.x + moves], bool)]
        elif self.value > self.earlier.settled or self.misses > _MISSES_FOR_UNITS:
            moves = moves[: 2 * view.n]  # the unit steps alone: the basis is not worth its price here
        moves = (
            moves[np.argsort(self.model.objective(moves), kind="stable")] if self.model else view.rng.permutation(moves)
        )
        moves = moves[view.inside(self.x + moves)]
        spent, moved = view.spent, False
        wanted = max(1, int(_CHUNK * view.n)) * min(self.misses, _MOST_CHUNKS)
        for move in moves:
            if self.model and not moved:
                view.expect(self.x + move, self.x, self.value + float(self.model.objective(move)))
            while (yield from self.attempt(view.clip(self.x + move))):
                moved, move = True, 2 * move
                if view.violation(view.clip(self.x + move)):
                    break
            if view.spent - spent >= wanted or (moved and view.region):  # the other steps were from the last x
                break
        if moved:
            self.misses = min(self.misses, _MISSES_AFTER_MOVE)
        return moved or view.spent > spent

    def switch(self, changes: Iterable[tuple[int, int]]) -> Steps[bool]:
        """Set one axis at a time to a coordinate, until that is lower. Says if it was."""
        view, listed, spent = self.view, list(changes), self.view.spent
        for axis, coordinate in view.rng.permutation(listed) if listed else ():
            point = self.x.copy()
            point[axis] = coordinate
            if (yield from self.attempt(point)):
                return True
            if view.spent - spent >= _MOST_SWITCHES * view.n:
                break
        return False

    def leave_ledge(self) -> Steps[bool]:
        """Move on all axes at once on which one side is level and the other is not, as where a maximum of
        several terms is to fall. Says if that was lower.
        """
        view, units = self.view, self.metric.units
        sides = view.clip(self.x + np.concatenate([units, -units]))
        up, down = np.split(np.array((yield from view.values(sides))), 2)
        step = ((up == self.value) & (down > up)).astype(np.int64) - ((down == self.value) & (up > down))
        moved = False
        while (yield from self.attempt(view.clip(self.x + step))):
            moved, step = True, 2 * step
        return moved
