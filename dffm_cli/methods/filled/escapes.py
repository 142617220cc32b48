"""The two ways of leaving a local minimum with a filled function. Step numbers are those of docs/method.md."""

import math
from collections.abc import Callable
from typing import NamedTuple

from dffm_cli.methods.descent import descend, ring
from dffm_cli.problem.box import Point
from dffm_cli.trials.evaluator import Evaluator, Move, moved

MU_FLOOR = 1e-280  # a walk that is stuck with μ this small ends, as a smaller one would soon be 0
SLACK = 1 + 1e-9  # so that rounding does not decide whether ρ has reached ρ_L
_MOST_REMEMBERED = 200_000


class Look(NamedTuple):
    """ring(x, 1) with its values; and y and d² at x and then at each of those points."""

    moves: list[Move]
    values: list[float]
    ys: list[float]
    d2s: list[int]


class Basin:
    """A local minimiser x*, and the filled function built on it."""

    def __init__(
        self, f: Evaluator, star: Point, f_star: float, g: Callable[..., float], extras: tuple[float, ...]
    ) -> None:
        self.f, self.star, self.f_star, self.g, self.extras = f, star, f_star, g, extras
        self._looks: dict[Point, Look] = {}  # later sweeps mostly retrace the first

    def look(self, x: Point, f_x: float, d2: int, below: float) -> Look:
        """Evaluate ring(x, 1) in order, up to the first value below `below`."""
        if known := self._looks.get(x):
            return known
        f, star, f_star = self.f, self.star, self.f_star
        moves = ring(x, f.upper)
        values = f.around(x, moves, below)
        # A failed or infeasible point counts as level with x*, so that walks pass through it.
        ceiling = f.ceiling if f_star < f.ceiling else -math.inf
        ys = [value - f_star if value < ceiling else 0.0 for value in (f_x, *values)]
        look = Look(moves, values, ys, [d2, *[d2 + 2 * step * (x[axis] - star[axis]) + 1 for axis, step in moves]])
        if len(self._looks) * f.n < _MOST_REMEMBERED:
            self._looks[x] = look
        return look


def walk(basin: Basin, first: Move, mu: float, rho: float, mu_factor: float) -> tuple[Point | None, float]:
    """Step 3: walk away from x*. Returns a point below f(x*), or None at a vertex of the box; and μ."""
    f, x = basin.f, moved(basin.star, first)
    f_x, d2 = f.around(basin.star, [first])[0], first[1] ** 2
    while True:
        moves, values, ys, d2s = basin.look(x, f_x, d2, below=basin.f_star)  # 3.1
        if values[-1] < basin.f_star:
            return moved(x, moves[len(values) - 1]), mu
        g_x, *gs = f.filled(basin.g, ys, d2s, mu, rho, *basin.extras)  # 3.2
        set2 = [k for k, g in enumerate(gs) if g < g_x]
        set1 = [k for k in set2 if values[k] < f_x]
        # 3.3. The paper takes each least over all directions, and then the walk cycles.
        if set2:
            k = min(set1, key=lambda k: values[k] + gs[k]) if set1 else min(set2, key=gs.__getitem__)
            x, f_x, d2 = moved(x, moves[k]), values[k], d2s[k + 1]
        elif all(position in (0, top) for position, top in zip(x, f.upper, strict=True)) or mu < MU_FLOOR:
            return None, mu
        else:
            mu *= mu_factor
            f.note(f"  G has a minimum inside the box: μ = {mu:.3g}")


def slide(basin: Basin, first: Move, r: float, q: float) -> tuple[Point, float]:
    """The escape of Yang and of Zhu: steepest descent on G, then on f from where that ends."""
    f, x = basin.f, moved(basin.star, first)
    f_x, d2 = f.around(basin.star, [first])[0], 1
    while True:
        moves, values, ys, d2s = basin.look(x, f_x, d2, below=-math.inf)
        g_x, *gs = f.filled(basin.g, ys, d2s, r, q, *basin.extras)
        lower = [k for k, g in enumerate(gs) if g < g_x]
        if not lower:
            return descend(f, x)
        k = min(lower, key=gs.__getitem__)
        x, f_x, d2 = moved(x, moves[k]), values[k], d2s[k + 1]
