"""`dffm solve`."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from dffm_cli import limits
from dffm_cli.cli import options, terminal
from dffm_cli.cli.solve_once import once
from dffm_cli.cli.solve_output import as_data, show, strict_json
from dffm_cli.cli.solve_problem import problem_of
from dffm_cli.cli.solve_progress import Progress
from dffm_cli.cli.study_options import algorithm_and_seed, if_changed
from dffm_cli.errors import InputError
from dffm_cli.methods.catalogue import DEFAULT
from dffm_cli.problem.call_folders import KEEP
from dffm_cli.problem.problem import Problem
from dffm_cli.problem.results_table import read_known
from dffm_cli.problem.variables import read_params
from dffm_cli.reading.field import Field
from dffm_cli.reading.text import write_atomically
from dffm_cli.study.loops import solve
from dffm_cli.study.settings import StudySettings
from dffm_cli.system import signals
from dffm_cli.trials.log import LogSettings
from dffm_cli.trials.stopping import FIRST_FAILURES, Reason, read_stopping_rules


@click.command("solve")
@click.argument("problem", required=False)
@click.option("--objective", metavar="FORMULA", help="A formula in x1, x2, ...")
@click.option("--python", metavar="FILE:FUNCTION", help="A Python function of an array.")
@click.option(
    "--command", metavar="COMMAND", help="A program, with {x1}, {x2}, ... or {x}. Its last line is the value."
)
@click.option("--bounds", multiple=True, metavar="LOW:HIGH", help="One pair for all variables, or one each: 0:9,1:5.")
@click.option("--step", metavar="X", help="A grid, for all variables or for each.")
@click.option(
    "--constraint", "constraints", multiple=True, metavar="FORMULA", help='Such as "x1 + x2 <= 7"; repeatable.'
)
@click.option("--constraint-values", metavar="N", help="The program prints N more numbers, each to be at most 0.")
@click.option("--maximize", "--maximise", is_flag=True, help="Look for the largest value.")
@click.option("--noisy", is_flag=True, help="The same point can give another value.")
@click.option("--timeout", metavar="SECONDS", help="End a call after this long, and let its point fail.")
@click.option("--retries", metavar="N", help="Repeat a call that gives no answer up to N times, with growing pauses.")
@click.option("--fresh-folder", is_flag=True, help="Run each call of the program in a folder of its own.")
@click.option("--keep", type=options.choice(*KEEP), help=f"Which of those folders stay.  [default: {KEEP[0]}]")
@click.option("--once", is_flag=True, help="Make one call, unlogged, and show its command, folder and outputs.")
@click.option("--algo", default=DEFAULT, show_default=True, metavar="A", help="The algorithm.")
@click.option("--start", metavar="X1,X2,...", help="Default: the problem's starts, or the centre of the box.")
@click.option("--target", metavar="F", help="Stop at a value this good.")
@click.option("--time-limit", metavar="SECONDS", help="Start no evaluation after this long.")
@click.option(
    "--workers",
    type=click.IntRange(1, limits.WORKERS),
    metavar="N",
    help="Evaluate N points at a time.  [default: 1, or all that the cluster can take]",
)
@click.option("--scheduler", metavar="ADDRESS", help="Make the calls on the Dask cluster with this scheduler.")
@click.option(
    "--async", "asynchronous", is_flag=True, help="Give each worker a new point as soon as it is free. Not repeatable."
)
@options.known
@options.searching
@click.option(
    "--log", type=click.Path(dir_okay=False, path_type=Path), help="Keep every value here, and resume from it."
)
@click.option("--no-log", is_flag=True, help="Keep no log for a program, which has one by default.")
@if_changed
@click.option("--log-key", metavar="TEXT", help="Your name for the objective's version, for unseen edits.")
@click.option("--retry-failed", is_flag=True, help="Evaluate the log's failed points again.")
@click.option(
    "--first-failures",
    type=click.IntRange(1),
    default=FIRST_FAILURES,
    show_default=True,
    metavar="N",
    help="Give up if a program's first N calls all fail.",
)
@click.option("--format", "style", type=options.choice("table", "json"), default="table", help="What is printed.")
@click.option("--output", type=click.Path(dir_okay=False, path_type=Path), help="Also save the result here, as JSON.")
def command(problem: str | None, style: str, output: Path | None, **given: Any) -> None:
    """Minimise your own objective: a formula, a Python function or a program.

    PROBLEM is a name or a YAML file. A file that names Python code or a program runs it. Ctrl-C stops with
    the best point so far.

    \b
    Examples:
      dffm solve --objective "(x1-3)^2 + abs(x2)" --bounds=-9:9 --dim 2
      dffm solve allocation --max-evals 100 --format json
    """
    with terminal.output_aside():
        posed, usual_log = problem_of(problem, given)
        settings = _settings_of(posed, usual_log, given)
    if given["start"]:
        start = read_params(options.numbers_field(given["start"], "--start"), "the start", posed.box)
        posed = replace(posed, given_starts=(start,))
    known = [result for path in given["known"] for result in read_known(path, posed)]
    if output and not output.absolute().parent.is_dir():
        raise InputError(f"--output: the folder of {output} does not exist. Make it first.")
    inputs = (settings.log and settings.log.path, problem, *given["known"], *posed.objective.sources())
    if output and output.resolve() in [Path(path).resolve() for path in inputs if path]:
        raise InputError(
            f"--output: {output} is the log or the problem itself, or another input of the search. Choose another."
        )
    posed = replace(posed, objective=posed.objective.in_processes())
    if given["once"]:
        return once(posed, settings, style, output)
    with signals.deferred():
        with terminal.output_aside(), ExitStack() as stack:
            stack.callback(posed.objective.cancel)
            if not settings.executor:  # this machine may lack what the cluster's have
                posed.objective.prepare()
            conclusion = solve(posed, settings, known, Progress(stack))
        data = strict_json(as_data(posed, settings, conclusion))
        terminal.say(data) if style == "json" else show(posed, settings, conclusion)
        if output:
            write_atomically(output, [data.encode(), b"\n"])
    for caution in conclusion.cautions if style == "json" else ():
        terminal.remark(caution)
    stop = conclusion.stop
    if stop is Reason.ERROR or (style == "json" and not conclusion.success):
        terminal.remark(f"Error: {conclusion.detail}" if stop is Reason.ERROR else conclusion.why)
    codes = {Reason.INTERRUPTED: terminal.INTERRUPTED, Reason.ERROR: terminal.BAD_INPUT}
    click.get_current_context().exit(codes.get(stop, 0 if conclusion.success else terminal.FAILED))


def _settings_of(problem: Problem, usual_log: Path, given: dict[str, Any]) -> StudySettings:
    if given["log"] and given["no_log"]:
        raise InputError("--log and --no-log cannot go together. Use one of them.")
    algorithm, seed = algorithm_and_seed(given)
    limits_given = {
        key: Field(given[key], options.flag_of(key))
        for key in ("max_evals", "target", "time_limit")
        if given[key] is not None
    }
    stopping = read_stopping_rules(limits_given, problem.box.n, bool(given["restarts"]))
    log = given["log"] or (usual_log if problem.objective.costly and not given["no_log"] else None)
    return StudySettings(
        algorithm,
        seed,
        replace(stopping, first_failures=given["first_failures"]),
        LogSettings(log, given["log_key"], given["if_changed"]) if log else None,
        given["workers"] or (None if given["scheduler"] else 1),
        given["scheduler"],
        asynchronous=given["asynchronous"],
        retry_failed=given["retry_failed"],
        unlogged_name=usual_log,
    )
