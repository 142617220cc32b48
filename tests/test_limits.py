"""Past a limit comes a refusal, under a cap on memory and on CPU time."""

import json
import re
import resource

import pytest
from conftest import ROOT, data, ended, spawn, write

from dffm_cli import limits
from dffm_cli.system import memory

HEAD = "dimension: 2\nbounds: [0, 3]\n"
BOMB = "constants:\n  a0: &a0 [1, 1]\n" + "".join(
    f"  a{k + 1}: &a{k + 1} [{', '.join([f'*a{k}'] * 9)}]\n" for k in range(12)
)
DOUBLING = "definitions:\n  d0(t): t\n" + "".join(f"  d{k + 1}(t): d{k}(t) + d{k}(t + 1)\n" for k in range(40))
CHAINED = "definitions:\n  d0: x1\n" + "".join(f"  d{k + 1}: d{k} + 1\n" for k in range(900))
TOO_MUCH = {
    "file": lambda: HEAD + "objective: x1\n" + "#" * limits.FILE_BYTES,
    "nesting": lambda: "starts: " + "[" * 100_000,
    "aliases": lambda: HEAD + BOMB,
    "length": lambda: HEAD + "objective: " + "x1+" * 40_000 + "1",
    "brackets": lambda: HEAD + "objective: " + "(" * 5000 + "1" + ")" * 5000,
    "powers": lambda: HEAD + "objective: " + "2^" * 5000 + "1",
    "work": lambda: HEAD + "objective: sum(sum(i*j for j in range(100000)) for i in range(100000))",
    "loops": lambda: HEAD + "objective: sum(1" + " for i in range(1)" * 30 + ")",
    "definitions": lambda: HEAD + DOUBLING + "objective: d40(x1)",
    "chained definitions": lambda: HEAD + CHAINED + "objective: d900",
    "dimension": lambda: "bounds: [" + "[0, 1], " * 1001 + "]\nobjective: x1",
    "bounds": lambda: "bounds: [[0, 1e19]]\nobjective: x1",
    "step": lambda: "bounds: [[0, 1]]\nstep: 1e-300\nobjective: x1",
}


def capped(megabytes, seconds):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (megabytes * 2**20,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (seconds,) * 2)

    return {"preexec_fn": cap, "env": {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "1"}}


@pytest.mark.parametrize("kind", TOO_MUCH)
def test_a_refusal_names_the_limit(kind):
    code, _, err = ended(spawn("run", write("p.yaml", TOO_MUCH[kind]()), **capped(300, 10)))
    assert code == 2 and "limit of" in err and "p.yaml" in err and len(err) < 1000


def test_long_and_deep_formulas_within_the_limits_work():
    write("p.yaml", HEAD + "objective: " + "x1 + " * 15_000 + "abs(-" * 45 + "1" + ")" * 45)
    assert data("run", "p.yaml", "--start=1,1", "--max-evals", 1)["runs"][0]["f"] == 15_001


@pytest.mark.parametrize(("engine", "megabytes"), [("python", 220), ("compiled", 1300)])
def test_a_search_that_would_outgrow_memory_stops_with_its_best_point(engine, megabytes):
    write("p.yaml", "dimension: 3\nbounds: [-1e9, 1e9]\nobjective: abs(x1 - 5) + abs(x2) + abs(x3)\n")
    code, out, _ = ended(spawn("run", "p.yaml", "--engine", engine, "--format", "json", **capped(megabytes, 200)))
    (run,) = json.loads(out)["runs"]
    assert (code, run["stop"], run["x"]) == (0, "memory", [5, 0, 0])


def test_a_program_that_floods_its_output_is_a_failed_point(monkeypatch):
    monkeypatch.setattr(limits, "PROGRAM_OUTPUT_BYTES", 2**20)
    result = data("solve", "--command", "yes {x1}", "--bounds", "0:0", code=1)
    assert "output passed the limit" in result["message"]


def test_the_docs_state_every_limit():
    page = (ROOT / "docs/limits.md").read_text()
    for name, value in vars(limits).items():
        if name.isupper():
            shown = f"{value // 2**20:,} MiB" if name.endswith("BYTES") else f"{value:,}"
            assert re.search(rf"\| {shown}\b", page), name


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/jobs/7", {"jobs/7/memory.max": "max", "jobs/memory.max": "900", "jobs/memory.stat": "anon 200"}),
        ("0::/elsewhere", {"memory.max": "900", "memory.stat": "file 500\nanon 200"}),
        ("4:memory:/a\n3:cpu:/", {"memory/a/memory.limit_in_bytes": "900", "memory/a/memory.stat": "total_rss 200"}),
    ],
)
def test_memory_limits_of_nested_and_older_control_groups(membership, files, tmp_path):
    for name, text in {"proc/self/cgroup": membership, **{f"sys/fs/cgroup/{k}": v for k, v in files.items()}}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        write(name, text + "\n")
    assert list(memory.left_in_cgroups(tmp_path)) == [700]
