"""A large regression is interpolated in its ratio. That must change nothing that evaluating every woman gives."""

import numpy as np
import pytest

import fbilib as fbi
from fbilib.estimation.likelihood import likelihood_of
from fbilib.estimation.regression import derivatives
from fbilib.estimation.regression.interpolation import interpolant

STAY = fbi.Duration([0, 1, 2], [1, 0.4, 0])
NAMES = ["score", "urban"]


class RealOnly(fbi.Model):
    parameters = (fbi.Parameter("rate"),)

    def survival(self, t, values):
        return 1 / (1 + np.abs(values["rate"]) * t)


MODELS = {
    "sterility": fbi.Sterility(fbi.Covariates(fbi.GammaMixed(), NAMES)),
    "intercept": fbi.Covariates(fbi.LogLogistic(), NAMES),
    "on time": fbi.Covariates(fbi.LogNormal(), NAMES, "time"),
    "polynomial": fbi.Covariates(fbi.LinearHazard(), NAMES),
    "inside a visit": fbi.Visit(fbi.Frailty(fbi.Covariates(fbi.Exponential(), NAMES)), STAY, STAY),
    "inside foetal loss": fbi.FoetalLoss(fbi.Covariates(fbi.Exponential(), NAMES)),
    "a reader's own": fbi.Covariates(RealOnly(), NAMES),
}


def women(size=2500, truncate=None):
    """In whole years, so that few women make long runs. They have weights and clusters."""
    generator = np.random.default_rng(5)
    score, urban = generator.normal(size=size), generator.random(size) < 0.4
    risk = 0.7 * generator.gamma(3, 1 / 3, size) * np.exp(0.3 * score + 0.2 * urban)
    wait = np.where(generator.random(size) < 0.1, np.inf, np.floor(generator.exponential(1 / risk)))
    return fbi.Sample.from_waits(
        np.minimum(wait, 6),
        wait < 6,
        width=1,
        covariates={"score": score, "urban": urban},
        weights=generator.uniform(0.5, 2, size),
        clusters=np.arange(size) // 10,
        truncate=truncate,
        subgroup=wait < 6 if truncate else None,
    )


@pytest.mark.parametrize(("name", "truncate"), [*((name, None) for name in MODELS), ("on time", 6)])
def test_interpolation_gives_what_each_woman_does(monkeypatch, name, truncate):
    model, sample = MODELS[name], women(truncate=truncate)
    values = {parameter.name: parameter.starts[0] for parameter in model.parameters} | {"score": 0.3, "urban": -0.2}
    made = []

    def found(interpolate):
        monkeypatch.setattr(derivatives, "interpolant", interpolate)
        likelihood = likelihood_of(model, sample, {})
        point = likelihood.point(values)
        return [*likelihood.derivatives(point[None], observed=True), likelihood.score_variance(point)]

    ours = found(lambda *arguments: made.append(interpolant(*arguments)) or made[-1])
    assert made and all(made)
    for interpolated, direct, tolerance in zip(ours, found(lambda *_: None), (1e-10, 1e-8, 1e-6, 1e-7)):
        assert interpolated == pytest.approx(direct, abs=tolerance * np.abs(direct).max())


@pytest.mark.parametrize("function", [np.abs, np.log, lambda x: np.exp(-np.exp(40 * x))])
def test_a_function_that_no_polynomial_matches_is_left_to_be_evaluated(function):
    with np.errstate(all="ignore"):
        assert interpolant(lambda _, x, __: function(x)[None], np.linspace(-1, 1, 999), np.array([0]), 0, 0) is None


def test_runs_that_cross_blocks_keep_their_own_series():
    x, firsts = np.random.default_rng(0).normal(size=10_000), np.array([0, 1, 4096, 4097, 9000])
    first_of_run = firsts.repeat(np.diff(firsts, append=len(x)))
    series = interpolant(lambda cells, x, _: np.sin(x + cells)[None], x, firsts, 0, 0)
    (total,), (by_cell,) = series.evaluated(x**2, np.array([0]))
    assert by_cell == pytest.approx(np.sin(x + first_of_run), abs=1e-9)
    assert total == pytest.approx(x**2 @ np.sin(x + first_of_run))


def test_a_continuous_covariate_gives_the_same_fit_whether_or_not_alike_women_are_joined(monkeypatch):
    joined = fbi.fit(MODELS["sterility"], women())
    monkeypatch.setattr("fbilib.samples.patterns._GLANCE", 100)
    apart = fbi.fit(MODELS["sterility"], women())
    assert apart.estimates == pytest.approx(joined.estimates) and apart.std_errors == pytest.approx(joined.std_errors)
