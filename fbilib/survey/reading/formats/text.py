"""Delimited text, in whatever encoding and with whatever separator. A long, regular file goes through pyarrow."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fbilib.errors import InputError
from fbilib.progress import bar
from fbilib.survey.reading.formats.grid import grid_source
from fbilib.survey.reading.formats.table import Progress, Source, Table, check_size

_LONG = 2**20  # bytes, above which it pays to load pyarrow

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

_NOT_UTF8 = re.compile("[\udc80-\udcff]+")  # as surrogateescape keeps such bytes

_BLOCK = 2**20  # bytes


def text_source(path: Path, name: str, known: Collection[str], progress: Progress) -> Source:
    with path.open("rb") as file:
        encoding = _encoding(name, file.read(65536))

    guessed = "Mac Roman" if encoding == "mac-roman" else ""

    def as_windows(stray: re.Match[str]) -> str:
        nonlocal guessed
        guessed = "Windows-1252"
        return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")

    def lines() -> Iterator[str]:
        errors = "surrogateescape" if encoding.startswith("utf-8") else "strict"
        with path.open(encoding=encoding, errors=errors) as file:
            for line in file:
                yield (line if line.isascii() else _NOT_UTF8.sub(as_windows, line)).strip("\ufeff\x1a")

    top = list(islice((line for line in lines() if line.strip()), 60))
    separator = _separator(top)
    line_count = _count_lines(path) if encoding.startswith("utf-8") and path.stat().st_size > _LONG else None
    check_size(name, rows=(line_count or 0) - len(top))

    def rows() -> Iterator[tuple[int, Sequence[str]]]:
        split = _split(lines(), separator)
        return chain([(1, ["row.names", *next(split)[1]])], split) if _has_row_names(top, separator) else split

    def decode(cell: bytes) -> str:
        return _NOT_UTF8.sub(as_windows, cell.decode(errors="surrogateescape"))

    def shortcut(header_row: int, width: int, places: list[int]) -> pd.DataFrame | None:
        if not line_count or separator == " " or any(f'{separator} "' in line for line in top):
            return None
        cells = _regular_columns(path, separator, header_row, width, places, decode)
        if cells is None or len(cells) != line_count - header_row:  # a quotation mark may have swallowed rows
            return None
        return cells.set_axis(range(header_row + 1, line_count + 1))

    def remark(table: Table) -> None:
        table.decimal_comma_likely = separator == ";"
        if guessed:
            table.note(f"The text is not UTF-8, and is read as {guessed}. If a label looks wrong, save it as UTF-8.")

    return grid_source(name, rows, known, progress, remark, shortcut)


def _encoding(name: str, start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if 0.3 * len(start) < zeros.count(0) and start.count(0) < 0.6 * len(start):
            return encoding
    if re.search(rb"[\x00-\x08]", re.sub(rb'(?<=[A-Za-z])\0+(?=[\s,;|"]|$)', b"", start)):  # but zeros may pad a word
        raise InputError(
            f"{name} is not text, nor a spreadsheet, Parquet, Stata, SPSS or SAS file. Unless it is damaged, "
            "open it in the program that made it, and save it as CSV."
        )
    try:  # a Mac's dash and "at least" sign, in front of a digit
        start.decode()
    except UnicodeDecodeError:
        if re.search(rb"\d ?\xd0 ?\d", start):
            return "mac-roman"
    return "utf-8"


def _split(lines: Iterable[str], separator: str) -> Iterator[tuple[int, Sequence[str]]]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    for number, cells in enumerate(reader, 1):
        if cells and (cells[0].startswith("sep=") or any("\n" in cell for cell in cells[-1:])):
            if cells[-1].count("\n") > 3:
                raise csv.Error(f"a quotation mark in row {number} is never closed")
            if cells[0].startswith("sep="):
                continue
        yield number, cells


def _has_row_names(lines: list[str], separator: str) -> bool:
    """R's write.table starts each row with a name of its own, usually its number, and gives that column no name."""
    header, *rows = [cells for _, cells in _split(lines, separator)] or [[]]
    one_more = all(len(cells) == len(header) + 1 for cells in rows) and any(cells[-1] for cells in rows)
    numbered_or_quoted = all(re.match(r'\s*(\d+\D|"[^"]+".*\W\d)', line) for line in lines[1:])
    return len(header) > 1 and one_more and numbered_or_quoted and len({cells[0] for cells in rows}) == len(rows) > 1


def _separator(lines: list[str]) -> str:
    """The separator that cuts most lines into the same number of cells. A space is the last resort."""

    def agreement(separator: str) -> int:
        widths = Counter(len(cells) for _, cells in _split(lines, separator) if len(cells) > 1)
        return max(widths.values(), default=0)

    scores = {separator: agreement(separator) for separator in "\t;|,"}
    best = max(scores, key=lambda separator: scores[separator] + (separator != ",") * (scores[separator] > 1))
    return best if scores[best] >= len(lines) / 3 or scores[best] >= agreement(" ") else " "


def _count_lines(path: Path) -> int:
    lines, block = 0, b"\n"
    with path.open("rb") as file:
        for block in iter(lambda: file.read(_BLOCK), b""):
            lines += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
    return lines + (not block.endswith(b"\n"))


def _regular_columns(
    path: Path, separator: str, skip: int, width: int, places: list[int], decode: Callable[[bytes], str]
) -> pd.DataFrame | None:
    """The columns at these places, below the first `skip` lines; or None unless every row has `width` cells."""
    import pyarrow.csv

    names = [str(place) for place in places]
    reading = pyarrow.csv.ReadOptions(skip_rows=skip, column_names=list(map(str, range(width))), block_size=_BLOCK)
    parsing = pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False)
    types = dict.fromkeys(names, pyarrow.binary())
    keeping = pyarrow.csv.ConvertOptions(
        column_types=types, include_columns=names, null_values=["", " "], strings_can_be_null=True
    )
    with (
        pyarrow.OSFile(bytes(path)) as file,
        bar("Reading", file.size(), "bytes") as shown,
        ThreadPoolExecutor() as pool,
    ):
        # pyarrow uses every core, but tells of no progress.
        job = pool.submit(pyarrow.csv.read_csv, file, reading, parsing, keeping)
        while not wait([job], timeout=0.2).done:
            shown.update(file.tell() - shown.n)
    try:
        cells = job.result()
    except pyarrow.ArrowInvalid:
        return None
    return pd.DataFrame({place: _typed(cells[str(place)], separator, decode) for place in places})


def _typed(cells: Any, separator: str, decode: Callable[[bytes], str]) -> Any:
    """Plain numbers as numbers, and anything else as text. Beside semicolons, 1.446 is no plain number."""
    import pyarrow

    for kind in ["int64"] if separator == ";" else ["int64", "float64"]:
        try:
            cells[:1000].cast("string").cast(kind)  # failing early is quicker
            return cells.cast("string").cast(kind).to_numpy()
        except pyarrow.ArrowInvalid:
            continue
    encoded = cells.fill_null(b"").dictionary_encode().combine_chunks()
    return pd.Categorical([decode(cell) for cell in encoded.dictionary.to_pylist()]).take(encoded.indices.to_numpy())
