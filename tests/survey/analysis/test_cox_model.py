"""`--model cox`, from a file to its outputs."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import fbilib as fbi


def women(crossing=False, size=1200):
    """With `crossing`, the urban hazard starts lower than the rural one and ends higher."""
    generator = np.random.default_rng(8)
    urban, age = generator.integers(0, 2, size), generator.integers(15, 28, size)
    shape = 1 + 0.8 * urban * crossing
    wait = np.floor(20 * (generator.exponential(size=size) / np.exp(0.3 * urban + 0.03 * (age - 20))) ** (1 / shape))
    followed = generator.integers(1, 90, size)
    found = {"months": np.minimum(wait, followed), "ended": 1 * (wait < followed), "urban": urban, "age": age}
    return pd.DataFrame(found | {"zone": generator.choice(["east", "west"], size), "psu": np.arange(size) % 60})


def fitted(data, **options):
    given = {"duration": "months", "event": "ended", "unit": "months", "model": "cox", "covariates": "urban + age"}
    return fbi.fit_file(data, **given | options)


def test_the_json_has_the_tests_and_a_sound_sample_draws_no_warning():
    analysis = fitted(women(), cluster="psu")
    (record,) = json.loads(json.dumps(analysis.records(), allow_nan=False))
    urban = record["hazard_ratios"][0]
    assert record["model"] == "cox" and record["design_based"] and not analysis.warnings
    assert urban["levels"][0]["interval"][0] < np.exp(0.3) < urban["levels"][0]["interval"][1]
    assert (
        record["proportional_hazards"]["degrees_of_freedom"],
        urban["proportional_hazards"]["degrees_of_freedom"],
    ) == (2, 1)
    assert "--sterility" not in " ".join(record["notes"])


def test_crossing_hazards_draw_a_warning_that_names_the_term_and_whose_advice_runs():
    data = women(crossing=True)
    (warning,) = fitted(data).warnings
    assert "not proportional" in warning and "for urban (p < 0.001), by" in warning
    assert "--model log-logistic --effects time --sterility" in warning
    assert "write strata(urban) in" in warning and not fitted(data, covariates="age + strata(urban)").warnings
    assert fitted(data, model="log-logistic", effects="time", sterility=True).best.status != "failed"


def test_the_exported_times_give_the_same_fit(tmp_path):
    ours = fitted(women(), export=tmp_path / "waits.csv").best
    exported = pd.read_csv(tmp_path / "waits.csv")[["time", "event", "urban", "age"]]
    again = fitted(exported, duration="time", event="event", exact_times=True).best
    assert dict(again.estimates) == pytest.approx(dict(ours.estimates))


def test_each_group_is_fitted_as_if_it_were_selected():
    by_zone, west = fitted(women(), by="zone", cluster="psu"), fitted(women(), where="zone == 'west'", cluster="psu")
    assert dict(by_zone.groups[1].best.std_errors) == pytest.approx(dict(west.best.std_errors))
    assert len(by_zone.table()) == len(by_zone.coefficients()) == 4 and "west" in repr(by_zone)


def test_predictions_are_proportional():
    analysis = fitted(women())
    found = analysis.predict(pd.DataFrame({"urban": [0, 1], "age": 20}), [6, 24])
    rural, urban = np.log(found.survival.to_numpy()).reshape(2, 2)
    assert urban / rural == pytest.approx(np.exp(analysis.best.estimates["urban"]))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sterility": True}, "cannot take --sterility. Its free baseline"),
        ({"sterile_covariates": "urban"}, "cannot take --sterile-covariates"),
        ({"frailty": True}, "cannot take --frailty"),
        ({"effects": "time"}, "no distribution of time"),
        ({"truncate": 60}, "truncated sample lacks"),
        ({"covariates": None}, "needs --covariates.*grouped table"),
        ({"model": "cox,weibull"}, "cannot be ranked"),
        ({"model": "all,cox"}, "cannot be ranked"),
    ],
)
def test_what_makes_no_sense_is_refused_with_the_reason(options, cause):
    with pytest.raises(fbi.InputError, match=cause):
        fitted(women(), **options)


def test_a_grouped_table_is_refused():
    table = pd.DataFrame({"lower": [0, 1, 2] * 2, "upper": [1, 2, None] * 2, "count": [9, 5, 4, 7, 6, 5]})
    with pytest.raises(fbi.InputError, match="grouped table"):
        fbi.fit_file(table.assign(urban=[0, 0, 0, 1, 1, 1]), model="cox", covariates="urban", unit="years")


@pytest.mark.parametrize(
    "term", ["`lives in town`", "I(urban + age / 100 > 1)", "C(urban, Treatment(1))", "cut(urban, c(-1, 0, 1))"]
)
def test_the_strata_that_the_warning_advises_can_be_pasted(term):
    data = women(crossing=True).assign(**{"lives in town": lambda frame: frame.urban})
    (warning,) = fitted(data, covariates=f"zone + {term}").warnings
    stratified = fitted(data, covariates="zone + " + re.search(r"write (strata.*) in --cov", warning)[1])
    assert not stratified.warnings and len(stratified.groups[0].strata.strata) == 2
