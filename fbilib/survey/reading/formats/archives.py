"""Zip archives and compressed files."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Generator
from contextlib import closing
from copy import copy
from pathlib import Path
from typing import Any

from fbilib.errors import InputError, listed
from fbilib.progress import bar
from fbilib.survey.reading.formats.table import LONG_READ, Progress, check_size

_BEST_FIRST = ".dta .sav .zsav .sas7bdat .xpt .por .parquet .xlsx .xlsm .xlsb .xls .ods .csv .tsv .gz .txt"
_LARGEST_SHEET = 2**30  # bytes unpacked; a sheet is held in memory whole
_DEFLATE64 = 9  # the method by which Windows zips a file of over 2 GB
_DEEPEST = 3  # a compressed file in a zip in a zip


def unpacked(path: Path, name: str, start: bytes, scratch: Path, progress: Progress) -> tuple[Path, str] | None:
    """The data file within, unpacked into `scratch`, and a name for it; or None if this is no archive."""
    if start.startswith(b"PK\x03\x04") or path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            check_size(name, size=size)
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                if size > _LARGEST_SHEET:
                    raise InputError(f"{name} unpacks to more than 1 GB, the limit for a spreadsheet. Save it as CSV.")
                return None
            member = _data_member(archive, name)
            if member.file_size > LONG_READ:
                progress(f"Unpacking {member.filename} ({member.file_size / 2**20:,.0f} MB)")
            inner = Path(member.filename).name
            blocks = _inflated(archive, member) if member.compress_type == _DEFLATE64 else _blocks(archive.open(member))
            return _copied(blocks, name, inner, scratch, member.file_size), f"{name} ({inner})"
    for mark, opener in {
        b"\x1f\x8b": gzip.open,
        b"BZh.1AY": bz2.open,
        b"\xfd7zXZ": lzma.open,
        b"\\(\xb5/\xfd": _zstd,
    }.items():
        if re.match(mark, start):
            inner = re.sub(r"\.(gz|gzip|bz2|xz|zst)$", "", path.name, flags=re.IGNORECASE)
            return _copied(_blocks(opener(path)), name, inner, scratch, None), name  # type: ignore[operator]
    return None


def _zstd(path: Path) -> Any:
    import pyarrow

    return pyarrow.input_stream(path, compression="zstd")


def _blocks(packed: Any, size: int = 2**22) -> Generator[bytes, None, None]:
    with packed:
        while block := packed.read(size):
            yield block


def _inflated(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Generator[bytes, None, None]:
    """zipfile lacks Deflate64, so it is asked for the member as stored."""
    try:
        from inflate64 import Inflater
    except ImportError as error:
        raise InputError(
            f"{member.filename} is zipped by Deflate64, as Windows zips large files. Unpack it first, or install the "
            "package inflate64, which this Python lacks."
        ) from error

    stored = copy(member)
    stored.compress_type, stored.file_size, stored.CRC = zipfile.ZIP_STORED, member.compress_size, None  # type: ignore[assignment]
    checksum = 0
    try:
        for block in map(Inflater().inflate, _blocks(archive.open(stored), 2**14)):
            checksum = zlib.crc32(block, checksum)
            yield block
    except ValueError as error:
        raise zipfile.BadZipFile(error) from error
    if checksum != member.CRC:
        raise zipfile.BadZipFile("its checksum is wrong")


def _copied(blocks: Generator[bytes, None, None], name: str, inner: str, scratch: Path, size: int | None) -> Path:
    depth = len(list(scratch.iterdir()))
    if depth == _DEEPEST:
        raise InputError(f"{name} is an archive within archives. Unpack it first.")
    target = scratch / f"{depth}{''.join(Path(inner).suffixes[-2:])}"  # never the archive's own path
    with closing(blocks), target.open("wb") as file, bar("Unpacking", size, "bytes") as shown:
        for block in blocks:
            shown.update(file.write(block))
            check_size(name, size=file.tell())
    return target


def _data_member(archive: zipfile.ZipFile, name: str) -> zipfile.ZipInfo:
    """The one data file, or among several the women's: DHS calls it ??IR*, and MICS wm."""
    members = [each for each in archive.infolist() if not (each.is_dir() or Path(each.filename).name.startswith("."))]
    flat = [member for member in members if member.filename.lower().endswith(".dat")]
    found = flat or members
    for suffix in _BEST_FIRST.split()[: -1 if flat else None]:  # beside flat data, a text file is its codebook
        if these := [member for member in members if member.filename.lower().endswith(suffix)]:
            found = these
            break
    found = [member for member in found if re.match(r"..ir\d|wm\.", Path(member.filename).name.lower())] or found
    if not found:
        raise InputError(f"{name} holds no file.")
    if len(found) > 1:
        raise InputError(f"{name} holds several files ({listed(each.filename for each in found)}). Unpack the data.")
    if found[0].flag_bits & 1:
        raise InputError(f"{name} is protected by a password. Unpack it first.")
    return found[0]
