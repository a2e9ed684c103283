"""What --export writes is read back with its months, design and limits."""

import numpy as np
import pandas as pd
import pytest

import fbilib as fbi
from tests.simulated import NAMED, as_days, as_dhs, couples, months_at_risk

WOMEN = couples(300, seed=9)
DHS = as_dhs(WOMEN)
WEEKS = months_at_risk(WOMEN).rename(columns={"months": "weeks"})
IN_PART = as_days(WOMEN).apply(
    lambda days: days.dt.strftime("%Y-%m").mask(WOMEN.index % 9 == 0, days.dt.strftime("%Y"))
)


def figures(data, **options):
    found = fbi.fit_file(data, model="exponential", **options)
    records = found.records()
    numbers = [
        [each["n"], each["design_based"], each["estimates"]["rate"], each["std_errors"]["rate"]] for each in records
    ]
    return np.array(numbers, dtype=float), found.reading_warnings


@pytest.mark.parametrize(
    ("frame", "options", "again"),
    [
        (WOMEN, NAMED, {}),
        (WOMEN, NAMED | {"truncate": 5}, {}),
        (WOMEN, NAMED | {"exact_times": True}, {}),
        (IN_PART, NAMED, {}),
        (WEEKS, {}, {}),
        (DHS, {}, {}),
        (DHS, {"where": "v021 > 17"}, {}),  # leaves clusters empty, and strata with one
        (DHS, {"by": "v025", "truncate": 7}, {"by": "v025"}),
        (WOMEN.assign(w=1 + WOMEN.index % 3), NAMED | {"weight": "w", "where": "wed > 1200"}, {}),
        (WOMEN.assign(limit=WOMEN.index % 2), NAMED | {"covariates": "limit"}, {"covariates": "limit_in_file"}),
    ],
)
def test_an_export_gives_the_fit_that_wrote_it(frame, options, again, tmp_path):
    first, _ = figures(frame, **options, export=tmp_path / "a.csv")
    second, warnings = figures(tmp_path / "a.csv", **again)
    assert second == pytest.approx(first, rel=1e-5) and not warnings


def test_an_export_of_an_export_and_one_saved_by_a_spreadsheet(tmp_path):
    first, _ = figures(DHS, export=tmp_path / "a.csv")
    figures(tmp_path / "a.csv", export=tmp_path / "b.csv")
    saved = pd.read_csv(tmp_path / "b.csv").drop(columns="stratum_clusters")  # as the second release wrote it
    saved.rename(columns=str.upper).to_csv(tmp_path / "c.csv", sep=";", decimal=",", na_rep="NA")
    assert figures(tmp_path / "c.csv")[0] == pytest.approx(first)
    assert figures(tmp_path / "c.csv", unweighted=True)[0] == pytest.approx(figures(WOMEN, **NAMED)[0])


def test_an_export_gives_the_life_table_too_unless_it_is_truncated(tmp_path):
    figures(DHS, export=tmp_path / "a.csv")
    pd.testing.assert_frame_equal(*(fbi.life_tables_from_file(data).table() for data in (DHS, tmp_path / "a.csv")))
    figures(DHS, export=tmp_path / "a.csv", truncate=7)
    with pytest.raises(fbi.InputError, match="truncated"):
        fbi.life_tables_from_file(tmp_path / "a.csv")
    with pytest.raises(fbi.InputError, match="in months"):
        figures(tmp_path / "a.csv", unit="years")
