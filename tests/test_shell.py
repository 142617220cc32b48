"""Commands written for a shell, and the files that a script within a command names."""

import os
import shlex
from pathlib import Path

import pytest
from conftest import data, dffm, refusal, words, write

BOX = ("--bounds", "0:5")


@pytest.fixture(autouse=True)
def simulator(in_a_scratch_folder):
    write("sim.sh", "echo $(( ($1 - ${CENTRE:-2}) * ($1 - ${CENTRE:-2}) ))\n")


@pytest.mark.parametrize(
    "command",
    [
        "sh sim.sh {x1} | head -1",
        "sh sim.sh {x1}|head -1",
        "sh sim.sh {x1} > out && cat out",
        "sh sim.sh {x1} 2>/dev/null",
        "sh sim.sh {x1} < sim.sh",
        "sh sim.sh {x1}; true",
        "sh sim.sh {x1} & wait",
        "sh sim.sh {x1} # note",
        "sh sim.sh {x1} $HOME",
        'sh sim.sh {x1} "${HOME}/a b"',
        "sh sim.sh $(echo {x1})",
        "sh sim.sh `echo {x1}`",
        "sh sim.sh {x1} ~/data",
        "sh s*.sh {x1}",
        "CENTRE=2 sh sim.sh {x1}",
        "(sh sim.sh {x1})",
        "sh sim.sh {x1} -verbose | head -1",
        "sh sim.sh {x1} -e 2>&1",
        "sh sim.sh {x1} -c $HOME",
        'sh sim.sh {x1} --out="a/$HOME"',
        'sh sim.sh {x1} "`echo a b`"',
        "sh sim.sh {x1};./sim.sh 2>&- || true",
    ],
)
def test_shell_syntax_is_refused_with_a_form_that_works(command):
    message = refusal("solve", "--command", command, *BOX)
    mended = f"sh -c {shlex.quote(command)}"
    assert mended in message and data("solve", "--command", mended, *BOX)["x"] == [2]


@pytest.mark.parametrize(
    "command",
    [
        "expr 1 + {x1} * {x1}",
        "python3 -c print({x1}>>1|{x1})",
        'sh -c "echo $(( {x1} * 2 ))"',
        r"printf '%s\n' '|' \; a&b=1 {x1}",
        'bash -o pipefail -ec "$(echo echo) {x1}"',
        'awk "BEGIN { $x = 1; print {x1} }"',
        """printf '%s\\n' '"$HOME"' {x1}""",
        "expr {x1} \\\n + 1",
        "python3 -W ignore -c print({x1}<<2)",
        'perl -MList::Util=sum -I . -e "$A = {x1};" -E "say(sum($A,$A))"',
        r"""printf '%s\n' "2*$x+1" "pkg.Outer$Inner" {x1}""",
    ],
)
def test_text_that_only_looks_like_it_still_runs(command):
    assert data("solve", "--command", command, *BOX)["x"] == [0]


def test_an_operator_in_a_list_of_arguments_gets_a_warning():
    write("p.yaml", "bounds: [[0, 1]]\nobjective: {command: [sh, sim.sh, '{x1}', '|', head]}\n")
    assert "p.yaml, line 2: '|' is passed to the program as text" in dffm("solve", "p.yaml").stderr


def test_a_second_line_that_is_a_command_gets_a_warning():
    spec = "bounds: [[0, 1]]\nobjective:\n  command: |\n    sh sim.sh{}\n    {} {{x1}}\n".format
    assert "'echo' is only an argument" in dffm("solve", write("p.yaml", spec(" 1", "echo"))).stderr
    for wrapped in (spec(" 1 \\", "echo"), spec(" 1", "--depth")):
        assert "only an argument" not in dffm("solve", write("p.yaml", wrapped), "--no-log").stderr


@pytest.mark.parametrize(
    ("command", "edited"),
    [
        ("sh -c 'sh sim.sh {x1}'", "sim.sh"),
        ("sh -c 'cd run && sh inner.sh {x1} > out; cat out'", "run/inner.sh"),
        ("python3 -m run.model {x1}", "run/model.py"),
        ("""sh -c "sh 'run/a b.sh' {x1} | tail -1\"""", "run/a b.sh"),
        ("sh -c 'sh $PWD/sim.sh {x1} | tail -1'", "./sim.sh"),
    ],
)
def test_the_log_sees_an_edit_to_a_file_named_in_a_script(command, edited):
    os.mkdir("run")
    write("run/inner.sh", "echo $1\n")
    write("run/a b.sh", "echo $1\n")
    write("run/model.py", "print(1)\n")
    for budget in (2, 3, 4):  # the script's own output is no edit
        assert data("solve", "--command", command, *BOX, "--max-evals", budget)["e_f"] == budget
    write(edited, Path(edited).read_text() + "# edited\n")
    assert f"the file {edited} changed" in refusal("solve", "--command", command, *BOX)


def test_the_log_sees_an_edit_to_a_script_that_a_choice_picks():
    for name in "ab":
        write(f"run_{name}.sh", "echo $1 | tee $2\n")
    command = '[sh, "run_{m}.sh", "{n}", "{m}.out"]'
    write("p.yaml", f"variables: {{m: {{choices: [a, b]}}, n: [0, 9]}}\nobjective: {{command: {command}}}\n")
    for budget in (6, 12, 18):  # the outputs that it picks are no edits
        data("solve", "p.yaml", "--max-evals", budget)
    write("run_b.sh", "echo 1\n")
    assert "the file run_b.sh changed" in refusal("solve", "p.yaml")


def test_an_unfinished_experiment_sees_such_an_edit_too():
    write("m.py", "def f(x):\n    raise KeyError\n")
    write("a.yaml", "bounds: [[0, 3]]\nobjective: {command: [sh, -c, 'sh sim.sh {x1}']}\n")
    write("b.yaml", "bounds: [[0, 3]]\nobjective: {python: m.py:f}\n")
    command = ("compare", "--problem", "a.yaml", "--problem", "b.yaml", "--output", "r.json")
    assert "Resumed" not in refusal(*command) and "Resumed: 2" in refusal(*command)
    write("sim.sh", "echo 1\n")
    assert "code that has changed" in refusal(*command)


def test_a_change_in_the_environment_needs_a_key(monkeypatch):
    command = ("solve", "--command", "sh sim.sh {x1}", *BOX)
    dffm(*command)
    monkeypatch.setenv("CENTRE", "4")
    out = words(dffm(*command).stdout)
    assert out.startswith("No new call was made") and "--log-key" in out
    assert "the log key changed" in refusal(*command, "--log-key", "4")
    assert data(*command, "--log-key", "4", "--if-changed", "restart")["x"] == [4]


def test_a_program_that_prints_true_as_a_constraint():
    write("sim.sh", """echo '{"f": 1, "constraints": [true]}'\n""")
    assert "Return a number" in refusal("solve", "--command", "sh sim.sh {x1}", *BOX)
