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
