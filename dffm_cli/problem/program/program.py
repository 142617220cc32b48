"""A program as the objective."""

import json
import math
import os
import re
import shutil
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from dffm_cli import limits
from dffm_cli.errors import InputError, quoted, suggest
from dffm_cli.problem.box import Box
from dffm_cli.problem.kinds import as_text
from dffm_cli.problem.objective import Objective, Reading, as_reading
from dffm_cli.problem.program import shell
from dffm_cli.reading.text import parse_number
from dffm_cli.system import signals
from dffm_cli.system.children import Child

_PLACEHOLDER = re.compile(r"\{\{(\w+)\}\}|(?<!\$)\{([^\W\d]\w*)\}")
_TAIL_BYTES = 2**16
_SHELL_SIGNALS = 128  # a shell exits with this plus the signal that ended its child
_OUR_TURN_SECONDS = 0.2  # a batch system signals each process in turn, and a call that it ended is no failed point


@dataclass(frozen=True)
class Program(Objective):
    """An argument list with {name} for a variable and {x} for all of them, run without a shell."""

    costly = True
    arguments: tuple[str, ...]
    box: Box
    folder: Path
    timeout: float | None = None
    constraint_values: int = 0  # how many numbers follow the value on the last line
    _cancelled: bool = field(default=False, init=False, compare=False)

    def check(self) -> None:
        """Raises ValueError if the program could never work."""
        if not self.arguments:
            raise ValueError('the command is empty. Write it like [./simulate, "{x1}", "{x2}"]')
        known = self._texts(self.box.values(self.box.centre))
        used = [found[2] for word in self.arguments for found in _PLACEHOLDER.finditer(word) if found[2]]
        for name in used:
            if name not in known:
                hint = suggest(name, known)
                raise ValueError(
                    f"{{{name}}} in the command is no variable. {hint} For the braces, write {{{{{name}}}}}"
                )
        if not used:
            raise ValueError("the command is given no variable. Add {x} for all of them, or {x1}, {x2} and so on")
        if not self._executable():
            raise ValueError(
                f"the program {quoted(self.arguments[0])} was not found, or is not executable. Write ./name for "
                f"one in {self.folder}, and give each argument as its own list entry"
            )

    def _executable(self) -> str | None:
        first = self.arguments[0]
        return shutil.which(str(self.folder / first) if os.path.dirname(first) else first)

    def _texts(self, values: Sequence[float]) -> dict[str, list[str]]:
        """The words that each placeholder stands for."""
        texts = list(map(as_text, self.box.shown_params(self.box.params_of(values))))
        numbered = {f"x{i}": [text] for i, text in enumerate(texts, 1)}
        return {"x": texts, **numbered, **{name: [text] for name, text in zip(self.box.names, texts, strict=True)}}

    def command_at(self, values: Sequence[float]) -> list[str]:
        texts, script = self._texts(values), shell.script_position(self.arguments)

        def filled(word: str, is_script: bool) -> str:
            def words_for(found: re.Match[str]) -> str:
                if not found[2]:
                    return f"{{{found[1]}}}"
                return " ".join(shell.as_data(t, word[: found.start()]) if is_script else t for t in texts[found[2]])

            return _PLACEHOLDER.sub(words_for, word)

        command = [self._executable() or self.arguments[0]]
        for position, word in enumerate(self.arguments[1:], 1):
            command += texts["x"] if word == "{x}" and position != script else [filled(word, position == script)]
        return command

    def __call__(self, values: Sequence[float]) -> Reading:
        signals.check()
        # Files and not pipes: output of any length then costs no memory, and a child that lingers blocks nothing.
        with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
            try:
                process = Child(self.command_at(values), cwd=self.folder, stdout=out, stderr=err)
            except OSError as error:
                return Reading(math.nan, error=f"it could not be started: {error.strerror}")
            fault = self._wait(process, [out, err])
            lines = [line.strip() for line in _tail(out).splitlines() if line.strip()]
            if not fault and (reading := self._read(lines[-1]) if lines else None):
                return reading
            wanted = f"{1 + self.constraint_values} numbers" if self.constraint_values else "one number"
            fault = fault or (f"its last line, {quoted(lines[-1])}, is not {wanted}" if lines else "it printed nothing")
            said = _tail(err).strip() or ("\n".join(lines[-5:]) if process.returncode else "")
            return Reading(math.nan, error=f"{fault}\n{said[-2000:]}".strip())

    def _wait(self, process: Child, outputs: list[IO[bytes]]) -> str:
        """Wait for the end, and say what went wrong, if anything."""
        waiter = threading.Thread(target=process.wait, daemon=True)  # wait(timeout) would poll, and lag

        def flooding() -> bool:
            return sum(os.fstat(file.fileno()).st_size for file in outputs) > limits.PROGRAM_OUTPUT_BYTES

        def over(spell: float) -> bool:
            waiter.join(spell)
            return process.returncode is not None or self._cancelled or flooding()

        try:
            waiter.start()
            in_time = signals.wait_for(over, self.timeout or math.inf)
            code = process.returncode
        finally:
            process.end()
        if flooding():
            return f"its output passed the limit of {limits.PROGRAM_OUTPUT_BYTES // 2**20:,} MiB"
        if code is None:
            return "it was cancelled" if in_time else f"it timed out after {self.timeout:g} s"
        if -code in signals.ENDING or code - _SHELL_SIGNALS in signals.ENDING:
            signals.wait_for(time.sleep, _OUR_TURN_SECONDS)
        if code < 0:
            return f"it was ended by signal {-code}"
        return f"it ended with exit code {code}" if code else ""

    def _read(self, line: str) -> Reading | None:
        try:
            if line.startswith("{"):
                return as_reading(json.loads(line))
            words = re.split(r"\s*[,;]\s+|[\s;]+", line) if re.search(r"[\s;]", line) else [line]
            if len(words) == 1 and self.constraint_values:
                words = line.split(",")
            numbers = [_number(word) for word in words]
        except InputError:
            raise
        except (ValueError, RecursionError):
            return None
        return Reading(numbers[0], tuple(numbers[1:])) if len(numbers) == 1 + self.constraint_values else None

    def cancel(self) -> None:
        object.__setattr__(self, "_cancelled", True)

    def description(self, spec: Mapping[str, Any]) -> dict[str, Any]:
        return {"the command": [self.arguments, self.constraint_values]}

    def files(self) -> dict[str, Path]:
        """The files that the command names, each in an argument of its own."""
        named = {word: self.folder / word.rpartition("=")[2] for word in self.arguments[1:]}
        named[self.arguments[0]] = Path(self._executable() or "")
        return {word: path for word, path in named.items() if os.path.isfile(path) and os.access(path, os.R_OK)}

    def files_it_may_write(self) -> dict[str, Path]:
        found = shell.files_in_scripts(self.arguments, self.folder)
        return {name: path for name, path in found.items() if os.access(path, os.R_OK)} | self.files()


def _number(word: str) -> float:
    try:
        return float(re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", word))  # Fortran prints 1.5D+02
    except ValueError:
        return float(parse_number(word))


def _tail(file: IO[bytes]) -> str:
    file.seek(max(0, os.fstat(file.fileno()).st_size - _TAIL_BYTES))
    return file.read(_TAIL_BYTES).decode("utf-8-sig", errors="replace")
