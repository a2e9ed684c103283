"""The files that a run leaves beside its pages."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from fbilib.audit.verdicts import Check
from fbilib.errors import InputError
from fbilib.saving import as_csv


def withdraw(folder: Path, names: list[str]) -> None:
    """Remove what a run is about to replace, so that nothing old can pass for its result if it dies."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in names:
            (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot hold the reports: {error.strerror}.") from error


def checks_csv(checks: Iterable[Check]) -> str:
    columns = ["paper", "table", "cell", "printed", "regenerated", "basis", "verdict", "note", "cause", "tolerance"]
    rows = [
        vars(check) | {"note": "; ".join(filter(None, [check.note, "weak agreement" if check.weak else ""]))}
        for check in checks
    ]
    return as_csv(pd.DataFrame(rows, columns=columns))
