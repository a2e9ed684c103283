"""What a test returns, Wald's test, and the critical value of an interval."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, fdtrc, ndtri, stdtrit

from fbilib.models.analytic import Array
from fbilib.samples.design import Design

TOO_FEW_CLUSTERS = "There are too few clusters for this test."


@dataclass(frozen=True)
class TestResult:
    """The result of a significance test.

    Attributes
    ----------
    statistic : float
        On the chi-square scale, also under a design. NaN if there is no test.
    degrees_of_freedom : int
        Of the chi-square.
    p_value : float or None
        None where no reference distribution applies.
    note : str
        Why there is no p-value, or how it was found if not from the chi-square distribution.
    f : (float, float, float) or None
        Where the p-value is from an F test, as under a design: the F ratio and its two degrees of freedom.
    """

    __test__ = False

    statistic: float
    degrees_of_freedom: int
    p_value: float | None
    note: str = ""
    f: tuple[float, float, float] | None = None


def critical_value(level: float, design: Design | None) -> float:
    """The standard errors in a confidence interval's margin: Student's t under a design, and NaN for one cluster."""
    tail = (1 + level) / 2
    return float(stdtrit(design.degrees_of_freedom, tail) if design else ndtri(tail))


def wald_test(estimates: Array, covariance: Array, design: Design | None) -> TestResult:
    """Wald's test that all the estimates are zero.

    A design's covariance rests on a limited number of clusters, so the statistic is then referred to Hotelling's F
    (the adjusted Wald test of Korn and Graubard 1990).
    """
    tested = len(estimates)
    errors = np.sqrt(np.abs(covariance.diagonal())) + 1e-300
    correlation = covariance / errors / errors[:, None]
    z_scores = estimates / errors

    singular = np.linalg.matrix_rank(correlation, rtol=1e-10) < tested
    if singular or (design and design.degrees_of_freedom < tested):
        return TestResult(np.nan, tested, None, TOO_FEW_CLUSTERS if design else "The sample cannot tell these apart.")
    chi_square = float(z_scores @ np.linalg.solve(correlation, z_scores))
    if not design:
        return TestResult(chi_square, tested, float(chdtrc(tested, chi_square)))

    denominator_freedom = design.degrees_of_freedom - tested + 1
    f_ratio = chi_square / tested * denominator_freedom / design.degrees_of_freedom
    note = f"Design-based: F {f_ratio:.2f} on {tested} and {denominator_freedom:,} d.f."
    f = f_ratio, tested, denominator_freedom
    return TestResult(chi_square, tested, float(fdtrc(tested, denominator_freedom, f_ratio)), note, f)


def p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def p_equals(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
