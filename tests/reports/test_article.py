"""An article takes its figures from the run, and fails it when the run no longer bears it out."""

import pytest

from fbilib import InputError
from fbilib.notebook import Claim, Study, table
from fbilib.reports.article import article_html, filled
from fbilib.reports.record import Record

CLAIM = Claim("The risk rises.", "", "", as_stated=True, robust="open")
HEAD = '+++\nfinding = "{{ share:.0% }} wait."\n[claims]\n"rises" = "yes, open"\n+++\n'


def cell(label, shown):
    return {"source": f"#| label: {label}\n", "outputs": list(shown.outputs)}


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_figures_come_from_the_notebook(written, ending):
    text = HEAD + """{{ counts["a"]:,}} of {{ {"b": 2}['b'] }}, $x^{2}$.\n{{< assert share > 0.2 >}}\n"""
    article = filled(written(text.replace("\n", ending)), {"share": 0.25, "counts": {"a": 1200}})
    assert (article.finding, article.text) == ("25% wait.", "1,200 of 2, $x^{2}$.\n")
    assert article.problems([CLAIM]) == []


@pytest.mark.parametrize(
    ("text", "claims", "problem"),
    [
        ("{{< assert share > 0.3 >}}", [CLAIM], "needs share > 0.3"),
        ("{{ shares }}", [CLAIM], "NameError"),
        ("", [Claim("The risk rises.", "", "", as_stated=True, robust="no")], 'is now "yes, no"'),
        ("", [CLAIM, Claim("Some are sterile.", "", "")], "Some are sterile"),
        ("", [], 'no claim has the words "rises"'),
    ],
)
def test_whatever_the_text_rests_on_is_checked(written, text, claims, problem):
    (found,) = filled(written(HEAD + text), {"share": 0.25}).problems(claims)
    assert problem in found


def test_each_printed_table_is_shown_once_and_links_to_its_cell(written):
    study = Study("bhattacharya_1988").regenerate(lambda paper, results: None)
    notebook = {"cells": [cell("late", study.table(3, 1)), cell("fit", study.table(2)), cell("own", table({}, "Ours"))]}
    article = filled(written(HEAD + "{{< embed fit >}}\n[why](cell:own)\n{{< tables >}}"), {"share": 0})
    html = article_html(article, notebook, Record("", {}, []), "n.html")
    assert [html.count(f'id="table-{number}"') for number in "123"] == [1, 1, 1] and "Ours" not in html
    assert html.index('id="table-2"') < html.index('id="table-1"') < html.index('id="table-3"')
    assert all(f'href="n.html#{anchor}"' in html for anchor in ("cell-late", "cell-fit", "cell-own", "why-third-stay"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("+++\ntitel = ''\n+++\n", "titel"),
        ("+++\ntitle\n", "between lines of"),
        (HEAD + "{{< embed fti >}}", "Did you mean 'fit'"),
        (HEAD + "{{< show fit >}}", "none of embed"),
    ],
)
def test_a_mistake_is_named(written, text, message):
    notebook = {"cells": [cell("fit", table({}, ""))]}
    with pytest.raises(InputError, match=message):
        article_html(filled(written(text), {"share": 0}), notebook, Record("", {}, []), "n.html")
