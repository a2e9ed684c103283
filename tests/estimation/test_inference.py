"""Degrees of freedom, tests of fit, joint tests, hidden sterility and pickling."""

import pickle

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import fbilib as fbi


def table(counts):
    return fbi.Sample.from_table(range(len(counts)), [*range(1, len(counts)), None], counts)


def monthly(waits, followed, **options):
    return fbi.Sample.from_waits(np.minimum(waits, followed) / 12, waits < followed, width=1 / 12, **options)


def in_clusters(subgroup):
    """Twelve clusters of 25 women, in four strata."""
    cluster, waits = np.arange(300) % 12, np.random.default_rng(0).geometric(0.05, 300) - 1
    return monthly(waits, 80, clusters=cluster, strata=cluster // 3, subgroup=np.isin(cluster, subgroup))


@pytest.mark.parametrize(("clusters", "freedom"), [(range(12), 8), ([0, 1, 2, 3], 2), ([0, 1], 1), ([0, 3, 6, 9], 2)])
def test_degrees_of_freedom_come_from_the_clusters_and_strata_in_use(clusters, freedom):
    result = fbi.fit(fbi.Exponential(), in_clusters(clusters))
    rate, error = result.estimates["rate"], result.std_errors["rate"]
    assert result.interval("rate") == pytest.approx(rate * np.exp(stats.t.interval(0.95, freedom, 0, error / rate)))


def test_one_cluster_gives_estimates_and_a_warning_but_no_error_interval_or_test():
    result = fbi.fit(fbi.StepHazard(), in_clusters([7]))
    assert result.estimates["rate"] > 0 and dict(result.std_errors) == {"rate": None, "ratio": None}
    assert np.isnan([*result.intervals.values(), result.interval("median_wait")]).all()
    assert "one cluster" in result.warnings[0] and "no interval" in repr(result) and "nan" not in repr(result)
    assert result.goodness_of_fit().p_value is None and result.aic == 2 * (2 - result.log_likelihood)


def test_near_a_bound_a_parameter_is_not_charged_with_anothers_design_effect():
    generator, cluster = np.random.default_rng(1), np.arange(4000) % 100
    waits = generator.geometric(0.1, 4000) + 999 * ((cluster < 3) & (generator.random(4000) < 0.9))
    result = fbi.fit(fbi.Sterility(fbi.Exponential()), monthly(waits - 1, 120, clusters=cluster))
    low, high = result.interval("rate")
    assert result.estimates["sterile"] < 2 * result.std_errors["sterile"]
    assert high - low == pytest.approx(2 * stats.t.ppf(0.975, 99) * result.std_errors["rate"], rel=0.15)


def test_a_short_follow_up_is_tested_by_month():
    generator = np.random.default_rng(0)
    sample = monthly(generator.geometric(generator.beta(2, 6, 900)) - 1, generator.integers(4, 13, 900))
    alike, varied = fbi.fit(fbi.Exponential(), sample), fbi.fit(fbi.BetaGeometric(), sample)
    assert list(12 * alike.expected().upper[:6]) == pytest.approx([1, 2, 3, 4, 5, 6])
    assert alike.chi_square().p_value < 0.001 < 0.05 < varied.chi_square().p_value
    assert alike.chi_square().degrees_of_freedom == len(alike.expected()) - 1


def test_too_few_classes_give_no_test_and_covariates_cost_only_what_the_groups_show():
    test = fbi.fit(fbi.QuadraticHazard(), table([30, 20, 50])).chi_square()
    assert (test.degrees_of_freedom, test.p_value) == (0, None)
    generator = np.random.default_rng(0)
    waits, noise = generator.geometric(0.04, 600) - 1, {f"x{k}": generator.random(600) < 0.5 for k in range(8)}
    result = fbi.fit(fbi.Covariates(fbi.Exponential(), noise), monthly(waits, 84, covariates=noise))
    classes, test = result.expected(), result.chi_square()
    cost = len(classes) - classes.group.nunique() - test.degrees_of_freedom
    assert 1 <= cost <= 4 < len(result.free) and test.p_value > 0.05


@pytest.mark.parametrize("kind", ["table", "censored", "truncated", "covariates"])
def test_the_design_based_test_of_fit_is_not_misled_by_copies_of_each_woman(kind):
    generator = np.random.default_rng(2)
    waits, older = generator.geometric(0.03, 3000) - 1, np.arange(3000) % 2
    followed = generator.integers(40, 100, 3000) if kind != "table" else np.full(3000, 84)
    rows = np.flatnonzero(waits < followed) if kind == "truncated" else np.arange(3000)

    def fitted(rows, **options):
        options |= {"truncate": followed[rows] / 12} if kind == "truncated" else {}
        options |= {"covariates": {"older": older[rows]}} if kind == "covariates" else {}
        model = fbi.Covariates(fbi.Exponential(), ["older"]) if kind == "covariates" else fbi.Exponential()
        return fbi.fit(model, monthly(waits[rows], followed[rows], **options))

    plain, copied = fitted(rows), fitted(np.tile(rows, 4), clusters=np.tile(rows, 4))
    assert (plain.goodness_of_fit() == plain.chi_square()) == (kind != "covariates")  # a regression has two tests
    assert copied.chi_square().p_value is None
    assert copied.goodness_of_fit().p_value == pytest.approx(plain.goodness_of_fit().p_value, abs=0.06)


def test_rao_and_scotts_correction_from_the_clusters_own_counts():
    counts = np.array([[30, 10, 10], [12, 18, 20], [25, 14, 11], [20, 9, 21], [33, 11, 6], [14, 16, 20]])
    years = np.concatenate([np.repeat(range(3), row) for row in counts])
    sample = fbi.Sample.from_waits(years, years < 2, width=1, clusters=np.repeat(range(6), 50))
    expected = 300 * np.array([0.5, 0.25, 0.25])
    effects = np.linalg.eigvalsh(6 * np.cov(counts / np.sqrt(expected), rowvar=False))
    freedom = effects.sum() ** 2 / np.sum(effects**2)
    ratio = stats.chisquare(counts.sum(axis=0), expected).statistic / effects.sum()
    test = fbi.fit(fbi.Exponential(), sample, fixed={"rate": np.log(2)}).goodness_of_fit()
    assert freedom < 1.5 and test.p_value == pytest.approx(stats.f.sf(ratio, freedom, 5 * freedom))


def test_where_follow_up_varies_the_births_expected_are_the_hazard_run_through():
    waits, followed = np.arange(600) % 50, 20 + np.arange(600) % 37
    result = fbi.fit(fbi.Exponential(), monthly(waits, followed), fixed={"rate": 3.0})
    last_month = integrate.quad(lambda t: t * stats.truncexpon.pdf(t, 0.25), 0, 0.25)[0]
    run_through = 0.25 * np.minimum(waits, followed).sum() + last_month * np.sum(waits < followed)
    assert result.expected().expected.sum() == pytest.approx(run_through)


def test_under_a_design_a_shares_interval_is_symmetric_in_its_log_odds():
    generator = np.random.default_rng(0)
    waits = generator.geometric(0.1, 2000) + 999 * (generator.random(2000) < 0.3)
    result = fbi.fit(fbi.Sterility(fbi.Exponential()), monthly(waits, 100, clusters=np.arange(2000) % 50))
    share, error = result.estimates["sterile"], result.std_errors["sterile"]
    log_odds = stats.t.interval(0.95, 49, special.logit(share), error / (share * (1 - share)))
    assert result.interval("sterile") == pytest.approx(special.expit(log_odds))


def test_a_bootstrap_counts_the_sample_itself_so_its_p_value_is_never_zero():
    hopeless = fbi.fit(fbi.Exponential(), table([5, 300, 5, 300, 5]))
    assert fbi.bootstrap_fit(hopeless, seed=0, replicates=9).p_value == 0.1


def test_a_joint_test_is_close_to_the_likelihood_ratio_and_refuses_other_parameters():
    generator, level = np.random.default_rng(0), np.arange(3000) % 3
    levels = {"b": level == 1, "c": level == 2}
    sample = monthly(generator.geometric(0.05 + 0.003 * level) - 1, 60, covariates=levels)
    model = fbi.Covariates(fbi.Exponential(), levels)
    full = fbi.fit(model, sample)
    ratio, test = fbi.likelihood_ratio(fbi.fit(model, sample, fixed={"b": 0, "c": 0}), full), full.joint_test(levels)
    assert test.statistic == pytest.approx(ratio.statistic, rel=0.02)
    assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 2))
    with pytest.raises(fbi.InputError, match="This fit has: b, c"):
        full.joint_test(["rate"])


def test_a_joint_test_of_more_coefficients_than_the_design_has_freedom_is_not_made():
    generator, level = np.random.default_rng(0), np.arange(400) % 4
    levels = {name: level == k for k, name in enumerate("abc")}
    sample = monthly(generator.geometric(0.05, 400), 60, covariates=levels, clusters=np.arange(400) % 3)
    test = fbi.fit(fbi.Covariates(fbi.Exponential(), levels), sample).joint_test(levels)
    assert test.p_value is None and "too few clusters" in test.note


LEVELLING_OFF = table([152, 196, 143, 105, 61, 22, 131])


def test_a_polynomial_hazard_that_dies_away_is_sterility_under_another_name():
    result = fbi.fit(fbi.Sterility(fbi.QuadraticHazard()), LEVELLING_OFF, fixed={"sterile": 0})
    q0, q1, q2, _ = result.estimates.values()
    dies = max(np.roots([q2, q1, q0]))
    assert result.never_conceive == pytest.approx(np.exp(-q0 * dies - q1 * dies**2 / 2 - q2 * dies**3 / 3), rel=1e-3)
    assert result.never_conceive > 0.1 and "another name" in result.warnings[0] and "another name" in repr(result)


@pytest.mark.parametrize(("later_rate", "dies_away"), [(0.04, True), (0.06, False)])
def test_a_hazard_has_died_away_below_five_percent_a_year_and_a_lifetime_is_25_years(later_rate, dies_away):
    result = fbi.fit(fbi.StepHazard(), LEVELLING_OFF, fixed={"rate": 1.0, "ratio": later_rate})
    assert result.never_conceive == pytest.approx(np.exp(-1 - 24 * later_rate))
    assert bool(result.hidden_sterility) == dies_away


def test_an_interval_that_reaches_no_sterility_through_a_dying_hazard_says_so():
    generator = np.random.default_rng(3)
    waits = generator.geometric(0.04, 500) - 1 + 999 * (generator.random(500) < 0.12)
    result = fbi.fit(fbi.Sterility(fbi.AdolescentSterility()), table(np.bincount(np.minimum(waits // 12, 15))))
    assert result.interval("sterile")[0] == 0 and "reaches down to 0.0%" in result.hidden_sterility
    assert result.interval("never_conceive")[0] > 0.05


def test_a_steady_risk_hides_no_sterility_and_its_share_has_the_interval_of_the_binomial():
    result = fbi.fit(fbi.Sterility(fbi.Exponential()), table([800, 90, 9, 1, 0, 0, 0, 0, 100]))
    assert result.hidden_sterility == "" and result.warnings == ()

    def deviance(p):
        return 2 * (stats.binom.logpmf(100, 1000, 0.1) - stats.binom.logpmf(100, 1000, p)) - stats.chi2.ppf(0.95, 1)

    ends = [optimize.brentq(deviance, *bracket) for bracket in ((0.01, 0.1), (0.1, 0.5))]
    assert (result.never_conceive, *result.interval("never_conceive")) == pytest.approx((0.1, *ends), rel=1e-3)


VISIT = fbi.Duration([0, 0.25, 2], [1, 0.35, 0])


@pytest.mark.parametrize(
    "model",
    [
        fbi.AdolescentSterility(),
        fbi.Sterility(fbi.Delay(fbi.LinearHazard(), 0.5)),
        fbi.Visit(fbi.StepHazard(), VISIT, VISIT),
        fbi.FoetalLoss(fbi.Exponential()),
        fbi.BirthCount(),
    ],
    ids=lambda model: model.name,
)
def test_a_fit_can_be_pickled_and_still_cannot_be_changed(model):
    result = fbi.fit(model, table([52, 96, 143, 105, 0, 22, 1]))
    errors, first = dict(result.std_errors), result.free[0]
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.estimates, copy.twin, copy.std_errors) == (result.estimates, result.twin, errors)
    assert copy.interval(first) == result.interval(first)
    with pytest.raises(TypeError):
        copy.estimates[first] = 0


def test_a_chance_cluster_of_births_in_a_small_sample_gets_no_class_of_its_own():
    waits = np.random.default_rng(0).geometric(0.08, 140) - 1
    classes = fbi.fit(fbi.Exponential(), monthly(waits, 40)).expected()
    births = classes.observed.iloc[:-1]  # the last class is of the women still waiting
    assert len(births) >= 5 and births.min() >= births.sum() / 7
