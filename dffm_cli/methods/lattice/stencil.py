"""A whole Hessian by finite differences, for dimensions in which a fitted model has too few points to find it."""

import numpy as np

from dffm_cli.methods.arrays import HUGE, Ints
from dffm_cli.methods.lattice.model import Quadratic
from dffm_cli.methods.lattice.view import LatticeView, Steps


def measure(view: LatticeView, x: Ints, radius: float) -> Steps[Quadratic | None]:
    """Two points on each axis, and one for each pair of axes. None if a quadratic would not describe them."""
    if view.upper.min() < 4:
        return None
    sizes = np.clip(np.rint(radius * view.upper), 1, view.upper // 4).astype(np.int64)
    inward = np.where(2 * x < view.upper, sizes, -sizes)
    here = yield from view.value(x)
    # Three more points on one line show, before the rest is paid for, whether the third derivative is small.
    line = np.array([here, *(yield from view.values(view.clip(x + np.outer([1, 2, 3], inward))))])
    if not np.abs(line).max() < HUGE or abs(np.diff(line, 3)[0]) > 0.2 * abs(np.diff(line, 2)[0]):
        return None
    steps = np.diag(inward)
    blocks = [steps, 2 * steps, *(steps[i] + steps[:i] for i in range(view.n))]
    values = np.array((yield from view.values(x + step for block in blocks for step in block)))
    if not np.abs(values).max() < HUGE:
        return None
    once, twice, *pairs = np.split(values, np.cumsum([len(block) for block in blocks[:-1]]))
    hessian = np.diag((twice - 2 * once + here) / inward / inward)
    for i, row in enumerate(pairs):
        hessian[i, :i] = hessian[:i, i] = (row - once[i] - once[:i] + here) / inward[i] / inward[:i]
    return Quadratic((once - here) / inward - hessian.diagonal() * inward / 2, hessian)
