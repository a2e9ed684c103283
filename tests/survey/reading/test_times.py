"""What is a time? To conception or to birth; between bounds; a date known in part; a date in years."""

from collections import Counter

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import fbilib as fbi
from fbilib.samples.classes import class_bounds
from tests.simulated import NAMED, advised, as_days, as_dhs, bounds, couples, messages, months_at_risk, right_bounds

WOMEN = couples(400, seed=7)
ROW = np.arange(400)
WAITS = months_at_risk(WOMEN).astype(int)
# A tenth of the brides were pregnant, so the first months do not give the times away.
TO_BIRTH = pd.concat([WAITS.assign(months=WAITS.months + 9), pd.DataFrame({"months": ROW[:45] % 9, "event": 1})])


@pytest.mark.parametrize(
    "name",
    [
        "Months to first birth",
        "FirstBirthInterval",
        "From marriage to first birth",
        "fbi",
        "v221",
        "time_to_delivery",
        "Protogenetic interval",
        "months until 1st child",
        "Months to motherhood",
        "ttb",
        "Délai à la naissance",
    ],
)
def test_a_header_that_says_birth_asks_for_gestation(name):
    frame, named = TO_BIRTH.rename(columns={"months": name}), {"duration": name, "unit": "months"}
    assert "--gestation" in fbi.life_tables_from_file(frame, **named).warnings[0]
    assert bounds(frame, **named, **advised(messages(frame, **named), "gestation")) == right_bounds(WOMEN)
    assert messages(frame, **named, gestation=0) == ""


def test_a_variable_label_or_the_event_may_say_birth(tmp_path):
    labels = {"months": "Marriage to first birth interval"}
    pyreadstat.write_sav(TO_BIRTH, tmp_path / "a.sav", column_labels=labels)
    assert "--gestation 9" in messages(tmp_path / "a.sav")
    assert "--gestation 9" in messages(TO_BIRTH.rename(columns={"event": "had_birth"}))
    assert messages(WAITS.rename(columns={"event": "had_birth"})) == ""
    assert "--gestation 9" in messages(TO_BIRTH.set_axis(["time (months to birth)", "conceived"], axis=1))


@pytest.mark.parametrize(
    "name", ["Months to conception of first birth", "months since birth", "months off birth control", "ttp_months"]
)
def test_other_headers_do_not(name):
    assert messages(WAITS.rename(columns={"months": name}), duration=name) == ""


def test_a_tables_title_may_say_birth(written):
    rows = "\nYears,Women\n0-1,40\n1-2,90\n2-3,30\n3+,20\n"
    assert "--gestation 9" in messages(written("Table 2. Interval from marriage to first birth,\n" + rows))
    assert messages(written("Table 2. Time to first live-birth conception,\n" + rows)) == ""


def test_gestation_comes_off_whole_years_and_classes_alike():
    years = pd.DataFrame({"years_to_birth": [0, 0, 1, 1, 1, 2, 3], "event": [1, 1, 1, 1, 1, 1, 0]})
    table = pd.DataFrame({"Years to birth": ["0-1", "1-2", "2-3", "3+"], "Women": [2, 3, 1, 1]})
    wanted = {(0, 0.25): 2, (0.25, 1.25): 3, (1.25, 2.25): 1, (2.25, np.inf): 1}
    assert bounds(years, duration="years_to_birth", gestation=9) == bounds(table, gestation=9) == wanted
    tables = [
        fbi.life_tables_from_file(years, duration="years_to_birth", gestation=9),
        fbi.life_tables_from_file(table, gestation=9),
    ]
    pd.testing.assert_frame_equal(*(each.table() for each in tables))


def test_a_class_of_births_within_gestation_is_left_out():
    table = pd.DataFrame({"Months to first birth": ["0-8", "9-14", "15-23", "24+"], "Women": [12, 40, 30, 18]})
    found = fbi.fit_file(table, model="exponential", **advised(messages(table), "gestation"))
    assert (found.best.sample.n, found.excluded) == (88, {"birth within 9 months of marriage": 12})


@pytest.mark.parametrize("name", ["b3_01", "B3$01", "KIDDOBCMC_01", "last_birth", "dob_youngest", "b3_02", "WDOBLC"])
def test_the_latest_birth_is_not_the_first(name):
    assert "latest" in messages(as_dhs(WOMEN).assign(**{name: WOMEN.born}), birth=name)


STEP = 2 + ROW % 5
LOWER = np.where(WAITS.event, WAITS.months // STEP * STEP, WAITS.months)
UPPER = np.where(WAITS.event, LOWER + STEP, np.inf)
VISITS = pd.DataFrame({"a": LOWER, "b": UPPER})
BLANK = VISITS.replace(np.inf, np.nan)
BOUNDS = {"lower": "a", "upper": "b", "unit": "months"}


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (VISITS, {}),
        (BLANK, {}),
        (BLANK.replace({"a": {0: np.nan}}), {}),
        (BLANK.astype(object).fillna("not yet"), {}),
        (BLANK.astype(object).fillna("Inf"), {}),
        (BLANK.astype(object).fillna("∞"), {}),
        (BLANK.fillna(9999), {"never": 9999}),
        (BLANK.assign(b=BLANK.b.fillna(BLANK.a), event=WAITS.event), {}),
        (BLANK.assign(status="married"), {}),
        (BLANK.value_counts(dropna=False).reset_index(), {"count": "count"}),
        (VISITS + 9, {"gestation": 9}),
        (VISITS + 1, {"unit": "cycles"}),
    ],
)
def test_bounds_as_people_write_them(frame, options):
    assert bounds(frame, **BOUNDS | options) == Counter(zip(LOWER, UPPER))


def test_advice_on_bounds_works():
    plain = BLANK.set_axis(["lower", "upper"], axis=1)
    for frame in plain, plain.assign(n=1):
        assert "--lower" in messages(frame, unit="months")
    assert messages(plain, unit="months", **advised(messages(plain), "lower", "upper")) == ""
    for code in 999, 9999:
        coded = BLANK.fillna(code)
        assert bounds(coded, **BOUNDS, **advised(messages(coded, **BOUNDS), "missing")) == bounds(BLANK, **BOUNDS)
    assert "--unit months" in messages(BLANK, lower="a", upper="b")
    assert "cannot lie below" in messages(BLANK.dropna(), lower="b", upper="a")
    assert "add 1" in messages(pd.DataFrame({"a": [0, 3, 6, 9], "b": [2, 5, 8, None]}), **BOUNDS)


YEAR = 1900 + (WOMEN - 1) // 12
VAGUE = WOMEN.born.notna() & (ROW % 3 == 0)
JANUARY = 12 * (YEAR.born - 1900) + 1 - WOMEN.wed - 9
IN_PART = Counter(
    zip(
        np.where(VAGUE, JANUARY.clip(lower=0), WAITS.months),
        np.where(
            VAGUE,
            np.minimum(JANUARY + 12, WOMEN.seen - WOMEN.wed - 9),
            (WAITS.months + 1).where(WAITS.event == 1, np.inf),
        ),
    )
)
PARTS = WOMEN.assign(y=YEAR.born, m=(WOMEN.born - 1) % 12 + 1)


def as_text(whole, vague):
    days = as_days(WOMEN).born
    return WOMEN.assign(born=days.dt.strftime(whole).mask(VAGUE, days.dt.strftime(vague)))


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (PARTS.assign(m=PARTS.m.mask(VAGUE)), {"birth": "y,m"}),
        (PARTS.assign(m=PARTS.m.mask(VAGUE, 99)), {"birth": "m,y", "unknown": 99}),
        (PARTS.assign(m=PARTS.m.astype(object).mask(VAGUE, "don't know")), {"birth": "y,m"}),
        (as_text("%Y-%m-%d", "%Y"), {}),
        (as_text("%Y-%m-%d", "%Y-00-00"), {}),
        (as_text("%d/%m/%Y", "??/??/%Y"), {}),
        (as_text("%b %Y", "%Y"), {}),
        (as_text("%Y%m", "%Y98"), {}),
        (as_text("%Y.%m", "%Y.98"), {}),
    ],
)
def test_a_mother_who_knows_only_the_year_has_bounds(frame, options):
    assert bounds(frame, **NAMED | options) == IN_PART


def test_years_without_months_solved_by_hand():
    rows = [
        ("1990", "1992-03", "2000-06"),  # 15 to 26 months to the birth
        ("1990-06", "1991", "2000-06"),  # 7 to 18, of which 9 are gestation
        ("1990-06", "2000", "2000-06"),  # from January to the interview
        ("1990", None, "2000-06"),  # censored, counting from mid-year
        ("1990-06", "1990", "2000-06"),  # within gestation, whatever the month
    ]
    frame = pd.DataFrame(rows, columns=list(WOMEN))
    assert bounds(frame, **NAMED) == {(6, 18): 1, (0, 10): 1, (106, 111): 1, (110, np.inf): 1}


@pytest.mark.parametrize(("role", "month", "share"), [("wed", 7, 4), ("born", 1, 5), ("born", 6, 1)])
def test_a_month_that_stands_in_is_noticed_and_the_advice_works(role, month, share):
    true_month = (WOMEN[role] - 1) % 12 + 1
    stood_in = WOMEN.assign(**{role: WOMEN[role].mask(ROW % share == 0, WOMEN[role] - true_month + month)})
    days = as_days(WOMEN).apply(lambda days: days.dt.strftime("%Y-%m"))
    years = days.assign(**{role: days[role].mask((ROW % share == 0) | (true_month == month), days[role].str[:4])})
    advice = advised(messages(as_days(stood_in), **NAMED), "unknown")
    assert bounds(as_days(stood_in), **NAMED, **advice) == bounds(years, **NAMED, unit="years")


def test_recent_month_codes_are_not_years():
    wed = 1440 + ROW % 30
    newlyweds = pd.DataFrame({"wed": wed, "born": np.where(ROW % 4, wed + ROW % 7, np.nan), "seen": 1490})
    assert messages(newlyweds, **NAMED, gestation=0) == ""


def test_a_wedding_season_is_no_stand_in():
    season = np.random.default_rng(0).choice(12, 400, p=np.array([4, 9, 8, 15, 28, 17, 3, 1, 1, 2, 5, 7]) / 100)
    moved = season + 1 - 12 - ((WOMEN.wed - 1) % 12 + 1)
    assert messages(WOMEN.assign(wed=WOMEN.wed + moved, born=WOMEN.born + moved), **NAMED) == ""


def in_years(dates, part, decimals, first_year=1900):
    return (first_year + (dates - 1 + part) / 12).round(decimals)


@pytest.mark.parametrize(
    "frame",
    [
        in_years(WOMEN, 0.5, 2),
        in_years(WOMEN, 0, 2),
        in_years(WOMEN, 0, 9, 1650),
        in_years(WOMEN, np.random.default_rng(0).uniform(0.02, 0.98, WOMEN.shape), 4),
        in_years(WOMEN, 0.5, 3).map("{:.3f}".format, na_action="ignore").replace(r"\.", ",", regex=True),
        WOMEN.assign(wed=in_years(WOMEN.wed, 0.5, 3)),
        YEAR + ((WOMEN - 1) % 12 + 1) / 100,
        *(100 * ((YEAR - shift) % 100) + (WOMEN - 1) % 12 + 1 for shift in (0, -10, 30)),
        as_days(WOMEN).apply(lambda days: days.dt.strftime("%y%m")),
    ],
)
def test_decimal_years_and_yymm(frame):
    assert bounds(frame, **NAMED) == right_bounds(WOMEN)


MANY = couples(20_000, sterile=0.05)
OWN_BIRTH = MANY.wed - np.random.default_rng(1).integers(180, 300, len(MANY))


@pytest.mark.parametrize(
    "frame", [MANY.sub(OWN_BIRTH, axis=0) // 12, 1700 + (MANY + OWN_BIRTH.mod(12).to_numpy()[:, None]) // 12]
)
def test_the_advice_on_ages_and_on_bare_years_leads_to_the_true_rate(frame):
    advice = advised(messages(frame, **NAMED), "unit")
    found = fbi.fit_file(frame, **NAMED, **advice, model="exponential", sterility=True)
    assert found.best.estimates == pytest.approx(
        fbi.fit_file(MANY, **NAMED, model="exponential", sterility=True).best.estimates, rel=0.025
    )
    assert len(found.reading_warnings) == 1 and "approximate" in found.reading_warnings[0]


@pytest.mark.parametrize(
    ("labels", "header", "months"),
    [
        (["0-11", "12-23", "24-35", "still waiting"], "Months", [0, 12, 24, 36]),
        (["1", "2", "3+"], "Cycles", [0, 1, 2]),
        (["0.75-1.75", "1.75+"], "Interval", [9, 21]),
    ],
)
def test_a_papers_classes_are_read_as_a_users_are(labels, header, months):
    lower, upper = class_bounds(labels, header)
    assert (list(12 * lower), list(12 * upper)) == (pytest.approx(months), pytest.approx([*months[1:], np.inf]))


@pytest.mark.parametrize("later", [0, 60])
def test_a_round_that_never_asked_for_births_is_noticed_in_any_file(later):
    unasked = (WOMEN + later).assign(born=np.nan)
    frame = pd.concat([WOMEN, unasked])
    assert "never asked" in messages(frame, **NAMED)


@pytest.mark.parametrize("last", ["No birth", "Childless", "no live birth"])
@pytest.mark.parametrize("women", [[130, 310, 110, 50], [320, 270, 10, 50]])
def test_a_class_may_say_birth(last, women):
    table = pd.DataFrame({"Years": ["0-1", "1-2", "2-3", last], "Women": women})
    assert bounds(table, **advised(messages(table), "gestation"))[0.25, 1.25] == women[1]
    assert messages(table.rename(columns={"Years": "Years to conception"})) == ""


def test_a_class_that_says_birth_yields_to_waits_that_end_at_once():
    table = pd.DataFrame({"Months": ["0-5", "6-11", "12-17", "No birth"], "Women": [200, 110, 60, 90]})
    assert messages(table) == ""


def test_an_events_value_or_label_may_say_birth(tmp_path):
    worded = TO_BIRTH.assign(event=TO_BIRTH.event.map({1: "live birth", 0: "censored"}))
    assert "'live birth' speaks of birth" in messages(worded, event_value="live birth")
    pyreadstat.write_dta(TO_BIRTH, tmp_path / "a.dta", variable_value_labels={"event": {0: "No birth", 1: "Yes"}})
    assert "'No birth' speaks of birth" in messages(tmp_path / "a.dta")


@pytest.mark.parametrize("rate", [0.4, 1, 2.5])
def test_a_difference_of_two_ages_is_told_from_completed_years(rate):
    women = couples(1500, rate=rate)
    end, own_birth = women.born.fillna(women.seen), women.wed - 180 - women.index % 120
    completed = pd.DataFrame({"years": (end - women.wed) // 12, "event": 1 * women.born.notna()})
    difference = completed.assign(years=(end - own_birth) // 12 - (women.wed - own_birth) // 12)
    assert "two ages" in messages(difference, gestation=9)
    assert messages(completed, gestation=9) == ""
    as_bounds = completed.assign(to=completed.years + 1)
    assert bounds(as_bounds, lower="years", upper="to", gestation=9) == bounds(completed, gestation=9)


def test_many_mothers_without_any_date_are_warned_of():
    many, few = (WOMEN.assign(born=WOMEN.born.mask(WOMEN.born.notna() & (ROW % n == 0), 9998)) for n in (5, 12))
    assert "look sterile" in messages(many, **NAMED, unknown=9998)
    assert messages(few, **NAMED, unknown=9998) == ""
    assert not fbi.fit_file(many, **NAMED, unknown=9998, truncate=84, model="exponential").reading_warnings


def test_a_code_below_the_lower_bound_has_a_cure():
    assert "--never b=CODE" in messages(BLANK.fillna(0), **BOUNDS)
    assert bounds(BLANK.fillna(0), **BOUNDS, never="b=0") == Counter(zip(LOWER, UPPER))
