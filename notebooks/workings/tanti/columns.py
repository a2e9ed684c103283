"""The columns of Tanti's tables: each is one model, fitted to one state's women."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from fbilib import AdolescentSterility, Exponential, GammaMixed, LinearHazard, Model, expected_counts
from fbilib.notebook import Paper, pearson

LIMIT = 7  # years; the paper counts only shorter waits

Estimates = Mapping[str, float]

_MODELS = {model.name: model for model in (Exponential(), GammaMixed(), LinearHazard(), AdolescentSterility())}
_SAME_SHARE = 0.01  # rates that are equal but for their rounding give a twin whose θ is this close


class FittedColumn:
    """A printed column of expected counts, beside its sample. `paper.toml` says which model each heading means.

    `group` is the state. `sample` has the classes as they are headed.
    `estimates` are the printed ones, by the library's names, and NaN for the parameters in `lost`.
    """

    def __init__(self, paper: Paper, table: str, column: str) -> None:
        self.paper, self.table, self.column = paper, table, column
        self.group, self.heading = column.split(": ")
        self.women: str = paper.about["tables"][table]["women"]
        self.label = f"{self.group}, {self.women}"
        about = paper.about["models"][self.heading]
        self.model: Model = _MODELS[about["model"]]
        self.symbols: dict[str, str] = dict(zip((p.name for p in self.model.parameters), about["symbols"]))
        self.estimates = {name: self.number(symbol) for name, symbol in self.symbols.items()}
        self.lost = [name for name, value in self.estimates.items() if np.isnan(value)]
        self.sample = paper.sample(table, self.group)
        self.printed = paper.classes(table, column)
        self.degrees_of_freedom = len(self.printed) - 1 - len(self.symbols)

    def number(self, row: str) -> float:
        return float(self.paper.numbers(self.table)[self.column].get(row, np.nan))

    def text(self, row: str) -> str:
        return self.paper.text(self.table, row, self.column)

    def cell(self, row: str) -> str:
        return f"{self.table} | {row} | {self.column}"

    def is_of(self, model: Model) -> bool:
        """Whether this is the column's own model. Another may have parameters of the same names, such as Weibull's."""
        return type(model) is type(self.model)

    def expected(self, values: Estimates) -> pd.Series:
        return pd.Series(expected_counts(self.model, self.sample, values), self.printed.index)

    def chi_square(self, values: Estimates) -> float:
        return pearson(self.sample.count, expected_counts(self.model, self.sample, values))

    def largest_miss(self, values: Estimates) -> float:
        """How far, in women, the printed column lies from the one that these estimates give."""
        return float((self.expected(values) - self.printed).abs().max())

    def nearer_twin(self, values: Estimates) -> Estimates:
        """These values or their twin, whichever has the θ nearer to the printed one. They are the same fit."""
        twin = distinct_twin(values) if self.heading == "Model IV" else None
        return min(values, twin, key=lambda one: abs(one["immature"] - self.estimates["immature"])) if twin else values

    def in_symbols(self, values: Estimates, places: int = 3) -> str:
        """Estimates as the paper writes them. One of 20 or more is fixed too roughly to deserve decimals."""
        texts = (
            f"{symbol} {values[name]:.{places if values[name] < 20 else 0}f}" for name, symbol in self.symbols.items()
        )
        return ", ".join(texts).replace("nan", "lost")


def distinct_twin(values: Estimates) -> Estimates | None:
    """Model IV's other solution, if it has one with another θ."""
    immature = 1 - (1 - values["immature"]) * values["rate"] / values["maturation"]
    if immature < 0 or abs(immature - values["immature"]) <= _SAME_SHARE:
        return None
    return {"rate": values["maturation"], "maturation": values["rate"], "immature": immature}


def fitted_columns(paper: Paper, groups: Collection[str] | None = None) -> list[FittedColumn]:
    """The columns of these states, or of all, in the paper's order."""
    return [
        FittedColumn(paper, table, column)
        for table in paper.about["tables"]
        for column in paper.texts(table).columns
        if column.partition(": ")[2] in paper.about["models"] and (not groups or column.split(": ")[0] in groups)
    ]


def state_names(paper: Paper) -> list[str]:
    return list(dict.fromkeys(column.group for column in fitted_columns(paper)))


def table_numbers(columns: Sequence[FittedColumn], heading: str) -> list[str]:
    """The tables in which these columns have that model."""
    return list(dict.fromkeys(column.table for column in columns if column.heading == heading))
