"""Choose each job's engine, and cut its runs into batches. Neither choice can change a result."""

import importlib.util
from collections.abc import Iterator

from dffm_cli.bench.experiment import Case, Experiment
from dffm_cli.bench.jobs import Job
from dffm_cli.errors import InputError
from dffm_cli.methods.filled.methods import FilledMethod
from dffm_cli.problem.formula.formula import Formula

_REPAYS_SECONDS = 3.0  # about what loading Numba and compiling one formula take
_BATCH_SECONDS = 0.1
_COMPILED_SPEEDUP = 100


def _python_seconds(case: Case) -> float:
    """A rough time for one run of a filled function method in the Python engine."""
    box, rules = case.problem.box, case.rules
    assert isinstance(case.problem.objective, Formula)
    steps: float = 2 * box.n * (2 * box.n + 1) * (sum(box.upper) + box.n)  # 2n walks across the box, twice
    if rules.max_evals:
        steps = 3 * rules.max_evals if rules.restarts else min(steps, 3 * rules.max_evals)
    return steps * (1.5e-6 + 1e-8 * case.problem.objective.work)


def _numba_fault() -> str:
    try:
        importlib.import_module("numba")
    except ImportError as error:
        return f"the compiled engine needs Numba ({error}). Run `pip install numba`, or use --engine python."
    return ""


def plan_jobs(experiment: Experiment, engine: str) -> list[Job]:
    filled = [a for a in experiment.algorithms.values() if isinstance(a, FilledMethod)]
    jobs: list[Job] = []
    for case in experiment.cases:
        compiled = False
        if engine == "compiled" and filled:
            if not case.problem.is_formula:
                raise InputError(f"{case.label} is no formula, so it cannot be compiled. Use --engine auto.")
            if fault := _numba_fault():
                raise InputError(fault)
            compiled = True
        elif engine == "auto" and case.problem.is_formula:
            compiled = _python_seconds(case) * case.starts.count * len(filled) > _REPAYS_SECONDS and not _numba_fault()
        for label, algorithm in experiment.algorithms.items():
            own = compiled and isinstance(algorithm, FilledMethod) and (engine == "compiled" or _compiles(algorithm))
            jobs.append(Job(len(jobs), case, label, algorithm, experiment.seed, own, experiment.exhaustive))
    return jobs


def _compiles(method: FilledMethod) -> bool:
    """A plug-in's filled function may use more of Python than Numba knows."""
    from dffm_cli.methods.filled.compiled.functions import compile_filled

    try:
        compile_filled(method)
    except InputError:
        return False
    return True


def batches(job: Job, done: bytearray, local: bool) -> Iterator[list[int]]:
    """The starts still to run. Runs that are over in an instant go together, to spare the cost of a batch."""
    size = 1
    if isinstance(job.algorithm, FilledMethod) and job.case.problem.is_formula and (job.compiled or not local):
        seconds = _python_seconds(job.case) / (_COMPILED_SPEEDUP if job.compiled else 1)
        size = int(min(max(_BATCH_SECONDS / (seconds + 2e-5), 1), 2000))
    left = [index for index, finished in enumerate(done) if not finished]
    for first in range(0, len(left), size):
        yield left[first : first + size]
