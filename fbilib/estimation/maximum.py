"""A likelihood's maximum, and the choice between Wald's interval and the profile's for each of its estimates."""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import cast

import numpy as np
from scipy.special import expit, logit

from fbilib.estimation.diagnosis import Diagnosis
from fbilib.estimation.likelihood import Likelihood
from fbilib.estimation.profile import Profile
from fbilib.estimation.quantities import ParameterValue, Quantity
from fbilib.estimation.scoring import Climbs
from fbilib.estimation.significance import critical_value
from fbilib.models.analytic import Array
from fbilib.models.wrappers import coefficient_names

Target = int | Quantity  # a free parameter, by its place; or a derived quantity

_COSTLY = 100_000  # cells × parameters of a regression, above which to profile each coefficient would take minutes
# The log-likelihood is close to quadratic while no log hazard moves by more than this. At that margin, about 40 births
# in a category, Wald's end misses the profile's by a twentieth of the margin.
_NARROW = 0.3


class Wald:
    """Wald's intervals: an estimate less and plus `critical_value` standard errors, on a scale that keeps it in bounds.

    `point` and `covariance` are in the coordinates of the search.
    """

    def __init__(self, likelihood: Likelihood, point: Array, covariance: Array, critical_value: float) -> None:
        self.likelihood, self.point, self.covariance = likelihood, point, covariance
        self.critical_value = critical_value
        self.margins = critical_value * np.sqrt(np.abs(covariance.diagonal()))  # of the coordinates

    def near_a_bound(self) -> Array:
        """For each parameter. Within two margins of a value such as no sterility, a logit puts an end far too high."""
        coordinates = self.likelihood.coordinates
        estimates = coordinates.natural(self.point)
        two_margins = 2 * self.margins * coordinates.slopes(self.point)
        too_low = estimates - two_margins < coordinates.lower
        too_high = estimates + two_margins > coordinates.upper
        return coordinates.closed & (too_low | too_high)

    def parameter(self, index: int) -> tuple[float, float]:
        """On the log scale for a positive parameter, and on the logit scale for one between two bounds."""
        parameter, coordinates = self.likelihood.free[index], self.likelihood.coordinates
        estimate = coordinates.natural(self.point)[index]
        margins = np.array([-1, 1]) * self.margins[index] * coordinates.slopes(self.point)[index]
        width = parameter.upper - parameter.lower
        if parameter.positive:
            low, high = estimate * np.exp(margins / estimate)
        elif width < inf:
            share = (estimate - parameter.lower) / width
            logit_margins = margins / (width * share * (1 - share))
            low, high = parameter.lower + width * expit(logit(share) + logit_margins)
        else:
            low, high = estimate + margins
        return float(low), float(high)

    def quantity(self, quantity: Quantity) -> tuple[float, float]:
        """By the delta method, on the quantity's own scale. Where that gives no error, both ends are open."""
        estimate = quantity.scaled(self.likelihood.values(self.point))
        error = quantity.error(self.likelihood, self.point, self.covariance)
        if not (np.isfinite(estimate + error) and error > 0):
            return quantity.unscale(-inf), quantity.unscale(inf)
        margin = self.critical_value * error
        return quantity.unscale(estimate - margin), quantity.unscale(estimate + margin)


@dataclass(frozen=True)
class Maximum:
    """The peaks of a likelihood, the best first. `one_peak` is false if the best has a twin or a close rival."""

    likelihood: Likelihood
    peaks: Climbs
    diagnosis: Diagnosis
    one_peak: bool

    @property
    def point(self) -> Array:
        """The estimates, in the coordinates of the search."""
        return self.peaks.points[0]

    @cached_property
    def covariance(self) -> Array:
        """Of the free parameters, in their natural units."""
        return self.likelihood.natural_covariance(self.point, self.diagnosis.covariance)

    def interval(self, target: Target, level: float) -> tuple[float, float]:
        """A confidence interval, by Wald's method where `uses_wald` says so, and otherwise by profile likelihood."""
        if self.is_confounded(target):
            parameter = self.likelihood.free[cast(int, target)]
            return parameter.lower, parameter.upper
        if isinstance(target, int) and self.likelihood.predictors and self.likelihood.intercepts[target]:
            target = ParameterValue(self.likelihood.model, self.likelihood.names[target])
        if not self.uses_wald(target, level):
            return self._ends(self.profile(target, level), target)
        low, high = self._ends(self.wald(level), target)
        if isinstance(target, int) and target in self._coefficients:
            # A coefficient's likelihood is quadratic about each peak that is high enough.
            moves = self.profile(target, level).peaks[:, target] - self.point[target]
            return low + float(moves.min()), high + float(moves.max())
        return low, high

    def is_confounded(self, target: Target) -> bool:
        """Whether it means nothing by itself. Its interval is then its whole range, which spares a long search."""
        return isinstance(target, int) and not self._meaningful[target]

    def uses_wald(self, target: Target, level: float) -> bool:
        """Under a design, where the covariance describes the target; and for narrow intervals of a large regression."""
        if not self._has_covariance(target):
            return False
        likelihood, wald = self.likelihood, self.wald(level)
        by_a_bound = self._meaningful & (self._at_a_bound | wald.near_a_bound())
        clear_of_bounds = not (by_a_bound.any() or self.diagnosis.pinned)
        if likelihood.sample.design and clear_of_bounds and self.one_peak:
            return True
        if not (likelihood.predictors and len(likelihood.count) * len(likelihood.free) > _COSTLY):
            return False
        if isinstance(target, int) and target in self._coefficients:
            return bool(0 < wald.margins[target] * likelihood.extents[target] < _NARROW)
        return clear_of_bounds and bool(np.all(wald.margins[likelihood.logged & self._meaningful] < _NARROW))

    def wald(self, level: float) -> Wald:
        """Intervals from the covariance."""
        quantile = critical_value(level, self.likelihood.sample.design)
        return Wald(self.likelihood, self.point, self.diagnosis.covariance, quantile)

    def profile(self, target: Target, level: float) -> Profile:
        """Intervals by profile likelihood, with the deviance divided by the target's design effect."""
        scaled = critical_value(level, self.likelihood.sample.design) * self._design_effect(target) ** 0.5
        return Profile(self.likelihood, self.peaks, self.diagnosis.covariance, scaled)

    def _ends(self, method: Profile | Wald, target: Target) -> tuple[float, float]:
        if isinstance(target, Quantity):
            return method.quantity(target)
        name = self.likelihood.names[target]
        if isinstance(method, Profile) and self.diagnosis.separations and name in self.diagnosis.bounds:
            return method.parameter(target, limit=self.diagnosis.bounds[name])
        return method.parameter(target)

    @cached_property
    def _coefficients(self) -> set[int]:
        """The places of the covariates' coefficients."""
        names = coefficient_names(self.likelihood.model)
        return {place for place, name in enumerate(self.likelihood.names) if name in names}

    @cached_property
    def _without_error(self) -> set[int]:
        """Leaving aside those that are confounded with an intercept, which between them still fix the curve."""
        names = {*self.diagnosis.bounds, *self.diagnosis.flat} - {*self.diagnosis.confounded}
        return {place for place, name in enumerate(self.likelihood.names) if name in names}

    @cached_property
    def _meaningful(self) -> Array:
        return ~np.isin(self.likelihood.names, self.diagnosis.confounded)

    @cached_property
    def _at_a_bound(self) -> Array:
        """The parameters that rest on a bound, where the covariance takes them as known."""
        coordinates = self.likelihood.coordinates
        return coordinates.closed & ((self.point <= coordinates.low) | (self.point >= coordinates.high))

    def _has_covariance(self, target: Target) -> bool:
        """Whether the covariance describes the target.

        A level without births does not disturb the rest of a fit, nor does an ill-determined baseline the coefficients.
        """
        if isinstance(target, int) and target in self._coefficients:
            return target not in self._without_error
        reference_ran_off = any(each.reaches({}) for each in self.diagnosis.separations.values())
        baseline_is_determined = self._without_error <= self._coefficients and not reference_ran_off
        return self.one_peak and baseline_is_determined and not self.diagnosis.pinned

    def _design_effect(self, target: Target) -> float:
        """The target's own, at least 1, where the covariance describes it; elsewhere the largest of any."""
        plain, largest = self.diagnosis.covariance_ignoring_design, self.diagnosis.design_effect
        if plain is None or not self._has_covariance(target):
            return largest
        with_design, without = self._variance(target, self.diagnosis.covariance), self._variance(target, plain)
        return max(with_design / without, 1.0) if np.isfinite(with_design) and without > 0 else largest

    def _variance(self, target: Target, covariance: Array) -> float:
        if isinstance(target, Quantity):
            return target.error(self.likelihood, self.point, covariance) ** 2
        return float(covariance[target, target])
