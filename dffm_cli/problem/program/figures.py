"""Find numbers in what a program writes."""

import codecs
import json
import math
import os
import re
from collections import deque
from dataclasses import dataclass
from typing import IO

from dffm_cli import limits
from dffm_cli.errors import InputError, quoted
from dffm_cli.problem.objective import Reading, as_reading
from dffm_cli.reading.text import parse_number

_TAIL_BYTES = 2**16
_NEXT_NUMBER = re.compile(
    r"""
    (?: (?<![\w.^]) | (?<=\.\.) )                    # not the 3 of m3 or m^3, but after a row of dots
    [-+−]?
    (?: (?<!,) \d+ (?:,\d+)+ (?:\.\d+)?              # 12,5 is not 12, unless it is two cells of a CSV row
      | \d+ (?:\.\d*)?
      | (?<!\.) \.\d+
      | (?i: nan(?:\(\w*\))? | inf(?:inity)? ) \b (?![\w'])
    )
    (?: [eEdD][-+−]?\d+ | (?<=\d\d)[-+]\d{3}\b )?    # Fortran drops the letter before three digits
    (?: \#(?:INF|IND|QNAN) )?                        # as older Windows programs print those
    """,
    re.X,
)
_STARS = re.compile(r"[ \t]*[=:][ \t]*\*{3}|[ \t]*\*{3,}[ \t]*$", re.M)  # a number too wide for its Fortran field


@dataclass(frozen=True)
class Figure:
    """Where an output stands: behind the last `after`, in the last match of `pattern`, or else on the last line."""

    file: str | None = None  # None for what the program prints
    after: str | None = None
    pattern: re.Pattern[str] | None = None

    def read(self, text: str) -> float:
        """Raises LookupError if it is not there, and ValueError if it is no number."""
        if self.after is not None:
            return _number_after(self.after, text)
        if self.pattern is None:
            if not (line := text.rstrip().rpartition("\n")[2].strip()):
                raise LookupError("it is empty")
            return number_in(line)
        if not (last := deque(self.pattern.finditer(text), maxlen=1)):
            raise LookupError(f"nothing matches {quoted(self.pattern.pattern)}")
        return number_in(last[0][min(self.pattern.groups, 1)] or "")


def _number_after(label: str, text: str) -> float:
    if (start := text.rfind(label)) < 0:
        raise LookupError(f"{quoted(label)} does not stand there")
    rest = text[start + len(label) :]
    in_banner = text[text.rfind("\n", 0, start) + 1 : start].lstrip().startswith("*")
    if _STARS.match(rest) and not in_banner:
        raise ValueError(f"stars stand after {quoted(label)}, for a number too wide to print")
    if not (found := _NEXT_NUMBER.search(rest)):
        raise LookupError(f"no number follows {quoted(label)}")
    return number_in(found[0])


def number_in(word: str) -> float:
    """Raises ValueError with a reason that users can read."""
    plain = re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", word.strip())  # Fortran's 1.5D+02
    plain = re.sub(r"^([-+]?\d*\.\d+)([-+]\d{3})$", r"\1e\2", plain)  # and its 0.15+103
    try:
        return float(plain)
    except ValueError:
        return float(parse_number(plain))


def reading_in(line: str, constraint_values: int) -> Reading | None:
    """A last line: the value and so many constraint values, or a JSON object."""
    try:
        if line.startswith("{"):
            return as_reading(json.loads(line))
        words = re.split(r"\s*[,;]\s+|[\s;]+", line) if re.search(r"[\s;]", line) else [line]
        if len(words) == 1 and constraint_values:
            words = line.split(",")
        numbers = [number_in(word) for word in words]
    except InputError:
        raise
    except (ValueError, RecursionError):
        return None
    return Reading(numbers[0], tuple(numbers[1:])) if len(numbers) == 1 + constraint_values else None


def tail_of(file: IO[bytes], most: int = _TAIL_BYTES) -> bytes:
    file.seek(max(0, os.fstat(file.fileno()).st_size - most))
    return file.read(most)


def whole_text(file: IO[bytes]) -> str:
    if os.fstat(file.fileno()).st_size > limits.REPORT_BYTES:
        raise ValueError(f"it is larger than the limit of {limits.REPORT_BYTES // 2**20} MiB")
    file.seek(0)
    data = file.read()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-32" if data.startswith(codecs.BOM_UTF32_LE) else "utf-16", "replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeError:
            text = data.decode("cp1252", "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def finite_or_none(number: float) -> float | None:
    """An output as JSON can hold it."""
    return number if math.isfinite(number) else None
