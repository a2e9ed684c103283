"""The maximum of the partial likelihood, the covariance there, and the scores for a test of proportional hazards."""

from dataclasses import dataclass
from math import inf

import numpy as np
from scipy.optimize import brentq

from fbilib.estimation.cox.partial_likelihood import PartialLikelihood, RiskSums
from fbilib.models.analytic import Array

_MOST_STEPS = 60
_TOLERANCE = 1e-7  # the rise in log-likelihood that Newton's step promises, twice over
_DIVERGING = 1e-2  # a step in the log hazard. At a maximum the next is about 1e-7; on the way to infinity, about 1
_NO_INFORMATION = 1e-12  # of a covariate's sum of squares


@dataclass(frozen=True)
class CoxMaximum:
    """Arrays have an entry for each coefficient. The covariances are zero for those that are held fixed."""

    sums: RiskSums
    runs_off: Array  # 1 or -1 for a coefficient on its way to infinity, else 0
    flat: Array  # whether the sample cannot determine it
    inverse_information: Array
    covariance: Array  # design-based, if there is a design
    trend_score: Array  # for a change in the coefficient as the wait goes on
    trend_covariance: Array
    has_trend: Array  # whether the births that bear on it fall at enough different times to show one
    design_effects: Array  # in each direction that the sample determines

    def finite_end(self, place: int, critical_value: float) -> float:
        """For a coefficient that runs off: where the likelihood has fallen far enough, with the others held."""
        sums, direction = self.sums, self.runs_off[place]
        cut = sums.log_likelihood - critical_value**2 * self.design_effects.max(initial=1) / 2
        unit = direction / sums.data.extents[place]

        def above_cut(back: float) -> float:
            moved = sums.coefficients.copy()
            moved[place] -= back * unit
            return float(np.nan_to_num(RiskSums(sums.data, moved).log_likelihood - cut, nan=-1))

        others_follow = above_cut(-5) < above_cut(0) - 1e-3  # as all the levels do, if the reference has no births
        if others_follow or above_cut(100) > 0:
            return -direction * inf
        return float(sums.coefficients[place] - unit * brentq(above_cut, 0, 100))

    def log_ratios_during(self, period: Array) -> tuple[Array, Array]:
        """The mean scaled Schoenfeld residual of the waits that ended at the times marked, and its standard error.

        A residual is her covariates less the mean of those at risk, so their sum is the score at those times. Scaled by
        the inverse of the mean information, it says how far the coefficients lie from the fit's just then.
        """
        sums, inverse = self.sums, self.inverse_information
        share = sums.data.events @ period / sums.data.events.sum()
        design_effects = self.covariance.diagonal() / inverse.diagonal()
        variances = (inverse @ sums.information(period) * inverse).sum(axis=1) * design_effects
        return sums.coefficients + inverse @ sums.score(period) / share, np.sqrt(np.abs(variances)) / share


def cox_maximum(data: PartialLikelihood, start: Array, free: Array) -> CoxMaximum | None:
    """Newton's method from `start`, in the `free` coefficients. None if it does not converge."""
    always = np.ones(len(data.times))
    sums = RiskSums(data, start)
    basis, flat = _determined_directions(RiskSums(data, 0 * start) if start.any() else sums, free)

    converged = False
    for _ in range(_MOST_STEPS):
        score, information = sums.score(always), sums.information(always)
        ridge = 1e-13 * np.eye(basis.shape[1])  # for a direction that has run off
        inverse = basis @ np.linalg.solve(basis.T @ information @ basis + ridge, basis.T)
        step = inverse @ score
        if converged:
            break
        higher = _halved_step(sums, step)
        converged = score @ step < _TOLERANCE or higher is sums
        sums = higher
    if not (converged and np.isfinite(step).all()):
        return None

    runs_off = np.sign(step) * (np.abs(step) * data.extents > _DIVERGING)
    return _with_covariances(sums, runs_off, flat, inverse, basis)


def _determined_directions(sums: RiskSums, free: Array) -> tuple[Array, Array]:
    """Combinations of the free coefficients that have unit information, and the coefficients that these leave open."""
    data = sums.data
    sizes = np.sqrt(data.slots.sum(axis=0) @ data.covariates**2)[free] + 1e-150
    information = sums.information(np.ones(len(data.times)))[np.ix_(free, free)]
    curvatures, axes = np.linalg.eigh(information / np.outer(sizes, sizes))
    determined = curvatures > _NO_INFORMATION

    basis, flat = np.zeros((len(free), determined.sum())), np.zeros(len(free), dtype=bool)
    basis[free] = axes[:, determined] / sizes[:, None] / np.sqrt(curvatures[determined])
    flat[free] = (np.abs(axes[:, ~determined]) > 1e-4).any(axis=1)
    return basis, flat


def _halved_step(sums: RiskSums, step: Array) -> RiskSums:
    """The step, halved until it loses nothing but rounding. If none will do, the same `sums`."""
    lowest = sums.log_likelihood - 1e-13 * abs(sums.log_likelihood)
    for halvings in range(30):
        moved = RiskSums(sums.data, sums.coefficients + step / 2**halvings)
        if lowest <= moved.log_likelihood < inf:
            return moved
    return sums


def _with_covariances(sums: RiskSums, runs_off: Array, flat: Array, inverse: Array, basis: Array) -> CoxMaximum:
    """The trend is Grambsch and Therneau's (1994): covariate × the Kaplan–Meier share whose waits have ended."""
    data, design, size = sums.data, sums.data.sample.design, len(runs_off)
    time_scale = data.ended_before - np.average(data.ended_before, weights=data.events)
    crossed = sums.information(time_scale)
    # The part of the trend's score that estimating the coefficients has used up.
    explained = crossed @ inverse
    whole = sums.information(time_scale**2)
    trend_covariance = whole - explained @ crossed
    has_trend = trend_covariance.diagonal() > 1e-9 * whole.diagonal()

    if design and design.degrees_of_freedom:
        no_steps = np.empty((len(time_scale), 0))
        spread = design.variance_of(sums.influence([np.ones(len(time_scale)), time_scale], no_steps))
        residual = np.hstack([-explained, np.eye(size)])
        covariance = inverse @ spread[:size, :size] @ inverse
        trend_covariance = residual @ spread @ residual.T
        effects = _design_effects(covariance, inverse, basis.any(axis=1) & ~flat & (runs_off == 0))
    else:
        covariance, effects = inverse, np.ones(1)
    return CoxMaximum(
        sums, runs_off, flat, inverse, covariance, sums.score(time_scale), trend_covariance, has_trend, effects
    )


def _design_effects(covariance: Array, ignoring_design: Array, estimated: Array) -> Array:
    if not estimated.any():
        return np.ones(1)
    among = np.ix_(estimated, estimated)
    return np.linalg.eigvals(np.linalg.solve(ignoring_design[among], covariance[among])).real
