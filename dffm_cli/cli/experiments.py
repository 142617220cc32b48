"""What `run` and `compare` both do: run an experiment, save it and print it."""

import sys
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from dffm_cli.bench.experiment import Experiment, read_experiment
from dffm_cli.bench.results import Results, join, joinable_cells, results_of
from dffm_cli.bench.resultsfile import as_json, load_results, results_files, save_results
from dffm_cli.bench.runner import Execution, run_experiment
from dffm_cli.cli import terminal
from dffm_cli.cli.options import flag_of, numbers_field, take_parameters
from dffm_cli.errors import InputError
from dffm_cli.reading.field import Field
from dffm_cli.report.table import as_markdown, printable
from dffm_cli.report.views import cautions, csv_of, tables_of
from dffm_cli.system import signals

_FLAGS = {"dimension": "--dim", "algorithms": "--algo", "problems": "--problem", "plugins": "--plugin"}


def conduct(file: Field, folder: Path, given: dict[str, Any], stored: Sequence[str] = ()) -> None:
    """`given` holds the command's options. Those that are not about how it runs are an experiment's keys."""
    style, output, parameters = given.pop("style"), given.pop("output"), take_parameters(given)
    tell = terminal.say if style == "table" else terminal.remark
    trace = (lambda line: tell(printable(line))) if given.pop("trace") else None
    execution = Execution(given.pop("engine"), given.pop("jobs"), given.pop("scheduler"), trace)
    points = [numbers_field(text, "--start") for text in given.pop("start")]
    if points and given["starts"]:
        raise InputError("--start and --starts cannot go together. Use one of them.")
    flags = {
        key: Field.of(value, _FLAGS.get(key, flag_of(key))) for key, value in given.items() if value not in (None, ())
    }
    if points:
        flags["starts"] = Field(points, "--start")
    with terminal.output_aside():
        experiment = read_experiment(file, folder, flags, parameters)
    others = {str(path): load_results(path) for path in results_files(map(Path, stored))}
    joinable_cells(experiment.spec, others)  # so that a mismatch is refused before the work, and not after
    for notice in experiment.notices:
        terminal.remark(notice)

    with signals.deferred(), nullcontext() if trace and style == "table" else terminal.output_aside():
        results, code = _run(experiment, execution, output and Path(output), others)
    _print(results, style)
    for caution in cautions(results):
        terminal.remark(f"Warning: {caution}")
    usable = any(line["best_f"] is not None for line in results["summary"])
    click.get_current_context().exit(code or (0 if usable else terminal.FAILED))


def _run(
    experiment: Experiment, execution: Execution, output: Path | None, others: dict[str, Results]
) -> tuple[Results, int]:
    journal, finished = None, False
    if output and output.is_dir():
        raise InputError(f"--output: {output} is a folder. Name a file, such as {output / 'results.json'}.")
    if output and output.is_file() and output.suffix != ".json":
        with output.open("rb") as file:
            if file.read(1) not in b"{":
                raise InputError(f"--output: {output} exists and is no results file. Choose a name like results.json.")
    if output and (output.is_file() or not output.exists()):
        from dffm_cli.bench.journal import Journal

        journal = Journal(output, experiment)
    try:
        with terminal.progress_bar(experiment.runs, wanted=not execution.trace) as advance:
            tally = run_experiment(experiment, execution, journal, advance)
        results = join(results_of(tally), others if tally.complete else {})
        # A part of an experiment never replaces a whole one: the journal has it.
        if output and (tally.complete or not output.exists()):
            save_results(results, output)
        finished = tally.complete
    finally:
        if journal:
            journal.close(finished)
    if tally.resumed:
        terminal.remark(f"Resumed: {tally.resumed:,} finished runs were not repeated.")
    if finished:
        return results, 0
    keeping = "The same command resumes it." if journal else "With --output FILE, an experiment can resume."
    terminal.remark(
        f"Error: the objective stopped the experiment:\n{tally.error}\n{keeping}"
        if tally.error
        else f"Interrupted. {keeping}"
    )
    return results, terminal.BAD_INPUT if tally.error else terminal.INTERRUPTED


def _print(results: Results, style: str) -> None:
    if style == "json":
        sys.stdout.writelines(as_json(results))
        sys.stdout.flush()
    elif style == "csv":
        terminal.say(csv_of(results), end="")
    elif style == "table":
        terminal.show_tables(tables_of(results))
    elif style == "markdown":
        terminal.say("\n\n".join(map(as_markdown, tables_of(results))))
    else:
        from dffm_cli.report.latex import as_latex

        named = (*results["experiment"]["problems"], *results["experiment"]["algorithms"])
        terminal.say(as_latex(tables_of(results), [entry["label"] for entry in named]))
