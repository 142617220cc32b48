import base64
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from conftest import dffm, refusal, write

HOSTILE = r"_<script>x</script> $\frac{$"


def results():
    write(
        "e.yaml",
        f"description: '{HOSTILE}'\nproblems: [{{name: camel, label: '../{HOSTILE}'}}, colville]\n"
        "max_evals: 60\nstarts: random:3\n"
        f"algorithms: [lattice, yang2007, {{name: maon, label: '{HOSTILE}'}}]\n",
    )
    dffm("compare", "e.yaml", "--output", "r.json")
    return "r.json"


def test_one_page_and_each_figure_in_each_format():
    dffm("report", results(), "--figures", "out", *(f"--figure-format={kind}" for kind in ("pdf", "svg", "png")))
    page = Path("report.html").read_text()
    assert "<script" not in page and "&lt;script&gt;" in page and "reconstruction" in page
    assert not re.search(r"""(src|href)="(?!data:)""", page)
    images = [base64.b64decode(image) for image in re.findall(r'base64,([^"]+)"', page)]
    assert len(images) == 5 and all(b"<svg" in image and b"<script" not in image for image in images)
    assert b"<image" in images[-1]  # the landscape
    assert len(os.listdir("out")) == 15 and Path("out/data-profile.pdf").read_bytes().startswith(b"%PDF")
    assert "results file itself" in refusal("report", "r.json", "--output", "r.json")


def test_a_report_runs_no_code():
    write("m.py", "open('ran', 'w').close()\ndef f(x):\n    return -x[0]\n")
    dffm(
        "run",
        write("p.yaml", "dimension: 2\nbounds: [0, 5]\nmaximize: yes\nobjective: {python: m.py:f}\n"),
        "--output",
        "r.json",
    )
    os.remove("ran")
    write("m.py", "open('ran', 'w').close()\n")
    dffm("report", "r.json")
    assert not os.path.exists("ran") and "Search paths" in Path("report.html").read_text()


@pytest.mark.parametrize(
    "command",
    [
        ["compare"],
        ["run", "rosenbrock", "--dim", 2, "--starts", "all"],
        ["run", "allocation", "--algo", "random", "--max-evals", 1],
        ["compare", "--problem", "linear-cut", "--instances", "1-2"],
    ],
)
def test_every_kind_of_results_makes_a_page(command):
    dffm(*command, "--output", "r.json")
    dffm("report", "r.json")
    assert "<table>" in Path("report.html").read_text()


@pytest.mark.skipif(not shutil.which("chromium") and not os.environ.get("CI"), reason="needs chromium on the PATH")
def test_the_page_in_chromium_on_a_narrow_screen(tmp_path):
    dffm("report", results())
    probe = """<iframe id=f src=report.html width=360 height=700></iframe><script>onload = () => {
        const d = f.contentDocument, widths = [...d.images].map(i => i.naturalWidth);
        document.body.textContent = JSON.stringify([d.documentElement.scrollWidth, widths, d.title]);
    }</script>"""
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync"
    command = [
        "chromium",
        *flags.split(),
        "--allow-file-access-from-files",
        f"--user-data-dir={tmp_path / 'profile'}",
        "--dump-dom",
    ]
    command += ["--no-sandbox"] * (os.geteuid() == 0)
    dom = subprocess.run(
        [*command, (tmp_path / write("probe.html", probe)).as_uri()], capture_output=True, text=True, timeout=200
    ).stdout
    width, images, title = json.loads(re.search(r"<body>(.*)</body>", dom, re.S)[1])
    assert width <= 360 and len(images) == 5 and all(images) and "script" in title
