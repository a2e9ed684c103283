"""What each command does. Each imports its own work, so that the others, and --help, start quickly."""

import json
import re
from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Any, NamedTuple

import fbilib
from fbilib.errors import InputError, listed
from fbilib.progress import tell
from fbilib.saving import as_csv, check_folder, check_target, save

if TYPE_CHECKING:
    from fbilib.survey.analysis.life_tables import LifeTables
    from fbilib.survey.analysis.outcome import Analysis

_MOST_FAILURES = 3  # groups whose reasons are printed
_REPORTS = {".html": "HTML", ".htm": "HTML", ".docx": "Word"}


def reproduce(out: Path) -> int:
    from fbilib.running import reproduction

    records = reproduction.reproduce(out)
    print(*reproduction.scoreboard(records), sep="\n")
    problems = [f"{name}: {problem}" for name, record in records.items() for problem in record.problems]
    outcome = f"{len(problems)} checks failed" if problems else "Every check is as registered"
    return _closing_line(problems, f"{outcome}. Open {out / 'index.html'}")


def copy(folder: str) -> int:
    from fbilib.running import copying

    print(copying.copy(folder))
    return 0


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
        tell(f"FAILED {problem}")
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


def fit(file: Path, **options: Any) -> int:
    from fbilib.survey.files import fit_file

    outputs = _Outputs.checked(file, options)
    return _deliver(fit_file(file, progress=tell, **options), outputs)


def births(file: Path, **options: Any) -> int:
    from fbilib.survey.files import fit_births_file

    outputs = _Outputs.checked(file, options)
    return _deliver(fit_births_file(file, progress=tell, **options), outputs)


def life_table(file: Path, **options: Any) -> int:
    from fbilib.survey.files import life_tables_from_file

    outputs = _Outputs.checked(file, options)
    if len(options["edges"] or ()) == 1:  # a width
        (options["edges"],) = options["edges"]
    tables = life_tables_from_file(file, progress=tell, **options)
    print(json.dumps(tables.record(), indent=2, allow_nan=False) if outputs.as_json else tables)
    outputs.write(tables)
    return 0


class _Outputs(NamedTuple):
    """Where the results of a file command go."""

    as_json: bool
    csv: Path | None
    report: Path | None
    figures: Path | None

    @classmethod
    def checked(cls, file: Path, options: dict[str, Any]) -> "_Outputs":
        """Take the output flags out of the options, and refuse a bad name before any work is done."""
        csv, report, figures = (options.pop(flag, None) for flag in ("csv", "report", "figures"))
        export = options.get("export")
        if report is not None:
            kind = _REPORTS.get(Path(report).suffix.lower())
            if not kind and Path(report).name.strip():
                raise InputError(
                    f"--report writes a page or a Word file: its name ends in .html or .docx, unlike {report}."
                )
            report = check_target(report, kind or "", file, "--report")
        if csv is not None:
            csv = check_target(csv, "CSV", file, "--csv")
        if export is not None:
            export = check_target(export, "CSV", file, "--export")
        if figures is not None:
            figures = check_folder(figures, "--figures")
        named = {"--csv": csv, "--export": export, "--report": report, "--figures": figures}
        for (flag, path), (other_flag, other) in combinations(named.items(), 2):
            if path and other and path.resolve() == other.resolve():
                raise InputError(f"{flag} and {other_flag} would both write {path}. Choose two names.")
        return cls(options.pop("as_json"), csv, report, figures)

    def write(self, result: "Analysis | LifeTables") -> None:
        if self.csv:
            save(self.csv, as_csv(result.table()), "utf-8-sig")  # Excel needs the mark to read UTF-8
            tell(f"Wrote {self.csv}")
        if self.report:
            fbilib.write_report(result, self.report)
            tell(f"Wrote {self.report}")
        if self.figures:
            written = fbilib.write_figures(result, self.figures)
            tell(f"Wrote {len(written)} files in {self.figures}" if written else "No figure could be drawn.")


def _deliver(analysis: "Analysis", outputs: _Outputs) -> int:
    from fbilib.survey.analysis.fitting_groups import with_every_interval

    if outputs.as_json or outputs.csv:
        analysis = replace(analysis, groups=with_every_interval(analysis.groups, tell))
    if outputs.as_json:
        records = analysis.records()
        print(json.dumps(records[0] if len(records) == 1 else records, indent=2, allow_nan=False))
    else:
        print(analysis)
    outputs.write(analysis)
    failed = [group for group in analysis.groups if group.best.status == "failed"]
    for group in failed[:_MOST_FAILURES]:
        tell(f"fbilib: no fit{f' for {group.label}' if group.label else ''}. {' '.join(group.best.notes)}")
    if more := [group.label for group in failed[_MOST_FAILURES:]]:
        tell(f"fbilib: no fit for {listed(more)} either. --json gives each reason.")
    return int(bool(failed))
