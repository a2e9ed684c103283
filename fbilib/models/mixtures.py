"""Models in which women differ: mixtures of waits."""

from typing import Any

import numpy as np

from fbilib.models.analytic import Array, exprel, log, log1p, log_ending
from fbilib.models.base import HazardModel, Parameter, Traits, Values
from fbilib.models.women import Women, gamma_women

_MONTHS_SUMMED = 1200
_MATURING = np.append(0, np.geomspace(0.002, 100, 80))  # years; these classes give an interrupted curve to about 1e-4


class GammaMixed(HazardModel):
    """Each woman keeps her own constant rate of conception, drawn from a gamma distribution.

    The wait then has a Pareto II (Lomax) distribution, with survival (1 + t / scale)^-shape. The most fecund conceive
    first, so the hazard of those who remain falls. It is Tanti's Model II, and the exponential model with a gamma
    frailty (Vaupel, Manton and Stallard 1979).

    Its parameters are `shape`, and `scale` in years. Women's rates have mean shape / scale a year.

    Examples
    --------
    >>> from fbilib import GammaMixed
    >>> GammaMixed().survival([1, 3], {"shape": 2, "scale": 1}).round(4).tolist()
    [0.25, 0.0625]
    """

    name = "gamma-mixed"
    formula = "survival = (1 + t / scale)^-shape"
    parameters = (
        Parameter("shape", (0.7, 3.0, 20.0), meaning="1 / squared variation of women's rates"),
        Parameter("scale", (1.0, 5.0, 15.0, 60.0), unit="years", meaning="shape / mean rate"),
    )
    traits = Traits(one_peak=True, mixture=True)

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        return values["shape"] * log1p(t / values["scale"])

    def women(self, t: Array, values: Values) -> list[Women]:
        return [gamma_women(values["shape"] / values["scale"] * t, 1 / values["shape"])]


class BetaGeometric(HazardModel):
    """Each woman keeps her own monthly chance of conception, drawn from a beta distribution.

    Survival after k months is B(a, b + k) / B(a, b), and within a month the hazard is constant. It is the usual model
    of time to pregnancy in cycles (Weinberg and Gladen 1986). Times are years, as in every model.

    Its parameters are the beta distribution's shapes, `a` and `b`. Mean fecundability is a / (a + b).

    Examples
    --------
    >>> from fbilib import BetaGeometric
    >>> BetaGeometric().survival([1 / 12, 2 / 12, float("inf")], {"a": 1, "b": 3}).round(4).tolist()
    [0.75, 0.6, 0.0]
    """

    name = "beta-geometric"
    formula = "survival after k months = B(a, b + k) / B(a, b)"
    parameters = (
        Parameter("a", (0.7, 3.0, 20.0), meaning="first shape of the monthly chance"),
        Parameter("b", (10.0, 60.0, 180.0, 700.0), meaning="second shape of the monthly chance"),
    )
    traits = Traits(one_peak=True, mixture=True)

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        # Summing month by month is exact for any a and b; differences of log-gamma functions are not.
        a, b = values["a"], values["b"]
        months = 12 * t
        completed = np.fmin(np.fmax(months, 0), _MONTHS_SUMMED).astype(int)
        in_month = log1p(a / (b + np.arange(completed.max(initial=0) + 1)))
        before_month = np.cumsum(in_month, axis=-1) - in_month
        before, current = before_month[..., completed], in_month[..., completed]
        since = months - completed
        late = completed == _MONTHS_SUMMED
        if not late.any():
            return before + since * current
        with np.errstate(invalid="ignore"):  # at infinity
            return before + np.where(late, _after_a_century(a, b, since), since * current)

    def women(self, t: Array, values: Values) -> list[Women]:
        # Her monthly hazard y = -log(1 - chance) has the density (1 - exp(-y))^(a - 1) exp(-b y): nearly a gamma's.
        a, b = values["a"], values["b"]
        mean = log1p(a / b)
        risks, multipliers, shares = gamma_women(12 * mean * t, 1 / a)
        y = mean * multipliers
        shares = shares * np.exp((a - 1) * log(exprel(-y)) + (a / mean - b) * (y - mean) + (a - 1) * mean / 2)
        mean_chance = (shares * -np.expm1(-y)).sum(axis=-1, keepdims=True)
        return [Women(risks, multipliers, shares * a / (a + b) / mean_chance)]


def _after_a_century(a: Any, b: Any, months: Array) -> Array:
    """The beta-geometric's cumulative hazard in these further months. By then the sum is as good as its integral."""
    first = b + _MONTHS_SUMMED - 0.5
    last = first + months
    integral = a * log1p(months / (a + first)) + last * log1p(a / last) - first * log1p(a / first)
    return np.where(np.isinf(months), np.inf, integral)


def _exchanged_rates(values: Values) -> dict[str, float] | None:
    """The twin of an adolescent-sterility solution, unless its immature share would be negative."""
    rate, maturation = values["rate"], values["maturation"]
    immature = 1 - (1 - values["immature"]) * rate / maturation
    if immature < 0:
        return None
    return {**values, "rate": maturation, "maturation": rate, "immature": immature}


class AdolescentSterility(HazardModel):
    """A share of brides must first mature; after that everyone has the same constant rate of conception.

    The time to mature is exponential, so an immature bride's wait is the sum of two exponential ones. It is Tanti's
    Model IV. Exchanging the two rates can give the very same distribution, which a fit reports as its `twin`.

    Its parameters are `rate` and `maturation`, both per year, and the share `immature` at marriage.

    Examples
    --------
    >>> from fbilib import AdolescentSterility
    >>> values = {"rate": 1, "maturation": 2, "immature": 0.5}
    >>> AdolescentSterility().survival([1], values).round(4).tolist()
    [0.4842]
    """

    name = "adolescent-sterility"
    formula = "wait = Exp(rate), plus Exp(maturation) for the immature share"
    parameters = (
        Parameter("rate", (0.15, 0.5, 1.2, 4.0), unit="per year", meaning="risk of conception once mature"),
        Parameter("maturation", (0.03, 0.3, 1.0, 3.0), unit="per year", meaning="rate of maturing"),
        Parameter("immature", (0.1, 0.5, 0.95), 0.0, 1.0, "share", "brides not yet mature"),
    )
    traits = Traits(mixture=True, twin=_exchanged_rates)

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        # survival = exp(-rate t) + immature × rate × (exp(-maturation t) - exp(-rate t)) / (rate - maturation).
        # Taking out exp(-slower t) avoids both overflow and the 0/0 at equal rates.
        rate, maturation, immature = values["rate"], values["maturation"], values["immature"]
        slower: Any = np.where(np.real(rate) <= np.real(maturation), rate, maturation)
        gap = (rate - slower) + (maturation - slower)
        discounted_time = t * exprel(-gap * t)  # (1 - exp(-gap t)) / gap

        # Two forms of what remains: the first keeps its digits near 1, and the second near 0.
        excess = (slower - (1 - immature) * rate) * discounted_time
        small = np.real(excess) < -0.99
        if not small.any():
            return slower * t - log1p(excess)
        remainder = np.exp((slower - rate) * t) + immature * rate * discounted_time
        return slower * t - np.where(small, log(remainder), log1p(np.where(small, 0, excess)))

    def women(self, t: Array, values: Values) -> list[Women]:
        """Each matures at a time of her own, whether she is at home or away."""
        immature = values["immature"] * np.exp(-values["maturation"] * _MATURING)
        mature_at = np.append(0, (_MATURING[:-1] + _MATURING[1:]) / 2)
        years_at_risk = t[..., None] - mature_at
        risks = np.asarray(values["rate"])[..., None] * np.where(years_at_risk.real > 0, years_at_risk, 0)
        return [Women(risks, shares=-np.diff(immature, prepend=1))]

    def log_probability(self, lower: Array, upper: Array, values: Values) -> Array:
        # Classes share their limits, and this hazard is costly enough to work out only once at each.
        censored = np.isinf(upper)
        times, place = np.unique([lower, np.where(censored, lower, upper)], return_inverse=True)
        at_times = self.cumulative_hazard(times, values)
        before, after = (at_times.take(places, axis=-1) for places in place.reshape(2, -1))
        return log_ending(after - before, censored) - before
