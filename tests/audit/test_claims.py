"""A claim's two answers."""

import numpy as np
import pytest

from fbilib import InputError
from fbilib.notebook import Claim, answer


@pytest.mark.parametrize(
    ("checks", "robust"),
    [
        ("yes", "yes"),
        (np.False_, "no"),
        (["yes", True], "yes"),
        (["yes", "open"], "open"),
        (["yes", "no"], "open"),
        (["open", "no"], "no"),
        (np.array([False, False]), "no"),
        (None, "unchecked"),
        ([], "unchecked"),
    ],
)
def test_checks_of_robustness_combine_by_one_rule(checks, robust):
    assert Claim("", "", "", as_stated=np.True_, robust=checks).answers == ("yes", robust)


def test_holds_and_fails_answer_the_second_question():
    claims = [Claim("", "", "", *outcome) for outcome in [(True,), (False,), (False, True), (False, False), ()]]
    assert [claim.verdict for claim in claims] == [
        "holds",
        "does not hold",
        "does not hold",
        "inconclusive",
        "cannot be checked",
    ]
    robust = ["yes", "no", "no", "open", "unchecked"]
    assert [claim.answers for claim in claims] == [("unchecked", word) for word in robust]


@pytest.mark.parametrize(
    "call",
    [
        lambda: Claim("", "", "", as_stated="no"),
        lambda: Claim("", "", "", robust="maybe"),
        lambda: answer(yes=True, no=True),
    ],
)
def test_an_answer_that_makes_no_sense_is_refused(call):
    with pytest.raises(InputError):
        call()


def test_what_cannot_be_computed_is_unchecked():
    p = float("nan")
    assert answer(yes=None, no=False) == answer(yes=p, no=p) == "unchecked"
    assert Claim("A", "", "", as_stated=p, robust=["no", None]).answers == ("unchecked", "unchecked")
    compared = Claim("A", "", f"p = {p:.3f}, {p:+.0%}", as_stated=p < 0.05, robust=p < 0.05)
    assert compared.answers == ("unchecked", "unchecked") and "nan" not in compared.found
    assert Claim("A", "", "The pregnant are fewer.", as_stated=False).answers[0] == "no"
