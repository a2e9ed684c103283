"""Cox's model. The values from R are what cox_against_r.R prints for these women."""

import pickle
import sys

import numpy as np
import pandas as pd
import pytest

import fbilib as fbi
from fbilib.models.cox import Cox


def simulated(rows=900, seed=21):
    generator = np.random.default_rng(seed)
    cluster, school, age = (
        generator.integers(0, 40, rows),
        generator.integers(0, 3, rows),
        generator.integers(-4, 6, rows),
    )
    pace = np.exp(0.3 * generator.normal(size=40)[cluster] + 0.2 * school + 0.05 * age)
    months = np.floor(20 * generator.weibull(1.1 + 0.1 * school, rows) / pace)
    followed = generator.integers(1, 70, rows)
    women = {"months": np.minimum(months, followed), "event": 1 * (months < followed), "age": age, "school": school}
    return pd.DataFrame(women | {"weight": generator.integers(1, 5, rows), "cluster": cluster, "stratum": cluster % 10})


WOMEN = simulated()
COLUMNS = {"age": WOMEN.age, "primary": WOMEN.school == 1, "secondary": WOMEN.school == 2}
DESIGN = {"weights": WOMEN.weight, "clusters": WOMEN.cluster, "strata": WOMEN.stratum}
HER = {"age": 3, "primary": 0, "secondary": 1}
TERMS = (["age"], ["primary", "secondary"], None)


def cox(columns=COLUMNS, width=1 / 12, fixed=None, women=WOMEN, within=None, **options):
    covariates = columns | (within or {})
    sample = fbi.Sample.from_waits(women.months / 12, women.event, width=width, covariates=covariates, **options)
    return fbi.fit(fbi.Covariates(Cox(strata=within or ()), columns), sample, fixed=fixed)


def values(by_name):
    return list(by_name.values())


def test_against_coxph_and_cox_zph():
    result = cox()
    assert result.status == "converged" and result.log_likelihood == pytest.approx(-4119.24919)
    assert values(result.estimates) == pytest.approx([0.0695787479, 0.233864046, 0.452181614])
    assert values(result.std_errors) == pytest.approx([0.0130410815, 0.0941571662, 0.0937722579])
    tests = [result.proportional_hazards(names) for names in TERMS]
    assert [test.statistic for test in tests] == pytest.approx([0.981565763, 0.492577339, 1.46434658])
    assert [test.degrees_of_freedom for test in tests] == [1, 2, 3]


def test_a_womans_curve_against_survfit():
    curve = cox()._predicted(HER, np.array([1, 12, 36]) / 12).survival
    assert curve[:, 0] == pytest.approx([0.949999277, 0.348571341, 0.0354446278])
    assert curve[:, 1] == pytest.approx([0.929063245, 0.295729585, 0.0196946016])
    assert curve[:, 2] == pytest.approx([0.96487296, 0.401841102, 0.0584210852])


def test_at_an_exact_time_those_censored_then_are_at_risk():
    assert values(cox(width=0).estimates) == pytest.approx([0.0692333576, 0.24070773, 0.455282996])


def test_wide_bounds_take_their_middle():
    wide = (WOMEN.event == 1) & (WOMEN.age > 2)
    lower = np.where(wide, WOMEN.months // 12, WOMEN.months / 12)
    upper = np.where(WOMEN.event, lower + np.where(wide, 1, 1 / 12), np.inf)
    result = fbi.fit(fbi.Covariates(Cox(), COLUMNS), fbi.Sample.from_intervals(lower, upper, covariates=COLUMNS))
    assert values(result.estimates) == pytest.approx([0.063570244, 0.222632491, 0.42118131])


def test_against_svycoxph():
    result = cox(**DESIGN)
    assert values(result.estimates) == pytest.approx([0.0652040869, 0.253507372, 0.543897355])
    assert values(result.std_errors) == pytest.approx([0.0139814515, 0.118069645, 0.101174913])
    tests = [result.proportional_hazards(names).statistic for names in TERMS]
    assert tests == pytest.approx([1.99941171, 0.772133003, 2.98600007])
    assert result._predicted(HER, np.ones(1)).survival[0] == pytest.approx([0.329645659, 0.253624043, 0.407517884])

    part = cox(**DESIGN, subgroup=(WOMEN.stratum < 6) & (WOMEN.cluster < 36))
    assert values(part.estimates) == pytest.approx([0.0776725328, 0.217074964, 0.560758097])
    assert values(part.std_errors) == pytest.approx([0.0150150961, 0.175197251, 0.127574251])


@pytest.mark.parametrize("design", [{}, DESIGN])
def test_nothing_depends_on_how_the_covariates_are_written(design):
    other = {"none": WOMEN.school == 0, "days": 365 * WOMEN.age + 50_000, "primary": WOMEN.school == 1}
    one, two = cox(**design), cox(other, **design)
    assert two.log_likelihood == pytest.approx(one.log_likelihood) and two.aic == pytest.approx(one.aic)
    for test in ("joint_test", "proportional_hazards"):
        first, second = getattr(one, test)(["primary", "secondary"]), getattr(two, test)(["none", "primary"])
        assert second.p_value == pytest.approx(first.p_value)
    times = np.array([0, 0.3, 2])
    expected, found = one._predicted(HER, times), two._predicted({"days": 365 * 3 + 50_000}, times)
    for figure in range(3):
        assert np.allclose(found[figure], expected[figure])


def test_the_reference_curve_its_median_and_its_first_month_agree():
    result = cox()
    median, (low, high) = result.derived["median_wait"], result.interval("median_wait")
    first_month = result.derived["monthly_fecundability"]
    assert result.survival([0, 1 / 12, median]) == pytest.approx([1, 1 - first_month, 0.5])
    assert low < result.interval("median_wait", 0.5)[0] < median < high
    assert np.isnan(result.survival([6, np.inf])).all()  # nobody was followed so long


def test_under_a_design_the_reference_woman_is_predicted_as_she_is_reported():
    result = cox(**DESIGN)
    predicted = result._predicted(dict.fromkeys(COLUMNS, 0), np.ones(1))
    for name in result.derived:
        assert getattr(predicted, name)[1:] == pytest.approx(result.interval(name))


def test_one_cluster_gives_estimates_without_intervals():
    result = cox(**DESIGN, subgroup=WOMEN.cluster == 3)
    assert np.isnan([result.interval(name) for name in ("age", *result.derived)]).all() and result.warnings
    assert np.isfinite([*result.derived.values()]).all() and result.proportional_hazards().p_value is None


def test_whole_years_give_no_interval_for_the_first_month():
    result = cox(women=WOMEN.assign(months=WOMEN.months // 12 * 12), width=1)
    assert np.isnan(result.interval("monthly_fecundability")).all() and "has no CI" in result.notes[0]
    assert (1 - result.derived["monthly_fecundability"]) ** 12 == pytest.approx(result.survival(1)[0])


def test_a_median_that_is_not_reached_is_infinite():
    early = WOMEN.assign(months=np.minimum(WOMEN.months, 4), event=WOMEN.event * (WOMEN.months < 4))
    result = cox(women=early)
    assert result.derived["median_wait"] == np.inf and result.interval("median_wait") == (np.inf, np.inf)


CHILDLESS = (WOMEN.event == 0) & (WOMEN.months > 20) & (WOMEN.cluster < 8)


@pytest.mark.parametrize("design", [{}, DESIGN])
def test_a_level_without_births_leaves_the_rest_as_if_its_women_were_absent(design):
    result, without = cox(COLUMNS | {"nun": CHILDLESS}, **design), cox(**design, subgroup=~CHILDLESS)
    assert result.status == "boundary" and result.bounds == {"nun": -np.inf} and result.std_errors["nun"] is None
    for name in COLUMNS:
        assert result.interval(name) == pytest.approx(without.interval(name))
    assert result.proportional_hazards().degrees_of_freedom == 3
    assert result.proportional_hazards(["nun"]).p_value is None
    assert np.isnan(result._predicted({"nun": 1}, np.ones(1)).survival[0, 1:]).all()


def test_the_upper_end_for_a_level_without_births_is_where_the_likelihood_has_fallen():
    result = cox(COLUMNS | {"nun": CHILDLESS})
    low, high = result.interval("nun")
    held = cox(COLUMNS | {"nun": CHILDLESS}, fixed={"nun": high})
    assert low == -np.inf and fbi.likelihood_ratio(held, result).p_value == pytest.approx(0.05, abs=0.001)


def test_a_reference_level_without_births_sends_the_others_to_infinity():
    levels = {"young": ~CHILDLESS & (WOMEN.age < 0), "old": ~CHILDLESS & (WOMEN.age >= 0)}
    result = cox(levels | {"primary": COLUMNS["primary"]})
    assert result.bounds == {"young": np.inf, "old": np.inf} and result.interval("old") == (-np.inf, np.inf)
    without = cox({"old": levels["old"], "primary": COLUMNS["primary"]}, subgroup=~CHILDLESS)
    assert result.interval("primary") == pytest.approx(without.interval("primary"))


def test_covariates_that_say_the_same_are_not_identified():
    result = cox(COLUMNS | {"none": WOMEN.school == 0})
    assert result.status == "not-identified" and result.interval("primary") == (-np.inf, np.inf)
    assert result.interval("age") == pytest.approx(cox().interval("age"))


def test_births_at_one_time_give_no_test_of_a_trend():
    result = cox(women=WOMEN.assign(months=5 - WOMEN.event))
    assert result.status == "converged" and result.proportional_hazards().p_value is None


@pytest.mark.parametrize("seed", range(25))
def test_tiny_samples_give_a_fit_or_a_reason_and_never_a_traceback(seed):
    women = simulated(3 + seed % 8, seed).assign(event=lambda each: each.event | (each.index == 0))
    design = {"weights": women.weight} if seed % 2 else {}
    result = cox({"age": women.age, "school": women.school > 0}, women=women, width=(seed % 3) / 12, **design)
    assert result.status != "failed"
    for name, (low, high) in result.intervals.items():
        assert low <= result.estimates[name] <= high
    assert "cox" in repr(result) and result.proportional_hazards() and result.interval("median_wait")


def test_a_fit_survives_pickling():
    result = cox(**DESIGN)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.intervals == result.intervals and copy.derived == result.derived


def test_a_partial_likelihood_is_not_compared_with_a_full_one():
    result = cox()
    with pytest.raises(fbi.InputError, match="partial likelihood"):
        fbi.likelihood_ratio(fbi.fit(fbi.Exponential(), result.sample), result)
    with pytest.raises(fbi.InputError, match="nothing else"):
        fbi.fit(fbi.Sterility(result.model), result.sample)


# One region has no births, and another's follow-up ends early.
REGION = np.select(
    [(WOMEN.event == 0) & (WOMEN.months < 3), (WOMEN.months < 9) & (WOMEN.age == 0)], [4, 3], WOMEN.cluster % 3
)
STRATA, HER_STRATUM = {"region": REGION, "old": WOMEN.age > 2}, {"region": 1, "old": 1}


def test_strata_against_coxph_cox_zph_and_survfit():
    result = cox(within=STRATA)
    assert result.status == "converged" and result.log_likelihood == pytest.approx(-2835.40515)
    assert values(result.estimates) == pytest.approx([0.0612563452, 0.241356656, 0.46208911])
    assert values(result.std_errors) == pytest.approx([0.0224488587, 0.096111158, 0.0951263087])
    tests = [result.proportional_hazards(names).statistic for names in TERMS]
    assert tests == pytest.approx([3.74736345, 0.67290779, 4.29066258])
    curve = result._predicted(HER | HER_STRATUM, np.array([1, 12, 36]) / 12).survival
    assert curve[:, 0] == pytest.approx([0.91836822, 0.344446908, 0.069442907])
    assert curve[:, 1] == pytest.approx([0.842358486, 0.245063446, 0.0218768488])
    assert curve[:, 2] == pytest.approx([0.958609307, 0.445836844, 0.155481435])


def test_strata_against_svycoxph():
    result = cox(within=STRATA, **DESIGN)
    assert values(result.estimates) == pytest.approx([0.0507013725, 0.276166658, 0.570582972])
    assert values(result.std_errors) == pytest.approx([0.0269974856, 0.110084178, 0.0936068778])
    tests = [result.proportional_hazards(names).statistic for names in TERMS]
    assert tests == pytest.approx([1.80225311, 0.298934915, 2.09881775])
    curve = result._predicted(HER | HER_STRATUM, np.ones(1)).survival
    assert curve[0] == pytest.approx([0.308091769, 0.158059127, 0.471706055])


def test_each_stratum_has_a_curve_for_as_long_as_it_was_followed():
    result, times = cox(within=STRATA), np.array([0.1, 1])
    assert result.survival(times) == pytest.approx(result._predicted({"region": 0, "old": 0}, times).survival[:, 0])
    assert result._predicted({"region": 4, "old": 0}, times).survival[:, 0] == pytest.approx([1, np.nan], nan_ok=True)
    with pytest.raises(fbi.InputError, match="no baseline"):
        result._predicted({"region": 3, "old": 1}, times)


@pytest.mark.parametrize("within", [None, {"region": WOMEN.cluster % 3}])
def test_the_mean_curve_is_the_mean_of_the_womens_own(within):
    result, times = cox(within=within), np.array([0.3, 2])
    kinds = pd.DataFrame(COLUMNS | (within or {})).astype(float).value_counts()
    curves = [result._predicted(dict(zip(kinds.index.names, kind)), times).survival[:, 0] for kind in kinds.index]
    assert result.mean_survival(times) == pytest.approx(np.average(curves, axis=0, weights=kinds), abs=5e-4)
    assert np.isnan(result.mean_survival(result.horizon + 0.01)) and result.mean_survival(result.horizon) > 0


def test_a_covariate_that_is_constant_within_strata_is_not_identified():
    result = cox(within={"school": WOMEN.school})
    assert result.status == "not-identified" and result.interval("primary") == (-np.inf, np.inf)
    assert result.interval("age") == pytest.approx(cox({"age": WOMEN.age}, within={"s": WOMEN.school}).interval("age"))


def test_fits_with_different_strata_are_not_compared():
    with pytest.raises(fbi.InputError, match="within strata of region, old"):
        fbi.likelihood_ratio(cox({"age": WOMEN.age}), cox(within=STRATA))


@pytest.mark.parametrize(
    ("within", "from_r"),
    [
        (None, [0.0784351628, -0.0133865553, 0.26730229]),
        ({"region": WOMEN.cluster % 3}, [0.0760962923, -0.0369662117, 0.252018769]),
    ],
)
def test_mean_scaled_schoenfeld_residuals_against_cox_zph(within, from_r):
    residuals = cox(within=within).schoenfeld_residuals()
    assert residuals.query("upper < 2 / 12").log_ratio.tolist() == pytest.approx(from_r)
    assert residuals.query("coefficient == 'age'").births.sum() == WOMEN.event.sum()


@pytest.mark.parametrize("rows", [12, 25, 40, 90, 200])
def test_no_period_of_residuals_rests_on_a_few_women(rows):
    women = simulated(rows, seed=rows)
    residuals = cox({"age": women.age}, women=women, weights=women.weight**3).schoenfeld_residuals()
    assert (residuals.births >= 10).all() and len(residuals) <= 12
    assert residuals.empty == (women.event.sum() < 22)


if __name__ == "__main__":
    WOMEN.to_csv(sys.stdout, index=False)
