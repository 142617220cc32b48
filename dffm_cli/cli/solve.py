"""`dffm solve`."""

import json
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from dffm_cli import limits
from dffm_cli.cli import options, terminal
from dffm_cli.cli.solve_problem import problem_of
from dffm_cli.errors import InputError
from dffm_cli.methods.algorithm import configure
from dffm_cli.methods.catalogue import Catalogue
from dffm_cli.problem.box import Point
from dffm_cli.problem.problem import Problem
from dffm_cli.problem.program import Program
from dffm_cli.problem.python import PythonFunction
from dffm_cli.problem.variables import read_point
from dffm_cli.reading.field import Field
from dffm_cli.reading.text import write_atomically
from dffm_cli.report import cells
from dffm_cli.study.solve import IF_CHANGED, Search, Solution, solve
from dffm_cli.system import signals
from dffm_cli.trials.calls import FIRST_FAILURES
from dffm_cli.trials.evaluator import Evaluator
from dffm_cli.trials.stopping import read_stopping_rules

FORMAT = 1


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
@click.option("--timeout", metavar="SECONDS", help="End a call of the program after this long.")
@click.option("--algo", default="lattice", show_default=True, metavar="A", help="The algorithm.")
@click.option("--start", metavar="X1,X2,...", help="Default: the problem's first start, or the centre of the box.")
@click.option("--target", metavar="F", help="Stop at a value this good.")
@click.option("--time-limit", metavar="SECONDS", help="Start no evaluation after this long.")
@click.option(
    "--workers", type=click.IntRange(1, limits.WORKERS), default=1, metavar="N", help="Evaluate N points at a time."
)
@options.searching
@click.option(
    "--log", type=click.Path(dir_okay=False, path_type=Path), help="Keep every value here, and resume from it."
)
@click.option("--no-log", is_flag=True, help="Keep no log for a program, which has one by default.")
@click.option(
    "--if-changed",
    type=options.choice(*IF_CHANGED),
    default="refuse",
    show_default=True,
    help="What to do with the log of an objective that was edited.",
)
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
        search = _search_of(*problem_of(problem, given), given)
    if output and not output.absolute().parent.is_dir():
        raise InputError(f"--output: the folder of {output} does not exist. Make it first.")
    if output and output.resolve() in [Path(path).resolve() for path in (search.log, problem) if path]:
        raise InputError(f"--output: {output} is the log or the problem itself. Choose another name.")
    with ExitStack() as stack:
        stack.enter_context(terminal.output_aside())
        if isinstance(search.problem.objective, PythonFunction):
            search.problem.objective.resolve()
        stack.enter_context(signals.deferred())
        display = _Display(search, stack)
        solution = solve(search, display.improved, display.begin)
    data = json.dumps(_as_data(search, solution), allow_nan=False)
    terminal.say(data) if style == "json" else _show(search, solution)
    if output:
        write_atomically(output, [data.encode(), b"\n"])
    for caution in solution.cautions if style == "json" else ():
        terminal.remark(caution)
    stop = solution.outcome.stop
    if stop == "error" or (style == "json" and not solution.success):
        terminal.remark(f"Error: {solution.outcome.detail}" if stop == "error" else solution.why)
    code = {"interrupted": terminal.INTERRUPTED, "error": terminal.BAD_INPUT}.get(
        stop, 0 if solution.success else terminal.FAILED
    )
    click.get_current_context().exit(code)


def _search_of(problem: Problem, usual_log: Path, given: dict[str, Any]) -> Search:
    if given["log"] and given["no_log"]:
        raise InputError("--log and --no-log cannot go together. Use one of them.")
    kind = Catalogue(Path(path).resolve() for path in given["plugins"]).usable(Field(given["algo"], "--algo"))
    limits_given = {
        key: Field(given[key], options.flag_of(key))
        for key in ("max_evals", "target", "time_limit")
        if given[key] is not None
    }
    is_program = isinstance(problem.objective, Program)
    return Search(
        problem,
        configure(kind, options.take_parameters(given)),
        read_point(options.numbers_field(given["start"], "--start"), "the start", problem.box)
        if given["start"]
        else problem.starts[0],
        read_stopping_rules(limits_given, problem.box.n, bool(given["restarts"])),
        Field(given["seed"] or "0", "--seed").whole("the seed", 0),
        given["workers"],
        processes=isinstance(problem.objective, PythonFunction),
        log=given["log"] or (usual_log if is_program and not given["no_log"] else None),
        if_changed=given["if_changed"],
        retry_failed=given["retry_failed"],
        first_failures=given["first_failures"],
        log_key=given["log_key"],
    )


class _Display:
    """The evaluations and the best value as they come: a live line on a terminal, else a line now and then."""

    def __init__(self, search: Search, stack: ExitStack) -> None:
        self.search, self.stack = search, stack
        self.best, self.due = "none yet", 0.0

    def begin(self, f: Evaluator, notices: list[str]) -> None:
        self.f = f
        for notice in [*notices, *([f"Log: {self.search.log}"] if self.search.log else [])]:
            terminal.remark(notice)
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.live import Live
            from rich.text import Text

            live = Live(console=Console(stderr=True), get_renderable=lambda: Text(self.line()), transient=True)
            self.stack.enter_context(live)
            self.due = float("inf")

    def line(self) -> str:
        return f"evaluations {self.f.e_f:,}{f' of {self.f.budget:,}' if self.f.budget else ''}   best f {self.best}"

    def improved(self, e_f: int, point: Point, value: float) -> None:
        self.best = cells.value(value)
        if time.monotonic() >= self.due:
            terminal.remark(self.line())
            self.due = time.monotonic() + 0.2


def _as_data(search: Search, solution: Solution) -> dict[str, Any]:
    outcome, box = solution.outcome, search.problem.box
    return {
        "format": FORMAT,
        "x": box.shown(outcome.point),
        "f": outcome.f,
        "e_f": outcome.e_f,
        "stop": outcome.stop,
        "success": solution.success,
        "message": solution.message,
        "names": box.names,
        "algorithm": search.algorithm.name,
        "seed": search.seed,
        "failed": outcome.failed,
        "infeasible": outcome.infeasible,
        "reused": solution.reused,
        "log": search.log and str(search.log),
        "history": {"e_f": [e_f for e_f, _ in outcome.history], "f": [f for _, f in outcome.history]},
    }


def _show(search: Search, solution: Solution) -> None:
    outcome, box = solution.outcome, search.problem.box
    lines = [*solution.cautions]
    if outcome.f is not None:
        lines.append(f"Best value: f = {cells.value(outcome.f)}")
        lines += [f"  {name} = {value}" for name, value in zip(box.names, box.shown(outcome.point), strict=True)]
    reached = (
        f"; the best came at number {outcome.history[-1][0]:,}"
        if outcome.history and outcome.history[-1][1] == outcome.f
        else ""
    )
    reused = f", of which {solution.reused:,} came from the log" if solution.reused else ""
    lines.append(f"Evaluations: {outcome.e_f:,}{reused}{reached}.")
    lines += [
        f"Stopped: {'At an error.' if outcome.stop == 'error' else solution.why}",
        *solution.notices,
        *[f"Next: {solution.advice}"] * bool(solution.advice),
    ]
    if search.algorithm.reconstruction:
        lines.append(f"{search.algorithm.name}{cells.RECONSTRUCTION}")
    terminal.say_wrapped("\n".join(lines))
