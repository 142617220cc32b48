"""The next point from a method that can go on from any history.

A proposer's state is a function of its seed and of the order in which trials were asked and told. So a search is
resumed by replaying that order from the log, which gives back the very state in which it stopped. If the replay
proposes anything else, the seed, the box, the method or the machine has changed. A new proposer then starts from all
that is known, and later replays begin there.

A replay takes the method's own time again. To bound that, a very long search also gets a new proposer at fixed numbers
of trials, whether or not it is ever resumed.
"""

from collections import deque

from dffm_cli.methods.algorithm import Proposer, Steerable
from dffm_cli.problem.box import Point
from dffm_cli.problem.problem import Problem
from dffm_cli.trials.history import History
from dffm_cli.trials.knowledge import Knowledge
from dffm_cli.trials.stopping import Reason, Stop, StoppingRules
from dffm_cli.trials.trial import Origin, State, Trial, in_order_told

# The trials that one proposer serves: some ten seconds of replay, and more than any of the benchmarks' runs needs.
_LEAST_SPELL, _SPELL_PER_VARIABLE = 30_000, 1_000


class Steering:
    def __init__(
        self,
        method: Steerable,
        problem: Problem,
        history: History,
        seed: int,
        stopping: StoppingRules,
        replay_from: int,
    ) -> None:
        self._method, self._problem, self._history, self._seed = method, problem, history, seed
        self._stopping = stopping.for_a_method()
        self._spell = max(_LEAST_SPELL, _SPELL_PER_VARIABLE * problem.box.n)
        self.replay_from = max(replay_from, self._spell_began())
        if not self._replay():
            self.replay_from = len(history)
            self._replay()

    def _spell_began(self) -> int:
        return len(self._history) // self._spell * self._spell

    def _replay(self) -> bool:
        """Says whether the method proposed just what the history holds."""
        self.knowledge = Knowledge(self._problem, self._stopping)
        self.knowledge.endless, self.knowledge.noisy = True, self._problem.noisy and self._method.repeats_points
        self._proposer: Proposer | None = None
        self._told: list[Trial] = []
        finished = deque(sorted(self._history.finished(), key=in_order_told))
        for trial in self._history:
            while finished and (finished[0].told_at or 0) <= trial.id:
                self.told(finished.popleft())
            if trial.id >= self.replay_from and trial.origin is Origin.PROPOSED and not self._proposes(trial):
                return False
            self.asked(trial)
        self._told += finished
        return True

    def _proposes(self, trial: Trial) -> bool:
        try:
            return self._propose() == self._history.points.get(trial.id)
        except Stop as stop:
            if stop.reason is Reason.TIME:
                raise
            return False

    def asked(self, trial: Trial) -> None:
        if point := self._history.points.get(trial.id):
            self.knowledge.reserve(point)

    def told(self, trial: Trial) -> None:
        self._told.append(trial)

    def next_point(self) -> Point:
        """Raises Stop if there is none."""
        if self._spell_began() > self.replay_from:
            self.replay_from, self._proposer = self._spell_began(), None
            if self.knowledge.ruled_out:  # a resumed search would not know those points
                self._replay()
        return self._propose()

    def _propose(self) -> Point:
        self._catch_up()
        if self.knowledge.exhausted:
            raise Stop(Reason.EXHAUSTED)
        self._proposer = self._proposer or self._method.proposer(self.knowledge, self._problem.starts[0], self._seed)
        return self._proposer.propose()

    def _catch_up(self) -> None:
        told, self._told = sorted(self._told, key=in_order_told), []
        for trial in told:
            if trial.state is not State.PENDING and (point := self._history.points.get(trial.id)):
                self.knowledge.record(point, trial.reading)
                if self._proposer:
                    self._proposer.observe(point)

    def close(self) -> None:
        pass
