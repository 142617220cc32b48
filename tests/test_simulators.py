"""Templates, folders and outputs."""

import json
import math
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from conftest import ROOT, data, dffm, ended, exported, lines_of, needs, refusal, spawn, words, write

from dffm_cli import InputError, Study, limits, minimize
from dffm_cli.problem.program.figures import Figure

SIMULATOR = """\
[ -e beam.out ] && exit 9
. ./beam.in
echo "$PWD" >> "$1/calls"
[ $depth -eq ${FAIL:-0} ] && echo "no mesh at $depth" >&2 && exit 3
printf 'total mass = 1D+09\\nsag = %s\\ntotal mass = %s.0D+00\\n' $((400 / depth)) $((depth + width)) > beam.out
"""
PROBLEM = """\
variables: {depth: [1, 40], width: [2, 9]}
objective:
  command: [sh, "{here}/simulate.sh", "{here}"]
  templates: {beam.in: deck.template}
  outputs:
    f: {file: beam.out, after: total mass}
    sag: {file: beam.out, pattern: 'sag\\s*=\\s*(\\S+)'}
constraints: [sag <= 25]
"""


@pytest.fixture
def beam():
    write("simulate.sh", SIMULATOR)
    write("deck.template", "depth={depth}\nwidth={width}\n")
    return write("p.yaml", PROBLEM)


def kept():
    return sorted(int(path.name.removeprefix("trial-")) for path in Path("p.calls").glob("trial-*"))


def one_call(objective, variables="{a: [1, 9]}", code=0):
    return data("solve", write("p.yaml", f"variables: {variables}\nobjective: {objective}\n"), "--once", code=code)


def test_parallel_calls_have_folders_of_their_own_and_a_rule_on_an_output(beam, monkeypatch):
    monkeypatch.setenv("FAIL", "20")
    result = data("solve", beam, "--workers", 4, "--max-evals", 40)
    rows = exported()
    assert (result["params"], result["f"], result["outputs"]) == ({"depth": 16, "width": 2}, 18, {"sag": 25})
    assert result["constraints"] == [{"rule": "sag <= 25", "slack": 0, "value": 25, "limit": 25, "broken": False}]
    assert len(set(lines_of("calls"))) == 40 and all(float(r["sag"]) == 400 // int(r["depth"]) for r in rows if r["f"])
    failed = [int(row["trial"]) for row in rows if not row["f"]]
    assert failed and kept() == sorted([*failed, int(result["folder"].rpartition("-")[2])])
    assert Path(result["folder"], "beam.in").read_text() == "depth=16\nwidth=2\n"
    assert "no mesh" in Path(f"p.calls/trial-{failed[0]}/dffm.stderr").read_text()
    shown = dffm("solve", beam, "--max-evals", 40).stdout
    assert "sag <= 25: at its limit" in shown and "width is at its lower bound" in shown and "p.calls/trial-" in shown


@pytest.mark.parametrize(("keep", "count"), [("all", 6), ("none", 0), ("best", 1)])
def test_the_setting_for_which_folders_stay(beam, keep, count):
    data("solve", beam, "--max-evals", 3, "--keep", keep)
    data("solve", beam, "--max-evals", 6, "--keep", keep)
    assert len(kept()) == count and os.path.exists("p.calls") == bool(count)


def test_a_changed_limit_judges_the_logged_outputs_again(beam):
    data("solve", beam, "--max-evals", 25)
    write(beam, PROBLEM.replace("sag <= 25", "sag <= 12"))
    result = data("solve", beam, "--max-evals", 25)
    assert result["f"] == min(float(row["f"]) for row in exported() if float(row["sag"]) <= 12)
    assert len(lines_of("calls")) == 25 and data("solve", beam, "--max-evals", 50)["params"]["depth"] == 31


@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        ("deck.template", "depth=", "\ndepth=", "the template deck.template"),
        ("simulate.sh", "400", "500", "simulate.sh"),
        ("p.yaml", "after: total mass", "after: mass", "the output f"),
    ],
)
def test_what_is_part_of_the_objectives_identity(beam, file, old, new, said):
    data("solve", beam, "--max-evals", 3)
    write(file, Path(file).read_text().replace(old, new))
    assert f"{said} changed" in refusal("solve", beam)
    assert data("solve", beam, "--max-evals", 3, "--if-changed", "restart")["reused"] == 0
    assert len(os.listdir("p.calls/old-1")) == 1


def test_a_benchmark_runs_it_too_and_leaves_no_folder(beam):
    write(beam, PROBLEM.replace('"{here}"]', '"{here}", "{worker}"]'))
    write(
        "simulate.sh", f'{SIMULATOR}echo $2 >> "$1/workers"; until [ $(sort -u "$1/workers" | wc -l) = 2 ]; do :; done'
    )
    command = ("run", beam, "--algo", "lattice", "--starts", "random:2", "--max-evals", 40, "--jobs", 2)
    results = json.loads(ended(spawn(*command, "--format", "json", "--output", "r.json"))[1])
    assert [run["f"] for run in results["runs"]] == [18, 18] and set(lines_of("workers")) == {"0", "1"}
    assert not any(map(os.path.exists, lines_of("calls"))) and dffm("check", "r.json")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le"])
def test_every_byte_of_a_template_but_a_placeholder_stays(encoding):
    text = "µ {a}\r\n{{a}*2} {{a}} {b} {a b} ${a} { {}\t{trial}/{worker} {x1}\r"
    write("t", text.encode(encoding))
    result = one_call("{command: [echo, 1], templates: {sub/deck: t}}")
    filled = "µ 5\r\n{5*2} {5} {b} {a b} ${a} { {}\t0/0 5\r"
    assert Path(result["folder"], "sub/deck").read_bytes() == filled.encode(encoding)


def test_a_template_can_be_the_program_and_a_variable_wins_its_name():
    os.chmod(write("t", "#!/bin/sh\necho {trial}\n"), 0o755)
    assert one_call("{command: [./run], templates: {run: t}}", "{trial: [7, 7]}")["f"] == 7


def test_each_call_under_way_has_its_own_worker_number():
    script = (
        "mkdir {here}/gpu{worker} || exit 1; sleep 0.0{a}; rmdir {here}/gpu{worker}; echo {trial} {worker} >> l; echo 1"
    )
    write("p.yaml", json.dumps({"variables": {"a": [0, 29]}, "objective": {"command": ["sh", "-c", script]}}))
    assert data("solve", "p.yaml", "--workers", 3, "--async")["failed"] == 0
    trials, workers = zip(*map(str.split, lines_of("l")), strict=True)
    assert sorted(map(int, trials)) == list(range(30)) and set(workers) == {"0", "1", "2"}


def test_a_script_can_ask_for_a_fresh_folder():
    command = "sh -c 'echo {x1} > deck.in; sleep 0.01; cat deck.in'"
    data("solve", "--command", command, "--bounds", "0:11", "--fresh-folder", "--workers", 4, "--log", "p.sqlite")
    assert all(float(row["f"]) == int(row["x1"]) for row in exported()) and not os.path.exists("deck.in")


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("mass = 1\nmass = 1.5D+02 kg", 150),
        ("mass (kg/m3, m^2):\n  -.5e1", -5),
        ("mass......12.5", 12.5),
        ("mass12", 12),
        ("mass = 0.15+103", 1.5e102),
        ("mass = 12,5", 12.5),
        ("mass,12,5", 12),
        ("mass = −3. Then 4", -3),
        ("mass information: 7", 7),
        ("*** mass ***\n 8", 8),
        ("mass = Infinity, sag = 2", math.inf),
        ("mass = -nan\nsag = 2", None),
        ("mass = ******  sag = 2", ValueError),
        ("mass = 1,234.5", ValueError),
        ("mass = 1.#INF", ValueError),
        ("mass is unknown", LookupError),
        ("mass (1/s) = 42", 42),
        ("mass [m s-1, N/mm**2, m^-3]  42", 42),
        ("mass (12.5 kg)", 12.5),
        ("mass = - 5.2", -5.2),
        ("mass - 5.2", 5.2),
        ("mass –5.2", -5.2),
        ("mass: 1.5 E+03", 1500),
        ("mass = 3\nbiomass = 4\nmassive: 5", 3),
        ("mass_kg = 5", 5),
        ("mass =\n  5", 5),
        ("mass   sag\n(kg)   (mm)\n-----\n 12.5   3", 12.5),
        ("mass = 12m", 12),
        ("mass = NaNQ\nsag = 2", None),
        ("mass = 950.0p", ValueError),
        ("mass (kg) = **\nit 12", ValueError),
        ("mass ....  ********  sag 0.3", ValueError),
        (" * mass = ******  *\nit 3", ValueError),
        ("mass: N/A  sag: 3", ValueError),
        ("mass =\niterations 12", LookupError),
        ("mass = not converged after 2 iterations", ValueError),
        ("mass = singular matrix in row 2", LookupError),
        ("mass =    sag = 3", LookupError),
        ("mass:    sag: 3", LookupError),
        ("mass = , 3", LookupError),
        ("mass,,3", LookupError),
        ("mass | | 3", LookupError),
        ("mass = #N/A  sag = 3", ValueError),
        ("mass (kg) N/A 3", ValueError),
        ('{"mass": null, "sag": 3}', ValueError),
        ('{"mass": {"value": 3}}', 3),
        ("mass: mean = 3", 3),
        ("mass = USD 3", 3),
        ("mass not counting bolts = 3", 3),
        ("mass: not found in 3 files", ValueError),
        ("mass of the beam is about 3", 3),
        ("==== mass ====\n 3", 3),
        ("mass =    - 3", -3),
        ("mass:- 3", 3),
        ("mass = np.float64(3)", 3),
        ("mass = tf.Tensor([3.5], shape=(1,))", 3.5),
        ("mass = 0.122,7", 0.122),
        ("mass = 1.122,0.25", 1.122),
        ("mass [1,234.5]", ValueError),
        ("mass = [3,4]", 3),
        ("mass = 1.5 e-3", 0.0015),
        ("mass = 0.15E 03", 150),
        ("mass = 12m3", 12),
        ("mass = 3 x 10 mm", 3),
        ("mass: 0:58.20", ValueError),
        ("mass 1m2.500s", ValueError),
        ("mass = 1.234,56", ValueError),
        ("mass = 1'234.5", ValueError),
        ("mass = 1.5×10^-3", ValueError),
        ("mass = 4k7", ValueError),
    ],
)
def test_the_number_after_a_text(text, number):
    figure = Figure(after="mass")
    if isinstance(number, type):
        with pytest.raises(number):
            figure.read(text)
    else:
        assert math.isnan(figure.read(text)) if number is None else figure.read(text) == number


def test_a_label_that_ends_in_a_digit_or_a_comma():
    assert Figure(after="R1").read("R1 = 5\nR12 = 7") == 5 and Figure(after="mass,").read("mass,12,5") == 12
    with pytest.raises(LookupError):
        Figure(after="R1").read("R12 = 7")


def test_a_complaint_on_the_error_stream_is_no_figure():
    write("s", "echo done; echo '.meas trise when v=0.9 failed!' >&2")
    call = "{{command: [sh, '{{here}}/s', '{{a}}'], outputs: {{f: {}}}}}".format
    assert "'trise' does not stand there" in one_call(call("{after: trise}"), code=1)["error"]
    assert one_call(call("{after: trise, file: dffm.stderr}"))["f"] == 0.9
    write("s", "echo trise 3 >&2")
    assert one_call(call("{after: trise}"))["f"] == 3


def test_a_json_line_needs_no_f_that_stands_elsewhere_and_its_constraints_count():
    write("s", """echo cost = $1; echo '{"constraints": ['$((7 - $1))'], "cut": 2}'""")
    for outputs, f in (("{f: {after: cost}}", 5), ("{f: a*cut, cut: }", 10)):
        result = one_call(f"{{command: [sh, s, '{{a}}'], outputs: {outputs}}}")
        assert (result["f"], result["state"], result["outputs"]) == (f, "infeasible", {"cut": 2})


def test_a_json_line_may_leave_out_declared_constraint_values_but_not_misname_them():
    objective = "{command: [sh, s, '{a}'], constraint_values: 1}"
    for line in ('{"f": 0}', '{"f": 0, "constraints": []}'):
        write("s", f"echo '{line}'")
        assert one_call(objective)["state"] == "done"
    write("s", """echo '{"f": 0, "g": [3]}'""")
    assert 'nor a JSON object with "f" and "constraints"' in one_call(objective, code=1)["error"]


def test_once_says_which_constraints_are_broken():
    broken = ["g == 7", "g != 5", "g in (1, 2)", "g <= 1 or g >= 9", "h <= 1", "g < 5", "g >= 1 and g == 4", "k <= 1"]
    outputs = {name: {"after": name} for name in "fghk"}
    spec = {"variables": {"a": [1, 9]}, "objective": {"command": "echo f {a} g 5 h nan k inf", "outputs": outputs}}
    write("p.yaml", json.dumps(spec | {"constraints": [*broken, "g == 5", "k >= 10", "a <= 3"]}))
    result = dffm("solve", "p.yaml", "--once", "--start", 8)
    assert all(f"  {rule}: broken\n" in result.stdout for rule in broken) and "The start breaks" in result.stderr
    assert "g == 5: holds" in result.stdout and "k >= 10: holds" in result.stdout


@pytest.mark.parametrize("named", ['"{here}/model v2"', "FOLDER/model"])
def test_a_file_that_a_template_names_is_part_of_the_identity(beam, named):
    for name in ("model", "model v2"):
        write(name, "")
    write("deck.template", f"depth={{depth}}\nwidth={{width}}\n. {named.replace('FOLDER', os.getcwd())}\n")
    data("solve", beam, "--max-evals", 2)
    write(Path(named.strip('"')).name, "width=3")
    assert "model" in refusal("solve", beam)


def test_an_output_that_gains_a_place_has_changed():
    write("s", """echo sag_mm 50; echo '{"f": 1, "sag": 0.05}'""")
    spec = "bounds: [[1, 3]]\nobjective: {{command: [sh, s, '{{x1}}'], outputs: {{{}}}}}".format
    data("solve", write("p.yaml", spec("sag: ")))
    data("solve", write("p.yaml", spec("sag: , other: {after: sag_mm}")))
    assert "the output sag changed" in refusal(
        "solve", write("p.yaml", spec("other: {after: sag_mm}, sag: {after: mm}"))
    )


def test_no_input_is_written_over_and_two_logs_share_no_folder(beam):
    for name in ("deck.template", "simulate.sh"):
        assert "another input" in refusal("solve", beam, "--once", "--output", name)
    folders = [data("solve", beam, "--max-evals", 1, "--log", log)["folder"] for log in ("run", "run.sqlite")]
    assert len(set(folders)) == 2 and all(map(os.path.isdir, folders))


def test_outputs_from_prints_and_json_and_f_from_a_formula():
    last = '{"f": 69.6, "constraints": [-1], "mass": 2}'
    write("s", f"""printf "peak \\033[1;32m3\\033[0m\\n"; echo "cut 1"; echo "cut $1"; echo '{last}'""")
    plain = one_call("{command: [sh, s, '{a}']}")
    assert (plain["f"], plain["outputs"], plain["folder"]) == (69.6, {"mass": 2}, os.getcwd())
    outputs = "{f: a*cut + peak + mass, peak: {after: peak}, cut: {pattern: '^cut (.*)$'}, mass: }"
    assert one_call(f"{{command: [sh, s, '{{a}}'], outputs: {outputs}}}")["f"] == 30


def test_once_shows_the_command_the_folder_and_what_was_found(beam):
    write(beam, PROBLEM.replace("after: total mass", "after: weight"))
    shown = dffm("solve", beam, "--once", "--start", "10,3", code=1).stdout
    assert (
        f"simulate.sh {os.getcwd()}" in shown and "sag = 40" in shown and "f could not be read from beam.out" in shown
    )
    assert Path(re.search("Folder: (.*)", shown)[1], "beam.out").exists()
    assert len(lines_of("calls")) == 1 and not os.path.exists("p.sqlite")


def test_a_choice_stays_text_and_cannot_lead_a_path_out():
    write("t", "{m}")
    objective = "{command: [sh, -c, 'cat {m}.in > {m}.out; echo 1'], templates: {'{m}.in': t}}"
    folder = one_call(objective, "{m: {choices: ['a; touch b {trial}']}}")["folder"]
    assert Path(folder, "a; touch b {trial}.out").read_text() == "a; touch b {trial}"
    for choice in ("../up", "/tmp/root"):
        for own in (objective, "{command: [echo, '{m}'], outputs: {f: {file: '{m}'}}}"):
            write("p.yaml", f"variables: {{m: {{choices: [fine, {choice}]}}}}\nobjective: {own}\n")
            assert "not within the call's folder" in refusal("solve", "p.yaml")


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("{beam.in: deck.template}", "{deck.template: beam.in}", "Write the call's file first"),
        ("(\\S+)", "(\\S+", "line 7: the pattern of sag is no regular expression"),
        ("sag <= 25", "sagg <= 25", "Did you mean 'sag'"),
        ("    sag:", "    width:", "used twice"),
        ("  templates", "  keep: some\n  templates", "best-and-failed"),
        ("  templates", "  retries: 1001\n  templates", "from 0 to 1,000"),
        ("after: total mass", "after: a, pattern: b", "Keep one"),
    ],
)
def test_bad_set_ups(beam, old, new, said):
    assert said in refusal("solve", write(beam, PROBLEM.replace(old, new)))


@pytest.mark.parametrize("limit", ["TEMPLATE_BYTES", "TEMPLATE_PLACEHOLDERS", "TEMPLATES", "OUTPUTS", "REPORT_BYTES"])
def test_past_a_limit(beam, limit, monkeypatch):
    monkeypatch.setattr(limits, limit, 0)
    assert "limit of 0" in dffm("solve", beam, "--once", code=1 if limit == "REPORT_BYTES" else 2).output


def test_likely_slips_get_a_warning(beam):
    write("deck.template", "depth={depth}\nwidth={widht}\n")
    write(beam, PROBLEM.replace("{here}/simulate", "simulate"))
    said = words(dffm("solve", beam, "--once", code=1).stderr)
    assert "Is {widht} in deck.template, line 2, meant?" in said and 'write "{here}/simulate.sh"' in said


def design(a, b):
    return {"f": a + b, "sag": 400 / a, "note": "fine"}


@pytest.mark.parametrize("method", ["auto", "maon"])
def test_rules_on_the_outputs_of_a_python_function(method):
    space, rules = {"a": (1, 99), "b": (0, 9)}, ["sag + b <= 25", "sum(x) >= 17"]
    result = minimize(design, space, named=True, outputs=["sag"], constraints=rules, method=method, max_evals=150)
    assert result.fun == 17 and result.outputs["sag"] + result.params["b"] <= 25
    assert all((trial.state == "done") == (400 / trial.x[0] + trial.x[1] <= 25) for trial in result.trials)
    with pytest.raises(InputError, match="no number for the output 'note'"):
        minimize(design, space, named=True, outputs=["note"])


def test_rules_on_outputs_that_are_told(beam):
    with Study({"a": (1, 9)}, outputs=["sag"], constraints="sag <= 1") as study:
        with pytest.raises(InputError, match="lacks"):
            study.tell(trial := study.ask(), 3)
        study.tell(trial, {"f": 3, "sag": 2})
        assert trial.state == "infeasible"
    assert dffm("ask", beam).stdout == "trial,depth,width,f,sag\n0,20,5,,\n"
    assert "sag, which has no column" in refusal("tell", beam, write("t.csv", "trial,f\n0,25\n"))
    assert "f = 25" in dffm("tell", beam, write("t.csv", "depth,width,f,sag\n20,5,25,20\n1,2,3,400\n")).stdout


@needs("ngspice")
def test_the_amplifier_example_agrees_with_ngspice_run_by_hand():
    shutil.copytree(ROOT / "examples", "examples")
    result = data("solve", "examples/amplifier.yaml", "--max-evals", 100, "--workers", 2)
    write("deck", Path("examples/amplifier.cir").read_text().format(**result["params"]))
    printed = subprocess.run(["ngspice", "-b", "deck"], capture_output=True, text=True).stdout
    power, gain, distortion = (float(re.search(rf"{word} (\S+)", printed)[1]) for word in ("power =", "gain =", "THD:"))
    assert (result["f"], result["outputs"]) == (power, {"gain": gain, "distortion": distortion})
    assert gain >= 24 and distortion <= 1 and result["failed"] == 0
