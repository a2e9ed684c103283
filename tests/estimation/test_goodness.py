"""A regression's test of fit, which is made within groups of women and with all together."""

import numpy as np
import pytest
from scipy import stats

import fbilib as fbi
from benchmarks.goodness_coverage import rejected
from fbilib.estimation.expected import runs

EDGES = np.array([0, 1, 2, 3, 5.0])


def opposite(women=2000, **design):
    """One group's risk rises and the other's falls, at much the same level. Age matters far more."""
    generator = np.random.default_rng(3)
    rising, age = generator.integers(0, 2, women), generator.normal(size=women)
    shape = np.where(rising, 1.2, 0.85)
    months = np.floor(15 * (generator.exponential(size=women) / np.exp(0.4 * age)) ** (1 / shape))
    seen = generator.integers(1, 150, women)

    def sample(covariates):
        return fbi.Sample.from_waits(
            np.minimum(months, seen) / 12, months < seen, width=1 / 12, covariates=covariates, **design
        )

    return sample, rising, age


def weibull(sample):
    return fbi.fit(fbi.Covariates(fbi.Weibull(), sample.covariates), sample)


@pytest.mark.parametrize("design", [{}, {"clusters": np.arange(2000) % 80}])
def test_two_groups_that_are_wrong_in_opposite_ways_do_not_cancel(design):
    sample, rising, age = opposite(**design)
    assert weibull(sample({"age": age})).goodness_of_fit().p_value > 0.05
    assert weibull(sample({"rising": rising, "age": age})).goodness_of_fit().p_value < 1e-4


@pytest.mark.parametrize("design", [{}, {"clusters": np.arange(3000) % 300}])
def test_a_wrong_tail_is_seen_in_all_women_together_and_p_is_doubled(design):
    generator = np.random.default_rng(1)
    urban, age = generator.integers(0, 2, 3000), generator.normal(size=3000)
    months = np.floor(np.exp(2.5 + 0.2 * urban + 0.2 * age + 0.8 * generator.normal(size=3000)))
    months[generator.random(3000) < 0.01] = np.inf  # a few sterile women, whom the model lacks
    seen = generator.integers(1, 240, 3000)
    covariates = {"urban": urban, "age": age}
    sample = fbi.Sample.from_waits(
        np.minimum(months, seen) / 12, months < seen, width=1 / 12, covariates=covariates, **design
    )
    test = fbi.fit(fbi.Covariates(fbi.LogNormal(), covariates, "time"), sample).goodness_of_fit()
    alone = stats.f.sf(*test.f) if design else stats.chi2.sf(test.statistic, test.degrees_of_freedom)
    assert test.p_value < 1e-3 and test.p_value / alone == pytest.approx(2)
    assert "all women together" in test.note


def test_the_test_does_not_depend_on_how_the_covariates_are_written():
    sample, rising, age = opposite()
    one = weibull(sample({"rising": rising, "age": age})).chi_square()
    other = weibull(sample({"days": 365 * age + 900, "falling": 7 - 2 * rising})).chi_square()
    assert (other.statistic, other.degrees_of_freedom) == (pytest.approx(one.statistic), one.degrees_of_freedom)


def test_a_true_model_is_seldom_rejected():
    assert 0 < rejected(100, "200 women, one factor")[0] <= stats.binom.ppf(0.99, 100, 0.05) / 100


def test_tables_with_covariates_have_their_multinomial_counts_and_their_censored_class():
    counts = np.array([[200, 120, 70, 60, 50], [260, 130, 50, 40, 20]])
    lower, upper = np.tile(EDGES, 2), [*EDGES[1:], None] * 2
    sample = fbi.Sample.from_intervals(lower, upper, count=counts.ravel(), covariates={"urban": np.repeat([0, 1], 5)})
    result = fbi.fit(fbi.Covariates(fbi.Exponential(), ["urban"]), sample)
    rates = result.estimates["rate"] * np.exp([result.estimates["urban"], 0])  # the quicker group comes first
    expected = -500 * np.diff(np.exp(-np.outer(rates, [*EDGES, np.inf]))).ravel()

    classes, test = result.expected(), result.chi_square()
    assert classes.group.tolist() == [0] * 5 + [1] * 5 and classes.upper.iloc[-1] == np.inf
    assert classes.observed.tolist() == counts[::-1].ravel().tolist()
    assert classes.expected.to_numpy() == pytest.approx(expected)
    assert test.statistic == pytest.approx(stats.chisquare(counts[::-1].ravel(), expected).statistic)
    assert test.degrees_of_freedom == 2 * 4 - 2


def test_where_follow_up_varies_every_woman_is_in_some_class():
    sample, rising, age = opposite()
    result = weibull(sample({"rising": rising, "age": age}))
    classes = result.expected()
    censored = classes[classes.upper == np.inf]
    assert censored.group.tolist() == [0, 1, 2, 3] and censored.observed.sum() == 2000 - result.sample.births
    assert classes.observed.sum() == pytest.approx(2000) == classes.expected.sum()


@pytest.mark.parametrize(
    "options", [{"covariates": {"x": np.arange(300) % 2}}, {"width": 0}, {"truncate": 9 + np.arange(300) % 3}, {}]
)
def test_the_bootstrap_is_recommended_only_where_it_runs(options):
    months = np.random.default_rng(0).geometric(0.08, 300)
    ended = "truncate" in options or np.arange(300) % 7 > 0
    sample = fbi.Sample.from_waits(months / 12, ended, **{"width": 1 / 12} | options)
    result = fbi.fit(fbi.Covariates(fbi.Exponential(), sample.covariates), sample)
    if "bootstrap" in result.chi_square().note:
        assert not options and fbi.bootstrap_fit(result, seed=1, replicates=3).p_value
    else:
        with pytest.raises(fbi.InputError, match="The bootstrap needs"):
            fbi.bootstrap_fit(result, seed=1, replicates=3)


@pytest.mark.parametrize("seed", range(5))
def test_runs_hold_enough_and_keep_their_order(seed):
    counts = np.random.default_rng(seed).poisson(3, 40) * (np.arange(40) % 5 > 0)
    run = runs(counts, 12, 8)
    sizes = np.bincount(run, counts)
    assert set(np.diff(run)) == {0, 1} and sizes[:-1].min() >= 12 and sizes[-1] >= 8
    assert sizes[:-1].max() < 12 + counts.max()
