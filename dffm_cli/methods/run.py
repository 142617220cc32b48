"""One run in the Python engine: an algorithm, its restarts, and every way in which it can end."""

import random
from collections.abc import Iterator
from typing import Protocol

from dffm_cli.errors import InputError
from dffm_cli.methods.algorithm import Algorithm
from dffm_cli.problem.box import Box, Point, random_point
from dffm_cli.problem.objective import ObjectiveError
from dffm_cli.system import signals
from dffm_cli.trials.evaluator import Evaluator
from dffm_cli.trials.stopping import RunRecord, Stop

_MOST_FRUITLESS = 1000  # restarts in a row that met only infeasible points


class Progress(Protocol):
    """What restarts need to know, from either engine."""

    @property
    def e_f(self) -> int: ...

    @property
    def exhausted(self) -> bool: ...

    def seen(self, point: Point) -> bool: ...


def starts_of_run(f: Progress, box: Box, start: Point, seed: int, restarts: bool) -> Iterator[tuple[Point, int]]:
    """The start and its seed; then, with restarts, unseen random points for as long as there are any."""
    yield start, seed
    rng = random.Random(f"restarts {seed}")
    fruitless = 0
    while restarts and not f.exhausted:
        while f.seen(point := random_point(box.upper, rng)):
            pass
        before = f.e_f
        yield point, int(rng.random() * 2**31)
        fruitless = fruitless + 1 if f.e_f == before else 0
        if fruitless >= _MOST_FRUITLESS:
            raise Stop("stalled")


def final_reason(reason: str, exhausted: bool) -> str:
    return "exhausted" if exhausted and reason in ("converged", "budget", "stalled", "time") else reason


@signals.door_to_user_code
def _search(algorithm: Algorithm, f: Evaluator, start: Point, seed: int) -> None:
    """A plug-in may compute for long between its requests."""
    algorithm.search(f, start, seed)
    signals.check()


def run(
    f: Evaluator, algorithm: Algorithm, box: Box, start: Point, seed: int, restarts: bool, with_path: bool
) -> RunRecord:
    """Nothing that was evaluated is lost: an error or Ctrl-C is returned in the outcome, not raised."""
    stop = Stop("converged")
    error: Exception | None = None
    f.endless = algorithm.endless
    try:
        for point, own_seed in starts_of_run(f, box, start, seed, restarts):
            f(point)  # every algorithm pays for its start, whether or not it can use one
            _search(algorithm, f, point, own_seed)
    except Stop as raised:
        stop = raised
    except KeyboardInterrupt:
        stop = Stop("interrupted")
    except MemoryError:
        stop = Stop("memory")
    except (ObjectiveError, InputError) as raised:
        stop, error = Stop("error", str(raised)), raised
    except Exception as raised:
        stop, error = Stop("crashed", f"{type(raised).__name__}: {raised}"), raised
    outcome = f.outcome(start, Stop(final_reason(stop.reason, f.exhausted), stop.detail), with_path)
    outcome.error = error
    return outcome
