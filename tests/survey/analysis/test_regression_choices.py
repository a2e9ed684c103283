"""A regression from a file: which model the flags make, its ratios, its warnings and its predictions."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit
from scipy.stats import norm

import fbilib as fbi

CURED = {"model": "exponential", "sterility": True}


def women(size=2000, sterile=(0.08, 0.08), followed=(24, 240), seed=0):
    """A rate of 0.7 a year in the north, and 1.5 times that in the south."""
    generator = np.random.default_rng(seed)
    south = generator.integers(0, 2, size)
    months = np.floor(generator.exponential(12 / (0.7 * 1.5**south)))
    months[generator.random(size) < np.take(sterile, south)] = np.inf
    until = generator.choice(followed, size)
    columns = {"months": np.minimum(months, until), "event": 1 * (months < until), "psu": np.arange(size) // 20}
    return pd.DataFrame(columns | {"region": np.take(["north", "south"], south), "age": 17 + np.arange(size) % 3})


def analysed(data, **options):
    return fbi.fit_file(data, duration="months", event="event", **options)


@pytest.mark.parametrize(
    ("given", "flags"),
    [
        ({"model": fbi.Sterility(fbi.Exponential())}, CURED),
        ({"model": fbi.Sterility(fbi.Exponential()), "sterility": True}, CURED),
        ({"model": fbi.Sterility(fbi.Frailty(fbi.Exponential()))}, CURED | {"frailty": True}),
        ({"model": fbi.Sterility(fbi.Exponential()), "frailty": True}, CURED | {"frailty": True}),
        (
            {"model": fbi.Sterility(fbi.Exponential()), "sterile_covariates": "age"},
            {"model": "exponential", "sterile_covariates": "age"},
        ),
    ],
)
def test_a_models_own_wrappers_mean_what_the_flags_do(given, flags):
    one, other = (analysed(women(400), covariates="region", **options) for options in (given, flags))
    assert (one.best.model.name, one.best.estimates, one.notes) == (
        other.best.model.name,
        other.best.estimates,
        other.notes,
    )
    assert not any("No sterile share" in note for note in one.notes)


def test_each_effect_has_its_own_ratios_in_every_form():
    analysis = analysed(
        women(), model="weibull", covariates="region", effects="time", sterile_covariates="region + age"
    )
    (record,), table = analysis.records(), analysis.coefficients()
    assert list(table.effect) == ["time", "sterile", "sterile"] and record["hazard_ratios"] == []
    levels = [
        level for key in ("time_ratios", "sterile_odds_ratios") for term in record[key] for level in term["levels"]
    ]
    assert [[level["ratio"], *level["interval"]] for level in levels] == table[
        ["ratio", "conf_low", "conf_high"]
    ].values.tolist()
    assert abs(np.log(1.5 * table.ratio[0])) < 3 * table.std_error[0]
    assert table.p_value.tolist() == pytest.approx(2 * norm.sf(abs(np.log(table.ratio) / table.std_error)))
    assert table.p_value.tolist() == pytest.approx(table.joint_p_value.tolist())
    assert "Time ratios, which" in repr(analysis) and "Odds ratios, which" in repr(analysis)


def test_a_weibulls_time_ratio_is_a_power_of_its_hazard_ratio():
    hazard, time = (
        analysed(women(400), model="weibull", covariates="region", effects=each) for each in ("hazard", "time")
    )
    assert time.coefficients().ratio[0] ** -time.best.estimates["shape"] == pytest.approx(
        hazard.coefficients().ratio[0]
    )


def test_models_that_cannot_be_stretched_are_left_out_of_a_list_and_refused_by_name():
    analysis = analysed(women(200), model="all", covariates="region", effects="time")
    assert len(analysis.groups[0].fits) == 6
    assert any(
        "left out: linear-hazard, quadratic-hazard, step-hazard, beta-geometric" in note for note in analysis.notes
    )
    for options, cause in [
        ({"model": "step-hazard", "covariates": "region", "effects": "time"}, "step-hazard model has no time ratios"),
        ({"model": fbi.FoetalLoss(fbi.Weibull()), "covariates": "region", "effects": "time"}, "has no time ratios"),
        ({"model": fbi.Frailty(fbi.Sterility(fbi.Weibull())), "sterile_covariates": "region"}, "to be outermost"),
        ({"effects": "time"}, "needs --covariates"),
        ({"effects": "odds"}, "hazard or time"),
        ({"sterile_covariates": "region", "truncate": 24}, "truncated sample"),
    ]:
        with pytest.raises(fbi.InputError, match=cause):
            analysed(women(200), **options)


@pytest.mark.parametrize(
    ("model", "effects", "points"),
    [("log-normal", "hazard", True), ("log-normal", "time", False), ("weibull", "hazard", False)],
)
def test_a_log_normals_hazard_ratios_point_to_time_ratios(model, effects, points):
    notes = analysed(women(200), model=model, covariates="region", effects=effects).notes
    assert any("--effects time" in note for note in notes) is points


@pytest.mark.parametrize("design", [{}, {"cluster": "psu"}], ids=["plain", "design"])
def test_one_sterile_share_for_unlike_groups_draws_a_warning_whose_cure_works(design):
    unlike = women(sterile=(0.02, 0.2))
    assert any(
        "Give the same formula to --sterile-covariates" in text
        for text in analysed(unlike, covariates="region", **CURED, **design).warnings
    )
    assert not analysed(unlike, covariates="region", sterile_covariates="region", **CURED, **design).warnings
    assert not analysed(women(), covariates="region", **CURED, **design).warnings


def test_short_follow_up_draws_a_warning_for_all_women_or_for_a_level():
    (warning,) = analysed(women(followed=(12, 18)), **CURED).warnings
    assert "too short to tell sterility from slowness" in warning and "at 18 months" in warning
    recent = women(followed=(12, 18), seed=1).assign(cohort="recent")
    both = pd.concat([women().assign(cohort="early"), recent])
    (warning,) = analysed(both, covariates="region", sterile_covariates="cohort", **CURED).warnings
    assert "for cohort recent:" in warning


def with_a_childless_level():
    data = women(600)
    data.loc[data.index[data.event == 0][:3], "region"] = "east"
    return data


@pytest.mark.parametrize("model", ["exponential", "linear-hazard", "log-logistic", "cox"])
def test_a_reference_level_without_births_gives_infinite_ratios_and_a_cure(model):
    analysis = analysed(with_a_childless_level(), model=model, covariates="region")
    assert analysis.coefficients().ratio.tolist() == [np.inf, np.inf]
    (warning,) = (text for text in analysis.warnings if "reference level of region, east, has no births" in text)
    cured = analysed(with_a_childless_level(), model=model, covariates=warning.split("as in ")[1].rstrip("."))
    assert cured.coefficients().ratio.min() == 0 and cured.coefficients().ratio.max() < 3
    assert not any("reference" in text for text in cured.warnings)


def test_a_reference_level_without_sterile_women_says_so_and_predicts_an_upper_limit():
    analysis = analysed(women(sterile=(0, 0.2)), covariates="region", sterile_covariates="region", **CURED)
    assert analysis.coefficients().ratio[1] == np.inf
    assert any("no woman at the reference levels" in text for text in analysis.warnings)
    north, south = analysis.predict(pd.DataFrame({"region": ["north", "south"]}), 12).itertuples()
    assert north.sterile_low == 0 and 0.001 < north.sterile_high < 0.01
    assert south.sterile_low < 0.2 < south.sterile_high < 0.25


def test_an_odds_ratio_has_no_upper_limit_if_the_reference_share_may_be_zero():
    data = women(300, sterile=(0, 0.2), followed=(36, 48), seed=3)
    analysis = analysed(data, covariates="region", sterile_covariates="region", **CURED)
    assert analysis.best.interval("sterile")[0] == 0 < analysis.best.std_errors["sterile"]
    assert analysis.coefficients().conf_high[1] == np.inf


def test_predictions_are_the_closed_forms():
    analysis = analysed(women(sterile=(0.05, 0.15)), covariates="region + age", sterile_covariates="region", **CURED)
    new = pd.DataFrame({"region": ["south", "north", "south"], "age": [19, 17, 19]}, index=["a", "b", "c"])
    found = pickle.loads(pickle.dumps(analysis)).predict(new, [0, 12])
    assert list(found.index) == list("aabbcc") and found.loc["a"].values.tolist() == found.loc["c"].values.tolist()
    assert found.iloc[0][["survival", "survival_low", "survival_high"]].tolist() == [1, 1, 1]

    estimates, south = analysis.best.estimates, found.iloc[1]
    rate = estimates["rate"] * np.exp(estimates["region[T.south]"] + (19 - women().age.mean()) * estimates["age"])
    sterile = expit(logit(estimates["sterile"]) + estimates["sterile: region[T.south]"])
    assert south.survival == pytest.approx(sterile + (1 - sterile) * np.exp(-rate))
    assert south.monthly_fecundability == pytest.approx(1 - np.exp(-rate / 12))
    assert south.median_months == pytest.approx(12 * np.log((1 - sterile) / (0.5 - sterile)) / rate)
    assert south.sterile == pytest.approx(sterile)


def test_predictions_and_their_intervals_do_not_depend_on_the_formula():
    new, formulas = (
        pd.DataFrame({"region": ["south"], "age": [19]}),
        ["region * age", "I(age - 17) * C(region, Treatment('south'))"],
    )
    one, other = (
        analysed(women(600, sterile=(0, 0)), model="log-logistic", covariates=formula, cluster="psu").predict(
            new, [6, 24]
        )
        for formula in formulas
    )
    pd.testing.assert_frame_equal(one, other, rtol=1e-3)


def test_a_level_without_births_has_a_prediction_but_no_interval():
    analysis = analysed(with_a_childless_level(), model="exponential", covariates="region")
    east, north = analysis.predict(pd.DataFrame({"region": ["east", "north"]}), 12).itertuples()
    assert east.survival == pytest.approx(1) and east.median_months == np.inf and np.isnan(east.survival_low)
    assert north.survival - 0.06 < north.survival_low < north.survival


@pytest.mark.parametrize(
    ("new", "months", "cause"),
    [
        ({"region": ["north"]}, 12, "in a DataFrame"),
        (pd.DataFrame({"age": [20]}), 12, "region"),
        (pd.DataFrame({"region": ["west"]}), 12, "west"),
        (pd.DataFrame({"region": ["north"]}), [-1], "0 or later"),
        (pd.DataFrame({"region": ["north"]}), "a year", "takes numbers"),
    ],
)
def test_a_bad_request_for_predictions_is_refused(new, months, cause):
    with pytest.raises(fbi.InputError, match=cause):
        analysed(women(200), model="exponential", covariates="region").predict(new, months)


def test_a_summary_holds_raw_numbers_and_tests_only_what_can_be_zero():
    result = analysed(women(400), covariates="region", cluster="psu", **CURED).best
    summary = result.summary()
    assert summary.estimate.to_dict() == result.estimates and summary.std_error.to_dict() == result.std_errors
    assert summary.p_value.dropna().to_dict() == {
        "region[T.south]": pytest.approx(result.joint_test("region[T.south]").p_value)
    }
    assert tuple(summary.loc["rate", ["conf_low", "conf_high"]]) == result.interval("rate")
