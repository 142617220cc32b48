"""The paper's Tables 1 and 2, as printed. These are data: nothing here is computed."""

from pathlib import Path
from typing import Any

from dffm_cli.bench.sweeps import sweeps_in
from dffm_cli.methods.algorithm import options_of
from dffm_cli.methods.catalogue import built_in
from dffm_cli.problem.registry import load_problem
from dffm_cli.reading.field import Field

SOURCE = "Woon, Karim and Mohamad, AIP Conf. Proc. 1691, 040027 (2015), doi 10.1063/1.4937077"
STARTS = [[1, 1, 0, 0], [1, 1, 1, 1], [-10, 10, -10, 10], [-10, -5, 0, 5], [-10, 0, 0, -10], [0, 0, 0, 0]]
# E_f and E_G from each start.
TABLE_1 = {
    "maon": [(1550, 4851), (1525, 4812), (1828, 5096), (1709, 4906), (1688, 4856), (1574, 4871)],
    "standard": [(1426, 5097), (1422, 5076), (2674, 5979), (1567, 5134), (1557, 5098), (1431, 5099)],
}
# The row's name in the paper, and its mean E_f + E_G.
TABLE_2 = {
    "maon": ("proposed", 6543.33),
    "ng2005": ("[4]", 10085.67),
    "standard": ("[5]", 6926.67),
    "yang2007": ("[7]", 39649.83),
    "yang2008": ("[8]", 19258.33),
}


def applies(results: dict[str, Any]) -> bool:
    """Whether these are runs of the paper's methods on its problem, from its starts, to their own end."""
    experiment, (problem, *others) = results["experiment"], results["experiment"]["problems"]
    labels = {algorithm["label"] for algorithm in experiment["algorithms"]}
    return (
        not others
        and problem["label"] == "colville"
        and _is_colville(problem)
        and experiment.get("starts", problem.get("starts")) == STARTS
        and not (experiment.get("max_evals") or experiment.get("stop_at_optimum") or results.get("incomplete"))
        and any(line["algorithm"] in TABLE_2 for line in results["summary"])
        # These tables would bury a sweep, unless it stands beside the method as published.
        and all(sweep.stem in labels for sweep in sweeps_in(experiment))
    )


def is_default(results: dict[str, Any]) -> bool:
    """Whether `dffm compare` alone gives them."""
    ours = results["experiment"]["algorithms"]
    return applies(results) and {a["label"] for a in ours} == set(TABLE_2) and all(map(as_in_the_paper, ours))


def as_in_the_paper(algorithm: dict[str, Any]) -> bool:
    name = algorithm["label"]
    return algorithm == {"name": name, "label": name, **options_of(built_in(name)())}


def _is_colville(problem: dict[str, Any]) -> bool:
    """A user's own problem may bear the name."""
    ours = load_problem(Field("colville", "the paper"), Path())[0].spec
    return all(
        problem.get(key) == ours.get(key)
        for key in ("bounds", "step", "objective", "constraints", "maximize", "optimum")
    )


def as_data() -> dict[str, Any]:
    return {
        "source": SOURCE,
        "table_1": [
            {"algorithm": name, "start": start, "e_f": e_f, "e_g": e_g}
            for name, rows in TABLE_1.items()
            for start, (e_f, e_g) in zip(STARTS, rows, strict=True)
        ],
        "table_2": [{"algorithm": name, "row": row, "mean_total": total} for name, (row, total) in TABLE_2.items()],
    }
