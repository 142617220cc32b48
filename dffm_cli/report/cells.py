"""How numbers, points and names are written in tables."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

MARK = "†"
RECONSTRUCTION = f"{MARK} A reconstruction from recollection, not checked against the original article."


def value(number: float | None) -> str:
    if number is None:
        return "n/a"
    return f"{number:.0f}" if abs(number) < 1e15 and number == int(number) else f"{number:.10g}"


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
