"""An analysis as DataFrames and as words."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import fbilib as fbi

YEARS = pd.DataFrame({"lower": range(6), "upper": [1, 2, 3, 4, 5, None], "count": [152, 196, 143, 105, 81, 173]})
DESIGN = [{}, {"unweighted": True}]


def test_two_fits_with_one_name_are_told_apart_everywhere():
    analysis = fbi.fit_file(YEARS, model=[fbi.StepHazard(3), fbi.StepHazard(1)])
    ranking = analysis.ranking()
    alone = [fbi.fit_file(YEARS, model=fbi.StepHazard(at)).best for at in (1, 3)]
    assert ["t = 1" in name for name in ranking.model] == [True, False]
    assert ranking.delta_aic.tolist() == pytest.approx([0, alone[1].aic - alone[0].aic])
    assert ranking.chi_square.tolist() == pytest.approx([each.chi_square().statistic for each in alone])
    assert list(analysis.table().model.unique()) == [each["name"] for each in analysis.records()] == list(ranking.model)
    assert all(f"{name}  converged" in repr(analysis) for name in ranking.model)


def test_a_failed_fit_has_a_row_in_the_ranking_and_no_numbers(women):
    women["v211"] = women.v211.where(women.v024 == 1)
    analysis = fbi.fit_file(women, model="exponential", by="v024")
    assert analysis.ranking().status.tolist() == ["converged", "failed"]
    assert analysis.ranking().aic.isna().tolist() == [False, True] and analysis.coefficients().empty
    assert analysis.medians().events.tolist() == [women.v211.count(), 0]


@pytest.mark.parametrize("design", DESIGN)
def test_medians_by_group_by_covariate_and_by_life_table_agree(women, design):
    """Each takes its own way to the groups and their log-rank test. The weights differ between the groups."""
    women["v005"] *= women.v024
    tables = fbi.life_tables_from_file(women, by="v024", **design).medians()
    by_group = fbi.fit_file(women, model="exponential", by="v024", **design).medians()
    by_level = fbi.fit_file(women, model="exponential", covariates="C(v024) + v511", **design).medians()
    assert by_level.group.tolist() == ["", "1", "2"] and tables.notna().all().all()
    for found in by_group, by_level.tail(2):
        assert found.select_dtypes("number").to_numpy() == pytest.approx(tables.select_dtypes("number").to_numpy())


def test_the_median_to_birth_is_that_of_the_dates_themselves(women):
    with_gestation = fbi.life_tables_from_file(women).medians().iloc[0]
    at_risk = women[women.v008 - women.v509 > 9]
    to_birth = fbi.life_tables_from_file(at_risk, gestation=0).medians().iloc[0]
    assert with_gestation.median_to_birth == pytest.approx(to_birth["median"])
    assert with_gestation.birth_conf_low == pytest.approx(to_birth.conf_low) and np.isnan(to_birth.median_to_birth)
    assert f"{to_birth['median']:.1f} months from marriage" in " ".join(
        repr(fbi.fit_file(women, model="weibull")).split()
    )


@pytest.mark.parametrize(
    ("design", "named", "absent"), [(DESIGN[0], "Wald's", "profile"), (DESIGN[1], "profile", "Wald")]
)
def test_methods_name_the_intervals_really_used(women, design, named, absent):
    analysis = fbi.fit_file(women, model="exponential", **design)
    low, high = np.log(analysis.best.interval("rate")) - np.log(analysis.best.estimates["rate"])
    assert (abs(low + high) < 1e-9) == (named == "Wald's")  # only Wald's is symmetric
    assert named in analysis.methods() and absent not in analysis.methods()


def test_the_spreadsheet_calls_only_a_hazard_ratio_so(women):
    analysis = fbi.fit_file(women, model="weibull", covariates="v511", effects="time")
    row, ratio = analysis.table().set_index("parameter").loc["v511"], analysis.coefficients().iloc[0]
    assert (row.effect, row.ratio, row.ratio_lower) == ("time", ratio.ratio, ratio.conf_low)
    assert np.isnan(row.hazard_ratio) and ratio.ratio == pytest.approx(np.exp(row.estimate))


def waits(n=1500):
    generator = np.random.default_rng(4)
    urban, year = np.arange(n) % 2, 2000 + np.arange(n) // 2 % 6
    months = generator.exponential(np.where(urban, 10, 13)).astype(int)
    women = {"months": months.clip(max=60), "ended": months < 60, "urban": urban, "year": year}
    return pd.DataFrame(women).assign(psu=np.arange(n) // 30)


def regression(women, covariates, model="exponential", **more):
    return fbi.fit_file(women, duration="months", event="ended", model=model, covariates=covariates, **more)


@pytest.mark.parametrize("model", ["weibull", "cox"])
def test_nested_formulas_are_compared_by_their_likelihood_ratio(model):
    smaller, larger = (regression(waits(), formula, model).best for formula in ("year", "year + urban"))
    held = fbi.fit(larger.model, larger.sample, fixed={"urban": 0})
    test = fbi.likelihood_ratio(smaller, larger)
    assert (test.statistic, test.degrees_of_freedom) == (pytest.approx(fbi.likelihood_ratio(held, larger).statistic), 1)
    with pytest.raises(fbi.InputError, match="same sample"):
        fbi.likelihood_ratio(regression(waits()[1:], "year", model).best, larger)


def test_predictions_far_outside_the_sample():
    analysis = regression(waits().assign(age=lambda women: women.urban * 2 + 18), "age")
    assert analysis.predict(pd.DataFrame({"age": [2000]}), 12).median_months.item() == 0
    analysis = regression(waits(), "urban")
    rural, half, urban = analysis.predict(pd.DataFrame({"urban": [0, 0.5, 1]}), 12).median_months
    assert half == pytest.approx(np.sqrt(rural * urban))
    with pytest.raises(fbi.InputError, match="urban is 0 or 1 for every woman in the fit, so it cannot be 2"):
        analysis.predict(pd.DataFrame({"urban": [1, 2]}), 12)


def test_a_mean_calendar_year_keeps_its_fraction():
    assert regression(waits(), "year").coefficients().reference.item() == "2002.5"


@pytest.mark.parametrize("model", ["exponential", "cox"])
@pytest.mark.parametrize(("clusters", "warned"), [(9, True), (10, False)])
def test_a_level_in_few_clusters_is_warned_of_under_a_design(model, clusters, warned):
    women = waits().assign(region=lambda women: np.where(women.psu < clusters, "hills", "plains"))
    warnings = regression(women, "region + year", model, cluster="psu").warnings
    assert any("hold the births of region hills." in text for text in warnings) == warned
    assert not regression(women, "region + year", model).warnings


def test_a_life_table_in_years_keeps_its_released_json_keys():
    def keys(**more):
        return list(fbi.life_tables_from_file(YEARS, **more).record()["groups"][0]["ended_by"])

    assert keys() == ["1", "2", "3", "6", "12", "18"] and keys(at=2) == ["2"]


def test_a_figure_names_numbered_levels_and_is_not_stretched_by_a_group_without_births(tmp_path):
    women = waits()
    women.loc[women.urban == 0, ["months", "ended"]] = 200, False
    regression(women, None, by="urban", figures=tmp_path)
    numbers = pd.read_csv(tmp_path / "kaplan-meier-urban.csv")
    assert list(numbers.group.unique()) == ["urban = 0", "urban = 1"] and numbers.months.max() == 36


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_a_covariates_unit_changes_neither_its_test_nor_its_interval(unit):
    women = waits().assign(x=lambda women: women.year * unit)
    plain, scaled = (regression(women, name, "weibull").best for name in ("year", "x"))
    assert scaled.summary().p_value["x"] == pytest.approx(plain.summary().p_value["year"], rel=1e-4)
    assert np.array(scaled.interval("x")) * unit == pytest.approx(plain.interval("year"), rel=1e-3)


def test_cox_gives_no_interval_before_the_first_conception():
    analysis = regression(waits().query("months > 0"), "urban", "cox")
    assert np.isnan(analysis.best.interval("monthly_fecundability")).all()
    lowest = analysis.predict(pd.DataFrame({"urban": [0]}), [0, 1, 2]).survival_low.tolist()
    assert lowest[0] == 1 and np.isnan(lowest[1]) and 0.8 < lowest[2] < 1


def test_misuses_get_their_own_message():
    plain, wider = regression(waits(), None).best, regression(waits(), "urban").best
    with pytest.raises(fbi.InputError, match="cannot simulate covariates"):
        fbi.bootstrap_likelihood_ratio(plain, wider, seed=1)
    with pytest.raises(fbi.InputError, match="one matplotlib Axes"):
        fbi.plot_hazard(plain, ax=Figure().subplots(1, 2))


def test_a_model_that_misses_the_first_months_is_warned_of_only_where_it_gives_a_fecundability():
    months = np.floor(15 * np.random.default_rng(0).weibull(1.8, 4000))
    women = pd.DataFrame({"months": months.clip(max=30), "event": months < 30})

    def warned(**options):
        analysis = fbi.fit_file(women, duration="months", event="event", **options)
        return any("does not fit the start" in text for text in analysis.warnings)

    assert warned(model="exponential") and not warned(model="weibull") and not warned(model="exponential", to="birth")
