"""What the peers share: each runs in a child process, and asks our evaluator for values through a pipe.

So a peer that crashes, stalls, prints or seeds NumPy's global generator can harm only its own run.
"""

import atexit
import importlib.util
import math
import multiprocessing
import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar
from weakref import WeakKeyDictionary

from dffm_cli.methods.algorithm import Algorithm, option
from dffm_cli.methods.peers.answers import Answer, Answerer
from dffm_cli.problem.axis import Axis, Kind
from dffm_cli.problem.box import Point
from dffm_cli.system import signals
from dffm_cli.system.children import Child
from dffm_cli.trials.evaluator import Evaluator
from dffm_cli.trials.stopping import EVALS_PER_VARIABLE, Reason, Stop

_MOST_REPEATS = 1000  # a peer that asks for this many known points in a row has converged
_LOADING_SECONDS = 120
_UNWINDING_SECONDS = 0.5  # a child that takes longer is replaced, which costs about as much
_GLANCE_SECONDS = 0.05  # between looks at a silent child
_BUSY = object()
_LEAST_BUDGET = 2  # the start and one more. Known results are free, so a peer may have seen more than its budget.
_idle: list["_Child"] = []  # kept between runs because the libraries load slowly
_cpu_used: WeakKeyDictionary[Evaluator, float] = WeakKeyDictionary()  # by each run, over its restarts


@dataclass(frozen=True)
class Task:
    """The problem as a peer sees it: the free axes only, each from 0 to its entry in `upper`.

    A "real" axis goes from 0 to 1 on its own scale. Whole numbers on a log scale are one too, and are rounded by us.
    """

    upper: list[int]
    start: list[float]
    kinds: list[Kind]
    seed: int
    budget: int
    workers: int
    rules: int = 0  # the constraints that are checked without the objective
    returned: int = 0  # those whose values the objective returns, as far as is known at the start

    @property
    def constraints(self) -> int:
        return self.rules + self.returned

    def axes(self, kind: Kind) -> list[int]:
        return [axis for axis, own in enumerate(self.kinds) if own == kind]

    @property
    def all_ordered(self) -> bool:
        return set(self.kinds) <= {"ordered"}


Ask = Callable[[Iterable[Sequence[float]]], list[Answer]]


@dataclass(frozen=True)
class Peer(Algorithm):
    exact = False
    takes_reals = True
    module: ClassVar[str]  # what must be importable
    also_needs: ClassVar[tuple[str, ...]] = ()
    extra: ClassVar[str]  # the extra that installs it
    silence_is_convergence: ClassVar[bool] = False
    reusable: ClassVar[bool] = True  # whether an exception from `ask` can unwind it
    models_values: ClassVar[bool] = False  # a huge value would ruin its model, so a failure gets the worst one seen

    patience: float = option(60.0, "seconds that it may take to ask for a new point", above=0)
    cpu_limit: float = option(3600.0, "seconds of CPU after which its run is cut off, as a miss", above=0)

    def optimize(self, ask: Ask, task: Task) -> None:
        """Drive the library. This runs in the child; `ask` gives the values of a batch of points."""
        raise NotImplementedError

    @classmethod
    def missing(cls) -> str:
        if not (lacking := [name for name in (cls.module, *cls.also_needs) if not importlib.util.find_spec(name)]):
            return ""
        return f'{cls.name} needs the package {lacking[0]}. In a clone of dffm, run: pip install ".[{cls.extra}]"'

    def search(self, f: Evaluator, start: Point, seed: int) -> None:
        free = [axis for axis, top in enumerate(f.upper) if top]
        budget = f.budget or f.e_f + EVALS_PER_VARIABLE * f.n - 1
        task = Task(
            [1 if _continuous(f.axes[k]) else f.upper[k] for k in free],
            [f.axes[k].share(start[k]) if _continuous(f.axes[k]) else start[k] for k in free],
            ["real" if _continuous(f.axes[k]) else f.axes[k].kind for k in free],
            seed % 2**31,
            max(budget - f.e_f + 1, _LEAST_BUDGET),
            f.workers,
            len(f.violations(start)),
            _returned(f),
        )
        child, unwound = _idle_child() or _Child(), False
        try:
            child.send((self, task))
            child.receive(_LOADING_SECONDS)
            self._serve(f, child, free, Answerer(f, task.returned, self.models_values))
            unwound = self.reusable and child.unwind()
        except Stop as stop:
            unwound = stop.reason not in (Reason.CRASHED, Reason.STALLED) and self.reusable and child.unwind()
            raise
        finally:
            if unwound:
                _idle.append(child)
            else:
                child.kill()

    def _serve(self, f: Evaluator, child: "_Child", free: list[int], answerer: Answerer) -> None:
        """Answer the child until it is done, or has converged."""
        repeats = 0
        origin = child.cpu_seconds() - _cpu_used.get(f, 0.0)
        while repeats < _MOST_REPEATS:
            try:
                asked = child.receive(self.patience)
            except Stop as stop:
                if stop.reason is not Reason.STALLED or not self.silence_is_convergence:
                    raise
                asked = None
            _cpu_used[f] = child.cpu_seconds() - origin
            if _cpu_used[f] > self.cpu_limit:
                raise Stop(Reason.TIME)
            if asked is None:
                return
            points = []
            for row in asked:
                point = [0] * f.n
                for axis, position in zip(free, row, strict=True):
                    point[axis] = _position(f.axes[axis], position)
                points.append(tuple(point))
            repeats = repeats + len(points) if all(map(f.seen, points)) else 0
            child.send(answerer.answers(points))


def _returned(f: Evaluator) -> int:
    """Only a call shows it, so it is 0 if the start failed or was ruled out. The peer then gets a penalty."""
    readings = (f.reading(point) for point, _ in f.known()) if f.ceiling < math.inf else ()
    return next((len(reading.constraints) for reading in readings if reading), 0)


def _continuous(axis: Axis) -> bool:
    return axis.kind == "real" or axis.warped


def _position(axis: Axis, coordinate: float) -> int:
    if math.isnan(coordinate):
        raise Stop(Reason.CRASHED, f"it asked for {axis.name} = NaN")
    if _continuous(axis):
        return axis.at_share(min(max(coordinate, 0.0), 1.0))
    return min(max(round(coordinate), 0), axis.size - 1)


def _idle_child() -> "_Child | None":
    with suppress(IndexError):
        while (child := _idle.pop()).process.poll() is not None:
            child.kill()
        return child
    return None


class _Child:
    def __init__(self) -> None:
        import psutil

        self.pipe, theirs = multiprocessing.Pipe()
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        self.process = Child(
            [sys.executable, "-P", "-m", "dffm_cli.methods.peers.host", str(theirs.fileno())],
            pass_fds=[theirs.fileno()],
            env={**os.environ, **threads, "PYTHONPATH": os.pathsep.join(sys.path), "PYTHONHASHSEED": "0"},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        theirs.close()
        self.watch = psutil.Process(self.process.pid)
        self._latest: Any = None  # its last message, or _BUSY if that has been answered
        atexit.register(self.kill)

    def cpu_seconds(self) -> float:
        return float(self.watch.cpu_times().user)

    def send(self, message: Any) -> None:
        import cloudpickle

        self._latest = _BUSY
        with suppress(OSError):  # if it has died, the next receive says so
            self.pipe.send_bytes(cloudpickle.dumps(message))

    def receive(self, patience: float) -> Any:
        """The next message. Patience counts the time that the child computes or sleeps, but not the time that
        it waits for a core, so that a busy machine changes no result.
        """
        try:
            if not signals.wait_for(self.pipe.poll, _GLANCE_SECONDS):
                used, asleep = self.cpu_seconds(), 0.0
                while not signals.wait_for(self.pipe.poll, _GLANCE_SECONDS):
                    asleep += _GLANCE_SECONDS * (self.watch.status() != "running")
                    if self.cpu_seconds() - used + asleep > patience:
                        raise Stop(Reason.STALLED, f"it asked for no point in {patience:g} s")
            message = self.pipe.recv()
        except (EOFError, OSError):
            raise Stop(Reason.CRASHED, f"its process ended with code {self.process.wait()}") from None
        if isinstance(message, str):
            raise Stop(Reason.CRASHED, message)
        self._latest = message
        return message

    def unwind(self) -> bool:
        """Make the library return. Says whether it did, so that the child can take another task.

        None is sent only in answer to a question: a child that has just finished would take it for that task.
        """
        with suppress(Stop):
            if self._latest is _BUSY:
                self.receive(_UNWINDING_SECONDS)
            if isinstance(self._latest, list):
                self.send(None)
                self.receive(_UNWINDING_SECONDS)
        return self._latest is None

    def kill(self) -> None:
        atexit.unregister(self.kill)
        self.process.end()
        self.pipe.close()
