"""`dffm solve --once`: the first call that a search would make, with all that helps to debug it."""

import shlex
from dataclasses import replace
from pathlib import Path

import click

from dffm_cli.cli import terminal
from dffm_cli.cli.solve_output import FORMAT, output_lines, short_path, strict_json
from dffm_cli.problem.kinds import as_text
from dffm_cli.problem.margins import margins_at
from dffm_cli.problem.objective import Occasion
from dffm_cli.problem.problem import Problem
from dffm_cli.problem.program.program import Program
from dffm_cli.reading.text import write_atomically
from dffm_cli.report import cells
from dffm_cli.study.loops import solve
from dffm_cli.study.settings import StudySettings
from dffm_cli.system import signals
from dffm_cli.trials.stopping import Reason, StoppingRules
from dffm_cli.trials.trial import State


def once(problem: Problem, settings: StudySettings, style: str, output: Path | None) -> None:
    """It keeps no log, so the set-up may change afterwards, and it keeps its folder, whatever the outcome."""
    objective = problem.objective
    if isinstance(objective, Program) and objective.keep:
        problem = replace(problem, objective=replace(objective, keep="all"))
    stopping = StoppingRules(max_evals=1, time_limit=settings.stopping.time_limit)
    with signals.deferred(), terminal.output_aside():
        conclusion = solve(problem, replace(settings, stopping=stopping, log=None, workers=1))
    trial = next(iter(conclusion.trials), None)
    if not trial or trial.state is State.PENDING:
        terminal.remark(f"Error: {conclusion.detail}" if conclusion.stop is Reason.ERROR else conclusion.why)
        codes = {Reason.INTERRUPTED: terminal.INTERRUPTED, Reason.ERROR: terminal.BAD_INPUT}
        click.get_current_context().exit(codes.get(conclusion.stop, terminal.FAILED))

    if problem.given_starts and problem.violation(problem.box.values_of(problem.given_starts[0])) > 0:
        terminal.remark("The start breaks a constraint, so the call was made at a point that keeps them.")
    box, folders = problem.box, conclusion.folders
    command = (
        objective.command_on(Occasion(trial.id, 0), box.values_of(trial.x)) if isinstance(objective, Program) else []
    )
    folder = folders.of(trial.id) if folders else objective.here if isinstance(objective, Program) else None
    params = dict(zip(box.names, box.shown_params(trial.x), strict=True))
    margins = margins_at(problem, trial.x, trial.reported) if trial.value is not None else []
    data = {"format": FORMAT, "params": params, "command": command, "folder": folder and str(folder)}
    data |= {"state": trial.state, "f": trial.value, "outputs": trial.outputs, "error": trial.error}
    data |= {"constraints": [margin._asdict() for margin in margins], "seconds": trial.seconds}
    lines = [
        "Point: " + ", ".join(f"{name} = {as_text(param)}" for name, param in params.items()),
        *[f"Command: {shlex.join(command)}"] * bool(command),
        *([f"Folder: {short_path(folder)}"] if folder else []),
        f"Time: {cells.duration(trial.seconds or 0)}",
        *([f"Failed: {trial.error}"] if trial.value is None else [f"Value: f = {cells.value(trial.value)}"]),
        *output_lines(trial.outputs, margins, most=len(trial.outputs) + len(margins)),
    ]
    terminal.say(strict_json(data)) if style == "json" else terminal.say_lines("\n".join(lines))
    if output:
        write_atomically(output, [strict_json(data).encode(), b"\n"])
    if trial.state is State.FAILED:
        click.get_current_context().exit(terminal.FAILED)
