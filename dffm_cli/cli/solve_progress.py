"""A search as it goes: a live view on a terminal, and elsewhere a plain line now and then."""

import math
import re
import sys
import time
from bisect import bisect
from collections.abc import Sequence
from contextlib import ExitStack

from dffm_cli.cli import terminal
from dffm_cli.problem.kinds import as_text
from dffm_cli.report import cells
from dffm_cli.report.table import printable
from dffm_cli.study.loops import Watcher
from dffm_cli.study.state import StudyState
from dffm_cli.trials.trial import State, Trial
from dffm_cli.workers.calls import Workers

_SECONDS_BETWEEN_LINES = 0.2
_QUIET_SECONDS = 30.0  # after which a line shows that it is alive, or a failure of a known kind is told again
_CURVE_WIDTH = 32
_BARS, _PLAIN_BARS = "▁▂▃▄▅▆▇█", "_.-=*#"


class Progress(Watcher):
    def __init__(self, stack: ExitStack) -> None:
        self._stack, self._live = stack, sys.stderr.isatty()
        self._said = self._began = time.monotonic()
        self._next_line = 0.0
        self._told_failures: dict[str, float] = {}  # when each kind was last printed
        self._last_failure: Trial | None = None
        # The history counts a round only when all of it has ended, so these count each call as it does.
        self._calls = self._failures = 0

    def begin(self, study: StudyState, workers: Workers) -> None:
        self._study, self._workers = study, workers
        study.settle()
        self._calls, self._failures, self._calls_before = study.history.spent, study.history.failed, study.history.spent
        for notice in [*study.notices, *([f"Log: {study.log.path}"] if study.log else [])]:
            terminal.remark(notice)
        if self._live:
            from rich.console import Console
            from rich.live import Live
            from rich.text import Text

            console = Console(stderr=True)

            def view() -> Text:
                lines = self._view(_PLAIN_BARS if console.options.ascii_only else _BARS)
                return Text("\n".join(map(printable, lines)), no_wrap=True, overflow="crop")

            self._stack.enter_context(Live(console=console, get_renderable=view, transient=True))
        else:
            study.listen(lambda spent, trial: self._say_line())

    def finished(self, trial: Trial) -> None:
        self._calls += 1
        if trial.state is State.FAILED:
            self._failures += 1
            self._last_failure = trial
        if self._live:
            return
        now = time.monotonic()
        if trial.state is State.FAILED:
            kind = re.sub(r"[\d.]+", "", trial.error[:200])
            if now >= self._told_failures.get(kind, -math.inf) + _QUIET_SECONDS:
                self._told_failures[kind] = now
                terminal.remark(f"{self._failures:,} failed, the latest {self._failure(trial)}")
        if now >= self._said + _QUIET_SECONDS:
            self._say_line()

    def _say_line(self) -> None:
        if time.monotonic() >= self._next_line:
            failed = f"failed {self._failures:,}" * bool(self._failures)
            terminal.remark("   ".join(filter(None, [self._count(), self._best(), failed, self._time_left()])))
            self._said = time.monotonic()
            self._next_line = self._said + _SECONDS_BETWEEN_LINES

    def _view(self, bars: str) -> list[str]:
        history, problem = self._study.history, self._study.problem
        busy = f"{self._workers.busy} of {self._workers.count} workers busy" * (self._workers.count > 1)
        steps = [spent for spent, _ in history.improvements[:]]
        drawn = curve(steps, history.spent, bars if problem.sign > 0 else bars[::-1])
        lines = ["   ".join(filter(None, [self._count(), busy, self._time_left()])), f"{self._best()}   {drawn}"]
        if best := history.best:
            lines.append(f"  at {self._point(best)}")
        if self._last_failure:
            lines.append(f"failed {self._failures:,}, the latest: {_reason(self._last_failure)}")
        return lines

    @property
    def _spent(self) -> int:
        return max(self._calls, self._study.history.spent)

    def _count(self) -> str:
        budget = self._study.settings.stopping.max_evals
        return f"evaluations {self._spent:,}{f' of {budget:,}' if budget else ''}"

    def _best(self) -> str:
        best = self._study.history.best
        return f"best {'single ' * self._study.problem.noisy}f {cells.value(best.value) if best else 'none yet'}"

    def _time_left(self) -> str:
        """Until the budget is spent at the pace so far, or until the time limit."""
        budget, done, now = self._study.settings.stopping.max_evals, self._spent - self._calls_before, time.monotonic()
        left = max(self._study.deadline - now, 0)
        if budget and done > 0:
            left = min(left, max(budget - self._spent, 0) * (now - self._began) / done)
        return f"about {cells.duration(round(left))} left" if 1 <= left < math.inf else ""

    def _point(self, trial: Trial) -> str:
        box = self._study.problem.box
        return ", ".join(f"{name} = {as_text(p)}" for name, p in zip(box.names, box.shown_params(trial.x), strict=True))

    def _failure(self, trial: Trial) -> str:
        return f"at {cells.cut(self._point(trial), 100)}: {_reason(trial)}"


def _reason(trial: Trial) -> str:
    """Our own words, and the last line of the program's."""
    first, *rest = trial.error.splitlines() or [""]
    return cells.cut(": ".join([first, *rest[-1:]]), 200)


def curve(steps: Sequence[int], spent: int, bars: str) -> str:
    """The best value so far, from the counts at which it improved. Each gain is one step, so late ones show too."""
    if not steps or not spent:
        return ""
    width = min(_CURVE_WIDTH, spent)
    reached = [bisect(steps, spent * (column + 1) / width) for column in range(width)]
    top = max(len(steps) - min(filter(None, reached), default=0), 1)
    return "".join(bars[math.ceil((len(steps) - k) * (len(bars) - 1) / top)] if k else " " for k in reached)
