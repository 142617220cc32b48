"""The bayes method's parts, and what it should manage."""

import math
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import multivariate_normal
from test_lattice import SHAPES

from dffm_cli import Study, minimize
from dffm_cli.methods.bayes.method import PARTS
from dffm_cli.methods.bayes.process import Process, Repeats
from dffm_cli.methods.bayes.sample import Row, Sample
from dffm_cli.methods.bayes.space import Space
from dffm_cli.methods.bayes.warp import Knee, warped
from dffm_cli.problem.axis import Axis
from dffm_cli.problem.kinds import ChoiceAxis

SPACE = Space([Axis("a", 9), ChoiceAxis.among("b", "pqr"), Axis("c", 1), Axis("d", 500)], frozenset(PARTS))
COSTS = {"ash": 3, "elm": 1, "fir": 4, "oak": 0, "yew": 2}
WOODS = {"frame": {"choices": list(COSTS)}, "seat": {"choices": list(COSTS)}, "legs": (1, 8), "bolts": (1, 8)}


def chair(frame, seat, legs, bolts):
    return COSTS[frame] + abs(COSTS[seat] - 2) + (legs - 3) ** 2 / 5 + abs(bolts - 6) / 3


def test_the_slope_is_that_of_the_posterior_of_every_single_call():
    rng = np.random.default_rng(0)
    t = np.array([SPACE.shares(rng.integers(0, [9, 3, 1, 500])) for _ in range(7)])
    owners = np.array([0, 0, 0, 1, 2, 3, 3, 4, 5, 6])
    calls, counts = rng.normal(size=len(owners)), np.bincount(owners)
    means = np.bincount(owners, calls) / counts
    process = Process(SPACE)
    process.fit(t, means[:, None], 3, Repeats(counts, ((calls - means[owners]) ** 2).sum()), rng)

    def cost(theta):
        *weights, shared, own, noise = np.exp(theta)
        s = np.sqrt(3 * np.array(weights) @ SPACE.terms(t[owners])).reshape(len(owners), -1)
        covariance = 1 + shared * (1 + s) * np.exp(-s) + own * (owners[:, None] == owners) + noise * np.eye(len(s))
        prior = (((theta - process._centre) / process._spread) ** 2).sum() / 2
        return prior - multivariate_normal(cov=covariance).logpdf(calls)

    nudges = 1e-5 * np.eye(len(process._theta))
    differences = [(cost(process._theta + nudge) - cost(process._theta - nudge)) / 2e-5 for nudge in nudges]
    assert process._slope() == pytest.approx(differences, abs=1e-3)


def test_warps_keep_the_order_and_tame_outliers():
    f = np.array([3, 1e12, 1, 1.1, 3, 2])
    assert warped(f).argsort(kind="stable").tolist() == f.argsort(kind="stable").tolist()
    assert warped(f)[3] - warped(f)[2] > 0.1
    knee = Knee.suiting(f, 0.0)
    assert knee.inverse(knee(f)) == pytest.approx(f) and knee(f).max() < 100


def test_a_full_sample_keeps_the_best_and_the_latest(monkeypatch):
    monkeypatch.setattr("dffm_cli.methods.bayes.sample._MOST_POINTS", 4)
    sample = Sample(SPACE, noisy=False)
    for k, value in enumerate([5, 1, 7, 2, 9, 8, 6, 9, 9, 7]):
        sample.add(Row((k,), [], [value], value, ()))
    assert [row.point[0] for row in sample.rows()] == [1, 3, 8, 9]


@pytest.mark.parametrize("seed", range(3))
def test_choices_among_1600_points(seed):
    assert minimize(chair, WOODS, method="bayes", max_evals=50, seed=seed, target=0).stop == "target"


def test_it_learns_where_calls_fail():
    def failures(seed, without):
        def patchy(**params):
            return math.nan if params["legs"] < 5 or params["frame"] == "oak" else chair(**params)

        return minimize(patchy, WOODS, method="bayes", max_evals=40, seed=seed, options={"without": without}).nfailed

    assert sum(failures(seed, "none") for seed in range(3)) < 0.7 * sum(failures(seed, "holes") for seed in range(3))


def test_returned_constraints_lead_it_to_a_small_feasible_region():
    def disc(x):
        return {"f": x[0] + 2 * x[1], "constraints": [(x[0] - 24) ** 2 + (x[1] - 5) ** 2 - 5]}

    assert minimize(disc, [(0, 30)] * 2, method="bayes", max_evals=45, target=29).x.tolist() == [23, 3]


def test_pending_points_keep_the_next_ones_away():
    study = Study([{"bounds": (0, 1), "real": True}] * 2, method="bayes")
    for _ in range(6):
        trial = study.ask()
        study.tell(trial, math.sin(5 * trial.x[0]) + trial.x[1] ** 2)
    batch = np.array([study.ask().x for _ in range(4)])
    assert np.sort(np.linalg.norm(batch[:, None] - batch, axis=2), axis=1)[:, 1].min() > 0.02


def test_reals_and_ratios():
    space = {"rate": {"bounds": (1e-6, 1), "real": True, "log": True}, "block": {"bounds": (1, 4096), "log": True}}
    result = minimize(
        lambda rate, block: math.log(rate / 3e-4) ** 2 + math.log(block / 40) ** 2,
        space,
        method="bayes",
        named=True,
        max_evals=40,
    )
    assert result.fun < 0.02


@pytest.mark.parametrize("part", PARTS)
def test_each_part_changes_the_search(part):
    whole, ablated = (minimize(chair, WOODS, method="bayes", max_evals=15, options={"without": w}) for w in ("", part))
    assert ([t.x for t in whole.trials] == [t.x for t in ablated.trials]) == (part == "holes")  # nothing fails here


@settings(max_examples=30)
@given(st.lists(st.sampled_from([0, 1, 2, 9, 2**52]), min_size=1, max_size=4), st.sampled_from(SHAPES), st.booleans())
def test_no_landscape_upsets_it(tops, shape, noisy):
    with warnings.catch_warnings(action="error"):
        box, scramble = [(0, top) for top in tops], lambda x: hash(tuple(x.tolist())) % 1009
        result = minimize(shape, box, args=scramble, method="bayes", max_evals=20, noisy=noisy)
    assert result.stop in ("budget", "exhausted")
