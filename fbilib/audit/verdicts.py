"""Holding every printed result against a regenerated one."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from fbilib.audit.checksums import altered_cells
from fbilib.audit.paper import Cell, Paper
from fbilib.audit.regenerated import Regenerated, Value
from fbilib.audit.register import Entry

Verdict = Literal["match", "corrected", "differs", "unavailable"]
VERDICTS: tuple[Verdict, ...] = ("match", "corrected", "differs", "unavailable")


@dataclass(frozen=True)
class Check:
    """`entry` is the id of its explanation in the register."""

    paper: str
    table: str
    cell: str
    printed: str
    regenerated: str
    basis: str
    verdict: Verdict
    note: str
    entry: str


class Audit:
    """`regenerate` runs on the paper as printed, and again with its misprints put right.

    `problems` lists every way in which the outcome departs from the register.
    """

    def __init__(
        self, paper: Paper, regenerate: Callable[[Paper, Regenerated], None], apply_corrections: bool = True
    ) -> None:
        self.paper, self.register = paper, paper.register
        self._mended = paper.corrected() if apply_corrections else paper
        self._as_printed = self._final = Regenerated()
        regenerate(paper, self._as_printed)
        if apply_corrections and self.register.misprints:
            self._final = Regenerated()
            regenerate(self._mended, self._final)
        self.problems = [f"table {cell}: not the value that was transcribed" for cell in altered_cells(paper)]
        self._differing = {name: entry for entry in self.register.differences for name in entry.regenerated}
        judged = {cell: self._judge(cell, printed) for cell, printed in paper.results().items()}
        self.by_cell = {cell: check for cell, check in judged.items() if check}
        absent = [
            Check(paper.name, table, "whole table", "", "", "", "unavailable", gap.title, gap.id)
            for gap in self.register.gaps
            for table in gap.tables
        ]
        self.checks = [*self.by_cell.values(), *absent]
        self._find_stale_entries()

    def count(self, *patterns: str) -> Counter[str]:
        """Verdicts among the cells that match, with `agree` for match or corrected and `all` for every one."""
        counts: Counter[str] = Counter(
            check.verdict for cell, check in self.by_cell.items() if cell.among(patterns or ["*"])
        )
        return counts + Counter(agree=counts["match"] + counts["corrected"], all=counts.total())

    def _judge(self, cell: Cell, printed: str) -> Check | None:
        value = self._final.get(cell)
        gap = next((gap for gap in self.register.gaps if cell.among(gap.cells)), None)

        def check(verdict: Verdict, entry: Entry | None, note: str = "") -> Check:
            shown, basis = (value.beside(right), value.basis) if value else ("", "")
            name = f"{cell.row} | {cell.column}"
            title, link = (entry.title, entry.id) if entry else (note, "")
            return Check(self.paper.name, cell.table, name, printed, shown, basis, verdict, title, link)

        right = self._mended.text(*cell)
        if value is None:
            if not gap:
                self.problems.append(f"table {cell}: printed {printed} has no verdict")
            return check("unavailable", gap) if gap else None
        if gap:
            self.problems.append(f"table {cell}: registered as unavailable, but it was regenerated")
        if not value.agrees_with(right):
            return check("differs", self._registered(cell, printed, value), "Not in the register")
        if right == printed and cell in self._as_printed and self._as_printed[cell].agrees_with(printed):
            return check("match", None)
        causes = [entry for entry in self.register.misprints if cell.among(entry.affects)]
        causes.sort(key=lambda entry: str(cell) not in entry.cells)
        if not causes:
            self.problems.append(f"table {cell}: agrees only after a correction that does not list it")
        return check("corrected", causes[0] if causes else None, "Not in the register")

    def _registered(self, cell: Cell, printed: str, value: Value) -> Entry | None:
        entry = self._differing.get(str(cell))
        found = f"table {cell}: printed {printed}, regenerated {value.beside(printed)}"
        if not entry:
            self.problems.append(f"{found}, and this is not in the register")
        elif not Value(value.value, value.basis).agrees_with(expected := entry.regenerated[str(cell)]):
            self.problems.append(f"{found}, but the register has {expected}")
            return None
        return entry

    def _find_stale_entries(self) -> None:
        verdicts = {str(cell): check.verdict for cell, check in self.by_cell.items()}
        self.problems += [
            f"table {name}: registered as differing, but it no longer does"
            for name in self._differing
            if verdicts.get(name) != "differs"
        ]
        used = {check.entry for check in self.checks}
        for misprint in self.register.misprints:
            for name, (printed, _) in misprint.cells.items():
                if (found := self.paper.text(*Cell.named(name))) != printed:
                    self.problems.append(
                        f"table {name}: the register corrects '{printed}', but the table has '{found}'"
                    )
            if misprint.affects and misprint.id not in used:
                self.problems.append(f"misprint {misprint.id}: its correction rescues no result")
        others = [
            *self.register.gaps,
            *(entry for entry in self.register.differences if not entry.regenerated),
        ]
        self.problems += [f"entry {entry.id}: covers no result" for entry in others if entry.id not in used]
