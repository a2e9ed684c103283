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
from fbilib.survey.reading.formats.foreign import refuse_foreign
from fbilib.survey.reading.formats.frames import frame_source, parquet_source
from fbilib.survey.reading.formats.sheets import sheet_source
from fbilib.survey.reading.formats.statistical import statistical_kind, statistical_source
from fbilib.survey.reading.formats.table import LONG_READ, Progress, Source, check_size
from fbilib.survey.reading.formats.text import text_source

Data: TypeAlias = str | PathLike[str] | pd.DataFrame


@contextmanager
def opened(data: Data, known: Collection[str], progress: Progress | None = None) -> Iterator[Source]:
    """`known` column names help to find a header that stands below a title."""
    if isinstance(data, pd.DataFrame):
        yield frame_source(data)
        return
    if not isinstance(data, str | PathLike):
        raise InputError(f"The data must be a file's path or a pandas DataFrame, not a {type(data).__name__}.")
    path = Path(data)
    with _damage_reported(path.name):
        if not path.is_file():
            raise InputError(f"{path} is a folder, not a file." if path.is_dir() else f"There is no file {path}.")
    with tempfile.TemporaryDirectory(prefix="fbilib-") as scratch:
        with _damage_reported(path.name):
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
    refuse_foreign(name, path.suffix.lower(), start)
    if size > LONG_READ:
        progress(f"Reading {name} ({size / 2**20:,.0f} MB)")
    if start.startswith(b"PAR1") or path.suffix.lower() == ".parquet":
        return parquet_source(path, name)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return sheet_source(path, name, known, progress)
    if kind := statistical_kind(path.suffix.lower(), start):
        return statistical_source(path, name, kind)
    return text_source(path, name, known, progress)
