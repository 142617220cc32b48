"""`dffm export`."""

from datetime import UTC, datetime
from pathlib import Path

import click

from dffm_cli.cli import terminal
from dffm_cli.errors import InputError
from dffm_cli.problem.results_table import own_heading
from dffm_cli.reading.text import write_atomically
from dffm_cli.report.table import as_csv
from dffm_cli.trials.log import read_log
from dffm_cli.trials.trial import State


@click.command("export")
@click.argument("log", type=click.Path(path_type=Path))
@click.option(
    "--output", type=click.Path(dir_okay=False, path_type=Path), help="Write to this file, and print nothing."
)
def command(log: Path, output: Path | None) -> None:
    """Print an evaluation log as CSV. It can be read while its search runs.

    \b
    Example:
      dffm solve camel --max-evals 20 --log camel.sqlite
      dffm export camel.sqlite
    """
    meta, trials = read_log(log)
    names = meta.get("names", [])
    if output and output.resolve() == log.resolve():
        raise InputError(f"--output: {output} is the log itself. Choose another name, such as {log.stem}.csv.")
    finished = [trial for trial in trials if trial.state is not State.PENDING]
    most = max((len(trial.constraints) for trial in finished), default=0)
    outputs = list(dict.fromkeys(name for trial in finished for name in trial.outputs))
    rows = (
        [
            number,
            *("null" if param is None else param for param in trial.x),
            trial.value,
            *[*trial.constraints, *[None] * most][:most],
            trial.error,
            datetime.fromtimestamp(trial.finished or 0, UTC).isoformat(timespec="seconds"),
            *(trial.id, str(trial.origin), trial.seconds),
            *(trial.outputs.get(name) for name in outputs),
        ]
        for number, trial in enumerate(finished, 1)
    )
    headers = ["evaluation", *names, "f", *(f"constraint{k + 1}" for k in range(most)), "error", "finished"]
    for heading in ("trial", "origin", "seconds", *outputs):
        headers.append(own_heading(heading, headers))
    text = as_csv(headers, rows)
    if output:
        write_atomically(output, [text.encode()])
    else:
        terminal.say(text, end="")
