"""The `dffm` command: its subcommands, and the exit code for each way of ending."""

import os
import sys
import warnings
from importlib import import_module
from typing import Any

import click

from dffm_cli import __version__
from dffm_cli.cli import terminal
from dffm_cli.errors import InputError, InputWarning
from dffm_cli.system import signals

_COMMANDS = ("list", "run", "compare", "check", "report", "solve", "ask", "tell", "export")


class _Dffm(click.Group):
    """Loads a command's file only when it is used."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"dffm_cli.cli.{cmd_name}").command if cmd_name in _COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            usual = warnings.showwarning

            def show(message: Any, category: type[Warning], *rest: Any) -> None:
                terminal.remark(str(message)) if category is InputWarning else usual(message, category, *rest)

            warnings.showwarning = show  # type: ignore[assignment]
            try:
                return super().invoke(ctx)
            except InputError as error:
                terminal.remark(f"Error: {error}")
                ctx.exit(terminal.BAD_INPUT)
            except MemoryError:
                terminal.remark("Error: there is not enough memory for this. Use fewer runs, or a smaller file.")
                ctx.exit(terminal.BAD_INPUT)
            except KeyboardInterrupt:
                terminal.remark("Interrupted.")
                ctx.exit(terminal.INTERRUPTED)


@click.group(cls=_Dffm, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="dffm")
def dffm() -> None:
    """Minimise a function of integers in a box, and benchmark the methods that do so.

    \b
    Examples:
      dffm compare
      dffm solve --objective "(x1-3)^2 + abs(x2)" --bounds=-9:9 --dim 2
    """


def main() -> None:
    terminal.prepare_streams()
    signals.take_over()
    try:
        dffm(prog_name="dffm")
    except OSError as error:
        terminal.remark(
            f"Error: {error.filename or 'the output'}: {error.strerror or error}. Check the path and the free space."
        )
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python tries to flush it again
        sys.exit(terminal.BAD_INPUT)
