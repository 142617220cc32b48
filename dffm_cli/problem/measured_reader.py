"""From the fields of a problem file to a table of measurements, and to what the table says of the problem."""

import os
from pathlib import Path

import numpy as np

from dffm_cli.problem.box import Box
from dffm_cli.problem.measured import MeasuredTable, TableSource
from dffm_cli.problem.problem import Optimum, Problem
from dffm_cli.reading.field import Field
from dffm_cli.reading.text import plain_number


class TableFields:
    """An objective that names a table. The file is opened only for what the problem does not state itself."""

    def __init__(self, field: Field, folder: Path) -> None:
        keys = field.keys("an objective with a table", ["table", "column", "ignore", "within"])
        if "table" not in keys:
            raise field.error("the table has no file. Write it like {table: times.csv}.")
        name, column = keys["table"].text("table"), keys["column"].text("column") if "column" in keys else None
        ignored = [item.text("each ignored column") for item in keys["ignore"].items()] if "ignore" in keys else []
        self._within = float(keys["within"].number("within")) if "within" in keys else 0.0
        if not 0 <= self._within <= 1:
            raise keys["within"].error("within is a share of the way from the best value to the median. Give 0 to 1.")
        self._source = TableSource(name, folder / os.path.expanduser(name), column, tuple(ignored))
        stored = {"table": name, "column": column, "ignore": ignored, "within": plain_number(self._within)}
        self.spec = {key: value for key, value in stored.items() if value}

    def variables(self) -> Field:
        columns = self._source.read().variables
        return Field.of({name: column.variable for name, column in columns.items()}, str(self._source.path))

    def objective(self, box: Box) -> MeasuredTable:
        self._table = MeasuredTable(self._source, box)
        return self._table

    def optimum(self, problem: Problem) -> Optimum | None:
        """The best row that keeps the constraints."""
        for params, value in self._table.best_first(problem.sign):
            if problem.violation(problem.box.values_of(params)) <= 0:
                gap = problem.sign * (float(np.median(self._table.values())) - value)
                return Optimum(value, problem.box.nearest(params), slack=self._within * max(gap, 0.0))
        return None
