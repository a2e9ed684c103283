"""Agreement with R's survey and survival packages. The values are what against_r.R prints for these women."""

import sys

import numpy as np
import pandas as pd
import pytest

import fbilib as fbi
from fbilib.estimation.wilcoxon import compare_groups
from fbilib.samples.life_table import current_status_table, sample_life_table


def simulated():
    """Months to conception in 40 clusters and 10 strata, and a child's age and whether it is weaned."""
    generator, rows = np.random.default_rng(13), 1200
    cluster, school = generator.integers(0, 40, rows), generator.integers(0, 3, rows)
    pace = np.exp(0.3 * generator.normal(size=40)[cluster] + 0.1 * school)
    months, followed = np.floor(24 * generator.weibull(1.2, rows) / pace), generator.integers(1, 90, rows)
    weight, age = generator.integers(1, 5, rows), generator.integers(0, 36, rows)
    women = {"months": np.minimum(months, followed), "event": 1 * (months < followed), "school": school}
    design = {"weight": weight, "cluster": cluster, "stratum": cluster % 10}
    return pd.DataFrame({**women, **design, "age": age, "weaned": 1 * (months < age)})


WOMEN = simulated()
DESIGN = {"weights": WOMEN.weight, "clusters": WOMEN.cluster, "strata": WOMEN.stratum}
REGION = (WOMEN.stratum < 3) & (WOMEN.cluster < 30)


def monthly(**options):
    return fbi.Sample.from_waits(WOMEN.months / 12, WOMEN.event, width=1 / 12, **options)


@pytest.mark.parametrize(
    ("model", "height", "scale", "sigma", "log_errors"),
    [
        (fbi.Weibull(), -3730.68945, 1.7914031, 0.921414755, (0.0305316908, 0.0264398144)),
        (fbi.LogNormal(), -3750.41081, 1.12472006, 1.15754598, (0.0354435327, 0.0246206606)),
        (fbi.LogLogistic(), -3737.03969, 1.17209666, 0.658110538, (0.0340928411, 0.027899069)),
    ],
)
def test_the_standard_distributions_against_survreg(model, height, scale, sigma, log_errors):
    result = fbi.fit(model, monthly())
    expected = {"scale": scale} | ({"sigma": sigma} if "sigma" in result.free else {"shape": 1 / sigma})
    assert result.log_likelihood == pytest.approx(height, abs=1e-4)
    assert dict(result.estimates) == pytest.approx(expected, rel=1e-6)
    assert [result.std_errors[name] / value for name, value in expected.items()] == pytest.approx(log_errors, rel=1e-4)


def test_a_subgroup_has_the_degrees_of_freedom_and_interval_of_svyglm():
    result = fbi.fit(fbi.Exponential(), monthly(**DESIGN, subgroup=REGION))
    assert result.sample.design.degrees_of_freedom == 6
    found = result.estimates["rate"], *result.interval("rate")
    assert found == pytest.approx((0.528670309, 0.326563008, 0.855860246), rel=1e-4)


def test_the_joint_test_against_regtermtest():
    levels = {"some": WOMEN.school == 1, "more": WOMEN.school == 2}
    test = fbi.fit(fbi.Covariates(fbi.Exponential(), levels), monthly(**DESIGN, covariates=levels)).joint_test(levels)
    assert (test.statistic, test.degrees_of_freedom, test.p_value) == pytest.approx((2.11265492, 2, 0.372780438), 1e-4)


@pytest.mark.parametrize(
    ("subgroup", "expected"),
    [
        (None, (0.0328282828, 0.00747163787, 0.409750286, 0.0262250098)),
        (REGION, (0.0222222222, 0.0142340042, 0.416935233, 0.0678323455)),
    ],
)
def test_a_weighted_life_table_against_svycontrast(subgroup, expected):
    of_durations = fbi.life_table(WOMEN.months, WOMEN.event, exact_exposure=True, subgroup=subgroup, **DESIGN)
    of_sample = sample_life_table(monthly(**DESIGN, subgroup=subgroup, covariates={"school": WOMEN.school}))
    for table in of_durations, of_sample:
        assert (table.rows.risk[5], table.rows.risk_error[5], *table.ended_by(12)) == pytest.approx(expected)


def test_an_unweighted_life_table_against_survfit():
    assert sample_life_table(monthly()).ended_by(24) == pytest.approx((1 - 0.306110676, 0.0144556205))


@pytest.mark.parametrize(
    ("test", "time", "event", "design", "statistic"),
    [
        ("log_rank", WOMEN.months, WOMEN.event, {}, 3.09855385),
        ("log_rank", WOMEN.months, WOMEN.event, DESIGN, 2.66014062),
        ("mantel_haenszel", WOMEN.age, WOMEN.weaned, {}, 0.509431292),
    ],
)
def test_comparisons_of_groups_against_survdiff_coxph_and_mantelhaen(test, time, event, design, statistic):
    found = compare_groups(
        fbi.Sample.from_waits(time, event, width=0, covariates={"group": WOMEN.school}, **design), test
    )
    assert (found.statistic, found.degrees_of_freedom) == pytest.approx((statistic, 2))


def test_current_status_against_svymean():
    table = current_status_table(fbi.Sample.from_waits(WOMEN.age, WOMEN.weaned, width=0, **DESIGN), 6)
    assert table.ended_by(12) == pytest.approx((0.408352668, 0.0409141415))


if __name__ == "__main__":
    WOMEN.to_csv(sys.stdout, index=False)
