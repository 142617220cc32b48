"""Lattice basis reduction (Lenstra, Lenstra and Lovász), which finds whole steps that follow a valley.

Notation:
    b_k     the rows of the basis
    R       (n, n)  the triangular factor of M·bᵀ, with the metric's matrix M. Column k stands for b_k.

Each b_k loses the multiple of each earlier b_j that brings R_jk near 0. It then changes places with b_(k−1) if

    R_(k−1,k)² + R_kk²  <  δ · R_(k−1,k−1)²
"""

import math

import numpy as np

from dffm_cli.numerics.arrays import Floats, Ints

_LOVASZ = 0.8  # δ. Nearer 1 gives a slightly shorter basis, for more swaps.
_REDUCED = 0.55  # the largest |R_jk| / R_jj that is left. Above ½, so that rounding cannot make it cycle.
_SWAPS_PER_VARIABLE = 20
_LONGEST = 100_000  # a basis with larger entries has lost its accuracy, and starts afresh


def reduce_basis(basis: Ints, metric: Floats) -> Ints:
    """Rows that span the same lattice and are short under |metric·v|.

    The work is capped: the last basis is the next call's start, so an unfinished reduction carries on there.
    """
    n = len(basis)
    r = np.asarray(np.linalg.qr(metric @ basis.T, mode="r"))
    diagonal = r.diagonal()
    if not diagonal.all():
        return np.eye(n, dtype=np.int64)
    # Column k of the triangular factor, followed by basis vector k: each operation acts on both.
    columns = np.concatenate([r.T, basis], axis=1).tolist()
    k, swaps, changed = 1, 0, False
    while k < n and swaps < _SWAPS_PER_VARIABLE * n:
        column = columns[k]
        for j in range(k - 1, -1, -1):
            if abs(column[j]) > _REDUCED * abs(columns[j][j]):
                times = round(column[j] / columns[j][j])
                column = columns[k] = [a - times * b for a, b in zip(column, columns[j], strict=True)]
                changed = True
        length = math.hypot(column[k - 1], column[k])
        if length * length >= _LOVASZ * columns[k - 1][k - 1] ** 2:
            k += 1
            continue
        cos, sin = column[k - 1] / length, column[k] / length
        columns[k - 1], columns[k] = column, columns[k - 1]
        for other in columns[k - 1 :]:
            other[k - 1], other[k] = cos * other[k - 1] + sin * other[k], cos * other[k] - sin * other[k - 1]
        k, swaps, changed = max(k - 1, 1), swaps + 1, True
    if not changed:
        return basis
    reduced = np.array(columns)[:, n:]
    return reduced.astype(np.int64) if np.abs(reduced).max() <= _LONGEST else np.eye(n, dtype=np.int64)
