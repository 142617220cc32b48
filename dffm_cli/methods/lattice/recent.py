"""The latest points with their numbers, which models are fitted to."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dffm_cli.numerics.arrays import HUGE

_LEAST_SIZE, _SIZE_PER_VARIABLE = 500, 10  # several descents' worth, and always more than a model takes


class Recent:
    """A ring. Its fixed size keeps the time for each evaluation flat."""

    def __init__(self, n: int) -> None:
        self.size = _LEAST_SIZE + _SIZE_PER_VARIABLE * n
        self._points = np.zeros((self.size, n), np.int64)
        self._begin(outputs=1)

    def _begin(self, outputs: int) -> None:
        self._outputs = np.zeros((self.size, outputs))  # the objective, then any constraint values that it returns
        self._keys = [b""] * self.size
        self._count = 0
        self.held: set[bytes] = set()

    @property
    def points(self) -> NDArray[np.int64]:
        return self._points[: self._count]

    @property
    def outputs(self) -> NDArray[np.float64]:
        return self._outputs[: self._count]

    def add(self, key: bytes, x: NDArray[np.int64], outputs: Sequence[float]) -> None:
        """Unless its numbers are too few or too large to model."""
        if len(outputs) > self._outputs.shape[1]:
            self._begin(len(outputs))
        if len(outputs) < self._outputs.shape[1] or not max(map(abs, outputs)) < HUGE or key in self.held:
            return
        slot = self._count % self.size
        self.held.discard(self._keys[slot])
        self.held.add(key)
        self._keys[slot], self._points[slot], self._outputs[slot] = key, x, outputs
        self._count += 1
