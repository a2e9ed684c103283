"""Models in which women differ."""

from typing import Any

import numpy as np

from fbilib.models.analytic import Array, exprel, log, log1p
from fbilib.models.base import HazardModel, Parameter, Traits, Values


class GammaMixed(HazardModel):
    """Each woman keeps her own rate, drawn from a gamma distribution with mean shape / scale."""

    name = "gamma-mixed"
    formula = "survival = (1 + t / scale)^-shape"
    parameters = (
        Parameter("shape", (0.7, 3.0, 20.0), meaning="1 / squared variation of women's rates"),
        Parameter("scale", (1.0, 5.0, 15.0, 60.0), unit="years", meaning="shape / mean rate"),
    )
    traits = Traits(one_peak=True, mixture=True)

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        return values["shape"] * log1p(t / values["scale"])


class BetaGeometric(HazardModel):
    """Each woman keeps her own monthly chance, drawn from a beta distribution with mean a / (a + b)."""

    name = "beta-geometric"
    formula = "survival after k months = B(a, b + k) / B(a, b)"
    parameters = (
        Parameter("a", (0.7, 3.0, 20.0), meaning="first shape of the monthly chance"),
        Parameter("b", (10.0, 60.0, 180.0, 700.0), meaning="second shape of the monthly chance"),
    )
    traits = Traits(one_peak=True, mixture=True)

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        # Summing month by month is exact for any a and b; differences of log-gamma functions are not.
        # Within a month the risk is constant.
        whole = (12 * t).astype(int)
        monthly = log1p(values["a"] / (values["b"] + np.arange(whole.max(initial=0) + 1)))
        before = np.cumsum(monthly, axis=-1) - monthly
        return before[..., whole] + (12 * t - whole) * monthly[..., whole]


def _exchanged_rates(values: Values) -> dict[str, float] | None:
    """The twin of an adolescent-sterility solution, unless its immature share would be negative."""
    rate, maturation = values["rate"], values["maturation"]
    immature = 1 - (1 - values["immature"]) * rate / maturation
    if immature < 0:
        return None
    return {**values, "rate": maturation, "maturation": rate, "immature": immature}


class AdolescentSterility(HazardModel):
    """A share of brides must first mature; after that everyone has the same constant risk."""

    name = "adolescent-sterility"
    formula = "wait = Exp(rate), plus Exp(maturation) for the immature share"
    parameters = (
        Parameter("rate", (0.15, 0.5, 1.2, 4.0), unit="per year", meaning="risk of conception once mature"),
        Parameter("maturation", (0.03, 0.3, 1.0, 3.0), unit="per year", meaning="rate of maturing"),
        Parameter("immature", (0.1, 0.5, 0.95), 0.0, 1.0, "share", "brides not yet mature"),
    )
    traits = Traits(mixture=True, twin=_exchanged_rates)

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        rate, maturation = values["rate"], values["maturation"]
        # Factoring out the slower rate avoids both overflow and the 0/0 at equal rates.
        slower: Any = np.where(np.real(rate) <= np.real(maturation), rate, maturation)
        gap = (rate - slower) + (maturation - slower)
        immature, lag = values["immature"], slower * t * exprel(-gap * t)
        # Two forms of one quantity: the first keeps its digits while few have conceived, the second afterwards.
        ended = -(1 - immature) * np.expm1(-rate * t) - immature * (np.expm1(-slower * t) + np.exp(-slower * t) * lag)
        late = slower * t - log((1 - immature) * np.exp((slower - rate) * t) + immature * (1 + lag))
        early = ended.real < 0.5
        return np.where(early, -log1p(-np.where(early, ended, 0)), late)
