"""The inside of a study: its history, its log, when it must stop, and which trial comes next.

`Study` is this with users' input checked. `dffm solve` and `minimize` are loops over it.
"""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from dffm_cli.errors import InputError
from dffm_cli.methods.algorithm import Steerable
from dffm_cli.problem.box import Params, Point
from dffm_cli.problem.objective import Reading
from dffm_cli.problem.output_rules import missing_output
from dffm_cli.problem.problem import Problem
from dffm_cli.study.relay import Relay
from dffm_cli.study.settings import StudySettings
from dffm_cli.study.steering import Steering
from dffm_cli.trials.history import History
from dffm_cli.trials.log import EvaluationLog
from dffm_cli.trials.stopping import Reason, Stop, StoppingRules
from dffm_cli.trials.trial import Origin, State, Trial, in_order_told

Listener = Callable[[int, Trial], None]  # of each improvement, with the calls spent. It may raise StopIteration.


class StudyState:
    def __init__(self, problem: Problem, settings: StudySettings, makes_calls: bool) -> None:
        """Unless it `makes_calls` itself, its trials are evaluated by the user, who may take as long as they like."""
        self.problem, self.settings = settings.algorithm.adapted(problem), settings
        self.history = History(self.problem)
        self.log = EvaluationLog(settings.log, problem) if settings.log else None
        self.notices = [*(self.log.notices if self.log else ()), *settings.algorithm.remarks(problem.box)]
        if problem.noisy and not settings.algorithm.repeats_points:
            self.notices.append(f"{settings.algorithm.name} takes each noisy value as exact. auto and bayes do not.")
        self.listener: Listener | None = None
        self.stop: Stop | None = None  # set by what ends the search for good
        self.source: Steering | Relay | None = None
        self.makes_calls = makes_calls
        self._unsaved: dict[int, Trial] = {}
        self._uncounted: list[Trial] = []
        self._corrected = False  # whether a trial that was counted has changed since
        self._retried: dict[int, int | None] = {}  # by id, the `told_at` of each one's earlier failure
        self._starts = deque(problem.given_starts)
        limit = settings.stopping.time_limit
        self.deadline = math.inf if limit is None else time.monotonic() + limit
        self._take_over(self.log.trials if self.log else [])

    def _take_over(self, trials: list[Trial]) -> None:
        box, history = self.problem.box, self.history
        # If nothing ever worked, the fault was in the set-up and not in the points.
        retry = self.settings.retry_failed or (self.makes_calls and all(trial.value is None for trial in trials))
        for trial in trials:
            trial.names, point, ruled_out = box.names, box.find(trial.x), False
            if point or box.contains(trial.x):
                trial.x = box.params_of(box.values_of(trial.x))  # JSON does not tell 1 from 1.0
                self._judge_again(trial)
                unjudged = math.inf in trial.rule_values
                failed = trial.state is State.FAILED or unjudged
                ruled_out = (trial.value is None or unjudged) and self.problem.violation(box.values_of(trial.x)) > 0
                if retry and failed and trial.origin is not Origin.KNOWN and not ruled_out:
                    trial.state = State.PENDING
                    self._retried[trial.id] = trial.told_at
            history.append(trial, point)
            if ruled_out:  # by a constraint that is new since it was asked for
                history.pending.pop(trial.id, None)
        history.count_afresh()
        if self._retried and not self.settings.retry_failed:
            self.notices.append(
                f"No call in the log has a value, so its {len(self._retried):,} failures are tried again."
            )
        if unjudged_ones := sum(math.inf in trial.rule_values and trial.state is not State.PENDING for trial in trials):
            self.notices.append(
                f"{unjudged_ones:,} logged trials lack an output that a constraint needs, or have NaN for it, so they "
                "count as infeasible. --retry-failed evaluates them again."
            )
        self.reused, self.logged = history.spent, len(history)
        # A trial that the user was handed may still be told. Any other was cut short, and comes first.
        self._again = deque(trial for trial in history.pending.values() if self.makes_calls or trial.asked is None)

    def _judge_again(self, trial: Trial) -> None:
        state = trial.state
        self.history.judge(trial)
        if trial.state is not state:
            self.changed(trial)

    def require_outputs(self, reading: Reading, place: str) -> None:
        """Of a result that the user gives."""
        if math.isfinite(reading.value) and (name := missing_output(self.problem.output_rules.needed, reading.outputs)):
            raise InputError(
                f'{place}: a constraint uses {name}, which this result lacks. Give {{"f": number, "{name}": number}}.'
            )

    def listen(self, listener: Listener) -> None:
        """It first hears of the improvements so far."""
        self.settle()
        self.listener = listener
        for spent, trial in self.history.improvements:
            if not self.stop:
                self._announce(spent, trial)

    def next_trial(self) -> Trial:
        """Raises Stop if there is none."""
        if trial := self.next_given():
            return trial
        self.check_limits()
        if not self.source:
            self.source = self._new_source()
        try:
            point = self.source.next_point()
        except (Exception, KeyboardInterrupt):  # the method was cut off in mid-step, so it is rebuilt if need be
            self.drop_source()
            raise
        return self.new_trial(self.problem.box.params(point), Origin.PROPOSED, point)

    def hand_out(self, trial: Trial | None = None) -> Trial:
        """This trial, or else the next, for the user to evaluate."""
        trial = trial or self.next_trial()
        trial.asked = time.time()
        self.changed(trial)
        return trial

    def next_unfinished(self) -> Trial | None:
        """A trial of the log that was cut short, or that failed and is to be retried."""
        self.settle()
        while self._again:
            if self._again[0].state is State.PENDING:
                self.check_limits(budget=self._again[0].id not in self._retried)
                return self._again.popleft()
            self._again.popleft()
        return None

    def next_given(self) -> Trial | None:
        """What goes before the method's own points: trials to do again, and then the starts."""
        if trial := self.next_unfinished():
            return trial
        if not self.history and not self._starts:
            self._starts.append(self.problem.box.params(self.problem.box.centre))
        while self._starts:
            start = self._starts[0]
            if not self.history.at(start) and self.problem.violation(self.problem.box.values_of(start)) <= 0:
                self.check_limits()
                return self.new_trial(self._starts.popleft(), Origin.START)
            self._starts.popleft()
        return None

    def check_limits(self, budget: bool = True) -> None:
        """Raises Stop if no further call may begin."""
        history, stopping = self.history, self.settings.stopping
        begun = history.spent + len(history.pending) - len(self._again)
        if self.stop:
            raise self.stop
        if self.on_target:
            raise Stop(Reason.TARGET)
        if budget and stopping.max_evals is not None and begun >= stopping.max_evals:
            raise Stop(Reason.BUDGET)
        if begun and time.monotonic() >= self.deadline:
            raise Stop(Reason.TIME)

    @property
    def on_target(self) -> bool:
        return self.history.assured_value <= self.settings.stopping.stop_value(self.problem)

    def stopping_from_now(self) -> StoppingRules:
        """For an evaluator, whose clock starts when it is made."""
        stopping = self.settings.stopping
        return (
            stopping if stopping.time_limit is None else replace(stopping, time_limit=self.deadline - time.monotonic())
        )

    def _new_source(self) -> Steering | Relay:
        settings, method = self.settings, self.settings.algorithm
        stopping = self.stopping_from_now()
        if not isinstance(method, Steerable):
            return Relay(method, self.problem, self.history, settings.seed, stopping, settings.workers or 1)
        replay_from = self.log.replay_from if self.log else len(self.history)
        source = Steering(method, self.problem, self.history, settings.seed, stopping, replay_from)
        if self.log:
            self.log.replay_from = source.replay_from
        return source

    def new_trial(self, params: Params, origin: Origin, point: Point | None = None) -> Trial:
        """It reaches the log with the next `save`, so a call costs one commit and not two."""
        trial = Trial(len(self.history), self.problem.box.names, params, origin)
        self.history.append(trial, point)
        self.changed(trial)
        if self.source:
            self.source.asked(trial)
        return trial

    def finish(self, trial: Trial, reading: Reading, seconds: float | None = None, worker: int | None = None) -> None:
        """A trial that had finished before is corrected."""
        correcting = trial.state is not State.PENDING
        if not correcting or trial.value is None:  # to correct a value is to make no new call
            trial.seconds, trial.worker, trial.finished = seconds, worker, time.time()
        trial.take(reading)
        self.history.judge(trial)
        trial.told_at = len(self.history)
        if trial.state is State.FAILED and trial.id in self._retried:
            trial.told_at = self._retried[trial.id]  # it has told the method nothing new, so a replay still holds
        self.changed(trial)
        if correcting:
            self._corrected = True
            self.drop_source()
            return
        self._uncounted.append(trial)
        if self.source:
            self.source.told(trial)

    def changed(self, trial: Trial) -> None:
        if self.log:
            self._unsaved[trial.id] = trial

    def save(self) -> None:
        if self.log and self._unsaved:
            self.log.save(self._unsaved.values())
            self._unsaved = {}

    def settle(self) -> None:
        """Count the trials that have finished. Until then, the order in which they did so matters to nothing."""
        if self._corrected:
            self._corrected, self._uncounted = False, []
            self.history.count_afresh()
        if not self._uncounted:
            return
        finished, self._uncounted = sorted(self._uncounted, key=in_order_told), []
        history = self.history
        improved = [history.improvements[-1] for trial in finished if history.count(trial)]
        if self.problem.objective.costly and history.failed == history.spent >= self.settings.stopping.first_failures:
            self.stop = self.stop or Stop(Reason.FAILING)
        for spent, trial in improved:
            self._announce(spent, trial)

    def _announce(self, spent: int, trial: Trial) -> None:
        try:
            if self.listener:
                self.listener(spent, trial)
        except StopIteration:
            self.stop = self.stop or Stop(Reason.CALLBACK)

    def drop_source(self) -> None:
        if self.source:
            self.source.close()
        self.source = None

    def close(self) -> None:
        if self.source:
            self.source.close()
        if self.log:
            self.log.close()
