import json
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from click.testing import CliRunner
from hypothesis import settings

from dffm_cli.cli.main import dffm as group
from dffm_cli.methods.catalogue import Catalogue, built_in

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=100)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]
DFFM = [sys.executable, "-m", "dffm_cli"]
# Two peers are too heavy for the dev extra. They are tested wherever they are installed.
ALGORITHMS = [name for name in Catalogue().names(installed=False) if not built_in(name).missing()]
FILLED = ["maon", "standard", "ng2005", "yang2007", "yang2008"]


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")


def dffm(*arguments, code=0):
    """Run a command in this process, and check its exit code. An exception that it lets out fails the test."""
    result = CliRunner().invoke(group, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def data(*arguments, code=0):
    def refuse(word):
        raise AssertionError(f"{word} is not strict JSON")

    return json.loads(dffm(*arguments, "--format", "json", code=code).stdout, parse_constant=refuse)


def refusal(*arguments):
    return dffm(*arguments, code=2).stderr


def words(text):
    """Text with its wrapping undone."""
    return " ".join(text.split())


def write(name, text):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return name


def spawn(*arguments, env=None, **options):
    """Start a command in a process and a session of its own."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    return subprocess.Popen([*DFFM, *map(str, arguments)], env={**os.environ, **(env or {})}, **pipes, **options)


def ended(process):
    """The exit code and both outputs, neither of which may hold a traceback."""
    out, err = process.communicate(timeout=240)
    assert "Traceback" not in err, err
    return process.returncode, out, err


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.002)


def lines_of(path):
    return Path(path).read_text().splitlines() if Path(path).exists() else []


def gone(pid):
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
