"""An Optuna sampler over `Study`."""

import math
import threading
import warnings
from contextlib import suppress
from typing import Any

from dffm_cli import limits
from dffm_cli.errors import InputError, InputWarning, warn
from dffm_cli.methods.catalogue import DEFAULT
from dffm_cli.study.study import Study
from dffm_cli.trials.trial import Trial

try:
    import optuna
    from optuna.distributions import CategoricalDistribution, IntDistribution
except ImportError:
    raise ImportError('OptunaSampler needs Optuna. In a clone of dffm, run: pip install ".[optuna]"') from None

_COMPLETE = optuna.trial.TrialState.COMPLETE


class OptunaSampler(optuna.samplers.BaseSampler):  # type: ignore[misc]
    """`optuna.create_study(sampler=OptunaSampler())`. Optuna keeps the trials, and dffm chooses them.

    Optuna learns the space by running the objective, so the first trial is random. dffm then searches the parameters
    that every completed trial has had, with the same range. In a conditional space the others are drawn at random,
    with a warning. A failed or pruned trial counts as a failed point. Trials that were enqueued, or that another
    sampler or process ran, steer the search like its own.
    """

    def __init__(self, seed: int | None = None, method: str = DEFAULT) -> None:
        self._seed, self._method = seed, method
        self._random = optuna.samplers.RandomSampler(seed)
        self._lock = threading.Lock()
        self._mirror: _Mirror | None = None
        self._warned: set[str] = set()

    def __reduce__(self) -> tuple[Any, ...]:
        """Its state is rebuilt from Optuna's trials."""
        return type(self), (self._seed, self._method)

    def reseed_rng(self) -> None:
        self._random.reseed_rng()

    def infer_relative_search_space(self, study: Any, trial: Any) -> dict[str, Any]:
        if len(study.directions) > 1:
            raise InputError("dffm minimises one objective, and this study has several. Combine them into one.")
        with self._lock:
            identity = study.study_name, study.get_trials(deepcopy=False)[0].datetime_start  # names can be reused
            if not self._mirror or self._mirror.identity != identity:
                self._mirror = _Mirror(identity)
            shared = self._mirror.shared.calculate(study)
        return {name: kind for name, kind in shared.items() if not kind.single() and not _too_wide(kind)}

    def sample_relative(self, study: Any, trial: Any, search_space: dict[str, Any]) -> dict[str, Any]:
        if not search_space:
            return {}
        with self._lock:
            assert self._mirror
            if self._mirror.space != search_space:
                self._mirror.begin(search_space, study.direction.name == "MAXIMIZE", self._method, self._seed)
            self._mirror.catch_up(study.get_trials(deepcopy=False))
            params = self._mirror.ask(trial.number)
        # Every point has been tried, unless some trials have further parameters. This trial must still run.
        if params is None and not _has_random_parameters(study):
            with suppress(RuntimeError):  # outside `optimize`
                study.stop()
        return params or {}

    def sample_independent(self, study: Any, trial: Any, param_name: str, param_distribution: Any) -> Any:
        with self._lock:
            shared = self._mirror.shared.calculate(study) if self._mirror else {}
        first = not study.get_trials(deepcopy=False, states=[_COMPLETE])
        if not first and param_name not in {*shared, *self._warned}:
            self._warned.add(param_name)
            warn(
                f"{param_name} is not in every trial with the same range, so it is drawn at random. For dffm to "
                "search it, suggest it in every trial, even where it goes unused."
            )
        return self._random.sample_independent(study, trial, param_name, param_distribution)


class _Mirror:
    """A study of ours with the trials of one of Optuna's. Its variables are numbered, and so are its choices, as
    Optuna allows names and choices that we do not.
    """

    def __init__(self, identity: object) -> None:
        self.identity = identity
        self.shared = optuna.search_space.IntersectionSearchSpace()
        self.space: dict[str, Any] = {}

    def begin(self, space: dict[str, Any], maximize: bool, method: str, seed: int | None) -> None:
        self.space = space
        self._study = Study(list(map(_variable, space.values())), method=method, seed=seed, maximize=maximize)
        self._asked: dict[int, Trial] = {}  # by Optuna's number
        self._taken: set[int] = set()
        self._overruled: list[Trial] = []  # asked for, but Optuna ran enqueued values in their place

    def ask(self, number: int) -> dict[str, Any] | None:
        self._overruled = [trial for trial in self._overruled if trial.state == "pending"]
        if not (trial := self._overruled.pop() if self._overruled else self._study.ask()):
            return None
        self._asked[number] = trial
        return self._params(trial)

    def _params(self, trial: Trial) -> dict[str, Any]:
        return {name: _typed(kind, param) for (name, kind), param in zip(self.space.items(), trial.x, strict=True)}

    def _point(self, params: dict[str, Any]) -> tuple[float, ...]:
        """As Optuna stores it, which does not tell the choice 1 from 1.0."""
        return tuple(kind.to_internal_repr(params[name]) for name, kind in self.space.items())

    def catch_up(self, trials: list[Any]) -> None:
        for theirs in (trial for trial in trials if trial.number not in self._taken):
            has_all = all(theirs.distributions.get(name) == kind for name, kind in self.space.items())
            x = self._point(theirs.params) if has_all else None
            # An enqueued value may lie outside its range, and a repeat may disagree.
            with suppress(InputError), warnings.catch_warnings(action="ignore", category=InputWarning):
                if theirs.state.is_finished():
                    self._take(theirs, x)
                elif x and theirs.number not in self._asked:  # another process is at work on it
                    self._study.reserve(x)

    def _take(self, theirs: Any, x: tuple[float, ...] | None) -> None:
        self._taken.add(theirs.number)
        ours, value = self._asked.pop(theirs.number, None), _value(theirs)
        if ours and x in (None, self._point(self._params(ours))):
            self._study.tell(ours, value if x else math.nan)
        elif x:
            self._overruled += [ours] if ours and theirs.system_attrs.get("fixed_params") else []
            self._study.add(x, value)


def _has_random_parameters(study: Any) -> bool:
    first, *others = study.get_trials(deepcopy=False, states=[_COMPLETE])
    conditional = any(other.distributions != first.distributions for other in others)
    return conditional or any(map(_too_wide, first.distributions.values()))


def _variable(kind: Any) -> dict[str, Any]:
    if isinstance(kind, CategoricalDistribution):
        return {"choices": list(range(len(kind.choices)))}
    return {"bounds": (kind.low, kind.high), "log": kind.log, **({"step": kind.step} if kind.step else {"real": True})}


def _typed(kind: Any, param: Any) -> Any:
    if isinstance(kind, CategoricalDistribution):
        return kind.choices[param]
    return int(param) if isinstance(kind, IntDistribution) else min(max(float(param), kind.low), kind.high)


def _too_wide(kind: Any) -> bool:
    """As the range of a seed may be."""
    return isinstance(kind, IntDistribution) and max(-kind.low, kind.high) > limits.BOUND


def _value(trial: Any) -> Any:
    if trial.state.name != "COMPLETE":
        return math.nan
    limits = getattr(trial, "constraints", None) or {}  # Optuna has them from version 5
    return {"f": trial.value, "constraints": [limits[name] for name in sorted(limits)]}
