"""The 1996 paper's bounds, figures and claims, against simulated women and sums done by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2

from fbilib import Duration, Exponential, StepHazard, Sterility, Visit, Weibull, expected_counts, fit
from fbilib.notebook import Study
from workings.mukherjee_1996 import bounds, claims, life_tables, precision, results
from workings.mukherjee_1996.appendix import Appendix, ten_fewer
from workings.mukherjee_1996.exchange import Exchanged
from workings.mukherjee_1996.figures import state_shares
from workings.mukherjee_1996.survey import GROUPS, INDEPENDENT, SAMPLES, SYMBOLS, TABLE_OF, Survey
from workings.sampling import Estimate

from .lessons import notebook_names, wrong_answers

NAME = "mukherjee_1996"
VALUES = {"rate": 0.4, "ratio": 1.7, "sterile": 0.1}
OLDEST = "Group I", "17-19"


@pytest.fixture(scope="module")
def evidence():
    return Appendix(Study(NAME).paper)


@pytest.fixture(scope="module")
def survey(evidence):
    return evidence.survey


@pytest.fixture(scope="module")
def refits(survey):
    return {sample: fit(survey.model(*sample), survey.sample(*sample)) for sample in SAMPLES}


def draw(duration, generator, women):
    return np.interp(-generator.random(women), -duration.remaining, duration.times, right=1e6)


def simulated(leaves, stays, values, generator):
    """Each fecund woman's time of conception, with the step at one year. It uses none of the library's models."""
    rate, ratio = values["rate"], values["ratio"]

    def exposure(t):
        return rate * np.where(t < 1, t, 1 + ratio * (t - 1))

    needed = generator.exponential(size=len(leaves))
    needed += np.where(needed > exposure(leaves), exposure(leaves + stays) - exposure(leaves), 0)
    return np.where(needed < rate, needed / rate, 1 + (needed / rate - 1) / ratio)


def random_duration(generator):
    times = np.append(0, np.sort(generator.uniform(0, 7, 4)))
    return Duration(times, np.append(1, np.sort(generator.random(4) ** generator.uniform(0.5, 6))[::-1]))


def test_no_life_tables_break_the_floors(survey):
    generator, sample, room = np.random.default_rng(1), survey.sample(*OLDEST), []
    for _ in range(200):
        start, length = random_duration(generator), random_duration(generator)
        values = dict(zip(VALUES, generator.uniform([0.1, 0.5, 0], [0.6, 2.5, 0.2])))
        *_, fifth, sixth, last = expected_counts(
            Sterility(Visit(StepHazard(), start, length, generator.random())), sample, values
        )
        room.append(sixth - bounds.least_sixth_count(fifth, sample.n, start.survival(4), values))
        assert last >= bounds.least_last_count(sample.n, values)
    assert 0 <= min(room) < 0.1


def test_with_no_visit_the_floors_are_reached(survey):
    sample = survey.sample(*OLDEST)
    *_, fifth, sixth, last = expected_counts(Sterility(StepHazard()), sample, VALUES)
    assert bounds.least_sixth_count(fifth, sample.n, 0, VALUES) == pytest.approx(sixth)
    assert bounds.least_last_count(sample.n, VALUES) == pytest.approx(last)


def test_women_who_leave_for_good_at_year_five_reach_the_floor_and_need_its_allowance():
    generator, women, late = np.random.default_rng(2), 1_000_000, 0.3
    leaves = np.where(np.arange(women) < late * women, 5.0, 1e6)
    fifth, sixth = np.histogram(simulated(leaves, 1e3, VALUES, generator), [4, 5, 6.25])[0]
    fecund = VALUES | {"sterile": 0}
    assert bounds.least_sixth_count(fifth, women, late, fecund) == pytest.approx(sixth, rel=0.03)
    assert bounds.least_sixth_count(fifth, women, 0, fecund) > 1.3 * sixth


def test_five_sixth_counts_and_one_last_count_are_impossible(evidence):
    five = ["Group II, 14", "Group II, 15-16", "Group II, 17-19", "All, 15-16", "All, 17-19"]
    assert evidence.impossible_sixth() == five
    assert evidence.impossible() == ["Group I, 17-19", *five]


def test_our_own_columns_pass_once_rounded_as_the_paper_rounds(refits):
    ours = Appendix(Study(NAME).paper)
    for (group, age), result in refits.items():
        table, column = ours.survey.paper.numbers(TABLE_OF[group]), f"{age}: expected"
        table.loc[table.index[:7], column] = result.expected().expected.round(1).to_numpy()
        matrix = precision.covariance(result.model, result.sample, result.estimates, list(VALUES))
        errors = np.sqrt(np.diag(matrix)) * [1, 1, -1]  # α falls as the sterile share rises
        correlations = (matrix / np.outer(errors, errors))[np.triu_indices(3, 1)]
        table.loc["λ":, column] = np.round([*SYMBOLS.estimates(result).values(), *errors**2, *correlations], 3)
    assert set(ours.floors().filter(like="verdict").to_numpy().flat) == {""}
    assert len(ours.variances()) == 9 and ours.variances()["At least, under any rounding"].max() < 1


def test_a_fitted_share_is_as_precise_as_the_count_when_alpha_is_free(refits):
    """The fit then gives the last class its observed count, so the limit on the variance is reached."""
    survey, result = Survey(Study(NAME).paper), refits[OLDEST]
    correlations = SYMBOLS.correlations(result).to_numpy()[np.triu_indices(3, 1)]
    exact = [*SYMBOLS.estimates(result).values(), *np.diag(SYMBOLS.covariance(result)), *correlations]
    survey.paper.numbers("6").loc["λ":, "17-19: expected"] = exact
    assert bounds.variance_ratio(survey, *OLDEST) == pytest.approx(1, abs=0.001)


def test_four_covariance_matrices_are_impossible_under_any_mix_of_castes(survey, evidence):
    least = evidence.variances()["At least, under any rounding"]
    assert list(least.index[least > 1]) == ["Group II, 17-19", "All, 14", "All, 15-16", "All, 17-19"]
    for weights in np.random.default_rng(6).dirichlet([1, 1, 1], 5):
        for group, age in ("Group II", "17-19"), ("All", "17-19"):
            mixed = bounds.variance_ratio(replace(survey, caste_weights=weights), group, age, 0.001)
            assert mixed >= least[f"{group}, {age}"]


def test_a23_is_the_derivative_once_its_first_term_has_the_limits_of_a7(survey):
    """As printed, x starts at the step, where that term's exponents belong to women who leave before it."""
    generator, points, t = np.random.default_rng(7), 600_000, 4.0
    visit, rate, ratio = replace(survey, p={"Group I": 1}).visit(StepHazard(), *OLDEST), VALUES["rate"], VALUES["ratio"]
    x, y = draw(visit.start, generator, points), draw(visit.length, generator, points)
    z = generator.uniform(1, t, points)
    late = np.select([x + y < 1, x < 1], [z - 1, z - x - y], z - 1 - y)
    early = np.select([x + y < 1, x < 1], [1 - y, x], 1)
    back, home = z > x + y, z < x
    terms = rate * (1 - rate * ratio * late[back]) * np.exp(-rate * (early + ratio * late)[back])
    a22 = np.sum(rate * (1 - rate * ratio * (z[home] - 1)) * np.exp(-rate * (1 + ratio * (z[home] - 1))))
    slope = (visit.survival([t], VALUES) - visit.survival([t], VALUES | {"ratio": ratio + 1e-6}))[0] / 1e-6
    assert (t - 1) * (a22 + terms.sum()) / points == pytest.approx(slope, rel=0.02)
    assert (t - 1) * (a22 + terms[x[back] > 1].sum()) / points < 0.7 * slope


def test_the_four_states_are_those_of_simulated_women(survey):
    generator, women = np.random.default_rng(3), 200_000
    visit = replace(survey, p={"Group I": 0.8}).visit(StepHazard(), *OLDEST)
    leaves = np.where(generator.random(women) < 0.8, draw(visit.start, generator, women), 1e6)
    stays = draw(visit.length, generator, women)
    conceives = simulated(leaves, stays, VALUES, generator)
    for t, shares in state_shares(visit, VALUES, np.array([0.5, 1.0, 2.2, 5.5])).iterrows():
        state = np.select([conceives < t, leaves > t, leaves + stays > t], [3, 0, 1], 2)
        assert shares.to_numpy() == pytest.approx(np.bincount(state) / women, abs=0.004)


@pytest.mark.parametrize("exchanged", [False, True])
def test_the_exchange_is_a7_split_on_the_stay(survey, exchanged):
    """(A7)'s three exponents as printed, averaged over random x, y and z."""
    generator, points, t = np.random.default_rng(4), 600_000, 4.0
    visit, rate, ratio = survey.visit(StepHazard(), *OLDEST), VALUES["rate"], VALUES["ratio"]
    x, y = draw(visit.start, generator, points), draw(visit.length, generator, points)
    z = generator.uniform(0, t, points)
    exposure = np.select(
        [z < 1, x + y < 1, (y if exchanged else x) < 1],
        [z - y, 1 - y + ratio * (z - 1), x + ratio * (z - x - y)],
        1 + ratio * (z - 1 - y),
    )
    back = z > x + y
    u2 = t * np.sum((rate * np.where(z < 1, 1, ratio))[back] * np.exp(-rate * exposure[back])) / points
    at_home = simulated(x, 1e3, VALUES, generator)
    u0, u1 = 1 - np.exp(-rate * (1 + ratio * (t - 1))), np.mean(at_home < t)
    model = Exchanged(visit) if exchanged else Sterility(visit)
    assert 1 - model.survival([t], VALUES)[0] == pytest.approx(0.9 * (0.01 * u0 + 0.99 * (u1 + u2)), abs=0.003)


def test_the_exchange_spares_model_3_and_keeps_to_the_sixth_floor(survey):
    for sample in SAMPLES:
        visit, values = survey.visit(StepHazard(), *sample), survey.printed_estimates(*sample)
        slip, constant, times = Exchanged(visit), values | {"ratio": 1.0}, [1, 3, 6.25]
        assert slip.survival(times, constant) == pytest.approx(Sterility(visit).survival(times, constant))
        *_, fifth, sixth, _ = expected_counts(slip, survey.sample(*sample), values)
        assert sixth > bounds.least_sixth_count(fifth, survey.women(*sample), visit.start.survival(4), values)


def test_what_the_appendix_says_in_words(evidence):
    exchanged = evidence.exchanged()

    def miss(symbol, variant):
        return (exchanged[f"{symbol}: {variant}"] - exchanged[f"{symbol}: printed"]).abs()

    assert (miss("α", "slip")[["Group I, 15-16", "Group I, 17-19"]] < 0.011).all()
    assert exchanged["Largest miss: slip"].min() > 2
    for symbol in "λα":
        assert (miss(symbol, "slip") > miss(symbol, "(A7)")).filter(like="Group II").all()
    held = evidence.correlations().query("`α is said to be` == 'held at 1'")
    assert len(held) == 3 and held["Ours, α held"].max() < -0.9 and held["Printed"].min() > -0.3
    assert evidence.first_counts().at["15-16", "λ: from the first count"] == pytest.approx(0.358, abs=0.0005)
    printed, floor, with_visit = evidence.model_3_alphas().loc["14"]
    assert printed < 1.3 < floor == pytest.approx(80 / 109 / (1 - np.exp(-6.25 * 0.126)))
    assert with_visit == pytest.approx(1.687, abs=0.025)
    assert evidence.readings().min().min() > 2


def test_the_printed_chi_squares_fit_their_columns_and_locate_the_surplus(evidence):
    found = evidence.chi_squares()
    assert found["χ²: from the column"].to_numpy() == pytest.approx(found["χ²: printed"].to_numpy(), abs=0.1)
    by_class = ten_fewer(Study(NAME).printed).loc["χ²"]
    assert list(by_class.index[(by_class - 5.1).abs() < 0.2]) == ["5-6.25"]


def test_life_table_summaries_by_hand(survey):
    remaining = pd.Series([1, 0.6, 0.2], ["0", "2", "6"])
    assert life_tables.mean_months(remaining) == pytest.approx(2 * 0.8 + 4 * 0.4)
    assert life_tables.mean_limits(remaining) == pytest.approx((2 * 0.6 + 4 * 0.2, 2 + 4 * 0.6))
    assert life_tables.median_months(remaining) == pytest.approx(3)
    rates = life_tables.actuarial_rates(survey).loc["Group I, 17-19"].to_numpy()
    assert rates[[0, 1, 5]] == pytest.approx([88 / 301, 81 / 216.5, 20 / 64 / 1.25])


def test_errors_of_the_risks_match_their_scatter_in_simulation(survey, refits):
    generator, result = np.random.default_rng(5), refits[OLDEST]
    chances = result.expected().expected / result.sample.n
    logs = []
    for counts in generator.multinomial(100 * result.sample.n, chances, 100):
        found = fit(result.model, result.sample.recounted(counts), start=result.estimates).estimates
        rate, ratio, sterile = found.values()
        logs.append(np.log([rate, rate * ratio, rate * ratio**0.5, ratio, 1 - sterile]))
    errors = np.sqrt([precision.log_estimate(result, symbol).variance for symbol in ("λ", "ρλ", "both", "ρ", "α")])
    assert 10 * np.std(logs, axis=0) == pytest.approx(errors, rel=0.2)


def test_the_last_count_of_76_9_does_not_hang_on_the_search(survey):
    """Its refit is exactly 77, one unit away."""
    sample = "Group II", "17-19"
    for start in VALUES, {"rate": 0.1, "ratio": 4, "sterile": 0.0}, {"rate": 0.6, "ratio": 0.8, "sterile": 0.14}:
        study, result = Study(NAME), fit(survey.model(*sample), survey.sample(*sample), start=start)
        last = {"6.25+": result.expected().expected.iloc[-1]}
        study.regenerate(lambda paper, found, last=last: found.add(7, last, column="17-19: expected"))
        assert study.count("7 | 6.25+ | 17-19: expected")["match"] == 1
        assert not [problem for problem in study.audit.problems if "noise" in problem]


def test_only_the_24_estimated_values_are_counted(survey, refits):
    found = results.against_printed(survey, refits)
    assert found["Printed estimates"].sum() == found["Inside our CIs"].sum() == 24
    result = refits[OLDEST]
    at_printed = expected_counts(result.model, result.sample, survey.printed_estimates(*OLDEST))
    statistic = 2 * result.sample.count @ np.log(result.expected().expected / at_printed)
    assert found.at["Group I, 17-19", "p of all together"] == pytest.approx(chi2.sf(statistic, 3))


def test_a_step_that_runs_off_gives_no_ratios(survey):
    result = fit(Sterility(StepHazard(at=0.25)), survey.sample("Group II", "15-16"))
    assert "ratio" in result.bounds and precision.as_ratio(precision.log_estimate(result, "λ")) == "not computed"


def test_vuongs_z_is_that_of_the_womens_own_log_likelihood_ratios(survey, refits):
    model, rival = refits[OLDEST], fit(Weibull(), survey.sample(*OLDEST))
    by_class = np.log(model.expected().expected / rival.expected().expected)
    by_woman = np.repeat(by_class, survey.counts(*OLDEST).astype(int))
    z = (by_woman.sum() - 1) / np.sqrt(len(by_woman) * by_woman.var(ddof=0))  # the model has one more parameter
    assert precision.vuong([model], [rival]) == pytest.approx(z)


def judge(survey, fits):
    """Each claim, found by some of its words."""
    simple = {key: [fit(Exponential(), survey.sample(*key).truncated_at(6.25))] for key in fits}
    apart = [key for key in INDEPENDENT if key in fits] or fits
    no_visit = {key: fit(Sterility(Weibull()), fits[key].sample) for key in apart}
    slopes = dict.fromkeys(GROUPS, np.nan) | {group: 0.3 for group, _ in fits}
    trends = {(group, risk): Estimate(slopes[group], 0.01) for group in GROUPS for risk in ("λ", "ρλ")}
    judged = claims.judge(survey, simple, fits, no_visit, trends, 1.0)
    return lambda words: next(claim for claim in judged if words in claim.text)


def scaled(fits, factor):
    samples = {key: result.sample.recounted(factor * result.sample.count) for key, result in fits.items()}
    return {key: fit(result.model, samples[key], start=result.estimates) for key, result in fits.items()}


def test_more_women_settle_what_is_robust_and_leave_what_is_stated(survey, refits):
    few, ample = judge(survey, refits), judge(survey, scaled(refits, 1000))
    for words, robust in ("In both groups", "yes"), ("lower risks at 14", "yes"), ("about 6%", "no"):
        assert (few(words).answers, ample(words).answers) == (("yes", "open"), ("yes", robust))


@pytest.mark.parametrize(("factor", "robust"), [(0.9, "yes"), (1, "open"), (2, "no")])  # χ² is 32.7, against 31.4
def test_the_fit_is_judged_by_the_added_up_test_alone(survey, refits, factor, robust):
    assert judge(survey, scaled(refits, factor))("every sample").answers == ("no", robust)


def test_the_visit_is_why_earlier_models_fail_only_if_adding_it_saves_them(survey, refits):
    assert judge(survey, {OLDEST: refits[OLDEST]})("leave out the visit").as_stated is False
    saved = Survey(Study(NAME).paper)
    saved.paper.numbers("4")["Model 3: chi-square"] = 3.0
    assert judge(saved, {OLDEST: refits[OLDEST]})("leave out the visit").as_stated is True


def test_leaving_samples_out_makes_no_claim_robust(survey, refits):
    pooled = {sample: result for sample, result in refits.items() if sample not in INDEPENDENT}
    claim = judge(survey, pooled)
    for words in "every sample", "year one rises", "same at every age", "sterile share is highest":
        assert claim(words).robust is None
    assert judge(survey, scaled(pooled, 3))("every sample").robust == "no"


def test_a_mean_is_refuted_only_if_no_reading_of_the_life_table_gives_it(survey, refits):
    claim = judge(survey, {OLDEST: refits[OLDEST]})
    assert claim("1 to 3 months").answers == ("no", "no")
    assert claim("2 to 5 months").answers == ("unchecked", "unchecked")


def test_nothing_is_said_of_the_visit_if_nobody_visits(survey, refits):
    fits, nobody = {OLDEST: refits[OLDEST]}, replace(survey, p=dict.fromkeys(GROUPS, 0))
    assert judge(survey, fits)("leave out the visit").robust == "open"
    claim = judge(nobody, fits)
    assert claim("leave out the visit").robust is claim("every sample").robust is None


def test_what_a_readers_model_lacks_cannot_be_checked(survey):
    claim = judge(survey, {key: fit(Weibull(), survey.sample(*key)) for key in SAMPLES})
    for words in "every sample", "leave out the visit", "In both groups", "about 6%", "sterile share is highest":
        assert claim(words).robust is None and "nan" not in claim(words).found


def test_the_notebook_follows_its_parameters():
    changed = ('= ["Group I", "Group II", "All"]', '= ["Group I"]'), ("step_at: float = 1.0", "step_at: float = 3.0")
    names = notebook_names(NAME, *changed, without=["evidence."])
    answers = {claim.headline: claim.robust for claim in names["judged"]}
    assert len(names["independent"]) == 3
    assert answers["A model with that visit and a slow first year fits every sample"] == "no"
    assert answers["Brides conceive more slowly in their first year than later"] is None  # ρ is of another step


def test_the_answers_to_the_exercises_are_right():
    assert wrong_answers(NAME, notebook_names(NAME, without=["audit", "evidence.", "rivals", "closeness"])) == 0
