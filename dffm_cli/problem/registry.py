"""Find problems and other built-in files by name or path."""

import os
from pathlib import Path

from dffm_cli.errors import InputError, quoted, suggest
from dffm_cli.problem import families
from dffm_cli.problem.problem import Problem
from dffm_cli.problem.reader import read_problem
from dffm_cli.reading.field import Field, match
from dffm_cli.reading.yamlfile import read_yaml

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the YAML files inside the package; a checkout has them beside it.
_DATA = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent
_TABLES = (".csv", ".tsv")  # a problem file may have any other ending


def built_in(folder: str) -> dict[str, Path]:
    """The files in `problems`, `configs` or `configs/suites`, by name."""
    return {path.stem: path for path in sorted((_DATA / folder).glob("*.yaml"))}


def find_file(reference: Field, kind: str, built_in_folder: str, folder: Path, others: tuple[str, ...] = ()) -> Path:
    """The built-in file of this name, or else the user's file at this path."""
    name, known = reference.text(f"the {kind}").strip(), built_in(built_in_folder)
    if proper := match(name, known):
        return known[proper]
    path = folder / os.path.expanduser(name)
    if os.path.exists(path):
        return path
    if os.sep in name or path.suffix.lower() in (".yaml", ".yml", ".json", ".gz", *_TABLES):
        raise reference.error(f"there is no {kind} file {path}. Check the path.")
    raise reference.error(f"unknown {kind} {quoted(name)}. {suggest(name, [*known, *others])} A YAML file also serves.")


def family_of(reference: Field) -> str | None:
    return match(reference.text("the problem"), families.FAMILIES)


def load_problem(
    reference: Field, folder: Path, dimension: int | None = None, instance: int = 0, with_objective: bool = True
) -> tuple[Problem, Path]:
    """A problem, and the folder that its paths count from. `instance` picks one of a generated family."""
    if family := family_of(reference):
        if dimension and dimension > families.MOST_VARIABLES:
            raise reference.error(f"{family} has a limit of {families.MOST_VARIABLES} variables. Lower the dimension.")
        return read_problem(
            Field.of(families.generate(family, dimension, instance), family), family, folder, None, with_objective
        ), folder
    path = find_file(reference, "problem", "problems", folder, tuple(families.FAMILIES))
    home = path.absolute().parent
    plain = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    if plain.suffix.lower() in _TABLES:
        whole = Field.of({"objective": {"table": path.name}}, str(path))
        return read_problem(whole, plain.stem, home, dimension, with_objective), home
    return read_problem(read_yaml(path), path.stem, home, dimension, with_objective), home


def require_dimension(problem: Problem, dimension: int | None) -> None:
    if dimension not in (None, problem.box.n):
        raise InputError(
            f"{problem.name} has {problem.box.n} variables and is not scalable, so its dimension cannot be "
            f"{dimension}. Leave out --dim; `dffm list` shows which problems scale."
        )
