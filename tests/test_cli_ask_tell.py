"""`dffm ask`, `dffm tell` and `--known`, with tables as they come back from a spreadsheet."""

import csv
import io
import os
from pathlib import Path

import pytest
from conftest import data, dffm, refusal, words, write

from dffm_cli import Study, limits

PROBLEM = """\
variables:
  heat: [20, 2000]
  rate: {bounds: [1e-5, 1], real: true, log: true}
  alloy: {choices: [Al 6061, Stähl, "=sum"]}
  dry: {choices: [true, false]}
"""
RESULTS = "heat,rate,alloy,dry,f\n1200,0.25,Stähl,true,1234.5\n30,1e-05,Al 6061,false,-0.125\n"


@pytest.fixture(autouse=True)
def problem(in_a_scratch_folder):
    write("p.yaml", PROBLEM)


def table(*arguments):
    return list(csv.DictReader(io.StringIO(dffm(*arguments).stdout)))


def saved(rows, columns=None, **dialect):
    text = io.StringIO()
    writer = csv.DictWriter(text, columns or list(rows[0]), extrasaction="ignore", **dialect)
    writer.writeheader()
    writer.writerows(rows)
    return write("told.csv", text.getvalue())


def logged():
    return [[row[key] for key in ("heat", "rate", "alloy", "dry", "f")] for row in table("export", "p.sqlite")]


def test_rounds_by_hand_take_the_path_of_a_study():
    write("q.yaml", "variables: {a: [-99, 99], b: [-99, 99]}\n")
    study = Study({"a": (-99, 99), "b": (-99, 99)})
    for _ in range(8):
        rows, trials = table("ask", "q.yaml", "--count", 3), [study.ask() for _ in range(3)]
        assert rows == [{"trial": str(t.id), "a": str(t.x[0]), "b": str(t.x[1]), "f": ""} for t in trials]
        for row, trial in zip(rows, trials, strict=True):
            row["f"] = (trial.x[0] - 31) ** 2 + (trial.x[1] + trial.x[0]) ** 2
            study.tell(trial, row["f"])
        out = dffm("tell", "q.yaml", saved(rows)).stdout
    assert "f = 0," in out and "a = 31" in out and os.path.exists("q.sqlite")


def test_a_file_back_from_a_spreadsheet_half_filled_and_told_twice():
    rows = table("ask", "p.yaml", "--count", 9)
    assert "'=sum" in {row["alloy"] for row in rows}
    exact = [row["rate"] for row in rows]
    for row, value in zip(rows, ["1,5", "failed", "-2,25E-03", *[""] * 6], strict=True):
        rounded = f"{float(row['rate']):.2E}".replace(".", ",")
        row.update(f=value, rate=rounded, dry={"true": "WAHR", "false": "FALSCH"}[row["dry"]], note="a, b | c")
    text = Path(saved(rows, ["note", "f", "dry", "alloy", "rate", "trial", "heat"], delimiter=";")).read_text()
    write("told.csv", f"Week 3\n\n{text}".encode("utf-16"))
    assert "Told: 3 new, 6 not filled in, 6 still pending" in dffm("tell", "p.yaml", "told.csv").stdout
    assert "Told: 0 new, 3 told before" in dffm("tell", "p.yaml", "told.csv").stdout
    assert [(row[1], row[4]) for row in logged()] == list(zip(exact, ["1.5", "", "-0.00225"], strict=False))
    assert [row["trial"] for row in table("ask", "p.yaml", "--pending")] == list("345678")
    assert "not yet told: 6" in dffm("ask", "p.yaml").stderr


@pytest.mark.parametrize(
    "text",
    [
        RESULTS.encode("cp1252"),
        RESULTS.replace(",", ";").replace(".", ","),
        RESULTS.replace(",", ";").replace(".", ",").replace("1234,5", "1.234,5"),
        RESULTS.replace("1234.5", '"1,234.5"').replace("1200", '"1,200"'),
        RESULTS.replace(",", "\t").replace("true", "TRUE").replace("Al", "AL"),
        RESULTS.replace("Al", "Ａｌ"),
        RESULTS.replace("heat,", "Heat (°C),").replace(",f\n", ",F\n°C,1/s,-,-,kg\n"),
        RESULTS + "\n,,,,\n" + RESULTS + "99,0.5,Stähl,true,\n",
    ],
)
@pytest.mark.parametrize("command", [("tell", "p.yaml"), ("ask", "p.yaml", "--known")])
def test_any_table_of_variables_and_f(command, text):
    dffm(*command, write("t.csv", text))
    assert logged() == [["1200", "0.25", "Stähl", "true", "1234.5"], ["30", "1e-05", "Al 6061", "false", "-0.125"]]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"f": "12 kg"}, "f: '12 kg' is not a finite number"),
        ({"f": "#DIV/0!"}, 'write "failed"'),
        ({"f": "1,500"}, "ambiguous"),
        ({"trial": "7"}, "trial 7 has not been asked for"),
        ({"heat": "21"}, "trial 1 has heat ="),
        ({"rate": "0.777"}, "trial 1 has rate ="),
        ({"trial": "", "heat": "5000"}, "outside the bounds"),
        ({"trial": "", "alloy": "Stahl"}, "Did you mean 'Stähl'"),
        ({"trial": "", "rate": ""}, "rate has no value"),
        ({"trial": "0", "heat": "", "rate": "", "alloy": "", "dry": "", "f": "3"}, "another value at told.csv, line 2"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_told(change, said):
    rows = [{**row, "f": "2"} for row in table("ask", "p.yaml", "--count", 3)]
    rows[1] |= change
    message = refusal("tell", "p.yaml", saved(rows))
    assert "told.csv, line 3" in message and said in message and logged() == []


def test_a_value_is_corrected_only_on_request():
    (row,) = table("ask", "p.yaml")
    for value in ("failed", "42"):
        dffm("tell", "p.yaml", saved([{**row, "f": value}], ["trial", "f"]))
    assert "--replace" in refusal("tell", "p.yaml", saved([{**row, "f": "4.2"}]))
    assert "f = 4.2," in dffm("tell", "p.yaml", "told.csv", "--replace").stdout


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("1,2,3\n", "no header"),
        (RESULTS.replace(",f", ",cost"), "no column is named f"),
        ("heat,f\n30,1\n", "rate has no"),
    ],
)
def test_a_bad_header(text, said):
    assert said in refusal("tell", "p.yaml", write("t.csv", text)) and not os.path.exists("p.sqlite")


def test_a_table_past_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "TABLE_CELLS", 10)
    assert "limit of 10 values" in refusal("tell", "p.yaml", write("t.csv", RESULTS))


def test_variables_called_f_and_trial_and_the_last_point():
    write("q.yaml", "variables: {f: [0, 1], trial: [5, 5]}\n")
    rows = table("ask", "q.yaml", "--count", 3)
    assert list(rows[0]) == ["trial_", "f", "trial", "f_"] and len(rows) == 2
    dffm("tell", "q.yaml", saved([{**row, "f_": 7} for row in rows]))
    assert "No point is left" in dffm("ask", "q.yaml", code=1).stderr


def test_an_export_serves_as_known_results_with_failures_and_constraints():
    write("m.py", "def f(x):\n    return {'f': 1 / int(x[0]), 'constraints': [3 - x[0]]}\n")
    command = ("solve", "--python", "m.py:f", "--dim", 1, "--maximize")
    dffm(*command, "--bounds=-9:9", "--log", "a.sqlite")
    dffm("export", "a.sqlite", "--output", "old.csv")
    assert "line" in words(dffm(*command, "--bounds=-5:9", "--known", "old.csv").stderr)
    result = data(*command, "--bounds=-9:9", "--known", "old.csv")
    assert (result["x"], result["e_f"], result["failed"]) == ([3], 0, 0) and "did not fail" in result["message"]


def test_rows_that_begin_with_a_hash_and_constraints_with_a_unit():
    write("q.yaml", 'variables: {colour: {choices: ["#f00", "#0f0"]}, n: [0, 3]}\n')
    text = "# colour,n,f,Constraint 1 (MPa)\n#f00,1,0,5\n# a remark\n#0f0,2,3,-1\n"
    out = dffm("tell", "q.yaml", write("t.csv", text)).stdout
    assert "Told: 2 new." in out and "f = 3," in out


def test_a_new_variable_starts_afresh_on_request():
    dffm("tell", "p.yaml", write("t.csv", RESULTS))
    write("p.yaml", PROBLEM + "  more: [0, 1]\n")
    assert "--if-changed restart" in refusal("ask", "p.yaml")
    assert table("ask", "p.yaml", "--if-changed", "restart")[0]["trial"] == "0" and os.path.exists("p.old1.sqlite")


def test_a_note_of_several_lines_hides_no_row():
    text = RESULTS.replace(",f\n", ",f,note\n").replace("1234.5", '1234.5,"a 5"" tube\n#2 spindle"')
    assert "Told: 2 new." in dffm("tell", "p.yaml", write("t.csv", f'# of the 5" tubes\n{text}')).stdout
    assert "line 2: a quote is opened" in refusal("tell", "p.yaml", write("t.csv", text.replace('spindle"', "")))
    assert "2 told before" in dffm("tell", "p.yaml", write("t.csv", text.rstrip() + ',"\n')).stdout


def test_outputs_are_filled_in_later_and_corrected_on_request():
    def told(first, second):
        return "tell", "q.yaml", write("t.csv", f"a,f,mass\n1,5,{first}\n2,6,{second}\n")

    write("q.yaml", spec := "variables: {a: [0, 9]}\nobjective: {outputs: [mass]}\n")
    dffm(*told("", 70))
    write("q.yaml", spec + "constraints: [mass <= 20]\n")
    assert "f = 5," in dffm(*told(10, 70)).stdout
    assert "already has mass = 70.0, not 7.0" in refusal(*told(10, 7))
    assert "1 new, 1 told before" in dffm(*told(10, 7), "--replace").stdout
    assert [row["mass"] for row in table("export", "q.sqlite")] == ["10.0", "7.0"]


def test_declared_constraint_values_get_a_column_and_must_be_given():
    write("q.yaml", "variables: {a: [0, 8]}\nobjective: {command: 'echo {a} 0', constraint_values: 1}\n")
    (row,) = table("ask", "q.yaml")
    assert "a constraint's value" in refusal("tell", "q.yaml", saved([{**row, "f": 1}]))
    assert "constraint1 has no column" in refusal("solve", "q.yaml", "--known", write("t.csv", "a,f\n0,0\n"))


def test_what_a_spreadsheet_makes_of_reals_shares_dates_and_apostrophes():
    write("q.yaml", """variables: {r: {bounds: [100, 900], real: true}, c: {choices: [10%, 1-2, "'q"]}}""")
    rows = table("ask", "q.yaml", "--count", 12)
    assert {row["c"] for row in rows} == {"10%", "1-2", "''q"}
    for row in rows:
        row.update(f=1, r=round(float(row["r"])), c={"10%": "10.00%", "1-2": "02-Jan"}.get(row["c"], row["c"]))
    message = refusal("tell", "q.yaml", saved(rows))
    assert message.count("line") == message.count("'02-Jan'. If a spreadsheet altered that variable, clear its cell")
    assert (
        "Told: 12 new."
        in dffm("tell", "q.yaml", saved([{**row, "c": row["c"].replace("02-Jan", "")} for row in rows])).stdout
    )


def test_an_export_reads_back_whatever_its_variables_are_called():
    with Study({"f": (0, 9), "error": (0, 9)}, log="a.sqlite") as study:
        study.add([1, 2], 3)
        study.add([4, 5], {"f": 6, "constraints": [1]})
    dffm("export", "a.sqlite", "--output", "old.csv")
    trials = Study({"f": (0, 9), "error": (0, 9)}, known="old.csv").result().trials
    assert [(t.x, t.value, t.constraints) for t in trials] == [((1, 2), 3, ()), ((4, 5), 6, (1,))]


def test_a_correction_keeps_what_its_table_has_no_column_for():
    write("q.yaml", "variables: {a: [0, 9]}\n")
    with Study({"a": (0, 9)}, log="q.sqlite") as study:
        study.tell(study.reserve([1]), {"f": 5, "constraints": [3], "mass": 2})
    (before,) = table("export", "q.sqlite")
    dffm("tell", "q.yaml", write("t.csv", "a,f\n1,6\n"), "--replace")
    assert before["seconds"] and table("export", "q.sqlite") == [{**before, "f": "6.0"}]
