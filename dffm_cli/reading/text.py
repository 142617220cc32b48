"""Files and typed numbers: from what people save to clean values, and safely back."""

import codecs
import io
import os
import re
import unicodedata
from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path

from dffm_cli import limits
from dffm_cli.errors import InputError, quoted, warn

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_GZIP_MARK = b"\x1f\x8b"
_DECLARED = re.compile(rb"\A[ \t]*#[^\n]*coding[:=][ \t]*([-\w]+)")
_GREEK_KEY = re.compile(rb"(?<![A-Za-z\x80-\xff])[\xec\xf1]_?[0Ll]\b")  # μ0, ρ0 or ρL in Windows-1253
_INVISIBLE = re.compile("[\ufeff\u200b\u2060\u00ad]")
_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
MINUS_SIGNS = "−–—‐‑"
_AS_ASCII = {
    **dict.fromkeys(map(ord, MINUS_SIGNS), ord("-")),
    **{wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)},
}
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE]([-+]?\d+))?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def read_bytes(path: Path, most: int) -> bytes:
    """A file's content, unless it is longer than `most`."""
    try:
        with path.open("rb") as file:
            # Read in pieces: one read(most) would reserve that much memory for any file.
            data = bytearray()
            while len(data) <= most and path.stat().st_size <= most and (piece := file.read(2**20)):
                data += piece
            too_long = len(data) > most or path.stat().st_size > most
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}. Check the path.") from None
    if too_long:
        raise InputError(f"{path}: the file is larger than the limit of {most // 2**20:,} MiB. Split it.")
    return bytes(data)


def read_text(path: Path, most: int = limits.FILE_BYTES) -> str:
    """A file's text, with plain line ends and spaces, whichever way it was saved."""
    data = read_bytes(path, most)
    if data.startswith(_GZIP_MARK):
        data = _unpacked(data, path, most)
    encoding = _encoding(data, path)
    try:
        text = data.decode(encoding, "strict" if encoding.startswith("utf") else "replace")
    except (UnicodeError, LookupError):
        raise InputError(f"{path}: it cannot be read as {encoding} text. Save it as UTF-8.") from None
    text = text.removeprefix("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Save it as plain text in UTF-8.")
    if not text.isascii():
        text = unicodedata.normalize("NFC", _SPACES.sub(" ", _INVISIBLE.sub("", text)))
    text = re.sub(r"\r*\n|\r", "\n", text) if "\r" in text else text
    return re.sub(r"\A(\s*)```\w*(.*)```\s*\Z", r"\1\2", text, flags=re.S)  # pasted with its Markdown fence


def _unpacked(data: bytes, path: Path, most: int) -> bytes:
    import gzip
    import zlib

    unpacked = bytearray()
    try:
        with gzip.open(io.BytesIO(data)) as file:
            while len(unpacked) <= most and (piece := file.read(2**20)):
                unpacked += piece
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: this gzip file is damaged: {error}. Fetch or pack it again.") from None
    if len(unpacked) > most:
        raise InputError(f"{path}: unpacked, it is larger than the limit of {most // 2**20:,} MiB. Split it.")
    return bytes(unpacked)


def marked_encoding(data: bytes) -> str | None:
    """The one that a byte-order mark names. Decoding with it keeps the mark, as U+FEFF."""
    return next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)


def _encoding(data: bytes, path: Path) -> str:
    if marked := marked_encoding(data):
        return marked
    head = data[:200]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        if declared := _DECLARED.match(data):
            return declared[1].decode()
        page = "1253" if _GREEK_KEY.search(data) else "1252"
        line = data.count(b"\n", 0, error.start) + 1
        readable = data.decode("utf-8", "replace")
        if len(re.findall("[^\0-\x7f\ufffd]", readable)) > 2 * readable.count("\ufffd"):
            raise InputError(f"{path}, line {line}: a damaged character stands in UTF-8 text. Retype it.") from None
        warn(
            f"{path}, line {line}: the file is not UTF-8, so it was read as Windows-{page}. If names look "
            "wrong, save it as UTF-8, or name its code page on the first line: # coding: cp1251"
        )
        return f"cp{page}"
    return "utf-8"


def fold(name: str) -> str:
    """A key or name with the differences removed that no one means: case, hyphens, Greek letters."""
    plain = unicodedata.normalize("NFKC", name).strip().casefold()
    for letter, spelt in (("μ", "mu"), ("ρ", "rho"), ("ω", "omega"), ("θ", "theta")):
        plain = plain.replace(letter, spelt)
    return re.sub(f"[-_ {MINUS_SIGNS}]+", "", plain)


def parse_number(text: str, decimal_comma: bool = False) -> Fraction:
    """The exact value of a typed number. Raises ValueError with a reason that users can read."""
    plain = text.strip().translate(_AS_ASCII)
    if _MAYBE_THOUSANDS.fullmatch(plain) and not decimal_comma:
        raise ValueError(f"{quoted(text)} is ambiguous. Write {plain.replace(',', '')} or {plain.replace(',', '.')}")
    if "." not in plain and plain.count(",") == 1:
        plain = plain.replace(",", ".")
    plain = re.sub(r"(?<=\d)_(?=\d)", "", plain)
    match = _NUMBER.fullmatch(plain) if len(plain) <= 400 else None
    if not match:
        raise ValueError(f"{quoted(text)} is not a finite number. Write it like 12, -0.5 or 1e-3")
    if abs(int(match[1] or 0)) > 400 or abs(float(plain)) == float("inf"):
        raise ValueError(f"{quoted(text)} is out of range. Keep numbers between 1e-308 and 1e308 in size")
    return Fraction(plain)


def plain_number(value: Fraction | float) -> int | float:
    """An int where that is exact and short, else a float: how numbers are stored and shown."""
    return int(value) if -limits.BOUND <= value <= limits.BOUND and value == int(value) else float(value)


def write_atomically(path: Path, pieces: Iterable[bytes]) -> None:
    """Replace a file all at once, so that a crash or a full disk leaves the old one whole."""
    special = path.exists() and not path.is_file()  # such as /dev/null, which must not be replaced
    target = path if special else path.resolve()
    draft = target if special else target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        try:
            with draft.open("wb") as file:
                file.writelines(pieces)
                file.flush()
                if not special:
                    os.fsync(file.fileno())
            if not special:
                draft.replace(target)
        finally:
            if not special:
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}. Check the folder and its free space.") from None
