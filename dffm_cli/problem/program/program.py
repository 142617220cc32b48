"""A program as the objective."""

import itertools
import math
import os
import re
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from dffm_cli.errors import quoted
from dffm_cli.problem.attempts import Attempts, Mishap
from dffm_cli.problem.box import Box
from dffm_cli.problem.formula.formula import Formula
from dffm_cli.problem.kinds import ChoiceAxis, as_text
from dffm_cli.problem.objective import Objective, Occasion, Reading
from dffm_cli.problem.output_rules import missing_output, numbers_of
from dffm_cli.problem.program import shell
from dffm_cli.problem.program.figures import Figure, reading_in, tail_of, whole_text
from dffm_cli.problem.program.launch import launch
from dffm_cli.problem.program.placeholders import Words, file_within, filled, words_of
from dffm_cli.problem.program.templates import Template
from dffm_cli.system import children, signals

_KEPT_PRINT_BYTES = 2**20  # of each stream, in a call's folder
_KEPT_ERROR_CHARACTERS = 2000
_calls = itertools.count()  # outside a study there are no trials, so {trial} counts this process's calls


@dataclass(frozen=True)
class Program(Objective):
    """An argument list with placeholders, run without a shell."""

    costly = True
    arguments: tuple[str, ...]
    box: Box
    here: Path  # the problem file's folder
    attempts: Attempts = field(default_factory=Attempts)
    constraint_values: int = 0  # how many numbers follow the value on the last line
    templates: tuple[Template, ...] = ()
    outputs: tuple[str, ...] = ()  # all that are declared, in the order in which formulas number them
    figures: Mapping[str, Figure] = field(default_factory=dict)  # where those stand, and f, unless on a line of JSON
    formula: Formula | None = None  # for f, in the variables and the outputs
    keep: str | None = None  # which folders of calls are kept; None if calls run in `here`

    @property
    def folders_to_keep(self) -> str | None:
        return self.keep

    def __call__(self, values: Sequence[float]) -> float | Reading:
        return self.call_on(Occasion(next(_calls), children.worker_number()), values)

    def call_on(self, occasion: Occasion, values: Sequence[float]) -> float | Reading:
        words = words_of(self.box, values, self.here, occasion.worker, occasion.trial)
        if not self.keep:
            return self.attempts.persist(lambda: self._attempt(values, words, self.here))
        if occasion.folders:
            folder = occasion.folders.of(occasion.trial)
            return self.attempts.persist(lambda: self._attempt(values, words, folder))
        with tempfile.TemporaryDirectory(prefix="dffm-", ignore_cleanup_errors=True) as scratch:
            return self.attempts.persist(lambda: self._attempt(values, words, Path(scratch, "call")))

    def command_on(self, occasion: Occasion, values: Sequence[float]) -> list[str]:
        return self._command(words_of(self.box, values, self.here, occasion.worker, occasion.trial))

    @cached_property
    def executable(self) -> str | None:
        first = self.arguments[0].replace("{here}", str(self.here))
        if self.keep and any(os.path.normpath(first) == os.path.normpath(t.target) for t in self.templates):
            return first if os.path.dirname(first) else shutil.which(first) or f"./{first}"
        return shutil.which(str(self.here / first) if os.path.dirname(first) else first)

    @cached_property
    def _script(self) -> int | None:
        return shell.script_position(self.arguments)

    def __getstate__(self) -> dict[str, Any]:
        """Another machine looks for the program itself."""
        return {name: value for name, value in vars(self).items() if name != "executable"}

    def _command(self, words: Words) -> list[str]:
        command = [self.executable or self.arguments[0]]
        for position, argument in enumerate(self.arguments[1:], 1):
            is_script = position == self._script
            command += words["x"] if argument == "{x}" and not is_script else [filled(argument, words, is_script)]
        return command

    def _attempt(self, values: Sequence[float], words: Words, folder: Path) -> Reading:
        signals.check()
        try:
            if self.keep:
                self._lay_out(folder, words)
            with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
                fault = launch(self._command(words), folder, out, err, self.attempts)
                if self.keep:
                    _save_prints(folder, out, err)
                reading = Mishap.of(fault) if fault else self._read(values, words, folder, out, err)
                if isinstance(reading, Mishap):
                    return reading._replace(error=f"{reading.error}\n{_last_words(out, err, bool(fault))}".strip())
                return reading
        except OSError as error:
            return Mishap.of(f"its files could not be written: {error.strerror}: {error.filename or folder}")

    def _lay_out(self, folder: Path, words: Words) -> None:
        if os.path.lexists(folder):  # an earlier attempt's
            shutil.rmtree(folder)
        folder.mkdir(parents=True)
        for template in self.templates:
            template.write(folder, words)

    def _read(self, values: Sequence[float], words: Words, folder: Path, out: IO[bytes], err: IO[bytes]) -> Reading:
        """If it fails, the outputs that were found are still there."""
        numbers, faults = self._figures(words, folder, out, err)
        lines, on_last_line = _lines(out), not ("f" in self.figures or self.formula)
        needed = on_last_line or not set(self.outputs) <= set(self.figures)
        last = None
        if lines and (needed or lines[-1].startswith("{")):  # its constraints count, wherever f stands
            last = reading_in(lines[-1], self.constraint_values, needs_value=on_last_line)
        if needed and not last:
            several = f'{1 + self.constraint_values} numbers, nor a JSON object with "f" and "constraints"'
            wanted = several if self.constraint_values else "one number"
            wanted = wanted if on_last_line else "a JSON object with the outputs that have no place"
            faults.append(f"its last line, {quoted(lines[-1])}, is not {wanted}" if lines else "it printed nothing")
        reading = last or Reading(math.nan)
        reading = reading._replace(value=numbers.pop("f", reading.value))
        outputs = {**(reading.outputs or {}), **{name: None if math.isnan(v) else v for name, v in numbers.items()}}
        if not faults and (name := missing_output(self.outputs, outputs)):
            faults.append(f"its last line has no number for the output {name}")
        if faults:
            return Mishap(math.nan, (), "; ".join(faults), outputs or None)
        value = self.formula([*values, *numbers_of(self.outputs, outputs)]) if self.formula else reading.value
        return Reading(value, reading.constraints, "", outputs or None)

    def _figures(
        self, words: Words, folder: Path, out: IO[bytes], err: IO[bytes]
    ) -> tuple[dict[str, float], list[str]]:
        numbers, faults, texts = {}, [], dict[str | None, str]()
        for name, figure in self.figures.items():
            place = "what it printed" if figure.file is None else filled(figure.file, words)
            try:
                if figure.file is not None and figure.file not in texts:
                    texts[figure.file] = _text_of(folder / file_within(figure.file, words))
                elif figure.file not in texts:
                    # Beside other print-out, the error stream holds complaints, and those quote labels and numbers.
                    texts[None] = whole_text(out if _lines(out) else err)
                numbers[name] = figure.read(texts[figure.file])
            except (LookupError, ValueError) as error:
                faults.append(f"{name} could not be read from {place}: {error}")
        return numbers, faults

    def cancel(self) -> None:
        self.attempts.cancel()

    def description(self, spec: Mapping[str, Any]) -> dict[str, Any]:
        outputs = spec.get("objective", {}).get("outputs")
        outputs = dict(outputs) if isinstance(outputs, dict) else {}
        # A log notices what is gone or altered. What would alter f by being new is therefore part of the command.
        newer = (
            [[template.target for template in self.templates], "f" in outputs] if self.keep or "f" in outputs else []
        )
        parts: dict[str, Any] = {"the command": [self.arguments, self.constraint_values, *newer]}
        parts |= {f"the template {template.source}": template.digest for template in self.templates}
        if self.formula:
            outputs["f"] = [outputs["f"], spec.get("constants"), spec.get("definitions")]
        return parts | {f"the output {name}": where for name, where in outputs.items() if where}

    def files(self) -> dict[str, Path]:
        """The files that the command names, each in an argument of its own."""
        texts = {word: word.rpartition("=")[2].replace("{here}", str(self.here)) for word in self.arguments[1:]}
        named = {word: self.here / text for word, text in texts.items() if not self.keep or os.path.isabs(text)}
        if os.path.isabs(executable := self.executable or ""):
            named[self.arguments[0]] = Path(executable)
        return {word: path for word, path in named.items() if os.path.isfile(path) and os.access(path, os.R_OK)}

    def sources(self) -> list[Path]:
        return [*self.files().values(), *(self.here / template.source for template in self.templates)]

    def files_it_may_write(self) -> dict[str, Path]:
        arguments = [word.replace("{here}", ".") for word in self.arguments]
        found = shell.files_in_scripts(arguments, self.here) | self._scripts_by_choice(arguments)
        own = {os.path.normpath(name) for name in self.file_names()}
        found = {name: path for name, path in found.items() if os.path.normpath(name) not in own}
        included = {name for template in self.templates for name in _files_named(template.text)}
        found |= {name: self.here / name for name in included if os.path.isfile(self.here / name)}
        return {name: path for name, path in found.items() if os.access(path, os.R_OK)} | self.files()

    def _scripts_by_choice(self, arguments: list[str]) -> dict[str, Path]:
        """Such as run_{solver}.sh. Other such files may be outputs, which no single call would show."""
        found: dict[str, Path] = {}
        for axis in self.box.variables:
            for choice in axis.choices if isinstance(axis, ChoiceAxis) else ():
                chosen = [word.replace(f"{{{axis.name}}}", as_text(choice)) for word in arguments]
                found |= shell.files_in_scripts(chosen, self.here) if chosen != arguments else {}
                found |= {word: self.here / word for word in chosen if word not in arguments}
        return {name: path for name, path in found.items() if os.path.isfile(path) and shell.is_script(path)}

    def file_names(self) -> list[str]:
        """Of what is written to and read from the call's folder."""
        return [*(template.target for template in self.templates), *(f.file for f in self.figures.values() if f.file)]


def _files_named(template: str) -> list[str]:
    """Whatever may be a path from {here} or from the root, with spaces or without."""
    paths = re.findall(r"(?:\{here\}/|(?<![\w./:)}])(?=/\w))([\w./+-]+)(?=([^\"'\r\n]{0,200}))", template)
    return [name for word, rest in paths for name in (word, word + rest.rstrip())]


def _text_of(path: Path) -> str:
    if not path.is_file():
        raise LookupError("there is no such file")
    with path.open("rb") as file:
        return whole_text(file)


def _lines(printed: IO[bytes]) -> list[str]:
    lines = tail_of(printed).decode("utf-8-sig", errors="replace").splitlines()
    return [line.strip() for line in lines if line.strip()]


def _last_words(out: IO[bytes], err: IO[bytes], ended_badly: bool) -> str:
    said = tail_of(err).decode("utf-8-sig", errors="replace").strip()
    return (said or "\n".join(_lines(out)[-5:]) * ended_badly)[-_KEPT_ERROR_CHARACTERS:]


def _save_prints(folder: Path, out: IO[bytes], err: IO[bytes]) -> None:
    for name, file in (("dffm.stdout", out), ("dffm.stderr", err)):
        if (printed := tail_of(file, _KEPT_PRINT_BYTES)) and folder.is_dir():
            (folder / name).write_bytes(printed)
