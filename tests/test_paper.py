"""The reference counts, and the properties that the paper states for G."""

import itertools
import math
import subprocess
import sys

import pytest
from conftest import data, dffm, words
from hypothesis import given
from hypothesis import strategies as st

from dffm_cli.methods.catalogue import built_in
from dffm_cli.methods.filled.functions import ng2007

REFERENCE = {
    "maon": [(1536, 4805), (1511, 4751), (2295, 6050), (1694, 4850), (1674, 4805), (1560, 4823)],
    "standard": [(1434, 5055), (1430, 5019), (2818, 6329), (1568, 5082), (1565, 5055), (1439, 5055)],
}
ENGINES = ["python", "compiled"]


@pytest.mark.parametrize("engine", ENGINES)
def test_the_twelve_rows_and_table_2(engine):
    results = data("compare", "--engine", engine)
    for name, counts in REFERENCE.items():
        assert [(run["e_f"], run["e_g"]) for run in results["runs"] if run["algorithm"] == name] == counts
    assert all((run["x"], run["f"]) == ([1, 1, 1, 1], 0) for run in results["runs"])
    totals = {line["algorithm"]: round(line["mean_e_f"] + line["mean_e_g"]) for line in results["summary"]}
    assert totals == {"maon": 6726, "standard": 6975, "ng2005": 7071, "yang2007": 16168, "yang2008": 15388}


@pytest.mark.parametrize("engine", ENGINES)
def test_rosenbrock_25(engine):
    runs = data("compare", "--problem", "rosenbrock", "--dim", 25, "--engine", engine)["runs"]
    assert [(run["e_f"], run["e_g"]) for run in runs] == [(177_104, 433_954), (174_643, 444_038)]


def test_the_sums_over_all_starts():
    results = data("compare", "--algo", "maon", "--algo", "standard", "--starts", "all")
    assert [(line["solved"], line["sum_e_f"], line["sum_e_g"]) for line in results["summary"]] == [
        (194_481, 364_497_803, 1_050_926_981),
        (194_481, 351_137_918, 1_079_094_688),
    ]
    assert round(results["comparisons"][0]["wins"] / 194_481, 3) == 0.094


def test_the_departures_have_the_stated_effects():
    assert (
        data("run", "colville", "--algo", "standard", "--start=-10,-5,0,5", "--set", "reset_mu=no")["runs"][0]["e_f"]
        == 1474
    )
    assert (
        7400
        < data("run", "colville", "--algo", "standard", "--start=1,1,1,1", "--rho-min", 0.0009)["runs"][0]["e_g"]
        < 7600
    )


def test_six_starts_show_no_significant_difference():
    assert "standard E_f 1 0 5 0.438 not significant" in words(
        dffm("compare", "--algo", "maon", "--algo", "standard").stdout
    )


def test_a_short_run_loads_no_heavy_library():
    script = (
        "import sys; from dffm_cli.cli.main import dffm\n"
        "dffm(['run', 'colville'], standalone_mode=False)\n"
        "print('loaded:', *{'numba', 'numpy', 'scipy', 'matplotlib', 'joblib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("loaded:\n")


POINTS = list(itertools.product(range(4), repeat=2))
KAPPA = math.dist((0, 0), (3, 3))
landscapes = st.permutations(range(16)).map(lambda values: dict(zip(POINTS, values, strict=True)))
shapes = st.tuples(st.floats(0.1, 0.9), st.floats(0.5, 2))
LIPSCHITZ = 15


def near(x):
    return [w for w in POINTS if math.dist(w, x) == 1]


def minima(f):
    return [x for x in POINTS if all(f[x] < f[w] for w in near(x))]


def filled(f, star, mu, rho, shape):
    return {x: ng2007(f[x] - f[star], math.dist(x, star) ** 2, mu, rho, *shape) for x in POINTS}


@given(landscapes, shapes)
def test_a_minimiser_of_f_is_a_strict_maximiser_of_g(f, shape):
    for star in minima(f):
        g = filled(f, star, 0.99 * 0.1 / LIPSCHITZ, 0.1, shape)
        assert g[star] == 0 > max(g[w] for w in near(star))
        assert f[star] > 0 or all(g[x] < 0 for x in POINTS if x != star)


@given(landscapes, shapes)
def test_g_falls_outwards_among_points_no_better(f, shape):
    for star in minima(f):
        g = filled(f, star, 0.99 * 0.1 / (2 * KAPPA**2 * LIPSCHITZ), 0.1, (shape[0], 1.0))
        for x in (x for x in POINTS if f[x] > f[star]):
            assert all(g[w] < g[x] < 0 for w in near(x) if math.dist(w, star) > math.dist(x, star))


@given(landscapes, shapes)
def test_a_lower_minimiser_of_f_is_a_minimiser_of_g(f, shape):
    for star, lower in itertools.permutations(minima(f), 2):
        if f[lower] < f[star]:
            g = filled(f, star, 0.1, 1e-6, (shape[0], 1.0))
            assert all(g[lower] < g[w] for w in near(lower))


def test_zhu1998_is_the_logarithm_of_ges_function_and_stays_out_of_table_2():
    g = built_in("zhu1998").g
    assert g(3.0, 5.0, 0.5, 2.0) == pytest.approx(math.log(math.exp(-5 / 2**2) / (0.5 + 3)))
    assert g(1e300, 10**6 + 1, 1e-3, 1e-3) < g(1e300, 10**6, 1e-3, 1e-3)  # where the function itself is 0
    out = dffm("compare", "--algo", "maon", "--algo", "zhu1998").stdout
    table_2, _, rest = out.partition("Table 2:")[2].partition("that the paper does not have")
    assert "zhu1998" not in table_2 and "zhu1998†" in rest and "reconstruction" in rest
