"""Intervals for a regression so large that to profile each coefficient would take minutes and change little."""

from functools import cached_property

import numpy as np

from fbilib.estimation.diagnosis import Diagnosis
from fbilib.estimation.profile import Profile
from fbilib.estimation.quantities import Quantity
from fbilib.estimation.regression import Regression
from fbilib.estimation.wald import Wald

_COSTLY = 100_000  # cells × parameters
# The log-likelihood is close to quadratic while no log hazard moves by more than this. At that margin, about 40 births
# in a category, an end from the covariance misses the profile's by a twentieth of the margin.
_NARROW = 0.3


def costly(likelihood: Regression) -> bool:
    return len(likelihood.count) * len(likelihood.free) > _COSTLY


class LargeSample:
    """Narrow intervals come from the covariance, and the others from the profile. `regular` is one interior peak."""

    def __init__(
        self, likelihood: Regression, wald: Wald, profile: Profile, diagnosis: Diagnosis, regular: bool
    ) -> None:
        self.likelihood, self.wald, self.profile = likelihood, wald, profile
        self.regular, self.without_error = regular, {*diagnosis.bounds, *diagnosis.flat}
        self.margins = wald.reach[1] * np.sqrt(np.abs(wald.covariance.diagonal()))

    def parameter(self, index: int) -> tuple[float, float]:
        if index not in self.likelihood.coefficients:
            return (self.wald if self._model_is_quadratic else self.profile).parameter(index)
        name, margin = self.likelihood.names[index], self.margins[index]
        if name in self.without_error or not 0 < margin * self.likelihood.extents[index] < _NARROW:
            return self.profile.parameter(index)
        # A bound or a twin among the model's own parameters leaves a coefficient's likelihood quadratic at each peak.
        at_peaks = self.profile.peaks[:, index]
        return float(at_peaks.min() - margin), float(at_peaks.max() + margin)

    def quantity(self, quantity: Quantity) -> tuple[float, float]:
        return (self.wald if self._model_is_quadratic else self.profile).quantity(quantity)

    @cached_property
    def _model_is_quadratic(self) -> bool:
        return (
            self.regular
            and not self.wald.near_a_bound()
            and bool(np.all(self.margins[self.likelihood.logged] < _NARROW))
        )
