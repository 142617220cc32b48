import csv
import io
import re
import shutil
import subprocess

import pytest
from conftest import data, dffm, refusal, words, write

HOSTILE = r"=1+1 <b>&[red]|$x_1^{2}$ \input%#*`"


def test_the_papers_tables_side_by_side():
    out = dffm("compare").stdout
    assert max(map(len, out.splitlines())) <= 80
    for row in (
        "1,1,0,0 1536 1550 -14 4805 4851 -46",
        "yang2007† [7] 16168.00 39649.83",
        "10 of 12 rows",
        "reconstruction",
    ):
        assert row in words(out)


def test_methods_not_run_show_only_their_published_figure_and_changes_are_noted():
    out = words(dffm("compare", "--algo", "maon", "--algo", "standard", "--mu0", 0.2).stdout)
    assert "yang2008† [8] n/a 19258.33" in out and "maon did not run with the paper's parameters" in out
    assert "6401" not in dffm("compare", "--max-evals", 50).stdout


def test_a_narrow_terminal_cuts_no_number(monkeypatch):
    command = ("compare", "--problem", "gear-train", "--problem", "schwefel", "--max-evals", 99, "--starts", "random:2")
    wide = dffm(*command).stdout
    monkeypatch.setenv("COLUMNS", "40")
    narrow = dffm(*command).stdout
    assert max(map(len, narrow.splitlines())) <= 40
    assert sorted(re.findall(r"-?\d[\d.e+-]*", narrow)) == sorted(re.findall(r"-?\d[\d.e+-]*", wide))


def test_all_starts_report_the_share_the_mean_and_the_spread():
    out = words(dffm("compare", "--problem", "rosenbrock", "--dim", 2, "--starts", "all").stdout)
    assert "from 121 starts" in out and "solved mean E_f s.d." in out and "objective evaluations than standard" in out


def test_other_formats():
    assert "| 1,1,0,0 | 1536 | 1550 |" in words(dffm("compare", "--format", "markdown").stdout)
    latex = dffm("compare", "--format", "latex").stdout
    assert r"\toprule" in latex and "$1,1,0,0$ & 1536 & 1550 & $-14$" in latex
    rows = list(csv.DictReader(io.StringIO(dffm("compare", "--format", "csv").stdout)))
    assert (len(rows), rows[0]["published_e_f"], rows[-1]["reconstruction"]) == (30, "1550", "true")


def test_labels_stay_text(monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    write(
        "e.yaml",
        f"problems: [nvs04]\nmax_evals: 9\nalgorithms: [{{name: maon, label: '{HOSTILE}'}},"
        f' {{name: maon, label: "a\\e[2J\\nb"}}]\n',
    )
    table, markdown, latex, commas = (
        dffm("compare", "e.yaml", "--format", style).stdout for style in ("table", "markdown", "latex", "csv")
    )
    assert HOSTILE in table and r"a\x1b[2J b" in table
    assert r"=1+1 \<b\>\&\[red\]\|\$x_1^{2}\$ \\input%\#\*\`" in markdown
    assert r"\&{[}red{]}\textbar{}\$x\_1\textasciicircum{}\{2\}\$ \textbackslash{}input\%\#" in latex
    assert next(csv.DictReader(io.StringIO(commas)))["algorithm"] == "'" + HOSTILE


def test_suites_dimensions_and_instances():
    assert len(data("compare", "--suite", "core", "--algo", "random", "--max-evals", 2)["summary"]) == 19
    write(
        "e.yaml",
        "problems: [camel, {name: rotated, dimension: [2, 3]}]\ninstances: 1-2\nalgorithms: [random]\nmax_evals: 2\n",
    )
    names = [line["problem"] for line in data("compare", "e.yaml")["summary"]]
    assert names == ["camel#1", "camel#2", "rotated-2#1", "rotated-2#2", "rotated-3#1", "rotated-3#2"]


def test_stored_runs_join_only_under_the_same_protocol():
    shared = ("--problem", "camel", "--max-evals", 20)
    dffm("compare", *shared, "--algo", "random", "--starts", "random:2", "--output", "r.json")
    joined = data("compare", *shared, "--algo", "maon", "--starts", "random:4", "--with", "r.json")
    assert [line["runs"] for line in joined["summary"]] == [4, 2] and joined["stored"] == ["random"]
    assert sum(joined["comparisons"][0][key] for key in ("wins", "ties", "losses")) == 2
    assert "no runs of random on beale" in refusal(
        "compare", *shared, "--problem", "beale", "--starts", "random:2", "--with", "r.json"
    )
    assert "differs in seed" in refusal("compare", *shared, "--starts", "random:2", "--seed", 1, "--with", "r.json")
    again = dffm("compare", *shared, "--algo", "random", "--starts", "random:2", "--with", "r.json")
    assert "r.json: its runs of random are left out" in again.stderr


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("algorithms: [maon]", "no problems"),
        ("problems: [camel]\nalgorithms: [maon, maon]", "listed twice"),
        ("suite: cor", "'core'"),
        ("problems: [camel]\nparameters: {mu0: 0,1}", "decimals with a point"),
        ("problems: [camel]\nalgorithms: [{radius: 2}]", "no name"),
        ("problems: [camel]\nplugins: [absent.py]", "cannot read"),
        ("problems: [camel]\ninstances: 5-1", "like 1-5"),
    ],
)
def test_bad_experiments(text, said):
    assert said in refusal("compare", write("e.yaml", text))


def test_latex_has_mathematics_labels_and_no_number_in_a_caption():
    latex = dffm("compare", "--format", "latex").stdout
    for part in ("$x_0$", "$E_f + E_G$", "$x^* = (1, 1, 1, 1)$ with $f = 0$", r"$-29.9\%$"):
        assert part in latex
    assert len(set(re.findall(r"\\label\{(tab:.*)\}", latex))) == latex.count(r"\caption") == 4
    assert not re.search(r"caption\{.*Table", latex) and not re.search(r"\s-\d", re.sub(r"\$.*?\$", "", latex))
    assert r"\times 10^{-10}$" in dffm("run", "gear-train", "--format", "latex").stdout


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex, with booktabs")
def test_latex_compiles():
    write("e.yaml", f"suite: core\nmax_evals: 5\nalgorithms: [{{name: maon, label: '{HOSTILE} μ', radius: [1..3]}}]\n")
    commands = ("compare", "compare e.yaml", "run rosenbrock --dim 25 --starts random:2 --max-evals 200")
    tables = (dffm(*command.split(), "--format", "latex").stdout for command in commands)
    write(
        "d.tex",
        "\n".join([r"\documentclass{article}\usepackage{booktabs}\begin{document}", *tables, r"\end{document}"]),
    )
    assert subprocess.run(["pdflatex", "-interaction=nonstopmode", "d.tex"], capture_output=True).returncode == 0


def test_labels_are_no_mathematics_and_a_dagger_in_one_is_no_reconstruction():
    labels = "[{name: maon, label: build 12e+03 ok}, {name: maon, label: p}, {name: maon, label: ours† ϑ₀}]"
    write("e.yaml", f"problems: [camel]\nmax_evals: 9\nstarts: random:2\nalgorithms: {labels}\n")
    latex = dffm("compare", "e.yaml", "--format", "latex").stdout
    assert "& build 12e+03 ok &" in latex and "{build 12e+03 ok against" in latex and "& p &" in latex
    assert r"ours\dag{} $\vartheta$$_0$" in latex and "reconstruction" not in latex and "To decide" not in latex
