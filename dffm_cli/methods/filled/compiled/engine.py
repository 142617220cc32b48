"""Runs of a filled function method on a formula problem, through the compiled kernel."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dffm_cli.methods.filled.compiled import kernel
from dffm_cli.methods.filled.compiled.functions import compile_filled, compile_problem
from dffm_cli.methods.filled.compiled.state import CONVERGED, INTERRUPTED, REASONS, State
from dffm_cli.methods.filled.methods import FilledMethod, Sliding, Walking
from dffm_cli.methods.run import starts_of_run
from dffm_cli.problem.box import Point
from dffm_cli.problem.formula.formula import Formula
from dffm_cli.problem.problem import Problem
from dffm_cli.system import signals
from dffm_cli.trials.knowledge import INFEASIBLE
from dffm_cli.trials.stopping import Reason, RunRecord, Stop, StoppingRules, final_reason, solved_value


class CompiledEngine:
    def __init__(self, problem: Problem, method: FilledMethod, rules: StoppingRules) -> None:
        assert isinstance(problem.objective, Formula)
        self.problem, self.rules = problem, rules
        box = problem.box
        self.objective = compile_problem(problem.objective, problem.constraints, problem.sign, box.n)
        self.filled = compile_filled(method)
        self.state = State(box, rules.max_evals if rules.max_evals and not problem.constraints else 2**62)
        self.record = self.state.record
        self.state.set(
            objective=self.objective.address,
            filled=self.filled.address,
            max_evals=rules.max_evals or 2**62,
            ceiling=INFEASIBLE if problem.constraints else math.inf,
            solved_value=solved_value(problem),
            stop_value=rules.stop_value(problem),
        )
        if isinstance(method, Sliding):
            r0, q0, r_min = method.schedule
            self.state.set(sliding=1, radius=1, a0=q0, b0=r0, b_min=r_min)
        elif isinstance(method, Walking):
            self.state.set(radius=method.radius, reset_mu=method.reset_mu, a0=method.mu0, a_factor=method.mu_factor)
            self.state.set(b0=method.rho0, b_min=method.rho_min, b_factor=method.rho_factor)
        # Compile or load the kernel now: a signal can abandon this, but must wait for a run to notice it.
        kernel.run_starts(self.state.records, np.empty((0, box.n), np.int64), True, np.empty((0, 4)))

    @property
    def e_f(self) -> int:
        return int(self.record["e_f"])

    @property
    def exhausted(self) -> bool:
        return int(self.record["count"]) == self.problem.box.size

    def seen(self, point: Point) -> bool:
        return kernel.is_cached(self.state.records, np.array(point, np.int64))

    def counts(self, starts: Any) -> NDArray[np.float64]:
        """E_f, E_G, E_f at the optimum (0 if never) and the least value, from each start, with no restarts."""
        points = np.ascontiguousarray(starts, np.int64)
        counts = np.empty((len(points), 4))
        signals.in_background(lambda: kernel.run_starts(self.state.records, points, True, counts), self._interrupt)
        signals.check()
        return counts

    def outcomes(self, runs: Sequence[tuple[Point, int]], with_path: bool) -> list[RunRecord]:
        """The outcome from each start and seed. After Ctrl-C the list ends with the run that it cut short."""

        def work() -> list[RunRecord]:
            outcomes: list[RunRecord] = []
            for start, seed in runs:
                outcomes.append(self._run(start, seed, with_path))
                if outcomes[-1].stop == "interrupted":
                    break
            return outcomes

        return signals.in_background(work, self._interrupt)

    def _interrupt(self) -> None:
        """It must be repeated until the work ends, as the kernel may be writing its own status."""
        self.record["status"] = INTERRUPTED

    def _run(self, start: Point, seed: int, with_path: bool) -> RunRecord:
        record, counts, reason = self.record, np.empty((1, 4)), None
        try:
            for k, (point, _) in enumerate(starts_of_run(self, self.problem.box, start, seed, self.rules.restarts)):
                kernel.run_starts(self.state.records, np.array([point], np.int64), k == 0, counts)
                if record["status"] != CONVERGED:
                    break
        except Stop as stop:
            reason = stop.reason
        reason = final_reason(reason or Reason(REASONS[record["status"]]), self.exhausted)

        entries = self.state.arrays["entries"][: record["count"]]
        values, ceiling, sign = entries["f"], record["ceiling"], self.problem.sign
        lowest = np.minimum.accumulate(values)
        improved = np.flatnonzero(np.concatenate([lowest[:1] < ceiling, lowest[1:] < lowest[:-1]]))
        improved = improved[values[improved] < ceiling]
        paid = np.cumsum((values < ceiling) | (values == np.inf))[improved] if record["infeasible"] else improved + 1
        history = list(zip(paid.tolist(), (sign * values[improved] + 0.0).tolist(), strict=True))
        return RunRecord(
            point=tuple(self.state.arrays["best"].tolist()) if record["f_best"] < np.inf else start,
            f=history[-1][1] if history else None,
            e_f=self.e_f,
            e_g=int(record["e_g"]),
            e_target=int(record["e_target"]) or None,
            stop=reason,
            failed=int(record["failed"]),
            infeasible=int(record["infeasible"]),
            history=history,
            path=[self._decode(*entry[:2]) for entry in entries[improved].tolist()] if with_path else [],
            detail="the filled function raised an error" if reason == "crashed" else "",
        )

    def _decode(self, *keys: int) -> Point:
        """The point with these keys, which must be exact ones, as they are for any two variables."""
        return tuple(
            keys[bool(high)] // (low or high) % axis.size
            for (low, high), axis in zip(self.state.strides, self.problem.box.axes, strict=True)
        )
