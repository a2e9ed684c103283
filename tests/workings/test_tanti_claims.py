"""The tests that the journal edition's notebook writes in its cells, and the answers that its claims get."""

from dataclasses import replace

import numpy as np
import pytest

from fbilib import Exponential, LinearHazard, Sample, expected_counts, fit
from fbilib.notebook import summed_test
from tests.workings.tanti_cells import run_cells


def judged(edits=None, **parameters):
    return run_cells("tanti_journal", "tanti.claims(", edits, **parameters)


@pytest.fixture(scope="module")
def names():
    return judged()


def about(names, words):
    (claim,) = (claim for claim in names["claims"] if words in claim.text)
    return claim


@pytest.mark.parametrize(
    ("words", "answers"),
    [
        ("Model I fits poorly", ("yes", "open")),
        ("Model II seems to fit", ("no", "no")),
        ("better assumption", ("yes", "open")),
        ("vary most", ("yes", "open")),
        ("Model III fits", ("no", "no")),
        ("Model IV fits", ("no", "open")),
        ("do not differ", ("unchecked", "open")),
        ("does better", ("yes", "open")),
        ("ascertains", ("no", "no")),
        ("a is lowest", ("yes", "yes")),
        ("θ is highest", ("yes", "open")),
    ],
)
def test_each_claim_gets_its_two_answers(names, words, answers):
    assert about(names, words).answers == answers


def test_only_twins_with_another_share_count(names):
    assert ": Andhra Pradesh (0.24 or 0.84), Madhya Pradesh (0.62 or 0.74)." in about(names, "ascertains").found


def test_a_contrast_of_symmetric_intervals_is_the_z_interval(names):
    errors = {"a": (9, 6), "b": (11, 0), "c": (2, 4)}
    intervals = {state: (mean, mean - error, mean + error) for state, (mean, error) in errors.items()}
    assert names["contrast"](intervals, ["a", "b"]) == pytest.approx((8, 3, 13))


def test_a_contrast_takes_the_side_of_each_interval_that_bears_on_it(names):
    assert names["contrast"]({"a": (10, 7, 22), "b": (2, -3, 6)}, ["a"]) == pytest.approx((8, 3, 21))


def test_the_leads_margin_is_its_spread_in_simulated_samples(names):
    classes = Sample.from_table(range(7), range(1, 8), np.ones(7), truncate=7)
    chances = expected_counts(LinearHazard(), classes, {"q0": 0.2, "q1": 0.15}) / 7
    leads = []
    for counts in np.random.default_rng(4).multinomial(2000, chances, 100):
        sample = Sample.from_table(classes.lower, classes.upper, counts, truncate=7)
        better = fit(LinearHazard(), sample, start={"q0": 0.2, "q1": 0.15})
        leads.append(names["lead"]({"": better}, {"": fit(Exponential(), sample)}))
    lead, _, high = np.transpose(leads)
    assert np.mean(high - lead) / 1.96 == pytest.approx(lead.std(), rel=0.15)


def test_a_fit_on_a_bound_gets_one_degree_of_freedom_back(names):
    fits = names["chosen"]["Model II"]
    assert summed_test([fits["Rajasthan"]]).degrees_of_freedom == 5  # it is Model I
    assert summed_test([fits["Kerala"]]).degrees_of_freedom == 4


def test_absent_states_leave_a_claim_unchecked_unless_the_rest_reject_a_model(names):
    assam = judged(states="Assam", truncate=4)["claims"]
    assert [claim.text for claim in assam] == [claim.text for claim in names["claims"]]
    assert {claim.answers for claim in assam} == {("unchecked", "unchecked")}
    one = judged(states="Madhya Pradesh")  # it rejects both models, but only one is said to fit every state
    assert about(one, "Model II seems").answers == ("no", "no")
    assert about(one, "Model III fits").answers == ("unchecked", "no")


def test_a_model_with_no_degree_of_freedom_is_not_said_to_fit():
    assert about(judged(truncate=4), "Model IV fits").answers == ("no", "unchecked")


@pytest.mark.parametrize(("low", "answer"), [(2.0, "yes"), (1.7, "open")])  # 10 − √1.5 × 8.3 is below zero
def test_a_difference_must_survive_clustering(names, low, answer):
    evidence = replace(names["evidence"], differences={"": {"up": (10, low, 30), "down": (-10, -30, -low)}})
    assert evidence.sign("up", +1, 0)[1] == evidence.sign("down", -1, 0)[1] == [answer]


def test_a_model_put_in_the_papers_place_is_not_judged_by_the_papers_estimates():
    edits = {'"Model II": GammaMixed()': '"Model II": __import__("fbilib").Weibull()'}  # it has α and β's names
    edited = judged(edits, states="Rajasthan,Kerala")
    assert edited["audit"].count("* | ?-? | *: Model II")["all"] == 0
    assert edited["audit"].count("* | ?-? | *: Model I")["agree"] == 14
    assert about(edited, "Model II seems").answers == ("unchecked", "unchecked")
    assert "1/α" not in edited["contrasts"]["Classes as chosen"]
