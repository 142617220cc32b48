"""An experiment: problems, algorithms, and the protocol that is the same for all of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dffm_cli import limits
from dffm_cli.bench.problems import Chosen, choose_problems
from dffm_cli.bench.starts import Starts, read_starts
from dffm_cli.bench.sweeps import swept
from dffm_cli.errors import InputError, quoted, suggest
from dffm_cli.methods.algorithm import Algorithm, options_of
from dffm_cli.methods.catalogue import Catalogue
from dffm_cli.problem.problem import Problem
from dffm_cli.problem.reader import check_format
from dffm_cli.reading.field import Field, match
from dffm_cli.reading.text import fold
from dffm_cli.trials.stopping import EVALS_PER_VARIABLE, StoppingRules, read_budget

FORMAT = 1
KEYS = (
    "format", "description", "problems", "suite", "dimension", "instances", "algorithms", "parameters",
    "plugins", "starts", "seed", "max_evals", "restarts", "stop_at_optimum",
)  # fmt: skip


@dataclass(frozen=True)
class Case:
    """A problem under the protocol."""

    label: str
    problem: Problem
    starts: Starts
    rules: StoppingRules


@dataclass(frozen=True)
class Experiment:
    cases: Sequence[Case]
    algorithms: dict[str, Algorithm]  # by label
    seed: int
    spec: dict[str, Any]  # an experiment file that gives it again, with every problem written out
    notices: Sequence[str] = ()

    @property
    def exhaustive(self) -> bool:
        return self.spec.get("starts") == "all"

    @property
    def runs(self) -> int:
        return sum(case.starts.count for case in self.cases) * len(self.algorithms)


def read_experiment(
    whole: Field, folder: Path, flags: dict[str, Field] | None = None, parameters: dict[str, Field] | None = None
) -> Experiment:
    """Check an experiment file. `flags` and `parameters` come from the command line, and beat the file."""
    keys, flags = whole.keys("an experiment", KEYS), flags or {}
    check_format(keys, FORMAT)
    if {"problems", "suite"} & set(flags):
        keys = {key: field for key, field in keys.items() if key not in ("problems", "suite")}
    plugins = [folder / item.text("a plug-in's file") for item in keys["plugins"].items()] if "plugins" in keys else []
    plugins += [Path(item.text("--plugin")) for item in flags["plugins"].items()] if "plugins" in flags else []
    plugins = list(dict.fromkeys(path.resolve() for path in plugins))
    listed = keys.get("algorithms")
    keys |= flags

    def folder_of(key: str) -> Path:
        return Path.cwd() if key in flags else folder

    problems = choose_problems(
        keys, whole, folder_of("problems"), folder_of("suite"), "dimension" in flags, "instances" in flags
    )
    algorithms = _read_algorithms(keys, listed, Catalogue(plugins), parameters or {})
    seed = keys["seed"].whole("seed", 0) if "seed" in keys else 0
    restarts, stop = (key in keys and keys[key].flag(key) for key in ("restarts", "stop_at_optimum"))
    budget, notices = keys.get("max_evals"), []
    if not budget and (restarts or any(algorithm.endless for algorithm in algorithms.values())):
        budget = Field(f"{EVALS_PER_VARIABLE}n", whole.place)
        notices.append(
            f"No budget was given, so each run has {EVALS_PER_VARIABLE}·n evaluations. --max-evals sets another."
        )
    cases = [
        _case(chosen, keys.get("starts"), folder_of("starts"), seed, budget, restarts, stop) for chosen in problems
    ]

    remarks = (text for case in cases for a in algorithms.values() for text in a.remarks(case.problem.box))
    notices += dict.fromkeys(remarks)

    spec: dict[str, Any] = {"description": keys["description"].text("description")} if "description" in keys else {}
    spec["problems"] = [chosen.spec for chosen in problems]
    spec["algorithms"] = [_stored(label, algorithm) for label, algorithm in algorithms.items()]
    if plugins:
        spec["plugins"] = [str(path) for path in plugins]
    if cases[0].starts.spec:
        spec["starts"] = cases[0].starts.spec
    if budget:
        text = budget.text("max_evals").strip().lower()
        spec["max_evals"] = text if text.endswith("n") else cases[0].rules.max_evals
    spec |= {"seed": seed, "restarts": restarts, "stop_at_optimum": stop}
    experiment = Experiment(cases, algorithms, seed, spec, notices)
    if experiment.runs > limits.RUNS and not experiment.exhaustive:
        raise InputError(
            f"{experiment.runs:,} runs pass the limit of {limits.RUNS:,}. Use fewer starts, or split the experiment."
        )
    return experiment


def _stored(label: str, algorithm: Algorithm) -> dict[str, Any]:
    """A plug-in's default may be infinite, which JSON cannot hold. No user can give that, so it goes without saying."""
    options = {k: v for k, v in options_of(algorithm).items() if not isinstance(v, float) or math.isfinite(v)}
    if "label" in options and options.pop("label") != options_of(type(algorithm)())["label"]:
        raise InputError(f"{algorithm.name}: a parameter called label cannot be set in an experiment. Rename it.")
    return {"name": algorithm.name, "label": label, **options}


def _case(
    chosen: Chosen, starts: Field | None, folder: Path, seed: int, budget: Field | None, restarts: bool, stop: bool
) -> Case:
    problem = chosen.problem
    target = problem.optimum.f + problem.sign * problem.optimum.tolerance if stop and problem.optimum else None
    rules = StoppingRules(read_budget(budget, problem.box.n) if budget else None, target, restarts=restarts)
    return Case(chosen.label, problem, read_starts(starts, problem, folder, seed), rules)


def _read_algorithms(
    keys: dict[str, Field], listed: Field | None, catalogue: Catalogue, flags: dict[str, Field]
) -> dict[str, Algorithm]:
    in_file = [_entry(item) for item in listed.items()] if listed else []
    labelled: dict[str, list[tuple[str, Field, dict[str, Field]]]] = {}  # sweeps may share a label
    for entry in in_file:
        labelled.setdefault(fold(entry[0]), []).append(entry)
    wanted = keys.get("algorithms", Field.of(["maon", "standard"], "the default algorithms"))
    entries = []
    for item in wanted.items():
        if isinstance(item.value, str) and fold(item.value) == "all":
            entries += [_entry(Field(name, item.place)) for name in catalogue.all_names()]
        elif wanted is not listed and fold(item.text("--algo")) in labelled:  # picks among the file's entries
            entries += labelled[fold(item.text("--algo"))]
        else:
            entries.append(_entry(item))
    if not entries:
        raise wanted.error("the list of algorithms is empty. Name one, such as maon.")
    kinds = [catalogue.usable(name) for _, name, _ in entries]
    shared = keys["parameters"].entries("parameters") if "parameters" in keys else {}
    _check_known(flags, kinds)
    # The file's parameters may be meant for an algorithm of its own that --algo has left out.
    _check_known(shared, kinds if wanted is listed else [*kinds, *(catalogue.find(name) for _, name, _ in in_file)])
    algorithms: dict[str, Algorithm] = {}
    for kind, (label, name, own) in zip(kinds, entries, strict=True):
        label = kind.name if label == name.value else label
        layers = [{k: v for k, v in layer.items() if match(k, kind.option_names())} for layer in (shared, flags)]
        for full_label, algorithm in swept(kind, label, [layers[0], own, layers[1]]):
            # A flag may turn several of a file's sweeps into the same one.
            if full_label in algorithms and not (flags and algorithms[full_label] == algorithm and own):
                raise name.error(f"{quoted(full_label)} is listed twice. Remove one, or tell them apart with `label:`.")
            algorithms[full_label] = algorithm
        if len(algorithms) > limits.ALGORITHMS:
            raise name.error(f"the experiment passes the limit of {limits.ALGORITHMS:,} algorithms. Split it.")
    return algorithms


def _entry(item: Field) -> tuple[str, Field, dict[str, Field]]:
    """An algorithm's label, name and own parameters."""
    if not item.is_mapping:
        return item.text("each algorithm"), item, {}
    given = item.entries("an algorithm")
    special = {proper: given[key] for key in given if (proper := match(key, ("name", "label")))}
    if "name" not in special:
        raise item.error("this algorithm has no name. Write it like {name: maon, label: radius 5, radius: 5}.")
    own = {key: field for key, field in given.items() if not match(key, special)}
    return special.get("label", special["name"]).text("the label"), special["name"], own


def _check_known(parameters: dict[str, Field], kinds: list[type[Algorithm]]) -> None:
    known = list(dict.fromkeys(name for kind in kinds for name in kind.option_names()))
    for key, field in parameters.items():
        if not match(key, known):
            hint = "Inside { }, write decimals with a point." if key[:1].isdigit() else suggest(key, known)
            raise field.error(f"none of the algorithms has a parameter {quoted(key)}. {hint}")
