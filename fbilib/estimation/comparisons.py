"""Tests between nested fits, and parametric bootstraps where the chi-square reference is wrong."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from fbilib.errors import InputError
from fbilib.estimation.expected import expected_counts
from fbilib.estimation.fitting import fit
from fbilib.estimation.result import Fit
from fbilib.estimation.significance import TestResult
from fbilib.samples.risk_sets import risk_sets
from fbilib.samples.sample import Sample


def likelihood_ratio(null: Fit, alternative: Fit) -> TestResult:
    """The chi-square test of a special case. If that lies on a bound, use `bootstrap_likelihood_ratio`."""
    freedom = len(alternative.free) - len(null.free)
    cells = ("lower", "upper", "count", "limit")
    if not all(np.array_equal(getattr(null.sample, name), getattr(alternative.sample, name)) for name in cells):
        raise InputError("A likelihood-ratio test compares two fits to the same sample.")
    if "failed" in (null.status, alternative.status):
        raise InputError("A likelihood-ratio test needs two fits that did not fail.")
    statistic = 2 * (alternative.log_likelihood - null.log_likelihood)
    if freedom < 1 or statistic < -1e-5:
        raise InputError(f"The {null.model.name} fit is not a special case of the {alternative.model.name} fit.")
    statistic = max(statistic, 0.0)
    if null.sample.design:
        return TestResult(statistic, freedom, None, "No p-value: it would ignore the survey design. Use intervals.")
    return TestResult(statistic, freedom, float(chdtrc(freedom, statistic)))


def summed_test(results: Iterable[Fit]) -> tuple[float, int, float]:
    """χ², d.f. and p of one test over independent samples: both the statistics and their d.f. add."""
    tests = [result.chi_square() for result in results]
    statistic = float(sum(test.statistic for test in tests))
    freedom = sum(test.degrees_of_freedom for test in tests)
    return statistic, freedom, float(chdtrc(freedom, statistic))


def bootstrap_likelihood_ratio(null: Fit, alternative: Fit, *, seed: int, replicates: int = 999) -> TestResult:
    """The same statistic, referred to samples simulated from the null fit: right for "no sterility" and for
    "no heterogeneity", which lie on a bound."""

    def statistic(sample: Sample) -> float:
        heights = [fit(each.model, sample, fixed=each.fixed).log_likelihood for each in (alternative, null)]
        return 2 * (heights[0] - heights[1])

    return _bootstrap(null, likelihood_ratio(null, alternative), statistic, seed, replicates)


def bootstrap_fit(result: Fit, *, seed: int, replicates: int = 999) -> TestResult:
    """Pearson's statistic, referred to samples simulated from the fit and fitted again."""

    def statistic(sample: Sample) -> float:
        again = fit(result.model, sample, fixed=result.fixed)
        return np.nan if again.status == "failed" else again.chi_square().statistic

    return _bootstrap(result, result.chi_square(), statistic, seed, replicates)


def _bootstrap(
    source: Fit, seen: TestResult, statistic: Callable[[Sample], float], seed: int, replicates: int
) -> TestResult:
    if replicates < 1:
        raise InputError("A bootstrap needs at least one replicate.")
    generator = np.random.default_rng(seed)
    samples = (resample(source, generator) for _ in range(replicates))
    draws = np.array([statistic(sample) if sample.births else np.nan for sample in samples])
    draws = draws[np.isfinite(draws)]
    p_value = (1 + np.sum(draws >= seen.statistic - 1e-6)) / (1 + len(draws))
    note = f"Parametric bootstrap; {len(draws)} of {replicates} replicates could be fitted."
    return replace(seen, p_value=float(p_value), note=note)


def resample(source: Fit, generator: np.random.Generator) -> Sample:
    """A new sample of the same size and follow-up, drawn from a fit."""
    sample = source.sample
    exact = (sample.lower == sample.upper).any()
    if sample.design or sample.covariates or exact or (sample.truncated and not sample.is_table):
        raise InputError(
            "The bootstrap needs waits in classes, without weights, covariates or truncation limits that vary."
        )
    sets = risk_sets(sample)
    women = round(sample.n)
    if sample.truncated:
        edges = np.union1d(sets.edges, sample.limit[:1])
        table = Sample.from_table(edges[:-1], edges[1:], np.ones(len(edges) - 1), truncate=edges[-1])
        shares = expected_counts(source.model, table, source.estimates)
        return table.recounted(generator.multinomial(women, shares / shares.sum()))
    # Interval by interval: conceptions from the model, then withdrawals at the rate seen in the sample.
    risks = np.clip(
        np.nan_to_num(-np.expm1(-np.diff(source.model.cumulative_hazard(sets.edges, source.estimates)))), 0, 1
    )
    leaving = np.clip(sets.withdrawn / np.maximum(sets.at_risk - sets.births, 1e-12), 0, 1)
    leaving[-1] = 1
    cells = []
    for start, end, risk, leave in zip(sets.edges, sets.edges[1:], risks, leaving):
        births = generator.binomial(women, risk)
        withdrawn = generator.binomial(women - births, leave)
        women -= births + withdrawn
        cells += [(start, end, births)] + [(end, np.inf, withdrawn)] * bool(leave > 0)
    return Sample.from_table(*np.transpose(cells))
