"""One row per woman: dates, formats, designs, selections, and what comes out."""

import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import fbilib as fbi
from fbilib.survey.reading.formats import table
from tests.simulated import as_dhs, bounds, couples, messages, right_bounds

DATES = {"v509": "marriage", "v211": "birth", "v008": "interview"}


def fitted(data, **options):
    (found,) = fbi.fit_file(data, model="exponential", **options).records()
    return [found["n"], *found["excluded"].values(), found["estimates"]["rate"], found["std_errors"]["rate"]]


def test_each_convention_on_one_woman_each():
    rows = [
        (1000, 1009, 1100),  # a wait in [0, 1) months
        (1000, 1020, 1100),  # [11, 12)
        (1000, None, 1100),  # still waiting at 91
        (1000, 1100, 1100),  # a birth in the month of interview: also still waiting at 91
        (None, 1020, 1100),
        (1000, 999, 1100),
        (1000, 1008, 1100),
        (1091, None, 1100),
        (1000, 1101, 1100),
        (1000, None, None),
    ]
    found = fbi.fit_file(pd.DataFrame(rows, columns=list(DATES.values())), model="exponential")
    sample = found.best.sample
    assert np.column_stack([12 * sample.lower, 12 * sample.upper, sample.count]) == pytest.approx(
        np.array([[0, 1, 1], [11, 12, 1], [91, np.inf, 2]])
    )
    assert found.excluded == {
        "never married": 1,
        "missing or impossible dates": 2,
        "birth before marriage": 1,
        "birth within 9 months of marriage": 1,
        "married for 9 months or less": 1,
    }


WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "tsv": lambda frame, path: frame.rename(columns=str.upper).to_csv(path, sep="\t", encoding="utf-16"),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False, startrow=2),
    "parquet": pd.DataFrame.to_parquet,
    "DTA": pyreadstat.write_dta,
    "sav": pyreadstat.write_sav,
    "xpt": pyreadstat.write_xport,
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_every_format_plain_zipped_and_cut_short(women, tmp_path, suffix):
    path = tmp_path / f"IAIR52FL.{suffix}"
    WRITERS[suffix](women, str(path))
    with zipfile.ZipFile(tmp_path / "download.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(path, f"../{path.name}")
        archive.writestr("IAIR52FL.DO", "* labels")
    assert fitted(path) == pytest.approx(fitted(women)) == fitted(tmp_path / "download.zip")
    if suffix not in ("csv", "tsv", "xpt"):  # these do not record their own length
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
        with pytest.raises(fbi.InputError, match="damaged"):
            fitted(path)


def as_dates(women, style, days=28):
    def date(code, day):
        return pd.NaT if np.isnan(code) else pd.Timestamp(1900 + int(code - 1) // 12, int(code - 1) % 12 + 1, day)

    columns = {new: pd.Series(map(date, women[old], np.arange(len(women)) % days + 1)) for old, new in DATES.items()}
    return pd.DataFrame(columns).apply(style if callable(style) else lambda column: column.dt.strftime(style))


@pytest.mark.parametrize(
    "style",
    [
        *("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y-%m", "%m/%Y", "%b %Y", "%d-%b-%y", "%Y%m%d", "%Y%m"),
        "%Y-%m-%dT00:00:00",
        lambda column: column,
        lambda column: (column - pd.Timestamp("1899-12-30")).dt.days,
    ],
)
def test_dates_of_every_form(women, style):
    assert fitted(as_dates(women, style)) == pytest.approx(fitted(women, unweighted=True))


def test_year_and_month_columns(women):
    parts = {f"{new}_year": 1900 + (women[old] - 1) // 12 for old, new in DATES.items()}
    parts |= {f"{new}_month": (women[old] - 1) % 12 + 1 for old, new in DATES.items()}
    named = fitted(pd.DataFrame(parts), marriage="marriage_year,marriage_month")
    assert fitted(pd.DataFrame(parts)) == pytest.approx(fitted(women, unweighted=True)) == named


def test_day_and_month_in_doubt_are_refused_until_the_order_is_given(women):
    doubtful = as_dates(women, "%d/%m/%Y", days=12)
    with pytest.raises(fbi.InputError, match="--date-order"):
        fitted(doubtful)
    assert fitted(doubtful, date_order="dmy") == pytest.approx(fitted(women, unweighted=True))


@pytest.mark.parametrize("code", [8888, 9999, 999, 0, -9])
def test_a_code_among_dates_is_refused_until_it_is_named(women, code):
    coded = women.fillna({"v211": code})
    with pytest.raises(fbi.InputError, match=rf"column 'v211', rows .*--never {code}"):
        fitted(coded)
    if code != 999:  # also a real month, March 1983
        assert fitted(coded, missing=[code]) == pytest.approx(fitted(women))


def test_a_code_beside_blanks_is_an_unknown_date_and_so_is_a_mothers_blank(women):
    mother = women.index[women.v211.notna()][0]
    women.loc[mother, "v211"] = 9998
    assert fbi.fit_file(women, model="exponential", missing=[9998]).excluded["missing or impossible dates"] == 1
    women["v201"] = women.v211.notna() * 1
    women.loc[mother, "v211"] = np.nan
    assert fbi.fit_file(women, model="exponential").excluded["missing or impossible dates"] == 1


def test_a_spreadsheet_error_is_not_taken_for_no_birth(women, tmp_path):
    women.astype(object).fillna({"v211": "#VALUE!"}).to_excel(tmp_path / "a.xlsx", index=False)
    with pytest.raises(fbi.InputError, match="'#VALUE!' is not a date"):
        fitted(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda w: w.drop(columns="v509"), {}, "first marriage"),
        (lambda w: w.add_prefix("m"), {}, "men's file"),
        (lambda w: w.assign(bidx=1), {}, "once for each child"),
        (lambda w: w.assign(v008=600), {}, "World Fertility Survey"),
        (lambda w: w.assign(v211=np.nan), {}, "no births"),
        (lambda w: w.assign(v005=-w.v005), {}, "cannot be negative"),
        (lambda w: w, {"by": "v0244"}, "Did you mean 'v024'"),
        (lambda w: w, {"where": "v511 > 99"}, "no row meets"),
        (lambda w: w, {"where": "v511 = 16"}, "with =="),
        (lambda w: w, {"where": "open('x')"}, "cannot use"),
        (lambda w: w, {"covariates": "v511 + I(2 * v511)"}, "follows from the others"),
        (lambda w: w, {"covariates": "v511 +* 2"}, "cannot use"),
        (lambda w: w, {"truncate": 12}, "may be years or months"),
    ],
)
def test_a_bad_survey_is_refused_by_name(women, change, options, cause):
    with pytest.raises(fbi.InputError, match=cause):
        fitted(change(women), **options)


def test_limits_on_rows_and_unpacked_size(women, tmp_path, monkeypatch):
    pyreadstat.write_dta(women, tmp_path / "a.dta")
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", "0" * 2_000_000)
    monkeypatch.setattr(table, "MOST_ROWS", 1000)
    monkeypatch.setattr(table, "MOST_BYTES", 1_000_000)
    for name, cause in ("a.dta", "more than 1,000 rows"), ("a.zip", "unpacked; the limit"):
        with pytest.raises(fbi.InputError, match=cause):
            fitted(tmp_path / name)


def test_clusters_that_repeat_between_states_are_told_apart(women):
    assert fitted(women) == pytest.approx(fitted(women.assign(v021=women.v021 + 100 * women.v024).drop(columns="v024")))
    assert fitted(women) != pytest.approx(fitted(women.drop(columns="v024")))


def test_by_and_where_agree_and_know_value_labels(women, tmp_path):
    pyreadstat.write_dta(women, tmp_path / "a.dta", variable_value_labels={"v024": {1: "Bihar", 2: "Kerala"}})
    found = fbi.fit_file(tmp_path / "a.dta", model="exponential", by="V024").records()
    assert [each["group"] for each in found] == ["Bihar", "Kerala"]
    assert sum(each["n"] + sum(each["excluded"].values()) for each in found) == len(women)
    for where in "v024 == 'kerala'", "v024 in [2, 3] & v008 > 0", "not `v024` < 2":
        chosen = fitted(tmp_path / "a.dta", where=where)
        assert chosen[-2:] == pytest.approx([found[1]["estimates"]["rate"], found[1]["std_errors"]["rate"]])
    ratio = fbi.fit_file(tmp_path / "a.dta", model="exponential", covariates="v024").best.estimates["v024[T.Kerala]"]
    assert np.exp(ratio) == pytest.approx(found[1]["estimates"]["rate"] / found[0]["estimates"]["rate"])


def test_each_woman_is_truncated_at_her_own_follow_up():
    generator = np.random.default_rng(0)
    followed, wait = generator.integers(10, 120, 60_000), np.floor(12 * generator.exponential(2, 60_000))
    survey = pd.DataFrame({"marriage": 1300 - followed, "interview": 1300})
    survey["birth"] = (survey.marriage + 9 + wait).where(wait + 9 < followed)
    assert fitted(survey, truncate=7)[-2] == pytest.approx(0.5, abs=0.01)
    assert fitted(survey, truncate=84) == fitted(survey, truncate=7)
    assert fitted(survey, truncate=7, common_limit=True)[-2] > 0.6


def test_labels_stay_text_and_the_report_shows_no_small_group(women, tmp_path, cli):
    women["place"] = np.where(women.v024 == 1, "<script>alert(1)</script> $x^", "=1+cmd|' /C calc'!A0")
    women.loc[women.index[women.v211.notna()][:2], "place"] = "hamlet"
    women.to_csv(tmp_path / "a.csv", index=False)
    outputs = "--report", tmp_path / "a.html", "--csv", tmp_path / "out.csv"
    cli("fit", tmp_path / "a.csv", "--model", "exponential", "--by", "place", *outputs)
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "<script" not in page and "&lt;script&gt;" in page
    assert "Not shown" in page.split("Results for hamlet")[-1]
    assert "'=1+cmd|' /C calc'!A0" in set(pd.read_csv(tmp_path / "out.csv").group)


def test_the_file_read_is_never_overwritten(written, cli):
    path = written("lower,upper,count\n0,1,5\n1,,4\n")
    assert "would be overwritten" in cli("fit", path, "--csv", path, refused=True)


def test_json_is_one_object_for_one_fit_and_otherwise_a_ranked_list(written, cli):
    path = written("lower,upper,count\n0,1,152\n1,2,196\n2,3,143\n3,4,105\n4,,254\n")
    ranked, single = cli("fit", path, "--json"), cli("fit", path, "--model", "gamma-mixed", "--json")
    assert len(ranked) == 7 and np.all(np.diff([each["aic"] for each in ranked]) > -1e-5)
    assert {"model", "status", "n", "excluded", "log_likelihood", "estimates", "std_errors", "intervals"} <= set(single)
    assert single["intervals"]["shape"][1] is None and single["std_errors"]["shape"] is None


@pytest.mark.parametrize("options", [{"truncate": 7}, {"covariates": "v511", "sterility": True}, {"exact_times": True}])
def test_a_report_is_written_for_every_kind_of_sample(women, tmp_path, options):
    fbi.write_report(fbi.fit_file(women, model="exponential", **options), tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert page.count("<img") == (3 if "covariates" in options else 2) and ">nan" not in page


def test_a_note_names_weights_that_were_not_read():
    frame = pd.DataFrame({"months": [1, 5, 9, 30], "status": [1, 1, 1, 0], "FinalWgt": [1, 2, 3, 4]})
    notes = " ".join(fbi.fit_file(frame, model="exponential").notes)
    assert "If 'FinalWgt' holds sampling weights" in notes
    for choice in {"weight": "finalwgt"}, {"unweighted": True}:
        assert "No weights are used" not in " ".join(fbi.fit_file(frame, model="exponential", **choice).notes)


@pytest.mark.parametrize(
    ("label", "encoding"), [("São Tomé", "cp1252"), ("São Tomé", "utf-8"), ("वर्\u200dहाड", "utf-8")]
)
def test_a_label_keeps_its_spelling_and_a_guessed_encoding_is_noted(written, label, encoding):
    path = written(f"months,event,place\n3,1,{label}\n8,1,{label}\n", encoding=encoding)
    found = fbi.fit_file(path, model="exponential", by="place")
    assert [group.label for group in found.groups] == [label]
    assert ("Windows-1252" in " ".join(found.notes)) == (encoding == "cp1252")


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "DTA", "sav", "xpt"])
def test_a_file_that_was_cut_short_is_refused(women, tmp_path, cli, suffix):
    WRITERS[suffix](women, path := tmp_path / f"women.{suffix}")
    path.write_bytes(path.read_bytes()[:-3001])
    assert "is damaged" in cli("fit", path, refused=True)


COUPLES = couples(300, seed=11)
DHS = as_dhs(COUPLES)
IPUMS = COUPLES.fillna(9999).set_axis(["MAR1STCMC", "DOB1STKIDCMC", "INTDATECMC"], axis=1).assign(SAMPLE=35605)


@pytest.mark.parametrize(
    ("asked", "unasked", "name"),
    [
        (DHS.assign(v000="KE6"), DHS.assign(v000="KE2", v211=np.nan), "KE2"),
        (IPUMS, IPUMS.assign(SAMPLE=40401, DOB1STKIDCMC=9999), "40401"),
    ],
)
def test_a_pooled_survey_without_first_births_is_left_out(asked, unasked, name):
    pooled = pd.concat([asked, unasked])
    assert name in messages(pooled) and bounds(pooled, quiet=False) == right_bounds(COUPLES)
    column = "v000" if "v000" in pooled else "SAMPLE"
    assert messages(pooled, where=f"{column} != {pooled[column].tolist()[-1]!r}") == ""


def test_surveys_that_share_a_name_keep_their_clusters_apart():
    later = as_dhs(couples(300, seed=12) + 36)
    shared, apart = (pd.concat([DHS.assign(v000="SN6"), later.assign(v000=name)]) for name in ("SN6", "SN7"))
    assert fitted(shared) == pytest.approx(fitted(apart))


@pytest.mark.parametrize("suffix", ["_ET", "_NP", "_AF"])
def test_ipums_calendars_alone_and_pooled_with_the_usual_one(suffix):
    own = (COUPLES + {"_ET": -92, "_NP": 681, "_AF": -255}[suffix]).fillna(9999)
    own = own.set_axis(IPUMS.columns[:3] + suffix, axis=1).assign(SAMPLE=23104)
    assert bounds(own) == right_bounds(COUPLES)
    for gap in np.nan, 9999:
        assert bounds(pd.concat([IPUMS, own]).fillna(gap)) == right_bounds(pd.concat([COUPLES, COUPLES]))
    assert "calendar" in messages(own.rename(columns={f"INTDATECMC{suffix}": "INTDATECMC"}))


@pytest.mark.parametrize("survey", ["IA2", "IA3"])
def test_one_state_of_an_early_nfhs_keeps_its_strata(survey):
    state = DHS.assign(v000=survey, v024=7)
    assert fitted(state) == pytest.approx(fitted(state, stratum="v025")) == fitted(state.drop(columns="v024"))


def test_the_notes_doubt_v022_and_count_imputed_dates():
    flags = {"v510": np.where(DHS.index < 30, 5, 1), "b10_01": 0, "b10_02": np.where(DHS.index < 12, 3, np.nan)}
    notes = " ".join(fbi.life_tables_from_file(DHS.assign(**flags)).notes)
    assert "Survey_strata.do" in notes and "30 of the 300 dates of marriage" in notes and "12 of the 300" in notes
    assert "Survey_strata.do" not in " ".join(fbi.life_tables_from_file(DHS, stratum="v025").notes)


@pytest.mark.parametrize("sign", [{"WM17": 2}, {"WM17": "Refused"}, {"wmweight": 0}, {"MSTATUS": None}])
def test_an_incomplete_mics_interview_is_not_a_woman_who_never_married(sign):
    usual = {"WM17": 1, "wmweight": 1.0, "MSTATUS": 1}
    mics = COUPLES.set_axis(["WDOM", "WDOBFC", "WDOI"], axis=1).assign(**usual)
    single = pd.DataFrame({"WDOI": [1390] * 7}).assign(**usual | {"MSTATUS": 3})
    found = fbi.life_tables_from_file(pd.concat([mics, single, single[:4].assign(**sign)]))
    assert found.excluded == {"incomplete interview": 4, "never married": 7}


def test_the_never_married_lack_a_group_without_fault():
    single = pd.DataFrame({"v008": [1390] * 900}).assign(v005=1e6, v021=1, v022=1, v024=1)
    frame = pd.concat([DHS.assign(v511=15 + DHS.index % 9), single])
    found = fbi.life_tables_from_file(frame, by="v511 < 18")
    assert found.excluded == {"never married": 900} and not found.warnings


def test_months_of_breast_feeding_without_their_codes():
    age = np.arange(600) % 36
    weaned = np.random.default_rng(0).integers(0, 30, 600)
    frame = pd.DataFrame({"v008": 1390, "b3_01": 1390 - age})
    for months, codes in (93, 93), (weaned, weaned):  # a recent survey, and an older one
        both = frame.assign(m4_1=np.where(weaned < age, codes, 95), m5_1=np.where(weaned < age, months, age))
        whole, alone = (fbi.life_tables_from_file(data, duration="m5_1") for data in (both, both.drop(columns="m4_1")))
        assert alone.tables["all"].median == whole.tables["all"].median
    assert "m4_1" in alone.warnings[0]


@pytest.mark.parametrize("calendar", ["", "_AF"])
def test_ipums_mens_extracts_are_refused_on_any_calendar(calendar):
    men = pd.DataFrame({f"MAR1STCMCMN{calendar}": [1000, 1010], f"INTDATECMC{calendar}": 1130})
    with pytest.raises(fbi.InputError, match="men's"):
        fbi.fit_file(men)
