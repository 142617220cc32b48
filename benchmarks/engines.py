"""Both engines against the plain transcription of the method, on one core."""

import gc
import itertools
import sys
import time
from pathlib import Path

from measure import DFFM, ROOT, child, fastest, finish, report

from dffm_cli.methods.filled.methods import Maon
from dffm_cli.methods.run import run
from dffm_cli.problem.registry import load_problem
from dffm_cli.reading.field import Field
from dffm_cli.trials.evaluator import Evaluator
from dffm_cli.trials.stopping import StoppingRules

sys.path.insert(0, str(ROOT / "tests"))
import oracle


def problem(name, n=None):
    return load_problem(Field(name, name), Path(), n)[0]


def transcribed(objective, problem, starts):
    bounds = [(axis.first, axis.first + axis.size - 1) for axis in problem.box.axes]
    return lambda: [oracle.Transcription(objective, bounds, "maon").run(tuple(problem.box.shown(x))) for x in starts]


def in_python(problem, starts):
    return lambda: [run(Evaluator(problem, StoppingRules()), Maon(), problem.box, x, 0, False, False) for x in starts]


def main():
    # First, while this process is small: a child's peak memory starts from its parent's.
    memory = child(*DFFM, "run", "rosenbrock", "--dim", 100, "--engine", "compiled")[1]
    report("Rosenbrock-100, compiled: peak memory in GB", memory, at_most=1)
    whole, bare = fastest(
        lambda: child(*DFFM, "run", "colville", "--algo", "maon"),
        lambda: child(sys.executable, "-c", "import click, numpy, yaml, rich, tabulate"),
        repeats=15,
        clock=time.perf_counter,
    )
    report("dffm run colville: time over the bare imports", whole / bare, at_most=2)

    colville, small, large = problem("colville"), problem("rosenbrock", 25), problem("rosenbrock", 100)
    everywhere = list(itertools.product(range(21), repeat=4))
    sample = everywhere[::4001]
    plain_colville = transcribed(oracle.colville, colville, sample)
    plain_small = transcribed(oracle.rosenbrock, small, small.starts)
    plain, python = fastest(plain_colville, in_python(colville, sample))
    report("Colville, Python engine: times the transcription's speed", plain / python, at_least=2)
    plain, python = fastest(plain_small, in_python(small, small.starts), repeats=3)
    report("Rosenbrock-25, Python engine: times its speed", plain / python, at_least=2)

    from dffm_cli.methods.filled.compiled.engine import CompiledEngine

    engines = [CompiledEngine(each, Maon(), StoppingRules()) for each in (colville, small, large)]
    gc.freeze()  # or the collector's visits to Numba's objects would slow the transcription
    plain, compiled = fastest(plain_colville, lambda: engines[0].counts(everywhere), repeats=3)
    report(
        "Colville from all starts, compiled: times its speed per run",
        plain / len(sample) / (compiled / len(everywhere)),
        at_least=200,
    )
    plain, compiled, slow = fastest(
        plain_small, lambda: engines[1].counts(small.starts), lambda: engines[2].counts(large.starts), repeats=3
    )
    report("Rosenbrock-25, compiled: times its speed", plain / compiled, at_least=80)
    per_g = [seconds / engine.record["e_g"] for seconds, engine in ((compiled, engines[1]), (slow, engines[2]))]
    report("Rosenbrock-100, compiled: time per E_G over that at n = 25", per_g[1] / per_g[0], at_most=3)
    finish()


if __name__ == "__main__":
    main()
