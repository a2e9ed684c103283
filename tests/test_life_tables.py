import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fbilib as fbi


def test_a_life_table_solved_by_hand():
    table = fbi.life_table([0.5, 0.5, 0.7, 1.2, 1.5, 2.5], [1, 0, 0, 1, 1, 0])
    assert list(table.rows.exposed) == [5, 3, 0.5]
    assert list(table.rows.survival) == pytest.approx([4 / 5, 4 / 15, 4 / 15])
    assert table.rows.survival_error[1] == pytest.approx(4 / 15 * np.sqrt(1 / 20 + 2 / 3))
    assert table.median == pytest.approx(1 + (4 / 5 - 1 / 2) / (8 / 15))
    assert table.ended_by(1) == pytest.approx((1 / 5, np.sqrt(4 / 125))) and table.ended_by(4) is None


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
