"""The kinds of value that an expression has, and how each becomes another.

For all rows at once, a value is an array of floats (NaN where blank), of texts (None), or of true, false and unknown
(pandas's BooleanArray); or `Categories`; or a `Column` of the file, which becomes whichever it is used as. Constants
are Python's numbers, texts and lists.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from pandas.arrays import BooleanArray

from fbilib.errors import did_you_mean, listed
from fbilib.samples.design import Array
from fbilib.survey.reading.categories import categories, level_names
from fbilib.survey.reading.formats.table import Table, as_text, folded
from fbilib.survey.reading.gaps import cells_named, is_blank
from fbilib.survey.reading.notation.syntax import NotationError
from fbilib.survey.reading.numbers import holds_numbers, no_value, numbers

_CODE_IN_LABEL = re.compile(r"^(\[\w+\]|\d+\.) ")  # NFHS-3's "[bh] bihar", and Stata's "10. Bihar"


@dataclass(frozen=True)
class Categories:
    """R's factor. The first level is the reference."""

    values: pd.Categorical
    codes: Mapping[str, str] = field(default_factory=dict)  # the level of each of the file's cells
    chosen: tuple[str, ...] = ()  # the levels that the user named, which stay even if no woman has them
    contrasts: Any = None  # formulaic's, if levels are not compared with the first

    def level(self, given: object) -> str:
        """The level with this label or code, in any letter case."""
        levels, text = list(self.values.categories), str(given) if isinstance(given, bool) else as_text(given)
        names = {folded(_CODE_IN_LABEL.sub("", name)): name for name in levels}
        names |= {folded(cell): name for cell, name in self.codes.items()} | {folded(name): name for name in levels}
        if (found := text if text in levels else names.get(folded(text))) not in levels:
            raise NotationError(f"there is no level '{text}'. {did_you_mean(text, levels)}")
        return str(found)


class Cells:
    """A table's columns, each read once however many groups of rows ask for it.

    In a formula, a code whose label says "don't know" is blank wherever its column is compared with a number.
    """

    def __init__(self, table: Table, in_formula: bool = False) -> None:
        self.table, self.in_formula = table, in_formula
        self._read: dict[tuple[Any, ...], Any] = {}

    def read(self, reader: Callable[..., Any], column: str, *details: object) -> Any:
        """`reader(table, column, *details)`."""
        if (key := (reader, column, *details)) not in self._read:
            self._read[key] = reader(self.table, column, *details)
        return self._read[key]

    def columns_read(self, *readers: Callable[..., Any]) -> list[str]:
        """Such as those that were taken as `numbers`."""
        return list(dict.fromkeys(column for reader, column, *_ in self._read if reader in readers))


@dataclass(frozen=True)
class Column:
    """Some rows of one of the file's columns. Indexing by `rows` copies them, so no function can change the file's."""

    cells: Cells
    name: str
    rows: Array

    def read(self, reader: Callable[..., Any], *details: object) -> Any:
        return self.cells.read(reader, self.name, *details)[self.rows]

    def equals(self, given: object) -> BooleanArray:
        """Where it has this value or label. A missing value may be asked for by its code."""
        as_number = self.cells.in_formula and not (is_text(self) or is_text(given))
        unknown = np.isnan(self.read(compared_numbers)) if as_number else self.read(_absent)
        return logical(self.read(_holds, given), unknown & ~self.read(_holds, given))

    def ranks(self, given: str) -> tuple[Any, Any]:
        """For < and >, itself and a text: a label counts as its code, and a level as its place in their order."""
        table = self.cells.table
        about = table.about[self.name]
        order = {folded(level): rank for rank, level in enumerate(about.levels)}
        if is_text(self) and folded(given) in order:
            return pd.Series(comparable(self)).map(order).to_numpy(float), order[folded(given)]
        codes = (about.labels.keys() & _cells_called(table, self.name, given)) - about.gaps
        return self, min(map(float, codes)) if codes and not is_text(self) else given


def is_text(value: Any) -> bool:
    if isinstance(value, Column):
        return not value.cells.read(holds_numbers, value.name)
    return isinstance(value, str | Categories) or (isinstance(value, np.ndarray) and value.dtype == object)


def by_row(value: Any) -> bool:
    """Whether it has an entry for each woman."""
    return isinstance(value, Column | Categories | BooleanArray | np.ndarray)


def number(value: Any) -> Array:
    """As floats. True is 1, also in a column that R or a spreadsheet wrote as TRUE and FALSE."""
    if isinstance(value, Column) and is_text(value) and {*comparable(value)} <= {"true", "false", ""}:
        return np.where(blank(value), np.nan, comparable(value) == "true")
    if is_text(value):
        raise NotationError("it calculates with text or a date. Those can only be compared, as in: married < '1995-01'")
    if isinstance(value, Column):
        return value.read(numbers)
    if isinstance(value, pd.DataFrame):
        raise NotationError("a spline or polynomial must be a term of a formula by itself")
    try:
        return value.to_numpy(float, na_value=np.nan) if isinstance(value, BooleanArray) else np.asarray(value, float)
    except (TypeError, ValueError) as error:
        raise NotationError("it has something else where a number should be") from error


def logical(true: Any, unknown: Any) -> Any:
    """True, false or unknown, for each row or as a constant."""
    true, unknown = np.broadcast_arrays(true, unknown)
    if not true.ndim:
        return np.nan if unknown else bool(true)
    return BooleanArray(true.astype(bool), unknown.astype(bool))


def blank(value: Any) -> Array:
    """R's NA: no value, or one that the file or --unknown declares to be missing."""
    if isinstance(value, Column):
        return value.read(_without_value)
    if isinstance(value, pd.DataFrame):
        return np.isnan(value.to_numpy()).any(axis=1)
    return np.asarray(pd.isna(value.values if isinstance(value, Categories) else value))


def as_categories(value: Any) -> Categories:
    """Numbers in order of size and texts in that of the alphabet, unless the file has an order of its own."""
    if isinstance(value, Categories):
        return value
    if isinstance(value, Column):
        return Categories(value.read(categories), value.cells.read(level_names, value.name))
    if isinstance(value, BooleanArray):
        return Categories(pd.Categorical(value).rename_categories(str))
    if not by_row(value):
        raise NotationError("categories need one value for each woman")
    # Rounded, so that 0.1 + 0.2 is 0.3.
    return Categories(pd.Categorical(value if is_text(value) else value.round(9)).rename_categories(_as_level))


def text(value: Any) -> Array:
    """As texts, with the file's labels for its codes."""
    if not by_row(value):
        return np.array(None if blank(value) else _as_level(value), dtype=object)
    found = as_categories(value).values
    return np.array([*found.categories, None], dtype=object)[found.codes]


def comparable(value: Any) -> Array:
    """Texts without what two typists may differ in, and "" where blank."""
    if isinstance(value, Column):
        return value.read(_folded_texts)
    places, texts = pd.factorize(text(value).ravel())
    return np.array([*map(folded, texts), ""], dtype=object)[places if by_row(value) else places[0], ...]


def compared_numbers(table: Table, column: str) -> Array:
    """`numbers`, under a name by which `Cells` can tell a comparison from a calculation."""
    return numbers(table, column)


def _as_level(value: object) -> str:
    return value if isinstance(value, str) else as_text(value)


def _folded_texts(table: Table, column: str) -> Array:
    places, texts = table.texts(column)
    return np.array(list(map(folded, texts)), dtype=object)[places]


def _absent(table: Table, column: str) -> Array:
    empty = is_blank(table, column) if table.is_numeric(column) else _folded_texts(table, column) == ""
    return empty | table.holds(column, table.about[column].gaps)


def _without_value(table: Table, column: str) -> Array:
    return _absent(table, column) | (holds_numbers(table, column) and no_value(table, column))


def _holds(table: Table, column: str, given: object) -> Array:
    labels, wanted, numeric = table.about[column].labels, as_text(given), holds_numbers(table, column)
    cells = _cells_called(table, column, wanted) if isinstance(given, str) else {wanted}
    rows = table.holds(column, cells)
    if numeric and not isinstance(given, str):
        rows = rows | (numbers(table, column) == given)
    elif not rows.any() and not cells & labels.keys():
        known = list(labels.values() or (() if numeric else filter(None, table.texts(column)[1])))
        advice = did_you_mean(wanted, known) if known else "It holds numbers."
        table.refuse(column, [], f"no row has the value '{wanted}'. {advice}")
    if len(codes := [cell for cell in labels if cell in cells and table.holds(column, [cell]).any()]) > 1:
        table.warn(
            f"In '{column}', the label '{wanted}' stands on the codes {listed(codes)}, and all are taken. For one of "
            f"them, write {column} == {codes[0]}."
        )
    return rows


def _cells_called(table: Table, column: str, name: str) -> set[str]:
    """The cells with this text or label, which may have a code in front of it."""
    texts = [] if table.is_numeric(column) else table.texts(column)[1]
    labels = {text: text for text in texts} | table.about[column].labels
    coded = {cell for cell, label in labels.items() if folded(_CODE_IN_LABEL.sub("", label)) == folded(name)}
    return cells_named(table, column, [name]) | (coded if name else set())
