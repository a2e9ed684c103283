"""What a notebook needs in order to be a report."""

import json
from collections.abc import Callable
from dataclasses import astuple

from fbilib.analysis.published import fitted_columns
from fbilib.audit.paper import Paper
from fbilib.audit.regenerated import Regenerated
from fbilib.audit.verdicts import Audit
from fbilib.errors import listed
from fbilib.reports.audit_blocks import explanation, legend, printed_table
from fbilib.reports.blocks import Block, block, paragraph, table
from fbilib.reports.record import Record

_CONCLUSIONS = {True: "✓ holds", False: "✗ does not hold", None: "? cannot be checked"}


def closing(record: Record) -> Block:
    """The finding, which a page moves to its top, carrying the record."""
    stored = json.dumps(vars(record) | {"checks": [astuple(check) for check in record.checks]}, ensure_ascii=False)
    html = paragraph(f"Finding: {record.finding}").outputs[0]["data"]["text/html"]
    return block("text/html", html, record=stored, notebook_only=True)


class PaperReport:
    """A paper's audit, shown table by table, and its claims."""

    def __init__(self, paper: Paper, regenerate: Callable[[Paper, Regenerated], None], apply_corrections: bool) -> None:
        self.paper, self.audit = paper, Audit(paper, regenerate, apply_corrections)
        self.count = self.audit.count
        self._explained: set[str] = set()
        self._claims: dict[str, dict[str, str]] = {}

    def legend(self) -> Block:
        return legend()

    def tables(self, *numbers: str) -> Block:
        return sum((printed_table(self.paper, number, self.audit.by_cell) for number in numbers), Block())

    def faulty_sums(self) -> Block:
        """The columns of expected counts that do not add up to their sample."""
        rows = {
            f"{c.label}, {c.heading}": {
                "Women": c.sample.n,
                "Column sums to": c.printed.sum(),
                "Printed total": c.total,
            }
            for c in fitted_columns(self.paper)
            if max(abs(c.printed.sum() - c.sample.n), abs(c.total - c.sample.n)) > 0.5
        }
        return table(rows, "Columns that do not add up.", 1, "Column")

    def explain(self, *ids: str) -> Block:
        """The register's entries with these ids, or else all that have not been shown."""
        entries = self.paper.register.entries
        chosen = ids or [name for name in entries if name not in self._explained]
        self._explained.update(ids)
        return sum((explanation(entries[name], self.audit.checks) for name in chosen), Block())

    def claim(self, claim: str, holds: bool | None, figure: str) -> None:
        self._claims[claim] = {
            "Verdict": _CONCLUSIONS[None if holds is None else bool(holds)],
            "Computed": figure,
        }

    def finish(self, finding: str) -> Block:
        shown = table(self._claims, "The paper's main claims, in our words.", corner="Claim")
        if problems := self.audit.problems:
            shown += paragraph(
                f"This run departs from the register in {len(problems)} places, as it should if a parameter was "
                f"changed. The first: {listed(problems, 1)}."
            )
        figures = {claim: f"{row['Verdict']}. {row['Computed']}" for claim, row in self._claims.items()}
        return shown + closing(Record(finding, figures, [self.paper.name], self.audit.checks, problems))
