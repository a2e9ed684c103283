"""`fbilib reproduce`: every notebook at its published setting, the index, and the checks and claims."""

import platform
from pathlib import Path

from fbilib.reports.audit_blocks import tally
from fbilib.reports.index import index_pages
from fbilib.reports.pages import pages, versions
from fbilib.reports.record import Record
from fbilib.running.execution import Job, execute
from fbilib.running.outputs import checks_frame, claims_frame, replacing, save_together, workbook
from fbilib.running.sources import article_of, notebook_names, notebook_path
from fbilib.saving import as_csv

_SLOWEST = ("synthesis", "mukherjee_1996", "tanti_journal")  # started first, so that none finishes alone
_SHARED = ("index.html", "details.html", "verdicts.svg", "checks.csv", "claims.csv", "checks.xlsx", "versions.txt")


def reproduce(out: Path) -> dict[str, Record]:
    names = sorted(notebook_names(), key=lambda name: name not in _SLOWEST)
    views = {name: f"{name}_notebook.html" for name in names if article_of(notebook_path(name))}
    targets = [*_SHARED, *views.values(), *(f"{name}.html" for name in names)]
    with replacing([out / name for name in targets], out / "UNFINISHED.txt", has_parameters=False):
        runs = execute({name: Job(notebook_path(name), {}, article=True) for name in names})
        records = {name: run.record for name, run in runs.items()}
        checks, claims = checks_frame(records.values()), claims_frame(records.values())
        written = {file: page for name, run in runs.items() for file, page in pages(name, run, home=True).items()}
        # A run that fails its checks has no article, and then its notebook stands under both names.
        written = {view: written[f"{name}.html"] for name, view in views.items()} | written
        tables: dict[str, str | bytes] = {
            "checks.csv": as_csv(checks),
            "claims.csv": as_csv(claims),
            "checks.xlsx": workbook(checks, claims),
        }
        made_with = {"versions.txt": f"Python {platform.python_version()}, {versions()}\n"}
        save_together(out, {**written, **tables, **made_with, **index_pages(runs)})
    return records


def scoreboard(records: dict[str, Record]) -> list[str]:
    """For the terminal: each paper's results, by outcome."""
    lines = []
    for name, record in records.items():
        if record.checks:
            lines.append(name)
            lines += [f"{count:>7}  {outcome}" for outcome, count in tally(record.checks).items()]
    return lines
