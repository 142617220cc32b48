"""The filled function methods in compiled form: descent.py, escapes.py and methods.py, step for step.

`s` is the state record. Its `a` and `b` are μ and ρ, or for the Yang methods q and r.
"""

from typing import Any

import numpy as np

from dffm_cli.methods.filled.compiled.cache import announce, forget, move, place, probe, value_at
from dffm_cli.methods.filled.compiled.jit import entry, inlined, part
from dffm_cli.methods.filled.compiled.pointers import call, floats, ints
from dffm_cli.methods.filled.compiled.state import (
    AXIS_WORDS,
    CONVERGED,
    CRASHED,
    HEADER,
    INTERRUPTED,
    KEY1,
    KEY2,
    PARAMETER_A,
    PARAMETER_B,
    RUNNING,
    UPPER,
)
from dffm_cli.methods.filled.escapes import MU_FLOOR, SLACK

_LOWEST = float(np.finfo(np.float64).min)  # only the −infinity that ends a run is below it


@inlined
def _upper(s: Any, axis: int) -> int:
    return int(ints(s.axes)[AXIS_WORDS * axis + UPPER])


@inlined
def _outer_step(s: Any, k: int, radius: int) -> int:
    """The step of the k-th of the 2n places in the ring around x*, or 0 if that place is empty."""
    position = ints(s.star)[k >> 1]
    room = _upper(s, k >> 1) - position
    if room < radius and position < radius:
        return int(-position if k & 1 else room)
    if k & 1:
        return -radius if position >= radius else 0
    return radius if room >= radius else 0


@inlined
def _look(s: Any, below: float, f_star: float, d2: int) -> int:
    """Evaluate ring(x, 1) into `moves` and `ring_f`, with y and d² for G, and return its size. At the first
    value below `below`, move there and return −1.
    """
    x, star, axes, moves, ring_f = ints(s.x), ints(s.star), ints(s.axes), ints(s.moves), floats(s.ring_f)
    n, count = s.n, 0
    ys, d2s = floats(s.exchange + 8 * HEADER), floats(s.exchange + 8 * (HEADER + 2 * n + 8))
    ceiling, below = s.ceiling if f_star < s.ceiling else -np.inf, max(below, _LOWEST)
    # Read once here: after each store or call, the compiler would otherwise read them from `s` again.
    direct, slots, values, base, key = s.direct, ints(s.slots), floats(s.entries), s.base, s.key1
    if s.count > 2**14 and not direct:
        for axis in range(n):
            announce(s, axis, 1)
            announce(s, axis, -1)
    for axis in range(n):
        position, stride, away = x[axis], axes[AXIS_WORDS * axis + KEY1], 2 * (x[axis] - star[axis])
        for back in range(2):
            if position != (0 if back else axes[AXIS_WORDS * axis + UPPER]):
                step = 1 - 2 * back
                known = slots[key + step * stride] - base if direct else -1
                value = values[3 * known + 2] if known >= 0 else value_at(s, axis, step)
                if value < below:
                    _go(s, axis, step, value)
                    return -1
                moves[count], ring_f[count] = 2 * axis + back, value
                ys[count], d2s[count] = value - f_star if value < ceiling else 0.0, d2 + step * away + 1
                count += 1
    ys[count], d2s[count], d2s[count + 1] = s.f_x - f_star if s.f_x < ceiling else 0.0, d2, -1.0
    return count


@inlined
def _go(s: Any, axis: int, step: int, value: float) -> None:
    move(s, axis, step)
    s.f_x = value


@inlined
def _take(s: Any, k: int) -> int:
    """Move to the k-th point of the ring, and return what that adds to the squared distance from x*."""
    code = ints(s.moves)[k]
    axis, step = code >> 1, 1 - 2 * (code & 1)
    change: int = 2 * step * (ints(s.x)[axis] - ints(s.star)[axis]) + 1
    _go(s, axis, step, floats(s.ring_f)[k])
    return change


@part
def _descend(s: Any) -> None:
    while s.status == RUNNING:
        best, least = -1, s.f_x
        for k in range(_look(s, -np.inf, 0.0, 0)):
            if floats(s.ring_f)[k] < least:
                best, least = k, floats(s.ring_f)[k]
        if best < 0:
            return
        _take(s, best)


@inlined
def _filled(s: Any, count: int) -> Any:
    """G at each point of the ring that was last looked at, then at x."""
    exchange, room = floats(s.exchange), 2 * s.n + 8
    exchange[PARAMETER_A], exchange[PARAMETER_B] = (s.b, s.a) if s.sliding else (s.a, s.b)
    s.e_g += count + 1
    if call(s.filled, s.exchange):
        s.status = CRASHED
    return floats(s.exchange + 8 * (HEADER + 2 * room))


@inlined
def _at_vertex(s: Any) -> bool:
    inside = 0
    for axis in range(s.n):
        inside += 0 < ints(s.x)[axis] < _upper(s, axis)
    return inside == 0


@part
def _walk(s: Any, d2: int, f_star: float) -> bool:
    """Step 3, or Yang's descent on G. Returns whether it stopped at a point below f(x*)."""
    ring_f, sliding = floats(s.ring_f), s.sliding
    while s.status == RUNNING:
        count = _look(s, -np.inf if sliding else f_star, f_star, d2)  # 3.1
        if count < 0:
            return True
        gs = _filled(s, count)  # 3.2
        g_x, f_x = gs[count], -np.inf if sliding else s.f_x
        best1, least1, best2, least2 = -1, np.inf, -1, g_x
        for k in range(count):
            g = gs[k]
            if g < least2:
                best2, least2 = k, g
            if (g < g_x) & (ring_f[k] < f_x) and (best1 < 0 or ring_f[k] + g < least1):
                best1, least1 = k, ring_f[k] + g
        if best2 >= 0:  # 3.3
            d2 += _take(s, best1 if best1 >= 0 else best2)
        elif sliding or _at_vertex(s) or s.a < MU_FLOOR:
            return False
        else:
            s.a *= s.a_factor
    return False


@part
def _escape(s: Any) -> bool:
    """Steps 2 to 4 from the current point, x*. Returns whether the current point is then a lower one."""
    f_star = s.f_x
    for axis in range(s.n):
        ints(s.star)[axis] = ints(s.x)[axis]
    sweeps = 1 if s.sliding else 0  # sweep 0 is step 2, which only looks
    while s.status == RUNNING:
        for k in range(2 * s.n):
            step = _outer_step(s, k, s.radius)
            if step and s.status == RUNNING:
                place(s, s.star)
                _go(s, k >> 1, step, value_at(s, k >> 1, step))
                if sweeps:
                    _walk(s, step * step, f_star)
                if s.sliding:
                    _descend(s)
                if s.f_x < f_star:
                    return True
        if sweeps:
            s.a, s.b = (s.a / 10, s.b / 10) if s.sliding else (s.a, s.b * s.b_factor)
            if s.b <= s.b_min * SLACK:
                return False
        sweeps = 1
    return False


@part
def _search(s: Any) -> None:
    s.a, s.b = s.a0, s.b0
    s.f_x = value_at(s, 0, 0)
    while s.status == RUNNING:
        _descend(s)
        if s.reset_mu:
            s.a = s.a0
        if not _escape(s) and s.status == RUNNING:
            s.status = CONVERGED


@entry
def run_starts(records: Any, starts: Any, fresh: bool, counts: Any) -> int:
    """Run from each start, and fill its row of `counts`. Returns how many runs were finished.

    Unless `fresh`, the cache is kept, as for a restart.
    """
    s = records[0]
    for run in range(len(starts)):
        if s.status == INTERRUPTED:
            return run
        s.status = RUNNING
        if fresh:
            forget(s)
        place(s, np.int64(starts.ctypes.data) + 8 * s.n * run)
        _search(s)
        if s.status == INTERRUPTED:
            return run
        counts[run, 0], counts[run, 1], counts[run, 2], counts[run, 3] = s.e_f, s.e_g, s.e_target, s.f_best
    return len(starts)


@entry
def is_cached(records: Any, point: Any) -> bool:
    s = records[0]
    key1 = key2 = 0
    for axis in range(s.n):
        key1 += point[axis] * ints(s.axes)[AXIS_WORDS * axis + KEY1]
        key2 += point[axis] * ints(s.axes)[AXIS_WORDS * axis + KEY2]
    return probe(s, key1, key2)[1] >= 0
