"""Covariates, against a likelihood written out woman by woman."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from scipy.integrate import quad

import fbilib as fbi
from fbilib import progress
from fbilib.estimation.regression.predictors import cell_values
from fbilib.samples.patterns import Patterns

MONTH = 1 / 12


def women(size, levels=3, seed=0):
    """Gamma frailty of variance 0.5 on a rate of 0.8, and a tenth sterile."""
    generator = np.random.default_rng(seed)
    x, level = generator.normal(size=size), generator.integers(0, levels, size)
    risk = 0.8 * generator.gamma(2, 0.5, size) * np.exp(0.4 * x + 0.3 * (level == 1))
    months = np.where(generator.random(size) < 0.1, np.inf, np.floor(12 * generator.exponential(1 / risk)))
    followed = generator.integers(6, 240, size)
    covariates = {"x": x} | {f"level {each}": level == each for each in range(1, levels)}
    return np.minimum(months, followed) / 12, months < followed, covariates


def sample_of(wait, ended, covariates, **options):
    return fbi.Sample.from_waits(wait, ended, width=MONTH, covariates=covariates, **options)


def ratio(values, covariates, names=None):
    return np.exp(sum(values[name] * covariates[name] for name in names or covariates))


def each_womans(survival, wait, ended):
    return np.log(survival(wait) - np.where(ended, survival(wait + MONTH), 0))


class OwnWeibull(fbi.Model):
    parameters = (fbi.Parameter("scale"), fbi.Parameter("shape"))

    def survival(self, t, values):
        return np.exp(-((t / values["scale"]) ** values["shape"]))


NAMES = ["x", "level 1", "level 2"]
# A model, and its survival at times t for values v and covariates c.
WRITTEN_OUT = {
    "gamma with sterility": (
        fbi.Sterility(fbi.Covariates(fbi.GammaMixed(), NAMES)),
        lambda t, v, c: v["sterile"] + (1 - v["sterile"]) * (1 + t / v["scale"]) ** (-v["shape"] * ratio(v, c)),
    ),
    "frailty with sterility": (
        fbi.Sterility(fbi.Frailty(fbi.Covariates(fbi.Exponential(), NAMES))),
        lambda t, v, c: (
            v["sterile"] + (1 - v["sterile"]) * (1 + v["frailty"] * v["rate"] * ratio(v, c) * t) ** (-1 / v["frailty"])
        ),
    ),
    "a user's own": (
        fbi.Covariates(OwnWeibull(), NAMES),
        lambda t, v, c: np.exp(-((t / v["scale"]) ** v["shape"]) * ratio(v, c)),
    ),
    "inside a delay": (
        fbi.Delay(fbi.Covariates(fbi.Exponential(), NAMES), [0, 2], [0.7, 0.3]),
        lambda t, v, c: sum(
            share * np.exp(-v["rate"] * ratio(v, c) * np.maximum(t - lag, 0)) for lag, share in [(0, 0.7), (2, 0.3)]
        ),
    ),
    "two layers": (
        fbi.Covariates(fbi.Frailty(fbi.Covariates(fbi.Exponential(), NAMES[1:])), ["x"]),
        lambda t, v, c: (
            (1 + v["frailty"] * v["rate"] * ratio(v, c, NAMES[1:]) * t) ** (-ratio(v, c, ["x"]) / v["frailty"])
        ),
    ),
    "none of the sample's": (fbi.Exponential(), lambda t, v, c: np.exp(-v["rate"] * t)),
}


def slopes(function, at, step=1e-4):
    return np.array([(function(at + shift) - function(at - shift)) / (2 * step) for shift in step * np.eye(len(at))])


def check_against(result, logs, weights=1, clusters=None):
    """The fit is the peak of the sum of `logs`, with the errors that differences of it give."""

    def each(point):
        return weights * logs({**result.fixed, **dict(zip(result.free, point))})

    def score(point):
        return slopes(each, point).sum(axis=1)

    point = np.array([result.estimates[name] for name in result.free])
    covariance = np.linalg.inv(-slopes(score, point))
    assert result.status == "converged"
    assert result.log_likelihood == pytest.approx(each(point).sum(), abs=1e-6)
    assert np.abs(covariance @ score(point) / np.sqrt(covariance.diagonal())).max() < 1e-3
    if clusters is not None:
        totals = pd.DataFrame(slopes(each, point).T).groupby(clusters).sum()
        covariance = covariance @ (len(totals) * totals.cov().to_numpy()) @ covariance
    scale = np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))
    assert np.abs((result.covariance.to_numpy() - covariance) / scale).max() < 1e-3


@pytest.mark.parametrize("size", [600, 6000])
@pytest.mark.parametrize("name", WRITTEN_OUT)
def test_estimates_and_errors_are_those_of_the_written_out_likelihood(name, size):
    (model, survival), (wait, ended, covariates) = WRITTEN_OUT[name], women(size)
    result = fbi.fit(model, sample_of(wait, ended, covariates))
    check_against(result, lambda values: each_womans(lambda t: survival(t, values, covariates), wait, ended))


@pytest.mark.parametrize("levels", [3, 25], ids=["dense", "sparse"])
def test_a_design_and_a_fixed_coefficient(levels):
    wait, ended, covariates = women(1500, levels)
    weights, clusters = np.tile([0.5, 1.5], 750), np.arange(1500) // 10
    sample = sample_of(wait, ended, covariates, weights=weights, clusters=clusters)
    result = fbi.fit(fbi.Covariates(fbi.Exponential(), covariates), sample, fixed={"level 1": 0.3})

    def logs(values):
        risk = values["rate"] * ratio(values, covariates)
        return each_womans(lambda t: np.exp(-risk * t), wait, ended)

    check_against(result, logs, weights, clusters)


def test_each_woman_may_have_her_own_truncation_limit():
    wait, ended, covariates = women(2500)
    limit = 2.0 + np.arange(2500) % 5
    seen = ended & (wait < limit)
    sample = sample_of(wait, ended, covariates, truncate=limit, subgroup=seen)

    def logs(values):
        risk = values["rate"] * ratio(values, covariates)
        return (each_womans(lambda t: np.exp(-risk * t), wait, ended) - np.log(-np.expm1(-risk * limit)))[seen]

    check_against(fbi.fit(fbi.Covariates(fbi.Exponential(), covariates), sample), logs)


def test_exact_times_give_the_closed_form():
    times, group = np.random.default_rng(1).exponential(1, 1200), np.arange(1200) < 400
    sample = fbi.Sample.from_waits(times, width=0, covariates={"x": group})
    result = fbi.fit(fbi.Covariates(fbi.Exponential(), ["x"]), sample)
    assert result.estimates["x"] == pytest.approx(np.log(times[~group].mean() / times[group].mean()), abs=1e-5)
    assert result.std_errors["x"] == pytest.approx(np.sqrt(1 / 400 + 1 / 800), rel=1e-3)


def test_many_exact_times_are_searched_by_month_and_reach_the_written_out_peak():
    generator = np.random.default_rng(4)
    times = generator.exponential(1 / 2, 7000) + (generator.random(7000) < 0.3) * generator.exponential(2, 7000)
    times = times[times < 7]
    result = fbi.fit(fbi.AdolescentSterility(), fbi.Sample.from_waits(times, width=0, truncate=7))

    def logs(values):
        rate, maturation = values["rate"], values["maturation"]
        slow = values["immature"] * rate / (rate - maturation)
        density = (1 - slow) * rate * np.exp(-rate * times) + slow * maturation * np.exp(-maturation * times)
        return np.log(density / (1 - (1 - slow) * np.exp(-7 * rate) - slow * np.exp(-7 * maturation)))

    check_against(result, logs)


def test_sparse_scores_have_the_same_design_variance_also_with_lonely_clusters():
    wait, ended, covariates = women(300)
    clusters = np.arange(300) // 6
    strata = np.where(clusters < 3, clusters, 3 + clusters % 4)
    sample = sample_of(wait, ended, covariates, weights=1 + wait, clusters=clusters, strata=strata, subgroup=wait > 0.3)
    scores = sparse.random_array((4, len(sample.count)), density=0.3, random_state=1).tocsr()
    assert sample.design.lonely_strata == 3
    assert sample.design.variance(scores) == pytest.approx(sample.design.variance(scores.toarray()))


@pytest.mark.parametrize("base", [fbi.Exponential(), fbi.StepHazard(), fbi.Weibull()], ids=lambda model: model.name)
def test_under_frailty_covariates_multiply_each_womans_own_risk(base):
    values = {p.name: 1.3 for p in base.parameters} | {"x": 0.7, "frailty": 0.6, "sterile": 0.1}
    model = fbi.Sterility(fbi.Frailty(fbi.Covariates(base, ["x"])))
    sample = sample_of([0.5, 2, 4], True, {"x": [-1, 0.5, 2]})
    risks = base.cumulative_hazard(sample.lower, values) * np.exp(0.7 * sample.covariates["x"])
    multiplier = stats.gamma(1 / 0.6, scale=0.6)
    averaged = np.array([quad(lambda z, r: np.exp(-z * r) * multiplier.pdf(z), 0, np.inf, (r,))[0] for r in risks])
    assert model.survival(sample.lower, cell_values(model, sample, values)) == pytest.approx(0.1 + 0.9 * averaged)


def test_frailty_recovers_a_ratio_that_ignoring_it_shrinks():
    sample = sample_of(*women(20_000))
    varied = fbi.fit(WRITTEN_OUT["frailty with sterility"][0], sample)
    for name, truth in {"rate": 0.8, "x": 0.4, "level 1": 0.3, "level 2": 0, "frailty": 0.5, "sterile": 0.1}.items():
        assert abs(varied.estimates[name] - truth) < 3 * varied.std_errors[name]
    assert fbi.fit(fbi.Sterility(fbi.Covariates(fbi.Exponential(), NAMES)), sample).interval("x")[1] < 0.38


def test_a_covariates_unit_changes_only_its_coefficient():
    wait, ended, covariates = women(1500)
    plain, scaled = (
        fbi.fit(fbi.Covariates(OwnWeibull(), NAMES), sample_of(wait, ended, covariates | {"x": unit * covariates["x"]}))
        for unit in (1, 1e5)
    )
    assert scaled.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-6)
    assert 1e5 * np.array(scaled.interval("x")) == pytest.approx(plain.interval("x"), rel=1e-4)


@pytest.mark.parametrize("size", [500, 3000])
@pytest.mark.parametrize("width", [MONTH, 0])
def test_a_covariate_that_follows_from_the_others_is_not_identified(size, width):
    wait, ended, covariates = women(size)
    covariates["level 0"] = ~(covariates["level 1"] | covariates["level 2"])
    sample = fbi.Sample.from_waits(wait + 0.04, ended, width=width, covariates=covariates)
    result = fbi.fit(fbi.Covariates(fbi.Weibull(), covariates), sample)
    assert result.status == "not-identified"
    assert result.std_errors["level 0"] is None and result.std_errors["x"] > 0


def deviance_at(result, name, value):
    held = fbi.fit(result.model, result.sample, fixed={name: value}, start=result.estimates)
    return 2 * (result.log_likelihood - held.log_likelihood)


def test_a_large_fits_intervals_stay_by_the_profile():
    wait, ended, covariates = women(8000, levels=14)
    covariates["rare"] = np.arange(8000) < 8
    covariates["childless"] = ~ended & (np.arange(8000) % 200 == 0)
    result = fbi.fit(fbi.Covariates(fbi.Exponential(), covariates), sample_of(wait, ended, covariates))
    assert dict(result.bounds) == {"childless": -np.inf}
    low, high = result.interval("level 1")
    assert (high - low) / 2 == pytest.approx(1.959964 * result.std_errors["level 1"])
    methods = {name: result.interval_methods[name] for name in ("level 1", "rate", "rare", "childless")}
    assert methods == {"level 1": "wald", "rate": "wald", "rare": "profile", "childless": "profile"}
    for name, tolerance in ("level 1", 0.03), ("x", 0.01), ("rare", 1e-3), ("rate", 0.04):
        assert [deviance_at(result, name, end) for end in result.interval(name)] == pytest.approx(
            [3.841] * 2, tolerance
        )
    low, high = result.interval("childless")
    assert low == -np.inf and deviance_at(result, "childless", high) == pytest.approx(3.841, 1e-3)


def test_every_form_of_covariates_gives_the_same_cells():
    wait, ended, covariates = women(400)
    del covariates["x"]
    level = covariates["level 1"] + 2 * covariates["level 2"]
    forms = [
        covariates,
        pd.DataFrame(covariates).astype(pd.SparseDtype(float, 0)),
        Patterns(list(covariates), np.eye(3)[:, 1:], level),
    ]
    expected = sorted(pd.DataFrame({"wait": wait.round(12), "ended": ended, "level": level}).value_counts().items())
    for form in forms:
        sample = sample_of(wait, ended, form)
        found = zip(
            sample.lower, sample.upper < np.inf, sample.covariates["level 1"] + 2 * sample.covariates["level 2"]
        )
        assert sorted(zip(found, sample.count)) == expected


@pytest.mark.parametrize(
    ("covariates", "cause"),
    [
        ({"x": [1, np.nan]}, "cannot be missing"),
        ({"x": ["a", "b"]}, "'x' is not"),
        ({"x": [1, 2, 3]}, "2 waits but 3 x"),
        ({str(name): [0, 1] for name in range(1001)}, "1,001 covariates, and 1,000 are allowed"),
    ],
)
def test_bad_covariates_are_refused(covariates, cause):
    with pytest.raises(fbi.InputError, match=cause):
        sample_of([1, 2], True, covariates)


def test_a_pickled_regression_gives_the_same_intervals():
    wait, ended, covariates = women(300)
    stay = fbi.Duration([0, 1, 2], [1, 0.4, 0])
    for base in fbi.LinearHazard(), fbi.Visit(fbi.Exponential(), stay, stay):
        sample = fbi.Sample.from_waits(
            np.floor(np.minimum(wait, 5)), ended & (wait < 5), width=1, covariates=covariates
        )
        result = fbi.fit(fbi.Covariates(base, NAMES), sample)
        copy = pickle.loads(pickle.dumps(result))
        assert copy.interval("x") == result.interval("x")
        assert np.array_equal(copy.sample.covariates["x"], sample.covariates["x"])


@pytest.mark.parametrize("terminal", [True, False])
def test_a_long_fit_shows_a_bar_only_on_a_terminal(monkeypatch, terminal):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", screen)
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    fbi.fit(fbi.Covariates(fbi.Exponential(), NAMES), sample_of(*women(1500)))
    assert ("Fitting exponential + covariates: 00:00" in screen.getvalue()) is terminal
    assert terminal or not screen.getvalue()


@pytest.mark.parametrize("seed", range(3))
def test_errors_at_exact_times_are_those_of_the_closed_form(seed):
    """For the exponential, the information is the sum of each woman's cumulative hazard × her covariates' products."""
    generator = np.random.default_rng(seed)
    x = generator.normal(size=60)
    wait = generator.exponential(np.exp(-x))
    sample = fbi.Sample.from_waits(wait, width=0, covariates={"x": x})
    result = fbi.fit(fbi.Covariates(fbi.Exponential(), ["x"]), sample)
    risk, columns = result.estimates["rate"] * np.exp(result.estimates["x"] * x) * wait, np.array([np.ones(60), x])
    assert result.std_errors["x"] == pytest.approx(np.linalg.inv(columns * risk @ columns.T)[1, 1] ** 0.5, rel=1e-5)
