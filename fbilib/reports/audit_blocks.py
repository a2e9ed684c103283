"""A paper's tables in their own layout, with verdicts, and the register's explanations."""

from html import escape

from fbilib.audit.paper import Cell, Paper
from fbilib.audit.register import Difference, Entry, Misprint
from fbilib.audit.verdicts import Check
from fbilib.reports.blocks import Block, block, html_table

MARKS = {"match": "✓", "corrected": "†", "differs": "✗", "unavailable": "?"}
MEANINGS = {
    "match": "agrees, from the paper as printed",
    "corrected": "agrees once a registered misprint is put right",
    "differs": "does not agree",
    "unavailable": "cannot be computed from what the paper prints",
}


def table_name(number: str) -> str:
    return f"Table {number}" if number.isdigit() else "In the text" if number == "text" else "Unnumbered table"


def printed_table(paper: Paper, number: str, checks: dict[Cell, Check]) -> Block:
    printed = paper.tables[number]
    mended = {name: (entry, pair[1]) for entry in paper.register.misprints for name, pair in entry.cells.items()}
    cells = printed.copy()
    for row in printed.index:
        for column in printed.columns:
            cell = Cell(number, row, column)
            text, check = escape(paper.text(*cell)), checks.get(cell)
            if str(cell) in mended:
                entry, right = mended[str(cell)]
                text = f'<s>{text}</s> <a href="#why-{entry.id}" title="{escape(entry.title)}">{escape(right)}</a>'
            cells.loc[row, column] = _judged(text, check, len(printed.columns) > 7) if check else f"<td>{text}</td>"
    caption = f"{table_name(number)}. {paper.about['tables'][number]['caption']}"
    return block("text/html", html_table(cells, caption, f"table-{number}"))


def _judged(text: str, check: Check, stacked: bool) -> str:
    target = f"why-{check.entry}" if check.entry else "verdicts"
    label = escape(f"{check.verdict}: {check.note}" if check.note else check.verdict)
    ours = (
        f'<a class="ours" href="#{target}" title="{label}">{check.regenerated}&nbsp;<b>{MARKS[check.verdict]}</b></a>'
    )
    return f'<td class="{check.verdict}">{text}{"<br>" if stacked and check.regenerated else " "}{ours}</td>'


def legend() -> Block:
    items = "".join(
        f'<li><span class="{verdict}"><b>{mark}</b> {verdict}</span> {MEANINGS[verdict]}</li>'
        for verdict, mark in MARKS.items()
    )
    return block(
        "text/html",
        '<div class="legend" id="verdicts"><p>Each result shows the printed value, then the regenerated one and a '
        "mark that links to its explanation. Two values agree within one unit of the last printed digit, plus "
        f"whatever the rounding of printed inputs can cause. Unmarked numbers are inputs.</p><ul>{items}</ul></div>",
    )


def explanation(entry: Entry, checks: list[Check]) -> Block:
    kind = "corrected" if isinstance(entry, Misprint) else "differs" if isinstance(entry, Difference) else "unavailable"
    detail = ""
    if isinstance(entry, Misprint):
        detail = "".join("{where}: {printed} should be {right}. ".format(**change) for change in errata(entry))
    count = sum(check.entry == entry.id for check in checks)
    detail += f"Results concerned: {count}."
    return block(
        "text/html",
        f'<aside class="why {kind}" id="why-{entry.id}"><h3>{MARKS[kind]} {escape(entry.title)}</h3>\n'
        f'<p>{escape(entry.explanation.strip())}</p>\n<p class="small">{escape(detail)}</p></aside>',
    )


def errata(misprint: Misprint) -> list[dict[str, str]]:
    return [
        {
            "where": f"{table_name(cell.table)}, row {cell.row}, column {cell.column}",
            "printed": printed or "(blank)",
            "right": right,
        }
        for cell, (printed, right) in ((Cell.named(name), pair) for name, pair in misprint.cells.items())
    ]
