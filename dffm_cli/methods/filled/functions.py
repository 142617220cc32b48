"""The filled functions, each a plain scalar function that both engines run.

y is f(x) − f(x*) and d2 is ‖x − x*‖², where x* is the current local minimiser.
"""

import math


def ng2007(y: float, d2: float, mu: float, rho: float, c: float, omega: float) -> float:
    """The paper's equation (3), with y for its undefined factor ϑ, which gives G(x*) = 0 as it requires."""
    if y > 120.0 * omega and mu <= 0.5 and c > 1e-18:
        weight = c  # the power below is under 2^-120, too small to change a bit of the sum
    else:
        weight = (1.0 - c) * math.pow((1.0 - c * mu) / (mu - c * mu), -y / omega) + c
    return mu * y * weight - rho * math.sqrt(d2)


def ng2005(y: float, d2: float, mu: float, rho: float) -> float:
    above = max(0.0, y)
    return max(0.0, -y) - rho * d2 + mu * (above * above)


def yang2007(y: float, d2: float, r: float, q: float) -> float:
    t = y + r
    return math.exp(-q / t) / (q + math.sqrt(d2)) if t > 0.0 else 0.0


def yang2008(y: float, d2: float, r: float, q: float) -> float:
    if y <= -r:
        t = 0.0
    elif y <= 0.0:
        t = (r - 2.0) * (y * y * y) / (r * r * r) + (2.0 * r - 3.0) * (y * y) / (r * r) + y + 1.0
    else:
        t = y + 1.0
    gamma = 0.0 if t <= 0.5 else -16.0 * (t * t * t) + 36.0 * (t * t) - 24.0 * t + 5.0 if t <= 1.0 else 1.0
    return (1.0 / (d2 + 1.0) + 1.0) * gamma


def zhu1998(y: float, d2: float, theta: float, p: float) -> float:
    """The logarithm of Ge's exp(−d²/p²)/(θ + y), which itself underflows a few steps from x*.

    A point below f(x*) is what the escape is for, so the descent on G ends there.
    """
    return -math.inf if y < 0.0 else -d2 / p / p - math.log(theta + y)
