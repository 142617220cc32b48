"""The unit of work: one algorithm on one problem, from some of its starts. The same code runs in any process."""

import math
import pickle
import threading
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from dffm_cli.bench.experiment import Case
from dffm_cli.methods.algorithm import Algorithm
from dffm_cli.methods.filled.methods import FilledMethod
from dffm_cli.methods.run import run
from dffm_cli.problem.box import Point
from dffm_cli.problem.problem import Problem
from dffm_cli.system import signals
from dffm_cli.trials.evaluator import Evaluator
from dffm_cli.trials.stopping import RunRecord

Row = dict[str, Any]
_PATHS = 3  # runs for each algorithm whose path over a two-variable problem is kept
_PATH_POINTS = 50
_latest = threading.local()


@dataclass(frozen=True)
class Batch:
    """Finished runs, by the number of their start. With every point a start, a run is only a list of its counts."""

    cell: int
    indices: list[int]
    runs: list[Any]
    cut_short: Row | None = None  # the run that Ctrl-C ended
    error: str = ""  # what the user's objective did wrong


@dataclass(frozen=True)
class Job:
    cell: int
    case: Case
    label: str
    algorithm: Algorithm
    seed: int
    compiled: bool
    exhaustive: bool

    @cached_property
    def _problem(self) -> Problem:
        return self.algorithm.adapted(self.case.problem)

    def _start(self, index: int) -> Point:
        start, box = self.case.starts[index], self.case.problem.box
        return start if self._problem.box is box else self._problem.box.nearest(box.params(start))

    @cached_property
    def _engine(self) -> Any:
        from dffm_cli.methods.filled.compiled.engine import CompiledEngine

        method = self.algorithm
        assert isinstance(method, FilledMethod)
        return signals.in_background(lambda: CompiledEngine(self._problem, method, self.case.rules))

    def release(self) -> None:
        """Free the compiled engine's cache."""
        vars(self).pop("_engine", None)

    def work(self, indices: list[int], trace: Any = None) -> Batch:
        if self.compiled and self.exhaustive and not self.case.rules.restarts:
            return Batch(self.cell, indices, self._counts(indices))
        problem, rules = self._problem, self.case.rules
        starts = [(self._start(index), self.seed + index) for index in indices]
        with_path = problem.box.n == 2 and "choice" not in problem.box.kinds and indices[0] < _PATHS
        if self.compiled:
            outcomes = self._engine.outcomes(starts, with_path)
        else:
            outcomes = []
            for start, seed in starts:
                if trace:
                    trace(f"{self.label} on {self.case.label} from ({', '.join(map(str, problem.box.shown(start)))})")
                f = Evaluator(problem, rules, trace=trace)
                outcomes.append(run(f, self.algorithm, problem.box, start, seed, rules.restarts, with_path))
                if outcomes[-1].stop in ("interrupted", "error"):
                    break
        rows = [
            self._row(index, *start, outcome) for index, start, outcome in zip(indices, starts, outcomes, strict=False)
        ]
        last = outcomes[-1]
        cut_short = rows.pop() if last.stop in ("interrupted", "error") else None
        runs = [counts_of(row) for row in rows] if self.exhaustive else rows
        return Batch(self.cell, indices[: len(rows)], runs, cut_short, last.detail if last.stop == "error" else "")

    def _counts(self, indices: list[int]) -> list[Any]:
        import numpy as np

        problem, left = self._problem, np.array(indices)
        points = np.empty((len(indices), problem.box.n), np.int64)
        for j in reversed(range(problem.box.n)):
            left, points[:, j] = np.divmod(left, problem.box.axes[j].size)
        ceiling, sign = float(self._engine.record["ceiling"]), problem.sign
        return [
            [int(e_f), int(e_g), int(e_target) or None, sign * f + 0.0 if f < ceiling else None]
            for e_f, e_g, e_target, f in self._engine.counts(points).tolist()
        ]

    def _row(self, index: int, start: tuple[int, ...], seed: int, outcome: RunRecord) -> Row:
        box = self._problem.box
        kept = _thinned(outcome.history)
        row = {
            "problem": self.case.label,
            "algorithm": self.label,
            "start": box.shown(start),
            "seed": seed,
            "x": box.shown(outcome.point),
            "f": outcome.f,
            "e_f": outcome.e_f,
            "e_g": outcome.e_g,
            "e_target": outcome.e_target,
            "stop": str(outcome.stop),
            "failed": outcome.failed,
            "infeasible": outcome.infeasible,
            "history": {"e_f": [e_f for e_f, _ in kept], "f": [f for _, f in kept]},
        }
        if outcome.path and index < _PATHS:
            every = math.ceil(len(outcome.path) / _PATH_POINTS)
            row["path"] = [box.shown(point) for point in [*outcome.path[:-1:every], outcome.path[-1]]]
        all_failed = outcome.f is None and not self._problem.is_formula
        if outcome.detail and (all_failed or outcome.stop in ("crashed", "stalled")):
            row["error"] = outcome.detail
        return row


def counts_of(row: Row) -> list[Any]:
    return [row["e_f"], row["e_g"], row["e_target"], row["f"]]


def _thinned(history: list[tuple[int, float]]) -> list[tuple[int, float]]:
    """The last improvement in each half of a doubling of E_f: enough for a curve on a log scale."""
    return list({(e_f * e_f).bit_length(): (e_f, f) for e_f, f in history}.values())


def work_elsewhere(job: bytes, indices: list[int]) -> Batch:
    """What a worker runs. It keeps its latest job, and so its compiled engine, from one batch to the next."""
    if getattr(_latest, "pickled", None) != job:
        _latest.pickled, _latest.job = job, pickle.loads(job)
    batch: Batch = _latest.job.work(indices)
    return batch
