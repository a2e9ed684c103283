"""Models in which all women share one risk of conception."""

from math import comb, inf

import numpy as np

from fbilib.errors import InputError
from fbilib.models.analytic import Array
from fbilib.models.base import HazardModel, Parameter, Traits, Values, number

RATE = Parameter("rate", (0.1, 0.25, 0.6, 1.5), unit="per year", meaning="risk of conception")

_COEFFICIENTS = (
    Parameter("q0", (0.1, 0.4, 1.2), -inf, unit="per year", meaning="risk at the start"),
    Parameter("q1", (0.0, 0.06, 0.2), -inf, unit="per year²", meaning="yearly rise in risk"),
    Parameter("q2", (0.0, -0.012, -0.03), -inf, unit="per year³", meaning="curvature of the risk"),
)


class Exponential(HazardModel):
    """A constant hazard of conception, the same for all women: S(t) = exp(-rate × t).

    Its one parameter, `rate`, is per year. This is Tanti's Model I, and Model 1 of Mukherjee, Bhattacharya and Singh.

    Examples
    --------
    >>> from fbilib import Exponential
    >>> Exponential().survival([1, 2], {"rate": 0.5}).round(3)
    array([0.607, 0.368])
    """

    name = "exponential"
    formula = "hazard = rate"
    parameters = (RATE,)
    traits = Traits(one_peak=True)

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        return values["rate"] * t


class LinearHazard(HazardModel):
    """A hazard that changes steadily with the years of exposure: h(t) = q0 + q1 t.

    `q0` is per year and `q1` per year². As in Bhattacharya, Pandey and Singh (1988) and Tanti's Model III, either may
    be negative; a fit says where the hazard then falls below zero.

    Examples
    --------
    >>> from fbilib import LinearHazard
    >>> LinearHazard().hazard([0, 2], {"q0": 0.3, "q1": 0.1}).round(3)
    array([0.3, 0.5])
    """

    name = "linear-hazard"
    formula = "hazard = q0 + q1 t"
    parameters: tuple[Parameter, ...] = _COEFFICIENTS[:2]
    traits = Traits(one_peak=True, signed_hazard=True)

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        return values["q0"] * t + values["q1"] * (t**2 / 2)

    def far_starts(self, span: float) -> list[dict[str, float]]:
        """Hazards that die away over the observed span, which can pass for truncation or for sterility."""
        degree = len(self.parameters) - 1
        decline = -0.9 / span

        def dying_away(first: float) -> dict[str, float]:
            """The coefficients of first × (1 + decline × t)^degree."""
            return {p.name: first * comb(degree, power) * decline**power for power, p in enumerate(self.parameters)}

        return [dying_away(level / span) for level in (0.1, 1.4, 4)]


class QuadraticHazard(LinearHazard):
    """A hazard that can rise and then fall: h(t) = q0 + q1 t + q2 t² (Bhattacharya, Pandey and Singh 1988).

    `q0`, `q1` and `q2` are per year, year² and year³. Their signs are free, as in `LinearHazard`.

    Examples
    --------
    >>> from fbilib import QuadraticHazard
    >>> QuadraticHazard().hazard([0, 2, 5], {"q0": 0.3, "q1": 0.2, "q2": -0.04}).round(3)
    array([0.3 , 0.54, 0.3 ])
    """

    name = "quadratic-hazard"
    formula = "hazard = q0 + q1 t + q2 t²"
    parameters = _COEFFICIENTS

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        return super().cumulative_hazard(t, values) + values["q2"] * (t**3 / 3)


class StepHazard(HazardModel):
    """A piecewise constant hazard: `rate` per year at first, and `rate` × `ratio` after a known time.

    Mukherjee, Bhattacharya and Singh use it with a step after the first year of marriage.

    Parameters
    ----------
    at : float, default 1
        The time of the step, in years. It is given, not estimated.

    Examples
    --------
    >>> from fbilib import StepHazard
    >>> StepHazard(at=2).hazard([1, 3], {"rate": 0.3, "ratio": 2}).round(3)
    array([0.3, 0.6])
    """

    name = "step-hazard"
    parameters = (
        Parameter("rate", RATE.starts, unit="per year", meaning="risk before the step"),
        Parameter("ratio", (0.7, 1.5), meaning="risk after the step, over risk before"),
    )

    def __init__(self, at: float = 1.0) -> None:
        if not 0 < number(at, "at") < inf:
            raise InputError(f"The step in risk must come at a positive time, not at {at:g} years.")
        self.at = at
        self.traits = Traits(one_peak=True, kinks=(at,))
        self.formula = f"hazard = rate until t = {at:g}, then rate × ratio"

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        years_before = np.minimum(t, self.at)
        years_after = np.maximum(t - self.at, 0)
        return values["rate"] * (years_before + values["ratio"] * years_after)
