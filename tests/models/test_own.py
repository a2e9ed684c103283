"""A reader's own model, in any of its three forms and in real arithmetic, against its built-in twin."""

import math

import numpy as np
import pytest
from scipy import stats

import fbilib as fbi

PARAMETERS = (fbi.Parameter("shape"), fbi.Parameter("scale"))


def scipys(method, t, values):
    return method(t, values["shape"], scale=values["scale"])


class BySurvival(fbi.Model):
    parameters = PARAMETERS

    def survival(self, t, values):
        return scipys(stats.weibull_min.sf, t, values)


class ByCumulativeHazard(fbi.Model):
    parameters = PARAMETERS

    def cumulative_hazard(self, t, values):
        return np.abs(t / values["scale"]) ** np.abs(values["shape"])  # which silently drops a complex step


class ByHazard(fbi.Model):
    parameters = PARAMETERS

    def hazard(self, t, values):
        return values["shape"] / values["scale"] * np.abs(t / values["scale"]) ** (values["shape"] - 1)


class OneByOne(fbi.Model):
    parameters = PARAMETERS

    def cumulative_hazard(self, t, values):
        return math.pow(t / values["scale"], values["shape"])


def women(shape, width):
    generator = np.random.default_rng(3)
    x = generator.integers(0, 2, 300)
    waits = np.where(generator.random(300) < 0.1, 9, 1.5 * generator.weibull(shape, 300) * np.exp(-0.4 * x))
    seen = np.floor(waits / width) * width if width else waits
    return fbi.Sample.from_waits(np.minimum(seen, 6), waits < 6, width=width, covariates={"x": x})


def assert_twins(own, twin, sample):
    found, expected = fbi.fit(own, sample), fbi.fit(twin, sample)
    assert found.status == expected.status == "converged"
    assert dict(found.estimates) == pytest.approx(dict(expected.estimates), rel=1e-3)
    assert dict(found.std_errors) == pytest.approx(dict(expected.std_errors), rel=1e-3)


VISIT = fbi.Duration([0, 1], [1, 0])
USES = {
    "a falling risk": (fbi.Sterility, women(0.6, 1)),
    "hazard ratios at exact times": (lambda own: fbi.Sterility(fbi.Covariates(own, ["x"])), women(1.4, 0)),
    "time ratios": (lambda own: fbi.Sterility(fbi.Covariates(own, ["x"], "time")), women(1.4, 1 / 12)),
    "a visit": (lambda own: fbi.Visit(own, VISIT, VISIT), women(1.4, 1)),
}


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("own", [BySurvival, ByCumulativeHazard, ByHazard])
def test_estimates_and_errors_are_the_twins(own, use):
    wrap, sample = USES[use]
    assert_twins(wrap(own()), wrap(fbi.Weibull()), sample)


def test_a_formula_for_single_numbers():
    assert_twins(OneByOne(), fbi.Weibull(), women(1.4, 1))


def test_a_hazard_that_is_constant_or_jumps():
    class Constant(fbi.Model):
        parameters = (fbi.Parameter("rate"),)

        def hazard(self, t, values):
            return values["rate"]

    class Step(fbi.Model):
        parameters, jumps = (fbi.Parameter("rate"), fbi.Parameter("ratio")), (1.3,)

        def hazard(self, t, values):
            return values["rate"] * np.where(t < 1.3, 1, values["ratio"])

    assert_twins(Constant(), fbi.Exponential(), women(1.4, 1))
    times, values = [0, 1, 2, 7, 60], {"rate": 0.3, "ratio": 2}
    found, expected = (fbi.Visit(risk, VISIT, VISIT).survival(times, values) for risk in (Step(), fbi.StepHazard(1.3)))
    assert found == pytest.approx(expected, rel=1e-10)


def test_a_model_without_a_formula_is_told_so():
    class Empty(fbi.Model):
        parameters = PARAMETERS

    with pytest.raises(fbi.InputError, match="Empty needs a method survival, cumulative_hazard or hazard"):
        fbi.fit(Empty(), women(1, 1))
