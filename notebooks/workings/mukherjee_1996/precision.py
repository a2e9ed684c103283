"""Errors of the estimates, with α free or held, and ratios of risks. A ratio is held as its logarithm."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.optimize import approx_fprime

from fbilib import Fit, Model, Sample
from fbilib.notebook import Symbols

from ..sampling import Estimate
from .survey import Array

_LOGS = Symbols(
    {
        "λ": "log(rate)",
        "ρ": "log(ratio)",
        "ρλ": "log(rate * ratio)",
        "both": "log(rate * sqrt(ratio))",
        "α": "log(1 - sterile)",
    }
)


def covariance(model: Model, sample: Sample, values: Mapping[str, float], free: Sequence[str]) -> Array:
    """The inverse of the paper's information matrix, for the `free` parameters.

    Unlike a fit's own covariance it can be had at any values, and with α free even where α is 1.
    """

    def chances(point: Sequence[float]) -> Array:
        return -np.diff(model.survival(sample.lower, {**values, **dict(zip(free, point))}), append=0)

    centre = [values[name] for name in free]
    slopes = approx_fprime(centre, chances, 1e-7)
    return np.linalg.inv(sample.n * (slopes.T / chances(centre)) @ slopes)


def log_estimate(result: Fit | None, symbol: str) -> Estimate:
    """The logarithm of "λ", "ρ", "ρλ", "α", or "both", the geometric mean of the two risks.

    α counts as estimated even where it has reached 1, because holding it there would understate the errors. There is
    no estimate without a fit, or unless its risk has a finite step.
    """
    stepped = result and result.status != "not-identified" and {"rate", "ratio"} <= {*result.free} - {*result.bounds}
    if not (result and stepped and symbol in _LOGS.estimates(result)):
        return Estimate()
    names, centre = zip(*result.estimates.items())
    slopes = approx_fprime(centre, lambda point: _LOGS.at(dict(zip(names, point)))[symbol], 1e-7)
    matrix = covariance(result.model, result.sample, result.estimates, names)
    return Estimate(_LOGS.estimates(result)[symbol], slopes @ matrix @ slopes)


def as_ratio(log: Estimate) -> str:
    """The ratio with this logarithm, and its 95% CI, as text."""
    figures = np.exp(np.minimum([log.value, *log.interval()], 10))
    text = "{} ({} to {})".format(*(f"{value:.2f}" if value < 1000 else "∞" for value in figures))
    return "not computed" if np.isnan(figures).any() else text


def vuong(models: Sequence[Fit], rivals: Sequence[Fit]) -> float:
    """Vuong's (1989) z for one model against a rival that is not nested in it, with Akaike's penalty.

    Each argument has a fit to each of the same independent samples. A positive z favours the model.
    """
    lead = variance = 0.0
    for model, rival in zip(models, rivals):
        women = model.expected().observed
        log_ratios = np.log(model.expected().expected / rival.expected().expected)
        lead += (rival.aic - model.aic) / 2
        variance += women @ (log_ratios - np.average(log_ratios, weights=women)) ** 2
    return float(lead / np.sqrt(variance)) if variance > 1e-9 else 0.0
