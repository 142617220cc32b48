"""The options that `dffm solve`, `ask` and `tell` share, and what they are read into."""

from pathlib import Path
from typing import Any

import click

from dffm_cli.cli.options import choice, take_parameters, together
from dffm_cli.methods.algorithm import Algorithm, configure
from dffm_cli.methods.catalogue import Catalogue
from dffm_cli.problem.problem import Problem
from dffm_cli.problem.registry import load_problem
from dffm_cli.reading.field import Field
from dffm_cli.trials.log import IF_CHANGED, LogSettings

if_changed = click.option(
    "--if-changed",
    type=choice(*IF_CHANGED),
    default="refuse",
    show_default=True,
    help="What to do with the log of a problem that was edited.",
)
by_hand = together(
    click.argument("problem"),
    click.option(
        "--log", type=click.Path(dir_okay=False, path_type=Path), help="[default: NAME.sqlite beside the problem file]"
    ),
    if_changed,
)


def problem_and_log(reference: str, log: Path | None, if_changed: str) -> tuple[Problem, LogSettings]:
    """For trials by hand, so the problem's objective is left out."""
    problem = load_problem(Field(reference, "PROBLEM"), Path(), with_objective=False)[0]
    return problem, LogSettings(log or Path(reference).with_suffix(".sqlite"), None, if_changed)


def algorithm_and_seed(given: dict[str, Any]) -> tuple[Algorithm, int]:
    """It runs the plug-ins' files, which may print."""
    kind = Catalogue(Path(path).resolve() for path in given["plugins"]).usable(Field(given["algo"], "--algo"))
    return configure(kind, take_parameters(given)), Field(given["seed"] or "0", "--seed").whole("the seed", 0)
