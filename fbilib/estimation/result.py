"""The result of a fit."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from types import MappingProxyType
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc, ndtri, stdtrit

from fbilib.errors import InputError, did_you_mean
from fbilib.estimation.diagnosis import Diagnosis
from fbilib.estimation.expected import compared, comparison, pearson
from fbilib.estimation.likelihood import Likelihood
from fbilib.estimation.profile import Profile
from fbilib.estimation.quantities import quantities
from fbilib.estimation.scoring import Climbs
from fbilib.estimation.wald import Wald
from fbilib.models.analytic import Array
from fbilib.models.base import Model, as_times
from fbilib.samples.sample import Sample

Status = Literal["converged", "boundary", "not-identified", "failed"]


@dataclass(frozen=True)
class TestResult:
    """A test statistic. `p_value` is None where no reference distribution applies, and `note` says why."""

    __test__ = False

    statistic: float
    degrees_of_freedom: int
    p_value: float | None
    note: str = ""


@dataclass(frozen=True)
class Maximum:
    """The workings behind a successful fit."""

    likelihood: Likelihood
    peaks: Climbs
    diagnosis: Diagnosis
    regular: bool  # one interior peak, which a covariance can describe

    def interval_method(self, level: float) -> Profile | Wald:
        """A design's covariance where it describes the fit, and otherwise the profile."""
        design, covariance, tail = self.likelihood.sample.design, self.diagnosis.covariance, (1 + level) / 2
        reach = stdtrit(design.degrees_of_freedom, tail) if design else ndtri(tail)
        if design and self.regular:
            wald = Wald(self.likelihood, self.peaks.points[0], covariance, reach)
            if not wald.near_a_bound():
                return wald
        return Profile(self.likelihood, self.peaks, covariance, reach * self.diagnosis.design_effect**0.5)


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """What `fit` found. A failed fit has no estimates, and `notes` say why.

    `estimates` include fixed parameters. `bounds` names those that have reached a bound or are running off to
    one; `twin` holds other values that give the very same distribution.
    """

    model: Model
    sample: Sample
    status: Status
    notes: tuple[str, ...]
    estimates: Mapping[str, float]
    log_likelihood: float
    fixed: Mapping[str, float]
    twin: Mapping[str, float] | None = None
    _maximum: Maximum | None = field(default=None)

    def _require_success(self) -> Maximum:
        if self._maximum is None:
            raise InputError(f"The {self.model.name} fit failed, so it has no estimates. {' '.join(self.notes)}")
        return self._maximum

    @property
    def free(self) -> list[str]:
        """The names of the parameters that were estimated."""
        return [parameter.name for parameter in self.model.parameters if parameter.name not in self.fixed]

    @property
    def bounds(self) -> Mapping[str, float]:
        return MappingProxyType(self._maximum.diagnosis.bounds if self._maximum else {})

    @property
    def covariance(self) -> pd.DataFrame:
        """Inverse information, or the linearised covariance under a design, of the parameters with an error."""
        found = self._require_success()
        slope = found.likelihood.coordinates.slopes(found.peaks.points[0])
        whole = pd.DataFrame(found.diagnosis.covariance * slope * slope[:, None], self.free, self.free)
        kept = [name for name, error in self.std_errors.items() if error is not None]
        return whole.loc[kept, kept]

    @cached_property
    def std_errors(self) -> Mapping[str, float | None]:
        """None for a parameter on a bound, or one that the sample does not determine."""
        errors: dict[str, float | None] = {}
        if self._maximum:
            diagnosis = self._maximum.diagnosis
            slopes = self._maximum.likelihood.coordinates.slopes(self._maximum.peaks.points[0])
            for name, error in zip(self.free, slopes * np.sqrt(np.abs(diagnosis.covariance.diagonal()))):
                errors[name] = None if name in diagnosis.bounds or name in diagnosis.flat else float(error)
        return MappingProxyType(errors)

    @cached_property
    def derived(self) -> Mapping[str, float]:
        """`monthly_fecundability`, and `median_wait` in years (infinite if half never conceive)."""
        with np.errstate(all="ignore"):
            found = quantities(self.model) if self._maximum else {}
            return MappingProxyType({name: q.unscale(q.scaled(self.estimates)) for name, q in found.items()})

    def interval(self, name: str, level: float = 0.95) -> tuple[float, float]:
        """For a parameter or a derived quantity: by profile likelihood, or from a design's covariance.

        An open end is the parameter's own bound, which may be infinite.
        """
        found = self._require_success()
        if not 0 < level < 1:
            raise InputError(f"An interval's level lies between 0 and 1, not at {level:g}.")
        if name in self.fixed:
            return self.fixed[name], self.fixed[name]
        if name not in self.free and name not in self.derived:
            raise InputError(f"This fit has no '{name}'. {did_you_mean(name, [*self.free, *self.derived])}")
        if not self.free:
            return self.derived[name], self.derived[name]
        with np.errstate(all="ignore"):
            method = found.interval_method(level)
            if name in self.free:
                return method.parameter(self.free.index(name))
            return method.quantity(quantities(self.model)[name])

    @cached_property
    def intervals(self) -> Mapping[str, tuple[float, float]]:
        """95% intervals for the estimated parameters."""
        return MappingProxyType({name: self.interval(name) for name in self.std_errors})

    @property
    def aic(self) -> float:
        """Akaike's criterion. Under a design its penalty counts design effects (Lumley and Scott's dAIC)."""
        return 2 * (self._maximum.diagnosis.penalty - self.log_likelihood) if self._maximum else inf

    @property
    def aicc(self) -> float:
        return self.aic + small_sample_correction(len(self.free), self.sample.n)

    def survival(self, t: ArrayLike) -> Array:
        """The fitted share still waiting at each time, in years."""
        return self.model.survival(as_times(t), self._values)

    def expected(self) -> pd.DataFrame:
        """`lower`, `upper`, `observed` and `expected` for each class."""
        return comparison(self.model, self.sample, self._values)

    def chi_square(self) -> TestResult:
        """Pearson's test of fit over the classes of `expected`. A parameter on a bound still costs one d.f."""
        _, _, observed, expected = compared(self.model, self.sample, self._values)
        classes = int(np.sum(observed + expected > 0))
        freedom = classes - len(self.free) - (self.sample.is_table or self.sample.truncated)
        statistic = pearson(observed, expected)
        if self.sample.design:
            return TestResult(statistic, freedom, None, "Descriptive only: it ignores the survey design.")
        if freedom < 1:
            return TestResult(statistic, freedom, None, "There are too few classes to test the fit.")
        doubtful = self.status != "converged" or not self.sample.is_table or expected[expected > 0].min() < 5
        note = "Approximate; bootstrap_fit gives a better p-value." if doubtful else ""
        return TestResult(statistic, freedom, float(chdtrc(freedom, statistic)), note)

    @property
    def _values(self) -> Mapping[str, float]:
        self._require_success()
        return self.estimates

    def __repr__(self) -> str:
        lines = [f"{self.model.name} ({self.status}), {self.sample.n:,.0f} women", f"  {self.model.formula}"]
        for parameter in self.model.parameters if self._maximum else ():
            low, high = self.intervals.get(parameter.name, (None, None))
            spread = "fixed" if low is None else f"95% interval {low:.4g} to {high:.4g}"
            lines.append(
                f"  {parameter.name} = {self.shown(parameter.name)} {parameter.unit}".rstrip() + f" ({spread})"
            )
        if self._maximum:
            test = self.chi_square()
            tested = "" if test.p_value is None else f", χ² {test.statistic:.2f} on {test.degrees_of_freedom} d.f."
            lines.append(f"  log-likelihood {self.log_likelihood:.3f}, AIC {self.aic:.2f}{tested}")
        return "\n".join([*lines, *(f"  {note}" for note in self.notes)])

    def shown(self, name: str, style: str = ".4g") -> str:
        """An estimate as text; one that is running off to a limit shows the limit."""
        limit = self.bounds.get(name, self.estimates[name])
        return format(limit, style) if limit == self.estimates[name] else f"→ {limit:g}".replace("inf", "∞")


def small_sample_correction(parameters: int, women: float) -> float:
    """What AICc adds to AIC."""
    spare = women - parameters - 1
    return 2 * parameters * (parameters + 1) / spare if spare > 0 else inf
