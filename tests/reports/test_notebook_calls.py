"""The calls that notebooks share, and the page of a sweep."""

import re

import numpy as np
import pytest
from scipy import stats

from fbilib import Delay, Exponential, Frailty, GammaMixed, InputError, LinearHazard, Sample, Sterility, fit
from fbilib.notebook import Claim, Study, Symbols, aic_grid, compare_fits, conclude, goodness_of_fit, summed_test
from fbilib.reports.comparisons import moved
from fbilib.reports.markup import outputs_html
from fbilib.reports.record import Record, record_of

SAMPLE = Sample.from_table(range(7), [*range(1, 7), None], [152, 196, 143, 105, 81, 42, 131])
SYMBOLS = Symbols({"a": "1 - sterile", "start": "q0 or rate", "mean": "1 / rate", "later": "q0 + 2 * q1"})


def cells(shown):
    return re.findall(r"<td[^>]*>(.*?)</td>", outputs_html(shown.outputs))


def test_symbols_follow_the_delta_method():
    result = fit(Sterility(LinearHazard()), SAMPLE)
    found, covariance = result.estimates, result.covariance
    expected = {"a": 1 - found["sterile"], "start": found["q0"], "later": found["q0"] + 2 * found["q1"]}
    assert SYMBOLS.estimates(result) == pytest.approx(expected)
    error = np.sqrt(covariance.q0.q0 + 4 * covariance.q0.q1 + 4 * covariance.q1.q1)
    assert SYMBOLS.std_errors(result)["later"] == pytest.approx(error)
    assert SYMBOLS.interval(result, "later") == pytest.approx(expected["later"] + 1.96 * error * np.array([-1, 1]))
    plain = covariance.q0.sterile / result.std_errors["q0"] / result.std_errors["sterile"]
    assert SYMBOLS.correlations(result).start.a == pytest.approx(-plain)


def test_a_symbol_of_one_parameter_takes_that_parameters_own_interval():
    result = fit(Exponential(), SAMPLE)
    low, high = result.interval("rate")
    assert SYMBOLS.interval(result, "mean") == pytest.approx((1 / high, 1 / low))
    assert list(SYMBOLS.estimates(result)) == ["start", "mean"]


def test_the_tables_of_fits():
    fits = {"flat": fit(Exponential(), SAMPLE), "rising": fit(LinearHazard(), SAMPLE)}
    assert cells(aic_grid({"all": fits}, "")) == [f"{fits['flat'].aic - fits['rising'].aic:.1f}", "0.0"]
    assert cells(goodness_of_fit(fits, ""))[:2] == [f"{fits['flat'].chi_square().statistic:.2f}", "5"]


def test_a_readers_model_stands_beside_the_papers_even_if_it_fails():
    flat, rising = fit(Exponential(), SAMPLE), fit(LinearHazard(), SAMPLE)
    never_starts = fit(Delay(Exponential(), 10), SAMPLE)
    shown = cells(compare_fits({"flat": flat, "rising": rising, "late": never_starts}))
    assert shown[2:6] == [f"{flat.aic:.1f}", f"{flat.aic - rising.aic:.1f}", f"{flat.chi_square().statistic:.2f}", "5"]
    assert "not computed" in shown[14:]
    with pytest.raises(InputError, match="different samples"):
        compare_fits({"all": flat, "early": fit(Exponential(), SAMPLE.truncated_at(5))})


def test_a_summed_test_adds_statistics_and_degrees_of_freedom():
    result = fit(Sterility(LinearHazard()), SAMPLE)
    one, both = result.chi_square(), summed_test([result, result])
    assert both.p_value == pytest.approx(stats.chi2.sf(2 * one.statistic, 2 * one.degrees_of_freedom))


@pytest.mark.parametrize(
    ("model", "on_bounds", "given_back"),
    [(Sterility(Exponential()), 1, 1), (Sterility(Frailty(Exponential())), 2, 2), (GammaMixed(), 2, 1)],
)
def test_a_summed_test_is_that_of_the_model_to_which_bounds_reduce_a_fit(model, on_bounds, given_back):
    rising = Sample.from_table(range(7), [*range(1, 7), None], [100, 200, 200, 150, 80, 30, 5])
    result, reduced = fit(model, rising), fit(Exponential(), rising).chi_square()
    test = summed_test([result])
    assert len(result.bounds) == on_bounds
    assert test.statistic == pytest.approx(reduced.statistic, rel=1e-4)
    assert test.degrees_of_freedom == reduced.degrees_of_freedom == result.chi_square().degrees_of_freedom + given_back


def test_a_summed_test_gives_no_p_value_that_would_ignore_a_design():
    waits = np.random.default_rng(1).exponential(1, 400).round(1)
    clustered = Sample.from_waits(waits, width=0.1, clusters=np.arange(400) // 10)
    test = summed_test([fit(Exponential(), SAMPLE), fit(Exponential(), clustered)])
    assert test.degrees_of_freedom > 0
    assert test.p_value is None
    assert "design" in test.note


def test_a_result_that_the_model_lacks_is_shown_as_not_computed():
    study = Study("bhattacharya_1988")
    plain = cells(study.table(3))
    study.regenerate(lambda paper, results: results.add(3, {"16": np.nan}, column=paper.texts(3).columns[0]))
    assert all("not computed" in cell for cell in cells(study.table(3)))
    assert cells(study.table(3, verdicts=False)) == plain


def test_a_study_without_corrections_shows_and_uses_none():
    corrected, printed = Study("bhattacharya_1988"), Study("bhattacharya_1988", "false")
    assert (corrected.sample(2, "17-19").n, printed.sample(2, "17-19").n) == (513, 503)
    assert ["<s>" in outputs_html(study.table(1).outputs) for study in (corrected, printed)] == [True, False]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda study: study.table(9), "no table '9'"),
        (lambda study: study.sample(2, "61"), "no column '61'"),
        (lambda study: study.explain("age-21"), "no entry 'age-21'"),
        (lambda study: compare_fits([]), "fits by label"),
        (lambda study: Study("bhattacharya_88"), "Did you mean 'bhattacharya_1988'"),
    ],
)
def test_a_wrong_name_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(Study("bhattacharya_1988"))


def test_a_record_comes_back_from_its_notebook():
    claim = Claim("A", "rule", "found", np.False_, np.False_)
    shown = conclude("Done.", {"panel": {"line": np.float64(0.25)}}, [claim])
    record = record_of({"cells": [{"outputs": shown.outputs}]})
    assert (record.claims, record.estimates) == ([claim], {"panel": {"line": 0.25}})


def test_a_claim_that_one_run_cannot_check_has_not_changed_its_verdict():
    outcomes = {"a": True, "<b>$": True, "c": None}
    runs = {
        value: Record("<i>", {}, [], claims=[Claim("A", "", "", holds)], estimates={"p": {"l": 1.0}})
        for value, holds in outcomes.items()
    }
    page = moved(runs, "x")
    assert "The verdict changes for none of the 1 claims" in page
    assert "&lt;b&gt;$" in page and "<b>$" not in page and "<i>" not in page


def test_a_table_gives_its_numbers_and_a_figure_prints_as_text():
    study = Study("bhattacharya_1988")
    study.regenerate(lambda paper, results: results.add(2, {"q0": 0.5}, column="16: expected"))
    found = {part: study.table(2).frame[part].loc["q0", "16: expected"] for part in ("printed", "ours", "verdict")}
    assert found == {"printed": study.numbers(2).loc["q0", "16: expected"], "ours": 0.5, "verdict": "differs"}
    result = fit(Exponential(), SAMPLE)
    shown = compare_fits({"flat": result})
    assert shown.frame.AIC["flat"] == result.aic
    assert f"{result.aic:.1f}" in str(shown) and len(str(shown)) < 500
