"""Run a study to its end: ask for trials, have workers call the objective, and tell it what they found."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from time import perf_counter

from dffm_cli.methods.algorithm import Steerable
from dffm_cli.methods.run import ending_of, run
from dffm_cli.problem.objective import ObjectiveError, Reading
from dffm_cli.problem.problem import Problem
from dffm_cli.problem.results_table import KnownResult
from dffm_cli.study.conclusion import Conclusion, conclude
from dffm_cli.study.known import add_known
from dffm_cli.study.settings import StudySettings
from dffm_cli.study.state import StudyState
from dffm_cli.system import signals
from dffm_cli.trials.evaluator import Evaluator
from dffm_cli.trials.stopping import EVALS_PER_VARIABLE, Stop
from dffm_cli.trials.trial import Origin, State, Trial
from dffm_cli.workers.calls import Call, Workers

# Rounds are worth a remark if their waits left the workers this idle, and lasted long enough to be noticed.
_BUSY_ENOUGH, _NOTICED_SECONDS = 0.7, 1.0


@signals.deferred()
def solve(
    problem: Problem, settings: StudySettings, known: list[KnownResult], on_start: Callable[[StudyState], None]
) -> Conclusion:
    """Nothing that was evaluated is lost: an error or Ctrl-C is returned in the conclusion, not raised."""
    stopping = settings.stopping
    unlimited = stopping.max_evals is None and stopping.time_limit is None
    by_default = unlimited and (settings.algorithm.endless or stopping.restarts)
    if by_default:
        settings = replace(settings, stopping=replace(stopping, max_evals=EVALS_PER_VARIABLE * problem.box.n))
    with closing(StudyState(problem, settings, makes_calls=True)) as study:
        add_known(study, known)
        with closing(Workers(problem.objective, settings.workers, settings.processes)) as workers:
            loop = _Loop(study, workers)
            stop, error = ending_of(lambda: loop.run(on_start))
            late_stop, late_error = ending_of(study.settle)  # the listener is the user's code too
        if late_error and not error:
            stop, error = late_stop, late_error
        conclusion = conclude(study, stop, loop.evaluator, by_default)
    conclusion.error = error
    conclusion.notices += loop.remarks()
    return conclusion


class _Loop:
    def __init__(self, study: StudyState, workers: Workers) -> None:
        self._study, self._workers = study, workers
        self.workers = workers.count
        self.evaluator: Evaluator | None = None  # a blocking algorithm's, if it runs in this thread
        self._errors: list[tuple[int, BaseException]] = []
        self._calling = self._waiting = 0.0  # seconds in calls, and in rounds
        # What `one` reads at each call.
        self._history, self._objective, self._sign = study.history, study.problem.objective, study.problem.sign
        self._most = study.settings.stopping.max_evals or math.inf

    def run(self, on_start: Callable[[StudyState], None]) -> None:
        study, settings = self._study, self._study.settings
        on_start(study)
        if settings.asynchronous and self.workers > 1:
            self._keep_busy()
        elif isinstance(settings.algorithm, Steerable):
            # An unbroken search would have had the values of a cut round before it planned the next.
            self._in_rounds(study.next_unfinished)
            self._in_rounds(study.next_trial)
        else:
            self._in_rounds(study.next_given)
            self._let_it_lead()

    def _keep_busy(self) -> None:
        """Each worker gets a new trial as soon as it is free."""
        stop: Stop | None = None
        while True:
            try:
                while self._workers.free and not stop and not self._errors:
                    self._start(self._study.next_trial())
            except Stop as raised:
                stop = raised
            except Exception as error:  # the method's or the listener's. The calls under way are still worth having.
                self._errors.append((-1, error))
            if not self._workers.busy:
                self._raise_errors()
                raise stop or AssertionError
            self._collect()

    def _in_rounds(self, ask: Callable[[], Trial | None]) -> None:
        """A trial for each worker, and then a wait for all of them, so that timing never changes a result."""
        while True:
            trials: list[Trial] = []
            try:
                while len(trials) < self.workers and (trial := ask()):
                    trials.append(trial)
            except Stop:
                self._evaluate(trials)
                raise
            if not trials:
                return
            self._evaluate(trials)

    def _evaluate(self, trials: list[Trial]) -> None:
        for trial in trials:
            self._start(trial)
        seconds = [0.0]
        while self._workers.busy:
            seconds += self._collect()
        if len(trials) > 1:
            self._calling += sum(seconds) / len(trials)
            self._waiting += max(seconds)
        self._raise_errors()

    def _start(self, trial: Trial) -> None:
        self._workers.start(trial, self._study.problem.box.values_of(trial.x))

    def _collect(self) -> list[float]:
        """Tell the calls that have ended, and return their times. They share a commit, as a disk may be slow."""
        seconds = []
        try:
            for call in self._workers.ended():
                self._tell(call)
                seconds.append(call.seconds)
        finally:
            if seconds:
                self._study.save()
        return seconds

    def _tell(self, call: Call) -> None:
        if call.result is None:
            box, under_way = self._study.problem.box, self._history.pending.values()
            shown = [box.shown_params(trial.x) for trial in under_way if trial.state is State.PENDING]
            died = ObjectiveError(f"the objective's process died at one of these points: {shown}")
            self._errors.append((call.tag.id, died if call.lost or not call.error else call.error))
            return
        reading = call.result if isinstance(call.result, Reading) else Reading(call.result)
        self._study.finish(call.tag, reading, call.seconds, call.worker)

    def _raise_errors(self) -> None:
        if self._errors:
            raise min(self._errors, key=lambda pair: pair[0])[1]

    def remarks(self) -> list[str]:
        if self._waiting < _NOTICED_SECONDS or self._calling > _BUSY_ENOUGH * self._waiting:
            return []
        return [
            f"The workers were busy {self._calling / self._waiting:.0%} of the time, as each round waits for its "
            "slowest call. --async (in Python, asynchronous=True) keeps them busy, but its path depends on timing."
        ]

    def _let_it_lead(self) -> None:
        """A blocking algorithm runs in this thread, and its evaluator comes to `one` and `round` for values."""
        study, settings = self._study, self._study.settings
        study.check_limits()
        problem = study.problem
        f = self.evaluator = Evaluator(problem, study.stopping_from_now(), supplier=self)
        end = run(
            f, settings.algorithm, problem.box, problem.starts[0], settings.seed, settings.stopping.restarts, False
        )
        raise end.error or Stop(end.stop, end.detail)

    def one(self, key: int, values: list[float]) -> float | Reading:
        history = self._history
        if self._study.log or key in history.by_key or history.spent >= self._most or self._objective.costly:
            return next(self.round({key: values}))[1]
        # Millions of cheap calls pass here, so most get no `Trial` until one is asked for.
        began = perf_counter()
        result = self._objective(values)
        seconds = perf_counter() - began
        if type(result) is float and history.best_value <= self._sign * result < math.inf:
            history.append_plain(key, result, seconds)
            return result
        self._tell(Call(self._new_trial(key), 0, seconds, result))
        self._study.settle()
        self._study.check_limits(budget=False)
        return result

    def round(self, points: dict[int, list[float]]) -> Iterator[tuple[int, Reading]]:
        new, trials = iter([key for key in points if key not in self._history.by_key]), self._history.by_key

        def ask() -> Trial | None:
            self._study.settle()
            if (key := next(new, None)) is None:
                return None
            self._study.check_limits()
            return self._new_trial(key)

        self._in_rounds(ask)
        return ((key, trials[key].reading) for key in points)

    def _new_trial(self, key: int) -> Trial:
        box = self._study.problem.box
        return self._study.new_trial(box.params(point := box.point(key)), Origin.PROPOSED, point)
