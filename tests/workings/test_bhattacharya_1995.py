import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from fbilib import BirthCount, Sample, fit
from fbilib.notebook import Study
from fbilib.reports.record import record_of
from fbilib.running.custom import run
from tests.workings.tanti_cells import run_cells
from workings.bhattacharya_1995 import CASTES, ageing_control, claims, estimates, implied_births, standard_errors
from workings.bhattacharya_1995.ageing import births_until_sterile
from workings.bhattacharya_1995.cycle import births, history, mean_cycle

NAME, WEIGHTS = "bhattacharya_1995", [0.20, 0.48, 0.22, 0.10]


def same_model(caste, age):
    return BirthCount()


def gaps(margin, control):
    return pd.DataFrame({"Printed": [0.29, 0.13, 0.2, 0.21], "95% margin": margin, "Control": control})


def judge(women=50, margin=0.1, control=0.0):
    paper = Study(NAME).paper
    return claims(paper, WEIGHTS, standard_errors(paper, same_model, women), gaps(margin, control))


def answers(words, **settings):
    (claim,) = (claim for claim in judge(**settings) if words in claim.text)
    return claim.answers


def test_the_histories_in_the_picture_have_the_models_numbers_of_births():
    model, generator = BirthCount(5, (1.0, 1.75), (0.3, 0.7), 0.3, 0.8), np.random.default_rng(1)
    counts = [len(births(history(model, 0.9, 0.75, generator), 5)) for _ in range(4000)]
    chances = model.probabilities({"rate": 0.9, "sterile": 0})
    assert np.bincount(counts, minlength=len(chances)) / 4000 == pytest.approx(chances, abs=0.025)


def test_the_controls_births_are_those_of_simulated_women_who_become_sterile():
    model, generator, last_birth = BirthCount(), np.random.default_rng(2), norm(4, 3)
    ends = np.minimum(last_birth.rvs(4000, random_state=generator), 7)
    counts = [len(births(history(model, 0.7, 0.75, generator), end)) if end > 0 else 0 for end in ends]
    shares = births_until_sterile(model, 0.7, last_birth.sf)
    assert np.bincount(counts, minlength=len(shares)) / 4000 == pytest.approx(shares, abs=0.02)


def test_the_control_finds_the_true_rate_if_nobody_becomes_sterile():
    control = ageing_control(same_model, 0.6, dict.fromkeys(CASTES, lambda age: np.full_like(age, 0.9)), 0.75)
    assert control["rate"].to_numpy() == pytest.approx(0.6, abs=1e-4)
    assert control["sterile"].to_numpy() == pytest.approx(0.1, abs=1e-4)


def test_the_mean_cycle_gives_the_mean_number_of_births():
    model = BirthCount(7, [1.5], [1], 0.2, 0.5)
    cycle = mean_cycle(model, 0.5, 0.75)
    assert list(cycle.values()) == pytest.approx([0.75, 2.5, 0.125, 0.75])
    paper = Study(NAME).paper
    rate, sterile = estimates(paper, "Upper", "40-45").values()
    assert (rate, sterile) == pytest.approx((0.278, 0.638))
    mean = implied_births(paper, lambda caste, age: model).at["40-45", "Upper: mean"]
    assert mean == pytest.approx((1 - sterile) * 7 / sum(mean_cycle(model, rate, 0.75).values()))


def test_standard_errors_are_those_of_a_fit_to_the_expected_counts():
    model, paper = BirthCount(), Study(NAME).paper
    counts = 500 * model.probabilities(estimates(paper, "Muslim", "35-40"))
    edges = np.arange(len(counts) + 1)
    result = fit(model, Sample.from_table(edges[:-1], [*edges[1:-1], None], counts))
    errors = {name: found.at["35-40", "Muslim"] for name, found in standard_errors(paper, same_model, 500).items()}
    assert errors == pytest.approx(dict(result.std_errors), rel=1e-3)


@pytest.mark.parametrize("words", ["every step of age", "lowest estimated fecundability"])
def test_ages_and_castes_face_the_same_control(words):
    assert answers(words, margin=0.05) == ("yes", "yes")
    assert answers(words, margin=0.6) == answers(words, margin=0.05, control=0.28) == ("yes", "open")


@pytest.mark.parametrize("margin", [0.25, 0.4])  # the fall is 0.29: significant as assumed, or only with more women
def test_the_assumed_group_size_decides_no_answer(margin):
    assert answers("every step of age", margin=margin) == ("yes", "unchecked")


def test_groups_of_the_size_said_to_be_needed_just_confirm_the_gaps():
    names = run_cells(NAME, until="likely_size =", pictures=True)
    needed, contrast = int(names["needed"].max()), ([1 / 5] * 5, [-1, 1, 0, 0])  # the middle castes need most
    for women, confirmed in (needed, False), (needed + 1, True):
        names["errors"] = standard_errors(names["study"].paper, names["model_for"], women)
        found = names["gap"](*contrast)
        assert (found["Printed"] - found["Control"] > found["95% margin"]) == confirmed


def test_a_figure_may_be_false_as_stated_and_within_sampling_error():
    assert answers("4%") == ("no", "open")
    assert answers("4%", women=100_000) == answers("0.085") == ("no", "no")
    assert answers("Breast-feeding") == ("unchecked", "unchecked")


def test_a_changed_run_says_what_follows_from_its_settings(tmp_path):
    changed = {"years": "4", "group_size": "400", "caste_weights": "1,1,1,1", "apply_corrections": "false"}
    page, _ = run(NAME, changed, tmp_path)
    text, record = page.read_text("utf-8"), record_of(json.loads(page.with_suffix(".ipynb").read_text("utf-8")))
    assert "no birth in 4 years" in text and "with 400 women in each caste" in text and "50 women in each" not in text
    assert sum(check.verdict == "differs" for check in record.checks) > 23 / 2  # of the 23 weighted totals
    assert not any("nan" in claim.found for claim in record.claims)
