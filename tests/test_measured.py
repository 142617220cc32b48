"""A table of measurements as a problem."""

import gzip
import json
from pathlib import Path

import pytest
from conftest import data, dffm, refusal, words, write

from dffm_cli import limits

TABLE = """block size,unroll,mode,time (ms)
32,1,fast,12.5
32,2,fast,9.5
32,2,fast,11.5
64,1,slow,1234.5
64,2,slow,
32,1,slow,10.75
64,2,fast,11.125
"""
BEST = {"block_size": 32, "unroll": 2, "mode": "fast"}


def solved(name):
    result = data("solve", name)
    return result["params"], result["f"], result["e_f"], result["failed"]


@pytest.mark.parametrize(
    "saved",
    [
        TABLE,
        gzip.compress(TABLE.encode("utf-16")),
        TABLE.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
        "Kernel times\n# by hand\n\n" + TABLE.replace("(ms)\n", "\npx,,,ms\n").replace("\n", ",,\r\n"),
        TABLE.replace(",", "\t").replace("64\t2\tslow\t", "64.0\t2\t slow \t#N/A"),
        "".join(f"{k or ''},{line}\n" for k, line in enumerate(TABLE.splitlines())),
        TABLE + TABLE,
    ],
    ids=["plain", "packed", "german", "titled", "tabs", "indexed", "joined"],
)
def test_repeats_are_averaged_and_missing_rows_fail(saved):
    name = write("t.csv.gz" if isinstance(saved, bytes) else "t.csv", saved)
    assert solved(name) == (BEST, 10.5, 8, 3)


def test_a_benchmark_knows_the_optimum_and_its_results_outlive_the_table():
    write("t.csv", TABLE)
    dffm("run", "t.csv", "--algo", "auto", "--starts", "random:3", "--jobs", 2, "--output", "r.json")
    (line,) = json.loads(Path("r.json").read_text())["summary"]
    assert (line["optimum"], line["solved"]) == (10.5, 3)
    dffm("check", "r.json")
    Path("t.csv").unlink()
    dffm("report", "r.json")
    assert "t.csv: cannot read it" in refusal("check", "r.json")


@pytest.mark.parametrize(
    ("more", "optimum"),
    [
        ("", 1),
        ("maximize: true", 9),
        ("constraints: ['kind != \"a\"']", 2),
        ("variables: {n: [2, 5]}", 6),
        ("variables: {kind: {choices: [b, c]}}", 5.5),
    ],
)
def test_a_problem_file_picks_columns_and_rows(more, optimum):
    write("t.csv", "n,cost,kind,note\n1,1,a,x\n1,2,b,y\n2,3,a,z\n2,9,b,\n")
    write("p.yaml", f"objective: {{table: t.csv, column: cost, ignore: [note]}}\n{more}\n")
    assert data("run", "p.yaml", "--algo", "random")["summary"][0]["optimum"] == data("solve", "p.yaml")["f"] == optimum


def test_within_counts_a_near_value_as_solved():
    write("t.csv", "n,f\n" + "".join(f"{n},{n}\n" for n in range(11)))
    for within, solved_runs in ((0.2, 1), (0.19, 0)):
        write("p.yaml", f"objective: {{table: t.csv, within: {within}}}\n")
        (line,) = data("run", "p.yaml", "--start", 1, "--max-evals", 1)["summary"]
        assert (line["solved"], line["optimum"]) == (solved_runs, 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE.replace("12.5", "12.5 ms"), "t.csv, line 2: time (ms): '12.5 ms' is not a finite number"),
        (TABLE.replace("64,1,slow", "64,,slow"), "t.csv, line 5: unroll has no value"),
        (TABLE.replace("12.5", "12,5"), "line 2: it has more cells than the header"),
        (TABLE.partition("\n")[2], "line 1: the columns have no names"),
        ("a,b\n", "no rows below its header"),
        ("a,b\n1,x\n2,y\n", "the column 'b' holds no number"),
        ("a b,a-b,f\n1,2,3\n", "two columns would be called a_b"),
        ("a;f\n1;1.234\n2;5\n", "line 2: f: '1.234' is ambiguous"),
        ("a,,t\n1,1,5\n1,2,1\n", "line 1: column 2 has no heading"),
        ('a,t\n5,3\n"6,2\n7,1\n', "line 3: a quote is opened and never closed"),
        ('a,t\n5,3\n"6,2\n7",1\n', "runs over lines"),
        (gzip.compress(TABLE.encode(), mtime=0)[:-12], "this gzip file is damaged"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(text, message):
    assert message in words(refusal("solve", write("t.csv", text)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("64,1,", "6A,1,", "line 5: '6A' is no number, so block_size is taken as a choice"),
        ("64,2,fast", "64,2,Fast", "line 8: 'Fast' and 'fast' are taken as two choices"),
        ("64,1,", "064,1,", "line 6: '64' and '064' are taken as one number"),
        ("block size", "Machine:,a,b,c\nblock size", "line 2: this row is taken as units"),
        ("1234.5", "timeout", "line 5: 'timeout' is no number, so such rows fail"),
    ],
)
def test_a_doubtful_cell_gets_a_warning(old, new, message):
    assert message in words(dffm("solve", write("t.csv", TABLE.replace(old, new))).stderr)


def test_pairs_are_choices_and_a_failed_first_row_is_no_units():
    write("t.csv", 'a,shape,t\n1.125,"1,2",3\n1.250,"1,20",2\n')
    assert solved("t.csv")[0] == {"a": 1.25, "shape": "1,20"}
    assert solved(write("u.csv", "algo,mode,time\nfoo,a,\nbar,b,3\nbaz,a,2\n"))[2] == 6


@pytest.mark.parametrize("limit", ["BYTES", "ROWS", "CELLS", "LEVELS"])
def test_each_limit_is_named(limit, monkeypatch):
    monkeypatch.setattr(limits, f"MEASURED_{limit}", 999)
    rows = "n,f\n" + "".join(f"{n % 1000},1\n" for n in range(1100)) if limit != "BYTES" else "n,f\n" + "1,1\n" * 999
    assert "the limit of" in words(refusal("solve", write("t.csv.gz", gzip.compress(rows.encode()))))
