"""The waits that survival analysis uses as yardsticks. They describe a curve, and claim no mechanism.

Their hazard at time 0 is zero or infinite, so monthly fecundability is the chance for the whole first month.
"""

import numpy as np
from scipy.special import log_ndtr

from fbilib.models.analytic import Array, log, log1p
from fbilib.models.base import HazardModel, Parameter, Traits, Values

_SCALES = (0.3, 1.0, 3.0, 10.0)
_MEDIAN = Parameter("scale", _SCALES, unit="years", meaning="median wait of fecund women")


def _log_ratio(t: Array, values: Values) -> Array:
    """log(t / scale), with a stand-in at time 0, where each model sets its cumulative hazard to 0."""
    return np.log(np.where(t > 0, t, 1)) - log(values["scale"])


class Weibull(HazardModel):
    """A risk that rises (shape over 1) or falls (under 1) as a power of time."""

    name = "weibull"
    formula = "survival = exp(-(t / scale)^shape)"
    parameters = (
        Parameter("shape", (0.6, 1.0, 1.8), meaning="the risk rises if this is over 1, and falls if under"),
        Parameter("scale", _SCALES, unit="years", meaning="time by which 63% of fecund women conceive"),
    )
    traits = Traits(one_peak=True)

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        return np.where(t > 0, np.exp(values["shape"] * _log_ratio(t, values)), 0)


class LogNormal(HazardModel):
    """The wait's logarithm is normal, so the risk rises and then falls."""

    name = "log-normal"
    formula = "log wait is normal, with mean log(scale) and deviation sigma"
    parameters = (Parameter("sigma", (0.5, 1.0, 2.0), meaning="standard deviation of the log wait"), _MEDIAN)
    traits = Traits(one_peak=True)

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        z = _log_ratio(t, values) / values["sigma"]
        risk = -log_ndtr(-z.real)
        if np.iscomplexobj(z):  # scipy's complex version loses the derivative that the imaginary part carries
            risk = risk + 1j * z.imag * np.exp(risk - z.real**2 / 2) / np.sqrt(2 * np.pi)
        return np.where(t > 0, risk, 0)


class LogLogistic(HazardModel):
    """The odds of having conceived grow as a power of time, which leaves a long tail of late conceptions."""

    name = "log-logistic"
    formula = "survival = 1 / (1 + (t / scale)^shape)"
    parameters = (Parameter("shape", (0.7, 1.5, 3.0), meaning="the risk first rises if this is over 1"), _MEDIAN)
    traits = Traits(one_peak=True)

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        return np.where(t > 0, log1p(np.exp(values["shape"] * _log_ratio(t, values))), 0)
