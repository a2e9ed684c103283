"""One group of women, the models fitted to it, and whether to believe the best of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import nan
from typing import NamedTuple

from fbilib.estimation.result import Fit
from fbilib.estimation.significance import TestResult
from fbilib.reports.curve_numbers import Population, fitted_population, sample_table
from fbilib.samples.life_table import LifeTable, sample_life_table
from fbilib.samples.sample import Sample
from fbilib.survey.analysis.doubts import REJECTED, bad_fit, bad_start, regression_doubts
from fbilib.survey.reading.terms import Term

CLOSE = 2.0  # ΔAIC


class Estimate(NamedTuple):
    """A figure and its 95% CI, whose ends are NaN if there can be none."""

    value: float
    low: float
    high: float


def median_of(table: LifeTable) -> Estimate:
    return Estimate(table.median, *(table.median_interval() or (nan, nan)))


@dataclass(frozen=True)
class Group:
    """The women who share one value of `by`, or all of them, with the models fitted to them.

    Attributes
    ----------
    label : str or None
        The value of `by`; None without it.
    sample : Sample
        The women used.
    excluded : mapping
        How many of the group's women were left out, by reason.
    fits : tuple of Fit
        Ranked by AIC, the best first. A group that cannot be fitted has one with the status "failed", whose notes say
        why.
    notes : tuple of str
        What is worth knowing about these women's data. See also `warnings`.
    """

    label: str | None
    sample: Sample
    excluded: Mapping[str, int]
    fits: tuple[Fit, ...]
    notes: tuple[str, ...] = ()
    terms: tuple[Term, ...] = ()

    @property
    def best(self) -> Fit:
        """The fit with the lowest AIC."""
        return self.fits[0]

    @property
    def fitted(self) -> list[Fit]:
        """The fits that did not fail."""
        return [result for result in self.fits if result.status != "failed"]

    @property
    def close(self) -> list[Fit]:
        """The best fit, and those that fit about as well."""
        return [result for result in self.fitted if result.aic - self.best.aic < CLOSE]

    @cached_property
    def tests(self) -> dict[Fit, TestResult]:
        """Each fit's goodness of fit."""
        return {result: self._best_test if result is self.best else result.goodness_of_fit() for result in self.fitted}

    @cached_property
    def _best_test(self) -> TestResult:
        return self.best.goodness_of_fit()

    @cached_property
    def life_table(self) -> LifeTable | None:
        """The Kaplan–Meier table, in months. None where the sample is not of all women's waits."""
        if self.sample.truncated or self.best.model.traits.counts_births or not self.sample.births:
            return None
        return sample_life_table(self.sample)

    @cached_property
    def life_table_median(self) -> Estimate | None:
        """The Kaplan–Meier median, in years like a model's."""
        if self.life_table is None:
            return None
        return Estimate(*(months / 12 for months in median_of(self.life_table)))

    def populations(self) -> list[Population]:
        """What a plot draws."""
        return [fitted_population(self.label or "", self.fitted, self.life_table or sample_table(self.best))]

    def estimate(self, name: str) -> Estimate | None:
        """A parameter or derived quantity of the best fit, if it has one of that name."""
        values = {**self.best.estimates, **self.best.derived}
        return Estimate(values[name], *self.best.interval(name)) if name in values else None

    @property
    def childless(self) -> Estimate | None:
        """The best fit's sterile share or, if its hazard dies away, all whom it leaves waiting."""
        if self.best.hidden_sterility:
            return Estimate(self.best.never_conceive, *self.best.interval("never_conceive"))
        return self.estimate("sterile")

    def spread(self) -> dict[str, tuple[float, float]]:
        """The lowest and highest monthly fecundability and sterile share among the `close` fits."""
        found = {"monthly_fecundability": [result.derived["monthly_fecundability"] for result in self.close]}
        if "sterile" in self.best.estimates:
            found["sterile"] = [
                result.never_conceive if result.hidden_sterility else result.estimates["sterile"]
                for result in self.close
            ]
        return {name: (min(values), max(values)) for name, values in found.items() if values}

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Why this group's figures may be wrong."""
        if not self.fitted:
            return ()
        rejected = self._best_test.p_value is not None and self._best_test.p_value < REJECTED
        misfit = bad_fit(self.best, self.tests) if rejected else ""
        start = bad_start(self.best, self.life_table) if self.life_table else ""
        doubts = filter(None, [misfit, start, *regression_doubts(self.best, self.terms)])
        return (*doubts, *self.best.warnings)
