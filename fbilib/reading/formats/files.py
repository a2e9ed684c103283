"""Opening a file of any supported kind, or a DataFrame, to read only some of its columns."""

import csv
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from fbilib.errors import InputError, listed
from fbilib.reading.formats.sheets import sheet_source
from fbilib.reading.formats.statistical import READERS, statistical_source
from fbilib.reading.formats.table import LONG_READ, Progress, Source, Table, check_size
from fbilib.reading.formats.text import text_source

Data: TypeAlias = str | PathLike[str] | pd.DataFrame

_SHEETS = (".xlsx", ".xlsm", ".xls", ".ods")
_IN_A_ZIP = (*READERS, ".parquet", *_SHEETS, ".csv", ".tsv", ".txt")  # best first
_LARGEST_SHEET = 2**30  # bytes unpacked; a sheet is held in memory whole


@contextmanager
def opened(data: Data, known: Collection[str], progress: Progress | None = None) -> Iterator[Source]:
    """`known` column names help to find a header that stands below a title."""
    if isinstance(data, pd.DataFrame):
        frame = data.rename(columns=str).set_axis(range(1, len(data) + 1))
        yield Source("The DataFrame", list(frame.columns), lambda columns: Table("The DataFrame", frame[columns]))
        return
    path = Path(data)
    if not path.is_file():
        raise InputError(f"{path} is a folder, not a file." if path.is_dir() else f"There is no file {path}.")
    with tempfile.TemporaryDirectory(prefix="fbilib-") as scratch:
        with _damage_reported(path.name):
            source = _source(path, path.name, known, progress or (lambda _: None), Path(scratch))

        def load(columns: list[str]) -> Table:
            with _damage_reported(path.name):
                return source._load(columns)

        yield Source(source.name, source.columns, load)


@contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror or error}.") from error
    except Exception as error:
        # Each reader has exception classes of its own, and is imported only when needed.
        readers = ("pyreadstat", "pyarrow", "python_calamine")
        general = (csv.Error, zipfile.BadZipFile, zlib.error, EOFError, UnicodeError, NotImplementedError)
        if isinstance(error, general) or any(reader in str(type(error).__mro__) for reader in readers):
            raise InputError(f"{name} is damaged, or is not the kind of file its name says ({error}).") from error
        raise


def _source(path: Path, name: str, known: Collection[str], progress: Progress, scratch: Path | None) -> Source:
    size, suffix = path.stat().st_size, path.suffix.lower()
    check_size(name, size=size)
    if not size:
        raise InputError(f"{name} is empty.")
    with path.open("rb") as file:
        magic = file.read(4)
    if size > LONG_READ:
        progress(f"Reading {name} ({size / 2**20:,.0f} MB)")
    if suffix in READERS:
        return statistical_source(path, name, progress)
    if suffix == ".parquet" or magic == b"PAR1":
        return _parquet(path, name)
    if magic == b"PK\x03\x04" or suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            check_size(name, size=unpacked)
            if not {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                if scratch is None:
                    raise InputError(f"{name} is an archive within an archive. Unpack it first.")
                inner, member = _unpacked(archive, name, scratch, progress)
                return _source(inner, f"{name} ({member})", known, progress, None)
        if unpacked > _LARGEST_SHEET:
            raise InputError(f"{name} unpacks to more than 1 GB, the limit for a spreadsheet. Save it as CSV.")
        return sheet_source(path, name, known, progress)
    if magic == b"\xd0\xcf\x11\xe0":
        return sheet_source(path, name, known, progress)
    return text_source(path, name, known, progress)


def _unpacked(archive: zipfile.ZipFile, name: str, scratch: Path, progress: Progress) -> tuple[Path, str]:
    members = [member for member in archive.infolist() if not Path(member.filename).name.startswith(".")]
    flat = any(member.filename.lower().endswith(".dat") for member in members)
    for suffix in _IN_A_ZIP[:-1] if flat else _IN_A_ZIP:
        found = [member for member in members if member.filename.lower().endswith(suffix)]
        women = [member for member in found if Path(member.filename).name[2:4].upper() == "IR"]
        if len(women or found) > 1:
            raise InputError(f"{name} holds several data files ({listed(m.filename for m in found)}). Unpack one.")
        for member in women or found:
            if member.flag_bits & 1:
                raise InputError(f"{name} is protected by a password. Unpack it first.")
            if member.file_size > LONG_READ:
                progress(f"Unpacking {member.filename} ({member.file_size / 2**20:,.0f} MB)")
            target = scratch / f"data{suffix}"  # never the archive's own path
            with archive.open(member) as packed, target.open("wb") as file:
                shutil.copyfileobj(packed, file, 2**20)
            return target, Path(member.filename).name
    advice = "It is the flat ASCII edition; download the Stata, SPSS or SAS one." if flat else ""
    raise InputError(f"{name} holds no data file that can be read. {advice}".strip())


def _parquet(path: Path, name: str) -> Source:
    from pyarrow.parquet import ParquetFile

    with ParquetFile(path) as file:
        check_size(name, rows=file.metadata.num_rows)
        names = file.schema_arrow.names

    def load(columns: list[str]) -> Table:
        with ParquetFile(path) as file:
            frame = file.read(columns).to_pandas(ignore_metadata=True)
        return Table(name, frame.set_axis(range(1, len(frame) + 1)))

    return Source(name, names, load)
