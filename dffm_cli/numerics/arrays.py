"""The array types of our methods. A point is Ints of shape (n,), and several are rows of shape (m, n)."""

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
HUGE = 1e150  # larger values, as of failed and infeasible points, are compared but not modelled
TINY = 1e-300  # added to a divisor, or under a logarithm, that may be 0
NEGLIGIBLE = 1e-9  # a share of a number that rounding may account for
