"""The result of `minimize` and of `Study.result`, in SciPy's type."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import OptimizeResult

from dffm_cli.problem.axis import Param
from dffm_cli.problem.box import Box, Params
from dffm_cli.problem.python.function import array_maker
from dffm_cli.study.conclusion import Conclusion
from dffm_cli.trials.history import Trials


class Improvement(NamedTuple):
    nfev: int
    fun: float
    x: NDArray[Any]


class Result(OptimizeResult):  # type: ignore[misc]
    """SciPy's result type, with these fields."""

    x: NDArray[Any]
    params: dict[str, Param]  # the same point by name, in Python's own types
    fun: float  # NaN if no point was feasible and gave a number. With noise, an estimate.
    interval: tuple[float, float] | None  # with noise, a 95% interval for the true value at x
    outputs: dict[str, Any]  # whatever else the objective reported at x
    nfev: int  # calls within the box, those in the log included. Known results are not calls.
    success: bool  # whether x is feasible and has a value. It does not claim that no point is better.
    message: str
    stop: str
    status: int  # 0 for success, else 1
    nit: int  # the number of improvements
    history: list[Improvement]
    trials: Trials  # every trial, in order. `trials.to_pandas()` is a data frame of them.
    nfailed: int
    nreused: int

    def __repr__(self) -> str:
        """SciPy cannot print an empty mapping."""
        return repr(OptimizeResult(self, **({"outputs": repr(self["outputs"])} if "outputs" in self else {})))


def result_at(box: Box, params: Params, **fields: Any) -> Result:
    x = array_maker(box)(box.values_of(params))
    return Result(**fields, x=x, params=dict(zip(box.names, params, strict=True)))


def result_of(conclusion: Conclusion, box: Box) -> Result:
    array = array_maker(box)
    return result_at(
        box,
        conclusion.params,
        message=conclusion.message,
        success=conclusion.success,
        status=int(not conclusion.success),
        stop=str(conclusion.stop),
        fun=np.nan if conclusion.f is None else conclusion.f,
        interval=conclusion.interval,
        outputs=conclusion.outputs,
        nfev=conclusion.spent,
        nit=len(conclusion.improvements),
        nfailed=conclusion.failed,
        nreused=conclusion.reused,
        history=_Improvements(
            Improvement(spent, trial.reading.value + 0.0, array(box.values_of(trial.x)))
            for spent, trial in conclusion.improvements
        ),
        trials=conclusion.trials,
    )


class _Improvements(list[Improvement]):
    """A list that does not fill the screen when its result is printed."""

    def __repr__(self) -> str:
        return f"[{len(self)} improvements]"
