"""A real model, tuned through `minimize`, through `Study` and through Optuna; and the rest of the Optuna sampler."""

import pickle
import warnings
from functools import cache

import optuna
import pytest
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split
from sklearn.svm import SVC

from dffm_cli import InputError, OptunaSampler, Study, minimize

SPACE = {
    "degree": (1, 6),
    "gamma": {"bounds": (1e-7, 10), "real": True, "log": True},
    "kernel": {"choices": ["sigmoid", "rbf", "poly"]},
}
POOR = {"degree": 6, "gamma": 1.0, "kernel": "rbf"}
GOOD_ENOUGH = 0.04  # the share of digits misread


@cache
def digits():
    return train_test_split(*load_digits(return_X_y=True), train_size=400, test_size=400, random_state=0)


def error(**params):
    """scikit-learn checks the type of each parameter."""
    seen, unseen, seen_labels, unseen_labels = digits()
    return 1 - SVC(**params).fit(seen, seen_labels).score(unseen, unseen_labels)


def test_through_minimize():
    result = minimize(error, SPACE, POOR, max_evals=30)
    assert result.trials[0].value > 0.5 and error(**result.params) == result.fun < GOOD_ENOUGH


def test_through_a_study():
    with Study(SPACE, x0=POOR, log="svc.sqlite") as study:
        for _ in range(10):
            for trial in [study.ask() for _ in range(3)]:
                study.tell(trial, error(**trial.params))
    assert study.result().fun < GOOD_ENOUGH


@pytest.mark.filterwarnings("error")
def test_through_optuna():
    def accuracy(trial):
        return 1 - error(
            degree=trial.suggest_int("svc.degree", 1, 6),
            gamma=trial.suggest_float("gamma", 1e-7, 10, log=True),
            kernel=trial.suggest_categorical("kernel", ["sigmoid", "rbf", "poly"]),
        )

    study = optuna.create_study(sampler=OptunaSampler(seed=0), direction="maximize", storage="sqlite:///optuna.db")
    study.optimize(accuracy, n_trials=30)
    assert study.best_value > 1 - GOOD_ENOUGH


def bowl(trial):
    a, b = trial.suggest_int("a", -990, 990, step=3), trial.suggest_float("b", -1, 1, step=0.01)
    return (
        (a - 300) ** 2
        + (100 * b - 37) ** 2
        + (trial.suggest_float("c", 0, 1) - 0.5) ** 2
        + trial.suggest_int("d", 4, 4)
    )


@pytest.mark.parametrize("jobs", [1, 3])
def test_the_sampler_solves_what_chance_would_not(jobs):
    study = optuna.create_study(sampler=OptunaSampler(seed=0))
    study.optimize(bowl, n_trials=100, n_jobs=jobs)
    assert study.best_value < 4.01


def test_it_goes_on_from_other_samplers_failures_and_enqueued_trials():
    def fragile(trial):
        value = bowl(trial)
        if trial.number % 9 == 4:
            raise optuna.TrialPruned if trial.number % 2 else KeyError
        return value

    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    study.optimize(bowl, n_trials=12)
    study.sampler = pickle.loads(pickle.dumps(OptunaSampler(seed=0)))
    study.enqueue_trial({"a": 0})
    study.optimize(fragile, n_trials=100, catch=[KeyError])
    assert study.best_value < 6


def test_a_conditional_parameter_is_drawn_at_random_with_a_warning():
    def cost(trial):
        extra = trial.suggest_float("extra", 0, 0.1) if trial.suggest_categorical("on", [True, False]) else 1
        return abs(trial.suggest_int("a", 0, 999) - 444) + extra

    study = optuna.create_study(sampler=OptunaSampler(seed=0))
    with pytest.warns(UserWarning, match="extra is not in every trial"):
        study.optimize(cost, n_trials=80)
    assert study.best_params["a"] == 444


def test_a_small_space_ends_the_study_and_two_objectives_are_refused():
    study = optuna.create_study(sampler=OptunaSampler(seed=0))
    study.optimize(lambda trial: trial.suggest_int("a", 0, 4), n_trials=99)
    assert len({trial.value for trial in study.trials}) == 5 == len(study.trials) - 1
    with pytest.raises(InputError, match="one objective"):
        optuna.create_study(sampler=OptunaSampler(), directions=["minimize"] * 2).optimize(lambda t: (bowl(t), 1), 1)


@pytest.mark.filterwarnings("ignore::dffm_cli.errors.InputWarning")
def test_a_conditional_study_goes_on_when_its_shared_part_is_used_up():
    def cost(trial):
        return (
            trial.suggest_float("c", 0, 9)
            if trial.suggest_categorical("k", "ab") == "a"
            else trial.suggest_int("d", 1, 30)
        )

    study = optuna.create_study(sampler=OptunaSampler(seed=0))
    study.optimize(cost, n_trials=30)
    assert len(study.trials) == 30


def test_a_point_that_an_enqueued_trial_overruled_is_offered_again():
    def cost(trial):
        return trial.suggest_int("a", 0, 3) * 4 + trial.suggest_int("b", 0, 3)

    study = optuna.create_study(sampler=OptunaSampler(seed=0))
    study.optimize(cost, n_trials=1)
    for _ in range(6):
        study.enqueue_trial({"a": 3})
    study.optimize(cost, n_trials=99)
    assert len({trial.value for trial in study.trials}) == 16


def test_one_sampler_for_two_studies_of_one_name():
    sampler = OptunaSampler(seed=0)
    for centre in (70, 400):
        study = optuna.create_study(sampler=sampler, study_name="s")
        study.optimize(lambda trial, centre=centre: (trial.suggest_int("a", 0, 999) - centre) ** 2, n_trials=12)
        assert study.best_value == 0


def test_choices_that_optuna_takes_for_equal_a_step_of_a_third_and_a_huge_range():
    def cost(trial):
        trial.suggest_int("seed", 0, 2**63 - 1)
        seen.append((trial.suggest_int("a", 0, 200), trial.suggest_float("b", 0, 1, step=1 / 3)))
        seen[-1] += (repr(trial.suggest_categorical("features", ["sqrt", 1, 1.0])),)
        return abs(seen[-1][0] - 77) + seen[-1][1] + 9 / len(seen[-1][2]) * (seen[-1][2] != "1.0")

    seen = []
    with warnings.catch_warnings(action="ignore"):  # Optuna's own, of the step
        optuna.create_study(sampler=OptunaSampler(seed=0)).optimize(cost, n_trials=30)
    assert len(set(seen)) == 30


def test_samplers_that_share_a_storage_avoid_each_others_running_trials():
    storage = optuna.storages.InMemoryStorage()
    options = {"storage": storage, "study_name": "s", "load_if_exists": True}
    studies = [optuna.create_study(sampler=OptunaSampler(seed=k), **options) for k in range(3)]
    for _ in range(8):
        running = [(study, trial := study.ask(), bowl(trial)) for study in studies]
        for study, trial, value in running:
            study.tell(trial, value)
    assert len({str(trial.params) for trial in studies[0].trials}) == 24


def test_a_study_goes_on_while_a_huge_range_is_left():
    study = optuna.create_study(sampler=OptunaSampler(seed=0))
    study.optimize(lambda trial: trial.suggest_int("a", 0, 1) + trial.suggest_int("n", 0, 2**60) / 2**60, n_trials=9)
    assert len(study.trials) == 9
