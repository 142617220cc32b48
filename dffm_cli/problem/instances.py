"""Seeded instances of a problem: the same objective in a box that is shifted, reflected and permuted.

Only the numbering of points changes, so results stay in the problem's own variables and units.
"""

import random
from dataclasses import replace

from dffm_cli.problem.axis import Axis
from dffm_cli.problem.box import Box
from dffm_cli.problem.problem import Problem


def instance_of(problem: Problem, number: int) -> Problem:
    rng = random.Random(f"instance {number} of {problem.name}")
    box, optimum = problem.box, problem.optimum
    axes = list(box.axes)
    if optimum and optimum.point:
        slide = optimum.everywhere and not problem.constraints
        axes = [_shifted(axis, best, slide, rng) for axis, best in zip(axes, optimum.point, strict=True)]
    axes = [axis.reflected() if rng.random() < 0.5 and _movable(axis) else axis for axis in axes]
    order = sorted(range(box.n), key=lambda _: rng.random())
    new = Box(tuple(axes[j] for j in order), tuple(box.slots[j] for j in order))

    starts = tuple(start for start in problem.given_starts if new.contains(start))  # the shift may leave one outside
    if optimum and optimum.point:
        optimum = replace(optimum, point=new.nearest(box.params(optimum.point)))
    return replace(problem, name=f"{problem.name}#{number}", box=new, optimum=optimum, given_starts=starts)


def _movable(axis: Axis) -> bool:
    return axis.kind == "ordered" and not axis.log


def _shifted(axis: Axis, best: int, slide: bool, rng: random.Random) -> Axis:
    """Move the axis so that the optimum lies elsewhere along it."""
    if not _movable(axis):
        return axis
    if slide and not axis.table:
        return axis.window(best - int((0.1 + 0.8 * rng.random()) * axis.size), axis.size)
    # A better point may lie outside, so this axis can only be trimmed: by up to a fifth, at one end.
    trim = int(rng.random() * (axis.size // 5 + 1))
    if rng.random() < 0.5:
        return axis.window(min(trim, best), axis.size - min(trim, best))
    return axis.window(0, max(axis.size - trim, best + 1))
