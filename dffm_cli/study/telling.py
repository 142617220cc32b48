"""Tell a study the rows of a table: all of them, or none."""

from dataclasses import dataclass

from dffm_cli.errors import InputError
from dffm_cli.problem.objective import Reading
from dffm_cli.problem.results_table import ResultsTable
from dffm_cli.reading.sheet import Row
from dffm_cli.study.known import correction, news_in, trial_for
from dffm_cli.study.state import StudyState
from dffm_cli.trials.trial import Trial

_MOST_NAMED = 10  # bad rows in one message


@dataclass
class Told:
    new: int = 0
    repeated: int = 0
    empty: int = 0


def tell_table(study: StudyState, table: ResultsTable, replace: bool) -> Told:
    """After an error the study must be closed unsaved, which leaves its log as it was."""
    told, faults, matched = Told(), [], set[int]()
    places: dict[int, str] = {}  # where in this table each trial was told
    for row in table.rows:
        try:
            if not (reading := table.reading(row)):
                told.empty += 1
                continue
            if (number := table.trial_id(row)) is None:
                trial = trial_for(study, table.params(row), reading, matched)
            else:
                trial = _numbered(study, table, row, number)
                matched.add(trial.id)
            if news := news_in(reading, trial):
                _check_may_change(trial, reading, table.place(row), places.get(trial.id), replace)
                study.finish(trial, news)
                told.new += 1
            else:
                told.repeated += 1
            places.setdefault(trial.id, table.place(row))
        except InputError as error:
            faults.append(str(error))
    if faults:
        more = [f"... and {len(faults) - _MOST_NAMED:,} more rows."] * (len(faults) > _MOST_NAMED)
        raise InputError(
            "\n".join(["nothing was told. Mend these rows, and tell the file again:", *faults[:_MOST_NAMED], *more])
        )
    study.save()
    return told


def _numbered(study: StudyState, table: ResultsTable, row: Row, number: int) -> Trial:
    history = study.history
    elsewhere = "If it is a result at another point, clear its cell in the column trial."
    if number >= study.logged:
        raise InputError(f"{table.place(row)}: trial {number} has not been asked for. {elsewhere}")
    if difference := table.difference(row, history[number].x):
        altered = "If a spreadsheet altered that variable, clear its cell, or delete its column."
        raise InputError(f"{table.place(row)}: trial {number} has {difference}. {altered} {elsewhere}")
    return history[number]


def _check_may_change(trial: Trial, reading: Reading, place: str, earlier_place: str | None, replace: bool) -> None:
    if earlier_place:
        raise InputError(f"{place}: this point has another value at {earlier_place}. Keep one, or their mean.")
    if (held := correction(trial, reading)) and not replace:
        raise InputError(f"{place}: trial {trial.id} already has {held}. To correct it, add --replace.")
