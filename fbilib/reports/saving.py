"""Writing files whole or not at all."""

import os
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from fbilib.audit.paper import as_number
from fbilib.audit.verdicts import Check
from fbilib.errors import InputError


def save(path: Path, text: str, encoding: str = "utf-8") -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(text.encode(encoding))
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from error


def withdraw(folder: Path, names: list[str]) -> None:
    """Remove what a run is about to replace, so that nothing old can pass for its result if it dies."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in names:
            (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot hold the reports: {error.strerror}.") from error


def as_csv(frame: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def inert(value: object) -> object:
        formula = isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) and pd.isna(as_number(value))
        return f"'{value}" if formula else value

    return str(frame.map(inert).to_csv(index=False, lineterminator="\n"))


def checks_csv(checks: Iterable[Check]) -> str:
    columns = ["paper", "table", "cell", "printed", "regenerated", "basis", "verdict", "note", "cause", "tolerance"]
    rows = [
        vars(check) | {"note": "; ".join(filter(None, [check.note, "weak agreement" if check.weak else ""]))}
        for check in checks
    ]
    return as_csv(pd.DataFrame(rows, columns=columns))
