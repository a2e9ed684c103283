"""The front page: which conclusions stand, the count of verdicts, and the errata."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from fbilib.audit.paper import Paper
from fbilib.audit.register import CAUSES
from fbilib.audit.verdicts import Check
from fbilib.reports.audit_blocks import errata, table_name
from fbilib.reports.pages import render, tallies
from fbilib.reports.record import Notebook, Record, title_of

# The columns of the first screen: a heading, and the verdict whose colours it borrows.
_STANDINGS = {
    "holds": ("✓ Stands", "match"),
    "does not hold": ("✗ Does not stand", "differs"),
    "open": ("? Open", "unavailable"),
}


def index_page(notebooks: Mapping[str, Notebook], records: Mapping[str, Record]) -> str:
    papers, others = [], []
    for name, record in records.items():
        entry = {"name": name, "title": title_of(notebooks[name]), "finding": record.finding}
        if record.checks:
            papers.append(entry | _about_paper(record))
        else:
            others.append(entry)
    checks = [check for record in records.values() for check in record.checks]
    return render(
        "index",
        title="The wait for a first birth in India: five papers reproduced",
        papers=papers,
        others=others,
        standings=_STANDINGS,
        totals=Counter(check.verdict for check in checks),
        details=_details(checks),
        problems=[f"{name}: {problem}" for name, record in records.items() for problem in record.problems],
        parameters={},
        checksums={name: digest for record in records.values() for name, digest in record.digests.items()},
    )


def _about_paper(record: Record) -> dict[str, Any]:
    paper = Paper(record.papers[0])
    standing: dict[str, list[str]] = {key: [] for key in _STANDINGS}
    for claim in record.claims:
        if claim.headline:
            standing[claim.verdict if claim.verdict in standing else "open"].append(claim.headline)
    absent = {table: f"why-{gap.id}" for gap in paper.register.gaps for table in gap.tables}
    places = {table: f"table-{table}" for table in paper.tables} | absent
    tables = [
        (table_name(table), places[table], Counter(check.verdict for check in record.checks if check.table == table))
        for table in sorted(places, key=lambda table: table.zfill(2))
    ]
    return {
        "citation": record.citation,
        "standing": standing,
        "tallies": tallies(record.checks),
        "tables": tables,
        "misprints": [(misprint, errata(misprint)) for misprint in paper.register.misprints],
    }


def _details(checks: list[Check]) -> dict[str, str]:
    """What is counted apart within each verdict."""
    causes = Counter(check.cause for check in checks)
    details = {"differs": "Cause: " + ", ".join(f"{causes[cause]} {cause}" for cause in CAUSES), "unavailable": ""}
    for verdict in "match", "corrected":
        chosen = [check for check in checks if check.verdict == verdict]
        inferred, weak = sum(check.basis == "inferred" for check in chosen), sum(check.weak for check in chosen)
        details[verdict] = f"Of these, {inferred} inferred and {weak} weak"
    return details
