"""Generated problems with a known optimum. Each is written out as an ordinary problem file.

The optimum lies at a random place `o`, and each formula is a sum of terms that are 0 there and nowhere
negative. Only random() and rounded tables are used, so an instance is the same on every machine.
"""

import math
import random
from collections.abc import Callable
from itertools import pairwise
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


def minimax(rng: random.Random, n: int) -> Spec:
    """The largest of a few bowls, which all meet at the optimum: a curved valley with a crease for its floor."""
    slopes = [[_whole(rng, -60, 60) for _ in range(n)] for _ in range(min(n // 2 + 1, 4) - 1)]
    slopes.append([-sum(column) for column in zip(*slopes, strict=True)] or [0])  # so one of them is never negative
    bends = [[round(0.1 * 10 ** rng.random(), 2) for _ in range(n)] for _ in slopes]
    piece = f"sum(g[k, i] * (x[i] - o[i]) + h[k, i] * (x[i] - o[i])^2 {_EACH})"
    spec = _on_rotation(rng, n, 50, 3, f"max({piece} for k in range(1, {len(slopes) + 1})) + sum(z(i)^2 {_EACH}) / 20")
    spec["constants"] |= {"g": slopes, "h": bends}
    return spec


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


def speckled(rng: random.Random, n: int) -> Spec:
    """Ordered variables with uneven effects, and scatter from point to point. Only the values show that it is rough."""
    best = [_whole(rng, 1, 12) for _ in range(n)]
    effects = [
        [round(weight * (abs(k - own) / 6 + rng.random() * (k != own)), 3) for k in range(1, 13)]
        for own, weight in ((own, 10 ** -rng.random()) for own in best)
    ]
    return {
        "bounds": [1, 12],
        "constants": {"o": best, "effect": effects, "w": [_whole(rng, 1, 100) for _ in best]},
        "definitions": {"scatter": f"(sum(w[i] * (x[i] - o[i]) {_EACH})^2 % 101) / 101"},
        "objective": f"sum(effect[i, x[i]] {_EACH}) * (1 + scatter / 2) + scatter / 4",
    }


def rough(rng: random.Random, n: int) -> Spec:
    """Like a table of measurements: choices, switches and sizes that interact, with scatter, and holes that fail."""
    kinds = [("choice", "size", "size", "count", "switch")[i % 5] for i in range(n)]
    counts = [{"switch": 2, "choice": _whole(rng, 3, 8)}.get(kind, _whole(rng, 4, 8)) for kind in kinds]
    best = [_whole(rng, 0, count - 1) for count in counts]
    variables, constants, places, effects = Spec(), Spec(), [], []
    for i, (kind, count, own) in enumerate(zip(kinds, counts, best, strict=True), 1):
        names = [f"option {k}" for k in range(count)]
        levels: list[Any] = names if kind == "choice" else [2**k if kind == "size" else k for k in range(count)]
        variables[f"v{i}"] = {"choices" if kind == "choice" else "values": levels}
        places.append({"choice": f"place{i}[v{i}]", "size": f"round(log2(v{i}))"}.get(kind, f"v{i}"))
        if kind == "choice":
            constants[f"place{i}"] = {name: k for k, name in enumerate(names)}
        # An ordered effect is part slope and part accident. Some variables matter far more than others.
        weight, slope = 10 ** -rng.random(), 0.0 if kind == "choice" else 0.7
        rises = [slope * 2 * abs(k - own) / count + (1 - slope) * rng.random() * (k != own) for k in range(count)]
        constants[f"effect{i}"] = [round(weight * rise, 3) for rise in rises]
        effects.append(f"effect{i}[{places[-1]} + 1]")
    offsets = [f"({place} - {own})" for place, own in zip(places, best, strict=True)]
    ordered = [offset for offset, kind in zip(offsets, kinds, strict=True) if kind != "choice"]
    effects += [f"{round(0.1 * rng.random(), 3)} * abs({a} + {b})" for a, b in pairwise(ordered)]
    scramble = " + ".join(f"{_whole(rng, 1, 100)} * {offset}" for offset in offsets)
    effects.append(f"0.003 * ((({scramble})^2) % 101)")
    # As when a product of sizes passes what the hardware has. A root of a negative number fails.
    hole = f"0 * sqrt(1 - ({' + '.join(ordered[:3]) or '0'}))"
    return {
        "variables": variables,
        "constants": constants,
        "objective": f"exp(sqrt(5 / n) * ({' + '.join(effects)})) - 1 + {hole}",
        "optimum": {"f": 0, "x": [next(iter(v.values()))[k] for v, k in zip(variables.values(), best, strict=True)]},
    }


# Each family, with its dimension when none is given.
FAMILIES: dict[str, tuple[Callable[[random.Random, int], Spec], int]] = {
    make.__name__: (make, 20 if make is binary else 5)
    for make in (rotated, nonsmooth, minimax, rugged, peaks, plateaus, binary, speckled, rough)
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
        "optimum": spec.get("optimum") or {"f": 0, "x": spec["constants"]["o"]},
    }
