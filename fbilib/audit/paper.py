"""A paper's tables, as text, exactly as the copy has them or with registered misprints put right."""

from collections.abc import Iterable, Iterator
from copy import copy
from fnmatch import fnmatchcase
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from fbilib.audit.register import Register, read_toml, warn_of_unknown_keys
from fbilib.errors import InputError, did_you_mean
from fbilib.locations import SHIPPED, home
from fbilib.samples.classes import class_bounds, class_limits
from fbilib.samples.sample import Sample

# `models` and `women` describe the columns of Tanti's tables. `own` holds whatever else a notebook wants.
_KEYS = ("citation", "inputs", "tables", "truncate", "unit", "repeats", "models", "own")
_TABLE_KEYS = ("caption", "unit", "women", "own")


class Cell(NamedTuple):
    table: str
    row: str
    column: str

    @classmethod
    def named(cls, name: str) -> "Cell":
        if name.count(" | ") != 2:
            raise InputError(f"A cell is named 'table | row | column', not '{name}'.")
        return cls(*name.split(" | "))

    def __str__(self) -> str:
        return " | ".join(self)

    def among(self, patterns: Iterable[str]) -> bool:
        return any(fnmatchcase(str(self), pattern) for pattern in patterns)


class Paper:
    """A paper's tables as printed, whose columns of observed counts are samples.

    Parameters
    ----------
    name : str or Path
        The name of a folder in `data`, or the path of any folder with a paper.toml.

    Attributes
    ----------
    about : dict
        The folder's paper.toml.
    register : Register
        Its discrepancies.toml, as `misprints`, `differences` and `gaps`.

    Examples
    --------
    >>> from fbilib.notebook import Paper
    >>> paper = Paper("bhattacharya_1988")
    >>> round(paper.sample(2, "17-19").n), round(paper.corrected().sample(2, "17-19").n)
    (503, 513)
    """

    def __init__(self, name: str | Path) -> None:
        self.folder = _known_papers()[str(name)] if name in paper_names() else Path(name).resolve()
        self.name = self.folder.name
        if not (self.folder / "paper.toml").is_file():
            raise InputError(
                f"There is no paper '{name}', and no such folder with a paper.toml. "
                f"{did_you_mean(str(name), paper_names())}"
            )
        self.about = _read_about(self.folder / "paper.toml")
        self.register = Register.read(self.folder / "discrepancies.toml")
        self.tables = {number: _read_table(self.folder / f"table_{number}.csv") for number in self.about["tables"]}
        self._numbers: dict[str, pd.DataFrame] = {}

    def corrected(self) -> Self:
        """A copy with the registered misprints put right."""
        other = copy(self)
        other.tables, other._numbers = {number: table.copy() for number, table in self.tables.items()}, {}
        for misprint in self.register.misprints:
            for name, (_, right) in misprint.cells.items():
                cell = Cell.named(name)
                self.text(*cell)  # a correction may not make a new cell
                other.tables[cell.table].loc[cell.row, cell.column] = right
        return other

    def texts(self, table: str | int) -> pd.DataFrame:
        """A table as text, with its first column as the index."""
        if str(table) not in self.tables:
            raise InputError(f"{self.name} has no table '{table}'. {did_you_mean(str(table), self.tables)}")
        return self.tables[str(table)]

    def text(self, table: str | int, row: str, column: str) -> str:
        """One cell as text, which keeps the number of digits printed."""
        try:
            return str(self.texts(table).at[row, column])
        except KeyError:
            raise InputError(f"{self.name} has no cell '{table} | {row} | {column}'.") from None

    def numbers(self, table: str | int) -> pd.DataFrame:
        """A table as numbers, with NaN where a cell is blank or illegible."""
        if str(table) not in self._numbers:
            self._numbers[str(table)] = self.texts(table).map(as_number)
        return self._numbers[str(table)]

    def classes(self, table: str | int, column: str) -> pd.Series:
        """The numbers in a column's rows that are classes, such as 0-1 and 7+, without totals or estimates."""
        return class_column(self, str(table), self._column(table, column))

    def sample(self, table: str | int, column: str, offset: float = 0.0) -> Sample:
        """A column of observed counts, as a sample.

        Parameters
        ----------
        table : str or int
            The table. Its classes are in the `unit` of paper.toml, or else that of its first header, or else years.
        column : str
            The column's name. One called "16: observed" may be given as "16".
        offset : float
            Years to take off every class, such as a gestation.
        """
        return printed_sample(self, str(table), self._column(table, column), offset)

    def _column(self, table: str | int, given: str) -> str:
        columns = self.texts(table).columns
        for name in str(given), f"{given}: observed":
            if name in columns:
                return name
        raise InputError(f"Table {table} has no column '{given}'. {did_you_mean(str(given), columns)}")

    def digest(self) -> str:
        """The start of the SHA-256 of the tables and the register, joined in the order of their names."""
        files = sorted(path for path in self.folder.iterdir() if path.suffix in (".csv", ".toml"))
        return sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:16]

    def cells(self) -> Iterator[tuple[Cell, str]]:
        """Every cell that is not blank, as ((table, row, column), text)."""
        for number, table in self.tables.items():
            for row, texts in zip(table.index, table.to_numpy()):
                yield from ((Cell(number, row, column), text) for column, text in zip(table.columns, texts) if text)

    def results(self) -> dict[Cell, str]:
        """The printed results: every cell that is not an input."""
        return {cell: text for cell, text in self.cells() if not cell.among(self.about["inputs"])}


def class_column(paper: Paper, table: str, column: str) -> pd.Series:
    """The cells of a column that belong to classes of waits."""
    numbers = paper.numbers(table)[column]
    return numbers[[bool(paper.text(table, row, column) and class_limits(row)) for row in numbers.index]]


def printed_sample(paper: Paper, table: str, column: str, offset: float = 0.0) -> Sample:
    """A column of observed counts, with `offset` years taken off its classes."""
    counts = class_column(paper, table, column)
    if counts.empty:
        raise InputError(f"{paper.name}, table {table}: column '{column}' has no row that is a class, such as 0-1.")
    unit = paper.about["tables"][table].get("unit", paper.about.get("unit", ""))
    try:
        bounds = class_bounds(list(counts.index), str(counts.index.name), unit)
    except InputError as error:
        raise InputError(f"{paper.name}, table {table}: {error} Set `unit` in paper.toml.") from error
    lower, upper = np.maximum(np.array(bounds) - offset, 0)
    return Sample.from_table(lower, upper, counts, truncate=paper.about.get("truncate"))


def _read_about(path: Path) -> dict[str, Any]:
    about: dict[str, Any] = {"citation": "", "inputs": [], "tables": {}, "repeats": {}} | read_toml(path)
    warn_of_unknown_keys(path, about, _KEYS)
    for number, keys in about["tables"].items():
        if not isinstance(keys, dict):
            raise InputError(
                f"{path.parent.name}/{path.name}: under [tables], '{number}' is not a table. Write a table's keys as "
                'in 1.caption = "...", and the paper\'s own above [tables].'
            )
        warn_of_unknown_keys(path, keys, _TABLE_KEYS)
    return about


def _read_table(path: Path) -> pd.DataFrame:
    try:
        table = pd.read_csv(path, dtype=object, keep_default_na=False, index_col=False).fillna("")
    except (OSError, ValueError) as error:
        raise InputError(f"{path.parent.name}/{path.name} cannot be read as a UTF-8 CSV file: {error}") from error
    table = table.map(str.strip).rename(columns=str.strip).astype(object)
    return table.set_index(table.columns[0])


def paper_names() -> list[str]:
    return sorted(_known_papers())


def _known_papers() -> dict[str, Path]:
    """Folders by name. A reader's copy comes last, and so replaces ours."""
    return {path.parent.name: path.parent for root in (SHIPPED, home()) for path in root.glob("data/*/paper.toml")}


def as_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return float("nan")


def decimals(text: str) -> int:
    return len(text.partition(".")[2])
