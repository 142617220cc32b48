"""The evaluator's work in compiled form: the cache, the counts and the best point. `s` is the state record."""

from typing import Any

import numpy as np

from dffm_cli.methods.filled.compiled.jit import inlined, part
from dffm_cli.methods.filled.compiled.pointers import call, floats, ints, prefetch, top_bits
from dffm_cli.methods.filled.compiled.state import (
    AXIS_WORDS,
    BUDGET,
    FIRST,
    FIRST_SLOTS,
    KEY1,
    KEY2,
    MEMORY,
    SCALE,
    SLOT,
    STRIDE,
    TABLE,
    TARGET,
)

_MIX1, _MIX2 = 0x9E3779B97F4A7C15 - 2**64, 0x5851F42D4C957F2D
_LOW = 2**32 - 1


@inlined
def real_value(s: Any, axis: int, position: int) -> float:
    row = ints(s.axes + 8 * AXIS_WORDS * axis)
    if row[TABLE]:
        return float(floats(row[TABLE])[position])
    value = float(row[FIRST] + position * row[STRIDE])
    return value if row[SCALE] == 1 else value / float(row[SCALE])


@inlined
def move(s: Any, axis: int, step: int) -> None:
    """Move the current point, with its keys and its values."""
    row = ints(s.axes + 8 * AXIS_WORDS * axis)
    position = ints(s.x)[axis] + step
    ints(s.x)[axis] = position
    s.key1 += step * row[KEY1]
    s.key2 += step * row[KEY2]
    floats(s.values)[row[SLOT]] = real_value(s, axis, position)


@part
def place(s: Any, point: int) -> None:
    """Make the point at this address the current one."""
    for axis in range(s.n):
        move(s, axis, ints(point)[axis] - ints(s.x)[axis])


@part
def forget(s: Any) -> None:
    """Empty the cache. A direct table is not cleared: positions below `base` count as empty."""
    if s.direct:
        s.base += s.count
    else:
        s.count = 0
        _resize(s, FIRST_SLOTS)
    s.count = s.e_f = s.e_g = s.e_target = s.failed = s.infeasible = 0
    s.f_best = np.inf


@inlined
def _hash(key1: int, key2: int) -> int:
    return key1 * _MIX1 + key2 * _MIX2


@part
def _resize(s: Any, size: int) -> None:
    slots, entries = ints(s.slots), ints(s.entries)
    s.mask, s.shift = size - 1, 64
    while (1 << (64 - s.shift)) < size:
        s.shift -= 1
    for slot in range(size):
        slots[slot] = 0
    for entry in range(s.count):
        if entry + 16 < s.count:
            prefetch(s.slots + 8 * top_bits(_hash(entries[3 * entry + 48], entries[3 * entry + 49]), s.shift))
        mixed = _hash(entries[3 * entry], entries[3 * entry + 1])
        slot = top_bits(mixed, s.shift)
        while slots[slot]:
            slot = (slot + 1) & s.mask
        slots[slot] = (mixed << 32) | (entry + 1)


@inlined
def announce(s: Any, axis: int, step: int) -> None:
    """Start fetching a neighbour's slot, so that a ring's misses overlap."""
    row = ints(s.axes + 8 * AXIS_WORDS * axis)
    prefetch(s.slots + 8 * top_bits(_hash(s.key1 + step * row[KEY1], s.key2 + step * row[KEY2]), s.shift))


@inlined
def probe(s: Any, key1: int, key2: int) -> tuple[int, int]:
    """A point's slot, and its entry, which is negative if it has none."""
    slots, entries = ints(s.slots), ints(s.entries)
    if s.direct:
        return key1, slots[key1] - s.base
    mixed = _hash(key1, key2)
    slot = top_bits(mixed, s.shift)
    while slots[slot]:
        # A slot's upper half holds part of the hash, which spares most visits to the wrong entry.
        if (slots[slot] ^ (mixed << 32)) >> 32 == 0:
            entry = (slots[slot] & _LOW) - 1
            if entries[3 * entry] == key1 and entries[3 * entry + 1] == key2:
                return slot, entry
        slot = (slot + 1) & s.mask
    return slot, -1


@inlined
def value_at(s: Any, axis: int, step: int) -> float:
    """f at one move from the current point. If the run must end, `status` says why and this is −infinity."""
    row = ints(s.axes + 8 * AXIS_WORDS * axis)
    key1, key2 = s.key1 + step * row[KEY1], s.key2 + step * row[KEY2]
    slot, entry = probe(s, key1, key2)
    if entry >= 0:
        return float(floats(s.entries)[3 * entry + 2])

    values = floats(s.values)
    held = values[row[SLOT]]
    values[row[SLOT]] = real_value(s, axis, ints(s.x)[axis] + step)
    value: float = call(s.objective, s.values)
    values[row[SLOT]] = held
    entry = s.count
    if s.f_best <= value < s.ceiling and s.e_f < s.max_evals and entry < s.capacity:
        s.e_f += 1
        result = value
    else:
        result = _unusual(s, axis, step, value)
        if s.status == BUDGET or s.status == MEMORY:
            return result

    s.count = entry + 1
    ints(s.entries)[3 * entry], ints(s.entries)[3 * entry + 1] = key1, key2
    floats(s.entries)[3 * entry + 2] = value
    if s.direct:
        ints(s.slots)[slot] = s.base + entry
    else:
        ints(s.slots)[slot] = (_hash(key1, key2) << 32) | (entry + 1)
        if 2 * entry > s.mask:
            _resize(s, 2 * (s.mask + 1))
    return result


@part
def _unusual(s: Any, axis: int, step: int, value: float) -> float:
    """Count a new point that is the best so far, failed, infeasible, or one too many."""
    refused = s.ceiling <= value < np.inf
    if not refused and s.e_f >= s.max_evals:
        s.status = BUDGET
        return -np.inf
    if s.count >= s.capacity:
        s.status = MEMORY
        return -np.inf
    s.infeasible += refused
    s.e_f += not refused
    s.failed += value == np.inf
    if value < s.f_best:
        s.f_best = value
        for other in range(s.n):
            ints(s.best)[other] = ints(s.x)[other]
        ints(s.best)[axis] += step
        if not refused and s.e_target == 0 and value <= s.solved_value:
            s.e_target = s.e_f
        if not refused and value <= s.stop_value:
            s.status = TARGET
            return -np.inf
    return value
