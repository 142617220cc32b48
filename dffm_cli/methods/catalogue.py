"""Algorithms by name: ours, and plug-ins from files and entry points."""

import dataclasses
import inspect
from collections.abc import Callable, Iterable
from importlib import import_module
from pathlib import Path
from typing import Any

from dffm_cli.errors import InputError, quoted, suggest
from dffm_cli.methods.algorithm import Algorithm, option
from dffm_cli.methods.filled.methods import Walking
from dffm_cli.reading.field import Field, match

DEFAULT = "auto"  # of a study
ENTRY_POINTS = "dffm.algorithms"
_BUILT_IN = {
    "lattice": "lattice.method:Lattice",
    "maon": "filled.methods:Maon",
    "standard": "filled.methods:Standard",
    "ng2005": "filled.methods:Ng2005",
    "yang2007": "filled.methods:Yang2007",
    "yang2008": "filled.methods:Yang2008",
    "zhu1998": "filled.methods:Zhu1998",
    "auto": "auto.method:Auto",
    "bayes": "bayes.method:Bayes",
    "scipy-de": "peers.libraries:ScipyDE",
    "cmawm": "peers.libraries:CmaWithMargin",
    "pymoo-ga": "peers.libraries:PymooGA",
    "nevergrad": "peers.libraries:Nevergrad",
    "optuna": "peers.surrogates:Optuna",
    "optuna-gp": "peers.surrogates:OptunaGP",
    "smac": "peers.surrogates:Smac",
    "nomad": "peers.libraries:Nomad",
    "random": "plain:RandomSearch",
    "multistart": "plain:Multistart",
}
# Names that came after the first release. A plug-in may have had one first, and keeps it.
_NEWER = ("auto", "bayes", "optuna-gp", "smac", "zhu1998")
_HEAVY = ("optuna-gp", "smac")  # the peers extra leaves them out


def built_in(name: str) -> type[Algorithm]:
    module, _, member = _BUILT_IN[name].partition(":")
    kind: type[Algorithm] = getattr(import_module(f"dffm_cli.methods.{module}"), member)
    return kind


class Catalogue:
    def __init__(self, plugin_files: Iterable[Path] = ()) -> None:
        self.plugins: dict[str, type[Algorithm]] = {}
        for path in plugin_files:
            for kind in _plugins_in(path):
                if match(kind.name, [*(name for name in _BUILT_IN if name not in _NEWER), *self.plugins]):
                    raise InputError(f"{path}: there is already an algorithm named '{kind.name}'. Rename it.")
                self.plugins[kind.name] = kind

    def names(self, installed: bool = True) -> list[str]:
        return list(dict.fromkeys([*_BUILT_IN, *self.plugins, *(_entry_points() if installed else ())]))

    def all_names(self) -> list[str]:
        """What `--algo all` stands for. It has the heavy peers only where they are installed."""
        return [name for name in self.names() if name not in _HEAVY or not self.find(Field(name, name)).missing()]

    def find(self, reference: Field) -> type[Algorithm]:
        text = reference.text("the algorithm")
        name = match(text, self.names(installed=False)) or match(text, self.names())
        if name is None:
            raise reference.error(f"unknown algorithm {quoted(text)}. {suggest(text, self.names())}")
        if name in self.plugins:
            return self.plugins[name]
        if name in _BUILT_IN and not (name in _NEWER and name != DEFAULT and name in _entry_points()):
            return built_in(name)
        try:
            return as_algorithm(_entry_points()[name].load(), name)
        except Exception as error:
            raise reference.error(f"the plug-in '{name}' cannot be loaded: {error}. Reinstall or remove it.") from None

    def usable(self, reference: Field) -> type[Algorithm]:
        kind = self.find(reference)
        if reason := kind.missing():
            raise reference.error(reason)
        return kind


def _entry_points() -> dict[str, Any]:
    from importlib.metadata import entry_points

    return {entry.name: entry for entry in entry_points(group=ENTRY_POINTS)}


def _plugins_in(path: Path) -> list[type[Algorithm]]:
    """Each named subclass of Algorithm in a file, and each function whose first arguments are y and d2."""
    import cloudpickle

    from dffm_cli.problem.python.function import load_module

    module = load_module(path)
    cloudpickle.register_pickle_by_value(module)  # so that workers need no copy of the file
    found = []
    for name, member in list(vars(module).items()):
        if getattr(member, "__module__", None) != module.__name__ or name.startswith("_"):
            continue
        is_class = inspect.isclass(member) and issubclass(member, Algorithm)
        if is_class or (inspect.isfunction(member) and member.__code__.co_varnames[:2] == ("y", "d2")):
            try:
                found.append(as_algorithm(member, vars(member).get("name", name.lower())))
            except TypeError as error:
                raise InputError(f"{path}: {name} cannot be used: {error}.") from None
    if not found:
        raise InputError(f"{path}: it defines no subclass of Algorithm and no function of (y, d2, mu, rho). Add one.")
    return found


def as_algorithm(member: Any, name: str) -> type[Algorithm]:
    if inspect.isclass(member) and issubclass(member, Algorithm):
        kind = member if "__dataclass_fields__" in vars(member) else dataclasses.dataclass(frozen=True)(member)
        if any(field.default is dataclasses.MISSING for field in dataclasses.fields(kind)):
            raise TypeError("give each of its options a default")
        return type(kind.__name__, (kind,), {"name": name, "__doc__": kind.__doc__})
    return _from_function(member, name)


def _from_function(function: Callable[..., float], name: str) -> type[Algorithm]:
    """The paper's algorithm around a new G. Arguments after (y, d2, mu, rho) become options."""
    parameters = list(inspect.signature(function).parameters.values())
    if len(parameters) < 4 or not all(
        isinstance(p.default, int | float) and p.kind is p.POSITIONAL_OR_KEYWORD for p in parameters[4:]
    ):
        raise TypeError(
            "write it as a function of (y, d2, mu, rho), and give any further argument a number as its default"
        )
    options = [(p.name, float, option(float(p.default))) for p in parameters[4:]]
    members = {"name": name, "g": staticmethod(function), "__doc__": function.__doc__ or "A plug-in filled function."}
    return dataclasses.make_dataclass(name, options, bases=(Walking,), namespace=members, frozen=True)
