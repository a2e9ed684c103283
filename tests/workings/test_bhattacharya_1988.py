"""The 1988 notebook's cells, and the workings behind its claims and its appendix."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import approx_fprime, minimize

from fbilib import Delay, Exponential, LinearHazard, fit
from fbilib.notebook import Study
from fbilib.papers import bhattacharya_1988 as released
from workings.bhattacharya_1988 import AGES, claims
from workings.bhattacharya_1988.inputs import stay_lengths, stay_shares
from workings.bhattacharya_1988.pilots import mean_wait_of_mothers
from workings.bhattacharya_1988.shares import Column, search

from .lessons import notebook_names, wrong_answers

NAME = "bhattacharya_1988"
PAPER = Study(NAME).paper
MODEL = "Sterility(Delay(risk, stays + gestation, shares))"


def run_cells(*edits):
    return notebook_names(NAME, *edits, without=("workings.own", "workings.pla", "workings.sha", "workings.fak"))


@pytest.fixture(scope="module")
def cells():
    return run_cells()


@pytest.mark.parametrize("age", AGES)
def test_the_searchs_own_scoring_method_agrees_with_the_cells(cells, age):
    result, symbols = cells["fits"][age], cells["symbols"]
    table_2 = [*result.expected().expected, result.chi_square().statistic, *symbols.estimates(result).values()]
    variances = 1e4 * np.diag(symbols.covariance(result))
    correlations = symbols.correlations(result).to_numpy()[np.triu_indices(3, 1)]
    from_cells = [*table_2, *variances, *correlations, *cells["risks_by_age"](age, result).values()]
    assert Column.of(PAPER, age).results(stay_shares(PAPER, age))[0] == pytest.approx(from_cells, rel=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_finds_the_shares_from_which_a_column_was_computed(seed):
    shares = np.random.default_rng(seed).multinomial(100, stay_shares(PAPER, "16")) / 100
    column = Column.of(PAPER, "16")
    best, exact = search(column.as_computed_by(column, shares))[0]
    assert best == pytest.approx(shares) and exact == 24


def test_no_single_result_decides_the_correction_of_age_15():
    (best, exact), (_, runner_up) = search(Column.of(PAPER, "15"))[:2]
    assert best == pytest.approx(stay_shares(PAPER, "15")) and exact == 24 and runner_up <= 22


def test_the_pilot_equation_gives_the_mean_wait_of_mothers():
    delays, shares = stay_lengths(PAPER) + 0.75, stay_shares(PAPER, "14")

    def waiting(t):
        return Delay(Exponential(), delays, shares).survival([t], {"rate": 0.3})[0]

    mean = quad(lambda t: waiting(t) - waiting(7), 0, 7, points=delays)[0] / (1 - waiting(7))
    assert mean_wait_of_mothers(0.3, delays, shares) == pytest.approx(mean)


def test_a_trend_between_two_ages_is_their_difference_in_standard_errors(cells):
    young, old = (cells["fits"][age] for age in ("13", "16"))
    gap = (old.estimates["q0"] - young.estimates["q0"]) / np.hypot(old.std_errors["q0"], young.std_errors["q0"])
    assert cells["trend"]({"13": young, "16": old}, cells["risk_after"](0)) == pytest.approx(gap, rel=1e-4)


def test_the_reference_for_a_bound_is_that_of_summed_positive_parts(cells):
    sums = (np.maximum(np.random.default_rng(1).normal(size=(400_000, 6)), 0) ** 2).sum(axis=1)
    assert cells["sterility_p"] == pytest.approx(np.mean(sums > sum(cells["gains"].values())), rel=0.05)


def test_the_common_share_is_the_top_of_the_summed_likelihoods(cells):
    def summed(share):
        held = [fit(one.model, one.sample, fixed={"sterile": share}) for one in cells["fits"].values()]
        return sum(one.log_likelihood for one in held)

    share, low, high = cells["common"]["The paper's model"]
    assert 2 * (summed(share) - np.array([summed(low), summed(high)])) == pytest.approx(3.841, abs=0.01)


def test_the_multiplier_for_age_is_the_maximum_of_the_likelihood_written_out(cells):
    def minus_log_likelihood(values):
        q0, q1, beta, sterile = values
        total = 0
        for age, years in zip(AGES, [-3, -2, -1, 0, 1, 3]):
            sample = PAPER.sample(2, age)
            u = np.maximum(sample.lower[:, None] - 0.75 - stay_lengths(PAPER), 0)
            born = (1 - np.exp(-np.exp(beta * years) * (q0 * u + q1 * u**2 / 2))) @ stay_shares(PAPER, age)
            total -= sample.count @ np.log(np.diff((1 - sterile) * born, append=1))
        return total

    best = minimize(minus_log_likelihood, [0.2, 0.2, 0.1, 0.1], method="Nelder-Mead")
    assert list(cells["one_ratio"].estimates.values()) == pytest.approx(best.x, abs=0.001)
    assert list(cells["sizes"]) == [3, 4, 13, 18] and cells["ratios"].iloc[-1] == pytest.approx(29.0, abs=0.05)


def test_the_information_of_a_fit_to_mothers_is_multiplied_by_their_number():
    """Our copy of (3.4) has the number of the childless."""
    mothers = PAPER.sample(2, "16").truncated_at(7)
    result = fit(Delay(LinearHazard(), stay_lengths(PAPER) + 0.75, stay_shares(PAPER, "16")), mothers)

    def chances(values):
        born = 1 - result.model.survival(mothers.upper, dict(zip(["q0", "q1"], values)))
        return np.diff(born, prepend=0) / born[-1]

    best = list(result.estimates.values())
    slopes = approx_fprime(best, chances)
    information = mothers.n * (slopes.T / chances(best)) @ slopes
    assert np.linalg.inv(information) == pytest.approx(result.covariance.to_numpy(), rel=1e-4)


def test_the_answers_to_the_exercises_are_right(cells):
    assert wrong_answers(NAME, cells) == 0


def test_more_women_settle_what_is_robust_and_leave_what_is_stated(cells):
    def hundredfold(fits):
        return {age: fit(one.model, one.sample.recounted(100 * one.sample.count)) for age, one in fits.items()}

    ample, others = hundredfold(cells["fits"]), [cells[name] for name in ("average_risks", "trends")]
    judged = claims(ample, cells["by_shape"], ample, *others, list(cells["common"].values()))
    for place in 4, 5, 10, 11:  # near zero, fastest at 14, least sterile at 16, and 15 and 16 against the rest
        assert (cells["claims"][place].answers, judged[place].answers) == (("yes", "open"), ("yes", "yes"))


def test_table_4_is_read_as_a_trend_despite_its_exceptions(cells):
    risks = PAPER.numbers(4).reset_index(drop=True).stack().dropna()
    married, ages = (risks.index.get_level_values(level).to_numpy() for level in (0, 1))
    design = np.column_stack([married, ages[:, None] == np.unique(ages)])
    assert np.linalg.lstsq(design, risks.to_numpy())[0][0] < 0 < PAPER.numbers(4).diff().max(axis=None)
    assert cells["claims"][7].as_stated


def test_a_released_copy_gets_the_same_claims(cells):
    assert released.claims(cells["fits"], cells["by_shape"], {}) == cells["claims"]


@pytest.mark.parametrize(
    ("old", "new", "unchecked"),
    [
        (MODEL, "Delay(risk, stays + gestation, shares)", [8, 9, 10, 11]),
        (MODEL, MODEL.replace("risk", "Frailty(risk)"), [8]),
        (MODEL, MODEL.replace("risk", "FoetalLoss(risk, 0.15, 0.5)"), [8]),
        ('"linear": LinearHazard()', '"linear": Weibull()', [1, 2, 3, 4, 5, 8]),
        ('= "all"', '= "13"', range(12)),
    ],
)
def test_a_claim_that_the_run_lacks_cannot_be_checked(old, new, unchecked):
    judged = run_cells((old, new), ("import numpy", "from fbilib import FoetalLoss\nimport numpy"))["claims"]
    assert [place for place, claim in enumerate(judged) if claim.as_stated is None] == list(unchecked)
    assert all(judged[place].robust is None for place in unchecked)
