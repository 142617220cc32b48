"""`dffm tell`."""

from contextlib import closing
from pathlib import Path

import click

from dffm_cli.cli import terminal
from dffm_cli.cli.solve_output import best_lines
from dffm_cli.cli.study_options import by_hand, problem_and_log
from dffm_cli.methods.plain import RandomSearch
from dffm_cli.problem.results_table import ResultsTable
from dffm_cli.study.conclusion import conclude
from dffm_cli.study.settings import StudySettings
from dffm_cli.study.state import StudyState
from dffm_cli.study.telling import tell_table
from dffm_cli.system import signals
from dffm_cli.trials.stopping import Reason, Stop


@click.command("tell")
@by_hand
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--replace", is_flag=True, help="Correct values that were told before.")
def command(problem: str, log: Path | None, if_changed: str, file: Path, replace: bool) -> None:
    """Record the values in a table that `dffm ask` printed, or in any table of the variables and f.

    An empty f is not done yet, and "failed" is a failed trial. If any row is bad, none is recorded.

    \b
    Example:
      printf 'x1,x2,f\\n0,0,0\\n1,0.5,1.98\\n' > done.csv
      dffm tell camel done.csv
    """
    posed, kept = problem_and_log(problem, log, if_changed)
    table = ResultsTable(file, posed, by_trial=True)
    settings = StudySettings(RandomSearch(), log=kept)  # telling asks nothing of the method
    with signals.deferred(), closing(StudyState(posed, settings, makes_calls=False)) as study:
        told = tell_table(study, table, replace)
        study.settle()
        conclusion = conclude(study, Stop(Reason.OPEN), None)
    for notice in study.log.notices if study.log else ():
        terminal.remark(notice)
    counts = {"told before": told.repeated, "not filled in": told.empty, "still pending": len(study.history.pending)}
    lines = [", ".join([f"Told: {told.new:,} new", *(f"{n:,} {what}" for what, n in counts.items() if n)]) + "."]
    if conclusion.f is not None:
        lines += best_lines(posed, conclusion, "Best value so far")
        if not posed.noisy:
            lines[1] += f", in trial {conclusion.improvements[-1][1].id}"
    terminal.say_wrapped("\n".join(lines))
