"""Intervals from a covariance, on scales that keep them within bounds. Design-based fits use these."""

from math import inf

import numpy as np
from scipy.special import expit, logit

from fbilib.estimation.likelihood import Likelihood
from fbilib.estimation.quantities import Quantity
from fbilib.models.analytic import Array


class Wald:
    """`reach` is the quantile of Student's t."""

    def __init__(self, likelihood: Likelihood, point: Array, covariance: Array, reach: float) -> None:
        self.likelihood, self.point, self.covariance = likelihood, point, covariance
        self.reach = np.array([-reach, reach])

    def near_a_bound(self) -> bool:
        """Within two margins of a value such as no sterility, a logit scale puts the lower end far too high."""
        coordinates = self.likelihood.coordinates
        errors = coordinates.slopes(self.point) * np.sqrt(self.covariance.diagonal())
        ends = coordinates.natural(self.point)[:, None] + errors[:, None] * 2 * self.reach
        return bool(np.any(coordinates.closed & ((ends[:, 0] < coordinates.lower) | (ends[:, 1] > coordinates.upper))))

    def parameter(self, index: int) -> tuple[float, float]:
        parameter, coordinates = self.likelihood.free[index], self.likelihood.coordinates
        at, slope = coordinates.natural(self.point)[index], coordinates.slopes(self.point)[index]
        margin = self.reach * slope * np.sqrt(self.covariance[index, index])
        width = parameter.upper - parameter.lower
        if parameter.positive:
            low, high = at * np.exp(margin / at)
        elif width < inf:
            share = (at - parameter.lower) / width
            low, high = parameter.lower + width * expit(logit(share) + margin / (width * share * (1 - share)))
        else:
            low, high = at + margin
        return float(low), float(high)

    def quantity(self, quantity: Quantity) -> tuple[float, float]:
        at = quantity.scaled(self.likelihood.values(self.point))
        error = quantity.error(self.likelihood, self.point, self.covariance)
        low, high = at + self.reach * error if np.isfinite(at + error) and error > 0 else (-inf, inf)
        return quantity.unscale(low), quantity.unscale(high)
