"""The samples that a paper's printed tables hold."""

import numpy as np
import pandas as pd

from fbilib.audit import paper as printed
from fbilib.errors import InputError, did_you_mean
from fbilib.samples.classes import class_bounds, class_limits
from fbilib.samples.sample import Sample


class Paper(printed.Paper):
    """A paper's tables as printed, whose columns of observed counts are samples.

    Parameters
    ----------
    name : str or Path
        The name of a folder in `data`, or the path of any folder with a paper.toml.

    Attributes
    ----------
    about : dict
        The folder's paper.toml.
    register : Register
        Its discrepancies.toml, as `misprints`, `differences` and `gaps`.

    Examples
    --------
    >>> from fbilib.notebook import Paper
    >>> paper = Paper("bhattacharya_1988")
    >>> round(paper.sample(2, "17-19").n), round(paper.corrected().sample(2, "17-19").n)
    (503, 513)
    """

    def classes(self, table: str | int, column: str) -> pd.Series:
        """The numbers in a column's rows that are classes, such as 0-1 and 7+, without totals or estimates."""
        return class_column(self, str(table), self._column(table, column))

    def sample(self, table: str | int, column: str, offset: float = 0.0) -> Sample:
        """A column of observed counts, as a sample.

        Parameters
        ----------
        table : str or int
            The table. Its classes are in the `unit` of paper.toml, or else that of its first header, or else years.
        column : str
            The column's name. One called "16: observed" may be given as "16".
        offset : float
            Years to take off every class, such as a gestation.
        """
        return printed_sample(self, str(table), self._column(table, column), offset)

    def _column(self, table: str | int, given: str) -> str:
        columns = self.texts(table).columns
        for name in str(given), f"{given}: observed":
            if name in columns:
                return name
        raise InputError(f"Table {table} has no column '{given}'. {did_you_mean(str(given), columns)}")


def class_column(paper: printed.Paper, table: str, column: str) -> pd.Series:
    """The cells of a column that belong to classes of waits."""
    numbers = paper.numbers(table)[column]
    return numbers[[bool(paper.text(table, row, column) and class_limits(row)) for row in numbers.index]]


def printed_sample(paper: printed.Paper, table: str, column: str, offset: float = 0.0) -> Sample:
    """A column of observed counts, with `offset` years taken off its classes."""
    counts = class_column(paper, table, column)
    if counts.empty:
        raise InputError(f"{paper.name}, table {table}: column '{column}' has no row that is a class, such as 0-1.")
    unit = paper.about["tables"][table].get("unit", paper.about.get("unit", ""))
    try:
        bounds = class_bounds(list(counts.index), str(counts.index.name), unit)
    except InputError as error:
        raise InputError(f"{paper.name}, table {table}: {error} Set `unit` in paper.toml.") from error
    lower, upper = np.maximum(np.array(bounds) - offset, 0)
    return Sample.from_table(lower, upper, counts, truncate=paper.about.get("truncate"))
