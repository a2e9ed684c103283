"""Every model on all 37 published samples, against a general optimiser with its own formulas and many starts."""

from itertools import islice

import numpy as np
import pytest
from scipy.optimize import leastsq, minimize
from scipy.special import exprel

import fbilib as fbi
from fbilib.audit.paper import Paper, printed_sample
from fbilib.models.catalogue import MODELS

PAPERS = {"bhattacharya_1988": ["2"], "mukherjee_1996": ["1"], "tanti_2014": map(str, range(1, 12))}
SAMPLES = {
    f"{name} {number} {column}": printed_sample(paper, number, column, 0.75 * name.endswith("88"))
    for name, numbers in PAPERS.items()
    for paper in [Paper(name).corrected()]
    for number in numbers
    for column in paper.tables[number]
    if "observed" in column or name.startswith("mukherjee")
}


def adolescent(t, x):
    slow, fast = sorted(np.exp(x[:2]))
    both = -np.expm1(-slow * t) - slow * t * np.exp(-slow * t) * exprel((slow - fast) * t)
    return np.sin(x[2]) ** 2 * both - np.cos(x[2]) ** 2 * np.expm1(-np.exp(x[0]) * t)


def beta_geometric(t, x):
    monthly = np.log1p(np.exp(x[0]) / (12 * np.exp(x[1]) + np.arange(84)))
    return -np.expm1(-np.append(0, np.cumsum(monthly))[np.round(12 * t).astype(int)])


# The share who have conceived, from coordinates without bounds.
CONCEIVED = {
    "exponential": lambda t, x: -np.expm1(-np.exp(x[0]) * t),
    "gamma-mixed": lambda t, x: -np.expm1(-np.exp(x[0]) * np.log1p(t / np.exp(x[1]))),
    "linear-hazard": lambda t, x: -np.expm1(-x[0] * t / 2 - x[1] * t**2 / 20),
    "quadratic-hazard": lambda t, x: -np.expm1(-x[0] * t / 2 - x[1] * t**2 / 20 - x[2] * t**3 / 300),
    "step-hazard": lambda t, x: -np.expm1(-np.exp(x[0]) * np.minimum(t, 1) - np.exp(x[1]) * np.maximum(t - 1, 0)),
    "adolescent-sterility": adolescent,
    "beta-geometric": beta_geometric,
}


def general_optimum(name, sample, sterility):
    edges = np.append(0, sample.upper[np.isfinite(sample.upper)])

    def shares(x):
        ended = CONCEIVED[name](edges, x) * (np.cos(x[-1]) ** 2 if sterility else 1)
        return np.diff(ended) / abs(ended[-1]) if sample.truncated else np.diff(np.append(ended, 1))

    def loss(x):
        chances = shares(x)
        return -sample.count @ np.log(chances) if chances.min() > 0 else 1e9

    def deviance_residuals(x):
        """Their squares sum to twice the loss, less a constant, so least squares finds the same peaks, and quickly."""
        excess = sample.n * shares(x) / sample.count - 1
        if not excess.min() > -1:
            return np.full(len(excess), 1e4)
        return np.sign(excess) * np.sqrt(2 * sample.count * (excess - np.log1p(excess)))

    starts = np.random.default_rng(0).normal(size=(400, len(MODELS[name].parameters) + sterility))
    with np.errstate(all="ignore"):
        usable = islice((start for start in starts if loss(start) < 1e9), 10)
        peaks = [
            leastsq(deviance_residuals, start, full_output=True, ftol=1e-6, maxfev=100, factor=first_step)[0]
            for start in usable
            for first_step in (0.1, 100)  # each finds peaks that the other misses
        ]
        best = min(peaks, key=loss)
        return -minimize(loss, best, method="Nelder-Mead", options={"fatol": 1e-10, "xatol": 1e-6}).fun


def test_there_are_37_samples():
    assert len(SAMPLES) == 37


@pytest.mark.parametrize("sample", SAMPLES.values(), ids=SAMPLES)
def test_no_general_optimiser_does_better(sample):
    for name, model in MODELS.items():
        for sterility in (False,) if sample.truncated else (False, True):
            result = fbi.fit(fbi.Sterility(model) if sterility else model, sample)
            theirs = general_optimum(name, sample, sterility)
            assert result.status != "failed"
            assert theirs - 1e-6 < result.log_likelihood < theirs + 0.01, result.model.name


@pytest.mark.parametrize("name", ["gamma-mixed", "linear-hazard", "step-hazard", "adolescent-sterility"])
def test_scouting_without_the_covariates_finds_the_wide_searchs_peak(monkeypatch, name):
    generator = np.random.default_rng(3)
    x = generator.integers(0, 3, 1500)
    waits = np.floor(generator.gamma(1.4, np.exp(0.6 * x)) + 99 * (generator.random(1500) < 0.05))
    sample = fbi.Sample.from_waits(np.minimum(waits, 12), waits < 12, width=1, covariates={"x": x})
    model = fbi.Sterility(fbi.Covariates(MODELS[name], ["x"]))
    wide = fbi.fit(model, sample)
    monkeypatch.setattr("fbilib.estimation.regression.derivatives._MANY_CELLS", 0)
    monkeypatch.setattr("fbilib.estimation.search._WIDEST_SEARCH", 0)
    scouted = fbi.fit(model, sample)
    assert scouted.log_likelihood == pytest.approx(wide.log_likelihood, abs=1e-6)
    assert scouted.interval("x") == pytest.approx(wide.interval("x"), abs=1e-3)


@pytest.mark.parametrize("name", ["gamma-mixed", "quadratic-hazard", "adolescent-sterility"])
@pytest.mark.parametrize("shape", [0.7, 1.5])
def test_scouting_on_a_condensed_sample_finds_the_wide_searchs_peak(monkeypatch, name, shape):
    generator = np.random.default_rng(4)
    months, followed = np.floor(20 * generator.weibull(shape, 6000)), generator.integers(1, 400, 6000)
    months[:200] = np.inf
    sample = fbi.Sample.from_waits(np.minimum(months, followed) / 12, months < followed, width=1 / 12)
    scouted = fbi.fit(fbi.Sterility(MODELS[name]), sample)
    monkeypatch.setattr("fbilib.estimation.search._MANY_BIRTHS", np.inf)
    wide = fbi.fit(fbi.Sterility(MODELS[name]), sample)
    assert len(sample.count) > 200 and scouted.status == wide.status
    assert scouted.log_likelihood == pytest.approx(wide.log_likelihood, abs=1e-6)
