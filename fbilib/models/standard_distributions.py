"""The standard distributions of survival analysis. They describe a curve, and claim no mechanism.

Their hazard at time 0 is zero or infinite, so monthly fecundability is the chance for the whole first month.
"""

import numpy as np
from scipy.special import erfcx, log_ndtr

from fbilib.models.analytic import Array, log, log1p
from fbilib.models.base import HazardModel, Parameter, Traits, Values

_SCALES = (0.3, 1.0, 3.0, 10.0)
_MEDIAN = Parameter("scale", _SCALES, unit="years", meaning="median wait of fecund women")


def _log_ratio(t: Array, values: Values) -> Array:
    """log(t / scale), with a stand-in at time 0, where each model sets its cumulative hazard to 0."""
    return np.log(np.where(t > 0, t, 1)) - log(values["scale"])


class Weibull(HazardModel):
    """The Weibull distribution, whose hazard is a power of time: S(t) = exp(-(t / scale)^shape).

    The hazard rises if `shape` is over 1, and falls if it is under. `scale` is in years. R's `survreg` reports
    log(scale) as its intercept, and 1 / shape as its "scale".

    Examples
    --------
    >>> from fbilib import Weibull
    >>> Weibull().survival([1, 2], {"shape": 2, "scale": 2}).round(3)
    array([0.779, 0.368])
    """

    name = "weibull"
    formula = "survival = exp(-(t / scale)^shape)"
    parameters = (
        Parameter("shape", (0.6, 1.0, 1.8), meaning="the risk rises if this is over 1, and falls if under"),
        Parameter("scale", _SCALES, unit="years", meaning="time by which 63% of fecund women conceive"),
    )
    traits = Traits(one_peak=True)

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        power = np.exp(values["shape"] * _log_ratio(t, values))  # (t / scale)^shape
        return np.where(t > 0, power, 0)


class LogNormal(HazardModel):
    """The log-normal distribution, whose hazard rises and then falls.

    The logarithm of the time to conception is normal, with standard deviation `sigma`. `scale` is the median, in
    years. R's `survreg` reports log(scale) as its intercept, and sigma as its "scale".

    Examples
    --------
    >>> from fbilib import LogNormal
    >>> LogNormal().quantile([0.25, 0.5], {"sigma": 1, "scale": 2}).round(2)
    array([1.02, 2.  ])
    """

    name = "log-normal"
    formula = "log wait is normal, with mean log(scale) and deviation sigma"
    parameters = (Parameter("sigma", (0.5, 1.0, 2.0), meaning="standard deviation of the log wait"), _MEDIAN)
    traits = Traits(one_peak=True)

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        z = _log_ratio(t, values) / values["sigma"]
        risk = -log_ndtr(-z.real)  # minus the log of the normal distribution's upper tail
        if np.iscomplexobj(z):  # scipy's complex version loses the derivative that the imaginary part carries
            normal_hazard = np.sqrt(2 / np.pi) / erfcx(z.real / np.sqrt(2))  # keeps its digits far into the tail
            risk = risk + 1j * z.imag * normal_hazard
        return np.where(t > 0, risk, 0)


class LogLogistic(HazardModel):
    """The log-logistic distribution: S(t) = 1 / (1 + (t / scale)^shape).

    The odds of having conceived grow as a power of time, which leaves a long tail of late conceptions. `scale` is the
    median, in years. R's `survreg` reports log(scale) as its intercept, and 1 / shape as its "scale".

    Examples
    --------
    >>> from fbilib import LogLogistic
    >>> LogLogistic().survival([2, 6], {"shape": 1, "scale": 2}).round(3)
    array([0.5 , 0.25])
    """

    name = "log-logistic"
    formula = "survival = 1 / (1 + (t / scale)^shape)"
    parameters = (Parameter("shape", (0.7, 1.5, 3.0), meaning="the risk first rises if this is over 1"), _MEDIAN)
    traits = Traits(one_peak=True)

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        odds = np.exp(values["shape"] * _log_ratio(t, values))  # of having conceived
        return np.where(t > 0, log1p(odds), 0)
