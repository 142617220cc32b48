"""What `dffm solve` shows: its progress, and its result as text or as data."""

import math
import sys
import time
from contextlib import ExitStack
from typing import Any

from dffm_cli.cli import terminal
from dffm_cli.problem.kinds import as_text
from dffm_cli.problem.problem import Problem
from dffm_cli.report import cells
from dffm_cli.study.conclusion import Conclusion
from dffm_cli.study.settings import StudySettings
from dffm_cli.study.state import StudyState
from dffm_cli.trials.stopping import Reason
from dffm_cli.trials.trial import Trial

FORMAT = 1
_SECONDS_BETWEEN_LINES = 0.2


class Progress:
    """The evaluations and the best value as they come: a live line on a terminal, else a line now and then."""

    def __init__(self, stack: ExitStack) -> None:
        self._stack, self._due = stack, 0.0

    def begin(self, study: StudyState) -> None:
        self._study = study
        for notice in [*study.notices, *([f"Log: {study.log.path}"] if study.log else [])]:
            terminal.remark(notice)
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.live import Live
            from rich.text import Text

            live = Live(console=Console(stderr=True), get_renderable=lambda: Text(self._line()), transient=True)
            self._stack.enter_context(live)
        else:
            study.listen(self._improved)

    def _line(self) -> str:
        history, budget = self._study.history, self._study.settings.stopping.max_evals
        best = cells.value(history.best.value) if history.best else "none yet"
        label = "best single f" if self._study.problem.noisy else "best f"
        return f"evaluations {history.spent:,}{f' of {budget:,}' if budget else ''}   {label} {best}"

    def _improved(self, spent: int, trial: Trial) -> None:
        if time.monotonic() >= self._due:
            terminal.remark(self._line())
            self._due = time.monotonic() + _SECONDS_BETWEEN_LINES


def as_data(problem: Problem, settings: StudySettings, conclusion: Conclusion) -> dict[str, Any]:
    x = problem.box.shown_params(conclusion.params)
    return {
        "format": FORMAT,
        "x": x,
        "f": conclusion.f,
        "interval": conclusion.interval and [end if math.isfinite(end) else None for end in conclusion.interval],
        "e_f": conclusion.spent,
        "stop": conclusion.stop,
        "success": conclusion.success,
        "message": conclusion.message,
        "names": problem.box.names,
        "params": dict(zip(problem.box.names, x, strict=True)),
        "algorithm": settings.algorithm.name,
        "seed": settings.seed,
        "failed": conclusion.failed,
        "infeasible": conclusion.infeasible,
        "reused": conclusion.reused,
        "log": settings.log and str(settings.log.path),
        "history": {
            "e_f": [spent for spent, _ in conclusion.improvements],
            "f": [trial.reading.value + 0.0 for _, trial in conclusion.improvements],
        },
    }


def best_lines(problem: Problem, conclusion: Conclusion, heading: str) -> list[str]:
    box, value = problem.box, cells.value(conclusion.f)
    if conclusion.interval:
        low, high = conclusion.interval
        value, low_text, high_text = (_to_precision(v, high - low) for v in (conclusion.f or 0.0, low, high))
        calls = f"{conclusion.calls_there:,} call{'s' * (conclusion.calls_there > 1)} at this point"
        value += f" (an estimate; 95% interval {low_text} to {high_text}; {calls})"
    shown = zip(box.names, box.shown_params(conclusion.params), strict=True)
    return [f"{heading}: f = {value}", *(f"  {name} = {as_text(param)}" for name, param in shown)]


def _to_precision(value: float, width: float) -> str:
    """With the digits that an interval of this width leaves a meaning to."""
    return cells.value(round(value, 1 - math.floor(math.log10(width))) if 0 < width < math.inf else value)


def show(problem: Problem, settings: StudySettings, conclusion: Conclusion) -> None:
    lines, reached = [*conclusion.cautions], ""
    if conclusion.f is not None:
        lines += best_lines(problem, conclusion, "Best value")
        spent, best = conclusion.improvements[-1]
        reached = f"; the best came at number {spent:,}" * (best.origin != "known" and not problem.noisy)
    reused = f", of which {conclusion.reused:,} came from the log" if conclusion.reused else ""
    lines += [
        f"Evaluations: {conclusion.spent:,}{reused}{reached}.",
        f"Stopped: {'At an error.' if conclusion.stop is Reason.ERROR else conclusion.why}",
        *conclusion.notices,
        *[f"Next: {conclusion.advice}"] * bool(conclusion.advice),
    ]
    if settings.algorithm.reconstruction:
        lines.append(f"{settings.algorithm.name}{cells.RECONSTRUCTION}")
    terminal.say_wrapped("\n".join(lines))
