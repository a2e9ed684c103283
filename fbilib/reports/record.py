"""What an executed notebook tells the pages about itself. It travels in the metadata of its last output."""

import json
import re
from dataclasses import astuple, dataclass, field
from html import escape
from typing import Any

from fbilib.audit.claims import Claim
from fbilib.audit.verdicts import Check
from fbilib.reports.blocks import Block, Output, block

Notebook = dict[str, Any]


@dataclass
class Record:
    """`figures` are the claims or answers, each with its computed figure, by which two runs are compared.

    `estimates` are what a sweep plots: {panel: {line: value}}. `digests` identify each paper's folder.
    """

    finding: str
    figures: dict[str, str]
    papers: list[str]
    checks: list[Check] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    claims: list[Claim] = field(default_factory=list)
    estimates: dict[str, dict[str, float]] = field(default_factory=dict)
    citation: str = ""
    digests: dict[str, str] = field(default_factory=dict)
    judgment: dict[str, str] = field(default_factory=dict)  # answers about the finding, by question

    @property
    def summary(self) -> dict[str, str]:
        """What heads a report, by heading."""
        parts = {"What it found" if self.judgment else "Finding": self.finding, **self.judgment}
        return {heading: text for heading, text in parts.items() if text}


def closing(record: Record) -> Block:
    """The finding, which a page moves to its top, carrying the record."""
    rows = {"checks": list(map(astuple, record.checks)), "claims": list(map(astuple, record.claims))}
    stored = json.dumps(vars(record) | rows, ensure_ascii=False)
    parts = (f"<p><strong>{heading}</strong><br>{escape(text)}</p>" for heading, text in record.summary.items())
    html = "".join(parts).replace("\n", "<br>") or "<p>The run is complete.</p>"
    return block("text/html", html, record=stored, notebook_only=True)


def about(output: Output) -> dict[str, Any]:
    """What a block said of itself."""
    return dict(output.get("metadata", {}).get("fbilib", {}))


def outputs_of(notebook: Notebook) -> list[Output]:
    return [output for cell in notebook["cells"] for output in cell.get("outputs", ())]


def record_of(notebook: Notebook) -> Record | None:
    for output in outputs_of(notebook):
        if stored := about(output).get("record"):
            fields = json.loads(stored)
            fields["checks"] = [Check(*row) for row in fields["checks"]]
            fields["claims"] = [Claim(*row) for row in fields.get("claims", ())]
            return Record(**fields)
    return None


def cell_labels(notebook: Notebook) -> list[str]:
    """Each cell's name in a link: its own, from a first line such as `#| label: finding`, or else its number."""
    found = (re.match(r"# ?\| *label: *([\w-]+)", "".join(cell["source"])) for cell in notebook["cells"])
    return [label[1] if label else str(number) for number, label in enumerate(found, 1)]


def title_of(notebook: Notebook) -> str:
    first = next(("".join(cell["source"]) for cell in notebook["cells"] if cell["cell_type"] == "markdown"), "")
    return first.strip().partition("\n")[0].lstrip("# ") or "Report"
