"""The first release's form of Study."""

from collections.abc import Callable

from fbilib.audit.claims import Claim
from fbilib.audit.paper import Paper
from fbilib.audit.study import Estimates, Study
from fbilib.papers._workings.tanti import faulty_sums
from fbilib.reports.blocks import Block, table


class PaperReport(Study):
    tables = Study.table

    def __init__(self, paper: Paper, regenerate: Callable[..., None], apply_corrections: bool) -> None:
        super().__init__(paper.folder, apply_corrections)
        # Those notebooks tell the paper as printed by its identity.
        self.regenerate(lambda copy, results: regenerate(paper if copy is self.printed else copy, results))

    def faulty_sums(self) -> Block:
        return table(faulty_sums(self.printed), "Columns that do not add up.", 1, "Column")

    def claim(self, claim: str, holds: bool | None, figure: str) -> None:
        self._claims.append(Claim(claim, "", figure, as_stated=holds))

    def finish(self, finding: str = "", estimates: Estimates | None = None, **judgment: str) -> Block:
        return self.claims(self._claims) + super().finish(finding, estimates, **judgment)
