"""`dffm compare`."""

from pathlib import Path
from typing import Any

import click

from dffm_cli.cli import options
from dffm_cli.cli.experiments import conduct
from dffm_cli.problem.registry import find_file
from dffm_cli.reading.field import Field
from dffm_cli.reading.yamlfile import read_yaml


@click.command("compare")
@click.argument("config", required=False)
@click.option("--algo", "algorithms", multiple=True, metavar="A", help="An algorithm, or `all`; repeatable.")
@click.option("--problem", "problems", multiple=True, metavar="P", help="A problem's name or file; repeatable.")
@click.option("--suite", multiple=True, metavar="S", help="A named set of problems; repeatable.")
@options.experimenting
@click.option(
    "--with", "stored", multiple=True, metavar="RESULTS", help="Add the other algorithms in this file or folder."
)
def command(config: str | None, stored: tuple[str, ...], **given: Any) -> None:
    """Compare algorithms. With no argument, print the paper's Tables 1 and 2.

    CONFIG is a name from `dffm list`, or an experiment's YAML file. A flag beats the file.

    \b
    Examples:
      dffm compare
      dffm compare --problem camel --algo lattice --algo maon --starts random:10 --max-evals 300n
      dffm compare --algo maon --sweep radius=1,2,3
    """
    if config is None and (given["problems"] or given["suite"]):
        return conduct(Field({}, "the command line"), Path.cwd(), given, stored)
    path = find_file(Field(config or "paper", "CONFIG"), "experiment", "configs", Path())
    conduct(read_yaml(path), path.absolute().parent, given, stored)
