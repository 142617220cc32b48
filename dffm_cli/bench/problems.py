"""The problems of an experiment: names, files and suites, at each dimension and instance."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from dffm_cli import limits
from dffm_cli.errors import quoted
from dffm_cli.problem.instances import instance_of
from dffm_cli.problem.problem import Problem
from dffm_cli.problem.reader import read_problem
from dffm_cli.problem.registry import family_of, find_file, load_problem, require_dimension
from dffm_cli.reading.field import Field, match
from dffm_cli.reading.yamlfile import read_yaml

_OWN_KEYS = ("label", "instances", "folder")


@dataclass(frozen=True)
class Chosen:
    label: str
    problem: Problem
    stored: dict[str, Any]

    @property
    def spec(self) -> dict[str, Any]:
        return {"label": self.label, **self.stored}


def suite_entries(name: Field, folder: Path) -> tuple[list[Field], Path]:
    path = find_file(name, "suite", "configs/suites", folder)
    keys = read_yaml(path).keys("a suite", ["description", "problems"])
    return keys["problems"].items() if "problems" in keys else [], path.parent


def choose_problems(
    keys: dict[str, Field], whole: Field, folder: Path, suite_folder: Path, force_dimension: bool, force_instances: bool
) -> list[Chosen]:
    entries = [(item, folder) for item in keys["problems"].items()] if "problems" in keys else []
    for suite in keys["suite"].items() if "suite" in keys else ():
        items, home = suite_entries(suite, suite_folder)
        entries += [(item, home) for item in items]
    if not entries:
        raise whole.error("the experiment has no problems. Add a line such as `problems: [colville]` or `suite: core`.")
    shared: dict[str, Field] = {key: keys[key] for key in ("dimension", "instances") if key in keys}
    forced: dict[str, Field] = {
        key: keys[key] for key, on in (("dimension", force_dimension), ("instances", force_instances)) if on
    }
    chosen: list[Chosen] = []
    for item, home in entries:
        for one in _expand(item, home, shared, forced, alone=len(entries) == 1):
            chosen.append(one)
            if len(chosen) > limits.PROBLEMS:
                raise item.error(f"the experiment passes the limit of {limits.PROBLEMS:,} problems. Split it.")
    return _labelled(chosen, whole)


def _expand(
    item: Field, folder: Path, shared: dict[str, Field], forced: dict[str, Field], alone: bool
) -> Iterator[Chosen]:
    given = item.entries("a problem") if item.is_mapping else {"name": item}
    inline = any(match(key, ["objective"]) for key in given)
    rest = {key: field for key, field in given.items() if inline and not match(key, _OWN_KEYS)}
    picked = Field({key: field for key, field in given.items() if key not in rest}, item.place)
    own = picked.keys("a problem", ("name", "dimension", *_OWN_KEYS))
    if not inline and "name" not in own:
        raise item.error("this problem has no name. Write it like {name: rosenbrock, dimension: 25}.")
    keys = shared | own | forced
    sizes = (
        [size.whole("dimension", 1, limits.DIMENSION) for size in keys["dimension"].numbers()]
        if "dimension" in keys
        else []
    )
    generated = not inline and family_of(own["name"]) is not None
    instances = list(islice(_instances(keys["instances"]), limits.PROBLEMS + 1)) if "instances" in keys else [0]
    for dimension in list[int | None](sizes) or [None]:
        for instance in instances:
            if inline:
                home = (folder / own["folder"].text("folder")).resolve() if "folder" in own else folder
                problem = read_problem(Field(rest, item.place), "problem", home, dimension)
            else:
                problem, home = load_problem(own["name"], folder, dimension, instance)
            if alone or "dimension" in own:  # among several, a shared dimension is for those that scale
                require_dimension(problem, dimension)
            if problem.noisy:
                raise item.error(
                    f"{problem.name} is noisy, and a benchmark would score lucky values. Minimise it with `dffm solve`."
                )
            stored = dict(problem.spec)
            if not problem.is_formula:
                stored["folder"] = str(home.resolve())
            if instance and not generated:
                problem, stored["instances"] = instance_of(problem, instance), [instance]
            which = f"#{instance}" * (instance > 0 and len(instances) > 1)
            yield Chosen(own["label"].text("label") + which if "label" in own else problem.name, problem, stored)


def _instances(field: Field) -> Iterator[int]:
    """The numbers in `3`, `1-5` or a list of those. Instance 0 is the problem itself."""
    for item in field.items():
        for part in item.text("instances").split(","):
            ends = [
                Field(end, item.place).whole("each instance", 0)
                for end in re.split(r"(?<=\d)\s*(?:[-–:]|\.\.)", part, maxsplit=1)
            ]
            if not 0 <= ends[-1] - ends[0] < limits.PROBLEMS:
                raise item.error(
                    f"{quoted(part)} is no range of up to {limits.PROBLEMS:,} instances. Write it like 1-5."
                )
            yield from range(ends[0], ends[-1] + 1)


def _labelled(chosen: list[Chosen], whole: Field) -> list[Chosen]:
    """Drop repeats, and add the dimension to names that would otherwise be the same."""
    unique: dict[tuple[str, int], Chosen] = {}
    for one in chosen:
        if unique.setdefault((one.label, one.problem.box.n), one).stored != one.stored:
            raise whole.error(f"two problems are called {quoted(one.label)}. Tell them apart with `label:`.")
    uses = Counter(label for label, _ in unique)
    return [
        replace(one, label=re.sub(r"(#\d+)?$", rf"-{n}\1", label, count=1)) if uses[label] > 1 else one
        for (label, n), one in unique.items()
    ]
