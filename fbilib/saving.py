"""Writing files whole or not at all."""

import os
import re
from pathlib import Path

import pandas as pd

from fbilib.errors import InputError

_FORMULA = re.compile(r"(?![-+]?(\d+\.?\d*|\.\d+|inf)(e[-+]?\d+)?$)[-=+@\t\r]", re.IGNORECASE)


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


def refuse_overwriting(source: Path, target: Path) -> None:
    if os.path.exists(target) and os.path.exists(source) and target.samefile(source):
        raise InputError(f"{target} is the file being read, and would be overwritten. Choose another name.")


def as_csv(frame: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def inert(value: object) -> object:
        return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value

    texts = {name: values.map(inert) for name, values in frame.items() if not pd.api.types.is_numeric_dtype(values)}
    return str(frame.assign(**texts).rename(columns=inert).to_csv(index=False, lineterminator="\n"))
