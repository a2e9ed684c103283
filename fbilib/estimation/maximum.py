"""The workings behind a successful fit, and the choice of method for each of its intervals."""

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from fbilib.estimation.diagnosis import Diagnosis
from fbilib.estimation.likelihood import Likelihood
from fbilib.estimation.profile import Profile
from fbilib.estimation.quantities import Quantity
from fbilib.estimation.regression.derivatives import Regression
from fbilib.estimation.regression.large_sample import costly, narrow_baseline, narrow_coefficient
from fbilib.estimation.scoring import Climbs
from fbilib.estimation.significance import critical_value
from fbilib.estimation.wald import Wald
from fbilib.models.analytic import Array
from fbilib.models.wrappers import covariate_layers

Target = int | Quantity  # a free parameter, by its place; or a derived quantity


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

    def interval(self, target: Target, level: float) -> tuple[float, float]:
        """A confidence interval, by Wald's method where `uses_wald` says so, and otherwise by profile likelihood."""
        if self.is_confounded(target):
            parameter = self.likelihood.free[cast(int, target)]
            return parameter.lower, parameter.upper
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
        if not (isinstance(likelihood, Regression) and costly(likelihood)):
            return False
        if isinstance(target, int) and target in self._coefficients:
            return narrow_coefficient(likelihood, wald, target)
        return clear_of_bounds and narrow_baseline(likelihood, wald, self._meaningful)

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
        names = {name for layer in covariate_layers(self.likelihood.model) for name in layer.names}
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
