"""Columns read from a file, with what is needed to point at a bad cell."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from fbilib.errors import InputError, did_you_mean, listed
from fbilib.samples.design import Array

MOST_ROWS = 20_000_000
MOST_BYTES = 40 * 2**30
LONG_READ = 50 * 2**20  # bytes, above which progress is shown

Progress = Callable[[str], None]

_JOINERS = "\u200c\u200d"  # invisible, but part of the spelling in Indian scripts

BLANKS = {
    "",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "nan",
    "null",
    "none",
    ".",
    "-",
    "--",
    "–",
    "—",
    "<na>",
    "nat",
    "\\n",
}


@dataclass
class Table:
    """`frame` is indexed by row number as the user's own program shows it. `labels` are value labels by column."""

    name: str
    frame: pd.DataFrame
    labels: dict[str, dict[Any, str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    decimal_comma_likely: bool = False
    first_cells: pd.Series | None = None  # of a sheet or text file, where a Total row names itself

    def __len__(self) -> int:
        return len(self.frame)

    def refuse(self, column: str, rows: Any, cause: str) -> NoReturn:
        """Stop, naming the file, the column and the rows that `rows` picks out."""
        numbers = self.frame.index[rows]
        where = f", row{'s' * (len(numbers) > 1)} {listed(numbers)}" if len(numbers) else ""
        raise InputError(f"{self.name}, column '{column}'{where}: {cause}")

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def texts(self, column: str) -> tuple[Array, list[str]]:
        """A column as its distinct trimmed texts, blank ones empty, and each row's place among them."""
        codes, distinct = pd.factorize(self.frame[column], use_na_sentinel=False)
        texts = ["" if pd.isna(value) else as_text(value) for value in distinct]
        return codes, ["" if text.lower() in BLANKS else text for text in texts]

    def keep(self, rows: Array) -> None:
        self.frame = self.frame[rows]


@dataclass
class Source:
    """An opened file: its column names, and a way to read some of them."""

    name: str
    columns: list[str]
    _load: Callable[[list[str]], Table]

    def find(self, *names: str) -> str | None:
        """The first of these columns that exists, whatever its letter case, spacing or unit in brackets."""
        for name in names:
            for same in (str, plain, stem):
                found = [column for column in self.columns if same(column) == (name if same is str else plain(name))]
                if len(found) > 1:
                    raise InputError(f"{self.name} has more than one column called '{name}': {listed(found)}.")
                if found:
                    return found[0]
        return None

    def require(self, name: str, meaning: str = "") -> str:
        found = self.find(name)
        if found is None:
            advice = meaning or did_you_mean(name, self.columns)
            raise InputError(f"{self.name} has no column '{name}'. {advice}")
        return found

    def read(self, columns: Iterable[str | None]) -> Table:
        table = self._load(list(dict.fromkeys(column for column in columns if column)))
        if not len(table):
            raise InputError(f"{self.name} has column names but no rows.")
        return table


def plain(name: str) -> str:
    return re.sub(r"[\s_.\-]+", "_", name.strip(" *:").lower())


def stem(name: str) -> str:
    """'Duration (months)' and 'duration_months' are both 'duration'."""
    return re.sub(r"(_in)?_(months|years)$", "", plain(re.sub(r"\s*[(\[].*[)\]]\W*$", "", name)))


def as_text(value: object) -> str:
    """A cell as one line of printable text; 3.0 is '3'."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    text = str(value)
    if not text.isprintable():
        kept = (char for char in text if char.isprintable() or char.isspace() or char in _JOINERS)
        text = "".join(" " if char.isspace() else char for char in kept).strip(_JOINERS + " ")
    return text.strip()


def check_size(name: str, rows: int = 0, size: int = 0) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"{name} has more than {MOST_ROWS:,} rows, which is the limit.")
    if size > MOST_BYTES:
        raise InputError(f"{name} is {size / 2**30:,.0f} GB unpacked; the limit is {MOST_BYTES // 2**30} GB.")


def first_example(texts: Sequence[str], flags: Iterable[bool]) -> str:
    return next(text[:40] for text, flag in zip(texts, flags) if flag)
