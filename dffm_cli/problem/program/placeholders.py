"""What {name} stands for in a command, a template or a file's name."""

import re
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from dffm_cli.errors import quoted
from dffm_cli.problem.box import Box
from dffm_cli.problem.kinds import as_text
from dffm_cli.problem.program.shell import as_data

Words = dict[str, list[str]]  # {x} is a word for each variable, and any other placeholder is one word

NAME = r"(?<!\$)\{(?P<name>[^\W\d]\w*)\}"  # ${name} is a shell's
_IN_ARGUMENT = re.compile(r"\{\{(?P<escaped>\w+)\}\}|" + NAME)
OF_THE_CALL = ("here", "worker", "trial")


def words_of(box: Box, values: Sequence[float], here: Path, worker: int = 0, trial: int = 0) -> Words:
    """A variable wins over any other meaning of its name."""
    texts = list(map(as_text, box.shown_params(box.params_of(values))))
    own = {name: [str(value)] for name, value in zip(OF_THE_CALL, (here, worker, trial), strict=True)}
    numbered = {f"x{i}": [text] for i, text in enumerate(texts, 1)}
    return {**own, "x": texts, **numbered, **{name: [text] for name, text in zip(box.names, texts, strict=True)}}


def names_in(argument: str) -> list[str]:
    return [found["name"] for found in _IN_ARGUMENT.finditer(argument) if found["name"]]


def filled(argument: str, words: Words, is_script: bool = False) -> str:
    """In a shell's script each word is quoted, so that it stays data."""

    def replacement(found: re.Match[str]) -> str:
        if not found["name"]:
            return f"{{{found['escaped']}}}"
        return " ".join(
            as_data(word, argument[: found.start()]) if is_script else word for word in words[found["name"]]
        )

    return _IN_ARGUMENT.sub(replacement, argument)


def file_within(name: str, words: Words) -> PurePosixPath:
    """The name of a file in the call's folder. Raises ValueError if it would lie anywhere else."""
    path = PurePosixPath(text := filled(name, words))
    if path.is_absolute() or ".." in path.parts or not path.parts or "\0" in text:
        became = f", which becomes {quoted(text)}," * (text != name)
        raise ValueError(
            f"the file {quoted(name)}{became} is not within the call's folder. Name it with no '..' or leading /"
        )
    return path
