"""How experiments scale with cores and with the number of runs. It needs two idle cores."""

import tempfile
import time

from measure import DFFM, child, fastest, finish, report


def main():
    long = [*DFFM, "compare", "core", "--algo", "lattice", "--starts", "random:20"]
    one, two = fastest(lambda: child(*long), lambda: child(*long, "--jobs", 2), repeats=2, clock=time.perf_counter)
    report("two jobs: times the speed of one", one / two, at_least=1.7)

    with tempfile.TemporaryDirectory() as folder:
        many = [
            *DFFM,
            "compare",
            "--problem",
            "colville",
            "--engine",
            "python",
            "--max-evals",
            200,
            "--output",
            "r.json",
        ]
        few_seconds, _ = child(*many, "--starts", "random:5000", cwd=folder)
        seconds, memory = child(*many, "--starts", "random:50000", cwd=folder)
        report("100,000 runs: time over that of 10,000", seconds / few_seconds, at_most=12)
        report("100,000 runs: peak memory in GB", memory, at_most=1)
        report("their report: peak memory in GB", child(*DFFM, "report", "r.json", cwd=folder)[1], at_most=1)
    finish()


if __name__ == "__main__":
    main()
