"""The fitter against cases solved by hand, and its honesty when a case has no clean answer."""

import dataclasses
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import optimize, stats

import fbilib as fbi
from fbilib.estimation import scoring
from fbilib.models.catalogue import MODELS
from fbilib.models.cox import Cox


def table(counts, truncate=None):
    return fbi.Sample.from_table(range(len(counts)), [*range(1, len(counts)), truncate], counts, truncate=truncate)


def months(waits, ended=True):
    return fbi.Sample.from_waits(np.array(waits) / 12, ended, width=1 / 12)


def test_one_class_and_the_rest_solved_by_hand():
    result = fbi.fit(fbi.Exponential(), table([25, 75]))
    assert result.status == "converged"
    assert result.estimates["rate"] == pytest.approx(np.log(4 / 3))
    assert result.std_errors["rate"] == pytest.approx(np.sqrt(1 / 300))
    assert result.log_likelihood == pytest.approx(25 * np.log(1 / 4) + 75 * np.log(3 / 4))
    assert result.aic == pytest.approx(2 - 2 * result.log_likelihood)
    assert result.aicc - result.aic == pytest.approx(4 / 98)
    assert result.derived["median_wait"] == pytest.approx(np.log(2) / np.log(4 / 3))
    assert result.derived["monthly_fecundability"] == pytest.approx(1 - 0.75 ** (1 / 12))


def test_truncation_and_sterility_solved_by_hand():
    assert fbi.fit(fbi.Exponential(), table([60, 30], 2)).estimates["rate"] == pytest.approx(np.log(2))
    cured = fbi.fit(fbi.Sterility(fbi.Exponential()), table([40, 20, 40]))
    assert dict(cured.estimates) == pytest.approx({"rate": np.log(2), "sterile": 0.2})


def test_chi_square_and_likelihood_ratio_solved_by_hand():
    sample = table([40, 20, 40])
    plain = fbi.fit(fbi.Exponential(), sample)  # 60 births in 160 woman-years
    expected = 100 * np.array([3 / 8, 15 / 64, 25 / 64])
    assert plain.expected().expected.to_numpy() == pytest.approx(expected)
    test, theirs = plain.chi_square(), stats.chisquare([40, 20, 40], expected, ddof=1)
    assert (test.statistic, test.degrees_of_freedom, test.p_value) == pytest.approx((theirs[0], 1, theirs[1]))
    ratio = fbi.likelihood_ratio(plain, fbi.fit(fbi.StepHazard(), sample))
    assert ratio.statistic == pytest.approx(stats.power_divergence([40, 20, 40], expected, lambda_=0)[0])


def test_exact_times_have_the_closed_form():
    result = fbi.fit(fbi.Exponential(), fbi.Sample.from_waits([0.5, 1.25, 2, 4], [1, 1, 1, 0], width=0))
    rate = 3 / 7.75
    assert (result.estimates["rate"], result.std_errors["rate"]) == pytest.approx((rate, rate / np.sqrt(3)), rel=1e-5)
    assert result.log_likelihood == pytest.approx(3 * np.log(rate) - 3)


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        (fbi.Exponential(), {"rate": 0.5}),
        (fbi.GammaMixed(), {"shape": 1.6, "scale": 1.05}),
        (fbi.LinearHazard(), {"q0": 0.25, "q1": 0.11}),
        (fbi.AdolescentSterility(), {"rate": 1.1, "maturation": 0.22, "immature": 0.25}),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_truncated_exact_times_recover_the_truth(model, truth):
    """The waits are evenly spaced quantiles, which carry no sampling error."""
    times = np.linspace(0, 7, 2000)
    conceived = 1 - model.survival(times, truth)
    waits = np.interp((np.arange(300) + 0.5) / 300, conceived / conceived[-1], times)
    result = fbi.fit(model, fbi.Sample.from_waits(waits, width=0, truncate=7))
    assert dict(result.estimates) == pytest.approx(truth, rel=0.01)


def test_birth_counts_recover_the_truth():
    model, truth = fbi.BirthCount(), {"rate": 0.6, "sterile": 0.1}
    result = fbi.fit(model, fbi.Sample.from_waits(model.simulate(truth, 50_000, seed=4), width=1))
    assert dict(result.estimates) == pytest.approx(truth, abs=0.006)
    assert list(result.derived) == ["monthly_fecundability"]


def test_a_covariate_is_the_log_ratio_of_two_separate_fits():
    waits, group = np.random.default_rng(0).geometric([0.05, 0.08] * 200) / 12, np.arange(400) % 2
    apart = [fbi.fit(fbi.Exponential(), months(12 * waits[group == g])).estimates["rate"] for g in (0, 1)]
    sample = fbi.Sample.from_waits(waits, width=1 / 12, covariates={"x": group})
    together = fbi.fit(fbi.Covariates(fbi.Exponential(), ["x"]), sample)
    assert dict(together.estimates) == pytest.approx({"rate": apart[0], "x": np.log(apart[1] / apart[0])})


def test_expected_births_under_censoring_sum_to_those_observed():
    generator = np.random.default_rng(1)
    classes = fbi.fit(fbi.Exponential(), months(generator.geometric(0.04, 900), generator.random(900) < 0.7)).expected()
    assert len(classes) > 4 and classes.expected.sum() == pytest.approx(classes.observed.sum())


def test_a_fixed_parameter_stays_fixed_and_the_result_cannot_be_changed():
    result = fbi.fit(fbi.StepHazard(), table([40, 20, 10, 30]), fixed={"ratio": 1})
    assert result.estimates["rate"] == pytest.approx(fbi.fit(fbi.Exponential(), result.sample).estimates["rate"])
    assert result.free == ["rate"] and result.interval("ratio") == (1, 1)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.status = "failed"
    with pytest.raises(TypeError):
        result.estimates["rate"] = 1


class Weibull(fbi.Model):
    parameters = (fbi.Parameter("scale"), fbi.Parameter("shape"))

    def survival(self, t, values):
        return np.exp(-((t / values["scale"]) ** values["shape"]))


def test_a_users_model_gets_the_estimates_that_scipy_gets():
    waits = stats.weibull_min(1.4, scale=2).rvs(300, random_state=0)
    shape, _, scale = stats.weibull_min.fit(waits, floc=0)
    result = fbi.fit(Weibull(), fbi.Sample.from_waits(waits, width=0))
    assert dict(result.estimates) == pytest.approx({"scale": scale, "shape": shape}, rel=1e-4)
    assert result.intervals["shape"][0] < 1.4 < result.intervals["shape"][1]


def test_a_failed_fit_has_no_estimates(monkeypatch):
    impossible = fbi.fit(fbi.Delay(fbi.Exponential(), 2), table([40, 20, 10, 30]))
    monkeypatch.setattr(scoring, "_MOST_FINE_STEPS", 1)
    for result in impossible, fbi.fit(fbi.GammaMixed(), table([400, 90, 60, 300])):
        assert (result.status, dict(result.estimates), dict(result.intervals)) == ("failed", {}, {})
        with pytest.raises(fbi.InputError, match="failed"):
            result.expected()


RISING = [7, 49, 96, 75, 52, 37, 20]


@pytest.mark.parametrize(
    ("model", "counts", "status", "note"),
    [
        (fbi.Sterility(fbi.Exponential()), RISING, "boundary", "sterile is at its bound, 0"),
        (fbi.GammaMixed(), RISING, "boundary", "shape runs off towards infinity"),
        (fbi.Exponential(), [100, 0, 0], "boundary", "rate runs off towards infinity"),
        (fbi.QuadraticHazard(), [30, 20, 50], "not-identified", "3 parameter(s), more than 3 class(es)"),
        (fbi.Frailty(fbi.GammaMixed()), [640, 320, 160, 80, 80], "boundary", "runs off"),
        (fbi.AdolescentSterility(), [357, 388, 273, 141, 80, 90], "not-identified", "twin solution"),
        (fbi.LinearHazard(), [1, 49, 96, 75, 40, 10, 2], "converged", "negative from 0.00 to 0.48"),
    ],
)
def test_the_status_tells_the_truth(model, counts, status, note):
    result = fbi.fit(model, table(counts))
    assert result.status == status and note in " ".join(result.notes)


def test_a_flat_direction_is_named_and_has_no_standard_error():
    class Product(fbi.Model):
        parameters = (fbi.Parameter("a"), fbi.Parameter("b"))

        def survival(self, t, values):
            return np.exp(-values["a"] * values["b"] * t)

    result = fbi.fit(Product(), table([40, 20, 10, 30]))
    assert result.status == "not-identified" and dict(result.std_errors) == {"a": None, "b": None}
    assert result.interval("a") == (0, np.inf)


def test_a_signed_hazard_gives_no_empty_class_a_negative_chance():
    counts = np.array([50, 25, 8, 0, 0, 40])
    result = fbi.fit(fbi.LinearHazard(), table(counts))

    def loss(q0):  # with no chance in the class from 4 to 5, the hazard crosses zero at 4.5
        t = np.arange(6)
        return -counts[counts > 0] @ np.log(-np.diff(np.exp(-q0 * (t - t**2 / 9)), append=0)[counts > 0])

    best = optimize.minimize_scalar(loss, bounds=(0.1, 2), options={"xatol": 1e-9})
    assert result.status == "boundary" and result.log_likelihood == pytest.approx(-best.fun, abs=1e-7)


def test_survival_stays_below_one_for_women_censored_inside_an_empty_stretch():
    result = fbi.fit(fbi.QuadraticHazard(), months([5, 2, 20, 31, 47, 60, 79], [1, 0, 0, 0, 0, 0, 0]))
    assert result.log_likelihood < 0 and np.diff(result.survival(np.arange(80) / 12)).max() < 1e-9


AWKWARD = {
    "one birth": months([5, 9, 30, 60], [1, 0, 0, 0]),
    "all in one class": table([0, 100, 0, 0]),
    "400 months": months([*(np.random.default_rng(0).geometric(0.2, 300) - 1), 400]),
    "400 months, beyond underflow": months([0] * 20_000 + [1] * 50 + [400]),
}


@pytest.mark.parametrize("sample", AWKWARD.values(), ids=AWKWARD)
@pytest.mark.parametrize("model", [*MODELS.values(), *map(fbi.Sterility, MODELS.values())], ids=lambda m: m.name)
def test_an_awkward_sample_gets_a_result_or_a_message_and_never_nan(model, sample):
    result = fbi.fit(model, sample)
    if result.status == "failed":
        assert model.traits.signed_hazard and result.notes and not result.estimates
    else:
        errors = [error for error in result.std_errors.values() if error is not None]
        numbers = [result.aic, *result.estimates.values(), *result.derived.values(), *errors]
        assert not np.isnan([*numbers, *result.interval(result.free[-1])]).any()


def test_an_outlier_whose_chance_underflows_still_has_the_closed_form():
    result = fbi.fit(fbi.Exponential(), AWKWARD["400 months, beyond underflow"])
    assert result.estimates["rate"] == pytest.approx(12 * np.log(1 + 20_051 / 450))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: fbi.fit(fbi.Sterility(fbi.Exponential()), table([5, 3], 2)), "cancels out"),
        (lambda: fbi.fit(fbi.Exponential(), table([0, 3])), "no births"),
        (lambda: fbi.fit(fbi.Exponential(), table([5, 3]), fixed={"rates": 1}), "Did you mean 'rate'"),
        (lambda: fbi.fit(fbi.Exponential(), table([5, 3]), fixed={"rate": -1}), "must lie between"),
        (lambda: fbi.Sample.from_table([0, 1], [2, 3], [1, 1]), "overlap"),
        (lambda: fbi.Sample.from_table([0, 1], [1, 2], [1, -1]), "negative"),
        (lambda: fbi.Sample.from_waits([1, np.nan], width=0), "missing"),
        (lambda: fbi.Sample.from_waits([1, 2], [1, 2], width=0), "An event is 1"),
        (lambda: fbi.Sample.from_waits([1, 9], width=0, truncate=7), "before the limit"),
        (lambda: table([5, 3, 2]).truncated_at(1.5), "end of a class"),
    ],
)
def test_an_invalid_request_is_refused(call, cause):
    with pytest.raises(fbi.InputError, match=cause):
        call()


def test_the_plot_has_the_fitted_curve_and_the_life_table():
    sample = fbi.Sample.from_table([0, 1, 2], [1, 2, None], [50, 25, 25])
    result = fbi.fit(fbi.Exponential(), sample)
    curve, points = fbi.plot_survival(result, axes=Figure().subplots()).lines
    assert curve.get_ydata() == pytest.approx(0.5 ** curve.get_xdata())
    assert points.get_xydata() == pytest.approx(np.array([[0, 1], [1, 0.5], [2, 0.25]]))
    with pytest.raises(fbi.InputError, match="one sample"):
        fbi.plot_survival(result, fbi.fit(fbi.Exponential(), sample.truncated_at(2)))


def test_a_plain_fit_loads_neither_cox_nor_regression_nor_the_survey_tool():
    program = (
        "import sys, fbilib as fbi\n"
        "sample = fbi.Sample.from_table([0, 1, 2, 3], [1, 2, 3, None], [50, 25, 12, 13])\n"
        "repr(fbi.fit(fbi.Sterility(fbi.Exponential()), sample))\n"
        "print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    rooms = ("fbilib.estimation.cox", "fbilib.estimation.regression", "fbilib.survey")
    assert "fbilib.estimation.fitting" in loaded and not [name for name in loaded if name.startswith(rooms)]


@pytest.mark.parametrize("baseline", [fbi.Exponential(), Cox()])
def test_a_wait_for_a_birth_lists_no_fecundability_and_gives_nan_if_asked(baseline):
    sample = fbi.Sample.from_waits(np.arange(60) % 17 / 12, width=1 / 12, covariates={"x": np.arange(60) % 2})
    result = fbi.fit(fbi.Covariates(baseline, ["x"]), replace(sample, event="first birth"))
    assert list(result.derived) == ["median_wait"]
    copy = pickle.loads(pickle.dumps(result))
    assert np.isnan([copy.derived["monthly_fecundability"], *copy.interval("monthly_fecundability")]).all()
    with pytest.raises(KeyError):
        result.derived["fecundability"]
