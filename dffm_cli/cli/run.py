"""`dffm run`."""

from pathlib import Path
from typing import Any

import click

from dffm_cli.cli import options
from dffm_cli.cli.experiments import conduct
from dffm_cli.reading.field import Field


@click.command("run")
@click.argument("problem")
@click.option("--algo", default="maon", show_default=True, metavar="A", help="The algorithm.")
@options.experimenting
def command(problem: str, algo: str, **given: Any) -> None:
    """Run one algorithm from each start, and print Table 1's rows.

    PROBLEM is a name from `dffm list`, or a YAML file like this:

    \b
      dimension: 2
      bounds: [-9, 9]
      objective: (x1 - 3)^2 + abs(x2)

    \b
    Examples:
      dffm run colville --algo maon
      dffm run rosenbrock --dim 5 --starts random:10 --format csv
    """
    conduct(Field({"problems": Field(problem, "PROBLEM")}, "PROBLEM"), Path.cwd(), {**given, "algorithms": (algo,)})
