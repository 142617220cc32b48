"""The result of `dffm solve`, as text or as data."""

import json
import math
import os
from pathlib import Path
from typing import Any

from dffm_cli.cli import terminal
from dffm_cli.problem.kinds import as_text
from dffm_cli.problem.margins import Margin, bounds_met, margins_at
from dffm_cli.problem.problem import Problem
from dffm_cli.report import cells
from dffm_cli.study.conclusion import Conclusion
from dffm_cli.study.settings import StudySettings
from dffm_cli.trials.stopping import Reason

FORMAT = 1
_MOST_LISTED = 12  # outputs, or constraints, in the text


def strict_json(data: dict[str, Any]) -> str:
    """An output may hold NaN, which becomes null."""
    return json.dumps(json.loads(json.dumps(data), parse_constant=lambda _: None))


def _margins(problem: Problem, conclusion: Conclusion) -> list[Margin]:
    return margins_at(problem, conclusion.params, conclusion.best.reported) if conclusion.best else []


def _best_folder(conclusion: Conclusion) -> Path | None:
    folder = conclusion.folders.of(conclusion.best.id) if conclusion.folders and conclusion.best else None
    return folder if folder and folder.is_dir() else None


def short_path(path: Path) -> str:
    return os.path.relpath(path) if path.is_relative_to(Path.cwd()) else str(path)


def as_data(problem: Problem, settings: StudySettings, conclusion: Conclusion) -> dict[str, Any]:
    x = problem.box.shown_params(conclusion.params)
    return {
        "format": FORMAT,
        "x": x,
        "f": conclusion.f,
        "interval": conclusion.interval and [end if math.isfinite(end) else None for end in conclusion.interval],
        "e_f": conclusion.spent,
        "stop": conclusion.stop,
        "success": conclusion.success,
        "message": conclusion.message,
        "names": problem.box.names,
        "params": dict(zip(problem.box.names, x, strict=True)),
        "outputs": conclusion.outputs,
        "constraints": [margin._asdict() for margin in _margins(problem, conclusion)],
        "folder": (folder := _best_folder(conclusion)) and str(folder),
        "algorithm": settings.algorithm.name,
        "seed": settings.seed,
        "failed": conclusion.failed,
        "infeasible": conclusion.infeasible,
        "reused": conclusion.reused,
        "log": settings.log and str(settings.log.path),
        "history": {
            "e_f": [spent for spent, _ in conclusion.improvements],
            "f": [trial.reading.value + 0.0 for _, trial in conclusion.improvements],
        },
    }


def best_lines(problem: Problem, conclusion: Conclusion, heading: str) -> list[str]:
    box, value = problem.box, cells.value(conclusion.f)
    if conclusion.interval:
        value, low_text, high_text = cells.with_interval(conclusion.f or 0.0, conclusion.interval)
        calls = f"{conclusion.calls_there:,} call{'s' * (conclusion.calls_there > 1)} at this point"
        value += f" (an estimate; 95% interval {low_text} to {high_text}; {calls})"
    shown = zip(box.names, box.shown_params(conclusion.params), strict=True)
    return [f"{heading}: f = {value}", *(f"  {name} = {as_text(param)}" for name, param in shown)]


def output_lines(outputs: dict[str, Any], margins: list[Margin], most: int = _MOST_LISTED) -> list[str]:
    """Of many constraints, the nearest to their limits."""
    nearest = sorted(
        margins, key=lambda m: (not m.broken, math.inf if m.slack is None else m.slack / abs(m.limit or 1))
    )[:most]
    parts = {
        "Outputs": ([f"{name} = {cells.output(value)}" for name, value in outputs.items()], len(outputs)),
        "Constraints": ([f"{cells.cut(m.rule)}: {m}" for m in margins if m in nearest], len(margins)),
    }
    lines = []
    for heading, (texts, count) in parts.items():
        lines += [f"{heading}:"] * bool(count) + [f"  {text}" for text in texts[:most]]
        lines += [f"  and {count - most:,} more, which --format json has"] * (count > most)
    return lines


def _failed_folders(conclusion: Conclusion) -> list[str]:
    if not (conclusion.failed and conclusion.folders):
        return []
    folders = (conclusion.folders.of(trial.id) for trial in conclusion.trials if trial.state == "failed")
    first = next((folder for folder in folders if folder.is_dir()), None)
    return [f"Failed calls keep their folders, such as {short_path(first)}"] if first else []


def show(problem: Problem, settings: StudySettings, conclusion: Conclusion) -> None:
    lines, reached = [*conclusion.cautions], ""
    if conclusion.f is not None:
        lines += best_lines(problem, conclusion, "Best value")
        lines += output_lines(conclusion.outputs, _margins(problem, conclusion))
        if met := list(bounds_met(problem.box, conclusion.params)):
            lines.append(f"On a bound: {cells.listed(met)}.")
        if folder := _best_folder(conclusion):
            lines.append(f"Folder of this call: {short_path(folder)}")
        spent, best = conclusion.improvements[-1]
        reached = f"; the best came at number {spent:,}" * (best.origin != "known" and not problem.noisy)
    reused = f", of which {conclusion.reused:,} came from the log" if conclusion.reused else ""
    lines += [
        f"Evaluations: {conclusion.spent:,}{reused}{reached}.",
        f"Stopped: {'At an error.' if conclusion.stop is Reason.ERROR else conclusion.why}",
        *conclusion.notices,
        *_failed_folders(conclusion),
        *[f"Next: {conclusion.advice}"] * bool(conclusion.advice),
    ]
    if settings.algorithm.reconstruction:
        lines.append(f"{settings.algorithm.name}{cells.RECONSTRUCTION}")
    terminal.say_wrapped("\n".join(lines))
