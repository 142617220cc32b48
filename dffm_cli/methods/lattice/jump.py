"""An escape that jumps from the best point and descends: MAON's outer ring, at every scale."""

import math
from collections.abc import Iterator

import numpy as np

from dffm_cli.methods.lattice.descent import Descents
from dffm_cli.methods.lattice.space import Floats, Space

_LONGEST = 0.3


def jumps(space: Space, descents: Descents) -> Iterator[float]:
    rng = space.rng
    while True:
        by_difference = len(descents.minima) > 2 and rng.random() < 0.3
        if not by_difference and rng.random() < 0.4:
            # Along the valley that the best descent has learnt.
            metric = descents.metric
            size = 2 * metric.grain * max(_LONGEST / metric.grain, 1) ** rng.random()
            step = metric.inverse @ rng.standard_normal(space.n) * (size / math.sqrt(space.n))
            descents.run(space.offset(space.best, step), size / 2, metric)
        else:
            step = _difference(space, descents) if by_difference else _on_some_axes(space)
            if not space.seen(x := space.offset(space.best, step)):
                descents.run(x, 0.3 * float(np.linalg.norm(step / space.upper)))
        yield 1.0


def _difference(space: Space, descents: Descents) -> Floats:
    """Where minima repeat at regular distances, the step between two good ones leads to another."""
    a, b = space.rng.choice(min(len(descents.minima), 6), 2, replace=False)
    return np.asarray(descents.minima[a][1] - descents.minima[b][1], float)


def _on_some_axes(space: Space) -> Floats:
    rng, finest = space.rng, min(float(np.median(1 / space.upper)), 0.25)
    size = finest * (_LONGEST / finest) ** (rng.random() ** 1.2)
    chosen = rng.random(space.n) < rng.random()
    chosen[rng.integers(space.n)] = True
    step = chosen * rng.standard_normal(space.n) * size * space.upper
    return np.asarray(np.sign(step) * np.ceil(np.abs(step)))
