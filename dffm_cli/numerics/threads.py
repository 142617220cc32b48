"""Keep our linear algebra on one thread, without slowing the objective's.

The matrices are small, so more threads only spin; and their number would change the last bits of results.
"""

import sys
from functools import cache
from typing import Any

import numpy as np  # noqa: F401  (its BLAS must be loaded to be found)
from threadpoolctl import ThreadpoolController


@cache
def _libraries(with_scipy: bool) -> list[Any]:
    """SciPy brings a BLAS of its own, so they are looked for again once it is loaded."""
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


class OneThread:
    """A context that can be entered again and again."""

    def __init__(self) -> None:
        libraries = _libraries("scipy.linalg" in sys.modules)
        self._usual = [(library, count) for library in libraries if (count := library.num_threads) != 1]

    def __enter__(self) -> None:
        for library, _ in self._usual:
            library.set_num_threads(1)

    def __exit__(self, *error: object) -> None:
        for library, count in self._usual:
            library.set_num_threads(count)
