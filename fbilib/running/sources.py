"""Finding a notebook: one of ours, or of a copy of them, by name, or anyone's by its path."""

import json
import re
from pathlib import Path

from fbilib.errors import InputError, did_you_mean
from fbilib.locations import SHIPPED, home
from fbilib.reports.record import Notebook


def notebook_names() -> list[str]:
    return sorted(path.stem for path in home().glob("notebooks/*.ipynb"))


def notebook_path(given: str) -> Path:
    if given.endswith(".ipynb") and Path(given).is_file():
        return Path(given).resolve()
    name = Path(given).name.removesuffix(".ipynb")
    if name not in notebook_names():
        raise InputError(f"There is no notebook '{given}'. {did_you_mean(name, notebook_names())}")
    return home() / "notebooks" / f"{name}.ipynb"


def is_ours(path: Path) -> bool:
    return path.parent == SHIPPED / "notebooks"


def article_of(path: Path) -> Path | None:
    """The Markdown file of the same name, if it begins as an article does and is not just someone's notes."""
    beside = path.with_suffix(".md")
    return beside if beside.is_file() and b"+++" in beside.read_bytes()[:6] else None


def workings_of(path: Path) -> dict[str, str]:
    """The source of the workings that a notebook imports, and of those that they import, by file."""
    parent = path.parent if (path.parent / "workings").is_dir() else SHIPPED / "notebooks"
    found: dict[str, str] = {}
    unread = ["".join(cell["source"]) for cell in source_notebook(path)["cells"]]
    while unread:
        imports = re.findall(r"^ *(?:from|import) (?:workings|\.).*", unread.pop(), re.MULTILINE)
        words = set(re.findall(r"\w+", " ".join(imports)))
        for file in parent.glob("workings/**/*.py"):
            name = file.relative_to(parent)
            if Path(name.parts[1]).stem in words and name.as_posix() not in found:
                unread.append(file.read_text("utf-8"))
                found[name.as_posix()] = unread[-1]
    return dict(sorted(found.items()))


def source_notebook(given: str | Path) -> Notebook:
    path = notebook_path(str(given))
    try:
        notebook = dict(json.loads(path.read_text("utf-8")))
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"{path.name} cannot be read as a notebook: {error}") from error
    if "cells" not in notebook:
        raise InputError(f"{path.name} is not a Jupyter notebook: it has no cells.")
    return notebook
