"""The error and the warning that users are meant to read."""

import sys
import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the fix."""


class InputWarning(UserWarning):
    """Input that was used under an assumption which the user should know of."""


def warn(*texts: str) -> None:
    """Give each as an InputWarning, at the line of the user's that led to it."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in ("dffm_cli", "contextlib"):
        frame, level = frame.f_back, level + 1
    for text in texts:
        warnings.warn(text, InputWarning, stacklevel=level)


def quoted(value: object, most: int = 60) -> str:
    """A value as it should appear in a message: escaped, and cut if it is long."""
    text = repr(value)
    return text if len(text) <= most else text[: most - 3] + "..."


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else lists them."""
    known = list(choices)
    if close := get_close_matches(word[:80].lower(), known, n=1):
        return f"Did you mean '{close[0]}'?"
    if not known:
        return "There are none to choose from."
    return f"Choose from: {', '.join(known[:40])}{', ...' if len(known) > 40 else ''}."
