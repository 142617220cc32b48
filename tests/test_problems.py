"""The registry: every stated optimum, the instances and the generated families."""

import itertools
import random
from pathlib import Path

import numba
import numpy as np
import pytest

from dffm_cli.bench.experiment import read_experiment
from dffm_cli.feasible.bulk import Bulk
from dffm_cli.methods.filled.compiled.functions import compile_problem
from dffm_cli.methods.filled.compiled.pointers import call
from dffm_cli.problem.families import FAMILIES
from dffm_cli.problem.instances import instance_of
from dffm_cli.problem.reader import read_problem
from dffm_cli.problem.registry import built_in, load_problem
from dffm_cli.reading.field import Field

NAMES = list(built_in("problems"))
# Sums of terms that are never negative, and that are 0 at the stated point.
NEVER_NEGATIVE = {"beale", "powell", "rosenbrock", "chain", "quartic", "rastrigin", "ackley", "max-abs"}


def load(name, n=None, instance=0):
    return load_problem(Field(name, name), Path(), n, instance)[0]


@numba.njit
def _least(function, grids, sizes):
    values, point, least = np.append(grids[:, 0], -0.0), np.zeros(len(sizes), np.int64), np.inf
    while True:
        least = min(least, call(function, np.int64(values.ctypes.data)))
        for axis in range(len(sizes)):
            point[axis] = (point[axis] + 1) % sizes[axis]
            values[axis] = grids[axis, point[axis]]
            if point[axis]:
                break
        else:
            return least


def enumerated(problem, windows=None):
    """The least value over the box, or over the given positions of each axis."""
    box = problem.box
    windows = windows or [range(axis.size) for axis in box.axes]
    grids = np.zeros((box.n, max(map(len, windows))))
    for row, axis, window in zip(grids, box.axes, windows, strict=True):
        row[: len(window)] = [axis.value(k) for k in window]
    function = compile_problem(problem.objective, problem.constraints, 1.0, box.n)
    return _least(function.address, grids, np.array(list(map(len, windows))))


def on_a_grid(*ranges):
    return np.stack(np.meshgrid(*ranges, indexing="ij"), -1).reshape(-1, len(ranges))


def with_last(heads, last):
    return np.column_stack([heads, last(heads)])


def blends():
    """The two equalities fix the first two amounts, whose prices differ by 1."""
    rest = on_a_grid(*[range(41)] * 4)
    second = 887 - 3 * 100 - rest @ [4, 8, 10, 15]
    return np.column_stack([100 - second - rest.sum(1), second, rest])


def on_the_sphere():
    half = with_last(on_a_grid(*[range(-40, 41)] * 3), lambda heads: np.rint(np.abs(1499 - (heads**2).sum(1)) ** 0.5))
    return np.concatenate([half, half * [1, 1, 1, -1]])


# Lists, made with no help from dffm, that hold every feasible point of the problems with rules.
CANDIDATES = {
    "blocks": lambda: on_a_grid(range(1, 1025), range(1, 1025)),
    "tiles": lambda: on_a_grid(*(axis.table for axis in load("tiles").box.axes)),
    "stages": lambda: with_last(on_a_grid(*[range(1, 101)] * 3), lambda heads: 151200 // heads.prod(1)),
    **dict.fromkeys(("assignment", "schedule"), lambda: list(itertools.permutations(range(1, 10)))),
    "stations": lambda: list(itertools.combinations(range(1, 41), 5)),
    "blend": blends,
    "cargo": lambda: on_a_grid(*[range(2)] * 20),
    "depots": lambda: [np.bincount(chosen, minlength=20) for chosen in itertools.combinations(range(20), 5)],
    "squares": on_the_sphere,
}


@np.errstate(all="ignore")
def best_of_candidates(problem):
    points = np.array(CANDIDATES[problem.name](), float)
    ends = np.array([(axis.value(0), axis.value(axis.size - 1)) for axis in problem.box.axes])
    points = points[((points >= ends[:, 0]) & (points <= ends[:, 1])).all(1)]
    for rule in problem.constraints:
        points = points[Bulk(rule)(list(points.T.copy())) == 0]
    values = Bulk(problem.objective)(list(points.T.copy()))
    return values[best := np.argmin(problem.sign * values)], points[best]


@pytest.mark.parametrize("name", NAMES)
def test_each_optimum(name):
    problem = load(name)
    optimum, box = problem.optimum, problem.box
    stated = pytest.approx(optimum.f, abs=optimum.tolerance, rel=0)
    assert problem.spec["source"] and problem.objective(box.values(optimum.point)) == stated
    if name in CANDIDATES:
        assert best_of_candidates(problem)[0] == stated and problem.violation(box.values(optimum.point)) == 0
    elif box.size < 1.1e8:
        assert enumerated(problem) == stated
    elif name in NEVER_NEGATIVE:
        assert (
            optimum.f == 0
            and enumerated(
                load(name, 3) if problem.scalable else problem,
                None if problem.scalable else [range(0, a.size, 250) for a in box.axes],
            )
            >= 0
        )
    elif name == "schwefel":  # a sum of one term for each variable
        assert 5 * enumerated(load(name, 1)) == stated
    elif name == "nvs09":  # symmetric in its variables, so sorted points are enough
        assert (
            min(problem.objective(x) for x in itertools.combinations_with_replacement(map(float, range(3, 10)), 10))
            == stated
        )
    else:  # quadratic5 is convex: any point as low lies within this distance of the real minimiser
        q, b = (np.array(problem.spec["constants"][key], float) for key in "Qb")
        centre = np.linalg.solve(2 * q, b)
        reach = np.sqrt((optimum.f + b @ centre / 2) / np.linalg.eigvalsh(q)[0])
        assert enumerated(problem, [range(int(c - reach) + 99, int(c + reach) + 102) for c in centre]) == stated


@pytest.mark.parametrize("name", NAMES)
def test_instances_keep_the_optimum_and_move_the_box(name):
    problem, places = load(name), set()
    for number in range(1, 7):
        instance = instance_of(problem, number)
        assert instance.box.shown(instance.optimum.point) == problem.box.shown(problem.optimum.point)
        places.add(instance.optimum.point)
        if instance.box.size < 1e4:
            points = (instance.box.values(instance.box.nth(k)) for k in range(instance.box.size))
            feasible = (x for x in points if not any(rule(x) for rule in instance.constraints))
            assert min(map(instance.objective, feasible)) == pytest.approx(problem.optimum.f)
    assert len(places) > 2 and instance_of(problem, 3) == instance_of(problem, 3)


def test_the_optima_of_the_valleys():
    *sums_of_squares, knapsack = (
        case.problem for case in read_experiment(Field.of({"suite": "valleys"}, "test"), Path()).cases
    )
    assert all(p.objective(p.box.values(p.optimum.point)) == p.optimum.f == 0 for p in sums_of_squares)
    assert enumerated(knapsack) == knapsack.optimum.f


@pytest.mark.parametrize("family", FAMILIES)
def test_generated_families(family):
    small = load(family, 12 if family == "binary" else 2, 1)
    assert enumerated(small) == 0
    for n, instance in ((1, 1), (3, 2), (10, 3)):
        problem, rng = load(family, n, instance), random.Random(0)
        assert problem.objective(problem.box.values(problem.optimum.point)) == 0
        values = [problem.objective(problem.box.values(problem.box.random_point(rng))) for _ in range(20)]
        assert all(value >= 0 or (family == "rough" and np.isnan(value)) for value in values)
    assert load(family, 10, 3).spec == problem.spec != load(family, 10, 4).spec
    assert problem.optimum.point != problem.box.centre


@pytest.mark.parametrize("name", [*NAMES, *FAMILIES])
def test_a_stored_problem_reads_back_the_same(name):
    problem = load(name)
    again = read_problem(Field.of(problem.spec, "stored"), "", Path())
    assert again == problem and again.spec == problem.spec
