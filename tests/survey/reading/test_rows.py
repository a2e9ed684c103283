"""What is a row? A woman, a child, one of a woman's periods, or a class of a printed life table."""

from collections import Counter

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import fbilib as fbi
from tests.simulated import NAMED, advised, as_days, as_dhs, bounds, couples, messages, months_at_risk, right_bounds

RANDOM = np.random.default_rng(5)
WOMEN = couples(200, seed=5)
WAITS = months_at_risk(WOMEN).astype(int)
CHILDREN = np.where(WOMEN.born.notna(), RANDOM.integers(1, 4, 200), 1)


def by_child(frame):
    return frame.loc[frame.index.repeat(CHILDREN)].reset_index(drop=True)


def shuffled(frame):
    return frame.sample(frac=1, random_state=0)


def with_each_childs_birth(frame):
    later = frame.born + 20 * frame.groupby("mother").cumcount()
    return frame.assign(born=later.mask(later >= frame.seen, frame.born))[::-1]


MOTHERS = by_child(WOMEN.assign(mother=[f"W-{number:03}" for number in WOMEN.index]))


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (shuffled(MOTHERS), NAMED),
        (MOTHERS.rename(columns={"mother": "Respondent No."}), NAMED),
        (with_each_childs_birth(MOTHERS), NAMED),
        (shuffled(by_child(WOMEN.assign(village=WOMEN.index // 20, woman=WOMEN.index % 20))), NAMED),
        (by_child(as_days(WOMEN).assign(hhid=WOMEN.index // 3, PID=WOMEN.index)), NAMED),
    ],
)
def test_a_row_for_each_child_is_noticed_and_the_advice_works(frame, options):
    assert bounds(frame, **options, **advised(messages(frame, **options), "id")) == right_bounds(WOMEN)


def test_repeated_durations_are_one_woman():
    frame = by_child(WAITS.assign(subject=WAITS.index))
    assert bounds(frame, **advised(messages(frame), "id")) == bounds(WAITS)


def test_of_times_to_each_child_the_shortest_is_the_wait():
    frame = by_child(WAITS.assign(subject=WAITS.index))
    frame["months"] += 20 * frame.groupby("subject").cumcount()
    assert bounds(shuffled(frame), quiet=False, id="subject") == bounds(WAITS)
    assert "differ in 'months'" in messages(frame, id="subject")


def test_a_child_whose_date_is_unknown_may_be_the_first():
    frame = MOTHERS.assign(born=MOTHERS.born.mask(MOTHERS.duplicated("mother") & (MOTHERS.index < 30), 9999))
    mothers = frame.mother[frame.born == 9999].nunique()
    assert f"{mothers} women have a birth of unknown date" in messages(frame, **NAMED, id="mother", unknown=9999)


def test_an_id_may_be_several_columns_and_repeats_are_seen_without_one():
    frame = by_child(as_dhs(WOMEN).assign(v002=WOMEN.index // 2, v003=WOMEN.index % 2))
    assert "--id" in messages(frame)
    assert "--id caseid" in messages(shuffled(frame.assign(caseid=2 * frame.v002 + frame.v003)))
    one, other = (
        fbi.fit_file(frame, model="exponential", id="v002,v003"),
        fbi.fit_file(as_dhs(WOMEN), model="exponential"),
    )
    assert one.read == 200 and one.best.std_errors == pytest.approx(other.best.std_errors)


@pytest.mark.parametrize("frame", [WOMEN, WAITS, WAITS.assign(event=WAITS.event * (RANDOM.random(200) < 0.3))])
def test_households_an_id_that_never_repeats_and_a_sorted_file_are_no_fault(frame):
    options = NAMED if "wed" in frame else {}
    frame = frame.assign(
        id=range(200), household_id=np.arange(200) // 2, region_id=np.arange(200) % 7, woman_code=frame.iloc[:, 0] + 5
    )
    assert messages(frame, **options) == messages(frame.sort_values(list(frame)), **options) == ""
    assert bounds(frame, **options, id="id") == bounds(frame, **options)


def test_a_large_file_sorted_by_its_dates_has_equal_neighbours_and_no_repeats():
    many = couples(20_000)
    for columns in ["wed"], ["born", "wed"], ["seen", "wed", "born"]:
        assert messages(many.sort_values(columns), **NAMED) == ""


def test_a_household_given_as_the_id_is_doubted():
    assert "differ in 'wed'" in messages(WOMEN.assign(home=np.arange(200) // 2), **NAMED, id="home")
    assert "household" in messages(WAITS.assign(home=np.arange(200) // 2), id="home")


LAST = np.minimum(WAITS.months + 1, RANDOM.integers(4, 13, 200))  # the last cycle in which each was seen
CONCEIVED = (WAITS.months + 1 == LAST) & (WAITS.event == 1)
BY_CYCLE = Counter(zip(LAST - CONCEIVED, np.where(CONCEIVED, LAST, np.inf)))
LONG = pd.DataFrame({"id": np.repeat(range(200), LAST)})
LONG["cycle"] = LONG.groupby("id").cumcount() + 1
LONG["pregnant"] = 1 * ((LONG.cycle == LAST[LONG.id].to_numpy()) & CONCEIVED[LONG.id].to_numpy())
AS_MONTHS = LONG.rename(columns={"cycle": "months"})
AFTERWARDS = LONG[LONG.pregnant == 1].assign(cycle=lambda rows: rows.cycle + 1)


@pytest.mark.parametrize(
    "frame",
    [
        LONG,
        shuffled(LONG),
        LONG.sort_values("cycle").rename(columns={"id": "Participant"}),
        LONG.assign(pregnant=LONG.pregnant.map({0: "no", 1: "yes"}), age=20 + LONG.id % 9),
        AS_MONTHS,
        LONG.rename(columns={"cycle": "Month"}),
        AS_MONTHS.assign(months=AS_MONTHS.months - 1),
        pd.concat([LONG, AFTERWARDS]),
        pd.concat([LONG, AFTERWARDS.assign(pregnant=None)]),
        LONG.assign(cycle=LAST[LONG.id].to_numpy()),
        shuffled(LONG.assign(pregnant=1 * CONCEIVED[LONG.id].to_numpy())),  # the event is hers, not the period's
        shuffled(LONG.assign(psu=LONG.id // 20, line=LONG.id % 20).drop(columns="id")),
    ],
)
def test_a_row_for_each_period_is_noticed_and_the_advice_works(frame):
    assert bounds(frame, **advised(messages(frame), "id")) == BY_CYCLE


def test_periods_are_noticed_without_an_id_and_may_have_a_start_and_a_stop():
    assert "--id" in messages(LONG.drop(columns="id"))
    assert "--id" in messages(shuffled(LONG.drop(columns="id")))
    frame = LONG.assign(start=LONG.cycle - 1).rename(columns={"cycle": "stop"})
    named = {"lower": "start", "upper": "stop", "unit": "months"}
    assert bounds(frame, **named, **advised(messages(frame, **named), "id")) == BY_CYCLE
    assert bounds(frame.assign(pregnant=1 * CONCEIVED[LONG.id].to_numpy()), **named, id="id") == BY_CYCLE


def test_a_row_for_each_visit_gives_bounds():
    rows = [(1, 0, 0), (1, 3, 0), (1, 7, 1), (2, 0, 0), (2, 4, 1), (3, 0, 0), (3, 2, 0), (3, 9, 0)]
    frame = pd.DataFrame(rows, columns=["id", "months", "pregnant"])
    assert bounds(frame, id="id") == {(3, 7): 1, (0, 4): 1, (9, np.inf): 1}


def test_her_first_row_describes_her_and_what_changes_is_warned_of():
    frame = LONG.assign(smokes=(LONG.id % 2).where(LONG.cycle == 1), tired=LONG.cycle > 2)
    found = fbi.life_tables_from_file(frame, id="id", by="smokes")
    assert [table.n for table in found.tables.values()] == [100, 100] and not found.warnings
    assert bounds(frame, id="id", where="smokes == 1") == bounds(LONG[LONG.id % 2 == 1], id="id")
    assert "differ in 'tired'" in messages(frame, id="id", covariates="tired")


def test_periods_need_a_unit_and_without_events_each_ends_in_her_last():
    assert "--unit cycles" in messages(LONG.rename(columns={"cycle": "period"}), id="id")
    mothers = LONG[CONCEIVED[LONG.id].to_numpy()]
    frames = mothers, mothers.drop(columns="pregnant")
    one, other = (fbi.fit_file(frame, id="id", truncate=12, model="exponential").best for frame in frames)
    assert one.estimates == other.estimates


def test_late_entry_and_a_blank_id_are_named():
    assert "same period" in messages(LONG[(LONG.cycle > 2) | (LONG.id % 3 > 0)], id="id")
    assert "--id CLUSTER,ID" in messages(LONG.assign(id=LONG.id % 20), id="id")
    assert "Fill it down" in messages(LONG.assign(id=LONG.id.where(LONG.cycle == 1)), id="id")


PRINTED = LONG.groupby("cycle").pregnant.agg(["size", "sum"]).reset_index()
LABELS = [f"{k}-{k + 1}" for k in range(12)]


@pytest.mark.parametrize(
    "frame",
    [
        PRINTED.set_axis(["Cycle", "No. at risk", "Pregnant"], axis=1),
        PRINTED.set_axis(["cycle", "n", "events"], axis=1),
        PRINTED.set_axis(["Cycle", "Women trying", "Conceptions"], axis=1).assign(rate=0.25),
        PRINTED.set_axis(["cycle", "entering", "count"], axis=1),
        PRINTED.assign(cycle=LABELS, lost=PRINTED["sum"] // 2)[["cycle", "size", "lost", "sum"]].set_axis(
            ["Interval (months)", "Entering", "Withdrawn", "Terminal"], axis=1
        ),
        PRINTED.assign(cycle=LABELS).set_axis(["Months", "Women", "Conceived"], axis=1),
        PRINTED.assign(cycle=range(12)).set_axis(["months", "n.risk", "event"], axis=1),
        PRINTED.assign(cycle=range(12), to=range(1, 13)).set_axis(["lower months", "left", "count", "upper"], axis=1),
    ],
)
def test_a_printed_life_table_is_noticed_and_the_advice_works(frame):
    assert bounds(frame, **advised(messages(frame), "at-risk", "count")) == BY_CYCLE


def test_a_life_table_with_a_total_an_open_class_and_groups(written):
    text = "Place,Months,At risk,Ended\nA,0-2,50,20\nA,3-5,25,10\nA,6+,12,\nA,Total,,30\nB,0-2,9,4\nB,3-5,5,5\n"
    found = fbi.life_tables_from_file(written(text), at_risk="At risk", by="Place")
    assert found.read == 59 and not found.warnings
    assert list(found.tables["A"].rows.survival) == pytest.approx([0.6, 0.36])
    one = fbi.life_tables_from_file(written(text), at_risk="At risk", where="Place == 'A'")
    assert (one.read, one.excluded) == (59, {"not selected": 9})
    assert bounds(written(text), at_risk="At risk", where="Place == 'A'") == {
        (0, 3): 20,
        (3, np.inf): 5,
        (3, 6): 10,
        (6, np.inf): 15,
    }


def test_a_listing_may_skip_times_at_which_nothing_happened():
    frame = pd.DataFrame({"cycle": [1, 2, 5], "n.risk": [10, 6, 3], "n.event": [4, 2, 3]})
    assert bounds(frame, at_risk="n.risk") == {(0, 1): 4, (1, 2): 2, (2, np.inf): 1, (4, 5): 3}
    assert "row 3: there is a gap" in messages(frame[["cycle", "n.event"]], count="n.event")


def test_classes_given_by_their_starts():
    frame = pd.DataFrame({"months": [0, 3, 6], "entered": [30, 18, 10], "ended": [10, 8, 4]})
    assert bounds(frame, at_risk="entered")[6, 9] == 4


def test_a_life_table_that_cannot_be_one_is_refused():
    table = PRINTED.set_axis(["cycle", "n", "events"], axis=1)
    assert "fewer are at risk" in messages(table, at_risk="events", count="n")
    assert "more at risk than are left" in messages(table.assign(n=200), at_risk="n")


def test_a_column_of_those_remaining_beside_whole_counts_is_no_fault():
    frame = pd.DataFrame({"class": ["0-1", "1-2", "2-3", "3+"], "count": [50, 25, 15, 10], "left": [100, 50, 25, 10]})
    assert messages(frame) == ""


def test_long_rows_in_a_stata_file(tmp_path):
    pyreadstat.write_dta(LONG, tmp_path / "a.dta", variable_value_labels={"pregnant": {0: "no", 1: "yes"}})
    assert bounds(tmp_path / "a.dta", id="ID") == BY_CYCLE


@pytest.mark.parametrize("written_as", [lambda frame: frame, lambda frame: as_days(frame, days=1)])
@pytest.mark.parametrize("spacing", [0, 25])
def test_children_are_noticed_in_any_order_and_without_an_id(spacing, written_as):
    women = couples(600, seed=2)
    rows = women.loc[women.index.repeat(np.where(women.born.notna(), 1 + women.index % 5, 1))]
    rows = rows.assign(born=rows.born + spacing * rows.groupby(level=0).cumcount())
    rows = rows[~(rows.born >= rows.seen)]
    for frame in shuffled(rows), rows.sort_values("born"):
        assert "one for each child" in messages(written_as(frame), **NAMED)
    assert bounds(written_as(shuffled(rows)).reset_index(), **NAMED, id="index") == right_bounds(women)


@pytest.mark.parametrize("size", [300, 5000])
def test_heaped_dates_are_not_taken_for_siblings(size):
    women = couples(size)
    rounded = women.index % 3 == 0
    years_ago = women.wed.mask(rounded, women.seen - (women.seen - women.wed) // 12 * 12)
    years_after = women.born.mask(rounded, women.wed + 12 * np.ceil((women.born - women.wed) / 12))
    januaries = women.assign(born=(women.born - 1) // 12 * 12 + 13)
    for frame in women.assign(wed=years_ago), women.assign(born=years_after), januaries, women.assign(seen=1393):
        assert "several rows" not in messages(frame, **NAMED)


def test_late_entry_and_a_reused_id_are_named_however_periods_are_written():
    named = {"lower": "start", "upper": "cycle", "unit": "months", "id": "id"}
    late = LONG[(LONG.cycle > 2) | (LONG.id % 3 > 0)]
    for frame in late, LONG.assign(id=LONG.id % 20):
        assert "same period" in messages(frame.assign(start=frame.cycle - 1), **named)
    assert "same period" in messages(late.rename(columns={"cycle": "months"}), id="id")
    assert "her own wait" in messages(AS_MONTHS.assign(months=AS_MONTHS.months + 240 + LONG.id % 60), id="id")


def test_a_time_of_entry_is_not_a_lower_bound():
    frame = WAITS.assign(entry=np.minimum(WAITS.index % 4, WAITS.months))
    assert "Late entry" in messages(frame, lower="entry", upper="months")
    periods = LONG.assign(entry=LONG.cycle - 1)
    assert bounds(periods, lower="entry", upper="cycle", unit="months", id="id") == BY_CYCLE


def test_a_tables_censored_women_are_not_passed_over():
    table = pd.DataFrame({"Months": ["0-2", "3-5", "6+"], "Conceived": [50, 20, 0], "Withdrawn": [5, 10, 15]})
    assert "--count" in messages(table)
    assert "'Withdrawn' are not counted" in messages(table, count="Conceived")
    wanted = {(0, 3): 50, (3, np.inf): 5, (3, 6): 20, (6, np.inf): 25}
    assert bounds(table.assign(Entering=[100, 45, 15]), at_risk="Entering", count="Conceived") == wanted
