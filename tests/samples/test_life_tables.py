import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fbilib as fbi
from fbilib.samples.life_table import current_status_table, sample_life_table


def test_a_life_table_solved_by_hand():
    table = fbi.life_table([0.5, 0.5, 0.7, 1.2, 1.5, 2.5], [1, 0, 0, 1, 1, 0])
    assert list(table.rows.exposed) == [5, 3, 0.5]
    assert list(table.rows.survival) == pytest.approx([4 / 5, 4 / 15, 4 / 15])
    assert table.rows.survival_error[1] == pytest.approx(4 / 15 * np.sqrt(1 / 20 + 2 / 3))
    assert table.median == pytest.approx(1 + (4 / 5 - 1 / 2) / (8 / 15))
    assert table.median_error == pytest.approx(1 / (2 * (8 / 15) * np.sqrt(5)))
    assert table.ended_by(1) == pytest.approx((1 / 5, np.sqrt(4 / 125))) and table.ended_by(4) is None


@pytest.mark.parametrize("options", [{}, {"exact_exposure": True}, {"weights": np.ones(10_000)}])
def test_the_medians_error_and_interval_are_those_of_an_exponential_sample(options):
    waits = stats.expon.ppf((np.arange(10_000) + 0.5) / 10_000)
    table = fbi.life_table(waits, np.ones(10_000), 0.05, **options)  # the error is 1 / (2 × density × √n)
    assert table.median_error == pytest.approx(0.01, rel=0.03)
    assert table.median_interval() == pytest.approx(np.log(2) + np.array([-0.0196, 0.0196]), abs=0.001)


def test_under_a_design_the_medians_interval_uses_students_t():
    """Four clusters of 10 women, of whom 5, 6, 6 and 7 end in the first interval; the curve falls by 0.6 over it."""
    ended = np.concatenate([np.arange(10) < births for births in (5, 6, 6, 7)])
    table = fbi.life_table(np.where(ended, 0.5, 1.5), np.ones(40), clusters=np.repeat(range(4), 10))
    margin = stats.t.ppf(0.975, 3) * stats.sem([0.5, 0.6, 0.6, 0.7]) * 5 / 6
    assert (table.median, table.median_interval()[0]) == pytest.approx((5 / 6, (0.5 - margin) / 0.6))


def test_current_status_without_a_design_has_the_binomial_error():
    age = np.repeat(range(12), 10)
    table = current_status_table(fbi.Sample.from_waits(age, np.arange(120) % 10 < 3, width=0), 6)
    assert table.ended_by(6) == pytest.approx((0.3, np.sqrt(0.3 * 0.7 / 60)))


def test_a_median_that_is_barely_or_never_reached_has_an_open_end_or_no_interval():
    barely = fbi.life_table([0] * 11 + [1] * 9, [1] * 11 + [0] * 9, exact_exposure=True)
    assert barely.median == pytest.approx(10 / 11) and barely.median_interval()[1] == np.inf
    never = fbi.life_table([0, 1, 1], [1, 0, 0])
    assert (never.median, never.median_error, never.median_interval()) == (np.inf, None, None)


def test_a_grouped_sample_has_a_life_table_in_its_own_classes_and_a_truncated_one_has_none():
    table = sample_life_table(fbi.Sample.from_table([0, 1.5, 3], [1.5, 3, None], [40, 30, 30]))
    assert list(table.rows.upper) == [18, 36] and list(table.rows.survival) == pytest.approx([0.6, 0.3])
    assert table.median == pytest.approx(24)
    with pytest.raises(fbi.InputError, match="truncated"):
        sample_life_table(fbi.Sample.from_table([0], [1], [5], truncate=1))


def test_wilcoxon_solved_by_hand():
    """Weights 4, 3, 2 times observed less expected 1/2, 2/3, 0 give 4; the variance is 16/4 + 9 × 2/9."""
    found = fbi.wilcoxon([1, 2, 3, 4], [1, 1, 1, 1], list("aabb"))
    assert (found.statistic, found.degrees_of_freedom) == pytest.approx((16 / 6, 1))
    assert found.p_value == pytest.approx(2 * stats.norm.sf(np.sqrt(16 / 6)))


def test_under_a_design_wilcoxon_is_not_misled_by_copies_of_each_woman():
    generator, group = np.random.default_rng(0), np.arange(3000) % 3
    times, ended = generator.geometric(0.05 + 0.003 * group), generator.random(3000) < 0.8
    rows = np.tile(np.arange(3000), 4)
    copied = fbi.wilcoxon(times[rows], ended[rows], group[rows], clusters=rows)
    assert copied.statistic == pytest.approx(fbi.wilcoxon(times, ended, group).statistic, rel=0.03)


def test_without_censoring_wilcoxon_is_close_to_the_rank_sum_test():
    generator = np.random.default_rng(0)
    first, second = generator.exponential(1, 400), generator.exponential(1.2, 400)
    found = fbi.wilcoxon([*first, *second], np.ones(800), np.repeat([0, 1], 400))
    assert found.statistic == pytest.approx(stats.kruskal(first, second).statistic, rel=0.02)


def test_breast_feeding_against_kmsurv(shared, cli):
    """From lifetab in the R package KMsurv 0.1-5."""
    found = cli("life-table", shared / "nlsy_breastfeeding.txt", "--edges", "0,2,3,5,7,11,17,25,37,53", "--json")
    rows = pd.DataFrame(found["groups"][0]["intervals"]).iloc[[0, 3, 5, 8]]
    assert list(rows.survival) == pytest.approx([0.91684665, 0.62764716, 0.33814834, 0.03125173])
    assert list(rows.survival_error) == pytest.approx([0.009073665, 0.015966927, 0.015812197, 0.005911869])
    assert found["groups"][0]["median"] == pytest.approx(11 + (0.50580648 - 0.5) / 0.027943023)


@pytest.mark.parametrize(("by", "statistic", "freedom"), [("race", 9.520455014, 2), ("smoke", 8.048718133, 1)])
def test_breast_feeding_against_lifelines(shared, by, statistic, freedom):
    """From multivariate_logrank_test(weightings="wilcoxon") in lifelines 0.30.3."""
    test = fbi.life_tables_from_file(shared / "nlsy_breastfeeding.txt", by=by).comparison
    assert (test.statistic, test.degrees_of_freedom) == pytest.approx((statistic, freedom))


def test_dhs_breast_feeding_codes():
    frame = pd.DataFrame({"m4_1": [3, 94, 95, 96, 98, 12], "m5_1": [3, 94, 7, 2, 98, 12]})
    found = fbi.life_tables_from_file(frame, duration="m4_1", edges=[0, 6, 24])
    assert found.excluded == {"never breast-fed": 1, "missing duration or event": 1}
    assert found.table()[["ended", "withdrawn"]].to_numpy().tolist() == [[1, 1], [1, 1]]


def test_recent_births_are_counted_in_the_window_and_twins_once():
    births = {"b3_01": [1190, 1116, 1200, None, 1190], "b3_02": [1190, 1100, 1150, None, None]}
    found = fbi.fit_births_file(pd.DataFrame({"v008": 1200, "v509": [1000, 1000, 1000, 1000, 1150], **births}))
    assert found.excluded == {"married for under 7 years": 1}
    assert dict(zip(found.best.sample.lower, found.best.sample.count)) == {0: 1, 1: 3}


def test_from_dates_the_table_is_the_weighted_product_limit_of_the_sample_that_is_fitted(women):
    found, fitted = fbi.life_tables_from_file(women, by="v024"), fbi.fit_file(women, by="v024", model="exponential")
    for group in fitted.groups:
        pd.testing.assert_frame_equal(found.tables[group.label].rows, sample_life_table(group.sample).rows)
    record = pickle.loads(pickle.dumps(found)).record()
    assert record["warnings"] == [] and record["groups"][0]["degrees_of_freedom"] == 27
    assert "Design-based" in record["wilcoxon"]["note"] and record["log_rank"]["p_value"] > 0.01


def test_a_life_table_of_one_cluster_has_no_errors_and_says_so(women):
    found = fbi.life_tables_from_file(women, where="v021 == 7 and v024 == 1")
    (group,) = found.record()["groups"]
    assert group["median"] > 0 and group["median_error"] is group["median_interval"] is None
    assert group["ended_by"]["12"][1] is None and "one cluster" in found.warnings[0] and "nan" not in repr(found)


def test_counts_give_the_table_of_the_women_whom_they_stand_for():
    tallied = pd.DataFrame({"months": [1, 2, 2, 5], "event": [1, 1, 0, 1], "n": [4, 3, 2, 6]})
    columns = {"duration": "months", "event": "event"}
    each = fbi.life_tables_from_file(tallied.loc[tallied.index.repeat(tallied.n), ["months", "event"]], **columns)
    pd.testing.assert_frame_equal(fbi.life_tables_from_file(tallied, count="n", **columns).table(), each.table())


def test_where_only_current_status_is_known_the_curve_comes_from_it_and_says_so():
    generator, region = np.random.default_rng(0), np.arange(20_000) % 2
    age = generator.uniform(0, 60, 20_000)
    fed = (24 + 3 * region) * generator.weibull(2.5, 20_000) > age
    months = age.astype(int)
    frame = pd.DataFrame({"v008": 1390, "b19_01": months, "m4_1": np.where(fed, 95, 93), "v025": region})
    found = fbi.life_tables_from_file(frame.assign(m5_1=np.where(fed, months, 93)), duration="m4_1", by="v025")
    for table, scale in zip(found.tables.values(), (24, 27)):
        assert table.median == pytest.approx(scale * np.log(2) ** 0.4, abs=1) and table.n == 10_000
        assert table.rows.survival.is_monotonic_decreasing
    assert "current-status" in repr(found) and "Mantel" in repr(found) and found.comparison.p_value < 0.001
    older = fbi.life_tables_from_file(frame.assign(m5_1=93), duration="m4_1", where="b19_01 >= 30")
    assert found.warnings == () and "before the age of 30 months" in older.warnings[-1]


def test_a_surveys_own_durations_stay_unweighted_with_a_warning_until_the_weight_is_named(women):
    frame = women.assign(wait=women.v021 + women.index % 9, over=women.index % 4 > 0)
    plain, weighted = (
        fbi.life_tables_from_file(frame, duration="wait", event="over", **flags) for flags in ({}, {"weight": "v005"})
    )
    assert plain.tables["all"].median == fbi.life_table(frame.wait, frame.over).median
    assert weighted.tables["all"].median == fbi.life_table(frame.wait, frame.over, weights=frame.v005).median
    assert "--weight" in plain.warnings[-1] and not any("--weight" in text for text in weighted.warnings)
    assert weighted.tables["all"].degrees_of_freedom == 57


def test_a_grouped_tables_classes_can_be_joined_but_not_divided(written):
    path = written("years,women\n0-1,40\n1-2,30\n2-3,10\n3-4,10\n4+,10\n")
    assert list(fbi.life_tables_from_file(path).table().survival) == pytest.approx([0.6, 0.3, 0.2, 0.1])
    assert list(fbi.life_tables_from_file(path, edges=2, at=2).table().survival) == pytest.approx([0.3, 0.1])
    for options, cause in [({"edges": 0.5}, "cannot divide"), ({"edges": "x"}, "edges are"), ({"at": -1}, "--at")]:
        with pytest.raises(fbi.InputError, match=cause):
            fbi.life_tables_from_file(path, **options)


@pytest.mark.parametrize("edges", [24, [0, 60, 400], 7.5])
def test_wide_edges_change_neither_the_shares_nor_the_median(women, edges):
    monthly, wide = (fbi.life_tables_from_file(women, edges=each).record()["groups"][0] for each in (None, edges))
    assert len(wide["intervals"]) < len(monthly["intervals"]) / 5
    for key in "ended_by", "median", "median_interval":
        assert wide[key] == monthly[key]


def test_an_actuarial_table_with_wide_edges_keeps_its_shares_and_doubts_its_median():
    frame = pd.DataFrame({"months": np.random.default_rng(0).geometric(0.08, 500) - 1, "event": 1})
    wide = fbi.life_tables_from_file(frame, edges=60)
    assert wide.tables["all"].ended_by(12)[0] == pytest.approx(np.mean(frame.months < 12))
    assert "--edges" in wide.warnings[0] and not fbi.life_tables_from_file(frame, edges=3).warnings


@pytest.mark.parametrize(("unit", "per_year"), [("days", 365), ("weeks", 52), ("months", 12), ("years", 1)])
def test_the_times_reported_follow_the_unit(unit, per_year):
    frame = pd.DataFrame({unit: np.arange(2 * per_year), "event": 1})
    found = fbi.life_tables_from_file(frame)
    assert per_year in found.at and found.tables["all"].ended_by(per_year)[0] == pytest.approx(0.5)


def test_a_table_from_dates_may_be_in_years(women):
    months, years = (fbi.life_tables_from_file(women, unit=unit).tables["all"] for unit in ("months", "years"))
    assert (12 * years.median, *years.ended_by(0.5)) == pytest.approx((months.median, *months.ended_by(6)))
