"""The page, the Word file and the figures of a user's own file."""

import inspect
import pickle
import re
import shlex
from itertools import chain
from pathlib import Path
from xml.etree import ElementTree

import docx
import numpy as np
import pandas as pd
import pyreadstat
import pytest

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
    manual = (root / "docs" / "results.md").read_text("utf-8")
    command, script = (re.search(rf"```{kind}\n(.*?)```", manual, re.DOTALL)[1] for kind in ("sh", "python"))
    cli(*shlex.split(command)[1:])
    sample, medians, ratios = word_tables("chapter.docx")[:3]
    by_command = {path.name: path.read_bytes() for path in Path("figures").iterdir()}
    exec(script, found := {})

    kerala = women[(women.v024 == 2) & (women.v008 - women.v509 > 9)]
    share = kerala.v005.sum() / women.v005[women.v008 - women.v509 > 9].sum()
    counts = len(kerala), f"{100 * share:.1f}", kerala.v211.count(), kerala.v211.isna().sum()
    assert sample[0] == ["Characteristic", "Level", "Women", "Per cent", "Events", "Censored"]
    assert sample[3] == ["", "Kerala", *map(str, counts)]
    bihar = found["table_2"].loc["v024", "Bihar"]
    assert medians[2][2] == f"{bihar['median']:.1f} ({bihar.conf_low:.1f} to {bihar.conf_high:.1f})"
    assert medians[2][3].startswith(f"{bihar['median'] + 9:.1f} (") and medians[2][5] == f"{bihar.log_rank_p:.3f}"
    ratio = found["table_3"].iloc[0]
    interval = f"{ratio.conf_low:.3f} to {ratio.conf_high:.3f}"
    assert ratios[2][1:5] == ["Kerala", f"{ratio.ratio:.3f}", interval, f"{ratio.p_value:.3f}"]

    text = word_text("chapter.docx")
    assert "Figure 1. Kaplan–Meier curves" in text and "Figure 2. Hazard ratios" in text
    assert "partial likelihood" in text and "assumes no contraception before the first birth" in text
    assert by_command == {path.name: path.read_bytes() for path in Path("figures").iterdir()}
    assert pd.read_csv("figures/hazard-ratios.csv").ratio.tolist() == pytest.approx(found["table_3"].ratio.tolist())
    assert by_command["kaplan-meier-v024.pdf"].startswith(b"%PDF")
    assert ElementTree.parse("figures/kaplan-meier-v024.svg").getroot().get("width") == "244.8pt"  # 86 mm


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


@pytest.mark.parametrize("function", [fbi.fit_file, fbi.fit_births_file, fbi.life_tables_from_file])
def test_the_file_functions_take_report_and_figures(function, tmp_path):
    assert {"report", "figures", "by"} <= set(inspect.signature(function).parameters)
    assert "figures: Name" in inspect.getsource(function)  # where a static editor looks
    assert "\nfigures : " in function.__doc__ and pickle.loads(pickle.dumps(function)) is function
    with pytest.raises(fbi.InputError, match="is a folder"):  # before the file is looked for
        function("absent.csv", report=tmp_path)


@pytest.mark.parametrize(("room", "widths"), [(99, [20, 21]), (30, [9, 21]), (16, [9, 7])])
def test_a_narrow_table_wraps_its_sentences_before_its_intervals(room, widths):
    html = "<thead><tr><th></th><th>p</th></tr></thead><tr><th>highest level seen</th><td>13.6 (13.3 to 14.0)</td></tr>"
    assert column_widths(*table_rows(parsed(html)), room) == pytest.approx(widths)
