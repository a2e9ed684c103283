"""Properties that every model and wrapper has, at seeded random values."""

import numpy as np
import pytest
from scipy import stats

import fbilib as fbi
from fbilib.estimation.likelihood import likelihood_of
from fbilib.models.catalogue import MODELS, STANDARD_DISTRIBUTIONS

START, LENGTH = fbi.Duration([0, 0.1, 1, 3], [1, 0.6, 0.3, 0.05]), fbi.Duration([0, 0.5, 2], [1, 0.7, 0.02])
WRAPPERS = [
    fbi.Sterility,
    fbi.Frailty,
    lambda model: fbi.Delay(model, [0, 0.4, 1.3], [0.2, 0.5, 0.3]),
    lambda model: fbi.Covariates(model, ["x"]),
]
EVERY = [
    *MODELS.values(),
    *(wrap(model) for wrap in WRAPPERS for model in MODELS.values()),
    *(fbi.FoetalLoss(model) for model in MODELS.values()),
    *(fbi.Visit(model, START, LENGTH, 0.9) for model in MODELS.values()),
    fbi.Sterility(fbi.Visit(fbi.FoetalLoss(fbi.Frailty(fbi.Covariates(fbi.StepHazard(), ["x"]))), START, LENGTH)),
    fbi.Delay(fbi.FoetalLoss(fbi.Covariates(fbi.LogNormal(), ["x"], "time")), [0, 1], [0.5, 0.5]),
    fbi.FoetalLoss(fbi.Sterility(fbi.Visit(fbi.Covariates(fbi.Exponential(), ["x"]), START, LENGTH), ["x"])),
    fbi.Sterility(fbi.Delay(fbi.Frailty(fbi.StepHazard()), 0.5)),
    fbi.BirthCount(),
    *STANDARD_DISTRIBUTIONS.values(),
    *(wrap(model) for wrap, model in zip(WRAPPERS * 2, [*STANDARD_DISTRIBUTIONS.values()] * 2)),
]
EXPONENTIAL = fbi.Exponential()
EDGES = np.array([0, 1, 2, 3, 4, 5, 6, np.inf])

every_model = pytest.mark.parametrize("model", EVERY, ids=lambda model: model.name)


def random_values(model, seed):
    generator = np.random.default_rng(seed)
    return {p.name: generator.uniform(max(min(p.starts), 0.01), max(*p.starts, 0.02)) for p in model.parameters}


@every_model
@pytest.mark.parametrize("seed", range(3))
def test_survival_starts_at_one_and_never_rises(model, seed):
    curve = model.survival(np.linspace(0, 12, 50), random_values(model, seed))
    assert curve[0] == pytest.approx(1, abs=1e-12)
    assert np.all(np.diff(curve) <= 1e-12) and curve[-1] >= -1e-12


@every_model
def test_cell_probabilities_sum_to_one_and_follow_the_survival(model):
    values = random_values(model, 0)
    shares = fbi.expected_counts(model, fbi.Sample.from_table(EDGES[:-1], EDGES[1:], np.eye(7)[0]), values)
    assert shares.sum() == pytest.approx(1, abs=1e-9)
    assert shares[:-1] == pytest.approx(-np.diff(model.survival(EDGES[:-1], values)), abs=1e-9)


@every_model
def test_derivatives_agree_with_differences(model):
    waits = np.arange(12) % 5
    sample = fbi.Sample.from_waits(waits, np.arange(12) % 3 > 0, width=1, covariates={"x": np.arange(12) % 2})
    likelihood = likelihood_of(model, sample, {})
    point = likelihood.point(random_values(model, 1))[None]
    with np.errstate(all="ignore"):
        shifts = 1e-6 * np.eye(point.size)
        differences = (likelihood(point + shifts) - likelihood(point - shifts)) / 2e-6
        assert likelihood.derivatives(point, observed=False)[1][0] == pytest.approx(differences, rel=1e-5, abs=1e-5)


@every_model
def test_simulation_is_seeded_and_agrees_with_the_survival(model):
    values, times = random_values(model, 2), np.array([0.5, 1, 2, 4])
    waits = model.simulate(values, 20_000, seed=1)
    assert (waits[:, None] >= times).mean(axis=0) == pytest.approx(model.survival(times, values), abs=0.012)
    assert np.array_equal(waits, model.simulate(values, 20_000, seed=1))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: fbi.Sterility(fbi.Sterility(fbi.Exponential())), "already has"),
        (lambda: fbi.Sterility(fbi.Exponential), "wraps a model"),
        (lambda: fbi.Delay(fbi.Exponential(), [0, 1], [0.5, 0.4]), "sum to 1"),
        (lambda: fbi.Frailty(fbi.BirthCount()), "counts births"),
        (lambda: fbi.Delay(fbi.BirthCount(), 1), "counts births"),
        (lambda: fbi.FoetalLoss(fbi.Visit(fbi.FoetalLoss(EXPONENTIAL), START, LENGTH)), "already has its foetal loss"),
        (lambda: fbi.Visit(fbi.Visit(EXPONENTIAL, START, LENGTH), START, LENGTH), "already has its visit"),
        (lambda: fbi.FoetalLoss(fbi.Frailty(fbi.Sterility(EXPONENTIAL))), r"Sterility\(Frailty\(Exponential"),
        (lambda: fbi.FoetalLoss(fbi.Frailty(fbi.GammaMixed())), "already differ"),
        (lambda: fbi.Visit(EXPONENTIAL, 0.5, LENGTH), "start must be a Duration, not a float"),
        (
            lambda: fbi.Visit(EXPONENTIAL, START, fbi.life_table([1, 2], [1, 1])),
            "length must be a Duration, not a LifeTable",
        ),
        (lambda: fbi.Visit(EXPONENTIAL, START, LENGTH, [0.5]), "'share' must be one number"),
        (lambda: fbi.Delay(EXPONENTIAL, START), "'lengths' must be .* not this Duration"),
        (lambda: fbi.Delay(EXPONENTIAL, [[1, 2]], [[0.5, 0.5]]), "flat list"),
        (lambda: fbi.StepHazard(at=[1, 2]), "'at' must be one number, not a list"),
        (lambda: fbi.FoetalLoss(EXPONENTIAL, "15%"), "'loss' must be one number"),
        (lambda: fbi.BirthCount(None), "'years' must be one number"),
        (lambda: fbi.Sterility(EXPONENTIAL, 0.05), "by their names"),
        (lambda: fbi.Parameter("share", lower=1, upper=0), "below its upper"),
        (lambda: fbi.Duration.exactly(-1), "rise from 0"),
        (lambda: fbi.Duration([0, 1], [1, 1.2]), "fall from 1"),
        (lambda: fbi.FoetalLoss(fbi.Exponential(), loss=1), "below 1"),
        (lambda: fbi.Exponential().simulate({"rat": 1}, 5, 0), "Did you mean 'rate'"),
    ],
)
def test_an_impossible_model_is_refused(make, cause):
    with pytest.raises(fbi.InputError, match=cause):
        make()


@pytest.mark.parametrize(
    ("model", "spread", "theirs"),
    [
        (fbi.Weibull(), "shape", stats.weibull_min),
        (fbi.LogNormal(), "sigma", stats.lognorm),
        (fbi.LogLogistic(), "shape", stats.fisk),
    ],
)
@pytest.mark.parametrize("value", [0.6, 2.0])
def test_the_standard_distributions_against_scipy(model, spread, theirs, value):
    values, wait, times = {spread: value, "scale": 1.5}, theirs(value, scale=1.5), np.array([0, 0.01, 1, 5, 25])
    assert model.cumulative_hazard(times, values) == pytest.approx(-wait.logsf(times), rel=1e-9)
    derived = fbi.fit(model, fbi.Sample.from_waits([0, 1], width=1), fixed=values).derived
    assert dict(derived) == pytest.approx({"monthly_fecundability": wait.cdf(1 / 12), "median_wait": wait.median()})
