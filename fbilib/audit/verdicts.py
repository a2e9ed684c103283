"""Holding every printed result against a regenerated one."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from fbilib.audit.checksums import altered_cells
from fbilib.audit.paper import Cell, Paper
from fbilib.audit.regenerated import Results, Value, merged

Verdict = Literal["match", "corrected", "differs", "unavailable"]
VERDICTS: tuple[Verdict, ...] = ("match", "corrected", "differs", "unavailable")
_UNREGISTERED = "Not in the register: this run changed something, or the disagreement is new"


@dataclass(frozen=True)
class Check:
    """One printed result's verdict. `entry` is the id of its explanation in the register."""

    paper: str
    table: str
    cell: str
    printed: str
    regenerated: str = ""
    basis: str = ""
    verdict: Verdict = "unavailable"
    note: str = ""
    entry: str = ""
    cause: str = ""
    tolerance: str = ""
    weak: bool = False
    repeats: str = ""  # the paper in which the same printed result is already counted

    @property
    def outcome(self) -> str:
        """The verdict, with those kinds told apart that are never added into one figure."""
        if self.verdict == "differs":
            return self.cause
        if self.verdict == "unavailable":
            return "unavailable"
        if self.basis == "inferred":
            return "inferred"
        return "as_printed" if self.verdict == "match" else "after_correction"


class _Batch(NamedTuple):
    """What one function regenerated, from the paper as printed and as corrected."""

    name: str
    as_printed: Results
    final: Results


class Audit:
    """A paper's verdicts so far. `problems` lists every way in which they depart from the register."""

    def __init__(self, paper: Paper, apply_corrections: bool = True) -> None:
        self.paper, self.register = paper, paper.register
        self.corrected = paper.corrected() if apply_corrections and self.register.misprints else paper
        self._batches: list[_Batch] = []
        self._as_printed, self._final, self._supplied = Results(), Results(), Results()
        self._differing = {name: entry for entry in self.register.differences for name in entry.regenerated}
        self.by_cell: dict[Cell, Check] = {}
        self.checks: list[Check] = []
        self.problems = ["nothing was regenerated"]

    @property
    def started(self) -> bool:
        return bool(self._batches or self.checks)

    def regenerate(self, compute: Callable[[Paper, Results], None], name: str = "") -> None:
        """Run `compute` on the paper as printed, and again with its misprints corrected. Then judge every result."""
        as_printed = final = Results()
        compute(self.paper, as_printed)
        if self.corrected is not self.paper:
            final = Results()
            compute(self.corrected, final)
        # A cell that is run again, perhaps with another model, must leave nothing of its earlier run behind.
        others = [batch for batch in self._batches if batch.name != name or batch.final.keys().isdisjoint(final)]
        self._batches = [*others, _Batch(name, as_printed, final)]
        self._as_printed = merged(batch.as_printed for batch in self._batches)
        self._final = merged(batch.final for batch in self._batches)
        self._judge_all()

    def supply(self, compute: Callable[[Paper, Results], None]) -> None:
        """Judge unavailable and inferred results by data that a user has. The register knows nothing of those."""
        compute(self.corrected, self._supplied)
        self._supplied = merged([self._supplied])
        self._judge_all()

    def _judge_all(self) -> None:
        self.problems = [f"table {cell}: not the value that was transcribed" for cell in altered_cells(self.paper)]
        judged = {cell: self._judge(cell, printed) for cell, printed in self.paper.results().items()}
        self.by_cell = {cell: check for cell, check in judged.items() if check}
        absent = [
            Check(self.paper.name, table, "whole table", "", note=gap.title, entry=gap.id)
            for gap in self.register.gaps
            for table in gap.tables
        ]
        self.checks = [*self.by_cell.values(), *absent]
        self._find_stale_entries()

    def count(self, *patterns: str) -> Counter[str]:
        checks = [check for cell, check in self.by_cell.items() if cell.among(patterns or ["*"])]
        counts = Counter[str](check.verdict for check in checks)
        counts += Counter(check.outcome for check in checks if check.outcome != check.verdict)
        agree = counts["match"] + counts["corrected"]
        return counts + Counter(all=len(checks), agree=agree, weak=sum(check.weak for check in checks))

    def _counted_in(self, cell: Cell) -> str:
        return next((paper for paper, cells in self.paper.about["repeats"].items() if cell.among(cells)), "")

    def _judge(self, cell: Cell, printed: str) -> Check | None:
        check = Check(
            self.paper.name, cell.table, f"{cell.row} | {cell.column}", printed, repeats=self._counted_in(cell)
        )
        value, right = self._final.get(cell), self.corrected.text(*cell)
        gap = next((gap for gap in self.register.gaps if cell.among(gap.cells)), None)
        if cell in self._supplied and (value.basis == "inferred" if value else gap):
            return _supplied(replace(check, entry=gap.id if gap else ""), self._supplied[cell], right)
        if value is None and gap:
            return replace(check, note=gap.title, entry=gap.id)
        if value is None:
            self.problems.append(f"table {cell}: printed {printed} has no verdict, as it was not computed")
            return None
        if gap:
            self.problems.append(f"table {cell}: registered as unavailable, but it was regenerated")
        if value.hangs_on_noise(right):
            self.problems.append(f"table {cell}: so near its tolerance that the verdict hangs on rounding noise")

        check = _with_value(check, value, right)
        if not value.agrees_with(right):
            return self._differs(cell, value, check)
        if right == printed and cell in self._as_printed and self._as_printed[cell].agrees_with(printed):
            return replace(check, verdict="match")
        return self._rescued(cell, check)

    def _rescued(self, cell: Cell, check: Check) -> Check:
        misprints = [entry for entry in self.register.misprints if cell.among(entry.affects)]
        if not misprints:
            self.problems.append(f"table {cell}: agrees only after a correction that does not list it")
            return replace(check, verdict="corrected", note=_UNREGISTERED)
        nearest = next((entry for entry in misprints if str(cell) in entry.cells), misprints[0])
        basis = "inferred" if any(entry.inferred for entry in misprints) else check.basis
        return replace(check, verdict="corrected", basis=basis, note=nearest.title, entry=nearest.id)

    def _differs(self, cell: Cell, value: Value, check: Check) -> Check:
        check = replace(check, verdict="differs", note=_UNREGISTERED, cause="moved")
        found = f"table {cell}: printed {check.printed}, regenerated {check.regenerated}"
        entry = self._differing.get(str(cell))
        if not entry:
            self.problems.append(f"{found}, and this is not in the register")
            return check
        if not Value(value.value, value.basis).agrees_with(entry.regenerated[str(cell)]):
            self.problems.append(f"{found}, but the register has {entry.regenerated[str(cell)]}")
            return check
        check = replace(check, note=entry.title, entry=entry.id)
        cause = self._final.shown_cause(cell, self.corrected.text(*cell)) if entry.cause == "proven" else entry.cause
        if not cause:
            self.problems.append(f"{found}; its cause is registered as proven, but nothing in this run proves it")
            return check
        return replace(check, cause=cause)

    def _find_stale_entries(self) -> None:
        verdicts = {str(cell): check.verdict for cell, check in self.by_cell.items()}
        not_computed = {str(cell) for cell in self.paper.results()} - verdicts.keys()  # each is named already
        self.problems += [
            f"table {name}: registered as differing, but it no longer does"
            for name in self._differing
            if verdicts.get(name) != "differs" and name not in not_computed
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


def _with_value(check: Check, value: Value, right: str) -> Check:
    weak = value.agrees_with(right) and value.is_weak_against(right)
    tolerance = f"{value.tolerance(right):.4g}"
    return replace(check, regenerated=value.beside(right), basis=value.basis, tolerance=tolerance, weak=weak)


def _supplied(check: Check, value: Value, right: str) -> Check:
    check = replace(_with_value(check, value, right), basis="records", note="From data supplied to this run")
    if not value.agrees_with(right):
        return replace(check, verdict="differs", cause="unknown")
    return replace(check, verdict="match" if right == check.printed else "corrected")
