"""Quantities derived from a model, each on a scale without bounds."""

from abc import ABC, abstractmethod
from math import inf

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from fbilib.estimation.likelihood import Likelihood
from fbilib.models.analytic import Array, complex_step, log
from fbilib.models.base import LONGEST_WAIT, Model, Values

LIFETIME_MONTHS = np.arange(12 * 25 + 1) / 12  # a reproductive life in marriage, month by month


class Quantity(ABC):
    """A function of a model's parameters. Its intervals are found on its own scale, and transformed back."""

    limits: tuple[float, float]  # on its scale; an interval that reaches one is open

    def __init__(self, model: Model) -> None:
        self.model = model

    @abstractmethod
    def scaled(self, values: Values) -> float:
        """Its value on its scale."""

    @abstractmethod
    def unscale(self, scaled: float) -> float:
        """From its scale to its natural unit."""

    def at(self, values: Values) -> float:
        """Its value in its natural unit."""
        return self.unscale(self.scaled(values))

    @abstractmethod
    def _miss(self, values: Values, scaled: float) -> Array: ...

    def miss(self, likelihood: Likelihood, points: Array, scaled: float) -> Array:
        """For each point, a smooth number that is zero if the quantity there equals `scaled`."""
        return np.broadcast_to(self._miss(likelihood.columns(points), scaled)[..., 0], len(points))

    def error(self, likelihood: Likelihood, point: Array, covariance: Array) -> float:
        """The standard error on its scale, by the delta method. Its slopes come by implicit differentiation."""
        at, points = self.scaled(likelihood.values(point)), point[None]
        if not np.isfinite(at):
            return inf
        (here,), (slopes,) = complex_step(lambda moved: self.miss(likelihood, moved, at), points)
        slope_in_quantity = (self.miss(likelihood, points, at + 1e-6)[0] - here) / 1e-6
        return float(np.sqrt(slopes @ covariance @ slopes) / abs(slope_in_quantity))


class Chance(Quantity):
    """A probability, as log odds."""

    limits = (-14.0, 14.0)

    def unscale(self, scaled: float) -> float:
        return float(expit(scaled))


class MonthlyFecundability(Chance):
    """The chance that a fecund, cohabiting woman conceives in her first month."""

    def scaled(self, values: Values) -> float:
        risk = self._risk(values).item()
        return float(np.log(np.expm1(risk))) if risk > 0 else -inf  # a signed hazard may start below zero

    def _risk(self, values: Values) -> Array:
        return self.model.exposed().cumulative_hazard(np.array([1 / 12]), values)

    def _miss(self, values: Values, scaled: float) -> Array:
        target = np.logaddexp(0, scaled)  # the cumulative hazard that gives these log odds
        return (self._risk(values) - target) / (target + 1e-3)


class MedianWait(Quantity):
    """The time by which half of all women have conceived, as a logarithm."""

    limits = (-14.0, float(np.log(LONGEST_WAIT)))

    def scaled(self, values: Values) -> float:
        def excess(scaled: float) -> float:
            return float(self.model.survival(np.exp([scaled]), values)[0] - 0.5)

        earlier = -40.0
        if excess(earlier) <= 0:  # as for a covariate far beyond any in the sample
            return -inf
        for later in np.linspace(-1, self.limits[1], 15):  # in order, to find the first crossing
            if excess(later) <= 0:
                return float(brentq(excess, earlier, later))
            earlier = later
        return inf

    def unscale(self, scaled: float) -> float:
        return inf if scaled > self.limits[1] - 0.01 else float(np.exp(scaled))

    def _miss(self, values: Values, scaled: float) -> Array:
        return log(self.model.cumulative_hazard(np.exp([scaled]), values) / np.log(2))


class NeverConceive(Chance):
    """The share who do not conceive in a reproductive life, be they sterile or left by the hazard."""

    def scaled(self, values: Values) -> float:
        risk = self._risk(values).item()
        return float(-np.log(np.expm1(risk))) if risk > 0 else inf

    def _risk(self, values: Values) -> Array:
        """The most that the cumulative hazard reaches: one that turns negative sets nobody waiting again."""
        risks = self.model.cumulative_hazard(LIFETIME_MONTHS, values)
        highest = np.nan_to_num(risks.real, nan=-inf).argmax(axis=-1, keepdims=True)
        return np.take_along_axis(risks, highest, -1)

    def _miss(self, values: Values, scaled: float) -> Array:
        return log(self._risk(values) / np.logaddexp(0, -scaled))


class ParameterValue(Quantity):
    """A parameter of free sign that is no single coordinate of the search: the intercept of the reference women."""

    limits = (-1e4, 1e4)

    def __init__(self, model: Model, name: str) -> None:
        self.model, self.name = model, name

    def scaled(self, values: Values) -> float:
        return float(values[self.name])

    def unscale(self, scaled: float) -> float:
        return float(scaled)

    def _miss(self, values: Values, scaled: float) -> Array:
        return values[self.name] - scaled


def quantities(model: Model) -> dict[str, Quantity]:
    """Those that every fit of this model reports."""
    found: dict[str, Quantity] = {"monthly_fecundability": MonthlyFecundability(model)}
    return found if model.traits.counts_births else found | {"median_wait": MedianWait(model)}
