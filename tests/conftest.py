import csv
import gc
import html
import io
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from click.testing import CliRunner
from hypothesis import settings

from dffm_cli.cli.main import dffm as group
from dffm_cli.methods.catalogue import Catalogue, built_in

# The tests fill every core already. Idle BLAS threads spin, which costs each child process a third of its time.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(50_000)  # with every library loaded, collecting after each 700 objects is slow

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=100)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]
DFFM = [sys.executable, "-m", "dffm_cli"]
# Two peers are too heavy for the dev extra. They are tested wherever they are installed.
ALGORITHMS = [name for name in Catalogue().names(installed=False) if not built_in(name).missing()]
FILLED = ["maon", "standard", "ng2005", "yang2007", "yang2008", "zhu1998"]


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


def needs(program):
    """CI installs it, so there the test must run."""
    return pytest.mark.skipif(not shutil.which(program) and not os.environ.get("CI"), reason=f"needs {program}")


def on_a_phone(expression):
    """The value of some JavaScript about `d`, which is report.html in Chromium at a width of 360 px."""
    probe = f"""<iframe id=f src=report.html width=360 height=700></iframe><script>onload = () => {{
        const d = f.contentDocument;
        document.body.textContent = JSON.stringify({expression});
    }}</script>"""
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
    command = ["chromium", *flags.split(), f"--user-data-dir={Path('profile').absolute()}"]
    command += ["--no-sandbox"] * (os.geteuid() == 0) + [Path(write("probe.html", probe)).absolute().as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=200).stdout
    return json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.S)[1]))


def exported(log="p.sqlite"):
    return list(csv.DictReader(io.StringIO(dffm("export", log).stdout)))


@pytest.fixture
def cluster():
    """A real Dask scheduler on loopback, with no worker yet. `join()` starts one and returns its process."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, members = f"tcp://127.0.0.1:{port}", []

    def start(*command):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        members.append(subprocess.Popen([sys.executable, "-m", "dask", *command, *local], stderr=subprocess.DEVNULL))
        return members[-1]

    def listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0 or time.sleep(0.05)

    try:
        scheduler = start("scheduler", "--port", str(port))
        wait_until(listening)
        yield SimpleNamespace(
            address=address, scheduler=scheduler, join=lambda: start("worker", address, "--nthreads", "1", "--no-nanny")
        )
    finally:
        for member in members:
            member.kill()
            member.wait()
