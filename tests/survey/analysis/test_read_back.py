"""What the times run to, how long women are followed, and what the owner is told of it."""

import json

import numpy as np
import pandas as pd
import pytest

import fbilib as fbi
from tests.simulated import FLAGS, NAMED, bounds, couples, found, messages, months_at_risk

WOMEN = couples(400, seed=11)
BRIDES = WOMEN.assign(born=WOMEN.born.mask(WOMEN.index % 8 == 0, WOMEN.wed + WOMEN.index % 9))  # one in 8 is pregnant
TO_BIRTH = months_at_risk(BRIDES).astype(int).eval("months = months + 9")
WAITS = months_at_risk(WOMEN).astype(int)


def counted(waits):
    return waits.value_counts().to_dict()


def cut_short(waits, limit):
    return waits.assign(months=waits.months.clip(upper=limit), event=waits.event * (waits.months < limit))


@pytest.mark.parametrize(
    ("data", "options"),
    [(BRIDES, NAMED | {"to": "birth"}), (BRIDES, NAMED | {"gestation": 0}), (TO_BIRTH, {"to": "birth"})],
)
def test_the_time_to_birth_keeps_every_birth_after_marriage(data, options):
    assert found(data, **options) == counted(TO_BIRTH)
    record = fbi.life_tables_from_file(data, **options).record()
    assert record["to"] == "birth" and record["groups"][0]["median_to_birth"] is None
    assert "from marriage to first birth, for 400 women" in record["read_as"]


def test_early_births_are_stated_beside_the_median():
    assert "within 9 months of marriage (50) are left out" in fbi.life_tables_from_file(BRIDES, **NAMED).overview_note()
    assert "left out" not in fbi.life_tables_from_file(WOMEN, **NAMED).overview_note()


def test_dates_of_conception_must_be_declared_and_look_like_it():
    flags = NAMED | {"to": "conception", "gestation": 0}
    conceptions = WOMEN.assign(born=WOMEN.born - 9, seen=WOMEN.seen - 9)
    assert found(conceptions, **flags) == counted(WAITS)
    assert "look like first birth intervals" in messages(WOMEN, **flags)


def test_each_remedy_for_a_doubt_about_the_endpoint_settles_it():
    named = WAITS.rename(columns={"months": "months_to_birth"})
    warning = messages(named, duration="months_to_birth")
    assert "--to birth" in warning and "--to conception" in warning and "--gestation 0" not in warning
    assert not messages(named, duration="months_to_birth", to="birth")
    assert not messages(named, duration="months_to_birth", to="conception")
    assert "adds nothing" in messages(WAITS.rename(columns={"months": "ttp_months"}), duration="ttp_months", to="birth")


@pytest.mark.parametrize(
    ("data", "options", "right"),
    [
        (WOMEN, NAMED | {"censor": 36}, cut_short(WAITS, 36)),
        (WOMEN, NAMED | {"censor": 2}, cut_short(WAITS, 24)),
        (WOMEN, NAMED | {"censor": 12, "unit": "months"}, cut_short(WAITS, 12)),
        (BRIDES, NAMED | {"censor": 36, "to": "birth"}, cut_short(TO_BIRTH, 36)),
        (WAITS, {"censor": 7}, cut_short(WAITS, 7)),
        (WAITS.eval("months = months + 9"), {"censor": 45, "gestation": 9}, cut_short(WAITS, 36)),
        (WAITS.eval("cycles = months + event")[["cycles", "event"]], {"censor": 12}, cut_short(WAITS, 12)),
    ],
)
def test_nobody_is_followed_beyond_the_limit(data, options, right):
    assert found(data, **options) == counted(right)
    chance = right.event.sum() / (right.months + right.event).sum()
    rate = fbi.fit_file(data, model="exponential", **options).best.estimates["rate"]
    assert rate == pytest.approx(-12 * np.log1p(-chance), rel=1e-6)


def test_a_grouped_table_is_censored_at_the_limit_of_a_class():
    table = pd.DataFrame({"lower": [0, 1, 3, 5], "upper": [1, 3, 5, None], "count": [40, 30, 20, 10]})
    assert bounds(table, censor=3) == {(0, 1): 40, (1, 3): 30, (3, np.inf): 30}
    assert "limit of a class" in messages(table, censor=2)


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (WOMEN, NAMED | {"censor": 12}, "years or months"),
        (WAITS, {"censor": 6.5}, "whole month"),
        (WAITS, {"censor": 0}, "positive"),
        (TO_BIRTH, {"censor": 8, "gestation": 9}, "before gestation"),
        (TO_BIRTH, {"to": "birth", "gestation": 9}, "takes nothing off"),
    ],
)
@pytest.mark.parametrize("command", [fbi.fit_file, fbi.life_tables_from_file])
def test_a_limit_that_cannot_be_meant_is_refused(data, options, cause, command):
    with pytest.raises(fbi.InputError, match=cause):
        command(data, **options)


def test_an_export_remembers_what_its_times_run_to(tmp_path):
    births, conceptions = tmp_path / "births.csv", tmp_path / "conceptions.csv"
    fbi.fit_file(BRIDES, model="exponential", to="birth", export=births, **NAMED)
    fbi.fit_file(BRIDES, model="exponential", export=conceptions, **NAMED)
    assert fbi.life_tables_from_file(births).record()["to"] == "birth"
    assert found(births, to="conception") == found(conceptions)
    assert "holds times to conception" in messages(conceptions, to="birth")


@pytest.mark.parametrize(
    ("columns", "options", "sentence", "rows"),
    [
        (
            {"wed": ["2001-03", "2001-03", "2001-03"], "born": ["2002-12", "", "2001-05"], "seen": "2003-02"},
            NAMED,
            "months from marriage to conception, for 2 women. 1 conceived, and 1 (50%) is censored.",
            ["conceived in her 13th month", "born = blank", "had not conceived after 14", "left out: birth within 9"],
        ),
        (
            {"cycle": [1, 2, 3, 1, 2], "pregnant": [0, 0, 1, 0, 0], "woman": [7, 7, 7, 8, 8]},
            {"id": "woman"},
            "for 2 women. 1 conceived, and 1 (50%) is censored. Rows with the same 'woman' are one woman.",
            ["row 3   cycle = 3, pregnant = 1   conceived in her 3rd cycle", "row 5   cycle = 2"],
        ),
        (
            {"months": ["0-6", "6-18", "18+"], "women": [30, 20, 10]},
            {"to": "birth"},
            "first birth, for 60 women. 50 had a first birth, and 10 (17%) are censored. Each row is a class",
            ["had a first birth between 6 and 18 months", "had not had a first birth after 18 months"],
        ),
        (
            {"t": [2.5, 4.25, 1], "d": ["weaned", "no", "weaned"]},
            {"duration": "t", "event": "d", "event_value": "weaned"},
            "Times are exact, from 't', and ended where 'd' is weaned.",
            ["ended at 2.5", "had not ended after 4.25"],
        ),
    ],
)
def test_every_kind_of_file_is_read_back(columns, options, sentence, rows):
    read_back = fbi.life_tables_from_file(pd.DataFrame(columns), **options).read_back
    assert sentence in read_back.sentence
    assert all(words in "\n".join(read_back.rows) for words in rows)


@pytest.mark.parametrize("command", [("life-table",), ("fit", "--model", "exponential")])
def test_a_womans_record_goes_only_to_the_terminal(command, cli, tmp_path):
    WOMEN.to_csv(path := tmp_path / "a.csv", index=False)
    printed = cli(*command, path, *FLAGS)
    assert printed.index("Read as:") < printed.index("wed = ") < printed.index("in all")
    record = cli(*command, path, *FLAGS, "--json", "--report", tmp_path / "a.html", "--csv", tmp_path / "b.csv")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "Read as:" in record["read_as"] and "Read as:" in page
    assert "wed = " not in json.dumps(record) + page + (tmp_path / "b.csv").read_text("utf-8")


def test_a_notebook_that_becomes_a_page_prints_no_record(monkeypatch):
    tables = fbi.life_tables_from_file(WOMEN, **NAMED)
    monkeypatch.setenv("FBILIB_PAGE", "1")
    assert "Read as:" in str(tables) and "wed = " not in str(tables)


def test_a_life_table_needs_no_event_column_if_every_wait_ended():
    months = WAITS[["months"]]
    tables = fbi.life_tables_from_file(months, duration="months", at=6)
    assert not tables.warnings and "none is censored" in tables.read_back.sentence
    assert tables.overview()["Ended before 6"].item().startswith(f"{np.mean(months < 6):.3f}")
    assert (
        "'done' says whose did"
        in fbi.life_tables_from_file(months.assign(done=WAITS.event), duration="months").warnings[0]
    )
