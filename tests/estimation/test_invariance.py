"""What a regression says of women does not depend on how its covariates are written."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit, log_ndtr

import fbilib as fbi
from fbilib.estimation.regression.predictors import cell_values
from fbilib.models.catalogue import ALL_MODELS
from fbilib.models.rescaling import why_not_stretchable

STAY = fbi.Duration([0, 1, 2], [1, 0.4, 0])
YEARS = np.array([0.5, 1, 3, 6])


class TwoStages(fbi.Model):
    name = "two-stages"
    parameters = (fbi.Parameter("rate"),)

    def survival(self, t, values):
        return (1 + values["rate"] * t) * np.exp(-values["rate"] * t)


class OddsInStep(fbi.Model):
    parameters = (fbi.Parameter("rate"),)

    def survival(self, t, values):
        return 1 / (1 + values["rate"] * t)


def on_hazard(base):
    return lambda names: fbi.Covariates(base, names)


def on_time(base):
    return lambda names: fbi.Covariates(base, names, "time")


BASES = ALL_MODELS | {"a user's own": OddsInStep()}
BUILDERS = {
    **{name: on_hazard(base) for name, base in BASES.items()},
    **{f"{name}, on time": on_time(base) for name, base in BASES.items() if not why_not_stretchable(base)},
    "sterility": lambda names: fbi.Sterility(fbi.Covariates(fbi.LogNormal(), names)),
    "sterility, on time": lambda names: fbi.Sterility(fbi.Covariates(fbi.Weibull(), names, "time")),
    "on sterility too": lambda names: fbi.Sterility(fbi.Covariates(fbi.Exponential(), names), names),
    "outside sterility": on_hazard(fbi.Sterility(fbi.Exponential())),
    "frailty": lambda names: fbi.Frailty(fbi.Covariates(fbi.Weibull(), names)),
    "outside frailty": on_hazard(fbi.Frailty(fbi.Exponential())),
    "delay": lambda names: fbi.Delay(fbi.Covariates(fbi.Weibull(), names), [0, 0.5], [0.7, 0.3]),
    "outside a delay": on_hazard(fbi.Delay(fbi.Exponential(), [0, 2], [0.7, 0.3])),
    "visit": on_hazard(fbi.Visit(fbi.Exponential(), STAY, STAY)),
    "foetal loss": on_hazard(fbi.FoetalLoss(fbi.Exponential())),
}


def women(seed=0, childless_level=False):
    """In half-years. Three levels, an age, and a fifth sterile; perhaps three censored women as a fourth level."""
    generator = np.random.default_rng(seed)
    level, age = generator.integers(0, 3, 500), generator.choice([-3.0, 3.0], 500)
    wait = generator.lognormal(0.1, 0.8, 500) * np.exp(-0.5 * (level == 1) - 0.04 * age)
    wait = np.where(generator.random(500) < 0.2, np.inf, np.floor(2 * wait) / 2)
    followed = generator.choice([3.0, 8.0], 500)
    ended = wait < followed
    if childless_level:
        level[np.flatnonzero(~ended)[:3]] = 3
    return np.minimum(wait, followed), ended, level, age


def fitted(build, data, reference=0, origin=0, unit=1, design=False):
    """The fit, and each woman's curve."""
    wait, ended, level, age = data
    covariates = {f"level {each}": level == each for each in np.unique(level) if each != reference}
    covariates = {"age": (age + origin) * unit} | covariates if origin else covariates | {"age": age * unit}
    survey = {"weights": 1 + np.arange(500) % 3, "clusters": np.arange(500) // 10} if design else {}
    result = fbi.fit(
        build(list(covariates)), fbi.Sample.from_waits(wait, ended, width=0.5, covariates=covariates, **survey)
    )
    each_woman = fbi.Sample.from_waits(np.arange(500), width=1, covariates=covariates)
    values = cell_values(result.model, each_woman, result.estimates)
    with np.errstate(all="ignore"):
        return result, np.array([result.model.survival(np.full(500, t), values) for t in YEARS])


@pytest.mark.parametrize("design", [False, True], ids=["plain", "design"])
@pytest.mark.parametrize("name", BUILDERS)
def test_reference_origin_unit_and_order_change_nothing(name, design):
    data = women(seed=design)
    first, first_curves = fitted(BUILDERS[name], data, design=design)
    second, second_curves = fitted(BUILDERS[name], data, reference=1, origin=20, unit=12, design=design)
    assert second.log_likelihood == pytest.approx(first.log_likelihood, abs=1e-4)
    assert second_curves == pytest.approx(first_curves, abs=1e-4)
    tests = first.joint_test(["level 1", "level 2"]), second.joint_test(["level 0", "level 2"])
    assert tests[1].statistic == pytest.approx(tests[0].statistic, rel=1e-3)
    assert 12 * second.estimates["age"] == pytest.approx(first.estimates["age"], abs=1e-5)
    assert 12 * second.std_errors["age"] == pytest.approx(first.std_errors["age"], rel=1e-3)


@pytest.mark.parametrize("seed", range(2, 6))
@pytest.mark.parametrize("name", ["log-normal", "beta-geometric", "outside a delay"])
def test_an_intercept_that_runs_off_stops_at_the_same_place_however_covariates_are_written(name, seed):
    first, _ = fitted(BUILDERS[name], women(seed))
    second, _ = fitted(BUILDERS[name], women(seed), reference=2, origin=-50, unit=0.1)
    assert first.bounds == second.bounds and np.isinf(first.bounds["intercept"])
    assert second.log_likelihood == pytest.approx(first.log_likelihood, abs=1e-6)
    assert 0.1 * second.std_errors["age"] == pytest.approx(first.std_errors["age"], rel=1e-3)


def test_the_intercepts_error_and_interval_are_the_reference_womens():
    result, _ = fitted(BUILDERS["a user's own"], women(), origin=20)
    estimate, error = result.estimates["intercept"], result.std_errors["intercept"]

    def deviance(value):
        held = fbi.fit(result.model, result.sample, fixed={"intercept": value})
        return 2 * (result.log_likelihood - held.log_likelihood)

    assert deviance(estimate - error / 10) + deviance(estimate + error / 10) == pytest.approx(0.02, rel=0.01)
    assert [deviance(end) for end in result.interval("intercept")] == pytest.approx([3.8415, 3.8415], abs=0.005)


@pytest.mark.parametrize("name", [*ALL_MODELS, "log-normal, on time", "sterility", "frailty"])
def test_a_level_without_births_may_be_the_reference(name):
    data = women(childless_level=True)
    design = len(name) % 2 == 0
    first, first_curves = fitted(BUILDERS[name], data, design=design)
    second, second_curves = fitted(BUILDERS[name], data, reference=3, design=design)
    assert second.log_likelihood == pytest.approx(first.log_likelihood, abs=1e-4)
    assert second_curves == pytest.approx(first_curves, abs=1e-4)
    faster = -np.inf if "time" in name else np.inf
    assert first.bounds["level 3"] == -faster
    assert [second.bounds[f"level {each}"] for each in range(3)] == [faster] * 3
    assert second.std_errors["age"] == pytest.approx(first.std_errors["age"], rel=0.01)


@pytest.mark.parametrize("design", [False, True], ids=["plain", "design"])
def test_a_level_without_births_leaves_the_other_intervals_alone(design):
    wait, ended, level, age = women(childless_level=True)
    survey = {"weights": 1 + np.arange(500) % 3, "clusters": np.arange(500) // 10} if design else {}
    others = {"level 1": level == 1, "age": age}

    def intervals(covariates, **chosen):
        sample = fbi.Sample.from_waits(wait, ended, width=0.5, covariates=covariates, **survey, **chosen)
        result = fbi.fit(fbi.Covariates(fbi.Weibull(), covariates), sample)
        return np.array([result.interval(name) for name in ("level 1", "age", "shape", "median_wait")])

    assert intervals(others | {"level 3": level == 3}) == pytest.approx(intervals(others, subgroup=level < 3), 1e-3)


@pytest.mark.parametrize("name", ["exponential", "quadratic-hazard", "log-normal"])
def test_a_calendar_year_gives_the_same_fit_and_advice_to_centre_it(name):
    data = women()
    first, first_curves = fitted(BUILDERS[name], data)
    second, second_curves = fitted(BUILDERS[name], data, origin=2000)
    assert second.log_likelihood == pytest.approx(first.log_likelihood, abs=1e-4)
    assert second_curves == pytest.approx(first_curves, abs=1e-4)
    assert "No woman is near 0 in age" in second.notes[-1]


def test_only_models_that_cannot_absorb_a_multiplier_get_an_intercept():
    def has_one(model):
        return "intercept" in [parameter.name for parameter in model.parameters]

    needing = {name for name, base in BASES.items() if has_one(fbi.Covariates(base, ["x"]))}
    assert needing == {"log-normal", "log-logistic", "adolescent-sterility", "beta-geometric", "a user's own"}
    stretchable = [name for name, base in BASES.items() if not why_not_stretchable(base)]
    assert set(BASES) - set(stretchable) == {"linear-hazard", "quadratic-hazard", "step-hazard", "beta-geometric"}
    assert not any(has_one(fbi.Covariates(BASES[name], ["x"], "time")) for name in stretchable)


def test_an_intercept_is_zero_where_values_lack_it():
    model, values = fbi.Covariates(fbi.LogNormal(), ["age"]), {"sigma": 1.0, "scale": 2.0, "age": 0.1}
    assert model.survival(2, values) == pytest.approx(0.5)
    assert model.survival(2, values | {"intercept": np.log(3)}) == pytest.approx(0.125)
    assert len(model.simulate(values, 5, seed=1)) == 5
    wait, ended, _, age = women()
    sample = fbi.Sample.from_waits(wait, ended, width=0.5, covariates={"age": age})
    assert fbi.fit(model, sample, start=values).log_likelihood == pytest.approx(fbi.fit(model, sample).log_likelihood)
    assert fbi.fit(model, sample, fixed={"sigma": 1, "scale": 2}).free == ["age"]


def test_an_intercept_that_the_data_cannot_tell_from_the_shape_is_said_so_and_spares_the_ratios():
    result, _ = fitted(BUILDERS["beta-geometric"], women())
    assert result.status == "not-identified" and "cannot tell the intercept" in result.notes[0]
    assert result.std_errors["a"] is None and result.interval("intercept") == (-np.inf, np.inf)
    nearly_the_same, _ = fitted(BUILDERS["gamma-mixed"], women())
    for name in "level 1", "age", "median_wait":
        assert result.interval(name) == pytest.approx(nearly_the_same.interval(name), abs=0.01)


def test_a_ridge_that_outruns_a_users_formula_still_gives_a_fit():
    result, _ = fitted(on_hazard(TwoStages()), women())
    its_limit, _ = fitted(BUILDERS["exponential"], women())
    assert result.status == "not-identified" and result.bounds == {"intercept": -np.inf}
    assert result.estimates["level 1"] == pytest.approx(
        its_limit.estimates["level 1"], abs=result.std_errors["level 1"] / 2
    )


def test_an_intercept_and_odds_ratios_reach_the_peak_of_the_written_out_likelihood():
    wait, ended, level, age = women()
    one = level == 1

    def minus_log_likelihood(point):
        log_sigma, log_scale, intercept, effect, log_odds, log_odds_ratio = point
        sterile = expit(log_odds + log_odds_ratio * age)

        def survival(t):
            with np.errstate(divide="ignore"):
                logs = log_ndtr((log_scale - np.log(t)) / np.exp(log_sigma))
            return sterile + (1 - sterile) * np.exp(np.exp(intercept + effect * one) * logs)

        return -np.log(survival(wait) - ended * survival(wait + 0.5)).sum()

    best = minimize(minus_log_likelihood, [0, 0, 0, 0, -1, 0])
    sample = fbi.Sample.from_waits(wait, ended, width=0.5, covariates={"one": one, "age": age})
    result = fbi.fit(fbi.Sterility(fbi.Covariates(fbi.LogNormal(), ["one"]), ["age"]), sample)
    assert result.log_likelihood == pytest.approx(-best.fun, abs=1e-4)
    found = [result.estimates[name] for name in ("one", "sterile", "sterile: age")]
    assert found == pytest.approx([best.x[3], expit(best.x[4]), best.x[5]], abs=1e-3)


@pytest.mark.parametrize("name", ["sterile", "rate", "ratio", "frailty", "intercept", "median_wait"])
def test_a_covariate_may_have_any_name(name):
    wait, ended, _, age = women()

    def fit_with(column, base):
        sample = fbi.Sample.from_waits(wait, ended, width=0.5, covariates={column: age})
        return fbi.fit(fbi.Sterility(fbi.Frailty(fbi.Covariates(base, [column]))), sample)

    base = fbi.LogLogistic() if name == "intercept" else fbi.StepHazard()
    named, plain = fit_with(name, base), fit_with("x", base)
    assert list(named.estimates.values()) == list(plain.estimates.values())
    assert named.derived == plain.derived and named.estimates["sterile"] == plain.estimates["sterile"]
