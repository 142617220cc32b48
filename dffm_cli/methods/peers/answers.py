"""What a peer is told about a point. Libraries choke on infinity and on 1e200, so each gets what it can take."""

import math
from collections.abc import Sequence

from dffm_cli.problem.box import Point
from dffm_cli.trials.evaluator import Evaluator

_LARGEST = 1e100  # of a value that sets the size of a penalty
_LARGEST_LIMIT = 1e20  # NOMAD squares them
_PENALTY, _FAILED = 1e6, 300  # times the largest value seen; and a failure's share, which is above any violation's


class Answer(float):
    """For a library with no constraints of its own, the value: a penalty, if the point is infeasible or failed."""

    objective: float  # for one that has them. At a point that was ruled out, it is the worst seen.
    limits: list[float]  # feasible where all are at most 0: the task's rules, and then the returned ones
    ruled_out: bool  # so that it cost nothing


class Answerer:
    def __init__(self, f: Evaluator, returned: int, mild: bool) -> None:
        """With `mild`, the penalty is merely the worst value seen, or NaN before there is one."""
        self._f, self._returned, self._mild = f, returned, mild
        self._largest, self._worst = 0.0, -math.inf

    def answers(self, points: Sequence[Point]) -> list[Answer]:
        f = self._f
        values = f.many(points)
        self._largest = max([self._largest, *(min(abs(value), _LARGEST) for value in values if value < f.ceiling)])
        measured = (call.value for point in points for call in f.calls_at(point)[:1])
        self._worst = max([self._worst, *(value for value in measured if value < math.inf)])
        return list(map(self._answer, points, values))

    def _answer(self, point: Point, value: float) -> Answer:
        f = self._f
        answer = Answer(value if value < f.ceiling else self._penalty(value))
        calls = f.calls_at(point)
        returned = calls[0].constraints if calls else ()
        answer.ruled_out = not calls
        if not calls:
            answer.objective = self._worst if self._worst > -math.inf else 0.0
        else:
            answer.objective = calls[0].value if returned and len(returned) == self._returned else float(answer)
        limits = [*f.violations(point), *(returned if len(returned) == self._returned else [0.0] * self._returned)]
        answer.limits = [max(limit, -_LARGEST_LIMIT) if limit < _LARGEST_LIMIT else _LARGEST_LIMIT for limit in limits]
        return answer

    def _penalty(self, value: float) -> float:
        if self._mild:
            return self._worst if self._worst > -math.inf else math.nan
        share = _FAILED if value == math.inf else 1 + math.log(value / self._f.ceiling)
        return _PENALTY * (1 + self._largest) * share
