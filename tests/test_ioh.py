"""Results exported for IOHprofiler, as its own reader sees them."""

import csv
import io
import math
import os

from conftest import data, dffm, refusal, write

LABEL = "../__import__('os').mkdir('ran')"


def test_iohinspector_reads_back_every_run():
    import iohinspector

    write("up.yaml", "bounds: [[0, 30]]\nobjective: 1e-7*sqrt(x1 - 20)\nmaximize: true\n")
    write(
        "e.yaml",
        "problems: [camel, up.yaml, {name: rosenbrock, dimension: [2, 3], instances: 1-2}]\nstarts: random:3\n"
        f'max_evals: 25\nalgorithms: [random, {{name: maon, label: "{LABEL}"}}]\n',
    )
    runs = data("compare", "e.yaml", "--output", "r.json")["runs"]
    assert any(run["history"]["e_f"][:1] != [1] for run in runs)  # some begin with a failure
    dffm("export", "r.json", "--format", "ioh", "--output", "out")
    manager = iohinspector.DataManager()
    manager.add_folder("out")
    table, curves = manager.overview, manager.load(monotonic=False)
    assert len(table) == len(runs) == 36 and not os.path.exists("ran")
    assert {d.function.name: d.function.maximization for d in manager.data_sets} == {
        "camel": False, "up": True, "rosenbrock": False,
    }  # fmt: skip
    for row in table.iter_rows(named=True):
        problem = row["function_name"] + f"-{row['dimension']}#{row['instance']}" * bool(row["instance"])
        run = [r for r in runs if (r["problem"], r["algorithm"]) == (problem, row["algorithm_name"])][
            row["run_id"] % 3 - 1
        ]
        curve = dict(curves.filter(data_id=row["data_id"]).select("evaluations", "raw_y").iter_rows())
        assert (row["evals"], row["best_y"], max(curve)) == (run["e_f"], run["f"], run["e_f"])
        assert [curve[count] for count in run["history"]["e_f"]] == run["history"]["f"]
        assert math.isinf(curve[1]) == (run["history"]["e_f"][:1] != [1])
    assert "is in use" in refusal("export", "r.json", "--format", "ioh", "--output", "out")


def test_results_as_csv_and_what_cannot_be_exported():
    dffm("run", "camel", "--starts", "random:2", "--max-evals", 5, "--output", "r.json")
    assert len(list(csv.DictReader(io.StringIO(dffm("export", "r.json").stdout)))) == 2
    dffm("run", "rosenbrock", "--dim", 2, "--starts", "all", "--output", "all.json")
    assert "keeps sums" in refusal("export", "all.json", "--format", "ioh")
    dffm("solve", "camel", "--max-evals", 2, "--log", "log")
    assert "this is a log" in refusal("export", "log", "--format", "ioh")


def test_a_function_has_the_same_id_in_every_export_and_no_data_is_written_over():
    for name, problems in (("a", ["camel"]), ("b", ["nvs04", "--problem", "camel"])):
        dffm("compare", "--problem", *problems, "--algo", "maon", "--max-evals", 5, "--output", f"{name}.json")
        dffm("export", f"{name}.json", "--format", "ioh")
    assert set(os.listdir("a-ioh/1-maon")) < set(os.listdir("b-ioh/1-maon"))
    assert all("would be lost" in refusal(command, "a.json", "--output", "b.json") for command in ("export", "report"))
