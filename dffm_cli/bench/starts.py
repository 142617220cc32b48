"""Where the runs on a problem start. Every algorithm gets the same list."""

import os
import random
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from dffm_cli import limits
from dffm_cli.errors import quoted
from dffm_cli.problem.box import Box, Point
from dffm_cli.problem.problem import Problem
from dffm_cli.problem.variables import listed_points, read_point
from dffm_cli.reading.field import Field
from dffm_cli.system import signals


@dataclass(frozen=True)
class Starts:
    """Listed points, or else random ones, or else every point. The last two are made on demand."""

    box: Box
    count: int
    spec: Any = None  # as an experiment file gives it
    listed: tuple[Point, ...] = ()
    stream: str = ""

    def __getitem__(self, index: int) -> Point:
        if self.listed:
            return self.listed[index]
        # Each start has its own generator, so random:5 is the first five of random:15.
        return self.box.random_point(random.Random(f"{self.stream} {index}")) if self.stream else self.box.nth(index)


def read_starts(field: Field | None, problem: Problem, folder: Path, seed: int) -> Starts:
    box = problem.box
    if field is None:
        return Starts(box, len(problem.starts), listed=problem.starts)
    if field.is_mapping and [key.lower() for key in field.entries("starts")] in (["random"], ["feasible"]):
        ((kind, number),) = field.entries("starts").items()
        field = Field(f"{kind}:{number.text(kind)}", field.place)
    text = field.value.strip() if isinstance(field.value, str) else None
    if text is None:
        given = listed_points(field)
    elif text.lower() == "all":
        if box.size > limits.ALL_STARTS:
            size = f"{box.size:,}" if box.size < 10**15 else f"over 10^{int((box.size.bit_length() - 1) * 0.30103)}"
            raise field.error(
                f"{problem.name} has {size} points, and starting from all has a limit of {limits.ALL_STARTS:,}. "
                "Sample them with --starts random:1000."
            )
        return Starts(box, box.size, "all")
    elif sample := re.fullmatch(r"(random|feasible)\s*[: ]\s*(.*)", text, re.I):
        kind = sample[1].lower()
        count = Field(sample[2], field.place).whole(f"N in {kind}:N", 1, limits.RUNS)
        starts = Starts(box, count, f"{kind}:{count}", stream=f"starts {seed} {problem.name} {box.n}")
        return _made_feasible(starts, problem, field) if kind == "feasible" and problem.constraints else starts
    elif os.path.exists(folder / text):
        from dffm_cli.problem import startsfile

        given = startsfile.read_starts(folder / text, box)
    else:
        raise field.error(
            f"{quoted(text)} is not `all`, `random:N`, `feasible:N` or a file that exists. "
            "For one point use --start=1,1."
        )
    points = tuple(read_point(item, "the start", box) for item in given)
    return Starts(box, len(points), [box.shown(point) for point in points], points)


def _made_feasible(starts: Starts, problem: Problem, field: Field) -> Starts:
    """Each random start that breaks a constraint is replaced by a random one that does not."""
    import numpy as np

    from dffm_cli.feasible.survey import survey_of

    region = survey_of(problem, signals.check).region
    if not region or not len(region.samples):
        raise field.error(f"no feasible point of {problem.name} is known. `dffm solve` says why; or use random:N.")
    points = []
    for index in range(starts.count):
        rng = np.random.default_rng(random.Random(f"{starts.stream} {index}").getrandbits(64))
        broken = problem.violation(problem.box.values(point := starts[index])) > 0
        points.append(tuple(region.draw(1, rng)[0].tolist()) if broken else point)
    return replace(starts, listed=tuple(points))
