"""What a newcomer may hand to a model or a fit: slips get a message, and odd but sound requests an answer."""

import numpy as np
import pytest

import fbilib as fbi

MODEL = fbi.Exponential()
TABLE = fbi.Sample.from_table([0, 1, 2], [1, 2, None], [60, 25, 15])
PART = (MODEL, TABLE)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fbi.fit(MODEL, TABLE, fixed=["rate"]), "a number for each name"),
        (lambda: fbi.fit(MODEL, TABLE, start={"rate": None}), "a number for each name"),
        (lambda: fbi.fit_together({"a": PART}, fixed={"rate": "high"}), "a number for each name"),
        (lambda: fbi.fit_together({"a": PART}, shared=True), "by their names"),
        (lambda: fbi.fit_together({1: PART, "1": PART}, shared=[]), "written alike"),
        (lambda: fbi.Covariates(MODEL, [np.arange(3)]), "by their names"),
        (lambda: MODEL.simulate({"rate": 1}, -3, seed=1), "whole number"),
        (lambda: MODEL.quantile(50, {"rate": 1}), "between 0 and 1"),
        (lambda: fbi.likelihood_ratio(MODEL, fbi.Weibull()), "what fit"),
        (lambda: fbi.bootstrap_fit(MODEL, seed=1), "what fit"),
        (lambda: fbi.bootstrap_fit(fbi.fit(*PART), seed=1, replicates=2.5), "whole number"),
    ],
)
def test_a_slip_is_named(call, message):
    with pytest.raises(fbi.InputError, match=message):
        call()


def test_a_delay_takes_times_of_any_shape():
    times = np.array([[1, 2], [3, 4]])
    assert fbi.Delay(MODEL, 0.5).survival(times, {"rate": 1}) == pytest.approx(np.exp(0.5 - times))


def test_sterility_inside_a_visit_fits_as_it_does_outside():
    generator = np.random.default_rng(0)
    covariates = {"age": generator.normal(size=400), "urban": generator.integers(0, 2, 400)}
    months = np.where(generator.random(400) < 0.2, np.inf, generator.geometric(0.08, 400))
    sample = fbi.Sample.from_waits(months.clip(max=72) / 12, months < 72, width=1 / 12, covariates=covariates)
    away, fecund = (fbi.Duration([0, 1], [1, 0]),) * 2, fbi.Covariates(MODEL, ["age"])
    inside = fbi.fit(fbi.Visit(fbi.Sterility(fecund, ["urban"]), *away), sample)
    outside = fbi.fit(fbi.Sterility(fbi.Visit(fecund, *away), ["urban"]), sample)
    assert dict(inside.estimates) == pytest.approx(dict(outside.estimates), rel=1e-4)
