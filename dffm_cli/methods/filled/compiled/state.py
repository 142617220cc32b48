"""The record that the kernel works on, and the memory behind its addresses."""

import math
import random
from typing import Any

import numpy as np

from dffm_cli.problem.box import Box
from dffm_cli.system.memory import memory_left

RUNNING, CONVERGED, BUDGET, TARGET, MEMORY, INTERRUPTED, CRASHED = range(7)
REASONS = ("open", "converged", "budget", "target", "memory", "interrupted", "crashed")
AXIS_WORDS = 8
UPPER, FIRST, STRIDE, SCALE, TABLE, SLOT, KEY1, KEY2 = range(AXIS_WORDS)
FIRST_SLOTS = 2**12
_DIRECT_POINTS = 2**22  # a box this small gets a slot for each point, and needs no probing
_BYTES_PER_POINT = 56  # two keys and a value, and up to four slots

_ADDRESSES = "axes x star best values slots entries moves ring_f exchange objective filled"
_COUNTERS = "n direct shift mask capacity base count key1 key2 e_f e_g e_target failed infeasible max_evals"
_METHOD = "status sliding radius reset_mu"
_REALS = "f_x f_best ceiling solved_value stop_value a a0 b b0 b_min a_factor b_factor"
RECORD = np.dtype(
    [(name, np.int64) for name in f"{_ADDRESSES} {_COUNTERS} {_METHOD}".split()]
    + [(name, np.float64) for name in _REALS.split()]
)
# The array through which the kernel and G talk: a header, then y, d2 and G for each point.
# A negative d2 ends the list.
ROOM, PARAMETER_A, PARAMETER_B, HEADER = range(4)


class State:
    """The cache is a list of (keys, value) in the order of arrival, and a hash table of positions in it.

    Both are allocated at their largest size: pages that are never touched cost nothing, and nothing moves.
    """

    def __init__(self, box: Box, most_points: int) -> None:
        n = box.n
        self.direct = box.size <= _DIRECT_POINTS
        capacity = max(FIRST_SLOTS, min(box.size, most_points, memory_left() * 3 // 4 // _BYTES_PER_POINT, 2**30))
        self.strides = _key_strides(box)
        self.tables = [np.array(axis.table) for axis in box.axes]
        axes = np.zeros((n, AXIS_WORDS), np.int64)
        for j, axis in enumerate(box.axes):
            table = self.tables[j].ctypes.data if axis.table else 0
            axes[j, :KEY1] = axis.size - 1, axis.first, axis.stride, axis.scale, table, box.slots[j]
            axes[j, KEY1:] = np.array(self.strides[j], np.uint64).view(np.int64)
        self.arrays: dict[str, Any] = {
            "axes": axes,
            **{name: np.zeros(n, np.int64) for name in ("x", "star", "best")},
            "values": np.full(n + 1, -0.0),  # the last entry serves `power`
            "slots": np.zeros(box.size if self.direct else 2 ** math.ceil(math.log2(2 * capacity + 2)), np.int64),
            "entries": np.empty(capacity, [("key1", np.int64), ("key2", np.int64), ("f", np.float64)]),
            "moves": np.zeros(4 * n + 4, np.int64),
            "ring_f": np.zeros(2 * n + 1),
            "exchange": np.zeros(HEADER + 3 * (2 * n + 8)),
        }
        self.records = np.zeros(1, RECORD)
        self.record = self.records[0]
        for name, array in self.arrays.items():
            self.record[name] = array.ctypes.data
        self.set(n=n, direct=self.direct, capacity=capacity, base=1)
        self.arrays["exchange"][ROOM] = 2 * n + 8

    def set(self, **fields: float) -> None:
        for name, value in fields.items():
            self.record[name] = value


def _key_strides(box: Box) -> list[tuple[int, int]]:
    """What one step along each axis adds to a point's two 64-bit keys.

    The keys are exact if the box fits in them. Otherwise they are 128 random bits.
    """
    strides, word, filled = [], 0, 1
    for axis in box.axes:
        if filled * axis.size > 2**63:
            word, filled = word + 1, 1
        strides.append((0, filled) if word else (filled, 0))
        filled *= axis.size
    rng = random.Random(1)
    return strides if word < 2 else [(rng.getrandbits(64), rng.getrandbits(64)) for _ in box.axes]
