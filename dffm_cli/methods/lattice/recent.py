"""The latest points with their numbers, which models are fitted to."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray


class Recent:
    """A ring. Its fixed size keeps the time for each evaluation flat."""

    def __init__(self, n: int, outputs: int = 1) -> None:
        size = 500 + 10 * n
        self._points = np.zeros((size, n), np.int64)
        self._outputs = np.zeros((size, outputs))  # the objective, then any constraint values that it returns
        self._keys = [b""] * size
        self._count = 0
        self.held: set[bytes] = set()

    @property
    def points(self) -> NDArray[np.int64]:
        return self._points[: self._count]

    @property
    def outputs(self) -> NDArray[np.float64]:
        return self._outputs[: self._count]

    def add(self, key: bytes, x: NDArray[np.int64], outputs: Sequence[float]) -> None:
        slot = self._count % len(self._keys)
        self.held.discard(self._keys[slot])
        self.held.add(key)
        self._keys[slot], self._points[slot], self._outputs[slot] = key, x, outputs
        self._count += 1
