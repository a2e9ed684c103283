"""Warnings that the best model does not describe the data."""

from collections.abc import Mapping, Sequence

import numpy as np

from fbilib.estimation.regression.predictors import cell_values
from fbilib.estimation.result import Fit
from fbilib.estimation.significance import TestResult, p_equals
from fbilib.reports.curve_numbers import model_names
from fbilib.samples.life_table import LifeTable
from fbilib.survey.analysis.cox_advice import not_proportional
from fbilib.survey.analysis.regression_doubts import empty_reference, few_clusters, one_share_for_all, short_follow_up
from fbilib.survey.reading.terms import Term

REJECTED = 0.005  # stricter than the usual 5%, so that a warning is seldom chance even among many groups
_FIRST_MONTHS = {1: "month", 3: "three months"}
_STANDARD_ERRORS = 3.3  # a chance of 0.001
_WORTH_A_WORD = 0.15  # of the fitted share; a large survey detects gaps too small to matter


def regression_doubts(best: Fit, terms: Sequence[Term]) -> list[str]:
    """The sentences about covariates and the sterile share that apply."""
    sentences = [empty_reference(best, terms), few_clusters(best, terms), not_proportional(best, terms)]
    sentences += [one_share_for_all(best), short_follow_up(best, terms)]
    return [sentence for sentence in sentences if sentence]


def bad_fit(best: Fit, tests: Mapping[Fit, TestResult]) -> str:
    """A sentence if the test of fit rejects the best model; else ""."""
    tested = {result: test.p_value for result, test in tests.items() if test.p_value is not None}
    if tested.get(best, 1) >= REJECTED:
        return ""
    names = model_names(list(tests))
    which = "The model" if len(tests) == 1 else "The best model by AIC"
    text = (
        f"{which}, {names[best]}, does not fit these data (χ² test, {p_equals(tested[best])}). "
        "Its estimates may be biased, and its intervals do not allow for that."
    )
    if passing := [names[result] for result, p in tested.items() if p >= REJECTED]:
        return f"{text} The test does not reject {passing[0]}."
    return f"{text} All {len(tested)} models tested are rejected." if len(tested) > 1 else text


def bad_start(best: Fit, table: LifeTable) -> str:
    """Fecundability is read from the first month, which the test of fit may pool with the rest of a year."""
    if best.model.traits.free_baseline:
        return ""
    sample, rows = best.sample, table.rows.set_index("upper")
    values = cell_values(best.model, sample, best.estimates)
    for months, period in _FIRST_MONTHS.items():
        # The life table has only a guess at a wait whose wide bounds reach into these months.
        if months not in rows.index or (sample.wide & (sample.lower < months / 12)).any():
            continue
        left = best.model.survival(np.full(len(sample.count), months / 12), values)
        fitted, observed = 1 - np.average(left, weights=sample.count), 1 - rows.survival[months]
        # The life table's own error is too small when it has seen almost no births.
        error = np.maximum(rows.survival_error[months], np.sqrt(abs(fitted * (1 - fitted)) / sample.n))
        if abs(observed - fitted) > np.maximum(_STANDARD_ERRORS * error, _WORTH_A_WORD * fitted):
            return (
                f"The model does not fit the start of the wait: it has {fitted:.1%} of women conceiving in the first "
                f"{period}, and the life table has {observed:.1%}. Its monthly fecundability rests on those months."
            )
    return ""
