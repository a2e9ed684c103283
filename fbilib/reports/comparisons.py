"""What moved between runs of one notebook: the verdicts first, and then the figures."""

from collections.abc import Mapping
from math import isfinite, nan

import pandas as pd

from fbilib.audit.claims import UNCHECKED, Claim
from fbilib.audit.paper import as_number
from fbilib.reports.audit_blocks import MARKS, QUESTIONS, answer_cell, asked, table_name, tally
from fbilib.reports.blocks import Block, block, bullets, html_table, paragraph, table
from fbilib.reports.figures import COLOURS, MARKERS, new_figure, picture
from fbilib.reports.markup import folded_block, outputs_html
from fbilib.reports.record import Record


def moved(records: Mapping[str, Record], varied: str = "") -> str:
    """As HTML. The `records` are by column heading, which in a sweep is the value of the parameter `varied`."""
    shown = _conclusions(records) + _printed_results(records)
    if any(record.estimates for record in records.values()):
        shown += _estimates(varied, records)
    if varied:
        shown += bullets([f"{value}: {record.finding}" for value, record in records.items() if record.finding])
    return outputs_html(shown.outputs)


def _conclusions(records: Mapping[str, Record]) -> Block:
    """A run that cannot check a claim says nothing either way."""
    rows = _claim_rows(records)
    changed = [row for row in rows if any(len(set(answers)) > 1 for answers in _checked(row))]
    compared = sum(any(len(answers) > 1 for answers in _checked(row)) for row in rows)
    shown = Block()
    if rows:
        shown += paragraph(
            f"The verdict changes for {len(changed) or 'none'} of the {compared} claims that can be compared."
        )
    if changed:
        shown += _answers(changed, list(records), "The claims whose verdict changes.")
    if others := [row for row in rows if row not in changed]:
        shown += _fold("The other claims", _answers(others, list(records), "Each claim's verdicts."))
    figures = pd.DataFrame({value: pd.Series(record.figures, dtype=object) for value, record in records.items()})
    figures = figures[figures.nunique(axis="columns", dropna=False) > 1]
    return shown + _fold(f"The figures behind the claims: {len(figures)} moved", table(figures, "", corner="Claim"))


def _answers(rows: list[dict[str, Claim]], values: list[str], caption: str) -> Block:
    questions = asked([claim for row in rows for claim in row.values()])
    columns = {
        f"{question}: {value}": [
            answer_cell(f"{question}, {value}", row[value].answers[place] if value in row else None) for row in rows
        ]
        for place, question in enumerate(QUESTIONS)
        if question in questions
        for value in values
    }
    cells = pd.DataFrame(columns, pd.Index(map(_wording, rows), name="Claim"))
    return block("text/html", html_table(cells, caption, "claims"))


def _printed_results(records: Mapping[str, Record]) -> Block:
    rows = [
        (f"{table_name(check.table)} | {check.cell}", check.printed, value, check.verdict, check.regenerated)
        for value, record in records.items()
        for check in record.checks
    ]
    if not rows:
        return Block()
    checks = pd.DataFrame(rows, columns=["Result", "Printed", "run", "verdict", "ours"])
    checks["ours"] += " " + checks.verdict.map(MARKS)
    kinds = checks.groupby("Result", sort=False)[["verdict", "ours"]].nunique()
    kinds = kinds[kinds.ours > 1].sort_values("verdict", ascending=False, kind="stable")
    wide = checks.pivot(index=["Result", "Printed"], columns="run", values="ours").reset_index("Printed")
    values = table(
        wide.reindex(index=kinds.index, columns=["Printed", *records]), "Changed verdicts come first.", tall=True
    )
    counts = pd.DataFrame({value: tally(record.checks) for value, record in records.items()}).fillna(0).astype(int)
    return (
        paragraph(f"Our value moves for {len(kinds)} printed numbers, and the verdict for {sum(kinds.verdict > 1)}.")
        + table(counts, "The printed numbers in each run.", corner="Verdict")
        + _fold("The numbers that moved", values)
    )


def _fold(summary: str, content: Block) -> Block:
    """Nothing, for an empty table."""
    if content.frames and content.frame.empty:
        return Block()
    return folded_block(summary, content)


def _claim_rows(records: Mapping[str, Record]) -> list[dict[str, Claim]]:
    """Each claim by value. Claims pair up by place if every run has as many, since wording may follow the value."""
    by_place = len({len(record.claims) for record in records.values()}) == 1
    rows: dict[int | str, dict[str, Claim]] = {}
    for value, record in records.items():
        for place, claim in enumerate(record.claims):
            rows.setdefault(place if by_place else claim.text, {})[value] = claim
    return list(rows.values())


def _checked(row: Mapping[str, Claim]) -> list[list[str]]:
    """For each question, the answers of those runs that could check it."""
    by_question = zip(*(claim.answers for claim in row.values()))
    return [[answer for answer in answers if answer != UNCHECKED] for answers in by_question]


def _wording(row: Mapping[str, Claim]) -> str:
    value, first = next(iter(row.items()))
    alike = all(claim.text == first.text for claim in row.values())
    return first.text if alike else f"{first.text} (As worded at {value}; the wording follows the value.)"


def _estimates(name: str, records: Mapping[str, Record]) -> Block:
    """The key estimates as a table, under a panel for each against the value of `name`, if one is varied."""
    numeric = all(isfinite(as_number(value)) for value in records)
    values = sorted(records, key=as_number) if numeric else list(records)
    places = [as_number(value) if numeric else place for place, value in enumerate(values)]
    panels: dict[str, dict[str, list[float]]] = {}
    for place, value in enumerate(values):
        for title, found in records[value].estimates.items():
            for line, estimate in found.items():
                panels.setdefault(title, {}).setdefault(line, [nan] * len(values))[place] = estimate

    rows = {
        ", ".join(filter(None, (title, line))): dict(zip(values, estimates))
        for title, lines in panels.items()
        for line, estimates in lines.items()
    }
    numbers = table(rows, "The key estimates.", 4, "Estimate", tall=True)
    if not name:
        return numbers
    figure, axes = new_figure(name, "", len(panels))
    labels = list(dict.fromkeys(line for lines in panels.values() for line in lines))
    for panel, (title, lines) in zip(axes, panels.items()):
        for line, estimates in lines.items():
            number = labels.index(line)  # a line looks the same in every panel
            style = MARKERS[(number + number // 7) % 7] + ("-" if numeric else "")
            panel.plot(places, estimates, style, color=COLOURS[number % 7], markersize=4, label=line)
        panel.set_xticks(places, values, rotation=30 if len("".join(values)) > 24 else 0, parse_math=False)
        panel.set_title(title, fontsize=10, parse_math=False)
    return picture(figure, f"The key estimates under each value of {name}.") + numbers
