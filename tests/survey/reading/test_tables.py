"""Grouped tables and durations, as people save them."""

import datetime

import numpy as np
import pandas as pd
import pytest

import fbilib as fbi

CLEAN = "lower,upper,count\n0,1,1446\n1,2,824\n2,3.5,399\n3.5,,271\n"
SAME = {
    "semicolons and decimal commas": "lower;upper;count\r\n0;1;1.446\r\n1;2;824\r\n2;3,5;399\r\n3,5;;271\r\n",
    "title, gaps and a total": "Table 2, Bihar\n\nLower,Upper,Count,\n0,1,1446,\n\n1,2,824,\n2,3.5,399,\n3.5,inf,271,\n"
    "Total,,2940,\nSource: a book\n",
    "labels": 'Years,Women\n<1,"1,446"\n1–2,824\n2 to 3.5,399\n≥ 3.5,271\n',
    "labels in months": "Wait\tn\n0-12 months\t1446\n12-24 months\t824\n24-42 months\t399\n42+\t271\n",
    "whole months": "Months,Women\n0-11,1446\n12-23,824\n24-41,399\n42+,271\n",
    "whole months and over": "Months,Women\nunder 12,1446\n12-23,824\n24-41,399\n>41,271\n",
    "an open class in words": "class|freq\n[0,1)|1 446\n[1,2)|824\n[2,3.5)|399\nNo birth in 3.5 years|271\n",
    "no header": "0-1,1446\n1-2,824\n2-3.5,399\n3.5+,271\n",
    "spaces, out of order": "lower upper count\n3.5  NA 271\n0  1 1446\n2 3.5 399\n1  2 824\n",
    "Excel's hint": "sep=;\nlower;upper;count\n0;1;1446\n1;2;824\n2;3.5;399\n3.5;;271\n",
}


def fitted(path, **options):
    result = fbi.fit_file(path, model="gamma-mixed", **options).best
    return [result.sample.n, result.log_likelihood, *result.derived.values()]


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_a_table_saved_another_way_gives_the_clean_result(written, text):
    assert fitted(written(text)) == pytest.approx(fitted(written(CLEAN)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "mac-roman"])
def test_encodings(written, encoding):
    text = "Durée,Femmes\n0–1,1446\n1–2,824\n2–3.5,399\n3.5+,271\n"
    assert fitted(written(text, encoding=encoding)) == pytest.approx(fitted(written(CLEAN)))


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("", (), "is empty"),
        ("lower,upper,count\n", (), "no rows"),
        ("lower,upper,count\n0,2,5\n1,3,4\n", (), "column 'lower', row 3: classes overlap"),
        ("lower,upper,count\n0,1,5\n1,2,-4\n", (), "column 'count', row 3: a count cannot be negative"),
        ("lower,upper,count\n0,1,52.5\n1,,47.5\n", (), "percentages"),
        ("lower,upper,count\n0,1,0\n1,,4\n", (), "no births"),
        ("lower,upper,count\n0,1,5\n1,2,4\n3,4,1\n", (), "row 4: there is a gap"),
        ("lower,upper,count\n0,1,5\n1,2,4\nTotal,,19\n", (), "total is 19, but the classes sum to 9"),
        ("lower,upper,count\n0,1,5\n1,9999,4\n", (), "row 3"),
        ("lower,upper,count\n0,1,5,6\n1,2,4\n", (), "row 2: more cells"),
        ("lower,upper,count\n0,12,50\n12,24,40\n24,36,30\n36,48,9\n", (), "look like months"),
        ("class,count\n0-1,5\n02-Jan,4\n", (), "row 3: a spreadsheet seems to have turned a class into the date"),
        ("class,count\n0-1,5\n45293,4\n", (), "into the date"),
        ("class,count\n1-12,5\n13-24,4\n25-36,3\n", ("--unit", "months"), "starts after 0"),
        ("months,count\n0-12,5\n12-24,4\n", ("--unit", "years"), "speaks of months"),
        ("lower,upper,count\n0,1,5\n1,2,4\n", ("--truncate", "2", "--sterility"), "cancels out"),
        ("lower,upper,count\n0,1,5\n1,2,4\n", ("--truncate", "1.5"), "falls inside this class"),
        ("lower,upper,count\n0,1,5\n1,2,4\n", ("--model", "gamma"), "gamma-mixed"),
        ("lower,upper,count\n0,1,5\n1,2,4\n", ("--gestation", "0.75"), "in months"),
        ("duration,event\n14,1\n30,1\n9,1\n52,0\n", (), "look like months"),
        ("duration,event\n1,1\n9999,0\n", ("--unit", "months"), "--missing 9999"),
        ("duration,event\n1,1\n2,2\n", (), "column 'event', row 3"),
        ("a,b,c\n1,2,3\n", (), "no columns that can be recognised"),
        ("\x00\x01\x02binary", (), "damaged"),
    ],
)
def test_doubt_is_refused_by_name(written, cli, text, flags, cause):
    assert cause in cli("fit", written(text), *flags, refused=True)


def test_a_spreadsheet_with_a_title_and_one_whose_class_became_a_date(tmp_path, written):
    rows = [
        ["My table", None],
        [None, None],
        ["Years", "Women"],
        ["0-1", 1446],
        ["1-2", 824],
        ["2-3.5", 399],
        ["3.5+", 271],
    ]
    pd.DataFrame(rows).to_excel(tmp_path / "a.xlsx", header=False, index=False, startcol=1)
    assert fitted(tmp_path / "a.xlsx") == pytest.approx(fitted(written(CLEAN)))
    rows[4][0] = datetime.date(2024, 1, 2)
    pd.DataFrame(rows).to_excel(tmp_path / "a.xlsx", header=False, index=False)
    with pytest.raises(fbi.InputError, match=r"row 5: a spreadsheet seems"):
        fitted(tmp_path / "a.xlsx")


def test_gestation_is_taken_off_times_to_birth(written):
    births = written("years,women\n0-1.75,1446\n1.75-2.75,824\n2.75-4.25,399\n4.25+,271\n", "births.csv")
    assert fitted(births, gestation=9) == pytest.approx(fitted(written(CLEAN)))


def test_several_tables_in_one_file(written):
    text = "state,class,count\nA,0-1,60\nA,1+,40\nA,Total,100\nB,0-1,30\nB,1+,70\nB,Total,100\n"
    found = fbi.fit_file(written(text), by="state", model="exponential")
    rates = {group.label: group.best.estimates["rate"] for group in found.groups}
    assert rates == pytest.approx({"A": -np.log(0.4), "B": -np.log(0.7)}) and found.read == 200


MONTHS = np.minimum(np.random.default_rng(0).geometric(0.04, 500) - 1, 60)


@pytest.mark.parametrize("decimals", [2, 4, 15])
def test_months_and_years_give_the_same_rates(decimals):
    in_months = fitted(pd.DataFrame({"duration": MONTHS, "event": MONTHS < 60}), unit="months")
    assert fitted(pd.DataFrame({"duration": (MONTHS / 12).round(decimals), "event": MONTHS < 60})) == pytest.approx(
        in_months
    )


@pytest.mark.parametrize("model", ["exponential", "linear-hazard", "step-hazard"])
@pytest.mark.parametrize("truncate", [None, 48])
def test_grouped_and_individual_forms_give_the_same_fit(model, truncate):
    women = pd.DataFrame({"duration": MONTHS, "event": MONTHS < 60})
    table = pd.DataFrame({"lower": range(61), "upper": [*range(1, 61), None], "count": np.bincount(MONTHS)})
    one, other = (
        fbi.fit_file(data, model=model, unit="months", truncate=truncate).records()[0] for data in (women, table)
    )
    for key in "n", "excluded", "log_likelihood", "estimates", "std_errors":
        assert one[key] == pytest.approx(other[key], rel=1e-6)


def test_heaping_is_warned_of_only_where_it_is():
    heaped = np.where(np.abs(MONTHS - 24) <= 2, 24, MONTHS)
    notes = [
        fbi.fit_file(pd.DataFrame({"months": m, "event": 1}), model="exponential").groups[0].notes
        for m in (MONTHS, heaped)
    ]
    assert notes[0] == () and "at 24 months" in notes[1][0]


def test_all_births_in_the_first_class_give_a_limit_and_no_figure(cli, written):
    words = " ".join(cli("fit", written("lower,upper,count\n0,1,50\n1,,0\n"), "--model", "exponential").split())
    rate = -np.log(1 - np.exp(-(1.959964**2) / 2 / 50))  # where the likelihood has fallen by 1.92
    assert f"at least a {1 - np.exp(-rate / 12):.2%} chance" in words
    assert f"within {12 * np.log(2) / rate:.1f} months at most" in words
