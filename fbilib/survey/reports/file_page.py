"""A report on a user's own file, and its page. It holds counts and curves, and no woman's record."""

from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from hashlib import sha256
from html import escape
from importlib.resources import files
from typing import NamedTuple, TypeAlias

import pandas as pd

from fbilib.errors import listed
from fbilib.reports.blocks import Block, block, bullets, paragraph, table
from fbilib.reports.charts import Chart
from fbilib.reports.curve_numbers import FEWEST_SHOWN
from fbilib.reports.markup import outputs_html
from fbilib.reports.pages import render, with_contents
from fbilib.survey.analysis.breakdown import median_table, sample_table
from fbilib.survey.analysis.request import Request
from fbilib.survey.analysis.summary import accounting

Part: TypeAlias = Block | Chart

TOO_FEW = f"Not shown: with fewer than {FEWEST_SHOWN} women, results could reveal one woman's record."
SORTABLE = '<div class="sortable">'


class Report(NamedTuple):
    """What the page, the Word file and the folder of figures are all made from."""

    title: str
    warnings: Sequence[str]
    finding: Sequence[str]
    parts: Sequence[Part]
    request: Request | None

    def body(self, path: str) -> str:
        """The parts as HTML, and then the command that writes this file."""
        shown = drawn(self.parts)
        if self.request:
            shown += paragraph("To make this report again:") + paragraph(self.request.again(path), "pre")
        return outputs_html(shown.outputs)


def page(report: Report, path: str) -> str:
    """The one script, which sorts a table, is allowed by its hash. Nothing else can run."""
    body = report.body(path)
    script = files("fbilib.reports").joinpath("templates/sorting.js").read_text("utf-8") if SORTABLE in body else ""
    return render(
        "your_file",
        title=report.title,
        warnings=report.warnings,
        finding=report.finding,
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        **dict.fromkeys(("problems", "parameters", "checksums")),
        **with_contents(body),
    )


def drawn(parts: Iterable[Part]) -> Block:
    return sum((part.picture() if isinstance(part, Chart) else part for part in parts), Block())


def heading(text: str) -> Block:
    return paragraph(text, "h2")


def warning_box(warnings: Sequence[str]) -> Block:
    items = "".join(f"<p><strong>Warning:</strong> {escape(text)}</p>" for text in warnings)
    return block("text/html", f'<div class="notice">{items}</div>') if items else Block()


def women_used(read: int, excluded: Mapping[str, int], notes: Sequence[str]) -> Block:
    counts = table(accounting(read, excluded), "Every woman read is used, or left out for one reason.")
    return counts + bullets(tuple(notes))


def sample_and_medians(numbers: pd.DataFrame, estimator: str, unit: str) -> Block:
    """A paper's first two tables, from `medians()`."""
    small = numbers.group[numbers.women < FEWEST_SHOWN]
    hidden = bullets([f"{listed(small)}. {TOO_FEW}"] if len(small) else [])
    if len(small) == len(numbers):
        return hidden
    sample = "The sample. Numbers are unweighted, and percentages use any weights. Censored waits had not ended."
    medians = f"{estimator} medians, in {unit}{' from marriage' if numbers.median_to_birth.notna().any() else ''}."
    return table(sample_table(numbers), sample) + table(median_table(numbers), medians) + hidden


def sortable(rows: pd.DataFrame, caption: str) -> Block:
    """A long table that scrolls under its headings. A click on one sorts by it."""
    return block("text/html", f"{SORTABLE}{outputs_html(table(rows, caption, tall=True).outputs)}</div>")


def folded(summary: str, content: Block) -> Block:
    """Detail that opens on a click."""
    inside = outputs_html(content.outputs)
    return block("text/html", f'<details class="fold"><summary>{escape(summary)}</summary>\n{inside}</details>')
