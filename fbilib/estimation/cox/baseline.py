"""The curves that a Cox fit gives: Breslow's cumulative hazard with Efron's rule for ties, as R's `survfit`."""

from functools import cached_property
from math import inf, log, nan

import numpy as np

from fbilib.estimation.cox.maximum import CoxMaximum
from fbilib.models.analytic import Array
from fbilib.models.cox import Cox

_INSTANT = 1e-9  # years; an exact time's step is spread over this
_MOST_STEPS = 500  # whose whole covariance is worth keeping; exact times give far more
_UNKNOWN = 100  # a variance of a log hazard that only a coefficient on its way to infinity gives


class Baseline:
    """Each step of the hazard is spread over the month (or other class) in which its waits ended, as in a life table.

    Covariates are a vector, with an entry for each coefficient. Times are years.
    """

    def __init__(self, maximum: CoxMaximum) -> None:
        self._maximum, self._sums, data = maximum, maximum.sums, maximum.sums.data
        sample = data.sample
        widths = (sample.upper - sample.lower)[data.ended]
        half = np.quantile(widths, 0.5, weights=sample.count[data.ended], method="inverted_cdf") / 2
        self.coarse = bool(2 * half > 1 / 12 + _INSTANT)  # whether the classes hide what happens in the first month
        self._ends = data.times + half
        earliest = np.append(0 if half else -inf, self._ends[:-1])
        self._starts = np.maximum(data.times - max(half, _INSTANT), earliest)

        followed = max(self._ends[-1], sample.lower[sample.count > 0].max()) + _INSTANT
        so_far = np.append(0, np.cumsum(self._sums.hazard))
        self._knots = np.append(np.column_stack([self._starts, self._ends]), followed)
        self._cumulative = so_far.repeat(2)[1:]

    def model(self) -> Cox:
        """The curve of women whose covariates are all zero."""
        return Cox(self._knots, self._cumulative * np.exp(-self._sums.shift))

    def cumulative_hazard(self, covariates: Array, times: Array) -> Array:
        """NaN after the last time at which a woman was followed."""
        return self._risk(covariates) * np.interp(times, self._knots, self._cumulative, right=np.nan)

    def median(self, covariates: Array, log_margin: float = 0.0) -> float:
        """When the cumulative hazard, times exp(`log_margin`), reaches log 2. Infinite if it does not."""
        reached = log(2) / self._risk(covariates) / np.exp(log_margin)
        return max(float(np.interp(reached, self._cumulative, self._knots, right=inf)), 0.0)

    def log_errors(self, covariates: Array, times: Array, reuse: bool) -> Array:
        """The standard error of the log cumulative hazard at each time (Tsiatis 1981; under a design, Lin 2000).

        It is NaN for a woman whose hazard rests on a coefficient that the sample does not determine. With `reuse`,
        a design's covariance is found once for all times, which is quicker if there are more women to come.
        """
        sums, maximum = self._sums, self._maximum
        steps = np.clip((times - self._starts[:, None]) / (self._ends - self._starts)[:, None], 0, 1)
        cumulative = sums.hazard @ steps

        # The error has two sources: the steps themselves, and the coefficients, in which it has these slopes.
        slopes = np.outer(cumulative, covariates) - steps.T @ sums.mean_hazard
        through_scores = slopes @ maximum.inverse_information
        variance = sums.hazard_variance @ steps**2 + (through_scores * slopes).sum(axis=1)
        unknown = (variance > _UNKNOWN * cumulative**2) | covariates[maximum.flat].any()
        unknown |= (cumulative == 0) & (times > 0)  # that nobody has yet conceived does not show that nobody could
        if sums.data.sample.design:
            whole = reuse and len(steps) <= _MOST_STEPS
            spread = self._spread_of_every_step if whole else self._spread(steps)
            both = np.hstack([through_scores, steps.T if whole else np.eye(len(times))])
            variance = ((both @ spread) * both).sum(axis=1)
        errors = np.sqrt(np.abs(variance)) / np.where(cumulative > 0, cumulative, 1)
        return np.where(unknown, nan, errors)

    def _spread(self, steps: Array) -> Array:
        """The design-based covariance of the scores, and then of the hazard summed over each column of `steps`."""
        design = self._sums.data.sample.design
        assert design
        return design.variance_of(self._sums.influence([np.ones(len(steps))], steps))

    @cached_property
    def _spread_of_every_step(self) -> Array:
        return self._spread(np.eye(len(self._ends)))

    def _risk(self, covariates: Array) -> float:
        return np.exp(covariates @ self._sums.coefficients - self._sums.shift)
