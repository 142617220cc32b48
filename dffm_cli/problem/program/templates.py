"""Input files that are written afresh for each call. Every byte but a placeholder stays as it is."""

import hashlib
import os
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from dffm_cli import limits
from dffm_cli.errors import InputError
from dffm_cli.problem.program.placeholders import NAME, Words, file_within
from dffm_cli.reading.text import marked_encoding, read_bytes

_PLACEHOLDER = re.compile(NAME)


@dataclass(frozen=True)
class Template:
    """It holds its content, so a call on another machine needs no copy of the file."""

    target: str  # in the call's folder
    source: str
    text: str
    encoding: str
    executable: bool
    places: tuple[tuple[int, int, str], ...]  # where each placeholder starts and ends in the text, and its name

    @staticmethod
    def read(target: str, source: str, folder: Path, known: Collection[str], room: int) -> "Template":
        """`room` is what the templates before it have left of the limit."""
        path = folder / source
        if not path.is_file():
            raise ValueError(f"there is no template {path}. Paths count from the problem file's folder")
        data = read_bytes(path, limits.TEMPLATE_BYTES)
        if len(data) > room:
            raise ValueError(
                f"together the templates pass the limit of {limits.TEMPLATE_BYTES // 2**20} MiB. Leave large files "
                "that never change where they are, and refer to them as {here}/NAME"
            )
        encoding = _encoding(data)
        try:
            text = data.decode(encoding, _errors(encoding))
        except UnicodeError:
            raise InputError(f"{path}: it cannot be read as {encoding} text. Save it as UTF-8.") from None
        places = []
        for found in _PLACEHOLDER.finditer(text):
            if found["name"] in known:
                places.append((*found.span(), found["name"]))
                if len(places) > limits.TEMPLATE_PLACEHOLDERS:
                    raise ValueError(
                        f"{path} passes the limit of {limits.TEMPLATE_PLACEHOLDERS:,} placeholders. Split it"
                    )
        return Template(target, source, text, encoding, os.access(path, os.X_OK), tuple(places))

    @property
    def digest(self) -> str:
        return hashlib.sha256(self._bytes(self.text)).hexdigest()

    def words_in_braces(self) -> dict[str, int]:
        """With where each first stands, whether or not it is a placeholder."""
        found: dict[str, int] = {}
        for match in _PLACEHOLDER.finditer(self.text):
            found.setdefault(match["name"], match.start())
        return found

    def write(self, folder: Path, words: Words) -> None:
        pieces, done = list[str](), 0
        for start, end, name in self.places:
            pieces += self.text[done:start], " ".join(words[name])
            done = end
        path = folder / file_within(self.target, words)
        if path.parent != folder:
            path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(self._bytes("".join([*pieces, self.text[done:]])))
        if self.executable:
            path.chmod(path.stat().st_mode | 0o100)

    def _bytes(self, text: str) -> bytes:
        return text.encode(self.encoding, _errors(self.encoding))


def _encoding(data: bytes) -> str:
    """Any code page with ASCII's braces can pass for UTF-8, as bytes that are not UTF-8 are carried along."""
    if marked := marked_encoding(data):
        return marked
    head = data[:200]
    for encoding, zeros, letters in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if zeros.count(0) > len(zeros) // 2 and 0 not in letters and not len(data) % 2:
            return encoding
    return "utf-8"


def _errors(encoding: str) -> str:
    return "surrogateescape" if encoding == "utf-8" else "surrogatepass"
