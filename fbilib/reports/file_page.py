"""What the pages on a user's own file share. They hold counts and curves, and no woman's record."""

from collections.abc import Mapping, Sequence
from html import escape
from os import PathLike, fspath
from pathlib import Path

from fbilib.analysis.request import Request
from fbilib.analysis.summary import accounting
from fbilib.reports.blocks import Block, block, bullets, paragraph, table
from fbilib.reports.curves import FEWEST_SHOWN
from fbilib.reports.markup import outputs_html
from fbilib.reports.pages import render, with_contents
from fbilib.saving import save

TOO_FEW = f"Not shown: with fewer than {FEWEST_SHOWN} women, results could reveal one woman's record."


def write_page(
    path: str | PathLike[str],
    title: str,
    warnings: Sequence[str],
    finding: Sequence[str],
    body: Block,
    request: Request | None,
) -> None:
    """`body` ends with the methods, which the command follows."""
    if request:
        body += paragraph("To make this page again:") + paragraph(request.again(fspath(path)), "pre")
    page = render(
        "your_file",
        title=title,
        warnings=warnings,
        finding=finding,
        **dict.fromkeys(("problems", "parameters", "checksums")),
        **with_contents(outputs_html(body.outputs)),
    )
    save(Path(path), page)


def warning_box(warnings: Sequence[str]) -> Block:
    items = "".join(f"<p><strong>Warning:</strong> {escape(text)}</p>" for text in warnings)
    return block("text/html", f'<div class="notice">{items}</div>') if items else Block()


def how_many_used(read: int, excluded: Mapping[str, int]) -> str:
    return f"{read - sum(excluded.values()):,} of {read:,} women were used"


def women_used(read: int, excluded: Mapping[str, int], notes: Sequence[str]) -> Block:
    counts = table(accounting(read, excluded), "Every woman read is used, or left out for one reason.")
    return counts + bullets(tuple(notes))


def folded(summary: str, content: Block) -> Block:
    """Detail that opens on a click."""
    inside = outputs_html(content.outputs)
    return block("text/html", f'<details class="fold"><summary>{escape(summary)}</summary>\n{inside}</details>')
