"""Run a study to its end: ask for trials, have workers call the objective, and tell it what they found."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from time import perf_counter

from dffm_cli.methods.algorithm import Steerable
from dffm_cli.methods.run import ending_of, run
from dffm_cli.problem.objective import Reading
from dffm_cli.problem.problem import Problem
from dffm_cli.problem.results_table import KnownResult
from dffm_cli.study.conclusion import Conclusion, conclude
from dffm_cli.study.folders import FolderKeeper
from dffm_cli.study.known import add_known
from dffm_cli.study.settings import StudySettings
from dffm_cli.study.state import StudyState
from dffm_cli.system import signals
from dffm_cli.trials.evaluator import Evaluator
from dffm_cli.trials.stopping import EVALS_PER_VARIABLE, Reason, Stop
from dffm_cli.trials.trial import Origin, Trial
from dffm_cli.workers.calls import Call, OutOfTime, Workers

# Rounds are worth a remark if their waits left the workers this idle, and lasted long enough to be noticed.
_BUSY_ENOUGH, _NOTICED_SECONDS = 0.7, 1.0


class Watcher:
    """Follows a search that makes its own calls. This base ignores it."""

    def begin(self, study: StudyState, workers: Workers) -> None:
        """The log is open, and no call has begun."""

    def finished(self, trial: Trial) -> None:
        """A call has ended and is saved. The plain values of a cheap objective may pass unseen."""


@signals.deferred()
def solve(
    problem: Problem, settings: StudySettings, known: Sequence[KnownResult] = (), watcher: Watcher | None = None
) -> Conclusion:
    """Nothing that was evaluated is lost: an error or Ctrl-C is returned in the conclusion, not raised."""
    stopping = settings.stopping
    unlimited = stopping.max_evals is None and stopping.time_limit is None
    by_default = unlimited and (settings.algorithm.endless or stopping.restarts)
    if by_default:
        settings = replace(settings, stopping=replace(stopping, max_evals=EVALS_PER_VARIABLE * problem.box.n))
    with closing(StudyState(problem, settings, makes_calls=True)) as study:
        add_known(study, known)
        with closing(_Loop(study, watcher or Watcher())) as loop:
            stop, error = ending_of(loop.run)
            late_stop, late_error = ending_of(study.settle)  # the listener is the user's code too
        if late_error and not error:
            stop, error = late_stop, late_error
        conclusion = conclude(study, stop, loop.evaluator, by_default)
    conclusion.error = error
    conclusion.notices += loop.remarks()
    conclusion.folders = loop.keeper.folders if loop.keeper else None
    return conclusion


class _Loop:
    def __init__(self, study: StudyState, watcher: Watcher) -> None:
        problem, settings = study.problem, study.settings
        self._study, self._watcher = study, watcher
        self._workers = Workers(problem.objective, settings.workers, settings.executor, study.deadline)
        self.keeper: FolderKeeper | None = None
        self.evaluator: Evaluator | None = None  # a blocking algorithm's, if it runs in this thread
        self._errors: list[tuple[int, BaseException]] = []
        self._under_way: dict[int, Trial] = {}
        self._calling = self._waiting = 0.0  # seconds in calls, and in rounds
        # What `one` reads at each call.
        self._history, self._objective, self._sign = study.history, problem.objective, problem.sign
        self._most = settings.stopping.max_evals or math.inf
        self._needs_trials = bool(study.log or problem.objective.costly or problem.output_rules or settings.executor)

    @property
    def workers(self) -> int:
        return self._workers.count

    def run(self) -> None:
        study, settings = self._study, self._study.settings
        if keep := self._objective.folders_to_keep:
            self.keeper = FolderKeeper(study, keep, self._workers.on_every_machine)
            self._workers.folders = self.keeper.folders
        self._watcher.begin(study, self._workers)
        try:
            self._workers.await_first()
            if settings.asynchronous and (self.workers > 1 or settings.workers is None):
                self._keep_busy()
            elif isinstance(settings.algorithm, Steerable):
                # An unbroken search would have had the values of a cut round before it planned the next.
                self._in_rounds(study.next_unfinished)
                self._in_rounds(study.next_trial)
            else:
                self._in_rounds(study.next_given)
                self._let_it_lead()
        except OutOfTime:
            raise Stop(Reason.TIME) from None

    def close(self) -> None:
        with closing(self._workers):
            self._workers.cancel()
            if self.keeper:
                self.keeper.close(list(self._under_way.values()))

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
        self._under_way[trial.id] = trial
        self._workers.start(trial.id, self._study.problem.box.values_of(trial.x))

    def _collect(self) -> list[float]:
        """Tell the calls that have ended, and return their times. They share a commit, as a disk may be slow."""
        told = []
        try:
            for call in self._workers.ended():
                trial = self._under_way.pop(call.trial)
                if call.error:
                    self._errors.append((trial.id, call.error))
                else:
                    self._tell(trial, call)
                    told.append(trial)
        finally:
            if told:
                self._study.save()
                if self.keeper:
                    self.keeper.finished(told)
        for trial in told:
            self._watcher.finished(trial)
        return [trial.seconds or 0.0 for trial in told]

    def _tell(self, trial: Trial, call: Call) -> None:
        assert call.result is not None
        reading = call.result if isinstance(call.result, Reading) else Reading(call.result)
        self._study.finish(trial, reading, call.seconds, call.worker)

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
        if self._needs_trials or key in history.by_key or history.spent >= self._most:
            return next(self.round({key: values}))[1]
        # Millions of cheap calls pass here, so most get no `Trial` until one is asked for.
        began = perf_counter()
        result = self._objective(values)
        seconds = perf_counter() - began
        if type(result) is float and history.best_value <= self._sign * result < math.inf:
            history.append_plain(key, result, seconds)
            return result
        trial = self._new_trial(key)
        self._tell(trial, Call(trial.id, 0, seconds, result))
        self._watcher.finished(trial)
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

        try:
            self._in_rounds(ask)
        except OutOfTime:
            raise Stop(Reason.TIME) from None
        if self.evaluator:
            self.evaluator.workers = self.workers  # a cluster's may have changed
        return ((key, trials[key].reading) for key in points)

    def _new_trial(self, key: int) -> Trial:
        box = self._study.problem.box
        return self._study.new_trial(box.params(point := box.point(key)), Origin.PROPOSED, point)
