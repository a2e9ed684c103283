"""One group of women, the models fitted to it, and whether to believe the best of them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import nan
from typing import NamedTuple

from fbilib.estimation.cox.fitting import CoxFit
from fbilib.estimation.fitting import fit
from fbilib.estimation.result import Fit
from fbilib.estimation.significance import TestResult
from fbilib.models.base import Model
from fbilib.models.cox import Cox
from fbilib.models.wrappers import Covariates
from fbilib.reports.curve_numbers import FEWEST_SHOWN, Population, fitted_population, sample_table
from fbilib.samples.life_table import LifeTable, sample_life_table
from fbilib.samples.sample import Sample
from fbilib.survey.analysis import doubts
from fbilib.survey.analysis.covariate_columns import coefficient_names, is_factor, on_sterility, women_concerned
from fbilib.survey.analysis.endpoint import Endpoint
from fbilib.survey.reading.terms import Term

CLOSE = 2.0  # ΔAIC
_WITHHELD = (
    f"A remark on a level of under {FEWEST_SHOWN} women is not shown here, but in the terminal and in --json. Join "
    "that level to another."
)


class Estimate(NamedTuple):
    """A figure and its 95% CI, whose ends are NaN if there can be none."""

    value: float
    low: float
    high: float

    def plus(self, time: float) -> "Estimate":
        """All three, later by this much."""
        return Estimate(self.value + time, self.low + time, self.high + time)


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
    means : mapping
        The mean and standard deviation of each numeric covariate, with any sampling weights.
    """

    label: str | None
    sample: Sample
    excluded: Mapping[str, int]
    models: Sequence[Model]
    fits: tuple[Fit, ...] = ()
    notes: tuple[str, ...] = ()
    terms: tuple[Term, ...] = ()
    refusal: str = ""  # why no model can be fitted, such as a covariate that is constant
    endpoint: Endpoint = field(default_factory=Endpoint)
    means: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    with_unadjusted: bool = False
    _unadjusted: dict[tuple[Fit, frozenset[str]], Fit] = field(default_factory=dict, repr=False)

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

    @property
    def is_cox(self) -> bool:
        """Whether the best fit is of Cox's model."""
        return isinstance(self.best, CoxFit)

    @property
    def counts_births(self) -> bool:
        """Whether the sample holds numbers of recent births, and not waits."""
        return self.best.model.traits.counts_births

    @property
    def strata(self) -> Term | None:
        """The formula's strata(), within each of which Cox's model has a baseline of its own."""
        return next((term for term in self.terms if term.strata), None)

    @property
    def ratio_terms(self) -> list[Term]:
        """The terms that have coefficients."""
        return [term for term in self.terms if term.levels]

    @property
    def too_small(self) -> bool:
        """Whether a report must hide it, as the terminal need not."""
        return self.sample.n < FEWEST_SHOWN

    @cached_property
    def small_levels(self) -> dict[str, list[str]]:
        """By the name of each term, its levels that a report must hide. A slope's level is ""."""
        women = women_concerned(self.sample) if self.ratio_terms else {}
        found = {}
        for term in self.ratio_terms:
            sizes = {level: women[column] for column, level in term.levels.items()}
            if is_factor(term):
                sizes = {str(term.reference): self.sample.n - sum(sizes.values()), **sizes}
            found[term.name] = [level for level, size in sizes.items() if size < FEWEST_SHOWN]
        return found

    def for_a_report(self, remarks: Iterable[str]) -> list[str]:
        """Warnings or notes, without those that tell of a hidden level by its label or its coefficient's name."""
        coefficients, names = coefficient_names(self.best.model), []
        for term in self.ratio_terms if self.fitted else ():
            small = self.small_levels[term.name]
            names += [f"{term.label}{between}{level}" for level in small if level for between in (" ", ", ")]
            names += [coefficients[column] for column, level in term.levels.items() if level in small]
        hidden = re.compile(rf"(?<!\w)({'|'.join(map(re.escape, names))})(?!\w)")
        return list(dict.fromkeys(_WITHHELD if names and hidden.search(text) else text for text in remarks))

    def unadjusted(self, result: Fit, term: Term) -> Fit:
        """The same model for the same women, without strata, and with every other term's coefficients held at 0."""
        kept = frozenset(column for other in self.terms if _stays_with(other, term) for column in other.levels)
        if (result, kept) not in self._unadjusted:
            names = coefficient_names(result.model)
            model = Covariates(Cox(), list(names)) if self.strata else result.model
            held = {name: 0.0 for column, name in names.items() if column not in kept}
            self._unadjusted[result, kept] = fit(model, self.sample, fixed=held) if held or self.strata else result
        return self._unadjusted[result, kept]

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
        if self.sample.truncated or self.counts_births or not self.sample.births:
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

    @cached_property
    def headlines(self) -> dict[str, Estimate]:
        """Those of the main figures that it has, under a table's headings: medians in months, and shares in percent."""
        figures = {
            "KM median": (12, self.life_table_median),
            "Fecundability, %": (100, self.estimate("monthly_fecundability")),
            "Sterile, %": (100, self.childless),
            "Model's median": (12, self.estimate("median_wait")),
        }
        return {name: Estimate(*(scale * x for x in figure)) for name, (scale, figure) in figures.items() if figure}

    def spread(self) -> dict[str, tuple[float, float]]:
        """The lowest and highest monthly fecundability and sterile share among the `close` fits."""
        found = {}
        if self.endpoint.has_fecundability:
            found["monthly_fecundability"] = [result.derived["monthly_fecundability"] for result in self.close]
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
        best, terms, p_value = self.best, self.ratio_terms, self._best_test.p_value
        found = []
        if p_value is not None and p_value < doubts.REJECTED:
            found += [doubts.bad_fit(best, self.tests), doubts.false_trend(best, terms)]
        if self.life_table:
            found.append(doubts.bad_start(best, self.life_table))
        found += [*doubts.regression_doubts(best, terms), *map(self.endpoint.reworded, best.warnings)]
        return tuple(filter(None, found))


def _stays_with(other: Term, term: Term) -> bool:
    """An interaction would mean something else without its main effects, and so would a square without its slope."""
    if bool(on_sterility(other.levels)) != bool(on_sterility(term.levels)):
        return False
    of_one_column = len(term.columns) == 1 and other.columns == term.columns
    return of_one_column or set(other.name.split(":")) <= set(term.name.split(":"))
