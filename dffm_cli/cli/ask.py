"""`dffm ask`."""

from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import click

from dffm_cli import limits
from dffm_cli.cli import options, terminal
from dffm_cli.cli.study_options import algorithm_and_seed, by_hand, problem_and_log
from dffm_cli.methods.catalogue import DEFAULT
from dffm_cli.problem.kinds import as_text
from dffm_cli.problem.results_table import own_heading, read_known
from dffm_cli.report.table import as_csv
from dffm_cli.study.known import add_known
from dffm_cli.study.settings import StudySettings
from dffm_cli.study.state import StudyState
from dffm_cli.system import signals
from dffm_cli.trials.stopping import Stop, StoppingRules
from dffm_cli.trials.trial import Trial


@click.command("ask")
@by_hand
@click.option(
    "--count", type=click.IntRange(1, limits.ASKED), default=1, metavar="N", help="How many new points.  [default: 1]"
)
@click.option("--pending", is_flag=True, help="Print again the points that await their values, and no new ones.")
@options.known
@click.option("--algo", default=DEFAULT, show_default=True, metavar="A", help="The algorithm.")
@click.option("--seed", default="0", show_default=True, metavar="N", help="Seed of all randomness.")
@options.configuring
def command(problem: str, log: Path | None, count: int, pending: bool, known: tuple[Path, ...], **given: Any) -> None:
    """Print the next points to evaluate as CSV, with an empty column f.

    Fill it in, in a spreadsheet if you like, and give the file to `dffm tell`. PROBLEM needs no objective.

    \b
    Example:
      dffm ask camel --count 3 > todo.csv
    """
    posed, kept = problem_and_log(problem, log, given["if_changed"])
    with terminal.output_aside():
        algorithm, seed = algorithm_and_seed(given)
    earlier = [result for path in known for result in read_known(path, posed)]
    settings = StudySettings(algorithm, seed, StoppingRules(restarts=True), kept, workers=count)
    with signals.deferred(), closing(StudyState(posed, settings, makes_calls=False)) as study:
        with terminal.output_aside():
            add_known(study, earlier)
            study.settle()
            waiting = list(study.history.pending.values())
            trials = waiting if pending else _new_trials(study, count)
        for notice in study.notices:
            terminal.remark(notice)
        names = posed.box.names
        constraints = (f"constraint{k + 1}" for k in range(posed.output_rules.returned))
        empty = [own_heading("f", names), *constraints, *posed.output_rules.names]
        rows = (
            [trial.id, *(p if type(p) in (int, float) else as_text(p) for p in posed.box.shown_params(trial.x))]
            + [None] * len(empty)
            for trial in trials
        )
        terminal.say(as_csv([own_heading("trial", names), *names, *empty], rows), end="")
    if pending:
        return
    if earlier_ones := len({trial.id for trial in waiting} - {trial.id for trial in trials}):
        terminal.remark(f"Points asked for earlier and not yet told: {earlier_ones:,}. --pending prints them again.")
    if len(trials) < count:
        terminal.remark(f"No {'further ' * bool(trials)}point is left to try.")
    if not trials:
        click.get_current_context().exit(terminal.FAILED)


def _new_trials(study: StudyState, count: int) -> list[Trial]:
    trials: list[Trial] = []
    with suppress(Stop):
        while len(trials) < count:
            trials.append(study.hand_out())
    study.save()
    return trials
