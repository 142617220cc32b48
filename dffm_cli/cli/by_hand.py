"""The log's options of `dffm ask`, `tell` and `solve`, and the first two's problem with no objective."""

from pathlib import Path

import click

from dffm_cli.cli.options import choice, together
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
    problem = load_problem(Field(reference, "PROBLEM"), Path(), with_objective=False)[0]
    return problem, LogSettings(log or Path(reference).with_suffix(".sqlite"), None, if_changed)
