"""What R's answers cannot show: Python's spellings, the file's labels, blanks, refusals, and coefficients' names."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import fbilib as fbi
from fbilib.survey.reading.formats.files import frame_source
from fbilib.survey.reading.notation.syntax import between_commas
from fbilib.survey.reading.selection import Selection
from fbilib.survey.reading.terms import Labels
from tests.survey.reading.test_covariates import WOMEN, read

FEW = pd.DataFrame(
    {
        "age": [15, 18, 21, np.nan],
        "job": [1, 2, 98, np.nan],
        "faith": ["Hindu", "Sikh", "sikh.", None],
        "t": [0, 1, 2, 3],
        "wed": ["TRUE", "FALSE", "TRUE", "NA"],
        "शिक्षा": [0, 1, 1, 0],
    }
)


def truth(text):
    source = frame_source(FEW)
    selection = Selection(text, source)
    table = source.read(selection.columns)
    table.about["job"].labels = {"1": "farm", "2": "[sh] shop", "98": "Don't know"}
    return "".join("?" if met is pd.NA else "ny"[bool(met)] for met in selection.truth(table))


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("15 < age <= 18 or not t < 3", "nyny"),
        ("age in (15, 21) and ~(t ~= 0)", "ynnn"),
        ("age not in {15}", "nyy?"),
        ("!age %in% 15", "nyyy"),
        ("age<-1 || age // 5 == 3 && age % 2 == 0", "nyn?"),
        ("T > 1", "nnyy"),
        ("(age > 16) ^ (t > 1)", "nyn?"),
        ("(t > 0) ^ is.na(age) ^ (t == 2)", "nynn"),
        ("wed ^ (t > 0)", "yyn?"),
        ("(t > 1)^2 + 2^(t > 2) == 2", "nnyn"),
        ("wed & शिक्षा", "nnyn"),
        ("faith == 'SIKH'", "nyy?"),
        ("job %in% c('Shop', 1)", "yynn"),
        ("'farm' < job", "ny??"),
        ("job == 98", "nny?"),
        ("isna(job)", "nnyy"),
        ("is.na(faith) | age.isna()", "nnny"),
        ("age.fillna(99) > 20", "nnyy"),
        ("ifelse(is.na(job), 'none', job) == 'farm'", "ynnn"),
        ("age > mean(age)", "nny?"),
        ("age.between(16, 30) & faith.str.startswith('S')", "nyy?"),
        ("faith.str[0] == 's' & faith.str.title().str[-2:] == 'kh'", "nyy?"),
        ("age.astype(np.int64).astype('str').str[:1].astype(int) == 1", "yyn?"),
        ("job.astype('str') == '2'", "ny??"),
        ("age.apply(np.sqrt) > 4 & age.values < float('inf')", "nyy?"),
        ("t.groupby(शिक्षा).transform('max') == 3", "ynny"),
        ("np.searchsorted([15, 18], age) == 1", "nyn?"),
        ("as.integer(cut(age, 2)) == 1", "yyn?"),
        ("as.integer(factor(t, levels=4:0)) == 2", "nnny"),
    ],
)
def test_a_condition_is_true_false_or_unknown(text, wanted):
    assert truth(text) == wanted


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("age == c(15, 18)", "write %in%"),
        ("max(age, t) > 3", r"write pmin\(\) or pmax\(\)"),
        ("age", "no condition"),
        ("faith + 1 > 2", "calculates with text"),
        ("faith > 2", "compares text with a number"),
        ("faith == Sikh", "no column 'Sikh'"),
        ("faith == 'Sikh", "a ' is not closed"),
        ("(age > 3", "ends too soon"),
        ("age at marriage > 3", "`backticks`"),
        ("age[1] > 3", "cannot pick values"),
        ("ifels(t, 1, 0)", r"Did you mean ifelse\(\)\?$"),
        ("log(age, bass=2) > 1", r"log\(age, bass=2\) cannot be worked out"),
        ("np.minimum(age, t, job) > 1", "cannot be worked out"),
        ("age.to_csv('a.csv')", r"has no age.to_csv\(\)"),
        ("cut(age, c(0, 20, 30)) > 1", "categories have no size"),
        ("ifelse(t, factor(age), 0) > 1", "as.character"),
        ("relevel(factor(age), ref=18) == '18'", "from 1 to 3. For the code, write ref='18'"),
        ("factor(faith, levels=c('Hindoo', 'Sikh')) == 'Sikh'", "Did you mean 'Hindu'"),
        ("[age]", "where a number should be"),
        ("age %in% 1:1e12", "too many"),
        ("(" * 2000 + "age" + ")" * 2000, "too long"),
    ],
    ids=lambda text: text[:30],
)
def test_what_is_not_understood_is_refused_in_plain_words(text, cause):
    with pytest.raises(fbi.InputError, match=cause):
        truth(text)


def test_any_text_is_either_answered_or_refused():
    words = "age faith job wed t 2 0.5 'Sikh' NA TRUE Sum c(1,2) [] {1:2} + - * ^ %% %in% in & ! == < : , ( ) ( ) "
    words += "factor( C( cut( ifelse( bs( mean( is.na( relevel( pmin( I( age.map( faith.fillna("
    random, answered = np.random.default_rng(0), 0
    for size in random.integers(1, 7, 1500):
        text = " ".join(random.choice(words.split(), size))
        text += ")" * (text.count("(") - text.count(")"))
        source = frame_source(FEW)
        for use in Selection.truth, Selection.categories:
            with suppress(fbi.InputError):
                assert len(use(Selection(text, source), source.read(FEW))) == len(FEW), text
                answered += 1
    assert answered > 50


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("I((age>18)^(height>150))", "I((age > 18) ^ (height > 150))"),
        ("I(((age-18)^2)/100)", "I((age - 18) ** 2 / 100)"),
        ("age>=18", "I(age >= 18)"),
        ("{age**2}", "age ** 2"),
        ("I((age>20)&(urban==1))", "I((age > 20) & (urban == 1))"),
        ("as.factor(urban)", "C(urban)[T.1]"),
        ('relevel(factor(faith), ref="Sikh")', "C(faith, Treatment('Sikh'))[T.Hindu]"),
        ("cut(age,c(0,17,Inf),include.lowest=TRUE)", "cut(age, [0, 17, np.inf], include_lowest=True)[T.(17,inf]]"),
        ("np.log1p(`years in school`)", "np.log1p(`years in school`)"),
        ("C(state, Sum)", "C(state, Sum)[S.Bihar]"),
        ("C(np.floor(age/10))", "C(np.floor(age / 10))[T.2.0]"),
        ("C(age//10)", "C(age // 10)[T.2]"),
        ("C((age/10).astype(int))", "C((age / 10).astype(int))[T.2]"),
        ("state.isin({1,2})", "state.isin({1, 2})"),
        ("C(faith.str[:1])", "C(faith.str[:1])[T.M]"),
    ],
)
def test_coefficients_keep_the_names_that_were_released(text, name):
    assert read(text)[0].columns[0] == name


def test_no_function_changes_a_column():
    given = WOMEN.astype({"age": float})
    before = given.copy()
    columns = read("pmin(height, 150, age * 6) + scale(age) + np.clip(height, 140, 160) + I(age^2)", given)[0]
    assert np.corrcoef(columns["I(age ** 2)"], before.age**2)[0, 1] == pytest.approx(1)
    pd.testing.assert_frame_equal(given, before)


def fitted(women, formula, **options):
    months = np.floor(np.random.default_rng(1).exponential(9, len(women)))
    women = women.assign(months=months.clip(max=20), event=months < 20)
    return fbi.fit_file(women, model="exponential", covariates=formula, **options)


@pytest.mark.parametrize("label", ["__other__", "a`b", "x1[T.L0]:x0", 'it\'s "so" \\', "{0} + $x$", "T.", "C(age) ~"])
def test_a_label_is_only_text(label):
    women = WOMEN.assign(faith=WOMEN.faith.replace("Sikh", label))
    plain = fitted(WOMEN, "relevel(faith, 'Hindu') * urban").coefficients()
    found = fitted(women, "relevel(faith, 'Hindu') * urban")
    wanted = dict(zip(plain.level.fillna("").map(lambda level: level.replace("Sikh", label)), plain.ratio))
    assert dict(zip(found.coefficients().level.fillna(""), found.coefficients().ratio)) == pytest.approx(wanted)
    assert found.predict(women, 6).survival.nunique() == 6
    assert read(f"C(faith, Treatment({label!r}))", women)[1][0].reference == label


@pytest.mark.parametrize(("formula", "reference"), [("addNA(faith)", "Hindu"), ("C(urban.fillna(2))", "0")])
def test_blanks_can_be_made_a_level(formula, reference):
    women = WOMEN.mask(pd.DataFrame(dict.fromkeys(WOMEN, WOMEN.index % 5 == 0)))
    columns, (term,), _ = read(formula, women)
    assert term.reference == reference and np.array_equal(columns.iloc[:, -1], WOMEN.index % 5 == 0)


def test_an_unknown_code_is_a_blank_that_can_be_recoded():
    women = WOMEN.assign(urban=WOMEN.urban.mask(WOMEN.index % 5 == 0, 9))
    found = fitted(women, "C(ifelse(is.na(urban), 2, urban))", unknown="urban=9")
    assert not found.excluded and found.best.log_likelihood == pytest.approx(
        fitted(women, "C(urban)").best.log_likelihood
    )


@pytest.mark.parametrize(
    "formula", ["band", "fifth * urban", "C(band, Treatment('(20, 25]'))", "C(gaps.fillna(0))", "gaps + C(yes)", "code"]
)
def test_predict_takes_back_the_rows_that_the_fit_was_given(formula):
    women = WOMEN.assign(
        band=pd.cut(WOMEN.age, [15, 20, 25, 50]),
        fifth=pd.qcut(WOMEN.height, 5),
        gaps=WOMEN.state.mask(WOMEN.index % 7 == 0),
        yes=WOMEN.age > 20,
        code=WOMEN.state.map({1: "NA", 2: "IN", 3: "NP"}),
    )
    analysis = fitted(women, formula)
    survival = analysis.predict(women, 12).survival.to_numpy()
    sample, estimates = analysis.best.sample, analysis.best.estimates
    assert np.count_nonzero(~np.isnan(survival)) == sample.n
    ratios = np.exp(sum(estimates[name] * values for name, values in sample.covariates.items()))
    in_the_fit = np.exp(-estimates["rate"] * ratios).repeat(sample.count.astype(int))
    assert np.sort(survival[~np.isnan(survival)]) == pytest.approx(np.sort(in_the_fit))


def test_a_label_is_found_however_its_term_is_spelled():
    labels = {"AGE": "Age", "height^2>22500": "Tall", "faith": "Religion"}
    found = fitted(WOMEN, "log(age) + I(height**2 > 22500) + relevel(faith, 2) * urban", label=labels)
    assert [term.label for term in found.groups[0].terms] == [
        "log(Age)",
        "Tall",
        "Religion",
        "urban",
        "Religion × urban",
    ]
    assert Labels({"x > -1": "Any"}).of("x > 1", "none") == "none"
    with pytest.raises(fbi.InputError, match="Did you mean 'faith'"):
        fitted(WOMEN, "faith", label="fath=Religion")


def test_only_outer_commas_part_expressions():
    assert between_commas("cut(a, c(1, 2)), b in [1, 2],`c, d` == ','") == [
        "cut(a, c(1, 2))",
        "b in [1, 2]",
        "`c, d` == ','",
    ]


def test_a_woman_for_whom_a_covariate_is_undefined_is_refused_unless_she_is_left_out_anyway():
    women = WOMEN.assign(score=WOMEN.age - 15, urban=WOMEN.urban.mask(WOMEN.age < 18))
    for formula in "log(score - 2) + urban", "ifelse(score > 2, log(score - 2), NA)":
        assert fitted(women, formula).best.sample.n == (WOMEN.age >= 18).sum()
    with pytest.raises(fbi.InputError, match=r"log\(score - 2.5\) is infinite or undefined"):
        fitted(women, "log(score - 2.5)")


def test_any_formula_is_either_made_or_refused():
    parts = (
        "age urban faith state 1 0 (age-age) (urban+faith)^2 -urban strata(state) poly(age,2) C(faith,Sum) c(age) {1:2}"
    )
    parts += (
        " C(faith,[[1]]) I(bs(age)) strata(bs(age)) mean(age) Treatment(age) [age] age>20 cut(age,0:1) scale(faith)"
    )
    random, made = np.random.default_rng(1), 0
    for _ in range(150):
        first, second = random.choice(parts.split(), 2)
        with suppress(fbi.InputError):
            columns, terms, _ = read(first + random.choice(list("++*:/-")) + second, WOMEN[:100])
            assert [name for term in terms for name in term.levels or [term.name]] == list(columns)
            made += 1
    assert made > 15
