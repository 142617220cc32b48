"""Commands that were written with a shell in mind, though we run them without one."""

import itertools
import os
import re
import shlex
import shutil
from collections.abc import Iterator, Sequence
from glob import iglob
from pathlib import Path

from dffm_cli.errors import quoted

_QUOTED = r"""'[^']*'|"(?:\\.|[^"\\])*"|\\."""
_WORD = re.compile(rf"""(?:{_QUOTED}|[^\s'"\\])+""", re.S)
# Outside quotes. An & or ; inside a word is left alone, as in a URL or a list of values.
_SYNTAX = re.compile(r"\|\|?|&&|[<>]+|`|\$[\w{(]+|^[&;#]|[&;]$|;(?=\./)|^~(?=/|$)")
# Within double quotes. One with spaces is more often code for another program, unless it begins with a variable.
_EXPANSION = re.compile(r"""^"(\$[A-Za-z_{(]\w*)|"[^"\s\\]*(\$[A-Za-z_{(]\w*|`)[^"\s]*"|^"(`)""")
_OPERATORS = ("|", "||", "&&", ">", ">>", "2>&1", "2>/dev/null", ">/dev/null")
_SHELLS = ("sh", "bash", "dash", "zsh", "ksh", "ash")
_INTERPRETERS = (*_SHELLS, "python", "pypy", "perl", "ruby", "node", "lua", "julia", "Rscript", "R", "gnuplot")
# The words before one that is code, as in python3.12 -I -c or bash -o pipefail -ec. Each option may have a value.
_BEFORE_CODE = re.compile(rf"(^|[ /])({'|'.join(_INTERPRETERS)})[\d.]*( [-+]\S+( [^-+\s]\S*)?)* -[a-z]*[ceE]$")
_SCRIPT_ENDINGS = (".sh", ".py", ".pl", ".rb", ".js", ".lua", ".jl", ".R", ".m", ".tcl")
_NAME = re.compile(r"[\w./+-]+")
_MOST_NAMES = 200  # in one script: each is looked up on the disk


def split_command(text: str, folder: Path) -> list[str]:
    """The words of a command. Raises ValueError if only a shell could do what it says."""
    joined = re.sub(
        _QUOTED, lambda found: found[0] * (found[0] != "\\\n"), text, flags=re.S
    )  # lines that end in a backslash
    arguments, words = shlex.split(joined), _WORD.findall(joined)
    for k, word in enumerate(words):
        if (syntax := _syntax_in(word, folder, first=not k)) and not _is_code(words[:k]):
            raise ValueError(
                f"{quoted(syntax)} needs a shell, and the command runs without one. If it is only text, put it in "
                f"single quotes. Otherwise write the command as: sh -c {shlex.quote(text.strip())}"
            )
    return arguments


def _is_code(words_before: Sequence[str]) -> bool:
    return bool(_BEFORE_CODE.search(" ".join(re.sub(r"\s", "_", word) for word in words_before)))


def _syntax_in(word: str, folder: Path, first: bool) -> str:
    bare = re.sub(_QUOTED, "_", word, flags=re.S)
    if found := _SYNTAX.search(bare):
        return found[0]
    if found := _EXPANSION.search(re.sub(r"'[^']*'", "_", word)):
        name = (expansion := found[found.lastindex or 0])[1:]
        if not name.isidentifier() or name.isupper() or name in os.environ:  # "2*$x" is meant for the program
            return expansion
    if first and re.match(r"\w+=|\(", bare):
        return word
    # A lone * is more often a product. A shell leaves a pattern that matches nothing as it is.
    return word if bare != "*" and re.search(r"[*?]", bare) and any(iglob(word, root_dir=folder)) else ""


def second_command(text: str, folder: Path) -> str:
    """A program that begins a later line of a command, if there is one. A shell would have run it by itself."""
    bare = re.sub(_QUOTED, " _", text.strip(), flags=re.S)
    firsts = re.findall(r"\n\s*([\w./][\w./+-]*)", bare)
    return next((word for word in firsts if shutil.which(folder / word if "/" in word else word)), "")


def stray_operator(arguments: Sequence[str]) -> str:
    """An entry of an argument list that a shell would have acted on, if there is one."""
    return next((word for word in arguments if word in _OPERATORS), "")


def files_in_scripts(arguments: Sequence[str], folder: Path) -> dict[str, Path]:
    """The files, programs and Python modules named within arguments, as in sh -c 'cd run && ./sim {x}'."""
    scripts = [word for word in arguments[1:] if re.search(r"[\s;|&]", word)]
    names = [name for script in scripts for name in _names_in(script)]
    words = [*arguments, *names]
    modules = [name for before, name in itertools.pairwise(words) if before in ("-m", "import", "from")]
    folders = ["", *(name for before, name in itertools.pairwise(names) if before == "cd")]
    wanted = [os.path.join(inner, name) for inner in folders for name in (*names, *_module_files(modules))]
    programs = (name for script in scripts for name in re.findall(r"(?:^|[;|&(]|\bexec )\s*([\w.+-]+)(?=\s|$)", script))
    on_path = {name: Path(path) for name in programs if (path := shutil.which(name))}
    return on_path | {name: folder / name for name in wanted if os.path.isfile(folder / name)}


def _names_in(script: str) -> list[str]:
    """Of what may be files that it reads. A quoted text counts whole, as a path with spaces, and word by word."""
    script = re.sub(r"""\$(PWD\b|\{PWD\}|\(pwd\))"?""", ".", re.sub(r">+\s*\S+", "", script))
    whole = [single or double for single, double in re.findall(r"""'([^']+)'|"([^"]+)\"""", script)]
    return _NAME.findall(script)[:_MOST_NAMES] + whole[:_MOST_NAMES]


def is_script(path: Path) -> bool:
    return path.suffix in _SCRIPT_ENDINGS or os.access(path, os.X_OK)


def _module_files(modules: Sequence[str]) -> Iterator[str]:
    for module in modules:
        yield from (module.replace(".", "/") + ending for ending in (".py", "/__main__.py"))


def script_position(arguments: Sequence[str]) -> int | None:
    """Which argument a shell will read as code, as in sh -c SCRIPT or bash -e -o pipefail -c SCRIPT."""
    shell = next((k for k, word in enumerate(arguments) if os.path.basename(word) in _SHELLS), len(arguments))
    reads_argument = False
    for position in range(shell + 1, len(arguments)):
        word, before = arguments[position], arguments[position - 1]
        if re.fullmatch(r"[-+][-\w]*", word):
            reads_argument |= bool(re.fullmatch(r"-\w*c\w*", word))
        elif not re.fullmatch(r"[-+]\w*[oO]", before):
            return position if reads_argument else None
    return None


def as_data(text: str, before: str) -> str:
    """Text as it must stand in a script, after `before`, for the shell to take it as it is."""
    inside = _open_at_end(before)
    if inside[-1] == "'":
        text = text.replace("'", r"'\''")
    else:
        text = re.sub(r'["$`\\]', r"\\\g<0>", text) if inside[-1] == '"' else shlex.quote(text)
    return re.sub(r"[$`\\]", r"\\\g<0>", text) if "`" in inside else text


def _open_at_end(script: str) -> list[str]:
    """The quotes and substitutions that the end of a script lies within, the innermost last."""
    inside, at = [""], 0
    while at < len(script):
        sign, innermost = script[at], inside[-1]
        if innermost == "'":
            del inside[len(inside) - (sign == "'") :]
        elif sign == "\\":
            at += 1
        elif (sign in '"`' and sign == innermost) or (sign == ")" and innermost == "("):
            inside.pop()
        elif sign in '"`' or (sign in "'(" and innermost != '"') or script[at - 1 : at + 1] == "$(":
            inside.append(sign)
        elif sign == "#" and innermost != '"' and script[at - 1 : at] in ("", *" \t\n;"):
            at = (script + "\n").index("\n", at)
        at += 1
    return inside
