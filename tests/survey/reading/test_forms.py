"""The same women in every format, coding and layout give the same sample; and clean files draw no warning."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pyarrow
import pyreadstat
import pytest

import fbilib as fbi
from benchmarks.wide_stata import write_wide_stata
from fbilib.survey.reading.formats import text
from tests.simulated import NAMED, as_days, as_dhs, couples, found, months_at_risk, right

WOMEN = couples()
LOST = WOMEN.born.notna() & (np.arange(len(WOMEN)) % 13 == 0)  # mothers whose date of birth is not known
SAMPLE = right(WOMEN[~LOST])


def in_zstd(frame, path):
    with pyarrow.output_stream(path, compression="zstd") as file:
        file.write(frame.to_csv(index=False).encode())


def zipped(frame, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("../women.csv.gz", gzip.compress(frame.to_csv(index=False).encode()))
        archive.writestr("read me.txt", "About these women")


FORMATS = [
    ("csv", lambda frame, path: frame.to_csv(path, index=False)),
    ("csv", lambda frame, path: frame.to_csv(path, sep=";", decimal=",", na_rep="NA", encoding="utf-8-sig")),
    ("tsv", lambda frame, path: frame.rename(columns=str.upper).to_csv(path, sep="\t", encoding="utf-16")),
    ("csv.gz", lambda frame, path: frame.to_csv(path, index=False)),
    ("csv.bz2", lambda frame, path: frame.to_csv(path, index=False)),
    ("xz", lambda frame, path: frame.to_csv(path, index=False)),
    ("csv.zst", in_zstd),
    ("zip", zipped),
    ("xlsx", lambda frame, path: frame.to_excel(path, index=False, startrow=2)),
    ("parquet", pd.DataFrame.to_parquet),
    ("DTA", pyreadstat.write_dta),
    ("data", lambda frame, path: frame.to_stata(path, write_index=False)),
    ("sav", pyreadstat.write_sav),
    ("xpt", pyreadstat.write_xport),
]


def spelled(style, first_year=1900):
    return lambda dates: as_days(dates, first_year).apply(lambda days: days.dt.strftime(style))


def compact(style, first_year=1900):
    return lambda dates: spelled(style, first_year)(dates).astype(float)


def mixed(dates):
    day = np.arange(len(dates))[:, None] % 3 * np.ones(3)
    serial = as_days(dates).apply(
        lambda days: (days - pd.Timestamp("1899-12-30")).dt.days.astype("Int64").astype("string")
    )
    return spelled("%d %B %Y")(dates).mask(day == 0, spelled("%Y-%m-%d")(dates)).mask(day == 1, serial.astype(object))


TEXT_STYLES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y-%m", "%m/%Y", "%m.%Y", "%b %Y", "%d-%b-%y", "%Ym%m"]
TEXT_STYLES += ["%Y-%m-%dT00:00:00Z", "%d%b%Y:10:30:00", "%A, %B %dth, %Y", "%b%y"]
DATINGS = [
    lambda dates: dates,
    lambda dates: dates - 2600,  # month codes before 1900
    *map(spelled, TEXT_STYLES),
    *map(compact, ["%Y%m%d", "%Y%m", "%d%m%Y", "%m%d%Y", "%m%Y"]),
    lambda dates: compact("%y%m%d")(dates - 240),
    *(style(form, year) for year in (1650, 1957, 2443) for style, form in ((spelled, "%d/%m/%Y"), (compact, "%Y%m%d"))),
    lambda dates: as_days(dates).apply(lambda days: (days - pd.Timestamp("1899-12-30")).dt.days),
    lambda dates: spelled("%d %b %Y")(dates).replace({"Feb": "févr.", "Aug": "août", "Dec": "déc."}, regex=True),
    lambda dates: dates.assign(wed=spelled("%b %Y")(dates).wed, seen=compact("%Y%m%d")(dates).seen),
    mixed,
]
# What stands for no birth and for an unknown date, and the flags that say so.
CODINGS = [
    (None, -8, {"unknown": -8}),
    (None, 9998, {"missing": 9998}),
    (9999, 9998, {"never": 9999, "unknown": ["born=9998"]}),
    (0, 99999999, {"never": "0", "missing": [99999999.0]}),
    (None, "Don't know", {}),
    ("no birth", "DK", {}),
    ("sterile", "torn page", {"never": "Sterile", "unknown": "torn page"}),
]


def coded(frame, never, unknown):
    """With the codes put in, as numbers if the column can stay one of numbers."""
    born = frame.born.astype(object).where(WOMEN.born.notna(), never).mask(LOST, unknown)
    if frame.born.dtype == float and not isinstance(unknown, str):
        return frame.assign(born=born.astype(float))
    return frame.assign(born=["" if pd.isna(cell) else str(cell).removesuffix(".0") for cell in born])


@pytest.mark.parametrize("place", range(2 * len(DATINGS)))
def test_every_dating_coding_and_format(place, tmp_path):
    generator = np.random.default_rng(place)
    never, unknown, flags = CODINGS[generator.integers(len(CODINGS))]
    suffix, write = FORMATS[place % len(FORMATS)]
    frame = coded(DATINGS[place // 2](WOMEN), never, unknown)
    frame = frame.apply(lambda column: column if column.dtype == float else column.astype(object))
    write(frame, str(path := tmp_path / f"women.{suffix}"))
    assert found(path, **NAMED, **flags) == found(frame, **NAMED, **flags) == SAMPLE


def since(epoch, unit):
    """In numpy, because pandas 2 overflows on a span of four centuries."""
    return lambda dates: as_days(dates).apply(
        lambda days: (days.to_numpy() - np.datetime64(epoch)) / np.timedelta64(1, unit)
    )


@pytest.mark.parametrize(
    ("write", "shown", "stored"),
    [
        ("dta", "%tm", lambda dates: dates - 721),
        ("dta", "%tmMon_CCYY", lambda dates: dates - 721),
        *(("dta", shown, since("1960-01-01", "D")) for shown in ("%td", "%d", "%-tdDD/NN/CCYY", "%dD_m_Y")),
        ("dta", "%tcDDmonCCYY_HH:MM", since("1960-01-01", "ms")),
        *(("sav", shown, since("1582-10-14", "s")) for shown in ("DATE11", "EDATE10", "MOYR8", "JDATE7", "DATETIME20")),
        *(("xport", shown, since("1960-01-01", "D")) for shown in ("DATE9", "MONYY7", "YYMMN6", "DDMMYY10", "E8601DA")),
        ("xport", "DATETIME20", since("1960-01-01", "s")),
    ],
)
def test_typed_dates_in_any_display_format_beside_plain_month_codes(write, shown, stored, tmp_path):
    frame, path = stored(WOMEN).assign(seen=WOMEN.seen), tmp_path / f"women.{write.replace('xport', 'xpt')}"
    getattr(pyreadstat, f"write_{write}")(frame, path, variable_format={"wed": shown, "born": shown})
    assert found(path, **NAMED) == right(WOMEN)


@pytest.mark.parametrize(
    "typed",
    [
        lambda days: days,
        lambda days: days.dt.date,
        lambda days: days.dt.to_period("M"),
        lambda days: days.dt.tz_localize("Asia/Kolkata"),
        lambda days: days.astype("category"),
    ],
)
def test_dates_as_pandas_holds_them(typed):
    assert found(as_days(WOMEN).apply(typed), **NAMED) == right(WOMEN)


def test_typed_dates_in_a_workbook_whose_first_sheet_is_a_codebook(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"name": list(WOMEN), "width": 8}).to_excel(book, sheet_name="codebook")
        as_days(WOMEN).to_excel(book, sheet_name="women")
    assert found(tmp_path / "a.xlsx", **NAMED) == right(WOMEN)


@pytest.mark.parametrize("order", ["{0}_y,{0}_m", "{0}_m,{0}_y", "{0}_d,{0}_m,{0}_y"])
@pytest.mark.parametrize(("first_year", "month"), [(1900, "%m"), (1690, "%B")])
def test_year_and_month_columns(order, first_year, month):
    days = as_days(WOMEN, first_year)
    styles = {"y": "%Y", "m": month, "d": "%d"}
    frame = pd.DataFrame({f"{name}_{part}": days[name].dt.strftime(styles[part]) for name in days for part in styles})
    assert found(frame, **{role: order.format(name) for role, name in NAMED.items()}) == right(WOMEN)


@pytest.mark.parametrize("shown", ["%9.0g", "%tm", "%td"])
@pytest.mark.parametrize("labels", [{"a": "no birth", "b": "don't know"}, {}])
def test_extended_missing_values_by_label_or_by_flag(shown, labels, tmp_path):
    stored = {"%9.0g": WOMEN, "%tm": WOMEN - 721, "%td": since("1960-01-01", "D")(WOMEN)}[shown]
    frame = stored.assign(born=stored.born.astype(object).fillna("a").mask(LOST, "b"))
    about = {"missing_user_values": {"born": ["a", "b"]}, "variable_format": dict.fromkeys(frame, shown)}
    pyreadstat.write_dta(frame, tmp_path / "a.dta", variable_value_labels={"born": labels} if labels else {}, **about)
    assert found(tmp_path / "a.dta", **NAMED, **({} if labels else {"never": ".a", "unknown": ".b"})) == SAMPLE


def test_special_missing_values_in_a_sas_transport_file(tmp_path):
    pyreadstat.write_xport(WOMEN.assign(born=WOMEN.born.mask(LOST, 7)), path := tmp_path / "a.xpt")
    path.write_bytes(path.read_bytes().replace(b"\x41\x70" + bytes(6), b"D" + bytes(7)))  # 7 becomes .D
    assert found(path, **NAMED, unknown=".D") == SAMPLE


def test_declared_missing_values_by_range_and_label(tmp_path):
    about = {"missing_ranges": {"born": [{"lo": 9990, "hi": 9999}]}}
    labels = {"born": {9998: "Don't know", 9999: "Not applicable"}}
    pyreadstat.write_sav(coded(WOMEN, 9999, 9998), tmp_path / "a.sav", variable_value_labels=labels, **about)
    assert found(tmp_path / "a.sav", **NAMED) == SAMPLE
    assert found(tmp_path / "a.sav", **NAMED, unknown="not applicable", quiet=False) == right(WOMEN[~LOST].dropna())


@pytest.mark.parametrize("version", [114, 117, 118, 119])
@pytest.mark.parametrize("byteorder", ["<", ">"])
def test_statas_rows_agree_with_pandas_for_every_type(version, byteorder, tmp_path):
    from fbilib.survey.reading.formats.files import opened

    kinds = ["int8", "int16", "int32", "float32", "float64"]
    frame = pd.DataFrame({f"as_{kind}": np.array([-100, 0, 100], kind) for kind in kinds})
    frame = frame.assign(text=["a", "bb", "ccc"], gappy=[1.5, np.nan, -2], single=np.array([np.nan, 2, 3], "float32"))
    frame.to_stata(tmp_path / "a.dta", version=version, byteorder=byteorder, write_index=False)
    with opened(tmp_path / "a.dta", ()) as source:
        assert (
            source.read(frame).frame[list(frame)].fillna(7).to_numpy().tolist() == frame.fillna(7).to_numpy().tolist()
        )


def test_a_blank_beside_an_extended_missing_value_among_integers(tmp_path):
    write_wide_stata(tmp_path / "a.dta", dict(WOMEN.assign(born=WOMEN.born.mask(LOST, 2147483622)).items()), 40)
    assert found(tmp_path / "a.dta", **NAMED, unknown=".a") == SAMPLE


WAITS = months_at_risk(WOMEN[~LOST]).astype(int)
TALLY = WAITS.value_counts().rename("n").reset_index()


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (WAITS, {}),
        (WAITS.assign(months=WAITS.months + 9), {"gestation": 9}),
        (WAITS.assign(months=WAITS.months + WAITS.event), {"unit": "cycles"}),
        (pd.DataFrame({"Cycles": WAITS.months + WAITS.event, "Pregnant": WAITS.event == 1}), {}),
        (WAITS.assign(event=WAITS.event + 1), {"event_value": 2}),
        (WAITS.assign(event=1 - WAITS.event), {"event_value": 0}),
        (WAITS.assign(event=WAITS.event * (1 + WAITS.months % 2)), {"event_value": [1, "2"]}),
        (
            WAITS.assign(event=pd.Categorical(WAITS.event.map({1: "Conceived", 0: "lost"}))),
            {"event_value": "conceived"},
        ),
        (WAITS.assign(event=WAITS.event.map({1: "Yes", 0: "no"})), {}),
        (pd.concat([WAITS, pd.DataFrame({"months": ["don't know", 997], "event": 1})]), {"unknown": 997}),
        (TALLY, {}),
        (TALLY.rename(columns={"n": "cases"}), {"count": "cases"}),
        (WOMEN[~LOST].value_counts(dropna=False).reset_index(), NAMED | {"count": "count"}),
    ],
)
def test_every_layout_of_durations(frame, options):
    assert found(frame, **options) == SAMPLE


def test_an_event_by_its_labels(tmp_path):
    labels = {"event": {1: "yes", 2: "no"}}
    pyreadstat.write_sav(WAITS.assign(event=2 - WAITS.event), tmp_path / "a.sav", variable_value_labels=labels)
    assert found(tmp_path / "a.sav") == found(tmp_path / "a.sav", event_value="Yes") == SAMPLE


@pytest.mark.parametrize(("unit", "per_year"), [("days", 365.25), ("weeks", 365.25 / 7)])
def test_days_and_weeks_give_the_closed_form(unit, per_year):
    time = np.floor(np.random.default_rng(1).exponential(per_year / 2, 400))
    frame = pd.DataFrame({"duration": time.clip(max=int(per_year)), "event": time < int(per_year)})
    chance = frame.event.sum() / (frame.duration + frame.event).sum()
    forms = [(frame, unit), (frame.rename(columns={"duration": f"Duration ({unit})"}), None)]
    forms += [(frame.assign(duration=pd.to_timedelta(frame.duration, "D")), None)] * (unit == "days")
    for data, stated in forms:
        rate = fbi.fit_file(data, model="exponential", unit=stated).best.estimates["rate"]
        assert rate == pytest.approx(-per_year * np.log1p(-chance))


DHS = as_dhs(WOMEN).assign(v211=WOMEN.born.mask(LOST))
IPUMS = {"v008": "INTDATECMC", "v509": "MAR1STCMC", "v211": "DOB1STKIDCMC", "v005": "PERWEIGHT", "v021": "IDHSPSU"}
MICS = {"v008": "WDOI", "v509": "WDOM", "v211": "WDOBFC", "v005": "wmweight", "v021": "HH1", "v201": "CEB"}
AS_IPUMS = DHS.assign(v211=coded(WOMEN, 9999, 9998).born).rename(columns=IPUMS | {"v022": "IDHSSTRATA"})


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (DHS, {"marriage": "v509", "birth": "v211", "interview": "v008"}),
        (DHS.rename(columns={"v509": "wed", "v211": "born", "v008": "seen"}), NAMED),
        (
            DHS.assign(fbi=WAITS.months + WAITS.event, had=WAITS.event),
            {"duration": "fbi", "event": "had", "unit": "cycles"},
        ),
        (DHS.rename(columns={"v005": "wt"}), {"weight": "wt"}),
        (DHS.assign(v021=0, v001=DHS.v021), {}),
        (DHS.assign(v000="NP3", **{name: DHS[name] - 756 for name in ("v008", "v211", "v509")}), {}),
        (DHS.assign(v000="IA2", v022=DHS.v021 // 2, v024=DHS.v022 % 2, v025=DHS.v022 // 2), {}),
        (DHS.assign(a=DHS.v022 % 2, b=DHS.v022 // 2, v022=1), {"stratum": "a,b"}),
        (DHS.assign(v022=DHS.v022.map("stratum {}".format), v211=DHS.v211.astype("category")), {}),
        (AS_IPUMS, {}),
        (AS_IPUMS.replace({"DOB1STKIDCMC": {9999: "NIU (not in universe)", 9998: "Missing"}}), {}),
        (DHS.rename(columns=MICS | {"v022": "stratum"}), {}),
        (DHS.assign(HH7=DHS.v022 % 2, HH6=DHS.v022 // 2).rename(columns=MICS), {}),
    ],
)
def test_a_survey_keeps_its_checks_and_design_however_it_is_named(frame, options):
    plain = WOMEN.assign(born=WOMEN.born.mask(LOST, 9998), w=DHS.v005, psu=DHS.v021, layer=DHS.v022)
    by_hand = NAMED | {"unknown": 9998, "weight": "w", "cluster": "psu", "stratum": "layer"}
    one, other = (fbi.life_tables_from_file(data, **flags) for data, flags in ((frame, options), (plain, by_hand)))
    assert not one.warnings and one.tables["all"].ended_by(12) == pytest.approx(other.tables["all"].ended_by(12))


@pytest.mark.parametrize(
    "change",
    [
        lambda lines: lines,
        lambda lines: ["Survey of 2015,,,", *lines[:9], "", ",,,", *lines[9:], "Total,,,"],
        lambda lines: [*lines[:9], lines[0], *lines[9:], "Source: a book"],
        lambda lines: [line.replace(",,", ",NA,").replace("x", '"São, Tomé"') for line in lines],
        lambda lines: [line.replace(",", ";").replace("x", '"two\nlines"') for line in lines],
    ],
)
def test_long_text_is_read_as_short_text_is(change, written, monkeypatch):
    lines = WOMEN.assign(place="x").to_csv(index=False, float_format="%g").splitlines()
    path = written("\r\n".join(change(lines)), encoding="cp1252")
    slowly = fbi.life_tables_from_file(path, **NAMED, by="place")
    monkeypatch.setattr(text, "_LONG", 0)
    assert fbi.life_tables_from_file(path, **NAMED, by="place").record() == slowly.record()
    assert found(path, **NAMED) == right(WOMEN)


def test_clean_files_almost_never_draw_a_warning(monkeypatch):
    monkeypatch.setattr("fbilib.survey.analysis.first_births.fitted_groups", lambda groups, _: groups)
    generator, warned = np.random.default_rng(2), []
    for seed in range(40):
        count, rate, sterile = (
            generator.choice([100, 150, 400, 2000]),
            generator.uniform(0.3, 3),
            generator.uniform(0.03, 0.15),
        )
        dates = couples(count, seed, rate, sterile)
        waits = months_at_risk(dates)
        trying = pd.DataFrame(
            {"cycle": (waits.months + waits.event).clip(1, 12), "event": waits.event * (waits.months < 12)}
        )
        for frame, options in (dates, NAMED), (as_dhs(dates), {}), (waits, {}), (trying, {}):
            warned += fbi.fit_file(frame, model="exponential", **options).reading_warnings
    assert len(warned) <= 1, warned  # of 160 files
