"""Claims as a table, each with its two answers."""

from collections.abc import Sequence
from html import escape

import pandas as pd

from fbilib.audit.claims import UNCHECKED, Claim
from fbilib.reports.audit_blocks import badge
from fbilib.reports.blocks import LONG, WORDS, Block, block, html_table

QUESTIONS = ("As stated", "Robust")
# Each answer's mark, its words, and the verdict whose colours it borrows.
_STYLES = {
    "yes": ("✓", "yes", "match"),
    "no": ("✗", "no", "differs"),
    "open": ("≈", "open", "corrected"),
    UNCHECKED: ("?", "cannot be checked", "unavailable"),
}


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
    return block("text/html", html_table(cells, caption, "claims"), frame)
