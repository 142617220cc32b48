"""The peers that choose each point by a statistical model of the whole box."""

import math
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dffm_cli.methods.peers.peer import Ask, Peer, Task

_SPARE_TRIALS = 50  # a trial costs more with each one before it, so a study has only so many for repeats


@dataclass(frozen=True)
class Optuna(Peer):
    """Optuna's default sampler, TPE."""

    name = "optuna"
    module = extra = "optuna"

    def sampler(self, task: Task) -> Any:
        import optuna

        return optuna.samplers.TPESampler(seed=task.seed)

    def optimize(self, ask: Ask, task: Task) -> None:
        import optuna

        if task.constraints and not hasattr(optuna.trial.Trial, "set_constraint"):
            raise RuntimeError("constraints need Optuna 5 or later. Upgrade it")

        def suggested(trial: Any, axis: int) -> Any:
            name, top = f"x{axis}", task.upper[axis]
            if task.kinds[axis] == "choice":
                return trial.suggest_categorical(name, range(top + 1))
            return (trial.suggest_float if task.kinds[axis] == "real" else trial.suggest_int)(name, 0, top)

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        study = optuna.create_study(sampler=self.sampler(task))
        study.enqueue_trial({f"x{i}": position for i, position in enumerate(task.start)})
        spent = 0
        while spent < task.budget + _SPARE_TRIALS:
            trials = [study.ask() for _ in range(task.workers)]
            points = [[suggested(trial, axis) for axis in range(len(task.upper))] for trial in trials]
            for trial, answer in zip(trials, ask(points), strict=True):
                for number, limit in enumerate(answer.limits):
                    trial.set_constraint(str(number), limit)
                study.tell(trial, answer.objective)  # NaN makes it a failed trial
                spent += not answer.ruled_out


@dataclass(frozen=True)
class OptunaGP(Optuna):
    """Optuna's Gaussian process, GPSampler."""

    name = extra = "optuna-gp"
    also_needs = ("torch",)
    models_values = True

    def sampler(self, task: Task) -> Any:
        import optuna

        return optuna.samplers.GPSampler(seed=task.seed, deterministic_objective=True)


@dataclass(frozen=True)
class Smac(Peer):
    """SMAC's random forest, as its HyperparameterOptimizationFacade sets it up."""

    name = module = extra = "smac"
    models_values = True

    def optimize(self, ask: Ask, task: Task) -> None:
        from ConfigSpace import Categorical, Configuration, ConfigurationSpace, Float, Integer
        from smac import HyperparameterOptimizationFacade as Facade
        from smac import Scenario
        from smac.main.exceptions import ConfigurationSpaceExhaustedException
        from smac.runhistory.dataclasses import TrialValue

        def variable(name: str, kind: str, top: int) -> Any:
            if kind == "choice":
                return Categorical(name, list(range(top + 1)))
            return (Float if kind == "real" else Integer)(name, (0, top))

        names, space = [f"x{axis}" for axis in range(len(task.upper))], ConfigurationSpace(seed=task.seed)
        space.add(list(map(variable, names, task.kinds, task.upper)))
        start = Configuration(space, dict(zip(names, task.start, strict=True)))
        ask([task.start])  # SMAC would come to it only after its own first design
        with tempfile.TemporaryDirectory() as folder:  # it insists on writing its history
            scenario = Scenario(
                space, output_directory=Path(folder), deterministic=True, n_trials=task.budget, seed=task.seed
            )
            smac = Facade(
                scenario,
                lambda config, seed: math.nan,  # never called, as we ask and tell
                initial_design=Facade.get_initial_design(scenario, additional_configs=[start]),
                logging_level=False,
            )
            waiting = []  # failures from before there was a worst value to give them
            while True:
                try:
                    trials = [smac.ask() for _ in range(task.workers)]
                except (StopIteration, ConfigurationSpaceExhaustedException):
                    return
                values = ask([trial.config[name] for name in names] for trial in trials)
                for trial, value in zip(trials, values, strict=True):
                    waiting.append(trial)
                    while waiting and not math.isnan(value):
                        smac.tell(waiting.pop(), TrialValue(float(value)), save=False)
