"""A model that is built in Python, fitted to a file with a formula."""

import numpy as np
import pandas as pd
import pytest

import fbilib as fbi


def test_covariates_go_inside_a_visit_and_give_each_womans_own_ratio():
    generator, size = np.random.default_rng(0), 8000
    urban = generator.integers(0, 2, size)
    at_risk = generator.exponential(1 / (0.8 * 2**urban))
    leaves, away = generator.uniform(0, 1, size), generator.uniform(0, 2, size)
    months = np.floor(12 * (at_risk + away * (at_risk > leaves)))
    women = pd.DataFrame({"months": months.clip(max=60), "event": months < 60, "urban": urban})

    def fitted(model):
        return fbi.fit_file(women, model=model, covariates="urban", duration="months", event="event", gestation=0).best

    start, length = fbi.Duration([0, 1], [1, 0]), fbi.Duration([0, 2], [1, 0])
    found = fitted(fbi.Visit(fbi.Exponential(), start, length))
    assert isinstance(found.model, fbi.Visit) and isinstance(found.model.model, fbi.Covariates)
    for name, true in ("rate", 0.8), ("urban", np.log(2)):
        assert found.estimates[name] == pytest.approx(true, abs=3 * found.std_errors[name])
    # The visits hide part of the ratio from a model that ignores them.
    assert fitted(fbi.Exponential()).interval("urban")[1] < np.log(2)
