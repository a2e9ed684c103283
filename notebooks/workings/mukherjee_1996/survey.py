"""The samples, life tables and estimates that the paper prints."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import inf

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fbilib import Duration, Fit, Model, Sample, StepHazard, Sterility, Visit
from fbilib.notebook import Paper, Symbols

TABLE_OF = {"Group I": "6", "Group II": "7", "All": "8"}
GROUPS = list(TABLE_OF)
AGES = ["14", "15-16", "17-19"]
OTHER_CASTES = ["Middle", "Scheduled", "Muslim"]
CLASSES = ["0-1", "1-2", "2-3", "3-4", "4-5", "5-6.25", "6.25+"]
SAMPLES = [(group, age) for group in GROUPS for age in AGES]
INDEPENDENT = [(group, age) for group, age in SAMPLES if group != "All"]  # All pools the other two
SYMBOLS = Symbols({"λ": "rate", "ρ": "ratio", "α": "1 - sterile"})

Array = NDArray[np.float64]
Fits = Mapping[tuple[str, str], Fit]  # by group and age
SimpleFits = Mapping[tuple[str, str], Sequence[Fit]]  # of Models 1, 2 and 3


@dataclass(frozen=True)
class Survey:
    """The printed data, with what must be assumed in order to use them. The defaults are our reading of the paper.

    Its methods take a sample's group and age at return marriage. To fit any risk with a sample's own visit::

        survey = Survey(Paper("mukherjee_1996"))
        fit(Sterility(survey.visit(Weibull(), "Group I", "15-16")), survey.sample("Group I", "15-16"))

    Parameters
    ----------
    paper : Paper
    end : float
        Years from return marriage to the last conception that could be seen.
    caste_weights : sequence of float
        The shares of middle castes, scheduled castes and Muslims in Group II.
    tail_months : float
        The life tables stop at 60 months. At 0, a woman still at home by then never leaves, and one still away never
        returns. Otherwise they do so evenly over this many more months.
    p : dict
        Each group's share of women who may visit their parents.
    """

    paper: Paper
    end: float = 6.25
    caste_weights: Sequence[float] = (1 / 3, 1 / 3, 1 / 3)
    tail_months: float = 0
    p: Mapping[str, float] = field(default_factory=lambda: {"Group I": 0.99, "Group II": 0.97, "All": 0.97})

    def counts(self, group: str, age: str) -> Array:
        """Women by years to conception, from Table 1."""
        return self.paper.numbers("1").loc[CLASSES, f"{group}: {age}"].to_numpy()

    def women(self, group: str, age: str) -> float:
        """The sample's size."""
        return float(self.counts(group, age).sum())

    def sample(self, group: str, age: str) -> Sample:
        """Table 1's column, with the last class censored at `end`."""
        edges = [0, 1, 2, 3, 4, 5, self.end, inf]
        return Sample.from_table(edges[:-1], edges[1:], self.counts(group, age))

    def castes(self, group: str, age: str) -> Array:
        """The shares of upper, middle and scheduled castes and of Muslims in a sample."""
        upper = {"Group I": 1, "Group II": 0, "All": self.women("Group I", age) / self.women("All", age)}[group]
        return np.append(upper, (1 - upper) * np.array(self.caste_weights))

    def departure(self, group: str, age: str) -> Duration:
        """The time from return marriage to the visit, from Table 2."""
        return self._duration(self.paper.numbers("2") @ self.castes(group, age))

    def stay(self, group: str, age: str) -> Duration:
        """The length of the visit, from Table 3."""
        return self._duration(self.stays_by_caste(age) @ self.castes(group, age))

    def stays_by_caste(self, age: str) -> pd.DataFrame:
        """Table 3 for one age, laid out like Table 2: a row for each month and a column for each caste."""
        stays = self.paper.numbers("3")
        return pd.DataFrame({caste: stays.loc[f"{caste}: {age}"] for caste in ["Upper", *OTHER_CASTES]})

    def visit(self, risk: Model, group: str, age: str) -> Visit:
        """The risk, interrupted by this sample's visit."""
        return Visit(risk, self.departure(group, age), self.stay(group, age), self.p[group])

    def model(self, group: str, age: str) -> Model:
        """The paper's own: that visit, a risk that steps up after a year, and a sterile share."""
        return Sterility(self.visit(StepHazard(), group, age))

    def printed_column(self, group: str, age: str) -> pd.Series:
        """A sample's expected counts, estimates and the rest, from Table 6, 7 or 8."""
        return self.paper.numbers(TABLE_OF[group])[f"{age}: expected"]

    def printed_counts(self, group: str, age: str) -> Array:
        """The expected counts that the paper prints."""
        return self.printed_column(group, age)[CLASSES].to_numpy()

    def printed_estimates(self, group: str, age: str) -> dict[str, float]:
        """Under the library's names. A blank α was taken as 1."""
        column = self.printed_column(group, age).fillna({"α": 1})
        return {"rate": column["λ"], "ratio": column["ρ"], "sterile": 1 - column["α"]}

    def _duration(self, remaining: pd.Series) -> Duration:
        years = remaining.index.astype(float) / 12
        return Duration(years, remaining, years[-1] + self.tail_months / 12 if self.tail_months else inf)


def label(group: str, age: str) -> str:
    """A sample's name in a table or figure."""
    return f"{group}, {age}"


def labelled(fits: Fits) -> dict[str, Fit]:
    """The fits, by their samples' names."""
    return {label(*sample): result for sample, result in fits.items()}
