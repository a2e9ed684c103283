"""Pearson's test of fit, and its correction for a survey design."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import issparse
from scipy.special import chdtrc, fdtrc

from fbilib.estimation.expected import compared, pearson, standardised_residuals
from fbilib.estimation.regression.derivatives import likelihood_of
from fbilib.estimation.significance import TOO_FEW_CLUSTERS, TestResult
from fbilib.models.base import Model, Values
from fbilib.models.wrappers import covariate_layers
from fbilib.samples.sample import Sample


def chi_square(model: Model, sample: Sample, estimates: Values, free: Sequence[str], converged: bool) -> TestResult:
    """Pearson's χ² over the classes. Each parameter fitted to them costs a degree of freedom, as does a fixed total."""
    _, _, observed, expected = compared(model, sample, estimates)
    classes = int(np.sum(observed + expected > 0))
    total_is_fixed = sample.is_table or sample.truncated
    freedom = classes - len(_shaping(model, free)) - total_is_fixed
    statistic = pearson(observed, expected)
    if freedom < 1:
        return TestResult(statistic, 0, None, "There are too few classes to test the fit.")
    if sample.design:
        return TestResult(statistic, freedom, None, "Descriptive only: it ignores the survey design.")
    doubtful = not converged or not sample.is_table or expected[expected > 0].min() < 5
    note = "Approximate; bootstrap_fit gives a better p-value." if doubtful else ""
    if sample.wide.any():
        note = "Conservative: wide bounds are shared between classes by the model."
    return TestResult(statistic, freedom, float(chdtrc(freedom, statistic)), note)


def for_design(plain: TestResult, model: Model, sample: Sample, estimates: Values, free: Sequence[str]) -> TestResult:
    """Rao and Scott's (1984) second-order correction. The statistic is divided by the mean design effect."""
    design, freedom = sample.design, plain.degrees_of_freedom
    if not design or not freedom:
        return plain
    if not design.degrees_of_freedom:
        return TestResult(plain.statistic, freedom, None, TOO_FEW_CLUSTERS)
    residuals = standardised_residuals(model, sample, estimates)
    if shaping := _shaping(model, free):
        # Estimation absorbs the part of the residuals that the parameters' scores explain.
        held = {name: estimates[name] for name in estimates.keys() - shaping}
        with np.errstate(all="ignore"):
            likelihood = likelihood_of(model, sample, held)
            scores = likelihood.scores(likelihood.point(estimates))
        scores = np.nan_to_num(scores.toarray() if issparse(scores) else scores)
        weighted = scores * sample.count
        information = scores @ weighted.T
        regression_on_scores = (residuals @ weighted.T) @ np.linalg.pinv(information, rtol=1e-12)
        residuals -= regression_on_scores @ scores
    covariance = design.variance(residuals)
    sum_of_design_effects = float(np.trace(covariance))
    if not sum_of_design_effects > 0:
        return TestResult(plain.statistic, freedom, None, TOO_FEW_CLUSTERS)
    f_ratio = plain.statistic / sum_of_design_effects
    numerator_freedom = float(sum_of_design_effects**2 / np.sum(covariance**2))  # by Satterthwaite
    denominator_freedom = numerator_freedom * design.degrees_of_freedom
    p_value = float(fdtrc(numerator_freedom, denominator_freedom, f_ratio))
    note = (
        f"Rao and Scott's correction for the design: F {f_ratio:.2f} on {numerator_freedom:.1f} and "
        f"{denominator_freedom:,.0f} d.f."
    )
    return TestResult(f_ratio * freedom, freedom, p_value, note, (f_ratio, numerator_freedom, denominator_freedom))


def _shaping(model: Model, free: Sequence[str]) -> set[str]:
    """The parameters fitted to the classes. These pool all women, so the covariates' coefficients are not."""
    return set(free) - {name for layer in covariate_layers(model) for name in layer.names}


def summed(tests: Sequence[TestResult], more_freedom: int) -> TestResult:
    """One test from those of independent samples, whose statistics and degrees of freedom both add."""
    statistic = float(sum(test.statistic for test in tests))
    freedom = sum(test.degrees_of_freedom for test in tests) + more_freedom
    if freedom < 1:
        return TestResult(statistic, 0, None, "No degree of freedom is left.")
    return TestResult(statistic, freedom, float(chdtrc(freedom, statistic)))
