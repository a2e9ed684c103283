"""The audit's checks of sampling error. Each answers "yes", "no" or "open", or None if a figure is missing.

The surveys sampled whole villages, and no paper prints how alike a village's women are. So a check says yes or no
only if it would say so both for a simple random sample and under `DESIGN_EFFECT`.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import chi2

from fbilib.notebook import answer

DESIGN_EFFECT = 1.5  # the factor by which we suppose that clustering may multiply a variance or a χ²


class Estimate(NamedTuple):
    """A value with its sampling variance. Both are NaN if it was not computed."""

    value: float = np.nan
    variance: float = np.nan

    def less(self, other: "Estimate") -> "Estimate":
        """The difference from an independent estimate."""
        return Estimate(self.value - other.value, self.variance + other.variance)

    @property
    def z(self) -> float:
        """The value in standard errors."""
        return float(self.value / np.sqrt(self.variance))

    def interval(self, design_effect: float = 1) -> tuple[float, float]:
        """The 95% CI."""
        margin = 1.96 * np.sqrt(design_effect * self.variance)
        return self.value - margin, self.value + margin


def pooled(estimates: Iterable[Estimate]) -> Estimate:
    """The mean of independent estimates, weighted by inverse variance."""
    values, variances = np.transpose(list(estimates))
    return Estimate(np.sum(values / variances) / np.sum(1 / variances), 1 / np.sum(1 / variances))


def exceeds(larger: ArrayLike, smaller: ArrayLike) -> bool | None:
    """Whether each of the first is above its partner in the second, with no allowance for sampling error."""
    gaps = np.asarray(larger, float) - np.asarray(smaller, float)
    return None if np.isnan(gaps).any() else bool((gaps > 0).all())


def above_zero(scores: ArrayLike) -> str | None:
    """Yes if every score, in standard errors, is significantly positive; no if one is significantly negative."""
    least = np.min(np.asarray(scores)) / np.sqrt(DESIGN_EFFECT)
    return None if np.isnan(least) else answer(yes=least > 1.96, no=least < -1.96)


def passes(statistic: float, freedom: float) -> str | None:
    """Yes if a χ² test does not reject its hypothesis at 5%; no if it does."""
    excess = statistic / chi2.isf(0.05, freedom)
    return None if np.isnan(excess) else answer(yes=excess <= 1, no=excess > DESIGN_EFFECT)


def rejects(statistic: float, freedom: float) -> str | None:
    """The opposite of `passes`."""
    return {"yes": "no", "no": "yes", "open": "open", None: None}[passes(statistic, freedom)]


def near(stated: float, estimate: float, low: float, high: float) -> str | None:
    """Yes if an estimate's 95% CI holds a stated size and lies within a quarter of it; no if it leaves it out."""
    least, most = estimate + np.sqrt(DESIGN_EFFECT) * (np.array([low, high]) - estimate)
    tight = 0.75 * stated <= least and low <= stated <= high and most <= 1.25 * stated
    return None if np.isnan(least + most) else answer(yes=tight, no=not least <= stated <= most)
