"""The workings behind a successful fit, and the choice of method for each of its intervals."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from fbilib.estimation.diagnosis import Diagnosis
from fbilib.estimation.large_sample import LargeSample, costly
from fbilib.estimation.likelihood import Likelihood
from fbilib.estimation.profile import Profile
from fbilib.estimation.quantities import Quantity
from fbilib.estimation.regression import Regression
from fbilib.estimation.scoring import Climbs
from fbilib.estimation.wald import Wald


@dataclass(frozen=True)
class Maximum:
    likelihood: Likelihood
    peaks: Climbs
    diagnosis: Diagnosis
    regular: bool  # one interior peak, which a covariance can describe

    def interval(self, target: int | Quantity, level: float) -> tuple[float, float]:
        """For a free parameter, given by its place, or for a derived quantity."""
        method = self._method(target, level)
        return method.quantity(target) if isinstance(target, Quantity) else method.parameter(target)

    def _method(self, target: int | Quantity, level: float) -> Profile | Wald | LargeSample:
        """A design's covariance where it describes the fit, and otherwise the profile, if that is affordable."""
        design, covariance, tail = self.likelihood.sample.design, self.diagnosis.covariance, (1 + level) / 2
        reach = stdtrit(design.degrees_of_freedom, tail) if design else ndtri(tail)
        wald = Wald(self.likelihood, self.peaks.points[0], covariance, reach)
        if design and self.regular and not wald.near_a_bound():
            return wald
        profile = Profile(self.likelihood, self.peaks, covariance, reach * self._design_effect(target) ** 0.5)
        if isinstance(self.likelihood, Regression) and costly(self.likelihood):
            return LargeSample(self.likelihood, wald, profile, self.diagnosis, self.regular)
        return profile

    def _design_effect(self, target: int | Quantity) -> float:
        """The target's own, at least 1, where a covariance describes the fit; elsewhere the largest of any."""
        plain, largest = self.diagnosis.covariance_ignoring_design, self.diagnosis.design_effect
        if plain is None or not self.regular:
            return largest
        with_design, without = (
            target.error(self.likelihood, self.peaks.points[0], covariance) ** 2
            if isinstance(target, Quantity)
            else covariance[target, target]
            for covariance in (self.diagnosis.covariance, plain)
        )
        return max(with_design / without, 1.0) if np.isfinite(with_design) and without > 0 else largest
