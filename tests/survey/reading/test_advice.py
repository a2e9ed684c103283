"""Each message that advises a flag is followed to the letter, and must lead to the right sample with no warning."""

import re
import shlex
from collections import Counter

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import fbilib as fbi
from fbilib.cli.arguments import parser
from tests.simulated import FLAGS, NAMED, as_days, as_dhs, couples, found, months_at_risk, right

WOMEN = couples(400, seed=3)
ROW = np.arange(len(WOMEN))
LOST = WOMEN.born.notna() & (ROW % 11 == 0)
WAITS, DHS = months_at_risk(WOMEN).astype(int), as_dhs(WOMEN)
ALL, KNOWN = right(WOMEN), right(WOMEN[~LOST])
MOTHERS = right(WOMEN[WOMEN.born - WOMEN.wed - 9 < 84])
TALLY = WAITS.value_counts().rename("n").reset_index()
YEAR = pd.DataFrame({"ttp": (WAITS.months + 1).clip(upper=12), "event": WAITS.event * (WAITS.months < 12)})
FIRST_YEAR = Counter(zip(YEAR.ttp - YEAR.event, YEAR.event))
WIDOW = WOMEN.born.isna() & (ROW % 2 == 0)
TEXT = as_days(WOMEN, days=12).apply(lambda days: days.dt.strftime("%d/%m/%Y"))
PARTS = WOMEN.assign(y=1900 + (WOMEN.born - 1) // 12, m=(WOMEN.born - 1) % 12 + 1)
JANUARY = (WOMEN.born - (PARTS.m - 1)).clip(lower=WOMEN.wed + 9)  # the earliest that a birth in its year can be
YEAR_ONLY = right(WOMEN.assign(born=WOMEN.born.mask(LOST, JANUARY)))
BY_PARTS = ("--marriage", "wed", "--birth", "y,m", "--interview", "seen")


def births(never=np.nan, unknown=None, frame=WOMEN):
    born = frame.born.astype(object).fillna(never)
    return frame.assign(born=born if unknown is None else born.mask(LOST, unknown))


@pytest.fixture
def read(monkeypatch):
    """What `fit` makes of a file and flags, short of fitting: its messages, and its sample if it is not refused."""
    monkeypatch.setattr("fbilib.survey.analysis.first_births.fitted_groups", lambda groups, _: groups)

    def run(path, *flags):
        options = vars(parser().parse_args(["fit", str(path), *flags]))
        try:
            found = fbi.fit_file(path, **{k: v for k, v in options.items() if k not in NOT_KEYWORDS})
        except fbi.InputError as error:
            return str(error), None
        sample, cells = found.groups[0].sample, Counter()
        women = sample.count if sample.design is None else np.bincount(sample.design.cell)
        for lower, upper, count in zip(sample.lower, sample.upper, women):
            cells[round(12 * lower, 6), float(upper < np.inf)] += count
        return " ".join(found.reading_warnings), +cells

    return run


NOT_KEYWORDS = ("command", "file", "as_json", "csv", "report")


def as_advised(message, flag):
    """The flag with the value that the message gives it."""
    match = re.search(rf"""{flag}[ =]("[^"]*"|'[^']*'|[^\s;]+?(?=[.,;]?(\s|$)))""", message)
    assert match, message
    return shlex.split(match[0])


# A file, the flags first given, the flag to take from the message, and the sample that must come of it.
CASES = {
    "a code for no birth": (births(9999), FLAGS, "--never", ALL),
    "a code that is also a month": (births(999), FLAGS, "--never", ALL),
    "a negative code": (births(unknown=-9), FLAGS, "--unknown", KNOWN),
    "a word": (births(unknown="page torn"), FLAGS, "--unknown", KNOWN),
    "a word with a dash": (births("-x-"), FLAGS, "--never", ALL),
    "errors beside blanks": (births(unknown="#N/A"), FLAGS, "--unknown", KNOWN),
    "errors for no birth": (births("#N/A"), FLAGS, "--never", ALL),
    "other errors": (births("#VALUE!"), FLAGS, "--never", ALL),
    "NA beside blanks": (births(unknown="NA"), FLAGS, "--unknown", KNOWN),
    "blanks beside a word for never": (births("no birth", np.nan), FLAGS, "--unknown", KNOWN),
    "blanks beside a code for never": (births(9999, np.nan), (*FLAGS, "--never", "9999"), "--unknown", KNOWN),
    "blanks that do mean never": (WOMEN.assign(born=births("never").born.mask(WIDOW)), FLAGS, "--never", ALL),
    "two missing codes": (births(9999, 9998), (*FLAGS, "--missing", "9999", "--missing", "9998"), "--unknown", KNOWN),
    "a date for no birth": (births("1900-01-01", frame=as_days(WOMEN)), FLAGS, "--never", ALL),
    "a date far out of range": (births("9999-12-31", frame=as_days(WOMEN)), FLAGS, "--never", ALL),
    "day or month first": (TEXT, FLAGS, "--date-order", ALL),
    "a code for a month": (PARTS.assign(m=PARTS.m.mask(LOST, 98)), BY_PARTS, "--unknown", YEAR_ONLY),
    "a code for a year": (PARTS.fillna({"y": 9999, "m": 99}), BY_PARTS, "--never", ALL),
    "dates of conception": (WOMEN.assign(born=WOMEN.born - 9, seen=WOMEN.seen - 9), FLAGS, "--gestation", ALL),
    "many early births": (WOMEN.assign(born=WOMEN.born - 9, seen=WOMEN.seen - 9), FLAGS, "--to", ALL),
    "times to birth": (WAITS.assign(months=WAITS.months + 9), (), "--gestation", ALL),
    "months with no unit": (WAITS.rename(columns={"months": "time"}), (), "--unit", ALL),
    "a year of months": (YEAR.assign(ttp=YEAR.ttp - YEAR.event), (), "--unit", FIRST_YEAR),
    "cycles as months": (YEAR, ("--unit", "months"), "--unit", FIRST_YEAR),
    "months as cycles": (WAITS, ("--unit", "cycles"), "--unit", ALL),
    **{
        f"{code} among durations": (
            WAITS.assign(months=WAITS.months.astype(object).mask(LOST, code)),
            (),
            "--missing",
            KNOWN,
        )
        for code in (95, 97, 99, 999, 9998, -1, "n/k")
    },
    "an event that says censored": (
        WAITS.assign(censored=1 - WAITS.event),
        ("--event", "censored"),
        "--event-value",
        ALL,
    ),
    "a blank for still waiting": (WAITS.assign(event=WAITS.event.replace(0, np.nan)), (), "--never", ALL),
    "an event that is not known": (
        WAITS.assign(event=np.where(LOST, "not known", WAITS.event + 1)),
        ("--event-value", "2"),
        "--unknown",
        KNOWN,
    ),
    "a count among other columns": (TALLY.assign(source=1), (), "--count", ALL),
    "a count by another name": (TALLY.rename(columns={"n": "cases"}), (), "--count", ALL),
    "a count beside dates": (WOMEN.value_counts(dropna=False).reset_index(), FLAGS, "--count", ALL),
    "a code in a covariate": (
        WAITS.assign(age=np.where(LOST, 99, 15 + ROW % 9)),
        ("--covariates", "age"),
        "--unknown",
        KNOWN,
    ),
    "a 9 beside yes and no": (WAITS.assign(x=np.where(LOST, 9, ROW % 2)), ("--covariates", "x"), "--unknown", KNOWN),
    "a code in a selection": (
        WAITS.assign(age=np.where(LOST, 99, 15 + ROW % 9)),
        ("--where", "age >= 15"),
        "--unknown",
        KNOWN,
    ),
    "widows": (DHS.assign(v501=np.where(WIDOW, 3, 1), v503=1), (), "--where", right(WOMEN[~WIDOW])),
    "numbered labels as text": (
        DHS.assign(v501=np.where(WIDOW, "3. widowed", "1. married")),
        (),
        "--where",
        right(WOMEN[~WIDOW]),
    ),
    "second unions, as text": (
        DHS.assign(v501="married", v503=np.where(WIDOW, "more than once", "once")),
        ("--where", "v024 < 9 or v025 > 0"),
        "--where",
        right(WOMEN[~WIDOW]),
    ),
    "classes that count from 1": (
        pd.DataFrame({"months": [*range(1, 13), "13+"], "women": np.bincount(YEAR.ttp - YEAR.event)}),
        (),
        "--unit",
        Counter((months, int(months < 12)) for months in YEAR.ttp - YEAR.event),
    ),
}


@pytest.mark.parametrize(("frame", "flags", "flag", "sample"), CASES.values(), ids=CASES)
def test_advice_with_its_value_works(frame, flags, flag, sample, read, tmp_path):
    frame.to_csv(path := tmp_path / "a.csv", index=False)
    assert read(path, *flags, *as_advised(read(path, *flags)[0], flag)) == ("", sample)


SHORT = ("--truncate", "7", "--unit", "years")
SWAPPED = ("--marriage", "born", "--birth", "wed", "--interview", "seen")
# The same, where the message names the flag and the user knows its value: the words, and then all the flags.
OPEN_CASES = {
    "mothers only": (WOMEN.dropna(), FLAGS, "Nobody is censored.*--truncate", (*FLAGS, *SHORT), MOTHERS),
    "a selection of mothers": (WOMEN, (*FLAGS, "--where", "born != 9998"), "--where", FLAGS, ALL),
    "a selection of short waits": (WAITS, ("--where", "months < 24"), "duration out of --where", (), ALL),
    "a covariate of mothers": (WOMEN, (*FLAGS, "--covariates", "born"), "--covariates", FLAGS, ALL),
    "groups of mothers": (WOMEN.assign(sex=WOMEN.born % 2), (*FLAGS, "--by", "sex"), "--by", FLAGS, ALL),
    "no birth called missing": (births("missing"), FLAGS, "--never", (*FLAGS, "--never", "missing"), ALL),
    "swapped dates": (WOMEN, SWAPPED, "--marriage and --birth are not swapped", FLAGS, ALL),
    "events coded 1 and 2": (WAITS.assign(event=WAITS.event + 1), (), "--event-value", ("--event-value", "2"), ALL),
    "not yet": (
        WAITS.assign(event=np.where(WAITS.event, "yes", "not yet")),
        (),
        "--event-value",
        ("--event-value", "yes"),
        ALL,
    ),
    "no event column": (WAITS.rename(columns={"event": "x"}), (), "--event", ("--event", "x"), ALL),
    "strange names": (WOMEN, (), "--marriage, --birth and --interview", FLAGS, ALL),
    "a renamed DHS date": (DHS.rename(columns={"v509": "wed"}), (), "--marriage", ("--marriage", "wed"), ALL),
    "another calendar": (
        DHS - DHS.columns.isin(["v008", "v211", "v509"]) * 756,
        (),
        "--interview",
        ("--interview", "v008"),
        ALL,
    ),
    "a limit in doubt": (WOMEN, (*FLAGS, "--truncate", "12"), "--unit years", (*FLAGS, *SHORT), MOTHERS),
    "a count as a weight": (TALLY, ("--weight", "n"), "--count n instead", ("--count", "n"), ALL),
    "a subsample's weight": (
        DHS.assign(w=np.where(ROW % 4, np.nan, 1)),
        ("--weight", "w"),
        "--weight",
        ("--weight", "v005"),
        ALL,
    ),
    "bare years": (PARTS.assign(born=PARTS.y), FLAGS, "years without months.*YEAR,MONTH", BY_PARTS, ALL),
}


@pytest.mark.parametrize(("frame", "flags", "words", "mended", "sample"), OPEN_CASES.values(), ids=OPEN_CASES)
def test_advice_that_names_a_flag_works(frame, flags, words, mended, sample, read, tmp_path):
    frame.to_csv(path := tmp_path / "a.csv", index=False)
    assert re.search(words, read(path, *flags)[0])
    assert read(path, *mended) == ("", sample)


def test_a_table_with_no_open_class(read, written):
    path = written("months,women\n0-12,50\n12-24,20\n")
    assert read(path, *as_advised(read(path)[0], "--truncate")) == ("", {(0, 1): 50, (12, 1): 20})


def test_advice_on_labels(read, tmp_path):
    frame = WAITS.assign(faith=np.where(LOST, 99, ROW % 3 + 1), place=np.where(LOST, 515, 235))
    labels = {"faith": {1: "a", 2: "b", 3: "c"}, "place": {235: "Aurangabad", 515: "Aurangabad"}}
    pyreadstat.write_dta(frame, path := tmp_path / "a.dta", variable_value_labels=labels)
    flags = ("--covariates", "faith")
    assert read(path, *flags, *as_advised(read(path, *flags)[0], "--unknown")) == ("", KNOWN)
    message, both = read(path, "--where", "place == 'aurangabad'")
    assert both == ALL and read(path, "--where", message.split("write ")[1].rstrip(".")) == ("", KNOWN)


@pytest.mark.parametrize(("shown", "unit"), [("%td", "D"), ("%9.0g", None)])
def test_a_code_in_a_stata_file_is_named_by_its_number(shown, unit, read, tmp_path):
    days = as_days(WOMEN).apply(lambda days: (days - pd.Timestamp(1960, 1, 1)).dt.days) if unit else WOMEN
    pyreadstat.write_dta(days.fillna(99999), path := tmp_path / "a.dta", variable_format=dict.fromkeys(days, shown))
    assert read(path, *FLAGS, *as_advised(read(path, *FLAGS)[0], "--never")) == ("", ALL)
    assert read(path, *FLAGS, "--never", "99999") == ("", ALL)


AGES = WOMEN.sub(WOMEN.wed - 200 - ROW % 90, axis=0) / 12
HALF_SWAPPED = as_days(WOMEN).apply(
    lambda d: d.dt.strftime("%Y-%d-%m").where(d.dt.day <= 12, d.dt.strftime("%d/%m/%Y"))
)


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (AGES // 1, "ages"),
        (AGES, "ages"),
        (WOMEN.assign(wed=AGES.wed // 1), "'wed'.*ages"),
        (1700 + WOMEN // 12, "years without months"),
        (WOMEN.assign(seen=2016), "'seen'.*years without months"),
        (as_days(WOMEN // 12 * 12 + 7), "only years were known"),
        (as_days(WOMEN).apply(lambda days: (days - pd.Timestamp(1960, 1, 1)).dt.days), "count of days"),
        (as_days(WOMEN).apply(lambda days: days.dt.to_period("Q")), "not a date such as"),
        (WOMEN.assign(wed=WOMEN.wed - 721, born=WOMEN.born - 721), "over 55 years"),
        (HALF_SWAPPED, "swapped their day and month"),
    ],
)
def test_what_is_not_a_date_is_named_for_what_it_is(frame, words, read, tmp_path):
    frame.to_csv(path := tmp_path / "a.csv", index=False)
    assert re.search(words, read(path, *FLAGS)[0])


def test_the_blanks_of_women_who_never_married_are_not_judged():
    assert not fbi.life_tables_from_file(births("no birth", np.nan).assign(wed=WOMEN.wed.mask(LOST)), **NAMED).warnings


def test_a_life_table_of_durations_misses_the_women_still_waiting():
    for frame, options in (
        (WAITS.assign(months=WAITS.months.where(WAITS.event == 1)), {}),
        (WAITS, {"where": "event > 0"}),
    ):
        assert "too quick" in fbi.life_tables_from_file(frame, **options).warnings[0]


def test_a_duration_with_a_sign_is_not_called_a_code():
    with pytest.raises(fbi.InputError, match="0 for <1"):
        fbi.life_tables_from_file(WAITS.astype({"months": str}).replace("0", "<1"), duration="months")


def test_an_unknown_code_makes_no_group():
    frame = WAITS.assign(faith=np.where(LOST, 9, ROW % 2))
    assert [*fbi.life_tables_from_file(frame, by="faith", unknown="faith=9").tables] == ["0", "1"]


def test_a_few_names_among_a_covariates_values(read, tmp_path):
    labels = {"place": {1: "North"}, "parity": {0: "none", 4: "4+"}}
    pyreadstat.write_sav(
        WAITS.assign(place=ROW % 4, parity=ROW % 5), path := tmp_path / "a.sav", variable_value_labels=labels
    )
    assert "C(place) for categories, or I(place)" in read(path, "--covariates", "place")[0]
    for formula in "C(place)", "I(place) + parity":
        assert read(path, "--covariates", formula) == ("", ALL)


def test_a_birth_history_that_is_cut_short():
    gaps = np.random.default_rng(0).integers(14, 50, (len(WOMEN), 20)).cumsum(axis=1)
    history = pd.DataFrame(gaps - gaps[:, :1]).add(WOMEN.born, axis=0)
    history = history.where(history.lt(WOMEN.seen, axis=0))
    backwards = pd.DataFrame(-np.sort(-history))

    def warned(births, columns):
        found = fbi.fit_births_file(WOMEN.join(births), marriage="wed", interview="seen", births=range(columns))
        return any("--births" in warning for warning in found.warnings)

    assert warned(history, 3) and warned(backwards, 1)
    assert not warned(history, 20) and not warned(backwards, 6)


@pytest.mark.parametrize("day", [1, 15, np.where(ROW % 3, 1, ROW % 28 + 1)])
def test_a_day_that_mostly_stands_in_is_not_the_month(day):
    assert found(PARTS.assign(d=day), **NAMED | {"birth": "d,m,y"}) == ALL


def test_a_table_as_r_writes_it(tmp_path):
    WOMEN.rename(str).to_csv(path := tmp_path / "a.txt", sep=" ", quoting=2, index_label=False)
    assert found(path, **NAMED) == ALL
    header, rows = WOMEN.astype("Int64").to_csv(index=False, quoting=1).split("\n", 1)
    path.write_text(header + "\n" + rows.replace("\n", ",\n"))  # longer rows, but with no names
    assert found(path, **NAMED) == ALL


def test_women_on_two_sheets(read, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "a.xlsx") as book:
        WOMEN[:200].to_excel(book, sheet_name="North")
        WOMEN[200:].to_excel(book, sheet_name="South")
    assert "not 'South'" in read(path, *FLAGS)[0]


def test_a_portable_file_is_named(read, tmp_path):
    pyreadstat.write_por(WOMEN, path := tmp_path / "a.por")
    assert "SPSS portable" in read(path, *FLAGS)[0]


def test_rows_that_are_not_selected_are_not_judged():
    messy = births(unknown="page torn").assign(kept=~LOST, w=np.where(LOST, -1, 1.0))
    found = fbi.life_tables_from_file(messy, **NAMED, where="kept == 1", weight="w")
    assert found.excluded == {"not selected": LOST.sum()} and not found.warnings


def test_births_and_life_tables_see_the_same_signs():
    frame = DHS.assign(b3_01=WOMEN.born + 12 * ((WOMEN.seen - WOMEN.born) // 12 * (ROW % 3 > 0)))
    for command in fbi.fit_births_file, fbi.life_tables_from_file:
        warnings = " ".join(command(frame, where="v201 > 0").warnings)
        assert "--where" in warnings and "--truncate" not in warnings
        with pytest.raises(fbi.InputError, match="bidx"):
            command(frame.assign(bidx=ROW % 3 + 1), marriage="v509", interview="v008")
        with pytest.raises(fbi.InputError, match="--never 9999"):
            command(frame.fillna(9999))
        assert command(frame.fillna(9999), never=9999).excluded == command(frame).excluded
