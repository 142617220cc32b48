"""Results in the format of IOHprofiler, which IOHanalyzer and iohinspector read.

Each algorithm has a folder. In it each function has a JSON index, and a file of runs for each dimension.
"""

import json
import math
import re
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dffm_cli.bench.jobs import Row
from dffm_cli.bench.results import Results, runs_by_cell
from dffm_cli.bench.sweeps import as_shown
from dffm_cli.errors import InputError
from dffm_cli.report import cells

_VERSION = "0.3.18"  # of IOHexperimenter, whose files these follow. Its readers choose their parser by it.
_MOST_NUMBER = 2**16 - 1  # iohinspector holds a function's and an instance's in 16 bits
Numbered = dict[int, tuple[str, list[dict[str, Any]]]]  # each function's name and problems, by its id


def write_ioh(results: Results, folder: Path) -> int:
    """Into a folder that is new or empty, all at once. Returns the number of runs."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(
            f"--output: {folder} is in use, and a reader would mix its files with these. Name a new folder."
        )
    folder.absolute().parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.absolute().parent) as scratch:
        (draft := Path(scratch, "draft")).mkdir()
        functions = _numbered(_functions(results))
        for number, algorithm in enumerate(results["experiment"]["algorithms"], 1):
            _write_algorithm(results, functions, algorithm, draft / f"{number}-{_slug(algorithm['label'])}")
        folder.mkdir(exist_ok=True)
        for own in draft.iterdir():
            shutil.move(own, folder)
    return sum(map(len, runs_by_cell(results).values()))


def _write_algorithm(results: Results, functions: Numbered, algorithm: dict[str, Any], folder: Path) -> None:
    label = algorithm["label"]
    lines = {line["problem"]: line for line in results["summary"] if line["algorithm"] == label}
    runs = runs_by_cell({"runs": [row for row in results["runs"] if row["algorithm"] == label]})
    parameters = (f"{key}={as_shown(value)}" for key, value in algorithm.items() if key not in ("name", "label"))
    rebuilt = any(line["reconstruction"] for line in lines.values())
    # Not as experiment_attributes, whose text iohinspector would run as Python.
    info = " ".join([str(algorithm.get("name", "")), *parameters, *[cells.RECONSTRUCTION] * rebuilt])
    for number, (name, problems) in functions.items():
        if not (met := [problem for problem in problems if (problem["label"], label) in runs]):
            continue
        stem, maximize = f"f{number}_{_slug(name)}", lines[met[0]["label"]]["maximize"]
        (folder / f"data_{stem}").mkdir(parents=True)
        scenarios = []
        for dimension in dict.fromkeys(lines[problem["label"]]["dimension"] for problem in met):
            own = [problem for problem in met if lines[problem["label"]]["dimension"] == dimension]
            rows = [(_instance(problem), row) for problem in own for row in runs[problem["label"], label]]
            path = f"data_{stem}/IOHprofiler_f{number}_DIM{dimension}.dat"
            (folder / path).write_text("".join(line for _, row in rows for line in _lines(row, maximize)))
            scenarios.append({"dimension": dimension, "path": path, "runs": [_entry(*pair) for pair in rows]})
        index = {"version": _VERSION, "suite": "dffm", "function_id": number, "function_name": name}
        index |= {"maximization": maximize, "algorithm": {"name": label, "info": info}}
        index |= {"attributes": ["evaluations", "raw_y"], "scenarios": scenarios}
        (folder / f"IOHprofiler_{stem}.json").write_text(json.dumps(index, allow_nan=False))


def _functions(results: Results) -> dict[str, list[dict[str, Any]]]:
    """The sizes and instances of one problem are one function. A problem with a label of the user's is its own."""
    functions: dict[str, list[dict[str, Any]]] = {}
    for problem in results["experiment"]["problems"]:
        name, label = (str(problem.get(key, "")).partition("#")[0] for key in ("name", "label"))
        usual = label in (name, f"{name}-{problem.get('dimension')}")
        functions.setdefault(name if usual else problem["label"], []).append(problem)
    return functions


def _numbered(functions: dict[str, list[dict[str, Any]]]) -> Numbered:
    """From the names alone, so that two exports can be loaded together. They may clash, if seldom."""
    numbered: Numbered = {}
    for name, problems in functions.items():
        number = zlib.crc32(name.encode(errors="replace")) % _MOST_NUMBER + 1
        while number in numbered:
            number = number % _MOST_NUMBER + 1
        numbered[number] = name, problems
    return numbered


def _instance(problem: dict[str, Any]) -> int:
    found = re.search(r"#(\d+)$", problem["label"])
    return min(int(found[1]), _MOST_NUMBER) if found else 0


def _entry(instance: int, row: Row) -> dict[str, Any]:
    reached = row["history"]["e_f"][-1] if row["history"]["e_f"] else row["e_f"]
    return {"instance": instance, "evals": row["e_f"], "best": {"evals": reached, "y": row["f"], "x": row["x"]}}


def _lines(row: Row, maximize: bool) -> Iterator[str]:
    """Readers find a run's beginning by its evaluation 1, so that is there even if it gave no usable value."""
    worst = -math.inf if maximize else math.inf
    steps = {1: worst, **dict(zip(row["history"]["e_f"], row["history"]["f"], strict=True))}
    steps.setdefault(max(row["e_f"], 1), worst if row["f"] is None else row["f"])
    yield "evaluations raw_y\n"
    yield from (f"{int(count)} {float(value)!r}\n" for count, value in steps.items())


def _slug(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "-", text)[:60].strip("-")
