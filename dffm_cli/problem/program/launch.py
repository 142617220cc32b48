"""Run a command to its end, within its limits."""

import math
import os
from pathlib import Path
from typing import IO

from dffm_cli import limits
from dffm_cli.problem.attempts import Attempts
from dffm_cli.system import signals
from dffm_cli.system.children import Child, ending_of


def launch(command: list[str], folder: Path, out: IO[bytes], err: IO[bytes], attempts: Attempts) -> str:
    """What went wrong, if anything. With files and not pipes, output costs no memory and a lingering child blocks
    nothing.
    """
    try:
        process = Child(command, cwd=folder, stdout=out, stderr=err)
    except (OSError, ValueError) as error:
        return f"it could not be started: {getattr(error, 'strerror', error)}"

    def flooding() -> bool:
        return sum(os.fstat(file.fileno()).st_size for file in (out, err)) > limits.PROGRAM_OUTPUT_BYTES

    def over(spell: float) -> bool:
        return process.ended(spell) or attempts.cancelled or flooding()

    try:
        in_time = signals.wait_for(over, attempts.timeout or math.inf)
        code = process.returncode
    finally:
        process.end()
    if flooding():
        return f"its output passed the limit of {limits.PROGRAM_OUTPUT_BYTES // 2**20:,} MiB"
    if code is None:
        return "it was cancelled" if in_time else attempts.timed_out
    return f"it {ending_of(code)}" if code else ""
