"""`fbilib run`: one notebook with other parameters, and how its results moved."""

from collections.abc import Mapping
from pathlib import Path

import nbformat

from fbilib.audit.paper import as_number
from fbilib.errors import InputError, did_you_mean
from fbilib.locations import NOTEBOOKS
from fbilib.reports.audit_blocks import table_name
from fbilib.reports.blocks import Block, prose, table
from fbilib.reports.pages import notebook_page
from fbilib.reports.parameters import declared
from fbilib.reports.record import Record, record_of, source_notebook
from fbilib.reports.saving import save, withdraw
from fbilib.running.execution import execute


def run(name: str, parameters: Mapping[str, str], out: Path) -> Path:
    source = source_notebook(name)
    known = declared(source)
    for given in parameters:
        if given not in known:
            raise InputError(f"{name} has no parameter '{given}'. {did_you_mean(given, known)}")
    if (out / "checks.csv").exists() or out.resolve() in (NOTEBOOKS, NOTEBOOKS.parent / "reports"):
        raise InputError(
            f"{out} holds the reproduction or its notebooks, which a run never overwrites. Choose another --out."
        )
    page, copy = out / f"{name}.html", out / f"{name}.ipynb"
    try:
        notebook, record = execute({name: parameters})[name]
    except InputError:
        raise  # a refused value costs the user nothing
    except BaseException:
        withdraw(out, [page.name, copy.name])
        raise
    changes = {key: value for key, value in parameters.items() if known[key].is_changed_by(value)}
    published = record_of(source)
    save(copy, nbformat.writes(notebook))
    save(
        page,
        notebook_page(notebook, record, changes, _moved(published, record) if published and changes else None),
    )
    return page


def _moved(before: Record, after: Record) -> Block:
    """Against the outputs stored in the notebook, which the tests keep equal to a fresh run."""
    if not before.papers:
        return Block()
    figures = {
        claim: {"Published setting": before.figures.get(claim, ""), "This run": figure}
        for claim, figure in after.figures.items()
        if figure != before.figures.get(claim)
    }
    old = {(check.table, check.cell): check for check in before.checks}
    cells = {
        f"{table_name(check.table)} | {check.cell}": {
            "Printed": check.printed,
            "Published setting": was.regenerated,
            "This run": check.regenerated,
            "Change": as_number(check.regenerated) - as_number(was.regenerated),
            "Verdict": check.verdict if check.verdict == was.verdict else f"{was.verdict} → {check.verdict}",
        }
        for check in after.checks
        if (was := old.get((check.table, check.cell)))
        and (was.regenerated, was.verdict) != (check.regenerated, check.verdict)
    }
    text = f"## What moved\n\nConclusions whose figures changed: {len(figures)} of {len(after.figures)}."
    if before.checks:
        text += f" Results that changed: {len(cells)} of this run's {len(after.checks)}."
    shown = prose(text)
    if figures:
        shown += table(figures, "Conclusions whose figures changed.", corner="Conclusion")
    if cells:
        shown += table(cells, "Regenerated values that changed.", digits=4, corner="Result", tall=True)
    return shown
