"""Spreadsheets."""

import re
import zipfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from fbilib.errors import InputError, listed
from fbilib.reading.formats.grid import grid_source
from fbilib.reading.formats.table import Progress, Source, Table, as_text, plain, stem

_MOST_CELLS = 200_000_000
# In xlsx: an error, or a formula that was saved without its result.
_ERROR_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>.*?<v>([^<]*)</v>')
_UNWORKED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"(?: s="\d+")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
# In xls, the records of an error and of a formula that gives one; and the mark of an error in ods.
_OTHER_ERROR = rb'\x05\x02\x08\0.{7}\x01|\x06\0.\0.{6}\x02\0.\0\0\0\xff\xff|value-type="error"'


def sheet_source(path: Path, name: str, known: Collection[str], progress: Progress) -> Source:
    """The first sheet with most of the `known` names at its top. Notes and a codebook often come before the data."""
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError

    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
    except CalamineError as error:
        if isinstance(error, PasswordError) or "EncryptedPackage".encode("utf-16-le") in path.read_bytes():
            raise InputError(f"{name} is a workbook locked by a password. Save a copy without one.") from error
        raise
    sheets = [book.get_sheet_by_name(title) for title in book.sheet_names]
    tables = [sheet for sheet in sheets if sheet.width > 1 and sheet.height > 1] or sheets[:1]
    if any((sheet.total_height + 1) * (sheet.total_width + 1) > _MOST_CELLS for sheet in tables):
        raise InputError(f"{name} has more than {_MOST_CELLS:,} cells, which is the limit. Save it as CSV.")
    sheet, alike = tables[0], []
    if len(tables) > 1:
        named = [each for each in tables if _names_in_a_row(each, {plain(word) for word in known}) > 1]
        sheet, *others = named or [sheet]
        alike = [repr(each.name) for each in others if each.width == sheet.width]
        name = f"{name} (sheet '{sheet.name}', one of {len(tables)})"
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    xml = _sheet_xml(path, book.sheet_names.index(sheet.name))
    for row, column, text in _lost_cells(xml):
        if row < len(rows):
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = rows[row][column] or text
    grid = grid_source(name, lambda: enumerate(rows, 1), known, progress)

    def load(columns: list[str]) -> Table:
        table = grid.load(columns)
        if alike:
            table.warn(
                f"Only the sheet '{sheet.name}' is read, and not {listed(alike)}, with like columns. Put the rows that "
                "you want on one sheet, and save that alone."
            )
        if not xml and _has_errors(path):
            table.warn(
                "The workbook has error cells, such as #N/A, which this format lets pass for blanks: a birth date "
                "that failed would count as no birth. Save it as xlsx or CSV."
            )
        return table

    return Source(name, grid.columns, load)


def _names_in_a_row(sheet: Any, known: set[str]) -> int:
    rows = ([as_text(cell) for cell in row] for row in sheet.to_python(nrows=60))
    return max(sum(plain(text) in known or stem(text) in known for text in row) for row in rows)


def _sheet_xml(path: Path, place: int) -> bytes:
    """An xlsx sheet as stored, and nothing for other kinds. Its part is numbered as it was made, not as it stands."""
    if not (zipfile.is_zipfile(path) and (folder := zipfile.Path(path, "xl/")).joinpath("workbook.xml").exists()):
        return b""
    link = re.findall(r'<(?:\w+:)?sheet [^>]*:id="([^"]+)"', (folder / "workbook.xml").read_text("utf-8"))[place]
    links = re.findall(r"<Relationship [^>]*>", (folder / "_rels/workbook.xml.rels").read_text("utf-8"))
    parts = [part for entry in links if f'Id="{link}"' in entry for part in re.findall(r'worksheets/[^"]+', entry)]
    return (folder / parts[0]).read_bytes() if parts else b""


def _lost_cells(xml: bytes) -> Iterator[tuple[int, int, str]]:
    """calamine reads these as blanks, and a blank date of birth would mean that there was no birth."""
    found = _ERROR_CELL.findall(xml) if b' t="e"' in xml else []
    found += [(*cell, b"#FORMULA-WITHOUT-RESULT") for cell in _UNWORKED_CELL.findall(xml)] if b"<f>" in xml else []
    for letters, row, text in found:
        column = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
        yield int(row) - 1, column - 1, text.decode()


def _has_errors(path: Path) -> bool:
    part = zipfile.Path(path, "content.xml") if zipfile.is_zipfile(path) else path
    return part.exists() and bool(re.search(_OTHER_ERROR, part.read_bytes(), re.DOTALL))
