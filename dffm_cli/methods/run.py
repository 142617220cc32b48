"""One run in the Python engine: an algorithm, its restarts, and every way in which it can end."""

import random
from collections.abc import Callable, Iterator
from typing import Protocol

from dffm_cli.errors import InputError
from dffm_cli.methods.algorithm import Algorithm
from dffm_cli.problem.box import Box, Point
from dffm_cli.problem.objective import ObjectiveError
from dffm_cli.system import signals
from dffm_cli.trials.evaluator import Evaluator
from dffm_cli.trials.stopping import Reason, RunRecord, Stop, final_reason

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
        while f.seen(point := box.random_point(rng)):
            pass
        before = f.e_f
        yield point, int(rng.random() * 2**31)
        fruitless = fruitless + 1 if f.e_f == before else 0
        if fruitless >= _MOST_FRUITLESS:
            raise Stop(Reason.STALLED)


@signals.door_to_user_code
def _search(algorithm: Algorithm, f: Evaluator, start: Point, seed: int) -> None:
    """A plug-in may compute for long between its requests."""
    algorithm.search(f, start, seed)
    signals.check()


def ending_of(work: Callable[[], object]) -> tuple[Stop, Exception | None]:
    """How some searching ended, and the error that ended it, if one did."""
    try:
        work()
    except Stop as stop:
        return stop, None
    except KeyboardInterrupt:
        return Stop(Reason.INTERRUPTED), None
    except MemoryError:
        return Stop(Reason.MEMORY), None
    except (ObjectiveError, InputError) as error:
        return Stop(Reason.ERROR, str(error)), error
    except Exception as error:
        return Stop(Reason.CRASHED, f"{type(error).__name__}: {error}"), error
    return Stop(Reason.CONVERGED), None


def run(
    f: Evaluator, algorithm: Algorithm, box: Box, start: Point, seed: int, restarts: bool, with_path: bool
) -> RunRecord:
    """Nothing that was evaluated is lost: an error or Ctrl-C is returned in the record, not raised."""

    def search() -> None:
        for point, own_seed in starts_of_run(f, box, start, seed, restarts):
            f(point)  # every algorithm pays for its start, whether or not it can use one
            _search(algorithm, f, point, own_seed)

    f.endless = algorithm.endless
    stop, error = ending_of(search)
    record = f.run_record(start, Stop(final_reason(stop.reason, f.exhausted), stop.detail), with_path)
    record.error = error
    return record
