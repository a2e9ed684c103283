"""survival(inf) is the share who never conceive."""

import numpy as np
import pytest

import fbilib as fbi
from fbilib.models.catalogue import ALL_MODELS

STAY = fbi.Duration([0, 1, 2], [1, 0.4, 0])
WRAPPERS = {
    "bare": lambda model: model,
    "delay": lambda model: fbi.Delay(model, [0, 1], [0.5, 0.5]),
    "frailty": fbi.Frailty,
    "covariates": lambda model: fbi.Covariates(model, ["x"]),
    "foetal loss": fbi.FoetalLoss,
    "visit": lambda model: fbi.Visit(model, STAY, STAY),
}


@pytest.mark.parametrize("name", ALL_MODELS)
@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_only_the_sterile_wait_for_ever(name, wrapper):
    model = fbi.Sterility(WRAPPERS[wrapper](ALL_MODELS[name]))
    values = {parameter.name: 0.9 for parameter in model.parameters} | {"sterile": 0.1}
    at_one, for_ever = model.survival([1, np.inf], values)
    assert at_one == pytest.approx(model.survival(1, values)[0])
    assert for_ever == pytest.approx(0.1, abs=1e-12)


def test_a_hazard_that_turns_negative_leaves_women_waiting_at_its_lowest_point():
    assert fbi.LinearHazard().survival(np.inf, {"q0": 1, "q1": -0.5}) == pytest.approx(np.exp(-1))


def test_a_multiplier_outside_a_sterile_share_changes_that_share():
    cured, values = fbi.Sterility(fbi.Exponential()), {"rate": 1, "sterile": 0.1}
    assert fbi.Covariates(cured, ["x"]).survival(np.inf, values | {"intercept": np.log(2)}) == pytest.approx(0.01)
    assert fbi.Frailty(cured).survival(np.inf, values | {"frailty": 1}) == pytest.approx(1 / (1 - np.log(0.1)))
