"""Results files: strict JSON, written atomically and checked when read."""

import json
import math
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from dffm_cli import limits
from dffm_cli.bench.results import FORMAT, Results
from dffm_cli.errors import InputError
from dffm_cli.reading.text import read_text, write_atomically

_NUMBER, _NONE = (int, float), (type(None),)
_NAMES = {"problem": (str,), "algorithm": (str,)}
_SPREAD = {f"{kind}_{count}": _NUMBER for kind in ("mean", "sd", "min", "max", "sum") for count in ("e_f", "e_g")}
_SHAPES: dict[str, dict[str, tuple[type, ...]]] = {
    "runs": {
        **_NAMES, "start": (list,), "x": (list,), "f": _NUMBER + _NONE, "e_f": (int,), "e_g": (int,),
        "e_target": (int, *_NONE), "stop": (str,), "history": (dict,),
    },
    "summary": {
        **_NAMES, **_SPREAD, "runs": (int,), "dimension": (int,), "broken": (int,), "r_e": _NUMBER,
        **dict.fromkeys(("solved", "ert", "cost", "best_f", "optimum", "max_evals"), _NUMBER + _NONE),
        **dict.fromkeys(("beats_optimum", "maximize", "reconstruction"), (bool,)),
    },
    "overall": {
        "algorithm": (str,), "runs": (int,), "share_solved": _NUMBER, "cost": _NUMBER + _NONE,
        "share_interval": (list, *_NONE), "cost_interval": (list, *_NONE),
    },
    "comparisons": {
        **dict.fromkeys(("algorithm", "against", "measure"), (str,)),
        **dict.fromkeys(("wins", "ties", "losses"), (int,)), "better": (bool,), "p_holm": _NUMBER + _NONE,
    },
}  # fmt: skip


def as_json(value: Any, depth: int = 0) -> Iterator[str]:
    """Strict JSON in pieces, with a line for each run, so that a baseline's diff shows which ones moved."""
    indent = "\n" + " " * (depth + 1)
    if isinstance(value, dict) and depth < 2:
        for k, (key, item) in enumerate(value.items()):
            yield f"{',' if k else '{'}{indent}{json.dumps(key)}: "
            yield from as_json(item, depth + 1)
        yield indent[:-1] + "}" + "\n" * (depth == 0)
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for k, item in enumerate(value):
            yield f"{',' if k else '['}{indent}{json.dumps(item, allow_nan=False)}"
        yield indent[:-1] + "]"
    else:
        yield json.dumps(value, allow_nan=False)


def save_results(results: Results, path: Path) -> None:
    """The user's code is recorded both where it is and relative to this file, so that either may move."""
    home = path.absolute().parent
    nearby = {}
    for place in _places(results["experiment"]):
        with suppress(ValueError):  # on another drive
            nearby[place] = Path(os.path.relpath(place, home)).as_posix()
    write_atomically(
        path, (piece.encode() for piece in as_json({**results, "relative_paths": nearby} if nearby else results))
    )


def _places(experiment: dict[str, Any]) -> list[str]:
    folders = [problem["folder"] for problem in experiment["problems"] if "folder" in problem]
    return [*folders, *experiment.get("plugins", [])]


def relocated(results: Results, path: Path) -> Iterator[dict[str, Any]]:
    """The stored experiment, with the user's code beside the file, and then where it first was."""
    experiment, nearby = results["experiment"], results.get("relative_paths")
    if isinstance(nearby, dict):

        def moved(place: str) -> str:
            return str(path.absolute().parent / str(nearby.get(place, place)))

        problems = [{**p, "folder": moved(p["folder"])} if "folder" in p else p for p in experiment["problems"]]
        yield {**experiment, "problems": problems, "plugins": [moved(place) for place in experiment.get("plugins", [])]}
    yield experiment


def results_files(places: Iterable[Path]) -> list[Path]:
    """The files among these, and the results files in the folders."""
    paths = []
    for place in places:
        found = sorted(place.glob("*.json")) if place.is_dir() else [place]
        if not found:
            raise InputError(f"{place}: it holds no results files. Make one with --output.")
        paths += found
    return paths


def damaged(path: Path, fault: str) -> InputError:
    return InputError(
        f"{path}: it is damaged, or is no results file: {fault}. Restore it, or run its experiment again with --output."
    )


def load_results(path: Path) -> Results:
    def finite(text: str) -> float:
        if not math.isfinite(number := float(text)):
            raise ValueError(f"{text} is not strict JSON")
        return number

    try:
        results = json.loads(read_text(path, limits.RESULTS_BYTES), parse_constant=finite, parse_float=finite)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise damaged(path, str(error)) from None
    if not isinstance(results, dict) or type(results.get("format")) is not int:
        raise damaged(path, "it has no format number")
    if results["format"] > FORMAT:
        raise InputError(
            f"{path}: it has format {results['format']}, newer than this dffm's {FORMAT}. Upgrade dffm to read it."
        )
    if "experiment" not in results and "success" in results:
        raise InputError(f"{path}: it comes from `dffm solve`. Use the --output of `dffm run` or `dffm compare`.")
    if fault := _fault(results):
        raise damaged(path, fault)
    return results


def _fault(results: Results) -> str:
    experiment = results.get("experiment")
    for key in ("problems", "algorithms"):
        entries = experiment.get(key) if isinstance(experiment, dict) else None
        if not (
            entries
            and isinstance(entries, list)
            and all(isinstance(e, dict) and isinstance(e.get("label"), str) for e in entries)
        ):
            return f"its experiment has no list of {key}"
    for key, shape in _SHAPES.items():
        lines = results.get(key, None if key in ("runs", "summary") else [])
        if not isinstance(lines, list):
            return f"it has no list of {key}"
        for number, line in enumerate(lines, 1):
            for name, kinds in shape.items():
                if not isinstance(line, dict) or not isinstance(line.get(name, ...), kinds):
                    return f"entry {number} of {key} has no proper '{name}'"
    return ""
