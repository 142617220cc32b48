"""Find numbers in what a program writes."""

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
from dffm_cli.reading.text import marked_encoding, parse_number

_TAIL_BYTES = 2**16
_NEXT_NUMBER = re.compile(
    r"""
    (?: (?<![\w.^]) | (?<=\.\.) )                    # not the 3 of m3 or m^3, but after a row of dots
    (?<![\w^][-+−]) (?<!\w\*\*)                      # nor that of m-3, m^-3 or m**3
    [-+−–]?
    (?: (?<![,\[]) \d+ (?:,\d+)+ (?:\.\d+)?          # 12,5 is not 12, unless it is two cells of a row or a list
      | (?<![,\[]) [1-9]\d{0,2} (?:\.\d{3})+ ,\d++ (?!\.\d)  # nor is 1.234,5 the same as 1.234
      | (?<=\[) \d{1,3} ,\d{3} (?:\.\d+)? (?=\])     # and [1,234.5] may be one number or two
      | \d+ (?:\.\d*)?
      | (?<!\.) \.\d+
      | (?i: nan(?:[qs]|\(\w*\))? | inf(?:inity)? ) \b (?![\w'])
    )
    (?: [eEdD][-+−]?\d+ | \ [eED][-+]\d+ | (?<=\d)[ED]\ \d\d\b
      | (?<=\d\d)[-+]\d{3}\b )?                      # Fortran drops the letter before three digits
    (?: \#(?:INF|IND|QNAN) )?                        # as older Windows programs print those
    """,
    re.X,
)
_UNIT = re.compile(r"[ \t]*[(\[](?:[^\])\n]{0,80}[)\]](?=[ \t.]*[=:])|1/[^\])\n]{0,80}[)\]])")  # such as (1/s)
_NO_FIGURE = re.compile(
    r"""
    ^[ \t.=:]* (error | --+ | \?+ | (?<=[=:]\ ) not) (?![\w.])
    | \b (n/a | none | null | nil | undefined | unknown | failed | overflow | diverged | not\ converged | (?-i:NA)) \b
    """,
    re.I | re.X,
)
# Between a label and a number, these show that the label's own place is empty.
_ANOTHERS = re.compile(
    r"""
    = \W* [^\W\d]\w* \W+ [^\W\d]                     # two words behind an =
    | = .* [^\W\d] .* [=:] | : [^{]* [^\W\d] .* :    # a second label
    | [=:] \s* [,;] | ([,;|]) \s* \1                 # an empty cell
    """,
    re.X,
)
_MINUS_APART = re.compile(r"(=|:\s)\s*[-−] +$")  # but a dash behind the label is none, nor is :-
_WRAPPER = re.compile(r"[\w.]{1,40}[(\[]+$")  # as in np.float64(2)
_GOES_ON = re.compile(
    r"""
    (?: [pnuµμk] | (?i:meg) ) \b | [kKMGR] \d        # SPICE's 950p, and 4k7. An m or an f is as likely a unit.
    | [:.'’_\u00a0\u2009\u202f] \d                   # 0:58.2, 1.234.567 and 1'234
    | [hm] \ ? [\d.]+ [ms] \b                        # 1m2.5s
    | \ ? (?: [×x*·] \ ? 10 (?:\^|\*\*|[⁻⁰¹²³⁴-⁹]) | \^ )  # 1.5×10^-3
    """,
    re.X,
)
_LONGEST_GAP = 300  # characters between a label and its number that are examined, as that takes quadratic time
_COLOURS = re.compile(r"\x1b\[[\d;]*[mK]")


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
    """A figure that is missing must never give way to the next one's number."""
    start = _last_place(label, text)
    end = start + len(label)
    rest = "," * label.endswith(",") + text[unit.end() if (unit := _UNIT.match(text, end)) else end :]
    found = _NEXT_NUMBER.search(rest)
    between = rest[: found.start()] if found else rest
    own_line, _, later = between.partition("\n")
    assigned = label.rstrip().endswith("=") or "=" in own_line
    in_banner = text[text.rfind("\n", 0, start) + 1 : start].lstrip().startswith("*") and not assigned
    if re.search(r"(?<![\w*])\*\*", own_line) and not in_banner:
        raise ValueError(f"stars stand after {quoted(label)}, for a number too wide to print")
    if found and (word := _NO_FIGURE.search(own_line)):
        raise ValueError(f"{quoted(word[1] or word[2])} stands after {quoted(label)}, and no number")
    gap = _WRAPPER.sub("", (label.rstrip()[-1].strip(",") + own_line)[:_LONGEST_GAP])
    if not found or _ANOTHERS.search(gap) or (assigned and re.search(r"[^\W\d]", later)):
        raise LookupError(f"no number of its own follows {quoted(label)}")
    if _GOES_ON.match(rest, found.end()):
        whole = found[0] + re.split(r"(?<=\S)[ \t\n]", rest[found.end() :][:_LONGEST_GAP], maxsplit=1)[0]
        raise ValueError(f"{quoted(whole)} is no plain number. Have it printed as one, or pick a part with `pattern`")
    number = number_in(re.sub(r" |(?i:(?<=nan)[qs])", "", found[0]).replace("–", "-"))
    return -number if not later and _MINUS_APART.search(gap) else number


def _last_place(label: str, text: str) -> int:
    """As a word of its own if it stands so anywhere, as R1 does not in R12, nor gain in loopgain."""
    end, within_a_word = len(text), -1
    while (start := text.rfind(label, 0, end)) >= 0:
        stop = start + len(label)
        first, last = text[max(start - 1, 0) : start] + label[0], label[-1] + text[stop : stop + 1]
        if not any(re.fullmatch(r"\w\w", pair) for pair in (first, last)):
            return start
        if within_a_word < 0 and not re.fullmatch(r"\d\d", last):
            within_a_word = start
        end = stop - 1
    if within_a_word < 0:
        raise LookupError(f"{quoted(label)} does not stand there")
    return within_a_word


def number_in(word: str) -> float:
    """Raises ValueError with a reason that users can read."""
    plain = re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", word.strip())  # Fortran's 1.5D+02
    plain = re.sub(r"^([-+]?\d*\.\d+)([-+]\d{3})$", r"\1e\2", plain)  # and its 0.15+103
    try:
        return float(plain)
    except ValueError:
        return float(parse_number(plain))


def reading_in(line: str, constraint_values: int, needs_value: bool = True) -> Reading | None:
    """A last line: the value and so many constraint values, or a JSON object."""
    try:
        if line.startswith("{"):
            entries = json.loads(line)
            reading = as_reading(entries | ({} if needs_value else {"f": math.nan}))
            # Under another key, the declared values would pass for an output and constrain nothing.
            misnamed = constraint_values and "constraints" not in entries and len(entries) > 1
            return None if misnamed and reading and math.isfinite(reading.value) else reading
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
    encoding = marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8", "replace" if encoding else "strict").removeprefix("\ufeff")
    except UnicodeError:
        text = data.decode("cp1252", "replace")
    return _COLOURS.sub("", text).replace("\r\n", "\n").replace("\r", "\n")
