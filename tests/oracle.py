"""A plain transcription of docs/method.md, with tuples and a dict. It shares no code with the engines.

It is the tests' oracle and the benchmarks' yardstick.
"""

import math

DEFAULTS = {
    "mu0": 0.1, "rho0": 0.1, "rho_min": 1e-3, "mu_factor": 0.1, "rho_factor": 0.1, "c": 0.5, "omega": 1.0,
    "radius": 1, "reset_mu": True, "r0": 1.0, "q0": 0.1, "r_min": 1e-5, "theta0": 1.0, "p0": 1.0,
    "theta_min": 1e-3,
}  # fmt: skip


def colville(x):
    x1, x2, x3, x4 = x
    return (
        100 * (x2 - x1**2) ** 2 + (1 - x1) ** 2 + 90 * (x4 - x3**2) ** 2 + (1 - x3) ** 2
        + 10.1 * ((x2 - 1) ** 2 + (x4 - 1) ** 2) + 19.8 * (x2 - 1) * (x4 - 1)
    )  # fmt: skip


def rosenbrock(x):
    return sum(100 * (x[i + 1] - x[i] ** 2) ** 2 + (1 - x[i]) ** 2 for i in range(len(x) - 1))


class Transcription:
    def __init__(self, objective, bounds, name, **parameters):
        self.objective, self.bounds, self.name = objective, bounds, name
        vars(self).update({**DEFAULTS, **({"radius": 3} if name == "maon" else {}), **parameters})
        if name == "zhu1998":
            self.r0, self.q0, self.r_min = self.theta0, self.p0, self.theta_min
        self.seen = {}
        self.e_g = 0

    def run(self, start):
        """The final x*, its value, E_f and E_G."""
        star = self.yang(start) if self.name.startswith(("yang", "zhu")) else self.ng(start)
        return star, self.f(star), len(self.seen), self.e_g

    def f(self, x):
        if x not in self.seen:
            self.seen[x] = self.objective(x)
        return self.seen[x]

    def g(self, x, star, a, b):
        self.e_g += 1
        y = self.f(x) - self.f(star)
        d2 = sum((p - q) ** 2 for p, q in zip(x, star, strict=True))
        if self.name == "ng2005":
            return self.f(star) - min(self.f(star), self.f(x)) - b * d2 + a * (max(0, y) * max(0, y))
        if self.name == "yang2007":
            t = max(y + a, 0)
            return (math.exp(-b / t) if t else 0) / (b + math.sqrt(d2))
        if self.name == "yang2008":
            h = 0 if y <= -a else y + 1 if y > 0 else (a - 2) * y**3 / a**3 + (2 * a - 3) * y**2 / a**2 + y + 1
            return (1 / (d2 + 1) + 1) * (0 if h <= 0.5 else 1 if h > 1 else -16 * h**3 + 36 * h**2 - 24 * h + 5)
        if self.name == "zhu1998":
            return -d2 / b / b - math.log(a + y) if y >= 0 else -math.inf
        c = self.c
        return a * y * ((1 - c) * ((1 - c * a) / (a - c * a)) ** (-y / self.omega) + c) - b * math.sqrt(d2)

    def ring(self, x, r):
        points = []
        for i, (low, high) in enumerate(self.bounds):
            inside = [v for v in (x[i] + r, x[i] - r) if low <= v <= high]
            for v in inside or [v for v in (high, low) if v != x[i]]:
                points.append((*x[:i], v, *x[i + 1 :]))
        return points

    def descend(self, x):
        while True:
            best = min([x, *self.ring(x, 1)], key=self.f)
            if best == x:
                return x
            x = best

    def ng(self, start):
        self.mu, self.rho = self.mu0, self.rho0
        while start is not None:
            star = self.descend(start)
            if self.reset_mu:
                self.mu = self.mu0
            start = self.escape(star)
        return star

    def first_below(self, points, star):
        return next((w for w in points if self.f(w) < self.f(star)), None)

    def escape(self, star):
        outer = self.ring(star, self.radius)
        lower = self.first_below(outer, star)
        while lower is None:
            for x in outer:
                if (lower := self.walk(x, star)) is not None:
                    return lower
            self.rho *= self.rho_factor
            if self.rho <= self.rho_min * (1 + 1e-9):
                return None
        return lower

    def walk(self, x, star):
        while True:
            near = self.ring(x, 1)
            if (lower := self.first_below(near, star)) is not None:
                return lower
            g = {w: self.g(w, star, self.mu, self.rho) for w in [x, *near]}
            set2 = [w for w in near if g[w] < g[x]]
            set1 = [w for w in set2 if self.f(w) < self.f(x)]
            if set1:
                x = min(set1, key=lambda w: self.f(w) + g[w])
            elif set2:
                x = min(set2, key=g.get)
            elif all(v in pair for v, pair in zip(x, self.bounds, strict=True)):
                return None
            else:
                self.mu *= self.mu_factor

    def yang(self, start):
        star, r, q = self.descend(start), self.r0, self.q0
        while True:
            for x in self.ring(star, 1):
                while True:
                    for w in (near := [x, *self.ring(x, 1)]):
                        self.f(w)
                    best = min(near, key=lambda w: self.g(w, star, r, q))
                    if best == x:
                        break
                    x = best
                if self.f(end := self.descend(x)) < self.f(star):
                    star = end
                    break
            else:
                r, q = r / 10, q / 10
                if r <= self.r_min * (1 + 1e-9):
                    return star
