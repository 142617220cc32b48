"""The steps that keep every linear equality: a reduced basis of the whole solutions of A·step = 0.

Notation:
    A       (equalities, n)  each one's change for a step of one position on each axis, scaled to whole numbers
    basis   (·, n)  steps, as rows

Euclid's algorithm on the columns of a row of A, done to the identity alongside, leaves one step that changes that
equality. The others keep it, and still span all steps that do.
"""

import math
from fractions import Fraction

import numpy as np

from dffm_cli.feasible.checks import Checks
from dffm_cli.feasible.grid import Domain, spacing
from dffm_cli.numerics.arrays import Ints
from dffm_cli.numerics.reduction import reduce_basis

_MOST_DENOMINATOR = 10**6  # of a ratio of two slopes, which were written as decimals
_MOST_REDUCED = 60  # steps. With more, reducing them takes longer than it saves.
_REDUCTIONS = 5  # each call's work is capped


def steps_along(checks: Checks, domains: list[Domain]) -> Ints | None:
    """None if there is no linear equality. An axis of one whose values are unevenly spaced stays where it is."""
    equalities = [check for check in checks.linear if check.sign == "==" and check.slopes is not None]
    if not equalities:
        return None
    n, spacings = checks.grid.n, [spacing(axis) for axis in checks.grid.box.axes]
    bound = {k for check in equalities for k in check.axes}
    movable = [k for k in sorted(bound) if spacings[k] and domains[k].count > 1]
    basis = [[_stride(domains[k]) * (j == k) for j in range(n)] for k in movable]
    for check in equalities:
        assert check.slopes is not None
        row = _whole([float(check.slopes[k]) * (spacings[k] or 0.0) * (k in movable) for k in range(n)])
        changes = [sum(a * b for a, b in zip(row, step, strict=True)) for step in basis]
        while len(changing := [j for j, change in enumerate(changes) if change]) > 1:
            least = min(changing, key=lambda j: abs(changes[j]))
            for j in changing:
                if j != least:
                    times = round(Fraction(changes[j], changes[least]))
                    changes[j] -= times * changes[least]
                    basis[j] = [a - times * b for a, b in zip(basis[j], basis[least], strict=True)]
        basis = _reduced([step for step, change in zip(basis, changes, strict=True) if not change])
    upper = checks.grid.box.upper
    fitting = [step for step in basis if all(abs(a) <= top for a, top in zip(step, upper, strict=True))]
    return np.array(fitting, np.int64).reshape(-1, n)


def _stride(domain: Domain) -> int:
    """Of the positions that are left, as where a variable must be a multiple of 8."""
    return 1 if domain.positions is None else int(np.gcd.reduce(np.diff(domain.positions)))


def _whole(slopes: list[float]) -> list[int]:
    unit = min((abs(slope) for slope in slopes if slope), default=1.0)
    ratios = [Fraction(slope / unit).limit_denominator(_MOST_DENOMINATOR) for slope in slopes]
    scale = math.lcm(*(ratio.denominator for ratio in ratios))
    return [int(ratio * scale) for ratio in ratios]


def _reduced(basis: list[list[int]]) -> list[list[int]]:
    for _ in range(_REDUCTIONS if 1 < len(basis) <= _MOST_REDUCED else 0):
        identity = np.eye(len(basis), dtype=np.int64)
        mixing = reduce_basis(identity, np.asarray(np.linalg.qr(np.array(basis, float).T, mode="r")))
        if (mixing == identity).all():
            break
        basis = (mixing.astype(object) @ np.array(basis, object)).tolist()
    return basis
