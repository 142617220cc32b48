"""Statistics and profiles against examples worked by hand."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT, data, dffm, words, write
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from dffm_cli.bench.ranks import friedman, mean_ranks
from dffm_cli.bench.statistics import comparisons, holm, overall
from dffm_cli.bench.tally import Counts
from dffm_cli.report.profiles import convergence, costs_of, data_profile, performance_profile
from dffm_cli.report.verdicts import rank_tables


def cell(algorithm, hits):
    rows = [{"e_f": hit or 100, "e_g": 0, "e_target": hit, "f": 0.0} for hit in hits]
    return {"problem": "p", "algorithm": algorithm, "solved": sum(map(bool, hits)), "max_evals": 100}, Counts.of(rows)


def test_holm():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_share_cost_and_intervals():
    (line,) = overall([cell("a", [2, 8, None, 50])], exhaustive=False)
    assert (line["share_solved"], line["cost"]) == (0.75, 20)
    assert line["share_interval"] == [0.25, 1] and 2 <= line["cost_interval"][0] < 20 < line["cost_interval"][1] <= 200


def test_paired_tests():
    ours = [1, 2, 3, 4, 5, 6, 7, None]
    better, same = comparisons(
        [cell("a", ours), cell("b", [11, 12, 13, 14, 15, 16, 17, None]), cell("c", ours)], exhaustive=False
    )
    assert [better[key] for key in ("wins", "ties", "losses", "better", "p", "p_holm")] == [
        7,
        1,
        0,
        True,
        2 / 2**7,
        4 / 2**7,
    ]
    assert (same["ties"], same["p_holm"]) == (8, 1)


def test_the_summary():
    # Descent towards 0 reaches it at evaluation 1 from 0, and at 3 from 1; from 9 the budget ends first.
    write("p.yaml", "bounds: [[0, 9]]\nobjective: x1 + 1e21*(x1 > 0)\noptimum: 0\nstarts: [[0], [1], [9]]\n")
    results = data("run", "p.yaml", "--max-evals", 3, "--stop-at-optimum")
    (line,) = results["summary"]
    assert (line["solved"], line["ert"], line["cost"]) == (2, (1 + 3 + 3) / 2, pytest.approx((1 * 3 * 6) ** (1 / 3)))
    assert line["sd_e_f"] == pytest.approx(np.std([1, 3, 3], ddof=1))
    assert (results["runs"][2]["f"], results["runs"][2]["failed"]) == (1e21, 0)


def listed(curves):
    return {name: list(zip(*curve, strict=True)) for name, curve in curves.items()}


def test_profiles_with_a_tie_one_failure_and_all_failing():
    costs = {"a": np.array([10, 30, 60, math.inf]), "b": np.array([10, 15, math.inf, math.inf])}
    assert listed(performance_profile(costs)) == {"a": [(1, 0.5), (2, 0.75)], "b": [(1, 0.5)]}
    sizes = dict.fromkeys(costs, np.array([1, 2, 2, 4]))
    assert listed(data_profile(costs, sizes)) == {"a": [(5, 0.25), (10, 0.5), (20, 0.75)], "b": [(5, 0.5)]}
    assert listed(performance_profile({"a": np.array([math.inf])})) == {"a": []}


def test_a_true_value_of_1e21_is_no_failure():
    results = data("run", write("p.yaml", "bounds: [[1, 3]]\nobjective: 1e21*x1\n"))
    assert costs_of(results, paired=True)[0]["maon"].tolist() == [3]
    assert convergence(results["runs"], 1e21, np.array([1, 2, 3]))[1].tolist() == [1e21, 1e21, 0]


def test_ties_do_not_turn_the_verdict():
    ours = [50] * 185 + [99] * 60 + [90] * 40
    theirs = [50] * 185 + [100] * 60 + [10] * 40
    (line,) = comparisons([cell("a", ours), cell("b", theirs)], exhaustive=False)
    assert (line["wins"], line["losses"], line["better"]) == (60, 40, False) and line["p"] < 0.05


def test_a_report_corrects_the_verdict_in_an_older_file():
    results = data("compare", "--algo", "maon", "--algo", "yang2007")
    results["comparisons"][1]["better"] = False
    dffm("report", write("r.json", json.dumps(results)))
    assert "<td>worse" not in Path("report.html").read_text() and "<td>better" in Path("report.html").read_text()


SLIP = ("compare", "--problem", "colville", "--algo", "maon", "--algo", "standard", "--mu0", 0.5, "--rho0", 0.01)


def test_a_run_that_misses_loses_and_its_mean_is_marked():
    assert [(line["wins"], line["losses"]) for line in data(*SLIP)["comparisons"]] == [(4, 2), (6, 0)]
    out = words(dffm(*SLIP).stdout)
    assert "mean ‡1404.0" in out and "standard [5] ‡4040.00" in out and "mean 1557.8" in out
    assert "standard from (-10, 10, -10, 10) ended at f = 465.1" in out and "Against standard" not in out
    assert "mean ‡1404.00" in words(dffm("run", "colville", "--algo", "standard", *SLIP[-4:]).stdout)


def test_with_no_optimum_known_the_worse_end_loses():
    write("p.yaml", (ROOT / "problems/colville.yaml").read_text().replace("optimum:", "#"))
    command = [word if word != "colville" else "p.yaml" for word in SLIP]
    assert [line["wins"] for line in data(*command)["comparisons"]] == [4, 6]
    assert "standard n/a n/a n/a ‡1404" in words(dffm(*command).stdout)


def test_misses_from_every_start_are_not_called_a_saving():
    write("p.yaml", "bounds: [[0, 6], [0, 6]]\nobjective: -(x1 = 2 and x2 = 3)\noptimum: -1\n")
    out = words(dffm("compare", "--problem", "p.yaml", "--starts", "all").stdout)
    assert "does not say which is better" in out and "needs" not in out and "‡ Includes runs that missed" in out


def test_nor_are_they_where_no_optimum_is_known():
    write("p.yaml", "bounds: [[0, 6], [0, 6]]\nobjective: -(x1 = 2 and x2 = 3)\n")
    out = words(dffm("compare", "--problem", "p.yaml", "--starts", "all").stdout)
    assert "needs" not in out and "‡ Includes runs that missed the best value known" in out


def test_too_few_starts_are_said_once_with_a_command_that_decides_it():
    out = words(dffm("compare").stdout)
    assert out.count("not significant") == 1 and "even 6 wins to none would give p = 0.125" in out
    command = re.search(r"To decide it, run: dffm (compare --starts \S+)", out)[1]
    assert all(line["p_holm"] < 0.05 for line in data(*command.split())["comparisons"])
    assert "verdict" in dffm("compare", "--algo", "maon", "--algo", "standard").stdout  # one test needs no correction


def test_mean_ranks_and_friedmans_test_agree_with_scipy():
    command = (
        "compare",
        "--suite",
        "core",
        "--max-evals",
        40,
        "--algo",
        "lattice",
        "--algo",
        "random",
        "--algo",
        "maon",
    )
    results = data(*command, "--output", "r.json")
    costs, ranks = np.reshape([line["cost"] for line in results["summary"]], (19, 3)), results["ranks"]
    assert list(ranks["mean_ranks"].values()) == pytest.approx(stats.rankdata(costs, axis=1).mean(0), abs=1e-4)
    assert (ranks["statistic"], ranks["p"]) == pytest.approx(tuple(stats.friedmanchisquare(*costs.T)), rel=1e-4)
    assert ranks["critical_difference"] == pytest.approx(2.343 * (3 * 4 / (6 * 19)) ** 0.5, abs=1e-3)  # Demšar's table
    assert "Friedman" in " ".join(rank_tables(results)[0].notes)


def test_with_no_budget_an_algorithm_that_misses_ranks_last_however_cheap():
    problems = [part for name in ("rosenbrock", "quartic", "colville") for part in ("--problem", name)]
    write(
        "p.py",
        "from dffm_cli import Algorithm\nclass Idle(Algorithm):\n    endless = False\n    search = lambda *_: 0\n",
    )
    ranks = data(
        "compare", *problems, "--plugin", "p.py", "--algo", "idle", "--algo", "standard", "--starts", "random:2"
    )
    assert ranks["ranks"]["mean_ranks"] == {"idle": 2, "standard": 1}


def test_a_start_that_fails_for_all_does_not_hide_who_got_further():
    def ended_at(problem, algorithm, f, e_f):
        line = {"problem": problem, "algorithm": algorithm, "solved": None, "max_evals": None, "maximize": False}
        rows = [{"e_f": e_f, "e_g": 0, "e_target": None, "f": value} for value in (None, f)]
        return line | {"runs": 2, "mean_e_f": e_f}, Counts.of(rows)

    cells = [ended_at(problem, *own) for problem in "pqr" for own in (("idle", 9, 1), ("thorough", 0, 50))]
    assert mean_ranks(cells)["mean_ranks"] == {"idle": 2, "thorough": 1}


@settings(max_examples=20)
@given(st.lists(st.integers(-3, 3).filter(bool), min_size=2, max_size=7))
def test_the_exact_signed_rank_test_agrees_with_scipy(gaps):
    ours, theirs = ([50 + max(sign * gap, 0) for gap in gaps] for sign in (1, -1))
    (line,) = comparisons([cell("a", ours), cell("b", theirs)], exhaustive=False)
    assert line["p"] == pytest.approx(stats.wilcoxon(gaps).pvalue, rel=1e-5)


def test_friedmans_p_in_small_tables():
    assert friedman(np.array([[1, 2]] * 4 + [[1.5, 1.5]])) == (4, 0.125)
    assert friedman(np.full((3, 2), 1.5)) == (0, 1)
    assert friedman(np.array([[1, 2, 3]] * 3))[1] == pytest.approx(6 / 6**3, abs=0.003)  # χ² would give 0.05


def test_runs_that_all_agree_still_leave_doubt():
    always, never = overall([cell("a", [5] * 8), cell("b", [None] * 8)], exhaustive=False)
    assert always["share_interval"] == [0.6306, 1] and never["share_interval"] == [0, 0.3694]
    assert always["cost_interval"] is None


def test_a_problem_with_no_optimum_does_not_erase_the_others():
    problems = [{"name": f"p{k}", "bounds": [[-9, 9]] * 2, "objective": f"(x1 - {k})^2 + abs(x2)"} for k in range(4)]
    spec = {"problems": [problems[0], *(p | {"optimum": 0} for p in problems[1:])], "algorithms": ["random", "maon"]}
    write("e.yaml", json.dumps(spec | {"starts": "random:10", "max_evals": 361, "stop_at_optimum": True}))
    results = data("compare", "e.yaml")
    assert results["ranks"]["mean_ranks"]["maon"] < 1.2 and results["comparisons"][0]["p"] < 0.01
    assert "leaves out 1 of 4 problems" in words(dffm("compare", "e.yaml").stdout)
