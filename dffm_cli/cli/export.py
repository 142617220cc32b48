"""`dffm export`."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import click

from dffm_cli.cli import terminal
from dffm_cli.cli.options import choice, refuse_to_replace_data
from dffm_cli.errors import InputError
from dffm_cli.problem.results_table import own_heading
from dffm_cli.reading.text import write_atomically
from dffm_cli.report.table import as_csv
from dffm_cli.trials.log import is_log, read_log
from dffm_cli.trials.trial import State


@click.command("export")
@click.argument("source", metavar="LOG|RESULTS", type=click.Path(path_type=Path))
@click.option("--format", "style", type=choice("csv", "ioh"), default="csv", help="ioh is IOHprofiler's, for results.")
@click.option("--output", type=click.Path(path_type=Path), help="Write to this file, or for ioh to this new folder.")
def command(source: Path, style: str, output: Path | None) -> None:
    """Print an evaluation log or a results file as CSV, or write results for IOHprofiler's tools.

    A log can be read while its search runs.

    \b
    Examples:
      dffm solve camel --max-evals 20 --log camel.sqlite
      dffm export camel.sqlite
      dffm run camel --output camel.json
      dffm export camel.json --format ioh --output camel-ioh
    """
    if output and output.resolve() == source.resolve():
        raise InputError(f"--output: {output} is the log itself, or the results. Choose another name.")
    if output:
        refuse_to_replace_data(output)
    if style == "ioh":
        return _for_ioh(source, output)
    if source.suffix == ".json" and not is_log(source):
        from dffm_cli.report.views import csv_of

        text = csv_of(_with_cautions(source))
    else:
        text = _csv_of_log(source)
    if output:
        write_atomically(output, [text.encode()])
    else:
        terminal.say(text, end="")


def _with_cautions(source: Path) -> dict[str, Any]:
    from dffm_cli.bench.resultsfile import load_results
    from dffm_cli.report.views import cautions

    results = load_results(source)
    for caution in cautions(results):
        terminal.remark(caution)
    return results


def _for_ioh(source: Path, folder: Path | None) -> None:
    from dffm_cli.bench.resultsfile import damaged
    from dffm_cli.report.ioh import write_ioh

    if is_log(source):
        raise InputError(
            f"{source}: --format ioh is for the results of `dffm run` or `dffm compare`, and this is a log."
        )
    results, folder = _with_cautions(source), folder or Path(f"{source.stem}-ioh")
    if not results["runs"]:
        raise InputError(f"{source}: it keeps sums and not single runs. Run it again with --starts random:N.")
    try:
        runs = write_ioh(results, folder)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        raise damaged(source, f"its parts do not agree ({type(error).__name__}: {error})") from None
    terminal.remark(f"Wrote {runs:,} runs to {folder}.")


def _csv_of_log(log: Path) -> str:
    meta, trials = read_log(log)
    names = meta.get("names", [])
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
    headers = [own_heading("evaluation", names), *names]
    constraints = (f"constraint{k + 1}" for k in range(most))
    for heading in ("f", *constraints, "error", "finished", "trial", "origin", "seconds", *outputs):
        headers.append(own_heading(heading, headers))
    return as_csv(headers, rows)
