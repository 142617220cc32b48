"""The next point from an algorithm that is written as a blocking `search`.

The algorithm runs in a thread of its own, and only while the study waits for it, so the two never race. It begins at
its start, and the history answers for the points that it holds.
"""

import random
import threading
from collections import deque
from collections.abc import Iterator

from dffm_cli.methods.algorithm import Algorithm
from dffm_cli.methods.plain import RandomSearch
from dffm_cli.methods.run import run
from dffm_cli.problem.box import Point
from dffm_cli.problem.objective import Reading
from dffm_cli.problem.problem import Problem
from dffm_cli.system import signals
from dffm_cli.trials.evaluator import Evaluator
from dffm_cli.trials.history import History
from dffm_cli.trials.knowledge import Knowledge
from dffm_cli.trials.stopping import Reason, RunRecord, Stop, StoppingRules
from dffm_cli.trials.trial import State, Trial

_NEAR_TRIES = 20  # draws near the best point, before a spare point is drawn from the whole box
_FINEST = 50  # a continuous variable is changed by at least its range over this, as a tiny change tells nothing


class Relay:
    def __init__(
        self, method: Algorithm, problem: Problem, history: History, seed: int, stopping: StoppingRules, workers: int
    ) -> None:
        self.workers = workers
        self._problem, self._history = problem, history
        self._rng = random.Random(f"spare {seed} {len(history)}")
        self._spares_near_best = not isinstance(method, RandomSearch)  # which must stay random
        self._wanted: deque[int] = deque()
        self._its_turn, self._our_turn = threading.Semaphore(0), threading.Semaphore(0)
        self._closed, self._running = False, False
        self._end: RunRecord | None = None
        f = self.knowledge = Evaluator(problem, stopping, supplier=self)
        self._spares = Knowledge(problem, stopping.for_a_method())  # of every point that has been tried or ruled out
        for trial in history:
            self.asked(trial)

        def search() -> None:
            self._its_turn.acquire()
            self._end = run(f, method, problem.box, problem.starts[0], seed, stopping.restarts, False)
            self._our_turn.release()

        threading.Thread(target=search, daemon=True).start()

    def asked(self, trial: Trial) -> None:
        if point := self._history.points.get(trial.id):
            self._spares.reserve(point)

    def told(self, trial: Trial) -> None:
        pass

    def next_point(self) -> Point:
        """What the algorithm wants or, while it waits for a pending trial, a spare point."""
        for _ in range(2):
            while self._wanted and not self._running:
                if (key := self._wanted.popleft()) not in self._history.by_key:
                    return self._problem.box.point(key)
            if self._end:
                raise self._end.error or Stop(self._end.stop, self._end.detail)
            self._let_it_run()
        return self._spare_point()

    def _let_it_run(self) -> None:
        if not self._running:  # it still is if Ctrl-C ended the last wait
            self._running = True
            self._its_turn.release()
        signals.wait_for(lambda spell: self._our_turn.acquire(timeout=spell))
        self._running = False

    def _spare_point(self) -> Point:
        """The best point with one variable changed. The algorithm may well come to ask for it."""
        box, rng, spares = self._problem.box, self._rng, self._spares
        best = box.nearest(self._history.best.x) if self._history.best and self._spares_near_best else ()
        for _ in range(_NEAR_TRIES if best else 0):
            point, axis = list(best), rng.randrange(box.n)
            least = max(box.upper[axis] // _FINEST, 1) if box.axes[axis].kind == "real" else 1
            step = rng.choice((-1, 1)) * round(least * ((box.upper[axis] or 1) / least) ** rng.random() ** 2)
            point[axis] = min(max(point[axis] + step, 0), box.upper[axis])
            if spares.needs_call(tuple(point)):
                return tuple(point)
        spares.endless = True
        while not spares.needs_call(anywhere := spares.unseen_point(rng)):
            pass
        return anywhere

    # The evaluator calls these two, in the algorithm's thread.

    def one(self, key: int, values: list[float]) -> Reading:
        return next(self.round({key: values}))[1]

    def round(self, points: dict[int, list[float]]) -> Iterator[tuple[int, Reading]]:
        trials = self._history.by_key
        self._wanted.extend(key for key in points if key not in trials)
        while any(key not in trials or trials[key].state is State.PENDING for key in points):
            self._our_turn.release()
            self._its_turn.acquire()
            if self._closed:
                raise Stop(Reason.INTERRUPTED)
        return ((key, trials[key].reading) for key in points)

    def close(self) -> None:
        self._closed = True
        self._its_turn.release()
