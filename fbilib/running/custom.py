"""`fbilib run`: one notebook, ours or anyone's, with other parameters."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import nbformat

from fbilib.errors import InputError, did_you_mean
from fbilib.locations import SHIPPED
from fbilib.reports.comparisons import moved
from fbilib.reports.pages import notebook_page, pages, sweep_page
from fbilib.reports.parameters import Declared, declared
from fbilib.reports.record import record_of
from fbilib.running.execution import Job, execute
from fbilib.running.outputs import checks_frame, claims_frame, replacing, save_together
from fbilib.running.sources import is_ours, notebook_path, source_notebook
from fbilib.saving import as_csv, save

MOST_VALUES = 20
_BASELINE = "Paper's settings"


def run(notebook: str, parameters: Mapping[str, str], out: Path) -> tuple[Path, list[str]]:
    """Returns the page, and the failed checks of a run that should have passed them."""
    path = notebook_path(notebook)
    name, changes = path.stem, _changes(_known_parameters(path, parameters, out), parameters)
    page, copy, checks, claims = (f"{name}.{ending}" for ending in ("html", "ipynb", "checks.csv", "claims.csv"))
    if (out / copy).resolve() == path:
        raise InputError(f"The executed copy of {path.name} would overwrite it. Choose another --out.")
    with replacing([out / file for file in (page, copy, checks, claims)], out / f"{name}.UNFINISHED.txt"):
        done = execute({name: Job(path, parameters, article=not changes)})[name]
        files = {copy: nbformat.writes(done.notebook)}
        if done.record.checks:
            files |= {checks: as_csv(checks_frame([done.record])), claims: as_csv(claims_frame([done.record]))}
        # Whoever edits one of our notebooks in place is trying something out, as with a parameter.
        edited = is_ours(path) and not all(problem.startswith("article") for problem in done.record.problems)
        if changes or edited:
            stored = record_of(source_notebook(path))
            shifts = moved({_BASELINE: stored, "This run": done.record}) if stored and stored.papers else ""
            files[page] = notebook_page(name, done, changes, shifts)
        else:
            files |= pages(name, done)
        save_together(out, files)
    return out / page, [] if changes or edited else done.record.problems


def sweep(notebook: str, name: str, values: list[str], parameters: Mapping[str, str], out: Path) -> Path:
    """Run the notebook once for each value of one parameter, and compare the runs with one at the paper's settings."""
    path = notebook_path(notebook)
    known = _known_parameters(path, [name, *parameters], out)
    if name in parameters:
        raise InputError(f"{name} is both set and varied. Give it only to --vary.")
    values = list(dict.fromkeys(values))
    if not 2 <= len(values) <= MOST_VALUES:
        raise InputError(f"--vary needs 2 to {MOST_VALUES} different values of {name}, not {len(values)}.")
    settings = {value: {**parameters, name: value} for value in values}
    changes, stored = _changes(known, parameters), record_of(source_notebook(path))
    about_a_paper = not stored or stored.papers
    if about_a_paper and all(_changes(known, given) for given in settings.values()):
        settings = {_BASELINE if changes else str(known[name].default) or _BASELINE: {}} | settings
    page = out / f"{path.stem}.vary-{name}.html"
    with replacing([page], page.with_suffix(".UNFINISHED.txt")):
        labels = {value: f"{path.stem} with {name}={value}" for value in settings}
        runs = execute({labels[value]: Job(path, given) for value, given in settings.items()})
        shifts = moved({value: runs[label].record for value, label in labels.items()}, name)
        save(page, sweep_page(runs[labels[values[0]]], name, changes | {name: " | ".join(values)}, shifts))
    return page


def _known_parameters(path: Path, given: Iterable[str], out: Path) -> dict[str, Declared]:
    """The notebook's parameters, once the run's names and its folder are found to be sound."""
    known = declared(source_notebook(path))
    for name in given:
        if name not in known:
            hint = did_you_mean(name, known) if known else "It has no cell tagged 'parameters'."
            raise InputError(f"{path.stem} has no parameter '{name}'. {hint}")
    if (out / "checks.csv").exists() or out.resolve() in (SHIPPED / "notebooks", SHIPPED / "reports"):
        raise InputError(
            f"{out} holds the reproduction or its notebooks, which a run never overwrites. Choose another --out."
        )
    return known


def _changes(known: Mapping[str, Declared], parameters: Mapping[str, str]) -> dict[str, str]:
    return {name: value for name, value in parameters.items() if known[name].is_changed_by(value)}
