"""The arguments that `minimize` and `Study` share, checked."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from dffm_cli.errors import InputError, quoted, suggest
from dffm_cli.methods.algorithm import Algorithm, configure
from dffm_cli.methods.catalogue import Catalogue, as_algorithm
from dffm_cli.problem.box import Box
from dffm_cli.problem.objective import Objective, reading_of
from dffm_cli.problem.output_rules import read_output_names
from dffm_cli.problem.problem import Problem
from dffm_cli.problem.results_table import KnownResult, read_known, warn_of_outside
from dffm_cli.problem.variables import OutsideError, read_params
from dffm_cli.reading.field import Field
from dffm_cli.study.scipy_inputs import constraints_of
from dffm_cli.trials.log import IF_CHANGED, LogSettings
from dffm_cli.trials.trial import State, Trial


def output_names(outputs: Any, box: Box) -> list[str]:
    return read_output_names(Field.of(outputs, "outputs"), box.names)


def problem_of(
    box: Box, objective: Objective, constraints: Any, maximize: Any, x0: Any, noisy: Any, outputs: Any
) -> Problem:
    checks, output_rules = constraints_of(constraints, box, output_names(outputs, box))
    return Problem(
        "fun",
        box,
        objective,
        checks,
        Field.of(maximize, "maximize").flag("maximize"),
        given_starts=() if x0 is None else (read_params(Field.of(x0, "x0"), "the start", box),),
        noisy=Field.of(noisy, "noisy").flag("noisy"),
        output_rules=output_rules,
    )


def algorithm_of(method: Any, options: Mapping[str, Any] | None) -> Algorithm:
    if callable(method):
        kind = as_algorithm(method, getattr(method, "name", method.__name__))
    else:
        kind = Catalogue().usable(Field.of(method, "method"))
    return configure(kind, Field.of(options or {}, "options").entries("options"))


def log_of(log: str | os.PathLike[str] | None, key: Any, if_changed: str) -> LogSettings | None:
    if if_changed not in IF_CHANGED:
        raise InputError(f"if_changed: {quoted(if_changed)} is unknown. {suggest(str(if_changed), IF_CHANGED)}")
    return None if log is None else LogSettings(Path(log), None if key is None else str(key), if_changed)


def known_result(params: Any, value: Any, box: Box, place: str) -> KnownResult:
    x = read_params(Field.of(params, place), "the point", box)
    return KnownResult(x, reading_of(value, box.shown_params(x)), place)


def known_of(known: Any, problem: Problem) -> list[KnownResult]:
    """Pairs of a point and its value, another result's trials, or the path of a table."""
    if isinstance(known, str | os.PathLike):
        return read_known(Path(known), problem)
    if hasattr(known, "to_csv") and hasattr(known, "columns"):
        raise InputError(
            "known: it is a data frame. Name its values' column f, save it with to_csv, and give the path."
        )
    if known is not None and not isinstance(known, Iterable):
        raise InputError(f"known: {quoted(known)} is no list of pairs (point, value), and no file. Give one of those.")
    results, outside = [], []
    for number, item in enumerate(() if known is None else known):
        if isinstance(item, Trial) and item.state is State.PENDING:
            continue
        pair = (item.params, item.reported) if isinstance(item, Trial) else item
        if not (isinstance(pair, tuple | list) and len(pair) == 2):
            raise InputError(f'known[{number}]: {quoted(item)} is no pair. Write it like ({{"x1": 3, "x2": 5}}, 4.2).')
        try:
            results.append(known_result(pair[0], pair[1], problem.box, f"known[{number}]"))
        except OutsideError as error:
            outside.append(error)
    warn_of_outside(outside)
    return results
