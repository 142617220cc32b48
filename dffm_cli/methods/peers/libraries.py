"""The peers, each with the settings that its own documentation gives for integers."""

import math
from dataclasses import dataclass
from typing import Any

from dffm_cli.errors import InputError
from dffm_cli.methods.algorithm import option
from dffm_cli.methods.peers.answers import Answer
from dffm_cli.methods.peers.peer import Ask, Peer, Task

_MOST_LISTED = 1000
_WIZARD = "NgIohTuned"
_INSIDE = 0.01  # of an axis: CatCMA's covariance collapses if its mean begins on a bound


@dataclass(frozen=True)
class ScipyDE(Peer):
    """SciPy's differential evolution, with `integrality` and no polish. It has no choices, so they are numbered."""

    name = "scipy-de"
    module = "scipy.optimize"
    popsize: int = option(15, "members of the population for each variable", above=0)
    tol: float = option(0.01, "it has converged when its values' spread is this share of their mean")

    def __post_init__(self) -> None:
        if self.tol < 0:
            raise InputError(f"tol: it must be at least 0, not {self.tol:g}.")

    def optimize(self, ask: Ask, task: Task) -> None:
        from scipy.optimize import NonlinearConstraint, differential_evolution

        def objectives(points: Any) -> list[float]:
            return [answer.objective for answer in ask(points)]

        limits = NonlinearConstraint(lambda x: ask([x])[0].limits, -math.inf, 0)
        # SciPy widens integer bounds by a half, so the points that it gives are rounded and clipped for it.
        batches = {"updating": "deferred", "workers": lambda _, points: objectives(points)} if task.workers > 1 else {}
        differential_evolution(
            lambda x: objectives([x])[0],
            [(0, top) for top in task.upper],
            x0=task.start,
            integrality=[kind != "real" for kind in task.kinds],
            popsize=self.popsize,
            tol=self.tol,
            constraints=limits if task.constraints else (),
            polish=False,
            maxiter=10**9,
            rng=task.seed,
            **batches,
        )


@dataclass(frozen=True)
class CmaWithMargin(Peer):
    """CMA-ES with margin, from the cmaes package; with choices, its CatCMA with margin."""

    name = "cmawm"
    module = extra = "cmaes"
    sigma: float = option(0.25, "first step size, as a share of each axis", above=0)

    def optimize(self, ask: Ask, task: Task) -> None:
        import numpy as np
        from cmaes import CMAwM

        if task.axes("choice"):
            return self._with_choices(ask, task)
        # Its rules for stopping are absolute: a step above 1e4 counts as divergence, and values within 1e-12 as
        # flat. So it works in the unit cube, and values that begin closer than 1 are stretched. It uses only ranks.
        upper = np.array(task.upper, float)
        optimizer = CMAwM(
            mean=task.start / upper,
            sigma=self.sigma,
            bounds=np.tile([0.0, 1.0], (len(upper), 1)),
            steps=np.where(np.array(task.kinds) == "real", 0, 1 / upper),
            seed=task.seed,
        )
        unit = 0.0
        while True:
            points, samples = zip(*[optimizer.ask() for _ in range(optimizer.population_size)], strict=True)
            values = ask(point * upper for point in points)
            unit = unit or min(max(values) - min(values), 1.0)
            optimizer.tell([(sample, value / (unit or 1.0)) for sample, value in zip(samples, values, strict=True)])
            if optimizer.should_stop():
                return

    def _with_choices(self, ask: Ask, task: Task) -> None:
        """The same package's CatCMA with margin. It takes a list of each ordered axis, so a long one is continuous."""
        import numpy as np
        from cmaes import CatCMAwM

        upper, choices = np.array(task.upper, float), task.axes("choice")
        listed = [axis for axis in task.axes("ordered") if upper[axis] < _MOST_LISTED]
        smooth = [axis for axis in range(len(upper)) if axis not in (*listed, *choices)]
        mean = np.clip(task.start / upper, _INSIDE, 1 - _INSIDE)
        optimizer = CatCMAwM(
            x_space=[[0.0, 1.0]] * len(smooth) or None,
            z_space=[np.linspace(0, 1, task.upper[axis] + 1).tolist() for axis in listed] or None,
            c_space=[task.upper[axis] + 1 for axis in choices],
            mean=mean[smooth + listed] if smooth + listed else None,
            sigma=self.sigma,
            seed=task.seed,
        )
        while True:
            samples = [optimizer.ask() for _ in range(optimizer.population_size)]
            points = np.empty((len(samples), len(upper)))
            for point, sample in zip(points, samples, strict=True):
                point[choices] = sample.c.argmax(1)
                for axes, shares in ((smooth, sample.x), (listed, sample.z)):
                    point[axes] = shares * upper[axes] if axes else ()
            optimizer.tell(list(zip(samples, ask(points), strict=True)))
            if optimizer.should_stop():
                return


@dataclass(frozen=True)
class PymooGA(Peer):
    """pymoo's genetic algorithm, with rounded SBX crossover and polynomial mutation; or its MixedVariableGA."""

    name = "pymoo-ga"
    module = extra = "pymoo"
    population: int = option(20, "size of the population", above=1)

    def optimize(self, ask: Ask, task: Task) -> None:
        import numpy as np
        from pymoo.algorithms.soo.nonconvex.ga import GA
        from pymoo.core.problem import Problem
        from pymoo.operators.crossover.sbx import SBX
        from pymoo.operators.mutation.pm import PM
        from pymoo.operators.repair.rounding import RoundingRepair
        from pymoo.optimize import minimize

        if not task.all_ordered:
            return self._mixed(ask, task)

        class Asked(Problem):  # type: ignore[misc]
            def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
                _tell_pymoo(out, ask(x))

        upper = np.array(task.upper)
        first = np.random.default_rng(task.seed).integers(0, upper + 1, (self.population, len(upper)))
        first[0] = task.start
        operators = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
        method = GA(
            self.population, first, crossover=SBX(**operators), mutation=PM(**operators), eliminate_duplicates=True
        )
        problem = Asked(n_var=len(upper), n_ieq_constr=task.constraints, xl=0 * upper, xu=upper, vtype=int)
        minimize(problem, method, ("n_gen", 10**9), seed=task.seed)

    def _mixed(self, ask: Ask, task: Task) -> None:
        from pymoo.core.mixed import MixedVariableGA, MixedVariableSampling
        from pymoo.core.problem import Problem
        from pymoo.core.variable import Choice, Integer, Real
        from pymoo.optimize import minimize

        def variable(kind: str, top: int) -> Any:
            if kind == "choice":
                return Choice(options=list(range(top + 1)))
            return (Real if kind == "real" else Integer)(bounds=(0, top))

        names = [f"x{axis}" for axis in range(len(task.upper))]

        class Asked(Problem):  # type: ignore[misc]
            def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
                _tell_pymoo(out, ask([member[name] for name in names] for member in x))

        class WithStart(MixedVariableSampling):  # type: ignore[misc]
            def _do(self, *args: Any, **kwargs: Any) -> list[Any]:
                return [dict(zip(names, task.start, strict=True)), *super()._do(*args, **kwargs)[1:]]

        variables = dict(zip(names, map(variable, task.kinds, task.upper), strict=True))
        problem = Asked(vars=variables, n_ieq_constr=task.constraints)
        minimize(problem, MixedVariableGA(self.population, sampling=WithStart()), ("n_gen", 10**9), seed=task.seed)


def _tell_pymoo(out: dict[str, Any], answers: list[Answer]) -> None:
    import numpy as np

    out["F"] = np.array([answer.objective for answer in answers])
    if answers[0].limits:
        out["G"] = np.array([answer.limits for answer in answers])


@dataclass(frozen=True)
class Nevergrad(Peer):
    """Nevergrad's NgIohTuned, on an array with integer casting, or on a Scalar or a Choice for each variable."""

    name = "nevergrad"
    module = extra = "nevergrad"
    optimizer: str = option(_WIZARD, "a name in Nevergrad's registry")
    per_variable: bool = option(False, "a Scalar for each variable in place of one Array, which sways its wizard")

    def optimize(self, ask: Ask, task: Task) -> None:
        import nevergrad as ng
        import numpy as np

        start, upper = np.array(task.start, float), np.array(task.upper, float)

        def variable(kind: str, here: float, top: float) -> Any:
            if kind == "choice":
                return ng.p.Choice(range(int(top) + 1), deterministic=True)
            scalar = ng.p.Scalar(here, lower=0, upper=top)
            return scalar if kind == "real" else scalar.set_integer_casting()

        if self.per_variable or not task.all_ordered:
            space = ng.p.Tuple(*map(variable, task.kinds, start, upper))
        else:
            space = ng.p.Array(init=start, lower=0 * upper, upper=upper).set_integer_casting()
        space.random_state = np.random.RandomState(task.seed)
        whole_rounds = math.ceil(task.budget / task.workers) * task.workers
        # With only continuous variables, the wizard picks methods that fail under NumPy 2.4 or need more packages.
        name = "CMA" if self.optimizer == _WIZARD and set(task.kinds) == {"real"} else self.optimizer
        optimizer = ng.optimizers.registry[name](space, budget=whole_rounds, num_workers=task.workers)
        spent = 0
        while spent < task.budget:
            candidates = [optimizer.ask() for _ in range(task.workers)]
            for candidate, answer in zip(candidates, ask(c.value for c in candidates), strict=True):
                optimizer.tell(candidate, answer.objective, answer.limits or None)
                spent += not answer.ruled_out


@dataclass(frozen=True)
class Nomad(Peer):
    """NOMAD 4's mesh adaptive direct search, with its defaults. It has no choices, so they are numbered."""

    name = "nomad"
    module = "PyNomad"
    extra = "nomad"
    reusable = False  # it swallows exceptions, and has no target value to stop at
    silence_is_convergence = True  # it circles a converged point for minutes without asking for anything
    patience: float = option(1.5, "seconds with no new point after which it counts as converged", above=0)

    def optimize(self, ask: Ask, task: Task) -> None:
        import PyNomad

        def blackbox(point: Any) -> int:
            answer = ask([[point.get_coord(i) for i in range(point.size())]])[0]
            point.setBBO(" ".join(map(repr, [answer.objective, *answer.limits])).encode())
            return 1

        kinds = " ".join(
            "R" if kind == "real" else "B" if top == 1 else "I"
            for top, kind in zip(task.upper, task.kinds, strict=True)
        )
        # NOMAD takes a time in proportion to the seed to set it.
        settings = [
            # A point that a rule forbids has no value, so rules are extreme barriers. The others are progressive.
            f"BB_OUTPUT_TYPE OBJ{' EB' * task.rules}{' PB' * task.returned}",
            f"BB_INPUT_TYPE ( {kinds} )",
            "DISPLAY_DEGREE 0",
            f"SEED {task.seed % 100_003}",
        ]
        PyNomad.optimize(blackbox, task.start, [0] * len(task.upper), task.upper, settings)
