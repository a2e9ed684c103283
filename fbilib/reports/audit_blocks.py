"""A paper's tables in their own layout, with verdicts; its claims; and the register's explanations."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from html import escape

import pandas as pd

from fbilib.audit.claims import UNCHECKED, Claim
from fbilib.audit.paper import Cell, Paper, as_number
from fbilib.audit.register import Difference, Entry, Misprint
from fbilib.audit.verdicts import Check
from fbilib.reports.blocks import LONG, WORDS, Block, block, html_table

KEY = "How to read the marks"
MARKS = {"match": "✓", "corrected": "†", "differs": "✗", "unavailable": "?"}
MEANINGS = {
    "match": "agrees, with no misprint corrected",
    "corrected": "agrees once a misprint, in it or in its inputs, is corrected",
    "differs": "does not agree",
    "unavailable": "cannot be computed from what the paper prints",
}
CAUSES = {
    "proven": "Cause known: the stated error gives the printed value.",
    "impossible": "Shown impossible: the paper's own model cannot give the printed value.",
    "likely": "Cause likely: there is evidence for it, short of proof.",
    "unknown": "Cause unknown: we have not found it.",
}
OUTCOMES = {
    "as_printed": "Agrees: as printed",
    "after_correction": "Agrees: after a correction",
    "inferred": "Agrees: through a solved input",
    "proven": "Differs: cause known",
    "impossible": "Differs: shown impossible",
    "likely": "Differs: cause likely",
    "unknown": "Differs: cause unknown",
    "moved": "Differs: moved in this run",
    "unavailable": "Unavailable: not computable",
}
# Written into each element, because JupyterLab drops an output's style sheet.
_INK = {"match": "#00664b", "corrected": "#005c91", "differs": "#a63c00", "unavailable": "#55616b"}
_WASH = {"match": "#f1f9f5", "corrected": "#dcecf8", "differs": "#fde6d6", "unavailable": "#eceef0"}
QUESTIONS = ("As stated", "Robust")
# Each answer's mark, its words, and the verdict whose colours it borrows.
_STYLES = {
    "yes": ("✓", "yes", "match"),
    "no": ("✗", "no", "differs"),
    "open": ("≈", "open", "corrected"),
    UNCHECKED: ("?", "cannot be checked", "unavailable"),
}


def tally(checks: Iterable[Check]) -> dict[str, int]:
    """The results by outcome, which is the one way in which any page counts them."""
    counts = Counter(check.outcome for check in checks)
    return {heading: counts[outcome] for outcome, heading in OUTCOMES.items() if counts[outcome]}


def table_name(number: str) -> str:
    return f"Table {number}" if number.isdigit() else "In the text" if number == "text" else "Unnumbered table"


def printed_table(paper: Paper, number: str, checks: Mapping[Cell, Check] | None, corrections: bool) -> Block:
    """`checks` is None for a table shown before its verdicts."""
    results = {cell for cell in paper.results() if cell.table == number}
    printed = paper.texts(number)
    misprints = paper.register.misprints if corrections else []
    corrected = {name: (entry, right) for entry in misprints for name, (_, right) in entry.cells.items()}
    cells = printed.copy()
    for row in printed.index:
        for column in printed.columns:
            cell = Cell(number, row, column)
            text = escape(paper.text(*cell))
            if str(cell) in corrected:
                entry, right = corrected[str(cell)]
                link = f'class="corrected" tabindex="-1" href="#why-{escape(entry.id)}" title="{escape(entry.title)}"'
                text = f'<s>{text}</s> <a {link} style="color:{_INK["corrected"]}">{escape(right)}</a>'
            if checks is None or cell not in results:
                cells.loc[row, column] = f"<td>{text}</td>"
            elif cell in checks:
                cells.loc[row, column] = _judged(text, checks[cell], len(printed.columns) > 7)
            else:
                cells.loc[row, column] = f"<td>{text}<br>{badge('not computed', 'unavailable')}</td>"
    caption = f"{table_name(number)}. {paper.about['tables'][number].get('caption', '')}"
    anchor = checks is not None or not results  # links lead to the showing that has the verdicts
    judged = {cell: check for cell, check in (checks or {}).items() if cell.table == number}
    reasons = {entry.id: entry.title for name, (entry, _) in corrected.items() if Cell.named(name).table == number}
    reasons |= {check.entry: check.note for check in judged.values() if check.entry}
    html = html_table(cells, caption, anchor=f"table-{number}" if anchor else "", below=_links_to(reasons))
    frame = _side_by_side(paper.numbers(number), judged)
    return block("text/html", html, frame, **{"table": caption} if anchor else {})


def _links_to(reasons: Mapping[str, str]) -> str:
    """One link for each explanation, so that a keyboard need not stop at every cell."""
    links = " · ".join(f'<a href="#why-{escape(name)}">{escape(title)}</a>' for name, title in reasons.items())
    return f'<p class="small">Explained: {links}</p>' if links else ""


def _side_by_side(printed: pd.DataFrame, judged: Mapping[Cell, Check]) -> pd.DataFrame:
    """The table three times over, under `printed`, `ours` and `verdict`."""
    ours, verdicts = printed * float("nan"), pd.DataFrame("", printed.index, printed.columns)
    for (_, row, column), check in judged.items():
        ours.loc[row, column] = as_number(check.regenerated)
        verdicts.loc[row, column] = check.verdict
    return pd.concat({"printed": printed, "ours": ours, "verdict": verdicts}, axis="columns")


def _judged(text: str, check: Check, stacked: bool) -> str:
    target = f"why-{check.entry}" if check.entry else "verdicts"
    label = f"{check.verdict}: {check.note}" if check.note else check.verdict
    if check.tolerance:
        label += f" (tolerance {check.tolerance}{', weak' if check.weak else ''})"
    mark = f"({MARKS[check.verdict]})" if check.weak else MARKS[check.verdict]
    value = f"<i>{check.regenerated}</i>" if check.basis == "inferred" else check.regenerated
    ours = (
        f'<a class="ours" tabindex="-1" href="#{escape(target)}" title="{escape(label)}" '
        f'style="color:{_INK[check.verdict]}">{value}&nbsp;<b>{mark}</b></a>'
    )
    style = f"color:#1c2329;background-color:{_WASH[check.verdict]};white-space:nowrap"
    tolerance = f' data-tolerance="{check.tolerance}"' if check.tolerance else ""
    gap = "<br>" if stacked and check.regenerated else " "
    return f'<td class="{check.verdict}"{tolerance} style="{style}">{text}{gap}{ours}</td>'


def badge(text: str, verdict: str) -> str:
    style = f"color:{_INK[verdict]};background-color:{_WASH[verdict]};white-space:nowrap"
    return f'<span class="badge {verdict}" style="{style}">{text}</span>'


def legend() -> Block:
    items = "".join(
        f"<li>{badge(f'<b>{mark}</b> {verdict}', verdict)} {MEANINGS[verdict]}</li>" for verdict, mark in MARKS.items()
    )
    return block(
        "text/html",
        '<div class="legend" id="verdicts"><p>Each result shows the printed value, then ours and a mark that links to '
        "its explanation. Two values agree within one unit of the last printed digit, plus whatever the rounding of "
        f"printed inputs can cause. Unmarked numbers are inputs.</p><ul>{items}</ul>"
        "<p>A mark in brackets is a weak agreement: its tolerance is over a tenth of the value. A value in "
        "<i>italics</i> uses a <i>solved input</i>, which we worked out from the paper's other results.</p></div>",
        table=KEY,  # an article shows it with the printed tables
    )


def explanation(entry: Entry, checks: list[Check]) -> Block:
    kind, detail = "unavailable", ""
    covered = [check for check in checks if check.entry == entry.id]
    if isinstance(entry, Misprint):
        kind = "corrected"
        detail = "".join("{where}: {printed} should be {right}. ".format(**change) for change in errata(entry))
        detail += "We solved this from the paper's results, which is weaker evidence. " * entry.inferred
    if isinstance(entry, Difference):
        kind = "differs"
        detail = "".join(f"{words} " for cause, words in CAUSES.items() if any(c.cause == cause for c in covered))
    detail += f"Results that it covers in this run: {len(covered)}."
    return block(
        "text/html",
        f'<aside class="why {kind}" id="why-{escape(entry.id)}">'
        f'<h4 style="color:{_INK[kind]}">{MARKS[kind]} {escape(entry.title)}</h4>\n'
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


def answer_badge(answer: str) -> str:
    mark, words, colours = _STYLES[answer]
    return badge(f"<b>{mark}</b> {words.replace('be ', 'be <br>')}", colours)  # two lines keep the column narrow


def answer_cell(heading: str, answer: str | None) -> str:
    """It names its column, so that a narrow screen can set a claim out as a card."""
    return f'<td {WORDS} data-name="{escape(heading)}">{answer_badge(answer) if answer else ""}</td>'


def in_words(claim: Claim) -> str:
    return " ".join(f"{question}: {_STYLES[answer][1]}." for question, answer in zip(QUESTIONS, claim.answers))


def asked(claims: Sequence[Claim]) -> tuple[str, ...]:
    """The questions worth a column. Our own conclusions are no paper's statements, and answer only the second."""
    return QUESTIONS if any(claim.as_stated is not None for claim in claims) else QUESTIONS[1:]


def claims_table(claims: Sequence[Claim], caption: str) -> Block:
    rows, plain = {}, {}
    for claim in claims:
        answers = dict(zip(QUESTIONS, claim.answers))
        caveat = f" The paper's own caveat: {claim.caveat}" if claim.caveat else ""
        words = {"What we found": claim.found + caveat, "How we judged it": claim.rule}
        plain[claim.text] = answers | words
        rows[claim.text] = {name: answer_cell(name, answers[name]) for name in asked(claims)}
        rows[claim.text] |= {name: f'<td {LONG} data-name="{name}">{escape(text)}</td>' for name, text in words.items()}
    cells, frame = (pd.DataFrame.from_dict(each, orient="index").rename_axis("Claim") for each in (rows, plain))
    return block("text/html", html_table(cells, caption, "claims"), frame, claims=True)
