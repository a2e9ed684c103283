"""What a test returns, and Wald's test."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, fdtrc

from fbilib.models.analytic import Array
from fbilib.samples.design import Design

TOO_FEW_CLUSTERS = "There are too few clusters for this test."


@dataclass(frozen=True)
class TestResult:
    """A test statistic. `p_value` is None where no reference distribution applies, and `note` says why."""

    __test__ = False

    statistic: float
    degrees_of_freedom: int
    p_value: float | None
    note: str = ""


def wald_test(estimates: Array, covariance: Array, design: Design | None) -> TestResult:
    """Whether all the estimates are zero. A design's covariance rests on its clusters, so it gets Hotelling's F."""
    errors = np.sqrt(np.abs(covariance.diagonal())) + 1e-300
    correlation, standardised = covariance / errors / errors[:, None], estimates / errors
    tested = len(estimates)
    full_rank = np.linalg.matrix_rank(correlation, rtol=1e-10) == tested
    if not full_rank or (design and design.degrees_of_freedom < tested):
        return TestResult(np.nan, tested, None, TOO_FEW_CLUSTERS if design else "The sample cannot tell these apart.")
    statistic = float(standardised @ np.linalg.solve(correlation, standardised))
    if not design:
        return TestResult(statistic, tested, float(chdtrc(tested, statistic)))
    spare = design.degrees_of_freedom - tested + 1
    ratio = statistic / tested * spare / design.degrees_of_freedom
    note = f"Design-based: F {ratio:.2f} on {tested} and {spare:,} d.f."
    return TestResult(statistic, tested, float(fdtrc(tested, spare, ratio)), note)
