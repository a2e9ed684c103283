"""A paper as its notebook sees it: tables, samples, verdicts, claims and a finding."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, cast

import pandas as pd

from fbilib.analysis.published import printed_sample
from fbilib.audit.claims import Claim
from fbilib.audit.paper import Paper
from fbilib.audit.verdicts import Audit
from fbilib.errors import InputError, did_you_mean, listed
from fbilib.reports import parameters
from fbilib.reports.audit_blocks import CLAIM_STYLES, claims_table, explanation, legend, printed_table
from fbilib.reports.blocks import Block, paragraph
from fbilib.reports.record import Record, closing
from fbilib.samples.sample import Sample

Estimates = Mapping[str, Mapping[str, float]]


class Tables(Paper):
    """A paper's tables, whose columns of observed counts are samples."""

    def sample(self, table: str | int, column: str, offset: float = 0.0) -> Sample:
        """The column of that name, or "name: observed", with `offset` years taken off its classes."""
        columns = self.texts(table).columns
        name = column if column in columns else f"{column}: observed"
        if name not in columns:
            raise InputError(f"Table {table} has no column '{column}'. {did_you_mean(column, columns)}")
        return printed_sample(self, str(table), name, offset)


class Study:
    """`printed` is the paper as printed. `paper` has its misprints corrected, unless `apply_corrections` is false."""

    def __init__(self, paper: str | Path, apply_corrections: bool | str = True) -> None:
        self.printed = Tables(paper)
        self.apply_corrections = parameters.flag("apply_corrections", apply_corrections)
        self.audit = Audit(self.printed, self.apply_corrections)
        self.paper = cast(Tables, self.audit.corrected)
        self._explained: set[str] = set()
        self._claims: list[Claim] = []

    def numbers(self, table: str | int) -> pd.DataFrame:
        return self.paper.numbers(table)

    def sample(self, table: str | int, column: str, offset: float = 0.0) -> Sample:
        return self.paper.sample(table, column, offset)

    def regenerate(self, compute: Callable[..., None], *arguments: Any, **keywords: Any) -> None:
        """Call `compute(paper, results, ...)` on the printed and on the corrected paper, and judge its results."""
        self.audit.regenerate(lambda paper, results: compute(paper, results, *arguments, **keywords))

    def supply(self, compute: Callable[..., None], *arguments: Any, **keywords: Any) -> None:
        """As `regenerate`, for results registered as unavailable, from data that this run was given."""
        self.audit.supply(lambda paper, results: compute(paper, results, *arguments, **keywords))

    def count(self, *patterns: str) -> Counter[str]:
        return self.audit.count(*patterns)

    def table(self, *numbers: str | int) -> Block:
        """Tables as printed, with the verdicts that there are so far."""
        judged, shown = self.audit.by_cell, Block()
        for number in map(str, numbers):
            # A table may be shown before its verdicts too. Links then lead to the showing that has them.
            final = bool(self.audit.checks) or all(cell.table != number for cell in self.printed.results())
            shown += printed_table(self.printed, number, judged, self.apply_corrections, anchor=final)
        return shown

    def legend(self) -> Block:
        return legend()

    def explain(self, *ids: str) -> Block:
        """The register's entries with these ids, or else all that have not been asked for by id."""
        entries = self.printed.register.entries
        for name in ids:
            if name not in entries:
                raise InputError(f"The register has no entry '{name}'. {did_you_mean(name, entries)}")
        self._explained.update(ids)
        chosen = ids or [name for name in entries if name not in self._explained]
        return sum((explanation(entries[name], self.audit.checks) for name in chosen), Block())

    def claims(self, claims: Iterable[Claim]) -> Block:
        """Show the paper's claims, all in one call, and keep them for the index and for sweeps."""
        self._claims = list(claims)
        return claims_table(self._claims, "The paper's claims, in our words.")

    def finish(self, finding: str, estimates: Estimates | None = None) -> Block:
        """The notebook's last output. A sweep plots the `estimates`, given as {panel: {line: value}}."""
        record = _record(finding, self._claims, estimates, [self.printed])
        record.checks, record.problems = self.audit.checks, self.audit.problems
        record.citation = self.printed.about["citation"]
        if not record.problems:
            return closing(record)
        return paragraph(
            f"This run departs from the register in {len(record.problems)} places, as it should if a parameter was "
            f"changed. The first: {listed(record.problems, 1)}."
        ) + closing(record)


def conclude(
    finding: str, estimates: Estimates | None = None, claims: Iterable[Claim] = (), studies: Iterable[Study] = ()
) -> Block:
    """The last output of a notebook that audits no paper: its `claims`, if any, and its finding.

    `studies` are the papers whose tables it used.
    """
    record = _record(finding, list(claims), estimates, [study.printed for study in studies])
    shown = claims_table(record.claims, "Our conclusions.") if record.claims else Block()
    return shown + closing(record)


def _record(finding: str, claims: list[Claim], estimates: Estimates | None, papers: list[Tables]) -> Record:
    figures = {claim.text: f"{CLAIM_STYLES[claim.verdict][0]} {claim.verdict}. {claim.found}" for claim in claims}
    # Five figures are enough to plot, and the rest would change a stored notebook from one machine to the next.
    rounded = {
        str(panel): {str(line): float(f"{value:.5g}") for line, value in lines.items()}
        for panel, lines in (estimates or {}).items()
    }
    digests = {paper.name: paper.digest() for paper in papers}
    return Record(finding, figures, list(digests), claims=claims, estimates=rounded, digests=digests)
