"""What an executed notebook tells the pages about itself. It travels in the metadata of its last output."""

import json
from dataclasses import dataclass, field
from typing import Any

from fbilib.audit.verdicts import Check
from fbilib.errors import InputError, did_you_mean
from fbilib.locations import NOTEBOOKS

Notebook = dict[str, Any]


@dataclass
class Record:
    """`figures` are the claims or answers, each with its computed figure."""

    finding: str
    figures: dict[str, str]
    papers: list[str]
    checks: list[Check] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def record_of(notebook: Notebook) -> Record | None:
    for cell in notebook["cells"]:
        for output in cell.get("outputs", ()):
            if stored := output.get("metadata", {}).get("fbilib", {}).get("record"):
                fields = json.loads(stored)
                return Record(**fields | {"checks": [Check(*check) for check in fields["checks"]]})
    return None


def notebook_names() -> list[str]:
    return sorted(path.stem for path in NOTEBOOKS.glob("*.ipynb"))


def source_notebook(name: str) -> Notebook:
    if name not in notebook_names():
        raise InputError(f"There is no notebook '{name}'. {did_you_mean(name, notebook_names())}")
    return dict(json.loads((NOTEBOOKS / f"{name}.ipynb").read_text("utf-8")))


def title_of(notebook: Notebook) -> str:
    return "".join(notebook["cells"][0]["source"]).splitlines()[0].lstrip("# ")
