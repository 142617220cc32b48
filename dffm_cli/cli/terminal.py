"""Writing to the terminal: data to standard output, and all else to standard error."""

import codecs
import io
import os
import shutil
import sys
import textwrap
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout

import click
from rich.cells import cell_len

from dffm_cli.report.table import Table, printable
from dffm_cli.system import signals

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, signals.EXIT_CODE
_SPELT = {
    "μ": "mu",
    "ρ": "rho",
    "ω": "omega",
    "θ": "theta",
    "χ": "chi",
    "²": "^2",
    "·": "*",
    "†": "+",
    "‡": "!",
    "−": "-",
    "é": "e",
}
_GAP = 2
_WIDEST_WORD = 26  # longer than any number; a longer word is a name, and may be broken
_QUIET_SECONDS = 1.0


def prepare_streams() -> None:
    """Spell out what a terminal's encoding lacks. Data for a file or a pipe is UTF-8, whatever the locale."""

    def spell(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        return "".join(_SPELT.get(c) or ascii(c)[1:-1] for c in error.object[error.start : error.end]), error.end

    codecs.register_error("spell", spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell")
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty() and "PYTHONIOENCODING" not in os.environ:
        sys.stdout.reconfigure(encoding="utf-8", errors="spell")


def say(text: str = "", end: str = "\n") -> None:
    print(text, end=end, flush=True)


def remark(text: str) -> None:
    print("\n".join(map(printable, text.split("\n"))), file=sys.stderr, flush=True)


@contextmanager
def output_aside() -> Iterator[None]:
    """What the user's code or its children print is not our data, so it goes to standard error."""
    sys.stdout.flush()
    ours = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(ours, 1)
        os.close(ours)


def width() -> int:
    return max(shutil.get_terminal_size().columns, 40)


def say_lines(text: str) -> None:
    """Unwrapped, so that a command can be copied."""
    say("\n".join(map(printable, text.split("\n"))))


def say_wrapped(text: str) -> None:
    for line in text.split("\n"):
        say(textwrap.fill(printable(line), width(), break_long_words=False, break_on_hyphens=False))


def show_table(table: Table) -> None:
    """Fit the table to the terminal without cutting a number: wrap at spaces, and then split it in parts."""
    bold = sys.stdout.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    title = textwrap.fill(table.title, width())
    say(click.style(title, bold=True) if bold else title)
    columns = [[header, *(row[k] for row in table.rows)] for k, header in enumerate(table.headers)]
    least = [
        min(_WIDEST_WORD, max([1, *(cell_len(word) for cell in column for word in cell.split())])) for column in columns
    ]
    parts = [list(range(table.keys))]
    for k in range(table.keys, len(columns)):
        if len(parts[-1]) > table.keys and sum(least[j] + _GAP for j in parts[-1]) + least[k] > width():
            parts.append(list(range(table.keys)))
        parts[-1].append(k)
    numeric = table.numeric
    for part in parts:
        widths = _widths([columns[k] for k in part], [least[k] for k in part])
        say()
        for number, row in enumerate(zip(*(columns[k] for k in part), strict=True)):
            wrapped = [
                textwrap.wrap(cell, room, break_on_hyphens=False) if len(cell) > room else [cell]
                for cell, room in zip(row, widths, strict=True)
            ]
            height = max(map(len, wrapped))
            for line in range(height):
                texts = [
                    cell[at] if 0 <= (at := line - (height - len(cell)) * (number == 0)) < len(cell) else ""
                    for cell in wrapped
                ]
                fills = [" " * (room - cell_len(text)) for text, room in zip(texts, widths, strict=True)]
                say(
                    (" " * _GAP)
                    .join(
                        fill + text if numeric[k] else text + fill
                        for k, text, fill in zip(part, texts, fills, strict=True)
                    )
                    .rstrip()
                )
            if number == 0:
                say((" " * _GAP).join("-" * room for room in widths))
    say(end="\n" * bool(table.notes))
    for note in table.notes:
        say_wrapped(note)


def _widths(columns: list[list[str]], least: list[int]) -> list[int]:
    """Start from the least widths, and give the room that is left to the cells, and then to the headers."""
    widths = least.copy()
    for first in (1, 0):
        wanted = [max(map(cell_len, column[first:]), default=0) for column in columns]
        while sum(widths) + _GAP * (len(widths) - 1) < width():
            short = [k for k, room in enumerate(widths) if room < wanted[k]]
            if not short:
                break
            widths[min(short, key=widths.__getitem__)] += 1
    return widths


def show_tables(tables: list[Table]) -> None:
    for number, table in enumerate(tables):
        say(end="\n" * bool(number))
        show_table(table)


@contextmanager
def progress_bar(total: int, wanted: bool = True) -> Iterator[Callable[[int], None]]:
    """A bar on a terminal; elsewhere a line every ten seconds. Short work shows neither."""
    if not (wanted and sys.stderr.isatty()):
        done, due = 0, time.monotonic() + 10

        def advance(runs: int) -> None:
            nonlocal done, due
            done += runs
            if wanted and time.monotonic() > due:
                remark(f"{done:,} of {total:,} runs")
                due = time.monotonic() + 10

        yield advance
        return

    from rich import progress
    from rich.console import Console

    columns = (
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        "runs",
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
    )
    bar = progress.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task("", total=total)
    timer = threading.Timer(_QUIET_SECONDS, bar.start)
    timer.start()
    try:
        yield lambda runs: bar.advance(task, runs)
    finally:
        timer.cancel()
        timer.join()
        if bar.live.is_started:
            bar.stop()
