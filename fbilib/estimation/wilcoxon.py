"""Comparisons of durations between groups: the generalised Wilcoxon test, and its kin."""

from math import inf
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from fbilib.errors import InputError
from fbilib.estimation.significance import TestResult, wald_test
from fbilib.samples.design import Array, one_each
from fbilib.samples.life_table import checked_durations
from fbilib.samples.sample import Sample

Test = Literal["wilcoxon", "log_rank", "mantel_haenszel"]


def wilcoxon(
    duration: ArrayLike,
    event: ArrayLike,
    group: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    clusters: ArrayLike | None = None,
    strata: ArrayLike | None = None,
) -> TestResult:
    """Gehan and Breslow's test: a log-rank test that weights each time by the number at risk."""
    times, ended = checked_durations(duration, event)
    member, labels = pd.factorize(one_each(group, len(times), "group labels"))
    if len(labels) < 2 or member.min() < 0:
        raise InputError("A comparison needs at least two groups, and a group for everyone.")
    sample = Sample.from_waits(
        times, ended, width=0, weights=weights, clusters=clusters, strata=strata, covariates={"group": member}
    )
    return compare_groups(sample, "wilcoxon")


def compare_groups(sample: Sample, test: Test) -> TestResult:
    """Events observed less those expected at each time, summed for each value of the sample's covariate `group`.

    For current status, Mantel and Haenszel's test compares only those seen at the same age.
    """
    place = np.unique(sample.lower, return_inverse=True)[1]
    member = np.unique(sample.covariates["group"], return_inverse=True)[1]
    ended = sample.upper < inf
    leaving, events = np.zeros((2, place.max() + 1, member.max() + 1))
    np.add.at(leaving, (place, member), sample.count)
    np.add.at(events, (place, member), sample.count * ended)
    at_risk = leaving if test == "mantel_haenszel" else np.cumsum(leaving[::-1], axis=0)[::-1]
    everyone, all_events = at_risk.sum(axis=1), events.sum(axis=1)
    risk, shares = all_events / everyone, at_risk / everyone[:, None]
    weight = everyone if test == "wilcoxon" else np.ones(len(everyone))
    score = weight @ (events - risk[:, None] * at_risk)

    ties = 1 if sample.design else everyone / np.maximum(everyone - 1, 1)
    spread = weight**2 * all_events * (1 - risk) * ties
    covariance = np.diag(spread @ shares) - (shares.T * spread) @ shares
    sizes, contrasts = np.linalg.eigh(covariance)
    contrasts = contrasts[:, sizes > 1e-10 * spread.sum()].T  # those that the sample can speak of
    if not len(contrasts) or not spread.any():
        return TestResult(0.0, 0, None, "No duration ended while two groups were at risk.")
    if not sample.design:
        statistic = float((contrasts @ score) ** 2 @ (1 / sizes[-len(contrasts) :]))
        return TestResult(statistic, len(contrasts), float(chdtrc(len(contrasts), statistic)))

    def while_at_risk(by_time: Array) -> Array:
        return (by_time if test == "mantel_haenszel" else np.cumsum(by_time, axis=0))[place]

    # What one woman of each cell adds to the score: her own event, less the risk that she ran.
    own = np.eye(shares.shape[1])[member]
    residuals = (ended * weight[place])[:, None] * (own - shares[place])
    residuals -= own * while_at_risk(weight * risk)[:, None] - while_at_risk((weight * risk)[:, None] * shares)
    return wald_test(contrasts @ score, sample.design.variance(contrasts @ residuals.T), sample.design)
