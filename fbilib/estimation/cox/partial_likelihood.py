"""Cox's (1972) partial likelihood, with Efron's (1977) rule for ties and weights as in R's `coxph`.

The formulas are those of Therneau and Grambsch (2000, chapters 3 and 7). A woman's *risk* is exp(coefficients ×
covariates). Where d waits end at one time, Efron takes them to end one after another, so that the k-th of them
(from 0) is compared with all who were at risk, less the fraction k/d of each of the d.

Women with the same covariates share a *pattern*, and those who leave at the same time in the same way share a *slot*.
With strata, a woman is compared only with those of her own, so each stratum has its own run of times.
Every sum runs over patterns and slots, so nothing of the size women × coefficients is ever made.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from fbilib.estimation.regression.predictors import cell_patterns
from fbilib.models.analytic import Array
from fbilib.samples.design import dense
from fbilib.samples.patterns import Patterns
from fbilib.samples.sample import DECIMALS, Sample


class PartialLikelihood:
    """What does not depend on the coefficients. `times` are those at which waits ended, in years, stratum by stratum.

    Slot j holds the waits that ended at time j. Slot j + len(times) holds those censored from then until the next, and
    the last slot those censored before any in their stratum, who count for nothing.
    """

    def __init__(self, sample: Sample, columns: Sequence[str], strata: Sequence[str]) -> None:
        patterns = cell_patterns(sample)
        used = patterns.only(columns)
        self.sample, self.pattern, self.covariates = sample, used.row, used.for_products
        if not sparse.issparse(self.covariates):  # by rows, or each product with a sparse matrix would copy it
            self.covariates = np.ascontiguousarray(self.covariates)
        self.extents = np.abs(used.ranges).max(axis=0)  # how far each gets from zero
        self.strata, self.stratum = _strata(patterns, strata)
        self.ended = np.isfinite(sample.upper) & (sample.count > 0)

        middles = sample.middles.round(DECIMALS - 2)  # so that the middle of a year ties with its sixth month's end
        self.distinct_times = np.unique(middles[self.ended])
        self._times_reached = np.searchsorted(self.distinct_times, middles, side="right")
        run = len(self.distinct_times) + 1
        keys = self.stratum * run + self._times_reached  # in order of stratum, then of time
        keys_of_times = np.unique(keys[self.ended])
        self.stratum_of_time, self.rank_of_time = np.divmod(keys_of_times - 1, run)
        self.times = self.distinct_times[self.rank_of_time]

        many = len(self.times)
        latest = np.searchsorted(keys_of_times, keys, side="right") - 1
        before_any = (latest < 0) | (self.stratum_of_time[latest] != self.stratum)
        self.slot = np.where(before_any, 2 * many, np.where(self.ended, latest, many + latest))
        self.slots = sparse.csr_array((sample.count, (self.slot, self.pattern)), (2 * many + 1, patterns.combinations))

        self.events = self.slots[:many].sum(axis=1)  # weighted
        self.events_by_pattern = self.slots[:many].sum(axis=0)
        women = np.bincount(sample.design.cell) if sample.design else sample.count
        self.tied = np.ceil(np.bincount(self.slot, women)[:many]).astype(int)
        self.first_tie = np.cumsum(self.tied) - self.tied
        rank = np.arange(self.tied.sum()) - self.first_tie.repeat(self.tied)
        self.fractions = rank / self.tied.repeat(self.tied)  # Efron's k/d, for each wait that ended

    def at_risk(self, by_slot: Array) -> Array:
        """For each time, the sum of something over all who had not left before it."""
        many = len(self.times)
        leaving = by_slot[:many] + by_slot[many:-1]
        return _running_sums(leaving[::-1], self.stratum_of_time[::-1])[::-1]

    def until_leaving(self, by_time: Array, spared: Array) -> Array:
        """For each slot, the sum of something over the times at risk. Those who end at a time are `spared` a part."""
        so_far = _running_sums(by_time, self.stratum_of_time)
        return np.concatenate([so_far - spared, so_far, np.zeros_like(so_far[:1])])

    def on_ending(self, by_time: Array) -> Array:
        """For each slot, something at the time when its waits ended; zero for the censored."""
        return np.concatenate([by_time, np.zeros_like(by_time), np.zeros_like(by_time[:1])])

    def over_ties(self, by_event: Array) -> Array:
        """For each time, the sum of something over Efron's steps, each with the mean weight of the tied waits."""
        return np.add.reduceat(by_event, self.first_tie) * self.events / self.tied

    @cached_property
    def ended_before(self) -> Array:
        """The Kaplan–Meier share whose waits ended before each time, in all the strata together."""
        leaving = np.bincount(self._times_reached, self.sample.count)[1:]
        survival = np.cumprod(1 - np.bincount(self.rank_of_time, self.events) / np.cumsum(leaving[::-1])[::-1])
        return 1 - np.append(1, survival)[self.rank_of_time]


class RiskSums:
    """The partial likelihood and its derivatives at some coefficients.

    Where a method takes `clock`, it is for the covariates multiplied by that function of time; 1 gives the model's own.
    """

    def __init__(self, data: PartialLikelihood, coefficients: Array) -> None:
        self.data, self.coefficients = data, coefficients
        predictor = data.covariates @ coefficients
        self.shift = predictor.max()  # risks are relative to the highest, so that none overflows
        self.risk = np.exp(predictor - self.shift)

        by_slot = data.slots @ self.risk
        of_all = data.at_risk(by_slot).repeat(data.tied)
        of_tied = by_slot[: len(data.times)].repeat(data.tied)
        self._denominators = of_all - data.fractions * of_tied
        numerators = data.events_by_pattern @ (predictor - self.shift)
        self.log_likelihood = float(numerators - data.over_ties(np.log(self._denominators)).sum())

    @cached_property
    def hazard(self) -> Array:
        """The step of the cumulative hazard at each time, for a risk of 1."""
        return self.data.over_ties(1 / self._denominators)

    @cached_property
    def _spared(self) -> Array:
        """The part of that step which comes after a tied wait has ended."""
        return self.data.over_ties(self.data.fractions / self._denominators)

    @cached_property
    def _squares(self) -> list[Array]:
        """Columns of the sums of (k/d)ⁿ / denominator², for n = 0, 1 and 2."""
        inverse_squares = 1 / (self._denominators * self._denominators)
        return [self.data.over_ties(self.data.fractions**n * inverse_squares)[:, None] for n in range(3)]

    @cached_property
    def _sums(self) -> tuple[Array, Array]:
        """For each time, the sum of risk × covariates over all at risk, and over those whose waits ended."""
        data = self.data
        by_slot = dense(_columns_times(data.slots, self.risk) @ data.covariates)
        return data.at_risk(by_slot), by_slot[: len(data.times)]

    @cached_property
    def mean_hazard(self) -> Array:
        """`hazard` × the mean covariates of those at risk. It is how fast `hazard` falls as the coefficients rise."""
        (of_all, of_tied), squares = self._sums, self._squares
        return squares[0] * of_all - squares[1] * of_tied

    @cached_property
    def _mean_spared(self) -> Array:
        (of_all, of_tied), squares = self._sums, self._squares
        return squares[1] * of_all - squares[2] * of_tied

    @property
    def hazard_variance(self) -> Array:
        """Of each step of `hazard`, were the coefficients known and the sample simple."""
        return self._squares[0][:, 0]

    def _exposure(self, clock: Array) -> Array:
        """The cumulative hazard that each slot's women ran, for a risk of 1."""
        return self.data.until_leaving(clock * self.hazard, clock * self._spared)

    def score(self, clock: Array) -> Array:
        """Covariates × (events observed - events expected)."""
        data = self.data
        observed = data.on_ending(clock) @ data.slots
        expected = (self._exposure(clock) @ data.slots) * self.risk
        return (observed - expected) @ data.covariates

    def information(self, clock: Array) -> Array:
        """The covariance of the covariates among those at risk, summed over the events."""
        data, (of_all, of_tied) = self.data, self._sums
        expected = (self._exposure(clock) @ data.slots) * self.risk
        mean_products = dense(_columns_times(data.covariates.T, expected) @ data.covariates)
        products_of_means = (of_all.T * clock) @ self.mean_hazard - (of_tied.T * clock) @ self._mean_spared
        return mean_products - products_of_means

    def influence(self, clocks: list[Array], steps: Array) -> Callable[[Any], Array]:
        """What each woman adds to some totals, in the form that `Design.variance_of` takes (Binder 1992).

        The totals are the score for each of the `clocks`, then the sum of `hazard` × each column of `steps`.
        """
        data, (of_all, of_tied) = self.data, self._sums
        events = data.events[:, None]
        means = (self.hazard[:, None] * of_all - self._spared[:, None] * of_tied) / events

        # Each woman adds something if her wait ends, and something in proportion to her risk while it goes on.
        on_ending = [-clock[:, None] * means for clock in clocks]
        at_risk = [clock[:, None] * self.mean_hazard for clock in clocks]
        spared = [clock[:, None] * self._mean_spared for clock in clocks]
        on_ending.append(steps * self.hazard[:, None] / events)
        at_risk.append(-steps * self._squares[0])
        spared.append(-steps * self._squares[1])
        for_ending = data.on_ending(np.hstack(on_ending))
        for_risk = data.until_leaving(np.hstack(at_risk), np.hstack(spared))

        # To a score she also adds her own covariates × her martingale residual.
        observed = [data.on_ending(clock) for clock in clocks]
        exposures = [self._exposure(clock) for clock in clocks]
        patterns, size = data.covariates.shape

        def total(weights: Any) -> Array:
            def by_group(values: Array, classes: Array, many: int) -> Any:
                return sparse.csr_array((values, classes, weights.indptr), (weights.shape[0], many))

            weight, slot, pattern = weights.data, data.slot[weights.indices], data.pattern[weights.indices]
            weighted_risk = weight * self.risk[pattern]
            found = by_group(weight, slot, len(for_ending)) @ for_ending
            found += by_group(weighted_risk, slot, len(for_risk)) @ for_risk
            for place, (events, exposure) in enumerate(zip(observed, exposures)):
                residual = weight * events[slot] - weighted_risk * exposure[slot]
                own = by_group(residual, pattern, patterns) @ data.covariates
                found[:, place * size : (place + 1) * size] += dense(own)
            return found

        return total


def _strata(patterns: Patterns, columns: Sequence[str]) -> tuple[list[tuple[float, ...]], Array]:
    """The combinations of these columns that occur, in order, and the place of each cell's among them."""
    in_use, row = np.unique(patterns.row, return_inverse=True) if columns else ([0], 0 * patterns.row)
    values = patterns.only(columns).matrix[in_use].toarray()
    combinations, place = np.unique(values, axis=0, return_inverse=True)
    return list(map(tuple, combinations.tolist())), place.ravel()[row]


def _running_sums(values: Array, stratum: Array) -> Array:
    """They start afresh in each stratum. To subtract the earlier strata's would lose a small one's digits."""
    if stratum[0] == stratum[-1]:
        return np.cumsum(values, axis=0)
    return pd.DataFrame(values).groupby(stratum).cumsum(skipna=False).to_numpy().reshape(values.shape)


def _columns_times(matrix: Any, factors: Array) -> Any:
    """Each column times its factor. For a sparse matrix this is several times faster than scipy's product."""
    if not sparse.issparse(matrix):
        return matrix * factors
    by_entry = factors[matrix.indices] if matrix.format == "csr" else factors.repeat(np.diff(matrix.indptr))
    return type(matrix)((matrix.data * by_entry, matrix.indices, matrix.indptr), matrix.shape)
