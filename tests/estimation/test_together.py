"""Samples fitted together, against likelihoods that are written out here and maximised by scipy."""

import pickle

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import chi2

import fbilib as fbi

EDGES = np.array([0, 1, 2, 3, 4, 5, 7.0])
STAYS = {-2: ([0.25, 0.75], [0.4, 0.6]), 0: ([0, 0.5], [0.5, 0.5]), 3: ([0.0], [1.0])}  # by coded age


def chances(age, a, b, sterile, log_ratio=0.0):
    """Of each class, for a hazard of (a + b t) × exp(log_ratio × age) that starts after the stay."""
    lengths, shares = STAYS[age]
    t = np.maximum(EDGES[:, None] - lengths, 0)
    left = sterile + (1 - sterile) * np.exp(-(a * t + b * t**2 / 2) * np.exp(log_ratio * age)) @ shares
    return np.append(-np.diff(left), left[-1])


COUNTS = {age: np.random.default_rng(age + 5).multinomial(900, chances(age, 0.3, 0.2, 0.08, 0.15)) for age in STAYS}


def table(count, **more):
    return fbi.Sample.from_intervals(EDGES, [*EDGES[1:], None], count=count, **more)


def by_age():
    risk = fbi.Covariates(fbi.LinearHazard(), ["age"])
    return {
        age: (fbi.Sterility(fbi.Delay(risk, *STAYS[age])), table(COUNTS[age], covariates={"age": age})) for age in STAYS
    }


def own_rates():
    return {age: (fbi.Sterility(fbi.Delay(fbi.Exponential(), *STAYS[age])), table(COUNTS[age])) for age in STAYS}


def maximised(log_likelihood, start):
    with np.errstate(all="ignore"):
        options = {"xatol": 1e-8, "fatol": 1e-10, "maxfev": 5000}
        found = minimize(lambda x: -log_likelihood(*x), start, method="Nelder-Mead", options=options)
    return found.x, -found.fun


def with_a_multiplier(*values):
    return sum(COUNTS[age] @ np.log(chances(age, *values)) for age in STAYS)


def with_own_rates(sterile, *rates):
    return sum(COUNTS[age] @ np.log(chances(age, rate, 0, sterile)) for age, rate in zip(STAYS, rates))


def test_a_covariate_that_is_constant_within_each_part_is_estimated_between_them():
    result = fbi.fit_together(by_age())
    best, highest = maximised(with_a_multiplier, [0.3, 0.2, 0.08, 0.1])
    a, b = (parameter.name for parameter in fbi.LinearHazard().parameters)
    assert result.status == "converged"
    assert result.log_likelihood == pytest.approx(highest, abs=1e-7)
    assert [result.estimates[name] for name in (a, b, "sterile", "age")] == pytest.approx(best, rel=1e-4)
    for end in result.interval("age"):
        profile = maximised(lambda *others, end=end: with_a_multiplier(*others, end), best[:3])[1]
        assert 2 * (highest - profile) == pytest.approx(chi2.ppf(0.95, 1), abs=1e-3)

    expected = np.concatenate([900 * chances(age, *best) for age in STAYS])
    observed = np.concatenate(list(COUNTS.values()))
    test = result.goodness_of_fit()
    assert result.expected().expected.to_numpy() == pytest.approx(expected, rel=1e-4)
    assert test.statistic == pytest.approx(((observed - expected) ** 2 / expected).sum(), rel=1e-4)
    assert test.degrees_of_freedom == 3 * 6 - 4
    assert result.parts[3].survival(7)[0] == pytest.approx(chances(3, *best)[-1], rel=1e-4)


def test_a_shared_share_has_the_profile_interval_and_the_rest_are_named_by_part():
    result = fbi.fit_together(own_rates(), shared="sterile")
    best, highest = maximised(with_own_rates, [0.05, 0.4, 0.5, 0.7])
    names = ["sterile", "rate[-2]", "rate[0]", "rate[3]"]
    assert dict(result.estimates) == pytest.approx(dict(zip(names, best)), rel=1e-4)
    for end in result.interval("sterile"):
        profile = maximised(lambda *rates, end=end: with_own_rates(end, *rates), best[1:])[1]
        assert 2 * (highest - profile) == pytest.approx(chi2.ppf(0.95, 1), abs=1e-3)
    assert "rate[3] = " in repr(pickle.loads(pickle.dumps(result)))


def test_a_shared_interval_follows_a_part_to_another_peak_of_its_own():
    counts = {
        fbi.GammaMixed(): [194, 80, 49, 21, 15, 11, 30],
        fbi.AdolescentSterility(): [211, 112, 46, 16, 12, 1, 2],
        fbi.Frailty(fbi.LinearHazard()): [190, 102, 35, 17, 3, 3, 50],
        fbi.Frailty(fbi.Weibull()): [199, 112, 47, 25, 7, 5, 5],
    }
    edges = [0, 1, 2, 3, 4, 5, 6.25, None]
    parts = {m.name: (fbi.Sterility(m), fbi.Sample.from_table(edges[:-1], edges[1:], n)) for m, n in counts.items()}
    result = fbi.fit_together(parts, shared=["sterile"])
    held = {"sterile": result.interval("sterile")[1]}
    profile = sum(fbi.fit(*part, fixed=held).log_likelihood for part in parts.values())
    assert 2 * (result.log_likelihood - profile) == pytest.approx(chi2.ppf(0.95, 1), abs=2e-3)


def test_with_nothing_shared_the_parts_have_their_separate_fits():
    separate = {label: fbi.fit(*part) for label, part in own_rates().items()}
    result = fbi.fit_together(own_rates(), shared=[])
    assert result.log_likelihood == pytest.approx(sum(each.log_likelihood for each in separate.values()))
    assert result.aic == pytest.approx(sum(each.aic for each in separate.values()))
    assert result.interval("sterile[3]") == pytest.approx(separate[3].interval("sterile"), abs=1e-5)
    for name, value in separate[-2].derived.items():
        assert result.derived[f"{name}[-2]"] == pytest.approx(value, rel=1e-5)
        assert result.interval(f"{name}[-2]") == pytest.approx(separate[-2].interval(name), rel=1e-4)
    assert result.std_errors["rate[0]"] == pytest.approx(separate[0].std_errors["rate"], rel=1e-4)


@pytest.mark.parametrize(
    "model", [fbi.Sterility(fbi.Frailty(fbi.Weibull())), fbi.QuadraticHazard(), fbi.AdolescentSterility()], ids=str
)
@pytest.mark.parametrize("emptied", [False, True])
def test_with_all_shared_one_model_gives_the_fit_of_the_pooled_table(model, emptied):
    counts = [COUNTS[age] * np.where(emptied & (np.arange(7) == 5), 0, 1) for age in STAYS]
    pooled = fbi.fit(model, table(sum(counts)))
    result = fbi.fit_together({place: (model, table(count)) for place, count in enumerate(counts)})
    assert result.log_likelihood == pytest.approx(pooled.log_likelihood, abs=1e-5)
    assert (result.status, result.twin is None) == (pooled.status, pooled.twin is None)


def test_a_likelihood_ratio_compares_two_joint_fits():
    alike, unlike = fbi.fit_together(by_age(), fixed={"age": 0}), fbi.fit_together(by_age())
    gain = maximised(with_a_multiplier, [0.3, 0.2, 0.08, 0.1])[1] - maximised(with_a_multiplier, [0.3, 0.2, 0.08])[1]
    test = fbi.likelihood_ratio(alike, unlike)
    assert (test.statistic, test.degrees_of_freedom) == (pytest.approx(2 * gain), 1)


def test_a_parts_derived_quantities_are_those_of_its_own_women():
    result = fbi.fit_together(by_age())
    low, high = result.interval("median_wait[3]")
    assert result.parts[3].survival(result.derived["median_wait[3]"])[0] == pytest.approx(0.5)
    assert low < result.derived["median_wait[3]"] < high < result.derived["median_wait[0]"]


def test_a_wrapper_in_the_wrong_order_is_warned_of_once():
    model = fbi.Frailty(fbi.Delay(fbi.Exponential(), *STAYS[0]))
    result = fbi.fit_together({age: (model, table(COUNTS[age])) for age in (0, 3)})
    assert model.warnings and result.warnings == model.warnings


def test_a_multiplier_cannot_be_told_from_a_risk_that_each_part_has_for_itself():
    assert fbi.fit_together(by_age(), shared=["age", "sterile"]).status == "not-identified"


def test_parts_may_be_regressions_or_truncated():
    random = np.random.default_rng(1)
    x = random.integers(0, 2, 600)
    months = np.floor(12 * random.exponential(np.exp(-0.5 * x)))
    halves = [
        fbi.Sample.from_waits(months[half] / 12, width=1 / 12, covariates={"x": x[half]})
        for half in (slice(300), slice(300, None))
    ]
    model = fbi.Covariates(fbi.Exponential(), ["x"])
    whole = fbi.fit(model, fbi.Sample.from_waits(months / 12, width=1 / 12, covariates={"x": x}))
    result = fbi.fit_together({"a": (model, halves[0]), "b": (model, halves[1])})
    assert result.interval("x") == pytest.approx(whole.interval("x"), abs=1e-4)

    model, mothers = fbi.Weibull(), [table(COUNTS[age]).truncated_at(5) for age in (0, 3)]
    result = fbi.fit_together({"a": (model, mothers[0]), "b": (model, mothers[1])})
    pooled = fbi.fit(model, table(COUNTS[0] + COUNTS[3]).truncated_at(5))
    assert dict(result.estimates) == pytest.approx(dict(pooled.estimates), rel=1e-5)


@pytest.mark.parametrize(
    ("parts", "shared", "message"),
    [
        ({}, None, "a dict of parts"),
        (list(own_rates().values()), None, "a dict of parts"),
        ({"a": own_rates()[0][::-1]}, None, "'a' is not"),
        (own_rates(), ["steril"], "sterile"),
        ({"a": (fbi.Exponential(), fbi.Sample.from_waits([1, 2], width=1, weights=[1, 2]))}, None, "survey design"),
        ({"a": (by_age()[0][0], own_rates()[0][1])}, None, "no covariate 'age'"),
    ],
)
def test_a_wrong_request_is_told_why(parts, shared, message):
    with pytest.raises(fbi.InputError, match=message):
        fbi.fit_together(parts, shared=shared)


def test_many_coefficients_cost_a_joint_test_of_fit_no_more_than_they_do_a_single_one():
    generator = np.random.default_rng(0)
    covariates = {f"x{place}": generator.integers(0, 2, 1500) for place in range(25)}
    sample = fbi.Sample.from_waits((generator.geometric(0.07, 1500) - 1) / 12, width=1 / 12, covariates=covariates)
    model = fbi.Covariates(fbi.Exponential(), covariates)
    alone, joint = fbi.fit(model, sample).chi_square(), fbi.fit_together({"all": (model, sample)}).chi_square()
    assert joint.statistic == pytest.approx(alone.statistic)
    assert 0 <= alone.degrees_of_freedom - joint.degrees_of_freedom <= 3


def test_one_part_has_the_interval_for_never_conceiving_that_it_has_alone():
    model, sample = fbi.Sterility(fbi.Exponential()), table(COUNTS[3])
    joint = fbi.fit_together({"all": (model, sample)})
    assert joint.interval("never_conceive[all]") == pytest.approx(fbi.fit(model, sample).interval("never_conceive"))
