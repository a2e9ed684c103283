"""A paper's regression table. The values from R are what unadjusted_against_r.R prints for these women."""

import sys

import numpy as np
import pandas as pd
import pytest

import fbilib as fbi


def simulated(rows=800):
    """Schooling and age go together, so adjusting matters; and some ages are blank, so the choice of women does."""
    generator = np.random.default_rng(14)
    cluster, school = generator.integers(0, 40, rows), generator.integers(0, 3, rows)
    age = generator.integers(15, 22, rows) + 2 * school
    pace = np.exp(0.3 * generator.normal(size=40)[cluster] + 0.1 * school + 0.06 * (age - 20))
    months, followed = np.floor(20 * generator.exponential(size=rows) / pace), generator.integers(1, 70, rows)
    women = {"months": np.minimum(months, followed), "event": 1 * (months < followed), "school": school}
    women |= {"age": np.where(generator.random(rows) < 0.1, np.nan, age), "zone": generator.choice(["e", "w"], rows)}
    return pd.DataFrame(women | {"weight": generator.integers(1, 5, rows), "cluster": cluster, "stratum": cluster % 10})


WOMEN = simulated()
DESIGN = {"weight": "weight", "cluster": "cluster", "stratum": "stratum"}


def fitted(covariates, women=WOMEN, model="cox", **options):
    given = {"duration": "months", "event": "event", "unit": "months", "model": model, "covariates": covariates}
    return fbi.fit_file(women, **given, **options)


def unadjusted(analysis, key="hazard_ratios"):
    return [level["unadjusted"] for term in analysis.records()[0][key] for level in term["levels"]]


@pytest.mark.parametrize(
    ("model", "design", "log_ratios", "errors"),
    [
        ("cox", {}, [0.079553823, 0.14200546, 0.48209657], [0.016963573, 0.11042286, 0.1064627]),
        ("cox", DESIGN, [0.080018984, 0.13036395, 0.51836491], [0.02501636, 0.098125061, 0.1118368]),
        ("exponential", {}, [0.078245528, 0.13671417, 0.47383575], [0.016845994, 0.11012393, 0.10540322]),
        ("exponential", DESIGN, [0.078478217, 0.12971441, 0.51041421], [0.024615701, 0.098734518, 0.10982073]),
    ],
)
def test_unadjusted_ratios_are_rs_for_each_term_alone_on_the_same_women(model, design, log_ratios, errors):
    analysis = fitted("age + C(school)", model=model, unadjusted=True, **design)
    found = unadjusted(analysis)
    assert np.log([each["ratio"] for each in found]) == pytest.approx(log_ratios, rel=1e-5)
    assert [each["std_error"] for each in found] == pytest.approx(errors, rel=1e-4)
    for frame in analysis.coefficients(), analysis.table().dropna(subset="effect"):
        assert frame.unadjusted_ratio.tolist() == [each["ratio"] for each in found]
    low, high = found[2]["interval"]
    assert f"{np.exp(log_ratios[2]):.3f} ({low:.3f} to {high:.3f})" in repr(analysis)


@pytest.mark.parametrize(
    ("formula", "options", "alone", "key"),
    [
        ("age + C(school) * zone", {}, "C(school) * zone", "hazard_ratios"),
        ("age + zone", {"model": "log-normal", "effects": "time"}, "zone", "time_ratios"),
        ("age + zone", {"model": "weibull", "sterility": True}, "zone", "hazard_ratios"),
        ("zone + age + I(age^2)", {}, "age + I(age^2)", "hazard_ratios"),
        ("school + I(age - 2 * school)", {}, "I(age - 2 * school)", "hazard_ratios"),
        ("age + zone + strata(school)", {}, "zone", "hazard_ratios"),
    ],
)
def test_the_last_term_alone_keeps_the_model_and_its_main_effects(formula, options, alone, key):
    last = unadjusted(fitted(formula, unadjusted=True, **options), key)[-1]
    wanted = fitted(alone, WOMEN.dropna(), **options).records()[0][key][-1]["levels"][-1]
    assert (last["ratio"], *last["interval"]) == pytest.approx((wanted["ratio"], *wanted["interval"]), rel=1e-4)


@pytest.mark.parametrize(("design", "wanted"), [({}, (0.054784705, 0.021814202)), (DESIGN, (0.048207068, 0.024870613))])
def test_strata_give_rs_ratio_and_are_named(design, wanted):
    analysis = fitted("age + strata(school, zone)", **design)
    ((ratio, error),) = analysis.coefficients()[["ratio", "std_error"]].to_numpy()
    assert (np.log(ratio), error) == pytest.approx(wanted, rel=1e-5)
    assert "in each of 6 strata of school, zone" in analysis.methods()
    assert "within 6 strata of school, zone" in " ".join(repr(analysis).split())
    assert analysis.medians().groupby("variable").women.sum()["school, zone"] == WOMEN.age.count()


def test_strata_need_coxs_model():
    with pytest.raises(fbi.InputError, match="needs --model cox"):
        fitted("age + strata(zone)", model="weibull")


def test_a_numeric_covariate_has_its_weighted_mean_and_sd():
    means = fitted("I(age^2) + C(school)", label="age=Age at marriage", **DESIGN).records()[0]["means"]
    assert means == {"Age at marriage": pytest.approx({"mean": 19.94247, "sd": 2.6224501})}


def test_a_misfit_warns_of_the_trend_that_it_invents_and_the_remedies_work():
    """Women differ, which a Weibull cannot follow, and nothing changes from one marriage cohort to the next."""
    generator, rows = np.random.default_rng(3), 5000
    wed = 1390 - generator.integers(10, 300, rows)
    born = wed + 9 + np.floor(12 * generator.exponential(size=rows) / generator.gamma(1, 1, rows))
    women = pd.DataFrame({"wed": wed, "born": np.where(born < 1390, born, np.nan), "seen": 1390})
    women = women.assign(decade=wed / 120, urban=generator.integers(0, 2, rows))

    def trend(**options):
        dates = {"marriage": "wed", "birth": "born", "interview": "seen"}
        analysis = fbi.fit_file(women, **dates, covariates="decade + urban", **options)
        return analysis.coefficients().p_value[0], [text for text in analysis.warnings if "may be false" in text]

    p_value, (warning,) = trend(model="weibull")
    assert p_value < 0.01 and "goes with decade," in warning and "--censor" in warning
    for remedy in {"model": "weibull", "censor": 36}, {"model": "cox"}, {"model": "gamma-mixed"}:
        p_value, warnings = trend(**remedy)
        assert p_value > 0.05 and not warnings


if __name__ == "__main__":
    WOMEN.to_csv(sys.stdout, index=False)
