"""A whole Hessian by finite differences, for dimensions in which a fitted model has too few points to find it.

Notation:
    h_i     a step along axis i, towards the middle of the box
    f_i, f_ii, f_ij     the values at x + h_i, x + 2·h_i and x + h_i + h_j

    H_ii = (f_ii − 2·f_i + f) / h_i²,    H_ij = (f_ij − f_i − f_j + f) / (h_i·h_j)
    g_i = (f_i − f) / h_i − H_ii·h_i/2
"""

import numpy as np

from dffm_cli.methods.lattice.model import Quadratic
from dffm_cli.methods.lattice.view import LatticeView, Steps
from dffm_cli.numerics.arrays import HUGE, Ints

_STEPS_IN_AXIS = 4  # the trial line has three steps, which must mostly stay inside the box
_MOST_CUBIC = 0.2  # of the third difference, beside the second; found by trial


def measure(view: LatticeView, x: Ints, radius: float) -> Steps[Quadratic | None]:
    """Two points on each axis, and one for each pair of axes. None if a quadratic would not describe them."""
    if view.upper.min() < _STEPS_IN_AXIS:
        return None
    sizes = np.clip(np.rint(radius * view.upper), 1, view.upper // _STEPS_IN_AXIS).astype(np.int64)
    inward = np.where(2 * x < view.upper, sizes, -sizes)
    here = yield from view.value(x)
    # Three more points on one line show, before the rest is paid for, whether the third derivative is small.
    line = np.array([here, *(yield from view.values(view.clip(x + np.outer([1, 2, 3], inward))))])
    if not np.abs(line).max() < HUGE or abs(np.diff(line, 3)[0]) > _MOST_CUBIC * abs(np.diff(line, 2)[0]):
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
