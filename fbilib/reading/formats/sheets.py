"""Spreadsheets."""

import re
import zipfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from fbilib.errors import InputError
from fbilib.reading.formats.grid import grid_source
from fbilib.reading.formats.table import Progress, Source

_MOST_CELLS = 200_000_000
_ERROR_CELL = re.compile(rb"""<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>.*?<v>([^<]*)</v>""")


def sheet_source(path: Path, name: str, known: Collection[str], progress: Progress) -> Source:
    """The first sheet that holds a table."""
    from python_calamine import CalamineWorkbook

    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    sheets = [book.get_sheet_by_name(title) for title in book.sheet_names]
    tables = [sheet for sheet in sheets if sheet.width > 1 and sheet.height > 1] or sheets[:1]
    sheet = tables[0]
    if (sheet.total_height + 1) * (sheet.total_width + 1) > _MOST_CELLS:
        raise InputError(f"{name} has more than {_MOST_CELLS:,} cells, which is the limit. Save it as CSV.")
    if len(tables) > 1:
        name = f"{name} (sheet '{sheet.name}', the first of {len(tables)})"
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for row, column, text in _error_cells(path, book.sheet_names.index(sheet.name)):
        if row < len(rows) and column < len(rows[row]) and rows[row][column] == "":
            rows[row][column] = text
    return grid_source(name, lambda: enumerate(rows, 1), known, progress)


def _error_cells(path: Path, sheet: int) -> Iterator[tuple[int, int, str]]:
    """calamine reads #VALUE! as a blank, and a blank date of birth would mean that there was no birth."""
    part = zipfile.is_zipfile(path) and zipfile.Path(path, f"xl/worksheets/sheet{sheet + 1}.xml")
    if part and part.exists() and b' t="e"' in (xml := part.read_bytes()):
        for letters, row, text in _ERROR_CELL.findall(xml):
            column = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
            yield int(row) - 1, column - 1, text.decode()
