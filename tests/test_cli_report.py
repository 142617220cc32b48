import base64
import os
import re
from pathlib import Path

import pytest
from conftest import dffm, needs, on_a_phone, refusal, write

HOSTILE = r"_<script>x</script> $\frac{$"


def results():
    write(
        "e.yaml",
        f"description: '{HOSTILE}'\nproblems: [{{name: camel, label: '../{HOSTILE}'}}, colville]\n"
        "max_evals: 60\nstarts: random:4\n"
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
    assert images[-1].count(b"<image") == 3  # the landscape, in a panel for each algorithm
    assert "mu0=0.1, rho0=0.1" in page and "between the quartiles" in page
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


@needs("chromium")
def test_the_page_in_chromium_on_a_narrow_screen():
    dffm("report", results())
    verdicts = "[...d.querySelectorAll('.verdicts tbody td:last-child')].map(td => td.getBoundingClientRect().right)"
    width, images, title, edges = on_a_phone(
        f"[d.documentElement.scrollWidth, [...d.images].map(i => i.naturalWidth), d.title, {verdicts}]"
    )
    assert width <= 360 and len(images) == 5 and all(images) and "script" in title
    assert len(edges) == 2 and max(edges) <= 360
