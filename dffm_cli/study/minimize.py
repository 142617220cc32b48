"""`minimize`: the library's way in, in SciPy's vocabulary."""

import functools
import inspect
import os
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, ParamSpec

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import OptimizeResult

from dffm_cli import limits
from dffm_cli.errors import InputError, InputWarning, quoted, suggest
from dffm_cli.methods.algorithm import Algorithm, configure
from dffm_cli.methods.catalogue import Catalogue, as_algorithm
from dffm_cli.problem.box import Box, Point
from dffm_cli.problem.objective import ObjectiveError
from dffm_cli.problem.problem import Problem
from dffm_cli.problem.python import PythonFunction
from dffm_cli.problem.variables import read_point
from dffm_cli.reading.field import Field
from dffm_cli.study.scipy_inputs import box_of, constraints_of, seed_of
from dffm_cli.study.solve import IF_CHANGED, Search, Solution, solve
from dffm_cli.trials.stopping import read_stopping_rules
from dffm_cli.workers.pool import usable_cores

Arguments = ParamSpec("Arguments")


class Improvement(NamedTuple):
    nfev: int
    fun: float
    x: NDArray[Any]


class Result(OptimizeResult):  # type: ignore[misc]
    """SciPy's result type, with these fields."""

    x: NDArray[Any]
    fun: float  # NaN if no point was feasible and gave a number
    nfev: int  # distinct points evaluated, those that the log answered included
    success: bool  # whether x is feasible and has a value. It does not claim that no point is better.
    message: str
    stop: str
    status: int  # 0 for success, else 1
    nit: int  # the number of improvements
    history: list[Improvement]
    nfailed: int
    nreused: int


def _also_a_scipy_method(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """SciPy calls a custom method as method(fun, x0, jac=, hess=, hessp=, bounds=, ..., **options)."""

    @functools.wraps(function)
    def either(*args: Any, **keywords: Any) -> Result:
        if "hessp" not in keywords:
            return function(*args, **keywords)
        given = {"max_evals" if key == "maxfev" else key: value for key, value in keywords.items()}
        for unused in ("jac", "hess", "hessp", "disp"):
            given.pop(unused, None)
        for key in {"tol", "maxiter"} & set(given):
            raise InputError(f"{key}: it has no meaning on a grid. To stop sooner, set the option max_evals or target.")
        own = {key: given.pop(key) for key in list(given) if key in inspect.signature(function).parameters}
        return either(args[0], x0=args[1], **{**own, "options": {**(own.get("options") or {}), **given}})

    return either


@_also_a_scipy_method
def minimize(
    fun: Callable[..., Any],
    bounds: Any,
    x0: Any = None,
    method: str | type[Algorithm] = "lattice",
    max_evals: int | str | None = None,
    seed: int | np.random.Generator | None = 0,
    options: Mapping[str, Any] | None = None,
    *,
    args: Any = (),
    callback: Callable[..., Any] | None = None,
    constraints: Any = (),
    target: float | None = None,
    time_limit: float | None = None,
    workers: int = 1,
    processes: bool = False,
    step: Any = None,
    maximize: bool = False,
    restarts: bool = False,
    log: str | os.PathLike[str] | None = None,
    if_changed: str = "refuse",
    retry_failed: bool = False,
    log_key: str | None = None,
) -> Result:
    """Minimise `fun(x, *args)` over the integers in `bounds`, calling it at most once for each point.

    fun: takes a NumPy array, and returns a number, or {"f": number, "constraints": numbers} where each must
        be at most 0. NaN, infinity, a division by zero or a domain error make a failed point. Any other
        exception is raised again, with the result so far as its `dffm_result`.
    bounds: a (low, high) or {"values": [...]} for each variable, a mapping of names to those, or a `Bounds`.
    x0: the start; by default the centre of the box.
    method, options: an algorithm (see `dffm list`) or a subclass of `Algorithm`, and its parameters.
    max_evals: the most points to evaluate. For methods with no end of their own the default is 300·n.
    seed: the same seed and `workers` give the same search. None picks one at random, and a NumPy
        generator gives one.
    callback: called at each improvement, with x, or with a result if its argument is named
        `intermediate_result`. It stops the search by returning True or raising StopIteration.
    constraints: formulas such as "x1 + x2 <= 7", or SciPy's constraints. They are checked before `fun`.
    target, time_limit: stop at a value this good, or start no evaluation after this many seconds.
    workers: points evaluated at a time (-1 for one a core), in threads, or with `processes` in processes.
    step: a grid that starts at the lower bound, for all variables or for each.
    restarts: when the method ends, start it again from a random point until the budget is spent.
    log: a file that keeps every value, so that the same call resumes. If `fun` has changed since, `if_changed`
        says whether to "refuse", "restart" or "keep" its values. `retry_failed` evaluates its failed points again.
    log_key: your name for the version of `fun`. Change it after any edit that the log cannot see, as to data.

    Ctrl-C returns the result so far, with `stop` "interrupted". Bad input raises `InputError`, a ValueError.
    """
    if not callable(fun):
        raise InputError(f"fun: {quoted(fun)} is not a function. Pass the function itself, without calling it.")
    if if_changed not in IF_CHANGED:
        raise InputError(f"if_changed: {quoted(if_changed)} is unknown. {suggest(str(if_changed), IF_CHANGED)}")
    box = box_of(bounds, step, x0)
    objective = PythonFunction(fun, box.whole, args if isinstance(args, tuple) else (args,))
    kind = (
        as_algorithm(method, getattr(method, "name", method.__name__))
        if callable(method)
        else Catalogue().usable(Field.of(method, "method"))
    )
    limits_given = {"max_evals": max_evals, "target": target, "time_limit": time_limit}
    search = Search(
        Problem(
            "fun", box, objective, constraints_of(constraints, box), Field.of(maximize, "maximize").flag("maximize")
        ),
        configure(kind, Field.of(options or {}, "options").entries("options")),
        box.centre if x0 is None else read_point(Field.of(x0, "x0"), "the start", box),
        read_stopping_rules(
            {name: Field.of(value, name) for name, value in limits_given.items() if value is not None}, box.n, restarts
        ),
        seed_of(seed),
        usable_cores() if workers == -1 else Field.of(workers, "workers").whole("workers", 1, limits.WORKERS),
        processes,
        None if log is None else Path(log),
        if_changed,
        retry_failed,
        log_key=None if log_key is None else str(log_key),
    )
    solution = solve(search, callback and _listener(callback, box), _warn)
    for caution in solution.cautions:
        warnings.warn(caution, InputWarning, stacklevel=3)
    result = _result(solution, box)
    if error := solution.outcome.error:
        error = (error.original or error) if isinstance(error, ObjectiveError) else error
        with suppress(AttributeError):  # a frozen exception
            error.dffm_result = result  # type: ignore[attr-defined]
        raise error
    return result


def _warn(_: object, notices: list[str]) -> None:
    for notice in notices:
        warnings.warn(notice, InputWarning, stacklevel=6)


def _array(box: Box, point: Point) -> NDArray[Any]:
    return np.array(box.values(point), np.int64 if box.whole else np.float64)


def _listener(callback: Callable[..., Any], box: Box) -> Callable[[int, Point, float], None]:
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # a built-in with no signature
        wants_result = False

    def listen(nfev: int, point: Point, value: float) -> None:
        x = _array(box, point)
        answer = callback(intermediate_result=Result(x=x, fun=value, nfev=nfev)) if wants_result else callback(x)
        if answer is True or answer is np.True_:
            raise StopIteration

    return listen


def _result(solution: Solution, box: Box) -> Result:
    outcome = solution.outcome
    return Result(
        message=solution.message,
        success=solution.success,
        status=int(not solution.success),
        stop=outcome.stop,
        fun=np.nan if outcome.f is None else outcome.f,
        x=_array(box, outcome.point),
        nfev=outcome.e_f,
        nit=len(outcome.history),
        nfailed=outcome.failed,
        nreused=solution.reused,
        history=_History(
            Improvement(*entry, _array(box, point)) for entry, point in zip(outcome.history, outcome.path, strict=True)
        ),
    )


class _History(list[Improvement]):
    """A list that does not fill the screen when its result is printed."""

    def __repr__(self) -> str:
        return f"[{len(self)} improvements]"
