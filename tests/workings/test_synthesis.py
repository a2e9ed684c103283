"""The synthesis's cells, and the workings behind its samples, its planned study and its conclusions."""

import ast
import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2

from fbilib import AdolescentSterility, Exponential, InputError, StepHazard, Sterility, Weibull, fit
from fbilib.notebook import Study, summed_test
from fbilib.papers import synthesis as released
from fbilib.running.sources import source_notebook
from workings import synthesis
from workings.sampling import Estimate
from workings.synthesis import conclusions

STUDIES = [Study(name) for name in ("bhattacharya_1988", "mukherjee_1996", "tanti_journal")]


@pytest.fixture(scope="module")
def samples():
    return synthesis.Samples(*STUDIES)


@pytest.fixture(scope="module")
def cells():
    """The notebook's imports and functions, without its long fits."""
    sources = ["".join(cell["source"]) for cell in source_notebook("synthesis")["cells"] if cell["cell_type"] == "code"]
    kept = ast.Import | ast.ImportFrom | ast.FunctionDef
    statements = [statement for statement in ast.parse("\n".join(sources)).body if isinstance(statement, kept)]
    exec(compile(ast.Module(statements, []), "cells", "exec"), names := {"samples": synthesis.Samples(*STUDIES)})
    return names


def test_twelve_samples_hold_childless_women_and_none_is_a_pooled_one(samples):
    groups = samples.villages, samples.young, samples.older
    assert [sum(sample.truncated for sample in group.values()) for group in groups] == [0, 10, 12]
    assert sum(sample.n for name, sample in samples.villages.items() if "1996" in name) == 411 + 1291 + 850
    assert [tuple(sample.upper) for sample in samples.villages.values()] == 12 * [(1, 2, 3, 4, 5, 6.25, np.inf)]


def test_each_half_of_tantis_samples_takes_its_own_reading():
    samples = synthesis.Samples(*STUDIES, {"under 16": 13, "16 or later": 12})
    assert [sample.upper[0] for sample in samples.young.values()] == pytest.approx(10 * [13 / 12])
    assert [sample.upper[0] for sample in samples.older.values()] == 12 * [1]


def test_the_example_is_one_village_sample(samples):
    assert samples.village_named("1996 group i 14") == "1996 Group I 14"
    for wrong in "all", "Bihar under 16":
        with pytest.raises(InputError, match="example"):
            samples.village_named(wrong)


@pytest.mark.parametrize(("gain", "count"), [(2.71, 1), (12.3, 6), (8.8, 9)])
def test_the_reference_for_a_bound_is_that_of_summed_positive_parts(cells, gain, count):
    sums = (np.maximum(np.random.default_rng(1).normal(size=(400_000, count)), 0) ** 2).sum(axis=1)
    assert cells["bound_p"](gain, count) == pytest.approx(np.mean(sums > gain), rel=0.05)
    assert cells["bound_p"](0, count) == 1


def test_an_estimate_on_its_bound_costs_no_degree_of_freedom(cells):
    rivals = cells["fit_rivals"](Weibull(), "1988 age 15")
    assert rivals["both"].bounds == {"frailty": 0}
    twice = 2 * rivals["sterility"].chi_square().statistic
    assert summed_test([rivals["both"]] * 2).p_value == pytest.approx(chi2.sf(twice, 6), rel=1e-4)


def test_the_end_of_a_ridge_is_no_estimate(cells, samples):
    ridge, peak = (fit(AdolescentSterility(), samples.young[f"{state} under 16"]) for state in ("Tamil Nadu", "Bihar"))
    halfway = fit(AdolescentSterility(), ridge.sample, fixed={"immature": 0.5})
    assert halfway.log_likelihood == pytest.approx(ridge.log_likelihood, abs=0.01)
    assert np.isnan(cells["immature_share"](ridge)[0])
    assert cells["immature_share"](peak)[0] == peak.estimates["immature"]


def test_the_pace_of_the_first_year_by_hand(cells, samples):
    village, state = samples.villages["1996 Group I 17-19"], samples.older["Kerala 16 or later"]
    assert cells["first_year_share"]([village]).value == pytest.approx(88 / (88 + 81 + 46 + 30))
    by_four_years = state.count[:3].sum() + state.count[3] * 11 / 12  # its classes end at 13, 25, 37 and 49 months
    assert cells["first_year_share"]([state]).value == pytest.approx(state.count[0] * 12 / 13 / by_four_years)


@pytest.mark.parametrize(
    ("clustered", "level", "robust"), [(0.03, 0.05, "yes"), (0.07, 0.05, "open"), (0.03, 0.001, "open")]
)
def test_our_own_claim_must_survive_every_reading_and_clustering(clustered, level, robust):
    tests = pd.DataFrame({"p": [0.008, 0.01], "p if clustered": [0.02, clustered]}, ["Weibull", "Linear"])
    assert conclusions.sterility_adds_to_frailty(tests, level).robust == robust


def test_the_1996_samples_are_fitted_with_their_visits(cells, samples):
    """The sums are those of two separate programs, which integrate over the frailty in other ways."""
    for risk, gain in (Weibull(), 4.4), (StepHazard(), 3.0):
        rows = {name: cells["fit_rivals"](risk, name) for name in samples.visits}
        assert cells["add_up"](rows, "frailty")["Likelihood ratio"] == pytest.approx(gain, abs=0.05)


def test_the_exercises_answers():
    cells = [("".join(cell["source"]), cell["cell_type"]) for cell in source_notebook("synthesis")["cells"]]
    needed = [code for code, kind in cells if kind == "code"]
    last = next(place for place, code in enumerate(needed) if "label: no-visit" in code)
    answers = re.findall(r"```python\n(.*?)```", cells[-1][0], re.DOTALL)
    assert len(answers) == 3 and all("assert" in answer for answer in answers)
    exec("\n".join([*needed[: last + 1], *answers]), {})


def test_a_released_copy_gets_the_cells_shares_of_the_first_year(cells, samples):
    claim = released.conclusions.villages_start_slowly(released.Samples(*STUDIES), None)
    young, older = (cells["first_year_share"](group.values()).value for group in (samples.young, samples.older))
    assert claim.robust == "yes" and f"against {young:.0%} and {older:.0%}" in claim.found


def test_a_village_that_starts_faster_in_the_closest_pair_leaves_the_claim_open():
    shares = {"Villages": 0.2, "Under 16": 0.4, "16 or later": 0.6, "Uttar Pradesh, 16 or later": 0.5}
    for closest, robust in (0.3, "yes"), (0.7, "open"):
        pace = {group: Estimate(share, 1e-4) for group, share in (shares | {"Villages, 17-19": closest}).items()}
        assert conclusions.villages_start_slowly(pace).robust == robust


def test_a_very_long_study_needs_the_binomial_number_of_women(samples):
    held = {"rate": 0.5, "ratio": 1.0, "sterile": 0.1}
    truth = fit(Sterility(StepHazard()), samples.villages["1988 age 14"], fixed=held)
    row = synthesis.plan(truth, [30], {"exponential": Sterility(Exponential())}).loc[30]
    assert row["Women needed: sterile share"] == pytest.approx(1.96**2 * 0.1 * 0.9 / 0.02**2, rel=0.01)
    assert row.filter(like="found by").tolist() == pytest.approx([0.1, 0.1], abs=1e-4)
