"""`dffm report LOG`."""

import html
import math
import random
import re
import shutil
from pathlib import Path

import pytest
from conftest import ROOT, dffm, needs, on_a_phone, refusal, words, write

from dffm_cli import Study, minimize
from dffm_cli.report.search import page, plots
from dffm_cli.trials.trial import State, Trial

HOSTILE = r"</script><script>x</script> $\frac{$"


def text_of(log="log"):
    dffm("report", log)
    return words(html.unescape(re.sub(r"<[^>]*>", " ", Path("report.html").read_text().partition("<body>")[2])))


def shares_in(text):
    part = text.partition("variable share range")[2].partition("Each variable's")[0]
    return {name: int(share or 0) for name, share in re.findall(r"([a-z]\w*) (?:(\d+)% \d+% to \d+%|none)", part)}


@pytest.mark.parametrize("method", ["auto", "random"])
def test_known_shares_are_ranked_rightly_and_an_idle_variable_has_none(method):
    def cost(small, idle, large, middle):  # the variances are as 1 : 0 : 16 : 4
        return (small - 50) ** 2 + 4 * (large - 50) ** 2 + 2 * (middle - 50) ** 2

    space = dict.fromkeys(("small", "idle", "large", "middle"), (0, 100))
    minimize(cost, space, x0=[5, 90, 20, 85], named=True, method=method, max_evals=100, log="log")
    shares = shares_in(text_of())
    assert list(shares) == ["large", "middle", "small", "idle"] and shares["idle"] == 0
    assert list(shares.values()) == pytest.approx([76, 19, 5, 0], abs=7)


def test_pure_noise_is_too_poor_to_tell():
    rng = random.Random(0)
    minimize(lambda x: rng.random(), [(0, 99)] * 3, max_evals=80, log="log")
    assert "too poor to tell" in (text := text_of()) and not shares_in(text)


def varied():
    def cost(rate, n, alloy):
        failed = n > 30
        return {"f": math.nan if failed else math.log(rate) ** 2 - n, "sag": 9 / n, HOSTILE: HOSTILE}

    space = {"rate": {"bounds": (1e-4, 1), "real": True, "log": True}, "n": (1, 40), "alloy": {"choices": [HOSTILE, 2]}}
    options = {"outputs": ["sag"], "constraints": "sag <= 1", "workers": 2, "method": "random"}
    return minimize(cost, space, x0=[1, 30, 2], max_evals=60, log="log", **options)


def test_the_best_point_its_bounds_its_rules_and_where_calls_fail(monkeypatch):
    monkeypatch.setattr(page, "MOST_ROWS", 20)
    failed = varied().nfailed
    before, text = Path("log").read_bytes(), text_of()
    assert "f = -30" in text and "rate is at its upper bound, 1" in text and "0.3 against 1, 70% to spare" in text
    assert re.search(rf"With n ≥ 3\d, {failed} of {failed} trials failed, against 0", text)
    assert "These are 20 of 60" in text and "workers were busy" in text and HOSTILE in text
    source = Path("report.html").read_text()
    assert source.count("<script") == 1 and not re.search(r"""(src|href)="(?!data:)""", source)
    assert Path("log").read_bytes() == before and "log itself" in refusal("report", "log", "--output", "log")


@needs("chromium")
def test_it_fits_a_phone_and_its_table_sorts():
    varied()
    dffm("report", "log")
    column = "[...d.querySelectorAll('#trials tbody tr')].map(row => +row.cells[0].textContent)"
    click = "d.querySelector('#trials button').click()"
    width, images, _, rising, _, falling = on_a_phone(
        f"[d.documentElement.scrollWidth, [...d.images].map(i => i.naturalWidth), {click}, {column}, {click}, {column}]"
    )
    assert width <= 360 and len(images) == 6 and all(images) and rising == list(range(60)) == falling[::-1]


def test_a_study_that_is_still_open_and_noisy():
    with Study({"a": (0, 3)}, log="log", noisy=True, maximize=True) as study:
        trials = [study.ask() for _ in range(9)]
        assert "No trial has finished yet" in text_of()
        for trial in trials[1:]:
            study.tell(trial, trial.params["a"] + trial.id / 100)
        text = text_of()
        assert "pending 1" in text and "An estimate" in text and "Too early to tell" in text and "Higher is" in text


def test_every_call_failed_or_the_values_are_extreme():
    minimize(lambda x: math.nan, [(0, 3), (5, 5)], log="log")
    assert "No trial so far is feasible" in text_of()
    minimize(lambda x: 1e308 * math.sin(x[0]), [(0, 30)], method="random", log="huge")
    assert "e+307" in text_of("huge")


@pytest.mark.parametrize("sample", sorted(ROOT.glob("tests/samples/*/log.db")), ids=lambda path: path.parent.name)
def test_the_logs_of_earlier_releases(sample):
    assert "The best point" in text_of(shutil.copy(sample, "log"))


def test_a_missing_or_damaged_log():
    assert "damaged" in refusal("report", write("run.sqlite", "x" * 999))


def test_the_page_says_what_the_log_cannot_tell():
    minimize(sum, [(0, 20)] * 2, constraints={"type": "ineq", "fun": lambda x: x[0] - 8}, max_evals=5, log="log")
    assert "constraints in Python" in (text := text_of()) and "whether f was minimised" not in text
    shutil.copy(ROOT / "tests/samples/format-1/log.db", "old")
    assert "whether f was minimised" in (text := text_of("old")) and "constraints in Python" not in text


def test_a_worker_that_joined_late_was_not_idle_before():
    calls = [Trial(k, [], (), state=State.DONE, seconds=1, finished=k + 1, worker=0) for k in range(10)]
    calls += [Trial(9 + k, [], (), state=State.DONE, seconds=1, finished=10, worker=k) for k in range(1, 8)]
    assert plots.timeline(calls)[1] == 1
