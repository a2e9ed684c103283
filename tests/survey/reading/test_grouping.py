"""--by with columns and expressions: who is in which group, and in what order the groups come."""

import shlex

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import fbilib as fbi
from fbilib.errors import shell_word


@pytest.fixture
def brides(women):
    """All are used, so that a group's size can be counted by hand."""
    return women[women.v008 - women.v509 > 9].drop(columns=["v005", "v021", "v022"])


def sizes(frame, by, **options):
    return {group.label: group.sample.n for group in fbi.fit_file(frame, model="exponential", by=by, **options).groups}


def test_a_condition_names_its_two_groups(brides):
    young = int((brides.v511 < 18).sum())
    expected = [("v511 < 18", young), ("v511 >= 18", len(brides) - young)]
    assert list(sizes(brides, "v511 < 18").items()) == list(sizes(brides, "v511 >= 18").items()) == expected
    assert list(sizes(brides, "16 <= v511 < 20")) == ["16 <= v511 < 20", "not (16 <= v511 < 20)"]


def test_expressions_and_columns_are_crossed_whatever_commas_they_hold(brides):
    frame = brides.rename(columns={"v024": "state, as coded"})
    found = sizes(frame, "v511 in [13, 14],`state, as coded` * 10")
    assert found["v511 in [13, 14], 20"] == (brides.v511.isin([13, 14]) & (brides.v024 == 2)).sum()
    assert list(found.values()) == list(sizes(frame, ["v511 <= 14", "state, as coded"]).values())
    assert sizes(brides, "v511 // 5 * 5") == (brides.v511 // 5 * 5).astype(int).astype(str).value_counts().to_dict()


def test_a_woman_whose_condition_is_unknown_is_left_out_and_a_code_is_warned_of(brides):
    frame = brides.assign(age=np.select([brides.index % 10 == 0, brides.index % 10 == 1], [np.nan, 98], brides.v511))
    analysis = fbi.fit_file(frame, model="exponential", by="age < 18")
    assert analysis.excluded == {"no value for age < 18": frame.age.isna().sum()}
    assert any("--unknown age=98" in warning for warning in analysis.warnings)
    assert sum(sizes(frame, "age < 18", unknown="age=98").values()) == (frame.age < 98).sum()


@pytest.mark.parametrize("by", ["v511 = 18", "v511 <", "len(v511)", "1 + 1"])
def test_a_bad_expression_is_refused_under_its_own_flag(brides, by):
    with pytest.raises(fbi.InputError, match="--by cannot use"):
        sizes(brides, by)


@pytest.mark.parametrize(
    "labels",
    [
        ["<20", "20-24", "25–29", "30+"],
        ["Under 5", "5 to 9", "10 to 14", "over 15"],
        ["age ≤ 9", "age 10-17", "age ≥ 18"],
        ["(-10, -5]", "(-5, 0]", "(0, 5]", "(5, 10]", "(10, 15]"],
        ["ward 2", "Ward 10", "ward 10b", "zone 1"],
        ["assam", "Bihar", "Étawah", "Goa"],
        ["Poorest", "Poorer", "Middle", "Richer", "Richest"],
        ["low", "medium", "high"],
    ],
)
def test_labels_come_in_the_order_that_people_give_them(brides, labels):
    column = pd.Series(np.resize(labels, len(brides)), brides.index)
    assert list(sizes(brides.assign(g=column), "g")) == labels
    assert list(sizes(brides.assign(g=column.astype("category")), "g")) == labels
    own_order = [*sorted(labels)[1:], min(labels)]
    assert list(sizes(brides.assign(g=pd.Categorical(column, own_order)), "g")) == own_order


def test_na_is_a_name_among_codes_like_it_and_otherwise_missing(brides):
    def frame(*names):
        return brides.assign(g=np.resize(names, len(brides)))

    assert list(sizes(frame("SA", "NA", "EU"), "g")) == ["EU", "NA", "SA"]
    assert list(sizes(frame("SA", "NA", "EU"), "g", where="g != 'SA'")) == ["EU", "NA"]
    assert list(sizes(frame("SA", "NA", "EU"), "g", unknown="g=NA")) == ["EU", "SA"]
    for names, warned in (("EMEA", "NA", "APAC"), True), (("rural", "NA", "urban"), False):
        analysis = fbi.fit_file(frame(*names), model="exponential", by="g")
        assert len(analysis.groups) == 2
        assert any("NA is read as no value" in text for text in (analysis.warnings if warned else analysis.notes))


@pytest.mark.parametrize("labels", [["[as] assam", "[bh] bihar"], ["1. Assam", "2. Bihar"]])
def test_a_label_is_found_without_the_code_in_front_of_it(brides, labels, tmp_path):
    pyreadstat.write_sav(brides, tmp_path / "w.sav", variable_value_labels={"v024": dict(enumerate(labels, 1))})
    bihar = {None: (brides.v024 == 2).sum()}
    for where in "v024 == 'Bihar'", "v024 not in ['Assam']", "v024 > 'Assam'", f"v024 == '{labels[1]}'":
        assert sizes(tmp_path / "w.sav", None, where=where) == bihar
    assert sizes(brides.assign(v024=np.array(labels)[brides.v024 - 1]), None, where="v024 == 'Bihar'") == bihar


@pytest.mark.parametrize("text", ["v511 < 18", "a != 'x y'", "Don't know", 'say "no"', "$HOME `x` !!", "a\\b", ""])
def test_advice_is_quoted_for_every_shell_where_it_can_be(text):
    assert shlex.split(shell_word(text)) == [text]
    assert shell_word(text).startswith('"') or set(text) & set('"$\\')


def test_cut_gives_bands_in_their_own_order_and_leaves_out_the_unknown(brides):
    frame = brides.assign(age=brides.v511.where(brides.index % 10 > 0))
    counts = [(frame.age < 16).sum(), frame.age.between(16, 17).sum(), (frame.age >= 18).sum()]
    assert list(sizes(frame, "cut(age, [0, 15, 17, Inf])").items()) == list(
        zip(["(0,15]", "(15,17]", "(17,inf]"], counts)
    )
    named = "cut(age, c(-Inf, 16, 18, 99), labels=c('under 16', '16-17', 'adult'), right=FALSE)"
    assert list(sizes(frame, named).items()) == list(zip(["under 16", "16-17", "adult"], counts))
    assert sizes(frame, f"{named},v024")["adult, 2"] == ((frame.age >= 18) & (frame.v024 == 2)).sum()
    assert list(sizes(frame, "cut(age, [15, 17, 99])", where="age > 15").values()) == counts[1:]


@pytest.mark.parametrize(
    "by, cause",
    [("cut(v511, [15, 99])", "none of the bands"), ("cut(v511, 1)", "limits"), ("cut(v511, v008)", "limits")],
)
def test_bands_that_cannot_be_made_are_refused(brides, by, cause):
    with pytest.raises(fbi.InputError, match=cause):
        sizes(brides, by)
