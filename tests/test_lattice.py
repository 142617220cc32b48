"""The lattice method's parts, and what it should manage on problems outside the registry."""

import functools
import warnings

import numpy as np
import pytest
from conftest import data
from hypothesis import given, settings
from hypothesis import strategies as st

import dffm_cli
from dffm_cli.methods.lattice import crease
from dffm_cli.methods.lattice.bowl import fit_bowl
from dffm_cli.methods.lattice.method import PARTS
from dffm_cli.methods.lattice.pieces import fit_pieces
from dffm_cli.numerics.reduction import reduce_basis

minimize = functools.partial(dffm_cli.minimize, method="lattice")


def valley(n, seed=0):
    rng = np.random.default_rng(seed)
    matrix = np.linalg.qr(rng.normal(size=(n, n)))[0] * np.geomspace(1, 50, n)[:, None]
    centre = rng.integers(-300, 300, n)
    return lambda x: matrix @ (x - centre)


@given(st.integers(0, 999), st.integers(1, 7))
def test_a_reduced_basis_spans_the_lattice_and_is_nearly_orthogonal(seed, n):
    metric = np.random.default_rng(seed).normal(size=(n, n)) * np.geomspace(1, 300, n)[:, None]
    basis = reduce_basis(reduce_basis(np.eye(n, dtype=np.int64), metric), metric)
    assert round(abs(np.linalg.det(basis))) == 1
    assert np.linalg.norm(basis @ metric.T, axis=1).prod() < 2 ** (n * (n - 1) / 4 + 1e-9) * abs(np.linalg.det(metric))


def test_a_bowl_is_found_in_a_cone():
    u = np.random.default_rng(0).normal(size=(40, 3))
    bowl = fit_bowl(u, np.linalg.norm((u - [0.2, -0.1, 0.3]) * [1, 2, 3], axis=1))
    assert np.linalg.solve(bowl.shape.hessian, -bowl.shape.gradient) == pytest.approx([0.2, -0.1, 0.3], abs=1e-3)


def test_pieces_are_found_in_a_maximum_and_not_in_a_bowl():
    rng = np.random.default_rng(0)
    u, slopes = rng.normal(size=(160, 3)) / 2, np.array([[1, 0.3, 0], [-0.6, 0.8, 0.1], [-0.4, -1.1, -0.1]])
    y = (u @ slopes.T).max(1) + 0.03 * (u**2).sum(1)
    pieces = fit_pieces(u[:60], y[:60], rng, None)
    assert pieces.evidence > 1 and np.abs(pieces.shapes(u[60:]).max(1) - y[60:]).mean() < 0.01
    assert fit_pieces(u[:60], (u[:60] ** 2).sum(1), rng, None).evidence < 0


def test_a_crease_is_followed():
    command = ("run", "minimax", "--dim", 5, "--algo", "lattice", "--starts", "random:4", "--stop-at-optimum")
    whole, ablated = (data(*command, "--set", f"without={part}")["summary"][0] for part in ("none", "crease"))
    assert whole["solved"] == 4 and whole["cost"] < 0.7 * ablated["cost"]


def test_no_crease_is_fitted_once_the_best_points_surroundings_are_known(monkeypatch):
    def fits_within(budget):
        fits.clear()
        assert minimize(lambda x: abs(x[0] - 2 * x[1]) + abs(x[1] - 7) / 9, [(-99, 99)] * 2, max_evals=budget).fun == 0
        return len(fits)

    fits = []
    monkeypatch.setattr(crease, "fit_pieces", lambda *given: fits.append(1) or fit_pieces(*given))
    assert fits_within(450) < 1.2 * fits_within(200)


@pytest.mark.parametrize(
    ("n", "shape", "budget"),
    [
        (6, lambda z: z @ z, 120),
        (20, lambda z: z @ z, 1500),
        (4, lambda z: np.abs(z).sum(), 800),
        (3, lambda z: np.floor(np.abs(z).max() / 40), 600),
    ],
)
def test_rotated_valleys(n, shape, budget):
    z = valley(n)
    assert minimize(lambda x: shape(z(x)), [(-500, 500)] * n, max_evals=budget, target=0).stop == "target"


@pytest.mark.parametrize("name", ["linear-cut", "allocation"])
@pytest.mark.parametrize("algorithm", ["lattice", "maon"])
def test_the_constrained_problems(name, algorithm):
    line = data("run", name, "--algo", algorithm, "--starts", "random:3", "--stop-at-optimum", "--restarts")["summary"][
        0
    ]
    assert line["solved"] == 3


def test_an_equality_on_wide_axes():
    result = minimize(
        lambda x: ((x - [100, 200, 300, 400, 500]) ** 2).sum(),
        [(0, 9999)] * 5,
        constraints="sum(x) = 1505",
        max_evals=150,
        target=5,
    )
    assert result.x.tolist() == [101, 201, 301, 401, 501]


@pytest.mark.parametrize("part", PARTS)
def test_it_runs_without_any_one_part(part):
    z = valley(3)
    assert (
        minimize(lambda x: np.abs(z(x)).sum(), [(-500, 500)] * 3, max_evals=300, options={"without": part}).nfev == 300
    )


SHAPES = [
    lambda x, r: float(r(x) % 5),
    lambda x, r: 1e300 * (r(x) % 3 - 1),
    lambda x, r: 1e-300 * r(x),
    lambda x, r: 0.0,
    lambda x, r: np.nan if r(x) % 3 else float(x[0]),
    lambda x, r: float(x[0]) ** 8 + 1e140 * (r(x) % 4 == 0),
    lambda x, r: -float(x.max()),
    lambda x, r: {"f": float(x[0]), "constraints": [r(x) % 7 - 3, 1e300 * (r(x) % 2 - 0.5)]},
]


@settings(max_examples=60)
@given(
    st.lists(st.sampled_from([0, 1, 2, 9, 1000, 2**52]), min_size=1, max_size=5),
    st.sampled_from(SHAPES),
    st.integers(0, 9),
)
def test_no_landscape_upsets_it(tops, shape, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = minimize(
            shape, [(0, top) for top in tops], args=lambda x: hash(tuple(x.tolist())) % 1009, max_evals=150, seed=seed
        )
    assert result.stop in ("budget", "exhausted")
