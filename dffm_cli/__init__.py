"""Minimise a function of integers in a box, and benchmark the methods that do so."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dffm_cli.errors import InputError
    from dffm_cli.methods.algorithm import Algorithm, option
    from dffm_cli.study.minimize import minimize
    from dffm_cli.study.optuna_sampler import OptunaSampler as OptunaSampler
    from dffm_cli.study.result import Result
    from dffm_cli.study.study import Study
    from dffm_cli.trials.evaluator import Evaluator
    from dffm_cli.trials.trial import Trial

__version__ = "0.2.0"
# OptunaSampler is left out, so that `import *` works without Optuna.
__all__ = ["Algorithm", "Evaluator", "InputError", "Result", "Study", "Trial", "minimize", "option"]

# Loaded on first use: `minimize` needs SciPy, and a short command should not wait for it.
_HOMES = {
    "Algorithm": "methods.algorithm",
    "Evaluator": "trials.evaluator",
    "InputError": "errors",
    "OptunaSampler": "study.optuna_sampler",
    "Result": "study.result",
    "Study": "study.study",
    "Trial": "trials.trial",
    "minimize": "study.minimize",
    "option": "methods.algorithm",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
