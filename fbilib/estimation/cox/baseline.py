"""The curves that a Cox fit gives: Breslow's cumulative hazard with Efron's rule for ties, as R's `survfit`."""

from functools import cached_property
from math import inf, log, nan

import numpy as np

from fbilib.estimation.cox.maximum import CoxMaximum
from fbilib.models.analytic import Array

_INSTANT = 1e-9  # years; an exact time's step is spread over this
_MOST_STEPS = 500  # whose whole covariance is worth keeping; exact times give far more
_UNKNOWN = 100  # a variance of a log hazard that only a coefficient on its way to infinity gives
_WOMEN_AVERAGED = 2000


class Baseline:
    """Each step of the hazard is spread over the month (or other class) in which its waits ended, as in a life table.

    Covariates are a vector, with an entry for each coefficient, and a stratum is its place among them. Times are years.
    """

    def __init__(self, maximum: CoxMaximum) -> None:
        self._maximum, self._sums, data = maximum, maximum.sums, maximum.sums.data
        sample, self._stratum = data.sample, data.stratum_of_time
        widths = (sample.upper - sample.lower)[data.ended]
        half = np.quantile(widths, 0.5, weights=sample.count[data.ended], method="inverted_cdf") / 2
        self.coarse = bool(2 * half > 1 / 12 + _INSTANT)  # whether the classes hide what happens in the first month
        self._ends = data.times + half
        first_in_stratum = np.diff(self._stratum, prepend=-1) > 0
        earliest = np.where(first_in_stratum, 0 if half else -inf, np.roll(self._ends, 1))
        self._starts = np.maximum(data.times - max(half, _INSTANT), earliest)

        self.followed = np.zeros(len(data.strata))  # the last time at which any woman of each stratum was
        np.maximum.at(self.followed, data.stratum, np.where(sample.count > 0, sample.lower, 0))
        np.maximum.at(self.followed, self._stratum, self._ends)

    def curve(self, covariates: Array, stratum: int) -> tuple[Array, Array]:
        """Some times, and her cumulative hazard at each. It is straight between them, and unknown after the last."""
        own = slice(*np.searchsorted(self._stratum, [stratum, stratum + 1]))
        knots = np.append(np.column_stack([self._starts[own], self._ends[own]]), self.followed[stratum] + _INSTANT)
        so_far = np.append(0, np.cumsum(self._sums.hazard[own]))
        return knots, so_far.repeat(2)[1:] * np.exp(covariates @ self._sums.coefficients - self._sums.shift)

    def median(self, covariates: Array, stratum: int, log_margin: float = 0.0) -> float:
        """When the cumulative hazard, times exp(`log_margin`), reaches log 2. Infinite if it does not."""
        knots, cumulative = self.curve(covariates, stratum)
        return max(float(np.interp(log(2) / np.exp(log_margin), cumulative, knots, right=inf)), 0.0)

    def mean_survival(self, times: Array) -> Array:
        """Over women evenly spaced by stratum and risk. A stratum's curve stays level when its follow-up ends."""
        data, risk = self._sums.data, self._sums.risk[self._sums.data.pattern]
        order = np.lexsort([risk, data.stratum])
        women_so_far = np.cumsum(data.sample.count[order])
        ranks = (np.arange(_WOMEN_AVERAGED) + 0.5) / _WOMEN_AVERAGED * women_so_far[-1]
        cells = order[np.searchsorted(women_so_far, ranks)]
        total = np.zeros(len(times))
        for stratum in np.unique(data.stratum[cells]):
            own, risks = self._stratum == stratum, risk[cells[data.stratum[cells] == stratum]]
            total += np.exp(-np.outer(risks, self._sums.hazard[own] @ self._steps(own, times))).sum(axis=0)
        return np.where(times > self.followed.max() + _INSTANT, nan, total / _WOMEN_AVERAGED)

    def _steps(self, chosen: Array | slice, times: Array) -> Array:
        """How much of each chosen step (a row) has been taken by each time (a column)."""
        starts, ends = self._starts[chosen, None], self._ends[chosen, None]
        return np.clip((times - starts) / (ends - starts), 0, 1)

    def log_errors(self, covariates: Array, stratum: int, times: Array, reuse: bool) -> Array:
        """The standard error of the log cumulative hazard at each time (Tsiatis 1981; under a design, Lin 2000).

        It is NaN for a woman whose hazard rests on a coefficient that the sample does not determine. With `reuse`,
        a design's covariance is found once for all times, which is quicker if there are more women to come.
        """
        sums, maximum = self._sums, self._maximum
        steps = self._steps(slice(None), times) * (self._stratum == stratum)[:, None]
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
