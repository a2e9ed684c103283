"""Tests that take fits: between nested ones, summed over samples, and by a parametric bootstrap."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from fbilib.errors import InputError
from fbilib.estimation.expected import expected_counts
from fbilib.estimation.fitting import fit
from fbilib.estimation.goodness import DESCRIPTIVE, can_be_simulated
from fbilib.estimation.result import Fit
from fbilib.estimation.significance import TestResult
from fbilib.models.base import whole
from fbilib.models.wrappers import coefficient_names
from fbilib.samples.sample import Sample, risk_sets, same_women


def likelihood_ratio(null: Fit, alternative: Fit) -> TestResult:
    """The likelihood-ratio test of a model against a wider one, referred to chi-square (Wilks 1938).

    If the special case lies on a bound, as "no sterile share" does, the p-value is about twice too large.
    For unweighted classes without covariates, `bootstrap_likelihood_ratio` gives a better one.

    Parameters
    ----------
    null : Fit
        The special case.
    alternative : Fit
        A fit to the same women, of a model that contains the other: with more covariates, for example.

    Returns
    -------
    TestResult
        Twice the gain in log-likelihood, on as many d.f. as parameters were added. Under a design it has no p-value.

    Examples
    --------
    >>> import fbilib as fbi
    >>> sample = fbi.Sample.from_table([0, 1, 2, 3, 5], [1, 2, 3, 5, None], [90, 45, 25, 20, 20])
    >>> test = fbi.likelihood_ratio(fbi.fit(fbi.Exponential(), sample), fbi.fit(fbi.Weibull(), sample))
    >>> round(test.statistic, 2), test.degrees_of_freedom, round(test.p_value, 3)
    (4.19, 1, 0.041)
    """
    _check_fits(null, alternative)
    freedom = len(alternative.free) - len(null.free)
    if not same_women(null.sample, alternative.sample):
        raise InputError(
            "A likelihood-ratio test compares two fits to the same sample. If one left out women who lack a covariate, "
            "leave them out of both."
        )
    if "failed" in (null.status, alternative.status):
        raise InputError("A likelihood-ratio test needs two fits that did not fail.")
    if null.maximised != alternative.maximised:
        raise InputError(f"A {null.maximised} cannot be compared with a {alternative.maximised}.")
    statistic = 2 * (alternative.log_likelihood - null.log_likelihood)
    if freedom < 1 or statistic < -1e-5:
        raise InputError(f"The {null.model.name} fit is not a special case of the {alternative.model.name} fit.")
    statistic = max(statistic, 0.0)
    if null.sample.design:
        return TestResult(statistic, freedom, None, "No p-value: it would ignore the survey design. Use intervals.")
    return TestResult(statistic, freedom, float(chdtrc(freedom, statistic)))


def bootstrap_likelihood_ratio(null: Fit, alternative: Fit, *, seed: int, replicates: int = 999) -> TestResult:
    """The likelihood-ratio test, referred to samples simulated from the null fit (McLachlan 1987).

    Use it for "no sterile share" and "no heterogeneity", which lie on a bound, where chi-square does not apply.

    Parameters
    ----------
    null, alternative : Fit
        As for `likelihood_ratio`. The sample must be in classes, without weights or covariates.
    seed : int
        For the simulation. The same seed gives the same p-value.
    replicates : int, default 999
        The number of samples to simulate.

    Returns
    -------
    TestResult
        Its note says how many replicates could be fitted.

    Examples
    --------
    >>> import fbilib as fbi
    >>> sample = fbi.Sample.from_table([0, 1, 2, 3, 5], [1, 2, 3, 5, None], [90, 45, 25, 20, 20])
    >>> plain, with_sterility = fbi.fit(fbi.Exponential(), sample), fbi.fit(fbi.Sterility(fbi.Exponential()), sample)
    >>> fbi.bootstrap_likelihood_ratio(plain, with_sterility, seed=1, replicates=19).p_value
    0.1
    """
    seen = likelihood_ratio(null, alternative)
    if alternative.sample.covariates:
        raise InputError("The bootstrap cannot simulate covariates. To test those, use `likelihood_ratio`.")

    def statistic(sample: Sample) -> float:
        wider, special = (fit(each.model, sample, fixed=each.fixed) for each in (alternative, null))
        return 2 * (wider.log_likelihood - special.log_likelihood)

    return _bootstrap(null, seen, statistic, seed, replicates)


def bootstrap_fit(result: Fit, *, seed: int, replicates: int = 999) -> TestResult:
    """Pearson's test of fit by the parametric bootstrap: samples are simulated from the fit, and fitted again.

    Use it where classes are small or an estimate lies on a bound, so that chi-square is a poor reference.

    Parameters
    ----------
    result : Fit
        Its sample must be in classes, without weights or covariates.
    seed : int
        For the simulation. The same seed gives the same p-value.
    replicates : int, default 999
        The number of samples to simulate.

    Returns
    -------
    TestResult
        Its note says how many replicates could be fitted.

    Examples
    --------
    >>> import fbilib as fbi
    >>> sample = fbi.Sample.from_table([0, 1, 2, 3, 5], [1, 2, 3, 5, None], [90, 45, 25, 20, 20])
    >>> fbi.bootstrap_fit(fbi.fit(fbi.Exponential(), sample), seed=1, replicates=19).p_value
    0.2
    """
    _check_fits(result)

    def statistic(sample: Sample) -> float:
        again = fit(result.model, sample, fixed=result.fixed)
        return np.nan if again.status == "failed" else again.chi_square().statistic

    return _bootstrap(result, result.chi_square(), statistic, seed, replicates)


def _check_fits(*results: Fit) -> None:
    if wrong := [result for result in results if not isinstance(result, Fit)]:
        raise InputError(f"This test takes what fit(model, sample) returns, not a {type(wrong[0]).__name__}.")


def _bootstrap(
    source: Fit, seen: TestResult, statistic: Callable[[Sample], float], seed: int, replicates: int
) -> TestResult:
    replicates = whole(replicates, "replicates", least=1)
    generator = np.random.default_rng(seed)
    samples = (resample(source, generator) for _ in range(replicates))
    draws = np.array([statistic(sample) if sample.births else np.nan for sample in samples])
    draws = draws[np.isfinite(draws)]
    as_large = np.sum(draws >= seen.statistic - 1e-6)
    p_value = (1 + as_large) / (1 + len(draws))  # the sample itself counts as one draw
    note = f"Parametric bootstrap; {len(draws)} of {replicates} replicates could be fitted."
    return replace(seen, p_value=float(p_value), note=note)


def resample(source: Fit, generator: np.random.Generator) -> Sample:
    """A new sample of the same size and follow-up, drawn from a fit."""
    sample = source.sample
    if not can_be_simulated(sample):
        raise InputError(
            "The bootstrap needs waits in classes, without weights, covariates or truncation limits that vary."
        )
    return (_truncated_draw if sample.truncated else _censored_draw)(source, generator)


def _truncated_draw(source: Fit, generator: np.random.Generator) -> Sample:
    """One multinomial draw over the classes below the limit."""
    sample = source.sample
    edges = np.union1d(risk_sets(sample).edges, sample.limit[:1])
    table = Sample.from_table(edges[:-1], edges[1:], np.ones(len(edges) - 1), truncate=edges[-1])
    expected = expected_counts(source.model, table, source.estimates)
    return table.recounted(generator.multinomial(round(sample.n), expected / expected.sum()))


def _censored_draw(source: Fit, generator: np.random.Generator) -> Sample:
    """Class by class: conceptions from the model, then censoring at the rate seen in the sample."""
    sets = risk_sets(source.sample)
    hazard_in_class = np.diff(source.model.cumulative_hazard(sets.edges, source.estimates))
    conceiving = np.clip(np.nan_to_num(-np.expm1(-hazard_in_class)), 0, 1)
    still_waiting = np.maximum(sets.at_risk - sets.births, 1e-12)
    censoring = np.clip(sets.withdrawn / still_waiting, 0, 1)
    censoring[-1] = 1

    women, cells = round(source.sample.n), []
    for start, end, chance_of_birth, chance_of_censoring in zip(sets.edges, sets.edges[1:], conceiving, censoring):
        births = generator.binomial(women, chance_of_birth)
        censored = generator.binomial(women - births, chance_of_censoring)
        women -= births + censored
        cells.append((start, end, births))
        if chance_of_censoring > 0:
            cells.append((end, np.inf, censored))
    return Sample.from_table(*np.transpose(cells))


def summed_test(fits: Iterable[Fit]) -> TestResult:
    """Pearson's test of fit over independent samples, whose statistics and degrees of freedom both add.

    An estimate on its bound costs no degree of freedom here, though it does in `Fit.chi_square`. Estimates that only
    run off towards limits together keep their ratio, so between them they give back one.

    Parameters
    ----------
    fits : iterable of Fit
        One fit to each sample. No woman may be in two of them.

    Returns
    -------
    TestResult
        It has no p-value if a fit failed, if a sample has a survey design, or if no degree of freedom is left.

    Examples
    --------
    >>> from fbilib import Exponential, Sample, fit
    >>> from fbilib.notebook import summed_test
    >>> counts = [[50, 30, 12, 8], [45, 25, 15, 15]]
    >>> samples = [Sample.from_table([0, 1, 2, 3], [1, 2, 3, None], count) for count in counts]
    >>> summed_test(fit(Exponential(), sample) for sample in samples).degrees_of_freedom
    4
    """
    results = list(fits)
    if any(result.status == "failed" for result in results):
        return TestResult(np.nan, 0, None, "A fit failed.")
    test = summed([result.chi_square() for result in results], sum(map(_given_back, results)))
    if test.degrees_of_freedom and any(result.sample.design for result in results):
        return replace(test, p_value=None, note=DESCRIPTIVE)
    return test


def _given_back(result: Fit) -> int:
    """A regression's coefficient that runs off explains nothing, so it has none to give back."""
    coefficients = coefficient_names(result.model)
    reached = [result.estimates[name] == bound for name, bound in result.bounds.items() if name not in coefficients]
    return sum(reached) + (not all(reached))


def summed(tests: Sequence[TestResult], more_freedom: int) -> TestResult:
    """One test from those of independent samples, whose statistics and degrees of freedom both add."""
    statistic = float(sum(test.statistic for test in tests))
    freedom = sum(test.degrees_of_freedom for test in tests) + more_freedom
    if freedom < 1:
        return TestResult(statistic, 0, None, "No degree of freedom is left.")
    return TestResult(statistic, freedom, float(chdtrc(freedom, statistic)))
