"""Quantities derived from a model, each on a scale without bounds."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from fbilib.models.analytic import Array, log
from fbilib.models.base import LONGEST_WAIT, Model, Values

_MONTH = np.array([1 / 12])


@dataclass(frozen=True)
class Quantity:
    """`scaled` takes columns of parameter values and gives one number a row; `unscale` brings it back."""

    scaled: Callable[[Values], Array]
    unscale: Callable[[float], float]
    low: float
    high: float


def quantities(model: Model) -> dict[str, Quantity]:
    """The chance that a fecund, cohabiting woman conceives in her first month, and the median wait of all women."""

    def log_odds(values: Values) -> Array:
        return log(np.expm1(model._exposed().cumulative_hazard(_MONTH, values)))[..., 0]

    def years(scaled: float) -> float:
        return np.inf if scaled >= np.log(LONGEST_WAIT) else float(np.exp(scaled))

    found = {"monthly_fecundability": Quantity(log_odds, lambda scaled: float(expit(scaled)), -14.0, 14.0)}
    if not model._counts_births:
        found["median_wait"] = Quantity(
            lambda values: log(_medians(model, values)), years, -14.0, np.log(LONGEST_WAIT)
        )
    return found


def _medians(model: Model, values: Values) -> Array:
    """The median for each row of values. The last step is Newton's, which carries the complex-step derivative."""
    real = {name: np.real(value) for name, value in values.items()}
    grid = np.append(0, np.geomspace(1e-3, LONGEST_WAIT, 60))
    past = np.atleast_2d(model.survival(grid, real)) <= 0.5
    rows = np.arange(len(past))
    first = np.maximum(past.argmax(axis=1), 1)
    low, high = grid[first - 1], grid[first]

    def excess(times: Array, at: Values) -> Array:
        return np.atleast_2d(model.survival(times, at))[rows, rows] - 0.5

    median = (low + high) / 2
    for _ in range(4):
        level = excess(median, real)
        slope = (excess(median + 1e-7, real) - level) / 1e-7
        median = np.clip(np.nan_to_num(median - level / slope), low, high)
    return np.where(past.any(axis=1), median - excess(median, values) / slope, np.inf)
