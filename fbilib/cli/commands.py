"""What each command does. Each imports its own work, so that the others, and --help, start quickly."""

import json
import os
import re
import sys
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Any

from fbilib.errors import InputError

if TYPE_CHECKING:
    from fbilib.analysis.outcome import Analysis


def reproduce(out: Path) -> int:
    from fbilib.running import reproduction

    records = reproduction.reproduce(out)
    for name, record in records.items():
        if counts := Counter(check.verdict for check in record.checks):
            print(f"{name}: " + ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common()))
    problems = [f"{name}: {problem}" for name, record in records.items() for problem in record.problems]
    outcome = f"{len(problems)} checks failed" if problems else "Every check is as registered"
    return _closing_line(problems, f"{outcome}. Open {out / 'index.html'}")


def run(
    notebook: str,
    pairs: list[list[str]],
    parameters: str,
    vary: list[list[str]],
    out: Path,
    help: bool,
    usage: Callable[[], str],
) -> int:
    from fbilib.reports.parameters import declared
    from fbilib.running.sources import notebook_names, source_notebook

    if help:
        listing = [f"notebooks: {', '.join(notebook_names())}"]
        if notebook:
            listing = [f"parameters of {Path(notebook).stem}:"] + [
                f"  {key} = "
                f"{entry.default!r}\n{fill(entry.explanation, 100, initial_indent=6 * ' ', subsequent_indent=6 * ' ')}"
                for key, entry in declared(source_notebook(notebook)).items()
            ]
        print(usage(), *listing, sep="\n")
        return 0
    if not notebook:
        raise InputError(f"Name a notebook ({', '.join(notebook_names())}), or give the path of your own.")
    from fbilib.running import custom

    settings = _assignments(parameters) | dict(pairs)
    if varied := _varied(vary):
        print(f"Open {custom.sweep(notebook, varied[0], varied[1:], settings, out)}")
        return 0
    page, problems = custom.run(notebook, settings, out)
    return _closing_line(problems, f"{len(problems)} checks failed. Open {page}" if problems else f"Open {page}")


def _closing_line(problems: list[str], line: str) -> int:
    for problem in problems:
        _tell(f"FAILED {problem}")
    print(line)
    return int(bool(problems))


def _varied(given: list[list[str]]) -> list[str]:
    """The name and the values of --vary. make hands them over as one argument, which may be empty."""
    if len(given) > 1:
        raise InputError("--vary takes one parameter at a time. Fix the others with -p NAME VALUE.")
    words = given[0] if given else []
    if len(words) != 1:
        return words
    quoted_or_plain = re.findall(r"""'([^']*)'|"([^"]*)"|(\S+)""", words[0])
    return ["".join(parts) for parts in quoted_or_plain]


def _assignments(text: str) -> dict[str, str]:
    """NAME=VALUE pairs. A value may hold spaces, since only the next NAME= ends it."""
    pieces = re.split(r"(?:^|\s+)(\w+)\s*=(?!=)", text.strip())
    if pieces[0]:
        raise InputError(f"Write parameters as NAME=VALUE, not '{pieces[0]}'.")
    values = (re.sub(r"""^(['"])([^'"]*)\1$""", r"\2", value.strip()) for value in pieces[2::2])
    return dict(zip(pieces[1::2], values))


def fit(file: Path, as_json: bool, report: Path | None, csv: Path | None, **options: Any) -> int:
    from fbilib.analysis.first_births import fit_file

    _check_targets(file, report, csv, options["export"])
    return _deliver(fit_file(file, progress=_tell, **options), as_json, report, csv)


def births(file: Path, as_json: bool, report: Path | None, csv: Path | None, **options: Any) -> int:
    from fbilib.analysis.recent_births import fit_births_file

    _check_targets(file, report, csv)
    return _deliver(fit_births_file(file, progress=_tell, **options), as_json, report, csv)


def life_table(file: Path, as_json: bool, report: Path | None, csv: Path | None, **options: Any) -> int:
    from fbilib.analysis.life_tables import life_tables_from_file

    _check_targets(file, report, csv)
    if len(options["edges"] or ()) == 1:  # a width
        (options["edges"],) = options["edges"]
    tables = life_tables_from_file(file, progress=_tell, **options)
    _show(json.dumps(tables.record(), indent=2, allow_nan=False) if as_json else tables)
    _write(tables, report, csv)
    return 0


def _check_targets(file: Path, report: Path | None, csv: Path | None, export: Path | None = None) -> None:
    from fbilib.saving import refuse_overwriting

    if report and report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report writes a page, so its name ends in .html, unlike {report}.")
    if csv and export and csv.resolve() == export.resolve():
        raise InputError(f"--csv and --export would both write {csv}. Choose two names.")
    for target in filter(None, (report, csv)):
        refuse_overwriting(file, target)


def _deliver(analysis: "Analysis", as_json: bool, report: Path | None, csv: Path | None) -> int:
    if as_json:
        records = analysis.records()
        _show(json.dumps(records[0] if len(records) == 1 else records, indent=2, allow_nan=False))
    else:
        _show(analysis)
    _write(analysis, report, csv)
    failed = [group for group in analysis.groups if group.best.status == "failed"]
    for group in failed:
        _tell(f"fbilib: no fit{f' for {group.label}' if group.label else ''}. {' '.join(group.best.notes)}")
    return int(bool(failed))


def _show(result: object) -> None:
    """A reader such as head may stop early, and the files must still be written."""
    try:
        print(result, flush=True)
    except BrokenPipeError:
        discard_output()


def discard_output() -> None:
    """Once the reader has gone, Python's own flush at exit would fail too."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _write(result: Any, report: Path | None, csv: Path | None) -> None:
    """An analysis or life tables, as a spreadsheet's rows and as a page."""
    from fbilib.saving import as_csv, save

    if csv:
        save(csv, as_csv(result.table()), "utf-8-sig")  # Excel needs the mark to read UTF-8
        _tell(f"Wrote {csv}")
    if report:
        from fbilib.reports.fit_report import write_report

        write_report(result, report)
        _tell(f"Wrote {report}")


def _tell(message: str) -> None:
    from fbilib.progress import tell

    tell(message)
