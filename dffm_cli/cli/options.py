"""Options that several commands share. Values stay text until the readers check them, as a file's do."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from dffm_cli import limits
from dffm_cli.errors import InputError, quoted
from dffm_cli.reading.field import Field, match

F = TypeVar("F", bound=Callable[..., Any])
_PARAMETERS = {
    "mu0": "First value of μ.",
    "rho0": "First value of ρ.",
    "rho_min": "ρ_L: stop when ρ has fallen to this.",
    "mu_factor": "Factor by which μ shrinks.",
    "rho_factor": "Factor by which ρ shrinks.",
    "radius": "Radius of the outer ring.",
}


def together(*options: Callable[[Any], Any]) -> Callable[[F], F]:
    def apply(function: F) -> F:
        for option in reversed(options):
            function = option(function)
        return function

    return apply


def choice(*names: str) -> click.Choice[str]:
    return click.Choice(names, case_sensitive=False)


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


configuring = together(
    *(click.option(flag_of(name), metavar="X", help=text) for name, text in _PARAMETERS.items()),
    click.option(
        "--set", "settings", multiple=True, metavar="NAME=VALUE", help="Any parameter that `dffm list` shows."
    ),
    click.option(
        "--plugin", "plugins", multiple=True, metavar="FILE", help="A Python file of algorithms or filled functions."
    ),
)
known = click.option(
    "--known",
    multiple=True,
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Earlier results to go on from, as a CSV table of the variables and f. They cost nothing.",
)
searching = together(
    click.option("--dim", "dimension", metavar="N", help="Size of a scalable problem."),
    click.option(
        "--max-evals", metavar="N", help="Hard cap on E_f: a number, or a multiple of the dimension such as 300n."
    ),
    click.option("--seed", metavar="N", help="Seed of all randomness.  [default: 0]"),
    click.option(
        "--restarts/--no-restarts", default=None, help="Start again from a random point until the budget is spent."
    ),
    configuring,
)
running = together(
    click.option(
        "--engine",
        type=choice("auto", "python", "compiled"),
        default="auto",
        show_default=True,
        help="Never changes a result.",
    ),
    click.option(
        "--jobs", type=click.IntRange(1, limits.WORKERS), default=1, metavar="N", help="Run on N local processes."
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler."),
)
experimenting = together(
    click.option("--start", multiple=True, metavar="X1,X2,...", help="A start; repeatable."),
    click.option(
        "--starts",
        metavar="all|random:N|FILE",
        help="Every point, N random ones, or a CSV file of them. feasible:N are random ones that keep the constraints.",
    ),
    click.option("--instances", metavar="LIST", help="Seeded instances of each problem, such as 3 or 1-5."),
    click.option("--stop-at-optimum/--no-stop-at-optimum", default=None, help="End a run at the known optimum."),
    searching,
    click.option(
        "--sweep",
        "sweeps",
        multiple=True,
        metavar="NAME=A,B,...",
        help="Run each value of a parameter. Several make a grid.",
    ),
    running,
    click.option("--trace", is_flag=True, help="Show each local minimum and each change of μ and ρ."),
    click.option(
        "--format",
        "style",
        type=choice("table", "markdown", "latex", "csv", "json"),
        default="table",
        help="What is printed.",
    ),
    click.option("--output", metavar="FILE", help="Save the results file here. A stopped experiment then resumes."),
)


def take_parameters(given: dict[str, Any]) -> dict[str, Field]:
    """Remove the algorithms' parameters from a command's options."""
    parameters = {name: Field(value, flag_of(name)) for name in _PARAMETERS if (value := given.pop(name)) is not None}
    for setting in given.pop("settings"):
        name, equals, value = setting.partition("=")
        if not equals or not value.strip():
            raise InputError(f"--set: {quoted(setting)} has no value. Write it like --set c=0.3.")
        parameters[name.strip()] = Field(value, "--set")
    for sweep in given.pop("sweeps", ()):
        name, _, values = sweep.partition("=")
        if not values.strip():
            raise InputError(f"--sweep: {quoted(sweep)} has no values. Write it like --sweep radius=1,2,3.")
        if match(name, parameters):
            raise InputError(f"--sweep: {name.strip()} is given twice. List all of its values in one --sweep.")
        parameters[name.strip()] = numbers_field(values, "--sweep")
    return parameters


def numbers_field(text: str, flag: str) -> Field:
    """Numbers as they are typed: 1,1,0,0 or [1, 1, 0, 0] or 0,5;1,5. Among words, as for choices, spaces stay."""
    inner = text.strip().strip("[]()").strip()
    between = (
        r"\s*;\s*" if ";" in inner else r"\s*,\s*" if re.search(r",.*[^\W\deE]|[^\W\deE].*,", inner) else r"\s*,\s*|\s+"
    )
    return Field([Field(part, flag) for part in re.split(between, inner)], flag)


def refuse_to_replace_data(output: Path) -> None:
    """A page or a table can be made again. A log or a results file may have taken days."""
    from dffm_cli.trials.log import is_log

    if not output.is_file():
        return
    with output.open("rb") as file:
        is_results = re.match(rb'\s*\{\s*"format":\s*\d+,\s*"dffm":', file.read(200))
    if is_results or is_log(output):
        raise InputError(f"--output: {output} holds results or a log, which would be lost. Choose another name.")
