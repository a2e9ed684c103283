"""The kinds of women in a model. Each lives through an interruption with her own hazard, and they are averaged last."""

from typing import Any, NamedTuple

import numpy as np

from fbilib.models.analytic import Array

_EVEN = np.linspace(0, 1, 16)  # so many multipliers give a curve to about 1e-6, and to 1e-4 at the worst
_LOWEST_LOG = -11.0  # a woman with a smaller multiplier hardly conceives, so an interruption costs her nothing
_LEAST_VARIANCE = 1e-6  # a square root has no slope at 0


class Women(NamedTuple):
    """Kinds of women, along the last axis of each field. Those who cannot conceive may be left out."""

    risks: Array  # cumulative hazards, with the times on the axis before; one may serve all the kinds
    multipliers: Array = np.ones(1)  # of those
    shares: Array = np.ones(1)  # of all women

    def part(self, share: Any) -> "Women":
        """The same women, as this share of a larger population."""
        return self._replace(shares=self.shares * share)

    def waiting(self) -> Array:
        """The share of all women who are among these, and have not conceived by each time."""
        return (np.exp(-self.risks * self.multipliers[..., None, :]) * self.shares[..., None, :]).sum(axis=-1)


def gamma_women(risk: Array, variance: Any) -> Women:
    """Women with gamma multipliers of mean 1, by the trapezoidal rule in the multiplier's logarithm.

    The multipliers move smoothly with the variance, so a complex step passes. They reach six standard deviations
    either way at a small variance, and thin out along the long lower tail of a large one.
    """
    variance = variance + _LEAST_VARIANCE
    reach = 6 * np.sqrt(variance)
    highest = np.log(1 + reach + 6 * variance)
    lowest = _LOWEST_LOG * np.tanh((reach + 4 * variance) / -_LOWEST_LOG)
    thinning = variance / (2 + 2 * variance)
    logs = highest + (lowest - highest) * ((1 - thinning) * _EVEN + thinning * _EVEN**3)
    spacing = 1 - thinning + 3 * thinning * _EVEN**2

    excess = np.expm1(logs)
    multipliers, weights = 1 + excess, spacing * np.exp((logs - excess) / variance)
    # The weights are scaled by the known mean, since those left out below would spoil a sum of 1.
    return Women(risk[..., None], multipliers, weights / (weights * multipliers).sum(axis=-1, keepdims=True))
