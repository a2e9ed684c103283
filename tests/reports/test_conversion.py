"""What a notebook shows survives nbconvert to LaTeX, which drops HTML."""

import pandas as pd
import pytest

from fbilib.notebook import table
from fbilib.reports.blocks import bullets


@pytest.fixture
def latex(monkeypatch):
    def shown(block):
        bundles = []
        monkeypatch.setattr("IPython.display.display", lambda data, **_: bundles.append(data))
        block._ipython_display_()
        return "".join(bundle["text/latex"] for bundle in bundles)

    return shown


def test_a_table_keeps_its_caption_headings_and_numbers(latex):
    rows = {"Bihar": {"Urban: n": 1200, "Urban: χ²": 1.5}, "Kerala": {"Urban: n": 30, "Urban: χ²": float("inf")}}
    text = latex(table(rows, "95% of women.", 2, "State"))
    assert r"\textbf{95\% of women.}" in text and r"\begin{tabular}{lrr}" in text
    assert r"State & \multicolumn{2}{c}{Urban} \\" in text and r" & n & $\chi$\textsuperscript{2} \\" in text
    assert r"Bihar & 1,200 & 1.50 \\" in text and r"Kerala & 30 & $\infty$ \\" in text


def test_a_label_is_never_a_command(latex):
    text = latex(table({r"[a] \bye": {"x_1": "<b> & $x$ #1"}}, "Labels.") + bullets(["[50%]"]))
    assert r"{[}a{]} \textbackslash{}bye & $<$b$>$ \& \$x\$ \#1 \\" in text and r"\item{} {[}50\%{]}" in text


def test_a_long_table_runs_over_pages(latex):
    text = latex(table(pd.DataFrame({"n": range(100)}), "Districts."))
    assert r"\begin{longtable}" in text and r"99 & 99 \\" in text
