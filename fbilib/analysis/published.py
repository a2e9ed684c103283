"""Samples and estimates that a paper's printed tables hold."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from fbilib.audit.paper import Paper
from fbilib.audit.regenerated import Regenerated
from fbilib.estimation.expected import expected_counts
from fbilib.estimation.fitting import fit
from fbilib.estimation.result import Fit, small_sample_correction
from fbilib.models.analytic import Array
from fbilib.models.base import Model
from fbilib.models.catalogue import MODELS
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


class FittedColumn:
    """A printed column of expected counts, beside its sample. `paper.toml` says which model each heading means."""

    def __init__(self, paper: Paper, table: str, column: str) -> None:
        self.paper, self.table, self.column = paper, table, column
        self.group, self.heading = column.split(": ")
        self.label = f"{self.group}, {paper.about['tables'][table]['women']}"
        about, numbers = paper.about["models"][self.heading], paper.numbers(table)[column]
        self.model: Model = MODELS[about["model"]]
        self.symbols: dict[str, str] = dict(zip((p.name for p in self.model.parameters), about["symbols"]))
        self.estimates = {name: float(numbers.get(symbol, np.nan)) for name, symbol in self.symbols.items()}
        self.sample = printed_sample(paper, table, f"{self.group}: observed")
        self.printed, self.total = class_column(paper, table, column), numbers["Total"]
        self.texts = paper.tables[table][column][self.printed.index]

    def expected(self, values: Mapping[str, float]) -> pd.Series:
        return pd.Series(expected_counts(self.model, self.sample, values), self.printed.index)

    def refit(self, truncate: float) -> Fit:
        """A fit to the observed classes that end by `truncate`."""
        ends = self.sample.upper
        return fit(self.model, self.sample.truncated_at(ends[ends <= truncate].max()))

    @cached_property
    def _rough(self) -> Mapping[str, float]:
        return fit(self.model, self.sample.recounted(self.printed.to_numpy())).estimates

    def recover(self, counts: pd.Series | None = None, unknown: Sequence[str] | None = None) -> dict[str, float]:
        """The estimates that best explain the expected `counts` (by default the whole column).

        Only those `unknown` (by default all) are solved for. One stray cell has little pull.
        """
        counts = self.printed if counts is None else counts
        free = [p for p in self.model.parameters if unknown is None or p.name in unknown]
        rows, target = self.printed.index.get_indexer(counts.index), counts.to_numpy()

        def named(point: Array) -> dict[str, float]:
            return self.estimates | {parameter.name: float(value) for parameter, value in zip(free, point)}

        def misses(point: Array) -> Array:
            return expected_counts(self.model, self.sample, named(point))[rows] - target

        bounds = [p.lower for p in free], [min(p.upper, 1e6) for p in free]
        first = np.clip([self._rough[p.name] for p in free], *bounds)
        return named(least_squares(misses, first, bounds=bounds, loss="cauchy", f_scale=0.5, x_scale="jac").x)

    def regenerate_each_from_the_rest(self, results: Regenerated, unknown: Sequence[str]) -> None:
        """Each count, at estimates solved from the other counts, so that none is compared with itself."""
        for row in self.printed.index:
            others = self.texts.drop(row)

            def count(*numbers: float, row: str = row, rows: pd.Index = others.index) -> dict[str, float]:
                return {row: self.expected(self.recover(pd.Series(numbers, rows), unknown))[row]}

            results.evaluate(self.table, count, others, column=self.column)

    def regenerate_total_and_aicc(self, results: Regenerated) -> None:
        extra = small_sample_correction(len(self.symbols), self.sample.n)
        aic = self.paper.text(self.table, "AIC", self.column)
        results.evaluate(self.table, lambda value: {"AICc": value + extra}, [aic], column=self.column)
        results.add(self.table, {"Total": self.sample.n}, column=self.column, basis="arithmetic")


def fitted_columns(paper: Paper, groups: Collection[str] | None = None) -> list[FittedColumn]:
    return [
        FittedColumn(paper, table, column)
        for table in paper.tables
        for column in paper.tables[table].columns
        if column.partition(": ")[2] in paper.about["models"] and (not groups or column.split(": ")[0] in groups)
    ]


def truncated_exponential_aic(rate: float, women: float, limit: float) -> float:
    """The AIC of exact times at their own estimate. The estimate fixes their mean, which is all the likelihood uses."""
    mean = 1 / rate - limit / np.expm1(rate * limit)
    return float(2 - 2 * women * (np.log(rate) - rate * mean - np.log(-np.expm1(-rate * limit))))
