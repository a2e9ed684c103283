"""Time ratios and predicted medians, against R's survreg and svysurvreg. regression_against_r.R made the values."""

import numpy as np
import pandas as pd
import pytest

import fbilib as fbi


def women():
    generator = np.random.default_rng(19)
    cluster, age = generator.integers(0, 40, 900), generator.integers(-4, 6, 900)
    urban = (cluster % 3 == 0).astype(int)
    log_wait = 0.4 - 0.5 * urban - 0.04 * age + 0.3 * generator.normal(size=40)[cluster] + generator.normal(size=900)
    months, followed = np.floor(12 * np.exp(log_wait)), generator.integers(6, 120, 900)
    columns = {"months": np.minimum(months, followed), "event": (months < followed).astype(int)}
    design = {"cluster": cluster, "stratum": cluster % 4, "weight": generator.integers(1, 4, 900)}
    return pd.DataFrame(columns | {"urban": urban, "age": age} | design)


# The log-likelihood; two log time ratios and their errors; a log median and its error; the ratios under the design.
SURVREG = {
    "exponential": (
        -3059.58274,
        [-0.343297556, -0.0294951618, 0.0769646075, 0.0127291407],
        [-0.0193760345, 0.0683394525],
        [-0.350296783, -0.029370165, 0.133561998, 0.0131694975],
    ),
    "weibull": (
        -3050.51272,
        [-0.330136441, -0.0291018815, 0.068138762, 0.0112408528],
        [0.0538592823, 0.0627630194],
        [-0.33770576, -0.0284770946, 0.130654661, 0.0126433377],
    ),
    "log-normal": (
        -3008.05412,
        [-0.370817458, -0.0305766155, 0.071895024, 0.0119492617],
        [-0.103828455, 0.0642561506],
        [-0.36361354, -0.03498759, 0.133704088, 0.014474591],
    ),
    "log-logistic": (
        -3014.44388,
        [-0.376353674, -0.028494624, 0.0724058946, 0.0121733394],
        [-0.103758624, 0.0648931722],
        [-0.36359885, -0.0333442138, 0.127045826, 0.0158891796],
    ),
}
READING = {"duration": "months", "event": "event", "covariates": "urban + age", "effects": "time"}


def logs_and_errors(analysis):
    table = analysis.coefficients()
    assert set(table.effect) == {"time"}
    return [*np.log(table.ratio), *table.std_error]


@pytest.mark.parametrize("model", SURVREG)
def test_time_ratios_and_a_predicted_median_are_survregs(model):
    log_likelihood, ratios, (log_median, error), _ = SURVREG[model]
    analysis = fbi.fit_file(women(), model=model, **READING)
    assert analysis.best.log_likelihood == pytest.approx(log_likelihood, abs=1e-5)
    assert logs_and_errors(analysis) == pytest.approx(ratios, rel=1e-5)
    predicted = analysis.predict(pd.DataFrame({"urban": [1], "age": [3]}), 12).iloc[0]
    found = predicted[["median_months_low", "median_months", "median_months_high"]].tolist()
    assert found == pytest.approx(12 * np.exp(log_median + 1.959964 * error * np.array([-1, 0, 1])), rel=1e-5)


@pytest.mark.parametrize("model", SURVREG)
def test_time_ratios_under_a_design_are_surveys(model):
    analysis = fbi.fit_file(women(), model=model, weight="weight", cluster="cluster", stratum="stratum", **READING)
    assert logs_and_errors(analysis) == pytest.approx(SURVREG[model][3], rel=1e-5)


if __name__ == "__main__":
    print(women().to_csv(index=False))
