"""Every trial of a study, and what they add up to within the present box."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterator, Sequence
from typing import Any, overload

from dffm_cli.problem.box import Box, Params, Point
from dffm_cli.problem.problem import Problem
from dffm_cli.trials.trial import Origin, State, Trial, in_order_told

_CALLS_TO_ASSURE = 3  # with noise, a target is reached only by the mean of so many calls at one point


class Trials(Sequence[Trial]):
    """A list of trials in the order of their ids.

    A cheap objective may get millions of calls, so a plain one is kept as its key and two floats until it is read.
    """

    def __init__(self, box: Box) -> None:
        self._box = box
        self._entries: list[Trial | int] = []
        self._values, self._seconds = array("d"), array("d")

    def __len__(self) -> int:
        return len(self._entries)

    @overload
    def __getitem__(self, index: int) -> Trial: ...

    @overload
    def __getitem__(self, index: slice) -> list[Trial]: ...

    def __getitem__(self, index: int | slice) -> Trial | list[Trial]:
        if isinstance(index, slice):
            return [self[k] for k in range(len(self))[index]]
        entry = self._entries[index]
        if isinstance(entry, Trial):
            return entry
        number, x = range(len(self))[index], self._box.params(self._box.point(entry))
        value, seconds = self._values[index], self._seconds[index]
        return Trial(number, self._box.names, x, state=State.DONE, value=value, seconds=seconds, told_at=number + 1)

    def __repr__(self) -> str:
        return f"[{len(self)} trials]"

    def to_pandas(self) -> Any:
        """A row for each trial, by id. A variable or an output that bears another column's name gets a prefix."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_pandas needs pandas. Run: pip install pandas") from None

        def row(trial: Trial) -> dict[str, Any]:
            own = {"value": math.nan if trial.value is None else trial.value, "state": str(trial.state)}
            own |= {"origin": str(trial.origin), "seconds": trial.seconds, "error": trial.error}
            own |= {f"constraint{k}": limit for k, limit in enumerate(trial.constraints, 1)}
            cells = {f"param_{name}" if name in own else name: param for name, param in trial.params.items()} | own
            return cells | {f"output_{name}" if name in cells else name: v for name, v in trial.outputs.items()}

        rows = list(map(row, self))
        frame = pandas.DataFrame(
            rows, columns=None if rows else list(row(Trial(0, self._box.names, (0,) * self._box.n)))
        )
        for column, axis in zip(frame.columns, self._box.variables, strict=False):
            if axis.kind == "choice":  # or None would become NaN, and 1 would become 1.0
                frame[column] = pandas.Series([cells[column] for cells in rows], dtype=object)
        return frame.rename_axis("id")


class History(Trials):
    """Trials outside the box, left by a search with other bounds, are kept but count for nothing."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.box)
        self._problem = problem
        self.by_key: dict[int, Trial] = {}  # all that lie on the grid, but for the plain ones
        self.points: dict[int, Point] = {}  # of the same trials, by id
        self._off_grid: dict[Params, Trial] = {}
        self._repeats: dict[int, list[Trial]] = {}  # the later trials at a point, by the id of its first
        self.pending: dict[int, Trial] = {}  # within the box, by id
        self._begin_counting()

    def _begin_counting(self) -> None:
        self.spent = 0  # the calls that have finished within the box
        self.failed = self.failed_elsewhere = self.infeasible = 0
        self.first_failure: Trial | None = None
        self.best_value = math.inf  # as methods see it, lower being better
        self._means: dict[int, float] = {}  # with noise, of the points that have had enough calls
        self.improvements: list[tuple[int, Trial]] = []  # each with what had been spent by then

    def append(self, trial: Trial, point: Point | None = None) -> None:
        """A pending trial, or a finished one that is yet to be counted."""
        self._entries.append(trial)
        self._values.append(math.nan)
        self._seconds.append(math.nan)
        if point := point or self._box.find(trial.x):
            self.points[trial.id] = point
            first = self.by_key.setdefault(self._box.key(point), trial)
        else:
            first = self._off_grid.setdefault(trial.x, trial)
        if first is not trial:
            self._repeats.setdefault(first.id, []).append(trial)
        if trial.state is State.PENDING and self.inside(trial):
            self.pending[trial.id] = trial

    def judge(self, trial: Trial) -> None:
        """Hold a trial that has a value to the present rules on outputs, which may differ from those of its time."""
        rules = self._problem.output_rules
        if trial.value is not None and (rules or trial.state is State.INFEASIBLE) and self._box.contains(trial.x):
            trial.judge(rules.values(self._box.values_of(trial.x), trial.outputs))

    def append_plain(self, key: int, value: float, seconds: float) -> None:
        """A call that gave only a number, and no better one than the best."""
        self._entries.append(key)
        self._values.append(value)
        self._seconds.append(seconds)
        self.spent += 1

    @property
    def best(self) -> Trial | None:
        return self.improvements[-1][1] if self.improvements else None

    @property
    def assured_value(self) -> float:
        """The best value, if there is no noise. With noise, the best mean that is not one lucky call."""
        return min(self._means.values(), default=math.inf) if self._problem.noisy else self.best_value

    def inside(self, trial: Trial) -> bool:
        return trial.id in self.points or self._box.contains(trial.x)

    def at(self, params: Params) -> Trial | None:
        if point := self._box.find(params):
            return self.by_key.get(self._box.key(point))
        return self._off_grid.get(params)

    def all_at(self, params: Params) -> list[Trial]:
        return [first, *self._repeats.get(first.id, ())] if (first := self.at(params)) else []

    def count(self, trial: Trial) -> bool:
        """Take a finished trial into the totals. Says whether it is the best so far."""
        self.pending.pop(trial.id, None)
        if not self.inside(trial):
            return False
        paid = trial.origin is not Origin.KNOWN
        self.spent += paid
        self.infeasible += trial.state is State.INFEASIBLE
        self.failed_elsewhere += trial.state is State.FAILED and not paid
        if trial.state is State.FAILED and paid:
            self.failed += 1
            self.first_failure = self.first_failure or trial
        if self._problem.noisy:
            self._average_at(trial.x)
        if trial.state is not State.DONE or trial.value is None or self._problem.sign * trial.value >= self.best_value:
            return False
        if self._problem.violation(self._box.values_of(trial.x)) > 0:  # the constraints have changed since
            return False
        self.best_value = self._problem.sign * trial.value
        self.improvements.append((self.spent, trial))
        return True

    def _average_at(self, params: Params) -> None:
        trials = self.all_at(params)
        values = [trial.reading.value for trial in trials if trial.state is State.DONE]
        if len(values) >= _CALLS_TO_ASSURE and self._problem.violation(self._box.values_of(params)) <= 0:
            self._means[trials[0].id] = self._problem.sign * sum(values) / len(values)

    def count_afresh(self) -> None:
        self._begin_counting()
        for trial in sorted(self.finished(), key=in_order_told):
            self.count(trial)

    def finished(self) -> Iterator[Trial]:
        return (trial for trial in self if trial.state is not State.PENDING)

    def snapshot(self) -> Trials:
        trials = Trials(self._box)
        trials._entries, trials._values, trials._seconds = self._entries[:], self._values[:], self._seconds[:]
        return trials
