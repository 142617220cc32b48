"""A trial: one point, and what the objective said there."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from dffm_cli.problem.axis import Param
from dffm_cli.problem.box import Params
from dffm_cli.problem.objective import Reading

NOT_A_NUMBER = "the value is not a finite number"
_BAD_CONSTRAINT = "a constraint value is not a finite number"


class State(StrEnum):
    PENDING = "pending"
    DONE = "done"
    INFEASIBLE = "infeasible"  # a constraint value that the objective returned is above 0, or its outputs break a rule
    FAILED = "failed"


class Origin(StrEnum):
    PROPOSED = "proposed"  # by the method
    START = "start"
    KNOWN = "known"  # a result from elsewhere, which costs nothing


@dataclass(slots=True, repr=False)
class Trial:
    id: int  # its place in the history, from 0
    names: list[str]
    x: Params
    origin: Origin = Origin.PROPOSED
    state: State = State.PENDING
    value: float | None = None  # None while it is pending, and if it failed
    constraints: tuple[float, ...] = ()
    outputs: dict[str, Any] = field(default_factory=dict)
    error: str = ""
    seconds: float | None = None  # of the call, or from ask to tell
    worker: int | None = None
    asked: float | None = None  # Unix time, if it was handed to the user to evaluate
    finished: float | None = None  # Unix time
    told_at: int | None = None  # how many trials there were when it finished, which gives the order of events
    rule_values: tuple[float, ...] = ()  # of the present rules on its outputs. A log does not keep them.

    @property
    def params(self) -> dict[str, Param]:
        return dict(zip(self.names, self.x, strict=True))

    @property
    def reported(self) -> Reading:
        """What the objective said."""
        value = math.nan if self.value is None else self.value
        return Reading(value, self.constraints, self.error, self.outputs or None)

    @property
    def reading(self) -> Reading:
        """The same as methods see it, with the rules on its outputs among its constraints."""
        value = math.nan if self.value is None else self.value
        return Reading(value, self.constraints + self.rule_values, self.error, self.outputs or None)

    def take(self, reading: Reading) -> None:
        usable = math.isfinite(reading.value) and all(limit < math.inf for limit in reading.constraints)
        self.value = reading.value if usable else None
        self.constraints, self.outputs = reading.constraints, reading.outputs or {}
        fault = _BAD_CONSTRAINT if math.isfinite(reading.value) else NOT_A_NUMBER
        self.error = reading.error or ("" if usable else fault)
        self.judge(())

    def judge(self, rule_values: tuple[float, ...]) -> None:
        self.rule_values = rule_values
        broken = any(limit > 0 for limit in self.constraints + rule_values)
        self.state = State.FAILED if self.value is None else State.INFEASIBLE if broken else State.DONE

    def __repr__(self) -> str:
        return f"Trial(id={self.id}, params={self.params}, value={self.value}, state='{self.state}')"


def in_order_told(trial: Trial) -> tuple[int, int]:
    """Trials that finished between the same two asks go by id, so that timing within a round changes nothing."""
    return trial.told_at or 0, trial.id
