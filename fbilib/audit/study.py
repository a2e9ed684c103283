"""A paper as its notebook sees it: tables, samples, verdicts, claims and a finding."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Self

import pandas as pd

from fbilib.audit.claims import Claim
from fbilib.audit.paper import Paper
from fbilib.audit.verdicts import Audit
from fbilib.errors import InputError, did_you_mean, listed
from fbilib.reports import parameters
from fbilib.reports.audit_blocks import claims_table, explanation, in_words, legend, printed_table
from fbilib.reports.blocks import Block, paragraph
from fbilib.reports.record import Record, closing
from fbilib.samples.sample import Sample

Estimates = Mapping[str, Mapping[str, float]]


class Study:
    """A paper's printed tables, and the audit of them that a notebook builds up.

    Parameters
    ----------
    paper : str or Path
        The name of a folder in `data`, or the path of any folder with a paper.toml.
    apply_corrections : bool
        Whether to correct the registered misprints before computing.

    Attributes
    ----------
    printed : Paper
        The paper as printed.
    paper : Paper
        The paper as this run uses it.

    Examples
    --------
    >>> from fbilib.notebook import Study
    >>> round(Study("bhattacharya_1988").sample(2, "17-19").n)
    513
    """

    def __init__(self, paper: str | Path, apply_corrections: bool | str = True) -> None:
        self.printed = Paper(paper)
        self.apply_corrections = parameters.flag("apply_corrections", apply_corrections)
        self.audit = Audit(self.printed, self.apply_corrections)
        self.paper = self.audit.corrected
        self._explained: set[str] = set()
        self._claims: list[Claim] = []

    def numbers(self, table: str | int) -> pd.DataFrame:
        """A table of `paper` as numbers, with NaN where a cell is blank or illegible."""
        return self.paper.numbers(table)

    def sample(self, table: str | int, column: str, offset: float = 0.0) -> Sample:
        """A column of observed counts in `paper`, with `offset` years taken off its classes. See `Paper.sample`."""
        return self.paper.sample(table, column, offset)

    def regenerate(self, compute: Callable[..., None], *arguments: Any, **keywords: Any) -> Self:
        """Compute printed results, and give each its verdict.

        Parameters
        ----------
        compute : callable
            Called as ``compute(paper, results, *arguments, **keywords)``, on the paper as printed and again
            with its misprints corrected. It takes every input from `paper`, and fills in `results` (see
            `Results`). It may cover one table at a time. Running it again replaces all that it gave before.
        *arguments, **keywords
            Passed on to `compute`.

        Returns
        -------
        Study
            This study. Bind it to a new name, and later cells keep their verdicts even if the cell that opened
            the study is run again.
        """
        name = getattr(compute, "__qualname__", "")
        self.audit.regenerate(lambda paper, results: compute(paper, results, *arguments, **keywords), name)
        return self

    def supply(self, compute: Callable[..., None], *arguments: Any, **keywords: Any) -> Self:
        """As `regenerate`, for results that are unavailable or only inferred, from data that this run was given."""
        self.audit.supply(lambda paper, results: compute(paper, results, *arguments, **keywords))
        return self

    def count(self, *patterns: str) -> Counter[str]:
        """Count the results that have a verdict.

        Parameters
        ----------
        *patterns : str
            Cells, as "table | row | column" with * for any text. By default, all.

        Returns
        -------
        Counter
            `all`; each verdict; the three kinds of agreement, `as_printed`, `after_correction` and `inferred`,
            with their sum `agree` and the `weak` among them; and each cause of a difference, `proven`,
            `impossible`, `likely`, `unknown`, and `moved` if it is not the registered one.
        """
        return self.audit.count(*patterns)

    def table(self, *numbers: str | int, verdicts: bool = True) -> Block:
        """Show tables as printed, with our value and a verdict beside each result.

        Parameters
        ----------
        *numbers : str or int
            The tables.
        verdicts : bool
            False shows the printed values alone, for a table that is shown before it is regenerated.

        Returns
        -------
        Block
            Its `frame` has the table three times over, under `printed`, `ours` and `verdict`.
        """
        judged = self.audit.by_cell if verdicts and self.audit.started else None
        return sum((printed_table(self.printed, str(n), judged, self.apply_corrections) for n in numbers), Block())

    def legend(self) -> Block:
        """Show the key to the verdicts' marks."""
        return legend()

    def explain(self, *ids: str) -> Block:
        """Show the register's entries with these ids, or else all that have not been asked for by id."""
        entries = self.printed.register.entries
        for name in ids:
            if name not in entries:
                raise InputError(f"The register has no entry '{name}'. {did_you_mean(name, entries)}")
        self._explained.update(ids)
        chosen = ids or [name for name in entries if name not in self._explained]
        return sum((explanation(entries[name], self.audit.checks) for name in chosen), Block())

    def claims(self, claims: Iterable[Claim]) -> Block:
        """Show all the paper's claims, and keep them for the index. Give the same ones, in order, in every run."""
        self._claims = list(claims)
        return claims_table(self._claims, "The paper's claims, in our words.")

    def finish(
        self,
        finding: str = "",
        estimates: Estimates | None = None,
        *,
        as_stated: str = "",
        robust: str = "",
        do_not_cite: str = "",
    ) -> Block:
        """The notebook's last output, which hands the verdicts and claims to the report.

        Parameters
        ----------
        finding : str, optional
            What the paper found, to head the report of a notebook that has no article.
        estimates : dict, optional
            What ``fbilib run --vary`` plots, as ``{panel: {line: value}}``.
        as_stated, robust, do_not_cite : str, optional
            Whether the finding follows from the paper's own work, whether it is robust, and what not to cite.
        """
        record = _record(finding, self._claims, estimates, [self.printed])
        record.checks, record.problems = self.audit.checks, self.audit.problems
        record.citation = self.printed.about["citation"]
        judgment = {"Does it follow?": as_stated, "Is it robust?": robust, "Do not cite": do_not_cite}
        record.judgment = {question: text for question, text in judgment.items() if text}
        if not record.problems:
            return closing(record)
        return paragraph(
            "This run departs from the register, as it should if a parameter, a model or a table was changed: "
            f"{listed(record.problems, 1)}."
        ) + closing(record)

    def _ipython_display_(self) -> None:
        """A cell that ends with `regenerate` shows nothing."""


def conclude(
    finding: str = "", estimates: Estimates | None = None, claims: Iterable[Claim] = (), studies: Iterable[Study] = ()
) -> Block:
    """The last output of a notebook that audits no paper.

    Parameters
    ----------
    finding : str, optional
        What heads the report of a notebook that has no article.
    estimates : dict, optional
        What ``fbilib run --vary`` plots, as ``{panel: {line: value}}``.
    claims : list of Claim, optional
        The notebook's own conclusions, which are shown as a table.
    studies : list of Study, optional
        The papers whose tables it used. The report gives their checksums.
    """
    record = _record(finding, list(claims), estimates, [study.printed for study in studies])
    shown = claims_table(record.claims, "Our conclusions.") if record.claims else Block()
    return shown + closing(record)


def _record(finding: str, claims: list[Claim], estimates: Estimates | None, papers: list[Paper]) -> Record:
    figures = {claim.text: f"{in_words(claim)} {claim.found}" for claim in claims}
    # Five figures are enough to plot, and the rest would change a stored notebook from one machine to the next.
    rounded = {
        str(panel): {str(line): float(f"{value:.5g}") for line, value in lines.items()}
        for panel, lines in (estimates or {}).items()
    }
    digests = {paper.name: paper.digest() for paper in papers}
    return Record(finding, figures, list(digests), claims=claims, estimates=rounded, digests=digests)
