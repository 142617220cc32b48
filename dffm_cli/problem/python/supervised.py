"""A Python function with more than a plain call: retries, outputs that it must return, or a process of its own."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from dffm_cli.errors import InputError, quoted
from dffm_cli.problem.attempts import Attempts
from dffm_cli.problem.objective import Objective, Reading
from dffm_cli.problem.output_rules import missing_output
from dffm_cli.problem.python.function import PythonFunction


def supervised(function: PythonFunction, attempts: Attempts, outputs: tuple[str, ...]) -> Objective:
    """Only a process can be stopped at a time-out. With nothing to watch over, it stays the plain function."""
    if attempts.timeout or attempts.retries or outputs:
        return SupervisedFunction(function, attempts, outputs, apart=bool(attempts.timeout))
    return function


@dataclass(frozen=True)
class SupervisedFunction(Objective):
    function: PythonFunction
    attempts: Attempts
    outputs: tuple[str, ...] = ()
    apart: bool = False  # whether each call under way has a process to itself

    @property
    def form_of_arguments(self) -> str:
        return self.function.form_of_arguments

    def in_processes(self) -> Objective:
        return replace(self, apart=True)

    def __call__(self, values: Sequence[float]) -> float | Reading:
        result = self.attempts.persist(lambda: self._ask("__call__", values, self.attempts.timeout))
        reading = result if isinstance(result, Reading) else Reading(result)
        if math.isfinite(reading.value) and (name := missing_output(self.outputs, reading.outputs)):
            raise InputError(
                f"at x = {self.function.shown(values)} the objective returned f = {reading.value!r}, but no number for "
                f'the output {quoted(name)}. Return {{"f": number, "{name}": number}}, or NaN if the point fails.'
            )
        return result

    def _ask(self, method: str, argument: Any, seconds: float | None = None) -> Any:
        if not self.apart:
            return getattr(self.function, method)(argument)
        from dffm_cli.problem.python.processes import ask

        return ask(self._pickled, self.attempts, method, argument, seconds)

    @cached_property
    def _pickled(self) -> bytes:
        from dffm_cli.problem.python.processes import pickled

        return pickled(self.function)

    def prepare(self) -> None:
        """A file is loaded only where it is called, as that may be slow or take a licence."""
        if self.apart and self.function.reference:
            doubt = self._ask("doubt", None)
            object.__setattr__(self, "_doubt_of_its_code", doubt if isinstance(doubt, str) else "")
        elif self.apart:
            self._pickled  # noqa: B018
        else:
            self.function.prepare()

    def doubt(self, best: float | None) -> str:
        return self.function.doubt(best) or str(vars(self).get("_doubt_of_its_code", ""))

    def cancel(self) -> None:
        self.attempts.cancel()
        if self.apart:
            from dffm_cli.problem.python.processes import dismiss

            dismiss(self.attempts)

    def description(self, spec: Mapping[str, Any]) -> dict[str, Any]:
        return self.function.description(spec)

    def files(self) -> dict[str, Path]:
        return self.function.files()

    def __reduce__(self) -> tuple[Any, ...]:
        return SupervisedFunction, (self.function, self.attempts, self.outputs, self.apart)
