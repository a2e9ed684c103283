"""Columns read from a file, with all that the file says about them and what is needed to point at a bad cell."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NoReturn

import numpy as np
import pandas as pd

from fbilib.errors import InputError, did_you_mean, listed, shell_word
from fbilib.samples.design import Array

MOST_ROWS = 20_000_000
MOST_BYTES = 40 * 2**30
LONG_READ = 50 * 2**20  # bytes, above which progress is shown

Progress = Callable[[str], None]

BLANKS = {"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "#null!", ".", "-", "--", "–", "—", "<na>", "nat", "\\n"}

_TWO_CAPITALS = re.compile("[A-Z]{2}")
_JOINERS = "\u200c\u200d"  # invisible, but part of the spelling in Indian scripts


@dataclass
class About:
    """What a file says about one column. Cells are named by their text: '3', '.a'."""

    title: str = ""
    labels: dict[str, str] = field(default_factory=dict)
    gaps: set[str] = field(default_factory=set)  # declared to be missing values
    levels: Sequence[str] = ()  # of a categorical, in order
    stored: dict[str, str] = field(default_factory=dict)  # the number behind each date
    month_zero: int | None = None  # where it counts months, the century month code of its 0


@dataclass
class Table:
    """`frame` is indexed by row number as the user's own program shows it. Only `selected` rows are judged."""

    name: str
    frame: pd.DataFrame
    about: dict[str, About] = field(default_factory=lambda: defaultdict(About))
    decimal_comma_likely: bool = False
    first_cells: pd.Series | None = None  # of a sheet or text file, where a Total row names itself
    heading: str = ""  # the text above its header
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.selected = np.ones(len(self), dtype=bool)

    def __len__(self) -> int:
        return len(self.frame)

    def note(self, text: str) -> None:
        """Say how the file was read."""
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        """Say that the answer may be wrong."""
        if text not in self.warnings:
            self.warnings.append(text)

    def refuse(self, column: str, rows: Array | list[int], cause: str) -> NoReturn:
        """Stop, naming the file, the column and the rows that `rows` picks out."""
        numbers = self.frame.index[rows].unique()
        where = f", row{'s' * (len(numbers) > 1)} {listed(numbers)}" if len(numbers) else ""
        raise InputError(f"{self.name}, column '{column}'{where}: {cause}")

    def forbid(self, column: str, bad: Array, cause: str) -> None:
        """Refuse if any selected row is bad. The first one's cell takes the place of {cell} in the cause."""
        if (bad := bad & self.selected).any():
            self.refuse(column, bad, cause.replace("{cell}", self.cell(column, bad)[:40]))

    def cell(self, column: str, rows: Array) -> str:
        """The text of the first of these rows."""
        return _as_typed(self.frame[column].iloc[rows.argmax()])

    def cells(self, column: str, rows: Array) -> list[str]:
        return sorted({_as_typed(value) for value in self.frame[column][rows].unique()})

    def is_numeric(self, column: str) -> bool:
        return bool(pd.api.types.is_numeric_dtype(self.frame[column]))

    def texts(self, column: str, as_written: bool = False) -> tuple[Array, list[str]]:
        """Each row's place among a column's distinct texts, and those texts. NA and its like become empty."""
        places, distinct = pd.factorize(self.frame[column], use_na_sentinel=False)
        texts = [as_text(value) for value in distinct]
        if as_written:
            return places, texts
        values = ["" if text.lower() in BLANKS else text for text in texts]
        codes = set(values) - {"", "NO"}  # among IN and NP, NA is Namibia
        if "NA" in texts and codes and all(map(_TWO_CAPITALS.fullmatch, codes)) and "na" not in self.about[column].gaps:
            code = shell_word(f"{column}=NA")
            self.note(f"In '{column}', NA is read as a code like the rest. If it is missing, add --unknown {code}.")
            values[texts.index("NA")] = "NA"
        return places, values

    def each(self, column: str, function: Callable[[str], object], as_written: bool = False) -> Array:
        """A function of each row's text, worked out once for each distinct one."""
        places, texts = self.texts(column, as_written)
        return np.array([function(text) for text in texts])[places]

    def holds(self, column: str, cells: Collection[str]) -> Array:
        """The rows whose cell is one of these, however spelled."""
        if not cells:
            return np.zeros(len(self), dtype=bool)
        if self.is_numeric(column):
            values = pd.to_numeric(pd.Series(list(cells)), errors="coerce").dropna()
            held = self.frame[column].to_numpy(float, na_value=np.nan)
            return np.isin(held, values) | (np.isnan(held) & ("" in cells))
        wanted = set(map(folded, cells))
        return self.each(column, lambda text: folded(text) in wanted, as_written=True)

    def matches(self, column: str, pattern: str) -> Array:
        """The rows whose whole cell, a code or a label exported as text ("Married", "1. Married"), matches."""
        numbered = rf"(\[?\d+[.\]]? )?({pattern})"
        return self.each(column, lambda text: bool(re.fullmatch(numbered, folded(text))))

    def keep(self, rows: Array) -> None:
        """Only these rows, given by a mask or by place. A place may be repeated."""
        self.frame, self.selected = self.frame.iloc[rows], self.selected[rows]


@dataclass
class Source:
    """An opened file: its column names, and a way to load some of them."""

    name: str
    columns: list[str]
    load: Callable[[list[str]], Table]

    @cached_property
    def _spellings(self) -> list[list[str]]:
        return [[spelled(column) for column in self.columns] for spelled in (str, plain, stem)]

    def find(self, *names: str) -> str | None:
        """The first of these columns that exists, whatever its letter case, spacing or unit in brackets."""
        for name in names:
            for wanted, spellings in zip((name, plain(name), plain(name)), self._spellings):
                if spellings.count(wanted) > 1:
                    found = [column for column, spelling in zip(self.columns, spellings) if spelling == wanted]
                    raise InputError(f"{self.name} has more than one column called '{name}': {listed(found)}.")
                if wanted in spellings:
                    return self.columns[spellings.index(wanted)]
        return None

    def require(self, name: str, meaning: str = "") -> str:
        found = self.find(name)
        if found is None:
            raise InputError(f"{self.name} has no column '{name}'. {meaning or did_you_mean(name, self.columns)}")
        return found

    def require_all(self, names: Iterable[str]) -> list[str]:
        """Columns named one by one, or with commas between them."""
        parts = (part for name in names for part in ([name] if self.find(name) else name.split(",")))
        return [self.require(part if self.find(part) else part.strip()) for part in parts]

    def read(self, columns: Iterable[str | None]) -> Table:
        table = self.load(list(dict.fromkeys(column for column in columns if column)))
        if not len(table):
            raise InputError(f"{self.name} has column names but no rows.")
        return table


def plain(name: str) -> str:
    """SPSS's M4$1 is m4_1."""
    return re.sub(r"[\s_.$\-]+", "_", name.strip(" *:").lower())


def stem(name: str) -> str:
    """'Duration (months)' and 'duration_months' are both 'duration'."""
    return re.sub(r"(_in)?_(months|years|weeks|days|cycles)$", "", plain(re.sub(r"\s*[(\[].*[)\]]\W*$", "", name)))


def as_text(value: object) -> str:
    """A cell as one line of printable text; 3.0 is '3'."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    if not isinstance(value, str):
        return "" if pd.isna(value) is True else as_text(str(value).removesuffix(" 00:00:00"))
    if not value.isprintable():
        kept = (char for char in value if char.isprintable() or char.isspace() or char in _JOINERS)
        value = "".join(" " if char.isspace() else char for char in kept).strip(_JOINERS + " ")
    return unicodedata.normalize("NFC", value.strip())  # a Mac stores an accent apart from its letter


def _as_typed(value: object) -> str:
    """A cell for a message. A program may have written the code 888 as 888.0."""
    return re.sub(r"^(-?\d+)\.00?$", r"\1", as_text(value))


def folded(text: str) -> str:
    """Without what two typists may differ in: case, spacing, accents, a full stop, and zeros that change no number."""
    if number := re.fullmatch(r"(-?)0*(\d+|[1-9]\d{0,2}(?:,\d{3})+)(\.0*|,00?)?", text):
        return number[1] + number[2].replace(",", "")
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    bare = re.sub(r"(?<=[^\W\d])\.$", "", bare.rstrip())
    return " ".join(bare.casefold().replace("’", "'").split())


def check_size(name: str, rows: int = 0, size: int = 0) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"{name} has more than {MOST_ROWS:,} rows, which is the limit.")
    if size > MOST_BYTES:
        raise InputError(f"{name} is {size / 2**30:,.0f} GB unpacked; the limit is {MOST_BYTES // 2**30} GB.")
