"""The two ways of leaving a local minimum with a filled function. Step numbers are those of docs/method.md."""

from collections.abc import Callable
from dataclasses import dataclass

from dffm_cli.problem.box import Point
from dffm_cli.search.descent import descend, ring
from dffm_cli.search.evaluator import Evaluator, Move, moved

MU_FLOOR = 1e-280  # a walk that is stuck with μ this small ends, as a smaller one would soon be 0
SLACK = 1 + 1e-9  # so that rounding does not decide whether ρ has reached ρ_L


@dataclass(frozen=True)
class Basin:
    """A local minimiser x*, and the filled function built on it."""

    f: Evaluator
    star: Point
    f_star: float
    g: Callable[..., float]
    extras: tuple[float, ...]

    def filled(self, x: Point, d2: int, f_x: float, moves: list[Move], values: list[float], a: float, b: float) -> list[float]:
        """G at x, then at each of its neighbours. d2 is x's squared distance from x*."""
        f_star, star, ceiling = self.f_star, self.star, self.f.ceiling
        # A failed or infeasible point counts as level with x*, so that walks pass through it.
        ys = [value - f_star if value < ceiling else 0.0 for value in (f_x, *values)]
        if f_star >= ceiling:
            ys = [0.0] * len(ys)
        d2s = [d2, *[d2 + 2 * step * (x[axis] - star[axis]) + 1 for axis, step in moves]]
        return self.f.filled(self.g, ys, d2s, a, b, *self.extras)

    def step(self, x: Point, d2: int, move: Move) -> tuple[Point, int]:
        axis, step = move
        return moved(x, move), d2 + step * (2 * (x[axis] - self.star[axis]) + step)


def walk(basin: Basin, first: Move, mu: float, rho: float, mu_factor: float) -> tuple[Point | None, float]:
    """Step 3: walk away from x*. Returns a point below f(x*), or None at a vertex of the box; and μ."""
    f = basin.f
    x, d2 = basin.step(basin.star, 0, first)
    f_x = f(x)
    while True:
        moves = ring(x, f.upper)
        values = f.around(x, moves, below=basin.f_star)  # 3.1
        if values[-1] < basin.f_star:
            return moved(x, moves[len(values) - 1]), mu
        g_x, *gs = basin.filled(x, d2, f_x, moves, values, mu, rho)  # 3.2
        set2 = [k for k, g in enumerate(gs) if g < g_x]
        set1 = [k for k in set2 if values[k] < f_x]
        # 3.3. The paper takes each least over all directions, and then the walk cycles.
        if set2:
            k = min(set1, key=lambda k: values[k] + gs[k]) if set1 else min(set2, key=gs.__getitem__)
            (x, d2), f_x = basin.step(x, d2, moves[k]), values[k]
        elif all(position in (0, top) for position, top in zip(x, f.upper, strict=True)) or mu < MU_FLOOR:
            return None, mu
        else:
            mu *= mu_factor
            f.note(f"  G has a minimum inside the box: μ = {mu:.3g}")


def slide(basin: Basin, first: Move, r: float, q: float) -> tuple[Point, float]:
    """Yang's escape: steepest descent on G, then on f from where that ends."""
    f = basin.f
    x, d2 = basin.step(basin.star, 0, first)
    f_x = f(x)
    while True:
        moves = ring(x, f.upper)
        values = f.around(x, moves)
        g_x, *gs = basin.filled(x, d2, f_x, moves, values, r, q)
        lower = [k for k, g in enumerate(gs) if g < g_x]
        if not lower:
            return descend(f, x)
        k = min(lower, key=gs.__getitem__)
        (x, d2), f_x = basin.step(x, d2, moves[k]), values[k]
