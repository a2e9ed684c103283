"""Random expressions and formulas, against the answers that R gave when r_answers.R made them."""

from pathlib import Path

import numpy as np
import pandas as pd

from fbilib.survey.reading.covariates import CovariateFormula
from fbilib.survey.reading.formats.files import frame_source
from fbilib.survey.reading.notation.expression import Expression, Rows
from fbilib.survey.reading.notation.syntax import parse
from fbilib.survey.reading.notation.values import Categories, Cells, number

LINES = [line.split("\t") for line in Path(__file__).with_name("r_answers.tsv").read_text().splitlines()]


def answers(wanted):
    return {text: values.split(";") for kind, text, values in LINES if kind == wanted}


def floats(texts):
    return np.array([text.replace("NA", "nan") for text in texts], dtype=float)


WOMEN = pd.DataFrame({name: cells if name == "faith" else floats(cells) for name, cells in answers("column").items()})


def ours(text):
    source = frame_source(WOMEN)
    return Expression(parse(text), source).value(Rows(Cells(source.read(WOMEN)), np.arange(len(WOMEN))))


def as_numbers(value):
    return (
        np.where(value.values.isna(), np.nan, value.values.codes + 1)
        if isinstance(value, Categories)
        else number(value)
    )


def test_values_and_blanks_are_rs():
    assert len(answers("values")) > 500
    before = WOMEN.copy()
    for text, theirs in answers("values").items():
        np.testing.assert_allclose(as_numbers(ours(text)), floats(theirs), rtol=1e-8, atol=1e-12, err_msg=text)
    pd.testing.assert_frame_equal(WOMEN, before)


def test_levels_and_their_order_are_rs():
    assert len(answers("levels")) > 40
    for text, theirs in answers("levels").items():
        assert list(ours(text).values.categories) == theirs, text


def test_a_formula_has_rs_terms():
    source = frame_source(pd.DataFrame(columns=list("abfg")))
    assert len(answers("terms")) > 60
    for text, theirs in answers("terms").items():
        terms = {frozenset(factor.name for factor in term) for term in CovariateFormula(text, source)._terms}
        assert terms == {frozenset(term.split(":")) for term in theirs}, text


def test_a_coefficients_name_means_what_was_written():
    for text in (text for text in answers("values") if "factor(" not in text):
        np.testing.assert_array_equal(as_numbers(ours(str(parse(text)))), as_numbers(ours(text)), err_msg=text)
