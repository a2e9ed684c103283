"""Models in which all women share one risk of conception."""

from math import comb, inf

import numpy as np

from fbilib.errors import InputError
from fbilib.models.analytic import Array
from fbilib.models.base import HazardModel, Parameter, Traits, Values

RATE = Parameter("rate", (0.1, 0.25, 0.6, 1.5), unit="per year", meaning="risk of conception")

_COEFFICIENTS = (
    Parameter("q0", (0.1, 0.4, 1.2), -inf, unit="per year", meaning="risk at the start"),
    Parameter("q1", (0.0, 0.06, 0.2), -inf, unit="per year²", meaning="yearly rise in risk"),
    Parameter("q2", (0.0, -0.012, -0.03), -inf, unit="per year³", meaning="curvature of the risk"),
)


class Exponential(HazardModel):
    """A constant risk."""

    name = "exponential"
    formula = "hazard = rate"
    parameters = (RATE,)
    traits = Traits(one_peak=True)

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        return values["rate"] * t


class LinearHazard(HazardModel):
    """A risk that changes steadily. Its sign is free, as in the papers; a fit says if it goes negative."""

    name = "linear-hazard"
    formula = "hazard = q0 + q1 t"
    parameters: tuple[Parameter, ...] = _COEFFICIENTS[:2]
    traits = Traits(one_peak=True, signed_hazard=True)

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        return values["q0"] * t + values["q1"] * (t**2 / 2)

    def far_starts(self, span: float) -> list[dict[str, float]]:
        """Hazards that die away over the observed span, which can pass for truncation or for sterility."""
        degree = len(self.parameters) - 1
        return [
            {p.name: level * comb(degree, j) * (-0.9 / span) ** j for j, p in enumerate(self.parameters)}
            for level in (0.1 / span, 1.4 / span, 4 / span)
        ]


class QuadraticHazard(LinearHazard):
    """A risk that follows a parabola, again with a free sign."""

    name = "quadratic-hazard"
    formula = "hazard = q0 + q1 t + q2 t²"
    parameters = _COEFFICIENTS

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        return super().cumulative_hazard(t, values) + values["q2"] * (t**3 / 3)


class StepHazard(HazardModel):
    """One risk until `at` years, and a multiple of it afterwards."""

    name = "step-hazard"
    parameters = (
        Parameter("rate", RATE.starts, unit="per year", meaning="risk before the step"),
        Parameter("ratio", (0.7, 1.5), meaning="risk after the step, over risk before"),
    )

    def __init__(self, at: float = 1.0) -> None:
        if not 0 < at < inf:
            raise InputError(f"The step in risk must come at a positive time, not at {at:g} years.")
        self.at = at
        self.traits = Traits(one_peak=True, kinks=(at,))
        self.formula = f"hazard = rate until t = {at:g}, then rate × ratio"

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        return values["rate"] * (np.minimum(t, self.at) + values["ratio"] * np.maximum(t - self.at, 0))
