"""Files as people save and type them."""

import pytest
from conftest import data, refusal, write

PROBLEM = """\
name: café
dimension: 2
bounds: [-2, 2]
step: 0.5
objective: 100*(x2 - x1^2)^2 + (1.5 - x1)^2
optimum:
  f: 0.25
starts:
  - [-1.5, 2]
  - [0, 0.5]
"""
EXPERIMENT = """\
problems: [colville]
algorithms:
  - maon
  - name: standard
    label: plain
parameters:
  mu0: 0.2
  rho0: 0.5
  rho_min: 1e-2
max_evals: 300
"""
STARTS = "x1,x2\n-1.5,2\n0,0.5\n"
SAVED = {
    "bom": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: t.encode("utf-16"),
    "utf-16 with no mark": lambda t: t.encode("utf-16-be"),
    "utf-32": lambda t: t.encode("utf-32"),
    "windows-1252": lambda t: t.encode("cp1252"),
    "crlf": lambda t: t.replace("\n", "\r\n"),
    "cr": lambda t: t.replace("\n", "\r"),
    "tabs": lambda t: t.replace("  ", "\t").replace(": ", ":\t"),
    "no-break spaces": lambda t: t.replace(": ", ":\u00a0"),
    "decomposed accents": lambda t: t.replace("é", "e\u0301"),
    "blank lines and comments": lambda t: "# note\n\n" + t.replace("\n", " \n\n"),
    "no last newline": lambda t: t.rstrip(),
    "end-of-file mark": lambda t: t + "\x1a",
    "markdown fence": lambda t: f"```yaml\n{t}```\n",
    "full-width digits": lambda t: t.replace("-1.5", "－１．５"),
    "true minus": lambda t: t.replace("-1.5", "−1.5").replace("-2", "–2"),
}
KINDS = {
    "problem": (PROBLEM, lambda name: ("run", name)),
    "experiment": (EXPERIMENT, lambda name: ("compare", name)),
    "starts": (STARTS, lambda name: ("run", write("p.yaml", PROBLEM), "--starts", name)),
}


def same(kind, text):
    clean, command = KINDS[kind]
    assert text != clean or kind != "problem"
    return data(*command(write("variant", text)))["runs"] == data(*command(write("clean", clean)))["runs"]


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("kind", KINDS)
def test_as_saved(kind, way):
    assert same(kind, SAVED[way](KINDS[kind][0]))


@pytest.mark.parametrize(
    ("kind", "old", "new"),
    [
        ("problem", "bounds", "Bounds"),
        ("problem", "objective", "OBJECTIVE"),
        ("problem", "0.5\n", "0,5\n"),
        ("problem", "0.5\n", '"0.5"\n'),
        ("problem", "0.5\n", "“0.5”\n"),
        ("problem", "[-1.5, 2]", "[-1,5; 2]"),
        ("problem", "[-1.5, 2]", "{x2: 2, X1: -1.5}"),
        ("problem", "100*(x2 - x1^2)^2", "100(x₂ − x₁²)²"),
        ("problem", "100*(x2 - x1^2)^2 +", "[x_2 − x_1²]² × 100\n   +"),
        ("problem", "100*(x2 - x1^2)^2", "|x2 - x1^2|^2*100"),
        ("problem", "objective: ", "objective: |\n  "),
        ("problem", "step", "constraints:\n  - |x1| <= 2\nstep"),
        ("experiment", "mu0", "μ0"),
        ("experiment", "mu0", "µ₀"),
        ("experiment", "rho0", "ρ0"),
        ("experiment", "rho_min", "ρL"),
        ("experiment", "rho_min", "Rho-Min"),
        ("experiment", "max_evals", "max-evals"),
        ("experiment", "- maon", "- MAON"),
        ("experiment", "colville", "Colville"),
        ("experiment", "0.2", "0,2"),
        ("experiment", "300", "3.0e2"),
        ("experiment", "300", "0300"),
        ("experiment", "300", "75n"),
    ],
)
def test_as_typed(kind, old, new):
    assert same(kind, KINDS[kind][0].replace(old, new))


def test_code_pages():
    assert same("experiment", EXPERIMENT.replace("mu0", "μ0").replace("rho_min", "ρL").encode("cp1253"))
    declared = ("# coding: cp1251\n" + PROBLEM.replace("café", "насос")).encode("cp1251")
    assert data("run", write("p.yaml", declared))["runs"][0]["problem"] == "насос"
    assert same("experiment", ("# 試験用の設定\n" + EXPERIMENT).encode("cp932"))
    assert data("run", write("p.yaml", PROBLEM.replace("café", "👨\u200d🔬")))["runs"][0]["problem"] == "👨\u200d🔬"
    damaged = PROBLEM.replace("café", "ééé!").encode().replace(b"!", b"\xff")
    assert "line 1: a damaged character" in refusal("run", write("p.yaml", damaged))
    assert "read as Windows-1252" in refusal("run", write("p.yaml", PROBLEM.replace("step", "stép").encode("cp1252")))


@pytest.mark.parametrize(
    "text",
    [
        "-1.5,2\n0,0.5\n",
        "x1;x2\n-1,5;2\n0;0,5\n",
        "My starts\n\nX1\tX2\n-1.5\t2\n\t\n0\t0.5\n",
        '"x1","x2"\n"-1,5","2"\n"0","0,5"\n',
        "sep=;\nx2;x1;note\n2;-1.5;a\n;;\n0.5;0;b\n",
        "x1,x2\nmm,-\n-1.5,2\n0,0.5\n",
        "-1.5 2\n0   0.5\n",
        ",x1,x2,\n0,-1.5,2,\n1,0,0.5,\n",
        "Starts 2026,\n-1.5,2\n0,0.5\n",
    ],
)
def test_lists_of_starts(text):
    assert same("starts", text)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("x1,x2\n-1,5,2\n", "line 2: it has more cells"),
        ("1,1,1\n", "wrong length"),
        ("x1,x2\n1,\n", "line 2: x2 has no value"),
        ("x1,x2\n1,1\n1,one\n", "line 3: x2"),
        ("x1,y\n1,1\n", "x2 has no column"),
        ("x1,x2\n", "no starts"),
        ("0.3,1\n", "not on the grid"),
        ("x1,x2\n#DIV/0!,1\n1,1\n", "line 2: x1"),
        ("x1,x2\nn/a,n/a\n1,1\n", "line 2: x1"),
        ("1;1\n1.000;1\n", "ambiguous"),
    ],
)
def test_bad_lists_of_starts(text, said):
    assert said in refusal("run", write("p.yaml", PROBLEM), "--starts", write("s.csv", text))


def test_yaml_does_not_guess_types():
    write("p.yaml", "name: no\nbounds: [[010, 1.0e3]]\nobjective: x1\n")
    results = data("compare", write("e.yaml", "problems: [p.yaml]\nalgorithms: [maon]\nparameters: {rho_min: 1e-3}\n"))
    problem = results["experiment"]["problems"][0]
    assert (problem["name"], problem["bounds"], results["experiment"]["algorithms"][0]["rho_min"]) == (
        "no",
        [[10, 1000]],
        0.001,
    )


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("step: 0.5", "step: 0.5\nstep: 1", "line 5: 'step' is given twice"),
        ("step: 0.5", "step: 0.5\nStep: 1", "line 5: 'step' is given twice"),
        ("bounds", "bonds", "line 3: unknown key 'bonds' in a problem. Did you mean 'bounds'?"),
        ("0.5\n", "1,500\n", "line 4: the step of x1: '1,500' is ambiguous"),
        ("[-2, 2]", "[-2,5, 2]", "semicolons"),
        ("[-2, 2]", "[-2, 2", "not valid YAML"),
        ("x1)^2\n", "x3)^2\n", "line 5: in the objective, x[3] does not exist"),
        ("name: café", "name: !!python/object/apply:os.getcwd []", "tags"),
        ("name: café", "format: 2", "Upgrade dffm"),
        ("[0, 0.5]", "[0, 9]", "line 10: the start [0, 9] cannot be used: x2 = 9 is outside"),
        ("step: 0.5", "constraints:\n  x1 >= 1\n  x2 >= 2", "run together"),
        ("step: 0.5", "constants: {c: [0,5, 1,5]}", "ambiguous"),
        ("step: 0.5", "constraints: [max(x1, x2) <= 1]", "put quotes"),
        ("dimension: 2\n", "", "Add `dimension`"),
        (PROBLEM, "", "empty"),
        (PROBLEM, "- 1\n", "must be a mapping"),
        ("step", "---\nstep", "second document"),
        ("café", "a\0b", "not a text file"),
    ],
)
def test_bad_problem_files(old, new, said):
    message = refusal("run", write("p.yaml", PROBLEM.replace(old, new)))
    assert said in message and "p.yaml" in message


def test_a_flag_beats_the_file_which_beats_the_default():
    write(
        "e.yaml",
        "problems: [nvs04]\nalgorithms: [{name: maon, radius: 5, c: 0.2}]\nparameters: {mu0: 0.3, c: 0.4}\nseed: 4\n",
    )
    experiment = data("compare", "e.yaml", "--radius", 2, "--seed", 5)["experiment"]
    (algorithm,) = experiment["algorithms"]
    assert [algorithm[key] for key in ("radius", "c", "mu0", "rho0")] == [2, 0.2, 0.3, 0.1] and experiment["seed"] == 5
