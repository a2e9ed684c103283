"""Formulas: what their columns are, what the table says of them, and the same columns for new women."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest

import fbilib as fbi
from fbilib.survey.reading.covariates import CovariateFormula
from fbilib.survey.reading.exclusions import Exclusions
from fbilib.survey.reading.formats.files import frame_source
from fbilib.survey.reading.options import Options

RANDOM = np.random.default_rng(3)
SIZE = 600
WOMEN = pd.DataFrame(
    {
        "age": RANDOM.integers(15, 35, SIZE),
        "height": RANDOM.normal(152, 6, SIZE),
        "urban": RANDOM.integers(0, 2, SIZE),
        "faith": RANDOM.choice(["Hindu", "Muslim", "Sikh"], SIZE),
        "state": RANDOM.integers(1, 4, SIZE),
        "years in school": RANDOM.integers(0, 13, SIZE),
    }
)
STATES = {"1": "Bihar", "2": "Goa", "3": "Kerala"}


def read(text, women=WOMEN, flag="--covariates"):
    """The formula's columns as a DataFrame, its terms, and the notes."""
    source = frame_source(women)
    formula = CovariateFormula(text, source, flag)
    table = source.read(formula.columns)
    table.about["state"].labels = STATES
    exclusions = Exclusions(np.ones(len(women), dtype=bool))
    formula.read(table, Options(), exclusions)
    patterns, terms = formula.patterns(table, exclusions.used)
    return pd.DataFrame(dict(patterns)), terms, table.notes


def spans(columns, wanted):
    """Whether two sets of columns, each with a constant, make the same model."""
    one, other = (np.column_stack([np.ones(SIZE), each]) for each in (columns, wanted))
    return len({np.linalg.matrix_rank(each, rtol=1e-9) for each in (one, other, np.hstack([one, other]))}) == 1


def test_in_an_interaction_the_other_ratio_is_for_women_at_the_stated_mean():
    columns, (urban, age, both), notes = read("urban * age")
    from_mean = WOMEN.age - WOMEN.age.mean()
    assert np.allclose(columns, np.column_stack([WOMEN.urban, from_mean, WOMEN.urban * from_mean]))
    assert age.reference == f"{WOMEN.age.mean():.4g}" and "at the other's reference" in notes[-1]
    assert (urban.reference, urban.levels) == ("0", {"urban": "1"})
    assert (age.levels, both.levels) == ({"age": ""}, {"urban:age": "1, per unit"})


@pytest.mark.parametrize("text", ["faith * age", "urban * I(age / 12)", "state * age * height", "urban / log(age)"])
def test_with_its_lower_terms_an_interaction_does_not_depend_on_a_numbers_origin(text):
    moved = WOMEN.assign(age=WOMEN.age * 3 if "log" in text else WOMEN.age + 1900)
    assert np.allclose(read(text)[0], read(text, moved)[0])


@pytest.mark.parametrize(
    "text", ["age + urban:age", "urban:age", "age:height", "age + age:height", "urban * age + age:height", "faith:age"]
)
def test_measuring_from_the_mean_never_changes_the_model(text):
    from formulaic import model_matrix

    assert spans(read(text)[0], model_matrix(text, WOMEN))


def test_where_a_number_cannot_be_moved_the_table_says_that_it_is_at_zero():
    columns, terms, _ = read("urban * age + age:height")
    assert terms[1].reference == "0" and np.allclose(columns["age"], WOMEN.age)


@pytest.mark.parametrize(
    ("in_r", "in_python"),
    [
        ("factor(age)", "C(age)"),
        ("as.factor(state) * urban", "C(state) * urban"),
        ("relevel(factor(faith), ref = 'Sikh')", "C(faith, Treatment('Sikh'))"),
        ("relevel(state, 'Goa')", "C(state, Treatment(2))"),
        ("factor(state, levels = c(3, 1, 2))", "C(state, levels=[3, 1, 2])"),
        ("age + I((2 * age)^2)", "age + I(4 * age * age)"),
        ("(age + urban + faith)^2", "(age + urban + faith)**2"),
        ("poly(age, 2, raw = TRUE)", "age + I(age**2)"),
    ],
)
def test_a_formula_may_be_written_as_in_r(in_r, in_python):
    assert np.allclose(read(in_r)[0], read(in_python)[0])


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("Surv(t, e) ~ age", "only what follows the ~"),
        ("age * strata(state)", "by itself"),
        ("cluster(state)", "--cluster"),
    ],
)
def test_what_only_r_can_do_is_refused_with_our_way_of_doing_it(text, advice):
    with pytest.raises(fbi.InputError, match=advice):
        read(text)


@pytest.mark.parametrize(
    ("text", "reference"),
    [("C(age > 20)", "False"), ("np.where(age > 20, 'late', 'early')", "early"), ("C(state, Treatment(3))", "Kerala")],
)
def test_a_calculated_category_has_a_reference_level(text, reference):
    assert read(text)[1][0].reference == reference


def test_a_quoted_name_is_not_taken_for_r():
    assert list(read("`factor(m^2)`", WOMEN.rename(columns={"height": "factor(m^2)"}))[0]) == ["factor(m^2)"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("age + urban + I(1 - urban)", r"used, I\(1 - urban\) follows from the others \(urban\)\."),
        ("height + I(height + age) + urban + age", r"age follows from the others \(height, I\(height \+ age\)\)"),
        ("state + I(state == 'Goa')", r"follows from the others \(state\[T.Goa\]\)"),
        ("urban + I(age > 99)", r"I\(age > 99\) is constant"),
        ("I(age > 30) * I(age < 20)", r"I\(age > 30\):I\(age < 20\) is constant"),
    ],
)
def test_a_redundant_covariate_is_named(text, cause):
    with pytest.raises(fbi.InputError, match=f"^--sterile-covariates.*{cause}"):
        read(text, flag="--sterile-covariates")


@pytest.mark.parametrize(
    "text",
    [
        "bs(height, df=20000)",
        "bs(height, 10**9)",
        "bs(height, degree=10**6)",
        "cr(`years in school`, knots=np.linspace(1, 9, 20000))",
        "poly(height, 20000)",
        "bs(height, df=500):bs(age, df=500)",
        "C(height * 2):C(height * 3)",
    ],
)
def test_too_many_columns_are_refused_before_any_is_made(text, monkeypatch):
    monkeypatch.setattr("fbilib.survey.reading.coding.Coding._matrix", None)
    with pytest.raises(fbi.InputError, match="coefficients, and 1,000 are allowed"):
        read(text)


def test_a_surveys_codes_are_categories_without_their_labels():
    survey = pd.DataFrame({"V008": 1400, "V106": WOMEN.state, "v511": WOMEN.age})
    columns, _, notes = read("v106 + v511", survey)
    assert list(columns) == ["v106[T.2]", "v106[T.3]", "v511"] and "In DHS, 'V106' holds codes" in notes[0]
    assert list(read("I(v106)", survey)[0]) == ["I(v106)"]
    assert list(read("v106", survey[["V106"]])[0]) == ["v106"]  # other surveys use the same name


@pytest.mark.parametrize(
    "text",
    [
        "state * age + faith",
        "C(state, Treatment('Goa')) + C(age)",
        "bs(height, df=5) + cr(age, df=3, constraints='center') + poly(`years in school`, 2)",
        "scale(height) * urban + log(age) + age:height",
        "I(faith == 'Sikh') + I(state in ['Goa', 'Kerala'])",
        "C(age // 5) + I(age >= 22)",
        "C(faith, Sum)",
        "I(age - age.mean()) + cut(height, quantile(height), include.lowest=TRUE)",
        "relevel(factor(age %/% 5), ref=2) + as.numeric(factor(faith)) + factor(state, labels=c('a', 'b', 'a'))",
        "age + strata(faith, state)",
        "np.where(age > 20, 'late', 'early') * urban",
    ],
)
def test_new_women_get_the_columns_of_their_twins_in_the_fit(text):
    columns, terms, _ = read(text)
    coding = pickle.loads(pickle.dumps(terms[0])).coding
    for rows in ([7], [40, 3, 3, 250]):
        by_code = WOMEN.iloc[rows]
        by_label = by_code.assign(state=by_code.state.astype(str).map(STATES).str.upper(), urban=by_code.urban == 1)
        for women in (by_code, by_label.rename(columns=str.upper)):
            found = pd.DataFrame(dict(coding.columns(women)))
            assert list(found) == list(columns) and np.allclose(found, columns.iloc[rows])


@pytest.mark.parametrize(
    ("text", "woman", "cause"),
    [
        ("faith", {"faith": "Hindoo"}, "has no 'Hindoo'. Did you mean 'Hindu'"),
        ("I(faith == 'Sikh')", {"faith": "Seekh"}, "has no 'Seekh'"),
        ("state", {"state": 4}, "has no '4'"),
        ("age + urban", {"age": 20}, "no column 'urban'"),
        ("age", {"age": np.nan}, "'age', row 1: a prediction needs a value"),
        ("age", {"age": "young"}, "'young' is not a number"),
        ("log(age)", {"age": 0}, "infinite or undefined"),
        ("bs(age, df=4)", {"age": 60}, "beyond"),
        ("C(age // 5)", {"age": 60}, "No woman in the fit has '12'"),
        ("age.rank()", {"age": 20}, "would mean something else"),
    ],
)
def test_women_whom_the_fit_cannot_describe_are_refused(text, woman, cause):
    with pytest.raises(fbi.InputError, match=cause):
        read(text)[1][0].coding.columns(pd.DataFrame([woman]))


def test_a_level_that_only_other_women_had_is_refused():
    women = WOMEN.assign(age=WOMEN.age.where(WOMEN.faith != "Sikh"))
    with pytest.raises(fbi.InputError, match="No woman in the fit has 'Sikh' for faith"):
        read("faith + age", women)[1][0].coding.columns(pd.DataFrame({"faith": ["Sikh"], "age": [20]}))


CURVES = [
    "age + I(age**2)",
    "age + log(age)",
    "poly(age, 3)",
    "bs(age, df=4)",
    "cr(age, df=3, constraints='center')",
    "center(age) + I(center(age)**2)",
    "I(age - 18) + I((age - 18)**2)",
    "age + I(age >= 18)",
    "age + cut(age, [0, 20, 50])",
    "height + I(height**2)",
    "age + height + I(age * height)",
    "urban + age + I(urban * age)",
    "age + I(age**2) + urban:age",
    "urban * poly(age, 2)",
    "faith * (age + I(age**2))",
]


def test_no_note_gives_several_values_of_one_woman():
    columns, _, (note,) = read("age + height + I(age * height)")
    assert "=" not in note and (columns == 0).all(axis=1).any()


def test_a_table_of_means_has_an_expression_in_place_of_its_several_columns():
    source = frame_source(WOMEN)
    formula = CovariateFormula("log(age) + I(height - `years in school`) + I(state == 2) + faith", source)
    formula.read(source.read(formula.columns), Options(), Exclusions(np.ones(SIZE, dtype=bool)))
    found = formula.numbers(np.arange(SIZE))
    assert list(found) == ["age", "I(height - `years in school`)"]
    assert np.allclose(list(found.values()), [WOMEN.age, WOMEN.height - WOMEN["years in school"]])


@pytest.mark.parametrize("text", [text for text in CURVES if "age * height" not in text])
def test_where_a_column_enters_twice_the_baseline_is_of_the_real_woman_that_the_note_names(text):
    columns, terms, notes = read(text)
    (note,) = (note for note in notes if "reference women have" in note)
    woman = {"urban": 0, "faith": "Hindu"} | {
        name: float(value) for name, value in re.findall(r"(\w+) = (\d+\.?\d*)", note.split("have")[1])
    }
    coding = terms[0].coding
    assert np.allclose(list(dict(coding.columns(pd.DataFrame([woman]))).values()), 0, atol=1e-6)
    assert np.allclose(pd.DataFrame(dict(coding.columns(WOMEN))), columns)
    assert not any("from its mean" in note for note in notes)


@pytest.mark.parametrize("text", [text for text in CURVES if "cut" not in text])
def test_measuring_from_a_real_woman_never_changes_the_model(text):
    from formulaic import model_matrix

    assert spans(read(text)[0], model_matrix(text, WOMEN))


@pytest.mark.parametrize(
    "text, age",
    [("age + I(age**2)", round(WOMEN.age.mean())), ("I(age - 18) + I((age - 18)**2)", 18), ("age + I(age >= 18)", 17)],
)
def test_the_reference_woman_is_typical_unless_the_formula_chooses_her(text, age):
    assert read(text)[2][-1].endswith(f"have age = {age}.")


def test_a_curve_in_age_gives_one_fecundability_and_one_urban_ratio_however_it_is_written():
    random = np.random.default_rng(8)
    rate = 0.2 * np.exp(-0.01 * (WOMEN.age - 24) ** 2 * (1 + WOMEN.urban))
    women = WOMEN.assign(months=np.floor(random.exponential(1 / rate)), event=1)
    found = []
    for curve in ("(age + I(age**2))", "poly(age, 2)", "(center(age) + I(center(age)**2))"):
        analysis = fbi.fit_file(women, model="exponential", covariates=f"urban * {curve}")
        rural, urban = analysis.predict(pd.DataFrame({"age": round(women.age.mean()), "urban": [0, 1]}), 1).survival
        ratio = analysis.coefficients().ratio[0]
        assert ratio == pytest.approx(np.log(urban) / np.log(rural))
        assert analysis.ranking().monthly_fecundability[0] == pytest.approx(1 - rural)
        found.append((ratio, rural))
    assert np.allclose(found, found[0], rtol=1e-5)


@pytest.mark.parametrize(
    "text, reference, bands",
    [
        ("cut(age, c(0, 17, 20, Inf))", "(0,17]", {"(17,20]": (18, 20), "(20,inf]": (21, 34)}),
        ("cut(age, breaks=c(-Inf, 18, 99), right=FALSE)", "[-inf,18)", {"[18,99)": (18, 34)}),
        ("cut(age, c(15, 20, 34), include.lowest=TRUE)", "[15,20]", {"(20,34]": (21, 34)}),
        ("cut(age, c(15, 20, 34), include.lowest=TRUE, right=FALSE)", "[15,20)", {"[20,34]": (20, 34)}),
        ("cut(age, [0, 17, 99], labels=['young', 'adult'])", "young", {"adult": (18, 34)}),
        ("C(cut(age, [0, 17, 99]), Treatment('(17,99]'))", "(17,99]", {"(0,17]": (15, 17)}),
        ("ifelse(age < 18, 'child', 'adult')", "adult", {"child": (15, 17)}),
    ],
)
def test_bands_of_a_number_are_rs(text, reference, bands):
    columns, (term,), _ = read(text)
    ages = {level: WOMEN.age[columns[name] == 1] for name, level in term.levels.items()}
    assert term.reference == reference
    assert {level: (these.min(), these.max()) for level, these in ages.items()} == bands
    assert np.array_equal(pd.DataFrame(dict(term.coding.columns(WOMEN[:1]))), columns[:1])


@pytest.mark.parametrize(
    "text, cause",
    [
        ("cut(age, c(15, 20, 50))", r"15 lies in none of the bands, which run from \(15,20\] to \(20,50\]\.$"),
        ("cut(age, 1)", "give the limits of the bands"),
        ("cut(age, [0, 20, 50], labels=['a'])", "2 bands, and 1 labels"),
        ("cut(age, [0, 20, 50, 99])", r"\(50,99\].* is constant"),
        ("i.faith c.age", "Stata's notation"),
        ("ns(age, 3)", r"cr\(age"),
        ("rcs(age, 3)", r": it has no rcs\(\)\.$"),
    ],
)
def test_another_programs_notation_is_refused_with_the_cause(text, cause):
    with pytest.raises(fbi.InputError, match=cause):
        read(text)


def test_a_spare_column_beside_covariates_is_not_taken_for_a_count():
    random = np.random.default_rng(2)
    months = np.floor(random.exponential(9, SIZE))
    women = WOMEN[["height"]].assign(
        months=months.clip(max=20), event=months < 20, year=random.integers(1990, 2010, SIZE)
    )
    assert not fbi.fit_file(women, model="exponential", covariates="height").warnings


@pytest.mark.parametrize("label", ["1) none", "(15, 19]", "a {b", "x)]"])
def test_a_label_with_unpaired_brackets_can_be_named(label):
    women = WOMEN.assign(faith=WOMEN.faith.replace("Sikh", label))
    assert read(f"C(faith, Treatment('{label}'))", women)[1][0].reference == label
    assert np.array_equal(read(f"I(faith == '{label}')", women)[0].iloc[:, 0], women.faith == label)
