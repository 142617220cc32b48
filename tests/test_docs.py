"""Every command and example in the README, the docs and the help runs."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import ROOT, dffm, needs

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
# A comment above a block makes it a file or an output, or says what else runs it: .ci/run, or benchmarks/docs.py.
BLOCK = re.compile(r"^(?:<!-- (.*?) -->\n)?```(\w+)\n(.*?)^```$", re.M | re.S)


def shell(script):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(["sh", "-ec", script], env={**os.environ, "PATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, f"{script}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def is_shown(shown, printed, exactly):
    """A line of three dots stands for any lines. A search's path depends on the machine, so its numbers may differ."""
    if not exactly:
        varying = r"at its limit|\S+ against \S+ \S+ to spare|/\S+(?= -)|(?<![A-Z])\d[\d.]*"
        shown, printed = (re.sub(varying, "#", text) for text in (shown, printed))
    return re.search("^" + r"(?:.*\n)*".join(map(re.escape, shown.split("...\n"))), printed, re.M)


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=needs("ngspice") if page.name == "solving.md" else ()) for page in PAGES],
    ids=lambda page: page.name,
)
def test_a_page(page):
    shutil.copytree(ROOT / "examples", "examples", ignore=shutil.ignore_patterns("*.sqlite*", "*.calls"))
    text, printed = page.read_text(), ""
    for note, language, body in BLOCK.findall(text):
        if note.startswith("file: "):  # shown in part, or written for the commands below it
            path = Path(note.removeprefix("file: "))
            assert not path.exists() or body in path.read_text()
            if not path.exists():
                path.write_text(body)
        elif note.startswith("output"):
            printed = shell(command) if (command := note.partition(" of: ")[2]) else printed
            assert is_shown(body, printed, exactly="but for" not in note), printed
        elif not note and language == "sh":
            printed = shell(body)
        elif not note and language == "python":
            exec(body, {"__name__": "example"})
    for link in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", text):
        assert (page.parent / link).exists(), link


@pytest.mark.parametrize("command", ["list", "run", "compare", "check", "solve", "ask", "tell", "report", "export"])
def test_the_examples_in_the_help(command):
    shell(
        "\n".join(re.findall(r"^ +((?:dffm|printf) .*)", dffm(command, "--help").stdout.partition("Example")[2], re.M))
    )
