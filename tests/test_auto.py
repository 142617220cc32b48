"""Which method `auto` gives the turn to. results/rough-auto.json guards its counts."""

import numpy as np
import pytest
from conftest import data
from test_bayes import WOODS, chair
from test_lattice import valley

from dffm_cli import InputError, Study, minimize
from dffm_cli.methods.bayes.search import BayesSearch


def path(*arguments, **keywords):
    return [trial.x for trial in minimize(*arguments, **keywords).trials]


@pytest.fixture
def by_bayes(monkeypatch):
    points, propose = [], BayesSearch.propose
    monkeypatch.setattr(BayesSearch, "propose", lambda self: points.append(propose(self)) or points[-1])
    return points


def test_it_is_the_default_everywhere():
    assert data("solve", "camel", "--max-evals", 3)["algorithm"] == "auto"
    assert path(chair, WOODS, max_evals=9) == path(chair, WOODS, method="auto", max_evals=9)
    assert Study(WOODS)._state.settings.algorithm.name == "auto"


def test_a_smooth_bowl_is_left_to_lattice_and_choices_to_bayes():
    z, box = valley(4), [(-500, 500)] * 4
    assert path(lambda x: z(x) @ z(x), box, target=0) == path(lambda x: z(x) @ z(x), box, method="lattice", target=0)
    assert path(chair, WOODS, max_evals=12) == path(chair, WOODS, method="bayes", max_evals=12)


@pytest.mark.parametrize(("scatter", "least", "most"), [(0, 0, 10), (40, 25, 100)])
def test_on_one_box_roughness_decides(scatter, least, most, by_bayes):
    def cost(x):
        return ((x - 5) ** 2).sum() / 4 + scatter * np.random.default_rng(x).random()

    minimize(cost, [(0, 20)] * 3, max_evals=100)
    assert least <= len(by_bayes) <= most


def test_a_long_search_goes_to_lattice(by_bayes):
    minimize(lambda x: np.random.default_rng(x).random(), [(0, 3)] * 8, max_evals=900)
    assert 100 < len(by_bayes) < 450


def test_a_larger_budget_continues_the_same_search():
    assert path(chair, WOODS, max_evals=30) == path(chair, WOODS, max_evals=130)[:30]


def test_the_options_of_lattice_still_work():
    z, box = valley(3), [(-500, 500)] * 3
    paths = [path(lambda x: z(x) @ z(x), box, max_evals=20, options={"without": part}) for part in ("none", "model")]
    assert paths[0] != paths[1]
    with pytest.raises(InputError, match=r"auto has no part 'modle'.*model"):
        minimize(sum, box, options={"without": "modle"})
