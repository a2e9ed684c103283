"""The generalised Wilcoxon comparison of censored durations between groups."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from fbilib.errors import InputError
from fbilib.estimation.significance import TestResult
from fbilib.samples.design import one_each
from fbilib.samples.life_table import checked_durations


def wilcoxon(duration: ArrayLike, event: ArrayLike, group: ArrayLike) -> TestResult:
    """Gehan and Breslow's test: a log-rank test that weights each time by the number at risk."""
    times, ended = checked_durations(duration, event)
    member, labels = pd.factorize(one_each(group, len(times), "group labels"))
    if len(labels) < 2 or member.min() < 0:
        raise InputError("A comparison needs at least two groups, and a group for everyone.")
    place = np.unique(times, return_inverse=True)[1]
    leaving, events = np.zeros((2, place.max() + 1, len(labels)))
    np.add.at(leaving, (place, member), 1)
    np.add.at(events, (place, member), ended)
    at_risk = np.cumsum(leaving[::-1], axis=0)[::-1]
    everyone, all_events = at_risk.sum(axis=1), events.sum(axis=1)
    score = everyone @ events - all_events @ at_risk
    spread = all_events * (everyone - all_events) / np.maximum(everyone - 1, 1)
    covariance = np.diag((spread * everyone) @ at_risk) - (at_risk.T * spread) @ at_risk
    freedom = int(np.linalg.matrix_rank(covariance, rtol=1e-10))
    if not freedom:
        return TestResult(0.0, 0, None, "No duration ended while two groups were at risk.")
    statistic = float(score @ np.linalg.pinv(covariance, rtol=1e-10) @ score)
    return TestResult(statistic, freedom, float(chdtrc(freedom, statistic)))
