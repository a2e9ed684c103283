"""A report on a user's own file, and its page. It holds counts and curves, and no woman's record."""

from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from hashlib import sha256
from html import escape
from importlib.resources import files
from typing import NamedTuple, TypeAlias

from fbilib.errors import listed
from fbilib.reports.blocks import Block, block, bullets, paragraph, table
from fbilib.reports.curve_numbers import FEWEST_SHOWN
from fbilib.reports.markup import outputs_html
from fbilib.reports.pages import render, with_contents
from fbilib.survey.analysis.breakdown import Breakdown, median_table, women_table
from fbilib.survey.analysis.group import Group
from fbilib.survey.analysis.request import Request
from fbilib.survey.analysis.summary import accounting, in_a_sentence
from fbilib.survey.reports.charts import Chart

Part: TypeAlias = Block | Chart

TOO_FEW = f"Not shown: with fewer than {FEWEST_SHOWN} women, results could reveal one woman's record."
_SORTABLE = '<figure class="table tall sortable">'


class Report(NamedTuple):
    """What the page, the Word file and the folder of figures are all made from."""

    title: str
    warnings: Sequence[str]
    finding: Sequence[str]
    parts: Sequence[Part]
    request: Request

    @property
    def charts(self) -> list[Chart]:
        return [part for part in self.parts if isinstance(part, Chart)]

    def body(self, path: str) -> str:
        """The parts as HTML, and then the command that writes this file."""
        again = paragraph("To make this report again:") + paragraph(self.request.again(path), "pre")
        return outputs_html(drawn([*self.parts, again]).outputs)


def page(report: Report, path: str) -> str:
    """The one script, which sorts a table, is allowed by its hash. Nothing else can run."""
    body = report.body(path)
    script = files("fbilib.reports").joinpath("templates/sorting.js").read_text("utf-8") if _SORTABLE in body else ""
    return render(
        "your_file",
        title=report.title,
        warnings=report.warnings,
        finding=report.finding,
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        **with_contents(body),
    )


def title_of(what: str, source: str, request: Request) -> str:
    """What was analysed, among whom, and by what."""
    by = f", by {request.grouped_by}," if "by" in request.options else ""
    among = f" ({request.options['where']})" if "where" in request.options else ""
    return f"{what}{by} in {in_a_sentence(source)}{among}"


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


def sample_and_medians(
    parts: Sequence[Breakdown], caption: str, gestation: float, groups: Sequence[Group] = ()
) -> Block:
    """A paper's first two tables. `caption` is the second's, and `gestation` is in its unit."""
    small = [level for part in parts for level in part.hidden]
    if not any(part.shown for part in parts):
        return not_shown(small)
    sample = women_table(parts, groups)
    weighted = "percentages and means" if "Mean (SD)" in sample else "percentages"
    about = f"The sample. Numbers are unweighted, and {weighted} use any weights. Censored waits had not ended."
    return table(sample, about) + table(median_table(parts, gestation), caption) + not_shown(small)


def not_shown(small: Sequence[str]) -> Block:
    return bullets([f"{listed(small)}. {TOO_FEW}"] if small else [])
