"""`dffm list`."""

import dataclasses
import math
from pathlib import Path

import click

from dffm_cli.cli import terminal
from dffm_cli.cli.options import choice
from dffm_cli.errors import InputError
from dffm_cli.methods.algorithm import Algorithm
from dffm_cli.methods.catalogue import Catalogue
from dffm_cli.problem.families import FAMILIES
from dffm_cli.problem.registry import built_in, load_problem
from dffm_cli.reading.field import Field
from dffm_cli.reading.yamlfile import read_yaml
from dffm_cli.report import cells
from dffm_cli.report.table import Table


@click.command("list")
@click.argument("what", required=False, type=choice("problems", "suites", "configs", "algorithms"))
@click.option(
    "--plugin", "plugins", multiple=True, type=click.Path(path_type=Path), help="Include this file's algorithms."
)
def command(what: str | None, plugins: tuple[Path, ...]) -> None:
    """List the problems, suites, experiments, algorithms and their parameters.

    \b
    Example:
      dffm list algorithms
    """
    makers = {
        "problems": lambda: [_problems()],
        "suites": lambda: [_described("Suites (--suite)", "configs/suites")],
        "configs": lambda: [_described("Experiments (dffm compare NAME)", "configs")],
        "algorithms": lambda: _algorithms(Catalogue(path.resolve() for path in plugins)),
    }
    terminal.show_tables([table for name, make in makers.items() if what in (None, name) for table in make()])


def _problems() -> Table:
    rows = []
    for name in [*built_in("problems"), *FAMILIES]:
        problem = load_problem(Field(name, name), Path())[0]
        n = f"{problem.box.n}{'+' * (problem.scalable or name in FAMILIES)}"
        size = problem.box.size
        points = str(size) if size < 10**6 else f"1e{math.log10(size):.0f}"
        rows.append(
            [name, n, points, f"{problem.optimum.f:.6g}" if problem.optimum else "n/a", problem.spec["description"]]
        )
    notes = [f"+ takes any --dim. The last {len(FAMILIES)} are generated families: --instances picks their members."]
    return Table("Problems", ["name", "n", "points", "optimum", "description"], rows, notes)


def _described(title: str, folder: str) -> Table:
    rows = [[name, read_yaml(path).entries(name)["description"].text(name)] for name, path in built_in(folder).items()]
    return Table(title, ["name", "description"], rows)


def _algorithms(catalogue: Catalogue) -> list[Table]:
    kinds: list[type[Algorithm]] = []
    for name in catalogue.names():
        try:
            kinds.append(catalogue.find(Field(name, "entry points")))
        except InputError as error:
            terminal.remark(f"Warning: {error}")
    rows, meanings = [], dict[str, str]()
    for kind in kinds:
        options = dataclasses.fields(kind)
        defaults = " ".join(
            f"{option.name}={str(option.default).lower() if isinstance(option.default, bool) else option.default}"
            for option in options
        )
        rows.append(
            [kind.name + cells.MARK * kind.reconstruction, f"{kind.summary()} {kind.missing()}".strip(), defaults]
        )
        meanings = {option.name: option.metadata.get("help", "") for option in options} | meanings
    return [
        Table("Algorithms (--algo)", ["name", "description", "defaults"], rows, [cells.RECONSTRUCTION]),
        Table("Parameters (--set NAME=VALUE)", ["name", "meaning"], sorted(map(list, meanings.items()))),
    ]
