"""The samples that a paper's printed tables hold."""

import numpy as np
import pandas as pd

from fbilib.audit.paper import Paper
from fbilib.samples.classes import class_limits
from fbilib.samples.sample import Sample


def class_column(paper: Paper, table: str, column: str) -> pd.Series:
    """The cells of a column that belong to classes of waits."""
    numbers = paper.numbers(table)[column]
    return numbers[[bool(paper.text(table, row, column) and class_limits(row)) for row in numbers.index]]


def printed_sample(paper: Paper, table: str, column: str, offset: float = 0.0) -> Sample:
    """A column of observed counts, with `offset` years taken off its classes."""
    counts = class_column(paper, table, column)
    lower, upper = np.maximum(np.array([class_limits(row) for row in counts.index], dtype=float).T - offset, 0)
    return Sample.from_table(lower, upper, counts, truncate=paper.about.get("truncate"))
