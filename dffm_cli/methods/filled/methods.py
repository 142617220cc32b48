"""The filled function methods: descend, escape, and descend again. Step numbers are those of docs/method.md."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from dffm_cli.methods.algorithm import Algorithm, option
from dffm_cli.methods.descent import descend, ring
from dffm_cli.methods.filled import functions
from dffm_cli.methods.filled.escapes import SLACK, Basin, slide, walk
from dffm_cli.problem.box import Box, Point
from dffm_cli.trials.evaluator import Evaluator, moved


@dataclass(frozen=True)
class FilledMethod(Algorithm):
    endless = False
    g: ClassVar[staticmethod[..., float]]

    @property
    def function(self) -> Callable[..., float]:
        return type(self).g

    @property
    def extras(self) -> tuple[float, ...]:
        """The options that G takes after its first four arguments."""
        code = self.function.__code__
        return tuple(float(getattr(self, name)) for name in code.co_varnames[4 : code.co_argcount])

    def remarks(self, box: Box) -> list[str]:
        """The paper has only whole numbers in their order."""
        remarks = super().remarks(box)
        if any(axis.kind == "choice" and axis.size > 2 for axis in box.axes):
            remarks.append(f"{self.name} takes choices as if they were ordered as listed, so that order sways it.")
        if any(axis.warped for axis in box.axes):
            remarks.append(f"{self.name} takes single steps, so it ignores a log scale on whole numbers or a grid.")
        return remarks

    def basin(self, f: Evaluator, star: Point, f_star: float) -> Basin:
        f.note("local minimum", star)
        return Basin(f, star, f_star, self.function, self.extras)


@dataclass(frozen=True)
class Walking(FilledMethod):
    """The paper's Algorithm 2, for any filled function G(y, d2, mu, rho, ...)."""

    mu0: float = option(0.1, "first value of μ, the weight of f in G", above=0, below=1)
    rho0: float = option(0.1, "first value of ρ, the weight of the distance in G", above=0)
    rho_min: float = option(1e-3, "ρ_L: stop when ρ has fallen to this", above=0)
    mu_factor: float = option(0.1, "μ shrinks by this when a walk is stuck", above=0, below=1)
    rho_factor: float = option(0.1, "ρ shrinks by this after each sweep of walks", above=0, below=1)
    radius: int = option(1, "distance from the minimum at which walks start", above=0, below=10**9 + 1)
    reset_mu: bool = option(True, "set μ back to mu0 at each new minimum")

    def search(self, f: Evaluator, start: Point, seed: int) -> None:
        mu, rho = self.mu0, self.rho0
        lower: Point | None = start
        while lower is not None:
            basin = self.basin(f, *descend(f, lower))  # 1
            if self.reset_mu and mu != self.mu0:
                mu = self.mu0
                f.note(f"  μ is reset: μ = {mu:.3g}")
            lower, mu, rho = self.escape(basin, mu, rho)

    def escape(self, basin: Basin, mu: float, rho: float) -> tuple[Point | None, float, float]:
        """A point below f(x*), or None when ρ is spent; and the μ and ρ that were reached."""
        f = basin.f
        outer = ring(basin.star, f.upper, self.radius)
        values = f.around(basin.star, outer, below=basin.f_star)  # 2
        if values and values[-1] < basin.f_star:
            return moved(basin.star, outer[len(values) - 1]), mu, rho
        while True:
            for first in outer:  # 3
                lower, mu = walk(basin, first, mu, rho, self.mu_factor)
                if lower is not None:
                    f.note("  a walk found", lower)
                    return lower, mu, rho
            rho *= self.rho_factor  # 4
            f.note(f"  every walk ended at a vertex: ρ = {rho:.3g}")
            if rho <= self.rho_min * SLACK:  # the paper prints <, but its E_G fits ≤
                return None, mu, rho


@dataclass(frozen=True)
class Standard(Walking):
    """The filled function method of Ng, Li and Zhang (2007), the paper's [5]."""

    name = "standard"
    g = staticmethod(functions.ng2007)
    c: float = option(0.5, "the least share of μ·y that G keeps", above=0, below=1)
    omega: float = option(1.0, "ω, the scale of y in G", above=0)


@dataclass(frozen=True)
class Maon(Standard):
    """The paper's method: `standard`, with walks from an outer ring."""

    name = "maon"
    radius: int = option(3, "distance from the minimum at which walks start", above=0, below=10**9 + 1)


@dataclass(frozen=True)
class Ng2005(Walking):
    """A reconstruction of Ng, Zhang, Li and Tian (2005), the paper's [4]."""

    name = "ng2005"
    reconstruction = True
    g = staticmethod(functions.ng2005)


@dataclass(frozen=True)
class Sliding(FilledMethod):
    """Descend on a filled function G(y, d2, r, q) and then on f. Both parameters shrink after a fruitless sweep."""

    reconstruction = True
    symbols: ClassVar[tuple[str, str]] = ("r", "q")

    @property
    def schedule(self) -> tuple[float, float, float]:
        """The first r and q, and the r at which it stops."""
        raise NotImplementedError

    def search(self, f: Evaluator, start: Point, seed: int) -> None:
        r, q, r_min = self.schedule
        basin = self.basin(f, *descend(f, start))
        while True:
            for first in ring(basin.star, f.upper):
                end, value = slide(basin, first, r, q)
                if value < basin.f_star:
                    basin = self.basin(f, end, value)
                    break
            else:
                r, q = r / 10, q / 10
                f.note(f"  a sweep gained nothing: {self.symbols[0]} = {r:.3g}, {self.symbols[1]} = {q:.3g}")
                if r <= r_min * SLACK:
                    return


@dataclass(frozen=True)
class Yang(Sliding):
    """What the two Yang methods share."""

    r0: float = option(1.0, "first value of r, the depth below f(x*) at which G vanishes", above=0, below=1e100)
    q0: float = option(0.1, "first value of q, which shrinks with r", above=1e-100)
    r_min: float = option(1e-5, "stop when r has fallen to this", above=1e-100)

    @property
    def schedule(self) -> tuple[float, float, float]:
        return self.r0, self.q0, self.r_min


@dataclass(frozen=True)
class Yang2007(Yang):
    """A reconstruction of Yang and Liang (2007), the paper's [7]."""

    name = "yang2007"
    g = staticmethod(functions.yang2007)


@dataclass(frozen=True)
class Yang2008(Yang):
    """A reconstruction of Yang, Wu and Bai (2008), the paper's [8]."""

    name = "yang2008"
    g = staticmethod(functions.yang2008)


@dataclass(frozen=True)
class Zhu1998(Sliding):
    """A reconstruction of Zhu (1998), the paper's [9]: Ge's filled function on the lattice."""

    name = "zhu1998"
    g = staticmethod(functions.zhu1998)
    symbols = ("θ", "p")
    theta0: float = option(1.0, "first value of θ, which keeps G finite at f(x*)", above=0, below=1e100)
    p0: float = option(1.0, "first value of p, the width of G's peak, which shrinks with θ", above=1e-100)
    theta_min: float = option(1e-3, "stop when θ has fallen to this", above=1e-100)

    @property
    def schedule(self) -> tuple[float, float, float]:
        return self.theta0, self.p0, self.theta_min
