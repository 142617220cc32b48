"""`minimize`: the library's way in, in SciPy's vocabulary."""

import functools
import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, ParamSpec

import numpy as np

from dffm_cli import limits
from dffm_cli.errors import InputError, quoted, warn
from dffm_cli.methods.algorithm import Algorithm
from dffm_cli.methods.catalogue import DEFAULT
from dffm_cli.problem.attempts import Attempts
from dffm_cli.problem.box import Box
from dffm_cli.problem.objective import Objective, ObjectiveError
from dffm_cli.problem.python.function import PythonFunction
from dffm_cli.problem.python.supervised import supervised
from dffm_cli.reading.field import Field
from dffm_cli.study import arguments
from dffm_cli.study.loops import Watcher, solve
from dffm_cli.study.result import Result, result_at, result_of
from dffm_cli.study.scipy_inputs import box_of, seed_of
from dffm_cli.study.settings import StudySettings
from dffm_cli.study.state import Listener, StudyState
from dffm_cli.trials.stopping import read_stopping_rules
from dffm_cli.trials.trial import Trial
from dffm_cli.workers.calls import Workers
from dffm_cli.workers.pool import usable_cores

Arguments = ParamSpec("Arguments")


class _Unsaid(int):
    """A default that can be told from the same number given on purpose."""


_UNSAID = _Unsaid(1)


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
    method: str | type[Algorithm] = DEFAULT,
    max_evals: int | str | None = None,
    seed: int | np.random.Generator | None = 0,
    options: Mapping[str, Any] | None = None,
    *,
    args: Any = (),
    callback: Callable[..., Any] | None = None,
    constraints: Any = (),
    target: float | None = None,
    time_limit: float | None = None,
    workers: Any = _UNSAID,
    processes: bool = False,
    step: Any = None,
    maximize: bool = False,
    restarts: bool = False,
    log: str | os.PathLike[str] | None = None,
    if_changed: str = "refuse",
    retry_failed: bool = False,
    log_key: str | None = None,
    named: bool = False,
    known: Any = None,
    asynchronous: bool = False,
    noisy: bool = False,
    executor: Any = None,
    timeout: float | None = None,
    retries: int = 0,
    retry_wait: float | None = None,
    outputs: Sequence[str] = (),
) -> Result:
    """Minimise `fun(x, *args)` over the points in `bounds`, calling it once for each point unless it is noisy.

    fun: takes a NumPy array, and returns a number, or {"f": number, "constraints": numbers} where each must
        be at most 0. NaN, infinity, a division by zero or a domain error make a failed point. Any other
        exception is raised again, with the result so far as its `dffm_result`.
    bounds: a list with an entry for each variable, a mapping of names to such entries, or a `Bounds`. An entry is
        (low, high) for whole numbers, {"values": [...]} for ordered numbers, {"choices": [...]} for options with no
        order, or {"bounds": (low, high)} with any of "step", "real": True and "log": True.
    named: call `fun(*args, name=value, ...)` with Python's own int, float and str. Choices imply it.
    x0: the start, as a list or by name; by default the centre of the box.
    known: results from elsewhere, which cost nothing: pairs (point, value), an earlier result's trials, or a CSV file.
    method, options: an algorithm (see `dffm list`) or a subclass of `Algorithm`, and its parameters.
    max_evals: the most points to evaluate. For methods with no end of their own the default is 300·n.
    seed: the same seed and `workers` give the same search. None picks one at random, and a NumPy
        generator gives one.
    callback: called at each improvement, with x, or with a result if its argument is named
        `intermediate_result`. It stops the search by returning True or raising StopIteration.
    constraints: formulas such as "x1 + x2 <= 7", or SciPy's constraints. They are checked before `fun`.
    outputs: names of further numbers in the mapping that `fun` returns, which formulas in `constraints` may then use.
    target, time_limit: stop at a value this good, or start no evaluation after this many seconds.
    workers: points evaluated at a time, in threads: by default one, or all that `executor` can take. -1 is one a core.
    processes: give each worker a process. `fun` then need not share the interpreter, and a crash fails only its point.
    executor: a Dask client or any `concurrent.futures` executor, to make the calls. It may also be given as `workers`.
    timeout: the seconds after which a call is ended, and its point fails. It implies `processes`.
    retries, retry_wait: how often a call that raises, crashes or times out is repeated, and the first pause, which
        then doubles.
    asynchronous: give each worker a new point as soon as it is free. The path then depends on timing.
    noisy: the same point can give another value. Points may then repeat, and `max_evals` counts calls. The result's
        `fun` is an estimate, and `interval` is a 95% interval for the true value at its `x`.
    step: a grid that starts at the lower bound, for all variables or for each.
    restarts: when the method ends, start it again from a random point until the budget is spent.
    log: a file that keeps every value, which a later call goes on from. If `fun` has changed, `if_changed`
        says whether to "refuse", "restart" or "keep" its values. `retry_failed` evaluates its failed points again.
    log_key: your name for the version of `fun`. Change it after any edit that the log cannot see, as to data.

    Ctrl-C returns the result so far, with `stop` "interrupted". Bad input raises `InputError`, a ValueError.
    """
    if not callable(fun):
        raise InputError(f"fun: {quoted(fun)} is not a function. Pass the function itself, without calling it.")
    box = box_of(bounds, step, x0)
    by_name = Field.of(named, "named").flag("named") or "choice" in box.kinds
    function = PythonFunction(fun, box, args if isinstance(args, tuple) else (args,), named=by_name)
    patience = {"timeout": timeout, "retries": retries, "retry_wait": retry_wait}
    attempts = Attempts.read({name: Field.of(value, name) for name, value in patience.items() if value is not None})
    count, executor = _workers_of(workers, executor)
    objective = supervised(function, attempts, tuple(arguments.output_names(outputs, box)))
    objective = _in_processes(objective, alone=count == 1 and not timeout) if processes or timeout else objective
    problem = arguments.problem_of(box, objective, constraints, maximize, x0, noisy, outputs)
    ends = {"max_evals": max_evals, "target": target, "time_limit": time_limit}
    ends_given = {name: Field.of(value, name) for name, value in ends.items() if value is not None}
    settings = StudySettings(
        arguments.algorithm_of(method, options),
        seed_of(seed),
        read_stopping_rules(ends_given, box.n, restarts),
        arguments.log_of(log, log_key, if_changed),
        count,
        executor,
        asynchronous,
        retry_failed,
    )
    watcher = _Reporting(_listener(callback, box) if callback else None)
    conclusion = solve(problem, settings, arguments.known_of(known, problem), watcher)
    result = result_of(conclusion, box)
    if error := conclusion.error:
        error = (error.original or error) if isinstance(error, ObjectiveError) else error
        with suppress(AttributeError):  # a frozen exception
            error.dffm_result = result  # type: ignore[attr-defined]
        raise error
    warn(*conclusion.cautions)
    return result


def _workers_of(workers: Any, executor: Any) -> tuple[int | None, Any]:
    if hasattr(workers, "submit") and executor is None:
        return None, workers
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor: {quoted(executor)} is none. Give a Dask client or a concurrent.futures executor.")
    if workers is _UNSAID or workers is None:
        return None if executor else 1, executor
    count = usable_cores() if workers == -1 else Field.of(workers, "workers").whole("workers", 1, limits.WORKERS)
    return count, executor


def _in_processes(objective: Objective, alone: bool) -> Objective:
    """A lone worker has always been able to call a function that cannot be pickled, so that one stays here."""
    try:
        (apart := objective.in_processes()).prepare()
    except InputError:
        if alone:
            return objective
        raise
    return apart


class _Reporting(Watcher):
    def __init__(self, listener: Listener | None) -> None:
        self._listener = listener

    def begin(self, study: StudyState, workers: Workers) -> None:
        warn(*study.notices)
        if self._listener:
            study.listen(self._listener)


def _listener(callback: Callable[..., Any], box: Box) -> Listener:
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # a built-in with no signature
        wants_result = False

    def listen(nfev: int, trial: Trial) -> None:
        result = result_at(box, trial.x, fun=trial.reading.value + 0.0, nfev=nfev)
        answer = callback(intermediate_result=result) if wants_result else callback(result.x)
        if answer is True or answer is np.True_:
            raise StopIteration

    return listen
