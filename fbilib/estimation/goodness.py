"""Pearson's test of fit, and its correction for a survey design."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import chdtrc, fdtrc

from fbilib.estimation.expected import classes, is_regression, pearson
from fbilib.estimation.maximum import Maximum
from fbilib.estimation.significance import TOO_FEW_CLUSTERS, TestResult
from fbilib.models.analytic import Array
from fbilib.models.wrappers import coefficient_names
from fbilib.samples.design import Design, dense
from fbilib.samples.sample import Sample

DESCRIPTIVE = "Descriptive only: it ignores the survey design."


def with_pooled(within_groups: TestResult, pooled: TestResult) -> TestResult:
    """The more significant of a regression's two tests, with Bonferroni's correction.

    Groups show errors that would cancel. Pooled women have finer classes, which show a wrong tail.
    """
    tests = {"within groups of women": within_groups, "of all women together": pooled}
    p_values = {name: test.p_value for name, test in tests.items() if test.p_value is not None}
    if not p_values:
        return within_groups
    name = min(p_values, key=p_values.__getitem__)
    doubled = ", the worse of two, so p is doubled" if len(p_values) == 2 else ""
    note = f"This is the test {name}{doubled}. {tests[name].note}".strip()
    return replace(tests[name], p_value=min(len(p_values) * p_values[name], 1.0), note=note)


@np.errstate(all="ignore")
def pearson_test(maximum: Maximum, converged: bool, by_design: bool, pooled: bool) -> TestResult:
    """Pearson's χ² over the classes. Each parameter costs a degree of freedom, as does each total that is fixed.

    A regression's groups show only a part of what its coefficients were fitted to. So its cost is as much of the
    residuals as the scores explain, rounded down, and at least the baseline's (Chernoff and Lehmann 1954). With its
    women `pooled` into one group, the cost is the baseline's.
    """
    likelihood = maximum.likelihood
    sample, design = likelihood.sample, likelihood.sample.design if by_design else None
    grouped = is_regression(likelihood.model, sample) and not pooled
    needs_residuals = bool(design or grouped)

    totals, rows, groups_with_fixed_totals = [], [], set()
    for each in classes(likelihood.model, sample, likelihood.values(maximum.point), grouped):
        women = sample.count[each.cells]
        totals.append((women @ each.observed, women @ each.expected))
        if sample.truncated or each.upper == np.inf:
            groups_with_fixed_totals.add(each.group)
        if needs_residuals:
            standardised = np.nan_to_num((each.observed - each.expected) / np.sqrt(totals[-1][1]), posinf=0, neginf=0)
            rows.append(sparse.csr_array((standardised, each.cells, [0, len(women)]), (1, len(sample.count))))
    observed, expected = np.transpose(totals)
    statistic = pearson(observed, expected)
    cost = len(set(likelihood.names) - coefficient_names(likelihood.model))

    if needs_residuals:
        residuals = sparse.vstack(rows, format="csr")[:, sample.count > 0]
        scores = likelihood.scores(maximum.point) if likelihood.free else np.empty((0, residuals.shape[1]))
        adjusted = _Adjusted(residuals, scores, likelihood.count)
    if grouped:
        cost = int(np.clip(adjusted.explained + 1e-6, cost, len(likelihood.free)))
    freedom = int(np.sum(observed + expected > 0)) - cost - len(groups_with_fixed_totals)
    if freedom < 1:
        return TestResult(statistic, 0, None, "There are too few classes to test the fit.")
    if design:
        return _rao_scott(statistic, freedom, adjusted.covariance(design), design)
    if sample.design:
        return TestResult(statistic, freedom, None, DESCRIPTIVE)
    doubtful = not converged or not sample.is_table or expected[expected > 0].min() < 5
    return TestResult(statistic, freedom, float(chdtrc(freedom, statistic)), _caveat(sample, doubtful))


def _caveat(sample: Sample, doubtful: bool) -> str:
    if sample.wide.any():
        return "Conservative: wide bounds are shared between classes by the model."
    if not doubtful:
        return ""
    return "Approximate; bootstrap_fit gives a better p-value." if can_be_simulated(sample) else "Approximate."


def can_be_simulated(sample: Sample) -> bool:
    """Whether the bootstrap can draw samples like it."""
    limits_vary = sample.truncated and not sample.is_table
    return not (sample.design or sample.covariates or sample.has_exact_times or limits_vary)


class _Adjusted:
    """Totals of some `residuals`, less the part that estimation absorbs: their regression on the parameters' `scores`.

    Both have a column for each cell, whose women are `count`.
    """

    def __init__(self, residuals: Any, scores: Any, count: Array) -> None:
        self._residuals = residuals.T.tocsr()
        self._scores = scores.T.tocsr() if sparse.issparse(scores) else np.nan_to_num(scores.T.copy(), copy=False)
        weighted = sparse.diags_array(count) @ self._scores
        information, crossed = (np.nan_to_num(dense(each @ weighted)) for each in (self._scores.T, residuals))
        # A parameter that has run off has next to no information, and explains nothing.
        scale = np.where(information.diagonal() > 1e-9, information.diagonal() ** -0.5, 0)
        correlations = information * scale * scale[:, None]
        self._slopes = (crossed * scale) @ np.linalg.pinv(correlations, rtol=1e-10, hermitian=True) * scale
        self.explained = float(np.sum(self._slopes * crossed))  # of the residuals' variances, summed

    def covariance(self, design: Design) -> Array:
        """By linearisation."""
        return design.variance_of(lambda each: dense(each @ self._residuals) - (each @ self._scores) @ self._slopes.T)


def _rao_scott(statistic: float, freedom: int, covariance: Array, design: Design) -> TestResult:
    """Rao and Scott's (1984) second-order correction. The statistic is divided by the mean design effect."""
    sum_of_design_effects = float(np.trace(covariance))
    if not (design.degrees_of_freedom and sum_of_design_effects > 1e-9):
        return TestResult(statistic, freedom, None, TOO_FEW_CLUSTERS)
    f_ratio = statistic / sum_of_design_effects
    numerator_freedom = float(sum_of_design_effects**2 / np.sum(covariance**2))  # Satterthwaite's approximation
    denominator_freedom = numerator_freedom * design.degrees_of_freedom
    p_value = float(fdtrc(numerator_freedom, denominator_freedom, f_ratio))
    note = (
        f"Rao and Scott's correction for the design: F {f_ratio:.2f} on {numerator_freedom:.1f} and "
        f"{denominator_freedom:,.0f} d.f."
    )
    return TestResult(f_ratio * freedom, freedom, p_value, note, (f_ratio, numerator_freedom, denominator_freedom))
