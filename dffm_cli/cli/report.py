"""`dffm report`."""

from pathlib import Path

import click

from dffm_cli.bench.results import join, restated
from dffm_cli.bench.resultsfile import damaged, load_results, results_files
from dffm_cli.cli import terminal
from dffm_cli.cli.options import choice
from dffm_cli.errors import InputError


@click.command("report")
@click.argument("files", nargs=-1, required=True, metavar="RESULTS...", type=click.Path(path_type=Path))
@click.option(
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    default="report.html",
    show_default=True,
    help="The page.",
)
@click.option(
    "--figures", type=click.Path(file_okay=False, path_type=Path), help="Also save each figure in this folder."
)
@click.option(
    "--figure-format", "kinds", type=choice("pdf", "svg", "png"), multiple=True, help="Repeatable.  [default: pdf]"
)
def command(files: tuple[Path, ...], output: Path, figures: Path | None, kinds: tuple[str, ...]) -> None:
    """Make one HTML page of tables and plots from saved results, running nothing.

    Further results files, or folders of them, add their algorithms to the first one's.

    \b
    Example:
      dffm compare --output paper.json
      dffm report paper.json --figures figures --figure-format png
    """
    files = tuple(results_files(files))
    results = load_results(files[0])
    if any(output.resolve() == file.resolve() for file in files):
        raise InputError(f"--output: {output} is the results file itself. Choose another name, such as report.html.")
    figures = figures or (output.parent / "figures" if kinds else None)
    if figures:
        figures.mkdir(parents=True, exist_ok=True)
    from dffm_cli.report.page import write_report

    try:
        results = join(restated(results), {str(file): load_results(file) for file in files[1:]})
        saved = write_report(results, output, figures, kinds or ("pdf",))
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, ArithmeticError) as error:
        # Loading checks each entry's shape, but an edited file can still contradict itself.
        raise damaged(files[0], f"its parts do not agree ({type(error).__name__}: {error})") from None
    terminal.remark(f"Wrote {output}" + (f", and {len(saved)} figures in {figures}." if figures else "."))
