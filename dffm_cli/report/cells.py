"""How numbers, points and names are written in tables."""

import json
import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any

MARK = "†"
RECONSTRUCTION = f"{MARK} A reconstruction from recollection, not checked against the original article."


def value(number: float | None) -> str:
    if number is None:
        return "n/a"
    return f"{number:.0f}" if abs(number) < 1e15 and number == int(number) else f"{number:.10g}"


def with_interval(estimate: float, interval: tuple[float, float]) -> list[str]:
    """It and both ends, with the digits that an interval of this width leaves a meaning to."""
    width = interval[1] - interval[0]
    places = 1 - math.floor(math.log10(width)) if 0 < width < math.inf else None
    return [value(number if places is None else round(number, places)) for number in (estimate, *interval)]


def output(reported: Any) -> str:
    """Whatever an objective may report beside its value."""
    if reported is None or (isinstance(reported, int | float) and not isinstance(reported, bool)):
        return value(reported) if not isinstance(reported, int) else str(reported)
    return cut(reported if isinstance(reported, str) else json.dumps(reported, ensure_ascii=False))


def cut(text: str, most: int = 60) -> str:
    return text if len(text) <= most else text[: most - 3] + "..."


def listed(texts: Sequence[str], most: int = 4) -> str:
    return "; ".join([*texts[:most], *[f"and {len(texts) - most:,} more"] * (len(texts) > most)])


def duration(seconds: float) -> str:
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 1.5 * size:
            return f"{seconds / size:.{int(seconds < 10 * size)}f} {unit}"
    return f"{seconds:.2g} s"


def fixed(number: float | None, places: int = 0) -> str:
    return "n/a" if number is None else f"{number:.{places}f}"


def share(number: float) -> str:
    """A percentage that is never rounded to all or none."""
    return f"{min(max(number, 0.001), 0.999) if 0 < number < 1 else number:.1%}".replace(".0%", "%")


def point(values: Sequence[object]) -> str:
    """A long run of one value is written once."""
    parts = []
    for entry, run in groupby(values):
        times = len(list(run))
        parts += [f"{entry} ({times} times)"] if times > 5 else [str(entry)] * times
    return ", ".join(parts)


def marked_names(results: dict[str, Any]) -> dict[str, str]:
    """Each algorithm's label, in order, with a mark on reconstructions."""
    return {line["algorithm"]: line["algorithm"] + MARK * line["reconstruction"] for line in results["summary"]}
