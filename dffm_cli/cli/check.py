"""`dffm check`."""

from pathlib import Path
from typing import Any

import click

from dffm_cli.bench.check import changes, experiment_of
from dffm_cli.bench.results import results_of
from dffm_cli.bench.resultsfile import load_results, results_files, save_results
from dffm_cli.bench.runner import Execution, run_experiment
from dffm_cli.cli import options, terminal
from dffm_cli.errors import InputError
from dffm_cli.reading.field import Field
from dffm_cli.report import cells
from dffm_cli.report.table import Table
from dffm_cli.system import signals

_USUAL = Path("results")


@click.command("check")
@click.argument("baselines", nargs=-1, metavar="[BASELINE]...", type=click.Path(path_type=Path))
@click.option("--tolerance", metavar="X", help="The share by which a count may move, such as 0.05 or 5%.")
@click.option("--update", is_flag=True, help="Store the new counts in each baseline that moved.")
@options.running
def command(baselines: tuple[Path, ...], tolerance: str | None, update: bool, **execution: Any) -> None:
    """Run each baseline's experiment again, and exit 1 if a count moved.

    A BASELINE is a results file, or a folder of them; the default is the folder results. If its experiment
    names Python code or a program, that is run.

    \b
    Example:
      dffm run colville --output baseline.json
      dffm check baseline.json
    """
    allowed = None if tolerance is None else _share(tolerance)
    if not baselines and not _USUAL.is_dir():
        raise InputError(f"there are no baselines in ./{_USUAL}. Make one with --output, and name it: dffm check FILE.")
    paths = results_files(baselines or [_USUAL])
    moved = [_check(path, allowed, update, Execution(**execution)) for path in paths]
    if any(moved) and not update:
        terminal.remark("If these changes are meant, store them with --update.")
        click.get_current_context().exit(terminal.FAILED)


def _share(text: str) -> float:
    share = float(Field(text.removesuffix("%"), "--tolerance").number("the tolerance")) / (
        100 if text.endswith("%") else 1
    )
    if share < 0:
        raise InputError(f"--tolerance: it must be at least 0, not {text}.")
    return share


def _check(path: Path, tolerance: float | None, update: bool, execution: Execution) -> bool:
    old = load_results(path)
    with terminal.output_aside():
        experiment = experiment_of(old, path)
        with signals.deferred(), terminal.progress_bar(experiment.runs) as advance:
            tally = run_experiment(experiment, execution, progress=advance)
    if tally.error:
        raise InputError(f"{path}: the objective stopped the experiment:\n{tally.error}")
    if not tally.complete:
        raise KeyboardInterrupt
    new = results_of(tally)
    names = cells.marked_names(new)
    rows = [
        [
            change.problem,
            names[change.algorithm],
            cells.point(change.start or []),
            change.what,
            cells.value(change.old),
            cells.value(change.new),
        ]
        for change in changes(old, new, experiment, tolerance)
    ]
    if not rows:
        exact = not tolerance and all(algorithm.exact for algorithm in experiment.algorithms.values())
        terminal.say_wrapped(f"{path}: {experiment.runs:,} runs agree{'' if exact else ' within the tolerance'}.")
        return False
    notes = [cells.RECONSTRUCTION] * any(cells.MARK in row[1] for row in rows)
    terminal.show_table(
        Table(
            f"{path}: {len(rows):,} moved",
            ["problem", "algorithm", "start", "count", "old", "new"],
            rows,
            notes,
            keys=3,
        )
    )
    if update:
        save_results(new, path)
        terminal.say_wrapped(f"{path}: updated.")
    return True
