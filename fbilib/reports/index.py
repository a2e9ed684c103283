"""The front page, its picture of every printed number, and the page of claims, errata and tables behind it."""

from collections.abc import Mapping
from math import ceil
from typing import Any

import pandas as pd

from fbilib.audit.paper import Paper
from fbilib.audit.verdicts import Check
from fbilib.reports.audit_blocks import OUTCOMES, answer_badge, errata, table_name, tally
from fbilib.reports.blocks import table
from fbilib.reports.markup import outputs_html
from fbilib.reports.pages import Run, notebook_file, render
from fbilib.reports.record import title_of

# The picture's key: words, a colour that stays apart from the others under colour blindness, and the outcomes covered.
_KINDS = (
    ("Agrees as printed", "#0b6fb0", ["as_printed"]),
    ("Agrees once a misprint is corrected", "#62b3e4", ["after_correction"]),
    ("Agrees through an input that we solved", "#b5dcf2", ["inferred"]),
    ("Differs: shown to be wrong", "#c8480a", ["proven", "impossible"]),
    ("Differs: cause not established", "#f2b04e", ["likely", "unknown", "moved"]),
    ("Cannot be computed", "#9b9b9b", ["unavailable"]),
)
_SQUARES_A_ROW = 60


def index_pages(runs: Mapping[str, Run]) -> dict[str, str]:
    """By file name. Papers come first, then other editions of them, and then the notebooks that audit none."""
    reports = sorted(
        (_report(name, run) for name, run in runs.items()), key=lambda it: (not it["checks"], not it["own"])
    )
    papers = [report for report in reports if report["checks"]]
    own = [check for paper in papers for check in paper["own"]]
    picture = render("verdicts.svg", kinds=_KINDS, across=_SQUARES_A_ROW, papers=papers, distinct=len(own))
    shared: dict[str, Any] = {
        "reports": reports,
        "papers": papers,
        "distinct": len(own),
        "problems": [f"{name}: {problem}" for name, run in runs.items() for problem in run.record.problems],
        "checksums": {name: digest for run in runs.values() for name, digest in run.record.digests.items()},
    }
    return {
        "verdicts.svg": picture,
        "details.html": render(
            "details",
            home=True,
            title="Every claim, misprint and table",
            counts=_counts({paper["label"]: paper["own"] for paper in papers if paper["own"]} | {"All": own}),
            weak=sum(check.weak for check in own),
            answer_badge=answer_badge,
            **shared,
        ),
        "index.html": render(
            "index", home=True, title="The wait for a first birth in India", picture=picture, **shared
        ),
    }


def _report(name: str, run: Run) -> dict[str, Any]:
    record, article = run.record, run.article
    report = {
        "page": f"{name}.html",
        "notebook": notebook_file(name, run),
        "label": (article and article.name) or name,
        "title": (article and article.title) or title_of(run.notebook),
        "summary": (article or record).summary,
        "has_verdict": bool(article or record.checks),
        "claims": record.claims,
        "checks": record.checks,
        "own": [check for check in record.checks if not check.repeats],
    }
    if not record.checks:
        return report
    paper = Paper(record.papers[0])
    absent = {number: f"why-{gap.id}" for gap in paper.register.gaps for number in gap.tables}
    anchors = {number: f"table-{number}" for number in paper.tables} | absent
    return report | {
        "tables": [(table_name(number), anchors[number]) for number in sorted(anchors, key=lambda it: it.zfill(2))],
        "misprints": [(misprint, errata(misprint)) for misprint in paper.register.misprints],
        "by_kind": [sum(check.outcome in outcomes for check in record.checks) for *_, outcomes in _KINDS],
        "rows": ceil(len(record.checks) / _SQUARES_A_ROW),
    }


def _counts(checks: Mapping[str, list[Check]]) -> str:
    counts = pd.DataFrame([tally(each) for each in checks.values()], list(checks), list(OUTCOMES.values()))
    found = counts.dropna(axis="columns", how="all").fillna(0).astype(int)
    return outputs_html(table(found, "The printed numbers, each counted once.", corner="Paper").outputs)
