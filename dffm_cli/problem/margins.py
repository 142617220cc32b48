"""How near a point is to each of its limits."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dffm_cli.problem.box import Box, Params
from dffm_cli.problem.formula.formula import translated
from dffm_cli.problem.formula.rule import Rule
from dffm_cli.problem.kinds import as_text
from dffm_cli.problem.objective import Reading
from dffm_cli.problem.output_rules import numbers_of
from dffm_cli.problem.problem import Problem

_NEAR_BOUND = 1e-3  # of a continuous variable's range. A search comes that near without landing on the bound.
_ENDLESS = 1e300  # an infinite output reaches a formula as the largest float


class Margin(NamedTuple):
    rule: str
    slack: float | None  # how far it is from being broken; None if it has no distance
    value: float | None = None  # its two sides, if it is one inequality
    limit: float | None = None
    broken: bool = False

    def __str__(self) -> str:
        if self.broken:
            return f"broken by {-self.slack:.4g}" if self.slack else "broken"
        if not self.slack:
            return "holds" if self.slack is None else "at its limit"
        if self.value is None or not self.limit:
            return f"{self.slack:.4g} to spare"
        share = self.slack / abs(self.limit)
        spare = f"{self.slack:.4g}" if share >= 1 else f"{100 * share:.2g}%" if 1e-5 < share < 0.1 else f"{share:.0%}"
        return f"{self.value:.6g} against {self.limit:.6g}, {spare} to spare"


def margins_at(problem: Problem, params: Params, reported: Reading) -> list[Margin]:
    """Constraints that are Python functions show nothing of their sides, and are left out."""
    both = [*problem.box.values_of(params), *numbers_of(problem.output_rules.names, reported.outputs)]
    rules = [rule for rule in (*problem.output_rules.rules, *problem.constraints) if isinstance(rule, Rule)]
    returned = enumerate(reported.constraints, 1)
    return [
        *(Margin(f"constraint {k}", -v + 0.0 if math.isfinite(v) else None, broken=v > 0) for k, v in returned),
        *(_margin(rule, both) for rule in rules),
    ]


def _margin(rule: Rule, both: Sequence[float]) -> Margin:
    parts, broken = rule.parts(), rule(both) != 0
    slacks = [-part.gap(both) + 0.0 for part in parts if part.gap and part.sign != "=="]
    if not slacks or not abs(slack := min(slacks)) < _ENDLESS or (broken and slack > 0):
        return Margin(rule.text, None, broken=broken)
    slack = slack if broken else max(slack, 0.0)  # rounding is forgiven
    if rule.tree.kind != "compare" or len(parts) > 1:
        return Margin(rule.text, slack, broken=broken)
    value, limit = (translated(rule.names, lambda t, side=side: t.value(side, {}))(both) for side in rule.tree.parts)  # type: ignore[misc]
    if rule.tree.parts[0].kind == "number":  # as in 1 >= sag
        value, limit = limit, value
    return Margin(rule.text, slack, value, limit, broken)


def bounds_met(box: Box, params: Params) -> Iterator[str]:
    """Each variable that is at an end of its range, in words. One with two values always is, so it does not count."""
    for axis, param in zip(box.variables, params, strict=True):
        if axis.kind == "choice" or axis.size <= 2:
            continue
        position, reach = axis.nearest(axis.number(param)), _NEAR_BOUND * axis.size * (axis.kind == "real")
        for side, end in (("lower", 0), ("upper", axis.size - 1)):
            if abs(position - end) <= reach:
                bound = as_text(axis.shown(axis.param(axis.value(end))))
                yield f"{axis.name} is {'at' if position == end else 'next to'} its {side} bound, {bound}"
