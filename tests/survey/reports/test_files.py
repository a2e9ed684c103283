"""The page, the Word file and the figures of a user's own file."""

import pickle
import re
import shlex
from datetime import UTC, datetime
from functools import partial
from itertools import chain
from pathlib import Path
from xml.etree import ElementTree

import docx
import numpy as np
import pandas as pd
import pyreadstat
import pytest
from scipy import stats

import fbilib as fbi
from fbilib.reports.elements import column_widths, parsed, table_rows, text_of

ODD_LABELS = ["<b>", "$x$", "=1+1", "_a & b"]


def word_tables(path):
    return [[[cell.text for cell in row.cells] for row in table.rows] for table in docx.Document(path).tables]


def word_text(path):
    return "\n".join(paragraph.text for paragraph in docx.Document(path).paragraphs)


def page_body(path):
    return parsed(re.search(r"<main>(.*)</main>", path.read_text("utf-8"), re.DOTALL)[1])


def test_the_manual_goes_from_a_survey_to_three_tables_and_two_figures(women, root, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyreadstat.write_dta(women, "IAIR52FL.DTA", variable_value_labels={"v024": {1: "Bihar", 2: "Kerala"}})
    manual = (root / "docs" / "survey" / "guide.md").read_text("utf-8").replace("\\\n", "")
    cli(*shlex.split(re.search(r"^fbilib (fit .*chapter.docx.*)", manual, re.MULTILINE)[1]))
    script = re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1]
    sample, medians, ratios = word_tables("chapter.docx")[:3]
    by_command = {path.name: path.read_bytes() for path in Path("figures").iterdir()}
    exec(script, found := {})

    married = women[women.v008 > women.v509]
    kerala = married[married.v024 == 2]
    counts = len(kerala), f"{100 * kerala.v005.sum() / married.v005.sum():.1f}", kerala.v211.count()
    assert sample[0] == ["Characteristic", "Level", "Women", "Per cent", "Events", "Censored", "Mean (SD)"]
    assert sample[3][:5] == ["", "Kerala", *map(str, counts)] and sample[4][0] == "Age at marriage"
    bihar = found["table_2"].loc["State", "Bihar"]
    assert medians[2][2] == f"{bihar['median']:.1f} ({bihar.conf_low:.1f} to {bihar.conf_high:.1f})"
    assert medians[2][4] == f"{bihar.log_rank_p:.3f}"
    ratio = found["table_3"].iloc[0]
    interval = f"{ratio.conf_low:.3f} to {ratio.conf_high:.3f}"
    assert ratios[2][1] == "Kerala" and ratios[2][2].startswith(f"{ratio.unadjusted_ratio:.3f} (")
    assert ratios[2][4:7] == [f"{ratio.ratio:.3f}", interval, f"{ratio.p_value:.3f}"]

    text = word_text("chapter.docx")
    assert "Figure 1. Kaplan–Meier curves" in text and "Figure 2. Hazard ratios" in text
    assert "partial likelihood" in text and text.startswith("Cox regression of the time from marriage to first birth")
    assert by_command == {path.name: path.read_bytes() for path in Path("figures").iterdir()}
    assert pd.read_csv("figures/hazard-ratios.csv").ratio.tolist() == pytest.approx(found["table_3"].ratio.tolist())
    assert by_command["kaplan-meier-state.pdf"].startswith(b"%PDF")
    assert ElementTree.parse("figures/kaplan-meier-state.svg").getroot().get("width") == "244.8pt"  # 86 mm


def test_word_holds_what_the_page_holds_and_labels_stay_text(women, tmp_path):
    women["place"] = np.resize(ODD_LABELS, len(women))
    page, word, folder = tmp_path / "a.html", tmp_path / "a.docx", tmp_path / "figures"
    fbi.write_report(fbi.life_tables_from_file(women, by="place", edges=12, report=word, figures=folder), page)
    body = page_body(page)
    on_page = [[[cell.text for cell in row] for row in chain(*table_rows(each))] for each in body.iter("table")]
    assert word_tables(word) == on_page and {row[0] for row in on_page[0][1:]} == set(ODD_LABELS)
    assert len(docx.Document(word).inline_shapes) == len(list(body.iter("img"))) == len(list(folder.glob("*.svg")))
    assert all(text_of(paragraph) in word_text(word) for paragraph in body.iter("p"))
    drawn = ElementTree.parse(folder / "kaplan-meier.svg").iterfind(".//{*}text")
    assert set(ODD_LABELS) <= {text_of(text).strip() for text in drawn}
    assert "'=1+1" in set(pd.read_csv(folder / "kaplan-meier.csv").group)


def test_many_groups_get_one_table_and_one_plot_and_each_a_status(women, tmp_path):
    women["district"] = "d" + (women.v021 % 13).astype(str)
    women.loc[women.index[women.v211.isna() & (women.v008 - women.v509 > 9)][:12], "district"] = "childless"
    women.loc[women.index[women.v211.notna()][:3], "district"] = "hamlet"
    analysis = fbi.fit_file(women, model="exponential", by="district", unweighted=True, report=tmp_path / "a.html")
    body = page_body(tmp_path / "a.html")
    groups, _ = body.iter("table")  # the other counts the women used
    rows = {row[0].text: [cell.text for cell in row[1:]] for row in table_rows(groups)[1]}
    assert len(rows) == 15 and len(list(body.iter("img"))) == 1 and len(list(body.iter("script"))) == 1
    assert rows["childless"][-1] == "no births" and set(rows["hamlet"]) == {"", "under 10 women"}
    for shown in text_of(body), " ".join(repr(analysis).split()):
        assert "assumes no contraception" in shown and "Log-likelihood" not in shown


def test_figures_never_share_a_name_or_replace_the_data(women, tmp_path):
    women["age"] = np.where(women.v511 < 18, "<18", "18+")
    written = fbi.write_figures(fbi.fit_file(women, model="cox", covariates="v511", by="age"), tmp_path / "a")
    assert len(written) == len(list((tmp_path / "a").iterdir())) == 3 * (2 + 2 * 2)
    women.to_csv(data := tmp_path / "kaplan-meier.csv")
    with pytest.raises(fbi.InputError, match="being read"):
        fbi.life_tables_from_file(data, figures=tmp_path)
    assert len(pd.read_csv(data)) == len(women) and not list(tmp_path.glob("*.svg"))


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (fbi.fit_file, {"model": "exponential"}),
        (fbi.fit_births_file, {"births": "v211"}),
        (fbi.life_tables_from_file, {}),
    ],
)
def test_the_file_functions_write_what_the_writers_write(function, options, women, tmp_path):
    found = function(women, report=tmp_path / "a.html", figures=tmp_path / "asked", **options)
    by_keyword = (tmp_path / "a.html").read_bytes()
    fbi.write_report(found, tmp_path / "a.html")
    written = {path.name: path.read_bytes() for path in fbi.write_figures(found, tmp_path / "written")}
    assert written and written == {path.name: path.read_bytes() for path in (tmp_path / "asked").iterdir()}
    assert by_keyword == (tmp_path / "a.html").read_bytes()
    assert "\nfigures : " in function.__doc__ and pickle.loads(pickle.dumps(function)) is function
    with pytest.raises(fbi.InputError, match="is a folder"):  # before the file is looked for
        function("absent.csv", report=tmp_path)


@pytest.mark.parametrize(("room", "widths"), [(99, [20, 21]), (30, [9, 21]), (16, [9, 7])])
def test_a_narrow_table_wraps_its_sentences_before_its_intervals(room, widths):
    html = "<thead><tr><th></th><th>p</th></tr></thead><tr><th>highest level seen</th><td>13.6 (13.3 to 14.0)</td></tr>"
    assert column_widths(*table_rows(parsed(html)), room) == pytest.approx(widths)


def test_word_opens_as_a_new_file_whose_title_says_what_was_analysed(women, tmp_path):
    began, path = datetime.now(UTC).replace(microsecond=0), tmp_path / "a.docx"
    fbi.life_tables_from_file(women, to="birth", by="v024", label={"v024": "state"}, where="v511 > 14", report=path)
    word = docx.Document(path)
    title = "Life tables of the time to first birth, by state, in the data (v511 > 14)"
    assert word.paragraphs[0].text == word.core_properties.title == title
    assert began <= word.core_properties.created == word.core_properties.modified
    assert word.settings.element.xpath(".//w:compatSetting[@w:name='compatibilityMode']/@w:val") == ["15"]


def test_only_a_table_too_wide_for_the_page_turns_it(women, tmp_path):
    fbi.fit_file(women, model="cox", covariates="v024 + v511", unadjusted=True, report=tmp_path / "a.docx")
    before, wide, after = docx.Document(tmp_path / "a.docx").sections
    assert [each.page_width > each.page_height for each in (before, wide, after)] == [False, True, False]
    heading, _, ratios, *_ = wide.iter_inner_content()
    assert heading.text == "Results" and ratios.cell(0, 2).text == "Unadjusted (95% CI)"


@pytest.mark.parametrize("design", [False, True])
def test_each_statistic_gives_the_p_value_beside_it(design, women, tmp_path):
    fbi.fit_file(women, model="gamma-mixed", covariates="C(v024)", unweighted=not design, report=tmp_path / "a.docx")
    checked = 0
    for head, *rows in word_tables(tmp_path / "a.docx"):
        for column in [place for place, text in enumerate(head) if text.endswith("(d.f.)")]:
            statistic, p_value = next(row[column : column + 2] for row in rows if row[column])
            distribution, name = (stats.f, "F (d.f.)") if design else (stats.chi2, "χ² (d.f.)")
            value, *freedom = map(float, re.findall(r"[\d.]+", statistic))
            rounding = 0.006 if design else 0.06
            high, low = distribution.sf([value - rounding, value + rounding], *freedom)
            assert head[column].endswith(name) and low - 0.002 < float(p_value.lstrip("<")) < high + 0.002
            checked += 1
    assert checked == 2


@pytest.mark.parametrize("small", ["Aardvark", "Zebra"], ids=["the reference", "another level"])
def test_a_level_too_small_to_show_is_in_no_table_or_figure(small, women, tmp_path):
    women["faith"] = np.resize(["Hindu", "Muslim"], len(women))
    women.loc[women.index[women.v211.notna()][:9], "faith"] = small
    word, folder = tmp_path / "a.docx", tmp_path / "figures"
    analysis = fbi.fit_file(women, model="cox", covariates="faith", unweighted=True, report=word, figures=folder)
    shown = str(word_tables(word)) + "".join(path.read_text("utf-8") for path in folder.glob("*.[cs][sv][vg]"))
    assert "Muslim" in shown and small not in shown
    assert word_text(word).count(f"{small}. Not shown") == 2 and small in repr(analysis)


@pytest.mark.parametrize("model", ["cox", "exponential"])
@pytest.mark.parametrize(("small", "mothers"), [("Aardvark", False), ("Zebra", False), ("Zebra", True)])
def test_no_warning_or_note_in_a_report_tells_of_a_hidden_level(model, small, mothers, women, tmp_path):
    """The terminal says that these women have no births, or in how few clusters."""
    women["faith"] = np.resize(["Hindu", "Muslim"], len(women))
    married_long = women.v008 - women.v509 > 24
    women.loc[women.index[married_long & (women.v211.notna() == mothers)][:6], "faith"] = small
    analysis = fbi.fit_file(women, to="birth", model=model, covariates="faith", report=tmp_path / "a.docx")
    assert small in " ".join([*analysis.warnings, *analysis.best.notes])
    text = word_text(tmp_path / "a.docx")
    assert "A remark on a level of under 10 women" in text and small not in text.replace(f"{small}. Not shown", "")


def test_a_label_stands_for_its_column_in_every_table_and_figure(women, tmp_path):
    labels, word = {"v024": "State", "v511": "Age at marriage", "v022": "Zone"}, tmp_path / "a.docx"
    for options in {"covariates": "C(v024) + v511 + strata(v022)"}, {"covariates": "v511", "by": "v024"}:
        used = {column: words for column, words in labels.items() if column in str(options)}
        fbi.fit_file(women, model="cox", label=used, report=word, figures=tmp_path / "figures", **options)
        drawn = (text_of(ElementTree.parse(path).getroot()) for path in (tmp_path / "figures").glob("*.svg"))
        captions = (line for line in word_text(word).splitlines() if line.startswith(("Table", "Figure")))
        shown = " ".join([str(word_tables(word)), *drawn, *captions])
        assert all(words in shown and column not in shown for column, words in used.items())


def test_table_1_describes_a_numeric_covariate(women, tmp_path):
    fbi.fit_file(women, model="cox", covariates="v511", unweighted=True, report=tmp_path / "a.docx")
    ages = women.v511[women.v008 - women.v509 > 9]
    head, _, row = word_tables(tmp_path / "a.docx")[0]
    assert (head[-1], row[0], row[-1]) == ("Mean (SD)", "v511", f"{ages.mean():.1f} ({ages.std():.1f})")


def test_devanagari_stays_whole_in_a_files_name_and_its_lack_of_a_font_is_told(women, tmp_path, capsys):
    women["शिक्षा"] = np.resize(["none", "प्राथमिक"], len(women))
    written = fbi.write_figures(analysis := fbi.fit_file(women, model="cox", covariates="शिक्षा"), tmp_path)
    assert tmp_path / "kaplan-meier-शिक्षा.svg" in written
    assert re.search("font lacks letters of .*प्राथमिक", capsys.readouterr().err)
    fbi.write_report(analysis, tmp_path / "a.docx")
    assert "font lacks letters of प्राथमिक" in word_text(tmp_path / "a.docx")
    capsys.readouterr()
    fbi.fit_file(
        women.replace("प्राथमिक", "Médio"), model="cox", covariates="शिक्षा", label="शिक्षा=École", figures=tmp_path
    )
    assert not capsys.readouterr().err


@pytest.mark.parametrize("function", [partial(fbi.fit_file, model="exponential"), fbi.life_tables_from_file])
def test_a_long_table_sorts_by_unrounded_values(function, women, tmp_path):
    found = function(women, by="v021", unweighted=True, report=tmp_path / "a.html")
    (head,), rows = table_rows(next(page_body(tmp_path / "a.html").iter("table")))
    column = next(place for place, cell in enumerate(head) if cell.text in ("KM median", "Median (s.e.)"))
    ranks = [int(row[column].element.get("data-rank")) for row in rows]
    assert ranks == found.medians()["median"].rank(method="dense").tolist()


def test_the_title_of_a_truncated_sample_says_so(women, tmp_path):
    fbi.fit_file(women, to="birth", model="weibull", truncate=5, report=tmp_path / "a.docx")
    assert word_text(tmp_path / "a.docx").startswith("Time from marriage to first birth (truncated at 60 months) in")
