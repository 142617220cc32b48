"""Random points that no one has asked for yet, which keep the constraints if there are any."""

import random

import numpy as np

from dffm_cli.numerics.arrays import Ints
from dffm_cli.problem.box import Point
from dffm_cli.trials.knowledge import Knowledge
from dffm_cli.trials.stopping import Reason, Stop

_BATCH = 16  # draws at once, which take hardly longer than one
_BATCHES = 3  # in a row with nothing new, after which it looks through what is left


class Unseen:
    def __init__(self, f: Knowledge, seed: int | str) -> None:
        self._f, self._region, self._rng = f, f.region(), random.Random(seed)
        self._bulk_rng = np.random.default_rng(random.Random(seed).getrandbits(64))
        self._drawn: list[Point] = []
        self._flooded: set[Point] = set()  # points all of whose neighbours have been seen

    def point(self) -> Point:
        """Raises Stop if there is none, or none can be found."""
        f, region = self._f, self._region
        if region is None:
            return f.unseen_point(self._rng)
        for _ in range(_BATCH * _BATCHES):
            if not self._drawn:
                known = None if len(region.samples) else np.array(f.usable_points(), np.int64)
                self._drawn = _as_points(region.draw(_BATCH, self._bulk_rng, known))
            if not f.seen(point := self._drawn.pop()):
                return point
        if region.listed:
            return f.next_listed_point()
        for known_point in (point for point in f.usable_points() if point not in self._flooded):
            for point in _as_points(region.neighbours(np.array(known_point), self._bulk_rng)):
                if not f.seen(point):
                    return point
            self._flooded.add(known_point)
        raise Stop(Reason.STALLED)


def _as_points(rows: Ints) -> list[Point]:
    return list(map(tuple, rows.tolist()))
