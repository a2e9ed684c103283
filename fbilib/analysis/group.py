"""One group of women, the models fitted to it, and whether to believe the best of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf, nan
from typing import NamedTuple

from fbilib.analysis.doubts import bad_fit, bad_start
from fbilib.estimation.fitting import fit
from fbilib.estimation.result import Fit
from fbilib.estimation.significance import TestResult
from fbilib.models.base import Model
from fbilib.progress import tracked
from fbilib.reading.formats.table import Progress
from fbilib.reading.terms import Term
from fbilib.samples.life_table import LifeTable, sample_life_table
from fbilib.samples.sample import Sample

CLOSE = 2.0  # in AIC


class Estimate(NamedTuple):
    """A figure and its 95% interval, whose ends are NaN if there can be none."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Group:
    """One value of `by`, or everyone (`label` None). `fits` are ranked by AIC, the best first."""

    label: str | None
    sample: Sample
    excluded: Mapping[str, int]
    fits: tuple[Fit, ...]
    notes: tuple[str, ...] = ()
    reading_warnings: tuple[str, ...] = ()
    terms: tuple[Term, ...] = ()

    @property
    def best(self) -> Fit:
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
        return {result: result.goodness_of_fit() for result in self.fitted}

    @cached_property
    def life_table(self) -> LifeTable | None:
        """In months. None where the sample is not of all women's waits."""
        if self.sample.truncated or self.best.model.traits.counts_births or not self.sample.births:
            return None
        return sample_life_table(self.sample)

    @cached_property
    def life_table_median(self) -> Estimate | None:
        """In years, like a model's."""
        if self.life_table is None:
            return None
        low, high = self.life_table.median_interval() or (nan, nan)
        return Estimate(self.life_table.median / 12, low / 12, high / 12)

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
            return self.reading_warnings
        misfit = bad_fit(self.best, self.tests)
        start = bad_start(self.best, self.life_table) if self.life_table else ""
        return (*self.reading_warnings, *filter(None, [misfit, start]), *self.best.warnings)


def fitted_group(
    label: str | None,
    sample: Sample,
    excluded: Mapping[str, int],
    models: Sequence[Model],
    notes: Sequence[str] = (),
    progress: Progress | None = None,
    *,
    warnings: Sequence[str] = (),
    terms: Sequence[Term] = (),
) -> Group:
    """One group without births does not stop the others."""

    def announced(model: Model) -> Fit:
        if progress:
            progress(f"Fitting {model.name}" + ("" if label is None else f" for {label}"))
        return fit(model, sample)

    if sample.births:
        fits = sorted(map(announced, tracked(models, "Fitting models")), key=lambda result: round(result.aic, 5))
    else:
        fits = [Fit(models[0], sample, "failed", ("This group has no births.",), {}, -inf, {})]
    if sample.design and (lonely := sample.design.lonely_strata):
        rule = "such a cluster is measured from the mean of all clusters, which errs on the side of larger errors"
        notes = [*notes, f"Strata with only one cluster: {lonely}; {rule}."]
    terms = terms or [Term(name, name, {name: ""}) for name in sample.covariates]
    return Group(label, sample, excluded, tuple(fits), tuple(notes), tuple(warnings), tuple(terms))
