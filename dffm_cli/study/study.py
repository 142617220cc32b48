"""`Study`: a search whose trials the user evaluates, whenever and wherever they like."""

from __future__ import annotations

import os
import threading
import time
import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from dffm_cli.errors import InputError, quoted, warn
from dffm_cli.methods.algorithm import Algorithm
from dffm_cli.methods.catalogue import DEFAULT
from dffm_cli.problem.objective import Objective, reading_of
from dffm_cli.problem.variables import read_params
from dffm_cli.reading.field import Field
from dffm_cli.study import arguments
from dffm_cli.study.conclusion import conclude
from dffm_cli.study.known import add_known, correction, news_in
from dffm_cli.study.scipy_inputs import box_of, seed_of
from dffm_cli.study.settings import StudySettings
from dffm_cli.study.state import StudyState
from dffm_cli.system import signals
from dffm_cli.trials.stopping import Reason, Stop, StoppingRules
from dffm_cli.trials.trial import Origin, State, Trial

if TYPE_CHECKING:
    from dffm_cli.study.result import Result


class Study:
    """Ask for trials, evaluate them, and tell their values.

        with Study({"fins": (2, 40), "alloy": {"choices": ["Al 6061", "copper"]}}, log="run.sqlite") as study:
            trial = study.ask()
            study.tell(trial, cost(**trial.params))

    The arguments are those of `minimize`, with `space` for its `bounds`. A study has no budget: stop asking when you
    like. With a log, each ask and tell is committed before it returns, and a study that is opened on that log
    later goes on from there. Several threads may share one study.
    """

    def __init__(
        self,
        space: Any,
        *,
        method: str | type[Algorithm] = DEFAULT,
        seed: Any = 0,
        options: Mapping[str, Any] | None = None,
        x0: Any = None,
        known: Any = None,
        constraints: Any = (),
        step: Any = None,
        maximize: bool = False,
        noisy: bool = False,
        log: str | os.PathLike[str] | None = None,
        log_key: str | None = None,
        if_changed: str = "refuse",
        outputs: Sequence[str] = (),
    ) -> None:
        self._box = box_of(space, step, x0)
        problem = arguments.problem_of(self._box, Objective(), constraints, maximize, x0, noisy, outputs)
        algorithm, earlier = arguments.algorithm_of(method, options), arguments.known_of(known, problem)
        kept = arguments.log_of(log, log_key, if_changed)
        self._state = StudyState(
            problem, StudySettings(algorithm, seed_of(seed), StoppingRules(restarts=True), kept), False
        )
        self._finalizer = weakref.finalize(self, self._state.close)
        self._lock = threading.Lock()
        self._stop = Stop(Reason.OPEN)
        with self._turn():
            add_known(self._state, earlier)
        warn(*self._state.notices)

    def ask(self) -> Trial | None:
        """A new trial, whose `params` are to be evaluated. None when no point is left."""
        with self._turn():
            try:
                trial = self._state.hand_out()
            except Stop as stop:
                self._stop = stop
                return None
            self._state.save()
        return trial

    def tell(self, trial: Trial | int, value: Any, *, replace: bool = False) -> None:
        """Give a trial, or its id, whatever an objective may return: NaN if it failed.

        Telling it the same again does nothing. Another value needs `replace`, unless the trial had failed.
        """
        with self._turn():
            own = self._own(trial)
            reading = reading_of(value, own.x)
            self._state.require_outputs(reading, f"trial {own.id}")
            if (held := correction(own, reading)) and not replace:
                raise InputError(f"trial {own.id} already has {held}. To correct it, pass replace=True.")
            if news := reading if replace else news_in(reading, own):
                self._state.finish(own, news, None if own.asked is None else time.time() - own.asked)
            self._state.save()  # even with no news, as the first save may have met a full disk

    def add(self, params: Any, value: Any) -> Trial:
        """A result from elsewhere: a point by name or as a list, and whatever an objective may return there.

        With `noisy`, each one that is added counts as another measurement.
        """
        with self._turn():
            return add_known(self._state, [arguments.known_result(params, value, self._box, "add")], afresh=True)[0]

    def reserve(self, params: Any) -> Trial:
        """A trial at a point of your choice, such as one that is under way elsewhere.

        If the point has a trial, that is returned; but with noise, only if it is pending.
        """
        with self._turn():
            x = read_params(Field.of(params, "reserve"), "the point", self._box)
            noisy = self._state.problem.noisy
            there = [trial for trial in self._state.history.all_at(x) if trial.state is State.PENDING or not noisy]
            trial = there[0] if there else self._state.hand_out(self._state.new_trial(x, Origin.START))
            self._state.save()
        return trial

    @property
    def pending(self) -> list[Trial]:
        """The trials that have been asked for and not told, also before the log was opened again."""
        with self._lock:
            return [trial for trial in self._state.history.pending.values() if trial.state is State.PENDING]

    def result(self) -> Result:
        """The best point so far and every trial, as `minimize` gives them."""
        from dffm_cli.study.result import result_of

        with self._lock:
            self._state.settle()
            return result_of(conclude(self._state, self._stop, None), self._box)

    def close(self) -> None:
        """Free the log for another search. `result` still works."""
        with self._lock:
            self._finalizer()

    def __enter__(self) -> Study:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """One thread at a time. Ctrl-C waits for the history and the log to agree."""
        with self._lock, signals.deferred():
            if not self._finalizer.alive:
                raise InputError("this study is closed. Open its log again with Study(space, log=...).")
            yield
            signals.check()

    def _own(self, trial: Trial | int) -> Trial:
        history, number = self._state.history, trial.id if isinstance(trial, Trial) else trial
        exists = hasattr(number, "__index__") and 0 <= number < len(history)
        if not exists or (isinstance(trial, Trial) and trial.params != history[number].params):
            raise InputError(f"{quoted(trial)} is no trial of this study. Tell one that `ask` gave, or use `add`.")
        return history[int(number)]
