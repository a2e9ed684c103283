"""A paper's tables, as text, exactly as the copy has them or with registered misprints put right."""

import tomllib
from collections.abc import Iterable, Iterator
from copy import copy
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import pandas as pd

from fbilib.audit.register import Register
from fbilib.errors import InputError, did_you_mean
from fbilib.locations import DATA


class Cell(NamedTuple):
    table: str
    row: str
    column: str

    @classmethod
    def named(cls, name: str) -> "Cell":
        return cls(*name.split(" | "))

    def __str__(self) -> str:
        return " | ".join(self)

    def among(self, patterns: Iterable[str]) -> bool:
        return any(fnmatchcase(str(self), pattern) for pattern in patterns)


class Paper:
    """`about` is the folder's paper.toml."""

    def __init__(self, name: str) -> None:
        self.name, self.folder = name, DATA / name
        if not (self.folder / "paper.toml").is_file():
            raise InputError(f"There is no paper '{name}'. {did_you_mean(name, paper_names())}")
        self.about: dict[str, Any] = tomllib.loads((self.folder / "paper.toml").read_text("utf-8"))
        self.register = Register.read(self.folder / "discrepancies.toml")
        self.tables = {
            number: pd.read_csv(self.folder / f"table_{number}.csv", dtype=object, keep_default_na=False)
            for number in self.about["tables"]
        }
        self.tables = {number: table.set_index(table.columns[0]) for number, table in self.tables.items()}
        self._numbers: dict[str, pd.DataFrame] = {}

    def corrected(self) -> "Paper":
        mended = copy(self)
        mended.tables, mended._numbers = {number: table.copy() for number, table in self.tables.items()}, {}
        for misprint in self.register.misprints:
            for name, (_, right) in misprint.cells.items():
                cell = Cell.named(name)
                mended.tables[cell.table].loc[cell.row, cell.column] = right
        return mended

    def text(self, table: str, row: str, column: str) -> str:
        return str(self.tables[table].at[row, column])

    def numbers(self, table: str) -> pd.DataFrame:
        """NaN where a cell is blank or illegible."""
        if table not in self._numbers:
            self._numbers[table] = self.tables[table].map(as_number)
        return self._numbers[table]

    def cells(self) -> Iterator[tuple[Cell, str]]:
        """Every cell that is not blank."""
        for number, table in self.tables.items():
            for row, texts in zip(table.index, table.to_numpy()):
                yield from ((Cell(number, row, column), text) for column, text in zip(table.columns, texts) if text)

    def results(self) -> dict[Cell, str]:
        """The printed results: every cell that is not an input."""
        return {cell: text for cell, text in self.cells() if not cell.among(self.about["inputs"])}


def paper_names() -> list[str]:
    return sorted(path.parent.name for path in DATA.glob("*/paper.toml"))


def as_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return float("nan")


def decimals(text: str) -> int:
    return len(text.partition(".")[2])
