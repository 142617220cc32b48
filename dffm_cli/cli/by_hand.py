"""What `dffm ask` and `dffm tell` share: a problem with no objective, and its log."""

from pathlib import Path

import click

from dffm_cli.cli.options import together
from dffm_cli.problem.problem import Problem
from dffm_cli.problem.registry import load_problem
from dffm_cli.reading.field import Field
from dffm_cli.trials.log import LogSettings

by_hand = together(
    click.argument("problem"),
    click.option(
        "--log", type=click.Path(dir_okay=False, path_type=Path), help="[default: NAME.sqlite beside the problem file]"
    ),
)


def problem_and_log(reference: str, log: Path | None) -> tuple[Problem, LogSettings]:
    problem = load_problem(Field(reference, "PROBLEM"), Path(), with_objective=False)[0]
    return problem, LogSettings(log or Path(reference).with_suffix(".sqlite"))
