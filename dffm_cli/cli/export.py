"""`dffm export`."""

import math
from datetime import UTC, datetime
from pathlib import Path

import click

from dffm_cli.cli import terminal
from dffm_cli.errors import InputError
from dffm_cli.reading.text import write_atomically
from dffm_cli.report.table import as_csv
from dffm_cli.trials.log import read_log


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
    names, entries = read_log(log)
    if output and output.resolve() == log.resolve():
        raise InputError(f"--output: {output} is the log itself. Choose another name, such as {log.stem}.csv.")
    most = max((len(reading.constraints) for _, reading, _ in entries), default=0)
    rows = (
        [
            number,
            *x,
            None if math.isnan(reading.value) else reading.value,
            *[*reading.constraints, *[None] * most][:most],
            reading.error,
            datetime.fromtimestamp(finished, UTC).isoformat(timespec="seconds"),
        ]
        for number, (x, reading, finished) in enumerate(entries, 1)
    )
    text = as_csv(["evaluation", *names, "f", *(f"constraint{k + 1}" for k in range(most)), "error", "finished"], rows)
    if output:
        write_atomically(output, [text.encode()])
    else:
        terminal.say(text, end="")
