"""Generated problems with a known optimum. Each is written out as an ordinary problem file.

The optimum lies at a random place `o`, and each formula is a sum of terms that are 0 there and nowhere
negative. Only random() and rounded tables are used, so an instance is the same on every machine.
"""

import math
import random
from collections.abc import Callable
from typing import Any

Spec = dict[str, Any]
_EACH = "for i in range(1, n + 1)"
_ROTATED = "sum(R[i, j] * (x[j] - o[j]) for j in range(1, n + 1))"
MOST_VARIABLES = 200  # a rotation has n² entries


def _whole(rng: random.Random, low: int, high: int) -> int:
    return low + int(rng.random() * (high - low + 1))


def _place(rng: random.Random, n: int, half: int) -> list[int]:
    return [_whole(rng, -(half * 4 // 5), half * 4 // 5) for _ in range(n)]


def _rotation(rng: random.Random, n: int, stretch: float = 1.0) -> list[list[float]]:
    """Random orthogonal rows, whose lengths rise from 1 to `stretch`."""
    rows: list[list[float]] = []
    for _ in range(n):
        row = [math.fsum(rng.random() - 0.5 for _ in range(4)) for _ in range(n)]
        for other in rows:
            along = math.fsum(a * b for a, b in zip(row, other, strict=True))
            row = [a - along * b for a, b in zip(row, other, strict=True)]
        length = math.sqrt(math.fsum(a * a for a in row))
        rows.append([a / length for a in row])
    return [[round(a * stretch ** (i / max(n - 1, 1)), 4) for a in row] for i, row in enumerate(rows)]


def _on_rotation(rng: random.Random, n: int, half: int, stretch: float, objective: str) -> Spec:
    return {
        "bounds": [-half, half],
        "constants": {"o": _place(rng, n, half), "R": _rotation(rng, n, stretch)},
        "definitions": {"z(i)": _ROTATED},
        "objective": objective,
    }


def rotated(rng: random.Random, n: int) -> Spec:
    """A rotated quadratic with condition number 10,000."""
    return _on_rotation(rng, n, 100, 100, f"sum(z(i)^2 {_EACH})")


def nonsmooth(rng: random.Random, n: int) -> Spec:
    """A rotated, stretched valley with sharp creases."""
    return _on_rotation(rng, n, 100, 10, f"sum(abs(z(i)) {_EACH})")


def rugged(rng: random.Random, n: int) -> Spec:
    """Many minima on an overall trend: rotated ripples on a bowl."""
    spec = _on_rotation(rng, n, 50, 2, f"sum(ripple(z(i) / period) {_EACH})")
    spec["constants"]["period"] = round(7 + 6 * rng.random(), 2)
    spec["definitions"]["ripple(t)"] = "t^2 + 3 * (1 - cos(2 * pi * t))"
    return spec


def peaks(rng: random.Random, n: int) -> Spec:
    """Many minima with no trend: 20 bowls of random place, shape and depth."""
    centres = [_place(rng, n, 50) for _ in range(20)]
    widths = [[round(4 ** (2 * rng.random() - 1), 3) for _ in range(n)] for _ in centres]
    floors = [0.0] + [round(0.5 + 4.5 * rng.random(), 3) for _ in centres[1:]]
    bowl = f"floors[k] + 10 * (1 - exp(-mean(w[k, i] * (x[i] - c[k, i])^2 {_EACH}) / 800))"
    return {
        "bounds": [-50, 50],
        "constants": {"o": centres[0], "c": centres, "w": widths, "floors": floors},
        "objective": f"min({bowl} for k in range(1, 21))",
    }


def plateaus(rng: random.Random, n: int) -> Spec:
    """A rotated bowl cut into flat terraces."""
    return _on_rotation(rng, n, 100, 3, f"sum(round(z(i) / 12)^2 {_EACH})")


def binary(rng: random.Random, n: int) -> Spec:
    """Bits under weighted clauses of three, all of which one hidden assignment satisfies."""
    hidden = [_whole(rng, 0, 1) for _ in range(n)]
    bits, wanted = list[list[int]](), list[list[int]]()
    while len(bits) < 6 * n:
        chosen = (sorted(range(n), key=lambda _: rng.random()) * 3)[:3]
        values = [_whole(rng, 0, 1) for _ in chosen]
        right = sum(hidden[bit] == value for bit, value in zip(chosen, values, strict=True))
        # Clauses that the assignment satisfies several times over are made rare, or they would point to it.
        if right and rng.random() < 0.62 ** (right - 1):
            bits.append([bit + 1 for bit in chosen])
            wanted.append(values)
    broken = "prod(abs(x[bits[k, j]] - wanted[k, j]) for j in range(1, 4))"
    return {
        "bounds": [0, 1],
        "constants": {"o": hidden, "bits": bits, "wanted": wanted, "w": [_whole(rng, 1, 9) for _ in bits]},
        "objective": f"sum(w[k] * {broken} for k in range(1, {len(bits) + 1}))",
    }


# Each family, with its dimension when none is given.
FAMILIES: dict[str, tuple[Callable[[random.Random, int], Spec], int]] = {
    make.__name__: (make, 20 if make is binary else 5) for make in (rotated, nonsmooth, rugged, peaks, plateaus, binary)
}


def generate(family: str, dimension: int | None, instance: int) -> Spec:
    make, usual = FAMILIES[family]
    n = dimension or usual
    spec = make(random.Random(f"{family} {n} {instance}"), n)
    return {
        "name": f"{family}#{instance}" if instance else family,
        "description": make.__doc__,
        "source": "generated",
        "dimension": n,
        "scalable": False,  # its tables are for this dimension
        **spec,
        "optimum": {"f": 0, "x": spec["constants"]["o"]},
    }
