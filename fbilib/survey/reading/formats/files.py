"""Opening a file of any supported kind, or a DataFrame, to read only some of its columns."""

import csv
import lzma
import re
import struct
import tempfile
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from fbilib.errors import InputError
from fbilib.survey.reading.formats import archives
from fbilib.survey.reading.formats.sheets import sheet_source
from fbilib.survey.reading.formats.statistical import statistical_kind, statistical_source
from fbilib.survey.reading.formats.table import LONG_READ, Progress, Source, Table, as_text, check_size
from fbilib.survey.reading.formats.text import text_source

Data: TypeAlias = str | PathLike[str] | pd.DataFrame

# Sound files that we do not read: what each is, and how to convert it.
_EXPORT = "Export its table as CSV."
_FIXED_WIDTH = (
    "a fixed-width file, whose columns are named only in a separate dictionary",
    "Download the Stata, SPSS or CSV edition; or read it with the setup file that came with it, and save the result.",
)

_BY_START = {
    rb"RD[XAB][23]\n": ("an R workspace", 'In R, load() it, then haven::write_dta(women, "women.dta").'),
    rb"[XB]\n\0\0\0|A\n[23]\n": ("an R data file", 'In R: haven::write_dta(readRDS("FILE"), "women.dta").'),
    rb"<stata_dta><header><release>1[2-9]": (
        "in Stata's format 120 or later, for data with alias variables",
        "In Stata, drop those variables, or load their frames and run frunalias. Then save it again.",
    ),
    rb"ARROW1|FEA1": ("a Feather file", "Save it as Parquet."),
    rb"\x80[\x02-\x05]": ("a Python pickle", "Load it in Python, and pass the DataFrame to fbilib.fit_file."),
    rb"SQLite format": ("an SQLite database", _EXPORT),
    rb"\0\x01\0\0Standard (Jet|ACE)": ("an Access database", _EXPORT),
    rb"\x89HDF|MATLAB": ("an HDF5 or MATLAB file", _EXPORT),
    rb"%PDF": ("a PDF document", "Copy its table into a spreadsheet."),
    rb"7z\xbc\xaf|Rar!|.{257}ustar": ("a 7z, RAR or tar archive", "Unpack it first."),
    rb".{8}ENCRYPTEDSAV": ("an SPSS file locked by a password", "Save a copy without one."),
    rb"\*\*COMPRESSED\*\*": ("a SAS CPORT file", "Restore it with PROC CIMPORT, and use the .sas7bdat file."),
    rb"(\xef\xbb\xbf)?\s*<(?i:\?xml|!doctype|html|table)": (
        "a web page or XML, whatever its name",
        "Open it in a spreadsheet, and save it as xlsx or CSV.",
    ),
    rb"""(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"[^"]*"\s*:""": ("JSON", _EXPORT),
}
_BY_SUFFIX = {
    r"\.(docx?|odt|rtf)": ("a word processor's document", "Copy its table into a spreadsheet."),
    # pyreadstat opens these, but loses which values are declared missing.
    r"\.por": ("an SPSS portable file", "Open it in SPSS or PSPP, and save it as .sav."),
    r"\.dbf": ("a dBase file", "Open it in a spreadsheet, and save it as xlsx or CSV."),
    r"\.(do|dct|dcf|sps|sas|sas7bcat|spv|map|frq|frw)": ("a setup or output file", "Use the data file beside it."),
}


@contextmanager
def opened(data: Data, known: Collection[str], progress: Progress | None = None) -> Iterator[Source]:
    """`known` column names help to find a header that stands below a title."""
    if isinstance(data, pd.DataFrame):
        yield frame_source(data)
        return
    if not isinstance(data, str | PathLike):
        raise InputError(f"The data must be a file's path or a pandas DataFrame, not a {type(data).__name__}.")
    path = Path(data)
    with tempfile.TemporaryDirectory(prefix="fbilib-") as scratch:
        with _damage_reported(path.name):
            if not path.is_file():
                raise InputError(f"{path} is a folder, not a file." if path.is_dir() else f"There is no file {path}.")
            source = _source(path, path.name, known, progress or (lambda _: None), Path(scratch))
        yield replace(source, load=_damage_reported(path.name)(source.load))


@contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"{name} cannot be read: {error.strerror}.") from error
        # Each reader has exception classes of its own, and is imported only when needed.
        readers = re.search("pyreadstat|pyarrow|python_calamine", str(type(error).__mro__))
        packing = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, NotImplementedError)
        if readers or isinstance(error, (*packing, csv.Error, struct.error, OSError, EOFError, UnicodeError)):
            raise InputError(f"{name} is damaged, or is not the kind of file its name says ({error}).") from error
        raise


def _source(path: Path, name: str, known: Collection[str], progress: Progress, scratch: Path) -> Source:
    """A file's first bytes say what it is, and its name only where they do not."""
    size = path.stat().st_size
    check_size(name, size=size)
    if not size:
        raise InputError(f"{name} is empty.")
    with path.open("rb") as file:
        start = file.read(1024)
    if inner := archives.unpacked(path, name, start, scratch, progress):
        return _source(*inner, known, progress, scratch)
    _refuse_foreign(name, path.suffix.lower(), start)
    if size > LONG_READ:
        progress(f"Reading {name} ({size / 2**20:,.0f} MB)")
    if start.startswith(b"PAR1") or path.suffix.lower() == ".parquet":
        return _parquet_source(path, name)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return sheet_source(path, name, known, progress)
    if kind := statistical_kind(path.suffix.lower(), start):
        return statistical_source(path, name, kind)
    return text_source(path, name, known, progress)


def _refuse_foreign(name: str, suffix: str, start: bytes) -> None:
    found = [entry for mark, entry in _BY_START.items() if re.match(mark, start, re.DOTALL)]
    found += [entry for pattern, entry in _BY_SUFFIX.items() if re.fullmatch(pattern, suffix)]
    # No names and no separator, but digits that run on from one column into the next
    first_lines = start.splitlines()[:2]
    if all(re.search(rb"\d{9}|\d{5}.*\s{2}.*\d{5}", line) and not re.search(rb"[,;\t|]", line) for line in first_lines):
        found += [_FIXED_WIDTH] * (len(first_lines[0]) > 10 and start.isascii() and b"\0" not in start)
    for what, advice in found:
        raise InputError(f"{name} is {what}, which fbilib does not read. {advice}")


def frame_source(data: pd.DataFrame) -> Source:
    check_size("The DataFrame", rows=len(data))
    indexed = [level for level in data.index.names if level is not None and level not in data.columns]
    frame = (data.reset_index(indexed) if indexed else data).rename(columns=str)
    return Source(
        "The DataFrame", list(map(str, frame.columns)), lambda columns: _typed("The DataFrame", frame[columns])
    )


def _parquet_source(path: Path, name: str) -> Source:
    from pyarrow.parquet import ParquetFile

    with path.open("rb") as raw, ParquetFile(raw) as file:
        check_size(name, rows=file.metadata.num_rows)
        names = file.schema_arrow.names

    def load(columns: list[str]) -> Table:
        with path.open("rb") as raw, ParquetFile(raw) as file:
            return _typed(name, file.read(columns).to_pandas(ignore_metadata=True))

    return Source(name, names, load)


def _typed(name: str, frame: pd.DataFrame) -> Table:
    table = Table(name, frame.set_axis(range(1, len(frame) + 1)))
    for column, values in table.frame.items():
        if isinstance(values.dtype, pd.CategoricalDtype):
            table.about[column].levels = [as_text(level) for level in values.cat.categories]
            if isinstance(values.cat.categories, pd.IntervalIndex):  # beside a blank, (15, 20] would turn (15.0, 20.0]
                table.frame[column] = values.cat.rename_categories(as_text)
        elif values.dtype.kind == "M":  # a time of day would only make every cell distinct
            table.frame[column] = values.dt.tz_localize(None).dt.floor("D")
        elif values.dtype.kind == "m":
            table.frame[column], table.about[column].title = values.dt.total_seconds() / 86400, "days"
        elif values.dtype == object and values.map(type).isin([list, dict, set]).any():
            table.frame[column] = values.astype(str)
    return table
