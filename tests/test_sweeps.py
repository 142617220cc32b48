import os
from pathlib import Path

import pytest
from conftest import data, dffm, refusal, words, write

from dffm_cli.bench.sweeps import sweeps_in
from dffm_cli.report import sweep_plots

QUICK = ("--problem", "nvs04", "--max-evals", 30)


def labels(*arguments):
    return [line["algorithm"] for line in data("compare", *arguments)["summary"]]


def test_a_sweep_gives_the_runs_of_each_value_alone():
    swept = data("compare", "--algo", "maon", "--sweep", "radius=1,3")
    alone = data("compare", "--algo", "standard", "--algo", "maon")
    assert [line["algorithm"] for line in swept["summary"]] == ["maon radius=1", "maon radius=3"]
    assert [(run["e_f"], run["e_g"]) for run in swept["runs"]] == [(run["e_f"], run["e_g"]) for run in alone["runs"]]


def test_labels_come_from_what_varies():
    write(
        "e.yaml",
        "parameters: {rho0: [0.5], reset_mu: [yes, no]}\n"
        "algorithms: [random, {name: maon, label: mine, μ0: [0,25; 0,5], reset_mu: on}, standard]\n",
    )
    assert labels("e.yaml", *QUICK) == [
        *("random", "mine mu0=0.25", "mine mu0=0.5", "standard reset_mu=true", "standard reset_mu=false")
    ]
    assert labels("e.yaml", *QUICK, "--algo", "mine", "--mu0", 0.3) == ["mine"]
    grid = labels(*QUICK, "--algo", "maon", "--sweep", "radius=1..2", "--sweep", "rho-min=1e-5,0.01")
    assert grid == [f"maon radius={radius} rho_min={rho}" for radius in (1, 2) for rho in ("1e-05", "0.01")]
    assert labels(*QUICK, "--algo", "lattice", "--sweep", "without=none,scan+jump")[1] == "lattice without=scan+jump"


def test_a_repeated_flag_still_means_its_last_value():
    (algorithm,) = data("compare", *QUICK, "--algo", "maon", "--radius", 1, "--radius", 2)["experiment"]["algorithms"]
    assert (algorithm["label"], algorithm["radius"]) == ("maon", 2)


def test_the_report_has_lines_and_a_map_and_the_results_are_a_baseline():
    sweeps = ("--sweep", "radius=1,2,6", "--sweep", "mu0=0.1,0.5")
    results = data("compare", "--algo", "maon", "--algo", "yang2007", *sweeps, "--output", "r.json")
    assert "published" not in results and dffm("check", "r.json")
    dffm("report", "r.json", "--figure-format", "svg")
    assert {"sweep-radius.svg", "sweep-mu0.svg", "map-maon-radius-mu0.svg"} < set(os.listdir("figures"))
    assert "radius=6" in Path("report.html").read_text()
    *_, mapped = sweep_plots.sweep_plots(results)
    cost, solved = (axes.images[0].get_array() for axes in mapped.figure.axes[:2])
    line = next(line for line in results["summary"] if line["algorithm"] == "maon radius=2 mu0=0.5")
    assert (cost[1, 1], solved[1, 1]) == pytest.approx((line["cost"], line["solved"] / 6))


def test_the_built_in_study_varies_each_parameter_and_radius_2_beats_standard():
    results = data("compare", "parameters", "--starts", "random:14", "--engine", "compiled")
    varied = {name for sweep in sweeps_in(results["experiment"]) for name in sweep.parameters}
    assert varied == {"radius", "mu0", "rho0", "rho_min", "mu_factor", "rho_factor"}
    line = next(line for line in results["comparisons"] if line["against"] == "maon radius=2")
    assert (line["algorithm"], line["measure"], line["losses"]) == ("standard", "e_f", 14)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--sweep radius", "like --sweep radius=1,2,3"),
        ("--sweep radious=1,2", "Did you mean 'radius'"),
        ("--sweep radius=1,0", "from 1 to"),
        ("--sweep radius=1,,2", "not a finite number"),
        ("--sweep mu0=0.1,0.10", "in the sweep twice"),
        ("--sweep radius=1,2 --radius 3", "given twice"),
        ("--sweep radius=1..999999999999", "limit of 1,000"),
        ("--sweep radius=1..1000 --sweep rho0=1..1000 --sweep omega=1..1000", "limit of 1,000"),
        ("--sweep radius=1..600", "limit of 1,000"),
    ],
)
def test_bad_sweeps(flags, said):
    assert said in words(refusal("compare", *flags.split()))


def test_a_setting_that_misses_and_so_has_no_cost_is_listed_last():
    out = dffm("compare", "--algo", "maon", "--sweep", "radius=10,2", "--starts", "random:8").stdout
    first, last = (line for line in out.partition("All problems")[2].splitlines()[:6] if line.startswith("maon"))
    assert "radius=2" in first and "radius=10" in last and "n/a" in last


def test_each_line_of_a_plot_says_what_it_is():
    sweeps = "[{name: maon, radius: [10, 20]}, {name: maon, radius: [30, 60], mu0: 0.5}, "
    sweeps += "{name: standard, radius: [10, 20], mu0: [0.1, 0.5]}]"
    write("p.yaml", "bounds: [[-9, 9], [-9, 9]]\nobjective: x1^2 + 9*sin(2*x1)*cos(3*x2)\n")
    results = data("compare", write("e.yaml", f"problems: [p.yaml]\nmax_evals: 40\nalgorithms: {sweeps}\n"))
    plot = next(sweep_plots.sweep_plots(results))
    (axes,) = plot.figure.axes
    names = [text.get_text() for text in plot.figure.legends[0].get_texts()]
    assert names == ["maon mu0=0.1", "maon mu0=0.5", "standard (mean over mu0)"]
    assert len({line.get_color() for line in axes.lines}) == 3 and list(axes.lines[1].get_xdata()) == [30, 60]
    assert axes.get_ylabel() == "runs solved" and "No optimum is known" in plot.caption


def test_a_sweep_beside_the_published_method_keeps_the_papers_tables():
    write("e.yaml", "problems: [colville]\nalgorithms: [maon, standard, {name: maon, radius: [2, 5]}]\n")
    assert "Table 1: maon on" in (out := dffm("compare", "e.yaml").stdout) and "radius=5" in out


def test_a_plug_ins_parameters_cannot_spoil_the_results():
    write("g.py", "def g(y, d2, mu, rho, label=1.0, cap=float('inf')):\n    return min(mu * y, cap) - rho * d2\n")
    dffm("compare", *QUICK, "--plugin", "g.py", "--algo", "g", "--output", "r.json")
    dffm("check", "r.json")
    assert "Rename it" in refusal("compare", *QUICK, "--plugin", "g.py", "--algo", "g", "--sweep", "label=1,2")


def test_a_label_serves_several_instances():
    write("e.yaml", "problems: [{name: rosenbrock, dimension: [2, 3], instances: 1-2, label: R}]\nmax_evals: 5\n")
    problems = data("compare", "e.yaml", "--output", "r.json")["experiment"]["problems"]
    assert [p["label"] for p in problems] == ["R-2#1", "R-2#2", "R-3#1", "R-3#2"] and dffm("check", "r.json")
