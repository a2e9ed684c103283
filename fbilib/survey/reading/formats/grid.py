"""Rows of cells, from a text file or a spreadsheet: finding the header and keeping the columns asked for."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import islice
from typing import Any

import pandas as pd

from fbilib.errors import InputError
from fbilib.survey.reading.formats.table import BLANKS, Progress, Source, Table, as_text, check_size, plain, stem

Rows = Callable[[], Iterator[tuple[int, Sequence[Any]]]]
# From the header's row, its width and some places: those columns by place, if they can be had quickly.
Shortcut = Callable[[int, int, list[int]], pd.DataFrame | None]
Remark = Callable[[Table], None]  # adds what the format has to say of a table that was read

_MONTH_FIRST = re.compile(r"(?i)(\w+, )?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(\d\d|[a-z]*[-/. ]+\d)")


def grid_source(
    name: str, rows: Rows, known: Collection[str], progress: Progress, remark: Remark, shortcut: Shortcut | None = None
) -> Source:
    """`rows` gives each row with its number, afresh at each call. `known` names help to recognise the header."""
    head = [(number, [as_text(cell) for cell in cells]) for number, cells in islice(rows(), 60)]
    header_row, header = _header(name, head, {plain(word) for word in known})

    def load(columns: list[str]) -> Table:
        wanted = [header.index(column) for column in columns]
        places = sorted({0, *wanted})
        asides: list[tuple[int, str]] = []
        cells = shortcut(header_row, len(header), places) if shortcut else None
        if cells is not None:
            cells = _only_data(cells, header, wanted)
        if cells is None:
            cells, asides = _row_by_row(name, rows, header_row, header, places, progress)
        table = Table(name, cells[wanted].set_axis(columns, axis=1), first_cells=cells[0])
        table.heading = " ".join(cell for number, row in head if number < header_row for cell in row if cell)
        for number, text in asides[:3]:
            table.note(f"Row {number} holds only text ('{text[:40]}') and was skipped.")
        remark(table)
        return table

    return Source(name, [column for column in header if column], load)


def _only_data(cells: pd.DataFrame, header: list[str], wanted: list[int]) -> pd.DataFrame | None:
    """The rows that are not empty; or None if one may be a remark, a line of units or the header again."""
    blank = cells.isna() | (cells == "")
    rest = [place for place in wanted if place] or wanted
    remarks = cells[0][blank[rest].all(axis=1)].unique()
    if not len(cells) or any(_is_wordy(as_text(cell)) for cell in remarks):
        return None
    if _is_units([as_text(cell) for cell in cells.iloc[0]]) or (cells[rest[0]] == header[rest[0]]).any():
        return None
    empty = blank.all(axis=1)
    return cells[~empty] if empty.any() else cells


def _row_by_row(
    name: str, rows: Rows, header_row: int, header: list[str], places: list[int], progress: Progress
) -> tuple[pd.DataFrame, list[tuple[int, str]]]:
    """The cells at these places, and the remarks found among the rows."""
    width = len(header)
    kept: list[list[Any]] = []
    numbers, asides = [], []
    for number, cells in rows():
        if number <= header_row:
            continue
        if not _is_plainly_data(cells, width):
            texts = [as_text(cell) for cell in cells]
            filled = [text for text in texts if text]
            if not filled or texts[:width] == header or (not kept and _is_units(filled)):
                continue  # an empty row, the header again, or a line of units under it
            if len(filled) == 1 and (_is_wordy(filled[0]) or filled[0].startswith("#")) and width > 1:
                asides.append((number, filled[0]))
                continue
            if any(texts[width:]):
                raise InputError(f"{name}, row {number}: more cells than the {width} columns of the header.")
            if len(cells) < width - 1 and max(places) >= len(cells):
                raise InputError(f"{name}, row {number}: only {len(cells)} of {width} cells. Is the file cut short?")
            cells = [*cells, *[""] * width]
        kept.append([cells[place] for place in places])
        numbers.append(number)
        if len(kept) % 100_000 == 0:
            check_size(name, rows=len(kept))
            progress(f"{name}: {len(kept):,} rows read")
    return pd.DataFrame(kept, index=numbers, columns=places, dtype=object), asides


def _is_plainly_data(cells: Sequence[Any], width: int) -> bool:
    """A quick test that spares most rows of a long file any closer look."""
    return len(cells) == width and (isinstance(cells[0], float) or str(cells[0])[:1].isdigit())


def _has_number(text: str) -> bool:
    return bool(re.match(r"""[-+<>≤≥=\[("'.,\s]*\d""", text) or _MONTH_FIRST.match(text))


def _is_units(texts: list[str]) -> bool:
    return not any(_has_number(text) or re.search(r"\w[-/. ]+\d{4}$", text) for text in texts)


def _is_wordy(text: str) -> bool:
    return not _has_number(text) and text.lower() not in BLANKS


def _header(name: str, head: list[tuple[int, list[str]]], known: set[str]) -> tuple[int, list[str]]:
    """The row of names: the one with the most known names or else the most words, with numbers somewhere below."""
    numeric = [index for index, (_, cells) in enumerate(head) if any(map(_has_number, cells))]
    if not any(any(cells) for _, cells in head):
        raise InputError(f"{name} is empty.")
    width = max(sum(map(bool, cells)) for _, cells in head)
    candidates = []
    for index, (_, cells) in enumerate(head[: numeric[-1] + 1] if numeric else head):
        filled = [cell for cell in cells if cell]
        matches = sum(plain(cell) in known or stem(cell) in known for cell in filled)
        words = sum(map(_is_wordy, filled))
        before_data = not numeric or index <= numeric[0] or matches
        if len(filled) >= min(width, 2) and (words == len(filled) or matches) and before_data:
            candidates.append((matches, words, index if not numeric or index < numeric[0] else -index, index))
    if candidates:
        number, cells = head[max(candidates)[-1]]
        return number, [cell.lstrip("# ") for cell in cells]
    first = next((entry for entry in head if sum(map(_has_number, entry[1])) >= min(width, 2)), None)
    if first is None:
        raise InputError(f"{name} has no row of column names above rows of numbers. Is it a table?")
    above = [entry for entry in head if entry[0] < first[0] and sum(map(bool, entry[1])) > 1]
    return (above or [first])[0][0] - 1, [f"column {place + 1}" for place in range(len(first[1]))]
