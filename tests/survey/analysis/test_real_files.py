"""Real surveys, with answers from other software. The files are not part of the project."""

import pytest

DATES = ("--marriage", "mardat01", "--birth", "datbaby1", "--interview", "cmintvw")
DESIGN = ("--weight", "finalwgt", "--stratum", "sest", "--cluster", "secu_r")


@pytest.fixture
def nsfg(shared, cli):
    return lambda *flags: cli("fit", shared / "nsfg_2002_women.csv", *DATES, "--model", "exponential", *flags, "--json")


def test_closed_form(nsfg):
    found = nsfg()
    assert (found["n"], list(found["excluded"].values())) == (2681, [3517, 884, 467, 94])
    assert found["estimates"]["rate"] == pytest.approx(0.185431, abs=1e-6)
    assert found["log_likelihood"] == pytest.approx(-10184.874, abs=1e-3)


def test_sterility_as_surpyval_has_it(nsfg):
    found = nsfg("--sterility")
    assert found["estimates"] == pytest.approx({"rate": 0.296444, "sterile": 0.134516}, abs=2e-6)
    assert found["log_likelihood"] == pytest.approx(-9981.652, abs=1e-3)


def test_the_design_as_r_survey_has_it(nsfg):
    found = nsfg(*DESIGN)
    assert (found["estimates"]["rate"], found["std_errors"]["rate"]) == pytest.approx((0.204530, 0.007733), abs=1e-6)


@pytest.mark.parametrize("formula", ["(mardat01 - cmbirth) >= 300", "I((mardat01 - cmbirth) >= 300)"])
def test_a_covariate_as_r_survey_has_it(nsfg, formula):
    found = nsfg(*DESIGN, "--covariates", formula)
    assert list(found["estimates"].values())[1] == pytest.approx(-0.002771, abs=5e-7)
    assert list(found["std_errors"].values())[1] == pytest.approx(0.097035, abs=5e-5)


def test_a_dhs_file_in_upper_case_needs_no_flags(shared, cli):
    found = cli("fit", shared / "dhs_model_100_women.dta", "--model", "exponential", "--json")
    assert found["n"] + sum(found["excluded"].values()) == 100
    assert found["design_based"] and "V005" in " ".join(found["notes"])


def test_the_wrong_files_are_refused_for_the_right_reasons(shared, cli):
    assert "men's file" in cli("fit", shared / "ZZMR61FL.DTA", refused=True)
    assert "first marriage" in cli("fit", shared / "dhs_model_births.dta", refused=True)
    assert "not years" in cli("fit", shared / "nlsy_breastfeeding.txt", refused=True)


def test_a_birth_history_without_marriage_dates_is_analysed_with_a_warning(shared, cli):
    found = cli("births", shared / "dhs_model_births.dta", "--where", "30 <= v012 < 35", "--json")
    assert found["status"] == "converged" and "no date of marriage" in " ".join(found["warnings"])
    assert found["n"] + sum(found["excluded"].values()) == 8348
