"""`dffm report`."""

from pathlib import Path

import click

from dffm_cli.bench.results import join, restated
from dffm_cli.bench.resultsfile import damaged, load_results, results_files
from dffm_cli.cli import terminal
from dffm_cli.cli.options import choice, refuse_to_replace_data
from dffm_cli.errors import InputError
from dffm_cli.trials.log import is_log


@click.command("report")
@click.argument("files", nargs=-1, required=True, metavar="RESULTS...|LOG", type=click.Path(path_type=Path))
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
    """Make one HTML page of tables and plots from saved results or from a search's log, running nothing.

    Further results files, or folders of them, add their algorithms to the first one's. A log can be read while its
    search runs.

    \b
    Examples:
      dffm compare --output paper.json
      dffm report paper.json --figures figures --figure-format png
      dffm solve camel --max-evals 40 --log camel.sqlite
      dffm report camel.sqlite --output camel.html
    """
    files = tuple(results_files(files))
    if log := next((file for file in files if is_log(file) or file.suffix == ".sqlite"), None):
        if len(files) > 1:
            raise InputError(f"{log}: a log has a page of its own. Name it alone.")
    else:
        results = load_results(files[0])
    if any(output.resolve() == file.resolve() for file in files):
        what = "log" if log else "results file"
        raise InputError(f"--output: {output} is the {what} itself. Choose another name, such as report.html.")
    refuse_to_replace_data(output)
    figures = figures or (output.parent / "figures" if kinds else None)
    if figures:
        figures.mkdir(parents=True, exist_ok=True)
    from dffm_cli.report.html import Gallery

    gallery = Gallery(figures, kinds or ("pdf",))
    try:
        if log:
            from dffm_cli.report.search.page import write_search_page

            write_search_page(log, output, gallery)
        else:
            from dffm_cli.report.page import write_report

            write_report(
                join(restated(results), {str(file): load_results(file) for file in files[1:]}), output, gallery
            )
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, ArithmeticError) as error:
        # Loading checks each entry's shape, but an edited file can still contradict itself.
        fault = f"its parts do not agree ({type(error).__name__}: {error})"
        raise (InputError(f"{log}: {fault}. Restore it.") if log else damaged(files[0], fault)) from None
    terminal.remark(f"Wrote {output}" + (f", and {len(gallery.files)} figures in {figures}." if figures else "."))
