"""What copies of the first release's notebooks import as fbilib.analysis.published."""

from collections.abc import Collection, Mapping, Sequence
from copy import copy
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from fbilib import Fit, expected_counts, fit
from fbilib.audit.paper import class_column, printed_sample
from fbilib.notebook import Paper, Results
from fbilib.papers import tanti_journal as tanti
from fbilib.papers._workings.tanti import truncated_exponential_aic
from fbilib.papers._workings.tanti.columns import distinct_twin

__all__ = ["FittedColumn", "class_column", "fitted_columns", "printed_sample", "truncated_exponential_aic"]


class FittedColumn(tanti.FittedColumn):
    def __init__(self, paper: Paper, table: str, column: str) -> None:
        super().__init__(_with_samples(paper), table, column)
        self.texts = paper.texts(table)[column][self.printed.index]
        self.model: Any = copy(self.model)
        self.model._twin = distinct_twin if self.heading == "Model IV" else lambda values: None

    def refit(self, truncate: int) -> Fit:
        return fit(self.model, self.sample_to(truncate))

    def recover(self, counts: pd.Series | None = None, unknown: Sequence[str] = ()) -> dict[str, float]:
        """The estimates that best explain the expected counts. One stray count has little pull."""
        given = self.printed if counts is None else counts
        free = [p for p in self.model.parameters if p.name in (unknown or self.symbols)]
        rows = self.printed.index.get_indexer(given.index)

        def named(point: np.ndarray) -> dict[str, float]:
            return self.estimates | {parameter.name: float(value) for parameter, value in zip(free, point)}

        def misses(point: np.ndarray) -> np.ndarray:
            return expected_counts(self.model, self.sample, named(point))[rows] - given.to_numpy()

        rough = fit(self.model, self.sample.recounted(self.printed.to_numpy())).estimates
        bounds = [p.lower for p in free], [min(p.upper, 1e6) for p in free]
        start = np.clip([rough[p.name] for p in free], *bounds)
        return named(least_squares(misses, start, bounds=bounds, loss="cauchy", f_scale=0.5, x_scale="jac").x)

    def regenerate_each_from_the_rest(self, results: Results, unknown: Sequence[str]) -> None:
        def from_the_rest(row: str, *counts: float) -> Mapping[str, float]:
            return self.expected(self.recover(pd.Series(counts, self.printed.index.drop(row)), unknown))[[row]]

        for row in self.printed.index:
            results.evaluate(self.table, partial(from_the_rest, row), self.texts.drop(row), column=self.column)

    def regenerate_total_and_aicc(self, results: Results) -> None:
        k = len(self.symbols)
        correction = 2 * k * (k + 1) / (self.sample.n - k - 1)
        results.evaluate(self.table, lambda aic: {"AICc": aic + correction}, [self.text("AIC")], column=self.column)
        results.add(self.table, {"Total": self.sample.n}, column=self.column, basis="arithmetic")


@cache
def _with_samples(paper: Paper) -> Paper:
    """The same tables. The first release's Paper had no method to give a column as a sample."""
    same = Paper(paper.folder)
    same.tables = paper.tables
    return same


def fitted_columns(paper: Paper, groups: Collection[str] | None = None) -> list[FittedColumn]:
    chosen = tanti.fitted_columns(_with_samples(paper), groups)
    return [FittedColumn(paper, column.table, column.column) for column in chosen]
