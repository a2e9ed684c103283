"""Spreadsheets."""

import re
import struct
import zipfile
from collections.abc import Collection
from io import BytesIO
from pathlib import Path
from typing import Any

from fbilib.errors import InputError, listed
from fbilib.survey.reading.formats.grid import grid_source
from fbilib.survey.reading.formats.table import Progress, Source, Table, as_text, plain, stem

_MOST_CELLS = 200_000_000
_UNWORKED = rb'<c\1 t="str"><v>#FORMULA-WITHOUT-RESULT</v></c>'
# In xlsx: an error, and a formula that was saved without its result. In ods: an error.
_AS_TEXT = {
    rb""" t=["']e["']""": b' t="str"',
    rb'<c( r="\w+")(?: s="\d+")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>': _UNWORKED,
    rb'(?: office:[\w-]+="[^"]*")* calcext:value-type="error"': b' office:value-type="string"',
}
# The record of an error, and that of a formula that gives one.
_XLS_ERROR = rb"\x05\x02\x08\0.{7}\x01|\x06\0.\0.{6}\x02\0.\0\0\0\xff\xff"
_XLSB_ERRORS = 3, 11
_XLSB_RECORD = re.compile(rb"([\x80-\xff]?[\0-\x7f])([\x80-\xff]*[\0-\x7f])")  # kind and length, seven bits to a byte


def sheet_source(path: Path, name: str, known: Collection[str], progress: Progress) -> Source:
    """The first sheet with most of the `known` names at its top. Notes and a codebook often come before the data."""
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError

    try:
        book = CalamineWorkbook.from_filelike(_with_errors_as_text(path))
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

    def remark(table: Table) -> None:
        if alike:
            table.warn(
                f"Only the sheet '{sheet.name}' is read, and not {listed(alike)}, with like columns. Put the rows that "
                "you want on one sheet, and save that alone."
            )
        if not zipfile.is_zipfile(path) and re.search(_XLS_ERROR, path.read_bytes(), re.DOTALL):
            table.warn(
                "The workbook has error cells, such as #N/A, which this format lets pass for blanks: a birth date "
                "that failed would count as no birth. Save it as xlsx or CSV."
            )

    return grid_source(name, lambda: enumerate(rows, 1), known, progress, remark)


def _names_in_a_row(sheet: Any, known: set[str]) -> int:
    rows = ([as_text(cell) for cell in row] for row in sheet.to_python(nrows=60))
    return max(sum(plain(text) in known or stem(text) in known for text in row) for row in rows)


def _with_errors_as_text(path: Path) -> BytesIO:
    """The workbook. calamine reads #N/A as a blank, and a blank date of birth would mean that there was no birth."""
    if not zipfile.is_zipfile(path):
        return BytesIO(path.read_bytes())
    with zipfile.ZipFile(path) as book, zipfile.ZipFile(whole := BytesIO(), "w") as copy:
        for part in book.namelist():
            content = book.read(part)
            if re.search(r"(?i)/sheet[^/]*\.bin$", part):
                content = _xlsb_errors_as_text(content)
            elif re.search(r"(?i)sheet.*\.xml$|^content\.xml", part):
                for cell, as_words in _AS_TEXT.items():
                    content = re.sub(cell, as_words, content)
            copy.writestr(part, content)
    whole.seek(0)
    return whole


def _xlsb_errors_as_text(sheet: bytes) -> bytes:
    """A cell's record starts with eight bytes of column and style. Kind 6 goes on with a text, and 42 is #N/A."""
    records, end = [], 0
    while head := _XLSB_RECORD.match(sheet, end):
        start, end = head.end(), head.end() + sum((byte & 127) << 7 * place for place, byte in enumerate(head[2]))
        if head[1][0] in _XLSB_ERRORS:
            text = "#N/A" if sheet[start + 8] == 42 else "#ERR"
            records.append(struct.pack("<BB8sI", 6, 20, sheet[start : start + 8], 4) + text.encode("utf-16-le"))
        else:
            records.append(sheet[head.start() : end])
    return b"".join(records)
