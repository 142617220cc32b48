"""Installed outside the checkout, the built-in problems and configs come along."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import ROOT


def call(*command, **options):
    return subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True, **options).stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs(source, tmp_path):
    shutil.copytree(ROOT, "clone", ignore=shutil.ignore_patterns(".*", "__pycache__", "results", "tests"))
    if source == "wheel":
        call(sys.executable, "-m", "build", "--no-isolation", "--outdir", "dist", "clone")
        (package,) = Path("dist").glob("*.whl")
    else:
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for step in (["init"], ["add", "."], [*identity, "commit", "-m", "test"]):
            call("git", *step, cwd="clone")
        package = f"git+{(tmp_path / 'clone').as_uri()}"
    call(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-compile",
        "--no-build-isolation",
        "--no-index",
        "--target",
        "site",
        package,
    )
    shutil.rmtree("clone")
    env = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    assert str(tmp_path) in call(sys.executable, "-c", "import dffm_cli; print(dffm_cli.__file__)", env=env)
    assert "16168.00" in call(sys.executable, "site/bin/dffm", "compare", "--output", "r.json", env=env)
    solving = ("solve", "--objective", "(x1 - 3)^2", "--bounds", "0:9", "--dim", 1, "--log", "log")
    assert "x1 = 3" in call(sys.executable, "site/bin/dffm", *solving, env=env)
    for reported in ("r.json", "log"):
        call(sys.executable, "site/bin/dffm", "report", reported, env=env)
    assert all(Path("site/dffm_cli/report", name).exists() for name in ("page.html", "search/sort.js"))
    assert Path("site/dffm_cli/py.typed").exists() and not Path("site/problems").exists()
    assert "the dffm authors" in next(Path("site").glob("dffm-*/licenses/LICENSE")).read_text()
