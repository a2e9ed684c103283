"""Whatever is shown says what the times run to."""

import re

import numpy as np
import pandas as pd
import pytest

import fbilib as fbi
from fbilib.survey.reports.fit_report import fit_report
from fbilib.survey.reports.life_table_report import life_table_report

OF_CONCEPTION = re.compile(r".{0,60}(?<!never_)(concei|(?<!contra)conception|fecundability).{0,30}", re.IGNORECASE)


@pytest.fixture
def brides(women):
    """Of whom 100 had a birth 4 months after marriage."""
    early = women.index[women.v211.notna()][:100]
    women.loc[early, "v211"] = women.v509[early] + 4
    return women


@pytest.mark.parametrize(
    "options",
    [
        {"model": "exponential,weibull", "sterility": True},
        {"model": "cox", "covariates": "C(v024) + v511"},
        {"model": "weibull", "covariates": "v511", "effects": "time", "by": "v024"},
        {"model": "exponential", "by": "v021", "unweighted": True},
        {"model": "gamma-mixed", "truncate": 60},
    ],
    ids=str,
)
def test_the_time_to_birth_says_nothing_of_conception(options, brides, tmp_path):
    analysis = fbi.fit_file(brides, to="birth", report=tmp_path / "a.html", **options)
    page = re.sub(r'base64,[^"]*', "", (tmp_path / "a.html").read_text("utf-8"))
    assert not OF_CONCEPTION.search(f"{analysis} {analysis.records()} {page}")
    assert {record["to"] for record in analysis.records()} == {analysis.to} == {"birth"}
    assert re.search("<h1>.*from marriage to first birth", page) and "first birth" in analysis.methods()
    assert analysis.table().monthly_fecundability.isna().all()


def test_predictions_of_the_time_to_birth_have_no_fecundability(brides):
    analysis = fbi.fit_file(brides, to="birth", model="cox", covariates="v511")
    assert analysis.predict(pd.DataFrame({"v511": [18]})).filter(like="fecundability").empty


@pytest.mark.parametrize("options", [{}, {"by": "v024"}, {"by": "v021"}], ids=str)
def test_early_births_are_mentioned_beside_the_median_only_if_they_were_left_out(options, brides):
    said = "Births within 9 months of marriage (100) are left out"
    for to in "conception", "birth":
        fits = fbi.fit_file(brides, model="exponential", to=to, unweighted=True, **options)
        tables = fbi.life_tables_from_file(brides, to=to, unweighted=True, **options)
        for text in repr(fits), repr(tables), str(fit_report(fits).finding), str(life_table_report(tables).finding):
            assert (said in " ".join(text.split())) == (to == "conception")


def test_the_median_to_birth_counts_every_birth_after_marriage(brides):
    mothers = brides.dropna()
    months = (mothers.v211 - mothers.v509).to_numpy()
    below = np.floor(np.quantile(months, 0.5, method="inverted_cdf"))
    wanted = below + (len(months) / 2 - np.sum(months < below)) / np.sum(months == below)
    found = fbi.fit_file(mothers, model="exponential", to="birth", unweighted=True).medians()
    assert found["median"][0] == pytest.approx(wanted) and found.median_to_birth.isna().all()
