"""An algorithm's one door to the objective."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import repeat
from typing import Protocol

from dffm_cli.problem.box import Point
from dffm_cli.problem.objective import Reading
from dffm_cli.problem.problem import Problem
from dffm_cli.system.signals import RECEIVED
from dffm_cli.trials.knowledge import MEMORY_CHECK_EVERY, Knowledge
from dffm_cli.trials.stopping import Reason, Stop, StoppingRules

Move = tuple[int, int]  # an axis, and a step along it


class Supplier(Protocol):
    """Where an evaluator gets its values when a study keeps the books. The study then ends the search too."""

    @property
    def workers(self) -> int: ...

    def one(self, key: int, values: list[float]) -> float | Reading: ...

    def round(self, points: dict[int, list[float]]) -> Iterator[tuple[int, Reading]]: ...


class Evaluator(Knowledge):
    """`f(point)` is the value to minimise at a point: n whole numbers, the i-th from 0 to `f.upper[i]`.

    A repeated point is free. When the run must end, a request raises, so algorithms need no checks of their own.
    """

    def __init__(
        self,
        problem: Problem,
        rules: StoppingRules,
        supplier: Supplier | None = None,
        trace: Callable[[str], None] | None = None,
    ) -> None:
        own = rules.for_a_method() if supplier else rules
        super().__init__(problem, own)
        self.workers = supplier.workers if supplier else 1
        self.budget = rules.max_evals
        self._objective = problem.judged_call if problem.output_rules else problem.objective
        self._most = math.inf if own.max_evals is None else own.max_evals
        self._supplier, self._trace, self._strides = supplier, trace, self._box.strides

    def __call__(self, point: Sequence[int]) -> float:
        return self.many([point])[0]

    def many(self, points: Iterable[Sequence[int]]) -> list[float]:
        """The values at several points. New ones are evaluated `workers` at a time, in order."""
        keys, new = [], dict[int, list[float]]()
        for given in points:
            point = self._checked(given)
            keys.append(key := self._key(point))
            if key not in self._cache and key not in new:
                values = self._box.values(point)
                if self.has_checks:
                    self._check_limits(math.inf)
                if not self._refuse(key, values):
                    new[key] = values
                    if len(new) == self.workers:
                        self._evaluate(new)
                        new = {}
        if new:
            self._evaluate(new)
        self._rest(len(keys))
        return [self._cache[key] for key in keys]

    def around(self, x: Point, moves: Sequence[Move], below: float = -math.inf) -> list[float]:
        """The values one move away from x, in order, up to and including the first that is below `below`."""
        cache, strides = self._cache, self._strides
        origin, values, found = self._key(x), None, list[float]()
        for axis, step in moves:
            key = origin + step * strides[axis]
            value = cache.get(key)
            if value is None:
                if self.workers > 1 or self.endless or not 0 <= x[axis] + step <= self.upper[axis]:
                    ahead = (moved(x, move) for move in moves[len(found) :])
                    value = self.many([point for point in ahead if not self.seen(point)][: self.workers])[0]
                else:
                    values = values or self._box.values(x)
                    changed = values.copy()
                    changed[self._box.slots[axis]] = self._box.axes[axis].value(x[axis] + step)
                    if self.has_checks:
                        self._check_limits(math.inf)
                    if not (self.has_checks and self._refuse(key, changed)):
                        self._evaluate_one(key, changed)
                    value = cache[key]
            found.append(value)
            if value < below:
                break
        return found

    def filled(
        self, g: Callable[..., float], ys: Sequence[float], d2s: Sequence[int], *parameters: float
    ) -> list[float]:
        """A filled function at several points, counted as E_G."""
        self.e_g += len(ys)
        self._pause()
        return list(map(g, ys, map(float, d2s), *map(repeat, parameters)))

    def note(self, text: str, point: Point | None = None) -> None:
        """Say what is happening, if the user asked for a trace."""
        if self._trace and point is not None:
            value = self._cache[self._key(point)]
            shown = f"f = {self._sign * value:.10g}" if value < self.ceiling else "no usable value"
            text = f"{text} ({', '.join(map(str, self._box.shown(point)))}), {shown}"
        if self._trace:
            self._trace(f"E_f {self.e_f:>6}  E_G {self.e_g:>6}  {text}")

    def _check_limits(self, most: float) -> None:
        if RECEIVED:
            raise KeyboardInterrupt
        if self._pending:
            raise self._pending
        if self.e_f >= most:
            raise Stop(Reason.BUDGET)
        if self._deadline is not None and self._cache and time.monotonic() >= self._deadline:
            raise Stop(Reason.TIME)

    def _evaluate_one(self, key: int, values: list[float]) -> None:
        if self.e_f >= self._most or self._deadline or self._pending or RECEIVED:
            self._check_limits(self._most)
        result = self._supplier.one(key, values) if self._supplier else self._objective(values)
        cache = self._cache
        # Most values are plain numbers that improve on nothing. They take a short cut through `_record`.
        if (
            type(result) is float
            and self._best <= (value := self._sign * result) < self.ceiling
            and (len(cache) + 1) % MEMORY_CHECK_EVERY
        ):
            cache[key] = value
            self.e_f += 1
            self._idle = 0
            return
        self._record(key, result)
        if self._pending:
            raise self._pending

    def _evaluate(self, new: dict[int, list[float]]) -> None:
        if self.workers == 1:
            return self._evaluate_one(*new.popitem())
        assert self._supplier
        self._check_limits(self._most)
        for key, reading in self._supplier.round(new):
            self._record(key, reading)


def moved(x: Point, move: Move) -> Point:
    axis, step = move
    return (*x[:axis], x[axis] + step, *x[axis + 1 :])
