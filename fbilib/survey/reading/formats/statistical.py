"""Stata, SPSS and SAS files, with their labels, declared missing values and date formats."""

import mmap
import re
import struct
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from fbilib.errors import InputError
from fbilib.progress import tracked
from fbilib.samples.design import Array
from fbilib.survey.reading.formats.table import About, Source, Table, as_text, check_size

_SUFFIXES = {".dta": "dta", ".sav": "sav", ".zsav": "sav", ".sas7bdat": "sas7bdat", ".xpt": "xport"}
_STARTS = {
    rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\0": "dta",
    rb"\$FL[23]": "sav",
    rb"\0{12}\xc2\xea\x81\x60": "sas7bdat",
    rb"HEADER RECORD\*{7}LIB": "xport",
}

# Display formats of dates: the day that counts as 0, and the days that 1 stands for.
_DAYS, _SECONDS = ("1960-01-01", 1.0), ("1960-01-01", 1 / 86400)
_SPSS = {r"([AEJS]?DATE|MOYR|QYR|WKYR|DATETIME|YMDHMS)[\d.]*": ("1582-10-14", 1 / 86400)}
_SAS = {
    r"(DATETIME|DATEAMPM|MDYAMPM|DT[A-Z]+|[BE]8601D[TNXZ]|IS8601D[TNZ]|NLDATM[A-Z]*|EURDFDT)[\d.]*": _SECONDS,
    r"(DATE|DDMM|MMDD|MMYY|YYMM|YYMON|YYQ|YEAR|MONYY|WORDDAT|WEEKDAT|JULIAN|NLDATE|EURDF|([BE]|IS)8601DA).*": _DAYS,
}
_STATA = {
    r"%-?(t?d).*": _DAYS,
    r"%-?t[cC].*": ("1960-01-01", 1 / 86_400_000),
    r"%-?tw.*": ("1960-01-04", 365.25 / 52),  # the middle of the week; Stata's year has exactly 52
}
_CALENDARS = {"dta": _STATA, "sav": _SPSS, "sas7bdat": _SAS, "xport": _SAS}

# Each type's code in formats 113 to 115 and from 117 on, and how it is stored. Any other is text of that length.
_OLD_TYPES = {251: "<i1", 252: "<i2", 253: "<i4", 254: "<f4", 255: "<f8"}
_NEW_TYPES = {65530: "<i1", 65529: "<i2", 65528: "<i4", 65527: "<f4", 65526: "<f8", 32768: "V8"}
# A float's missing value ".", as an integer of the same size, and the step from there to .a, .b and so on.
_MISSING = {"float32": (0x7F << 24, 2**11), "float64": (0x7FE << 52, 2**40)}
_BLOCK = 2**25  # bytes read at a time


def statistical_kind(suffix: str, start: bytes) -> str | None:
    return next((kind for mark, kind in _STARTS.items() if re.match(mark, start)), _SUFFIXES.get(suffix))


def statistical_source(path: Path, name: str, kind: str) -> Source:
    import pyreadstat

    if kind == "xport" and path.stat().st_size % 80:  # it states no number of rows, but is made of 80-byte records
        raise InputError(f"{name} is damaged or cut short: it ends in the middle of a record.")

    def read(**options: Any) -> Any:
        # As lists, since pyreadstat 1.3's DataFrame has rubbish for the blanks of integers that stand beside .a.
        options |= {"output_format": "dict", "disable_datetime_conversion": True}
        options |= {} if kind == "xport" else {"user_missing": True}
        reader = getattr(pyreadstat, f"read_{kind}")
        with warnings.catch_warnings(action="ignore"):  # of odd labels, in columns that we may not even use
            try:
                return reader(str(path), **options)
            except (UnicodeDecodeError, pyreadstat.ReadstatError):
                return reader(str(path), encoding="latin1", **options)

    meta = read(metadataonly=True)[1]
    check_size(name, rows=meta.number_rows or 0)

    def load(columns: list[str]) -> Table:
        found = _stata_numbers(path, meta.column_names, meta.number_rows, columns) if kind == "dta" else {}
        if rest := [column for column in columns if column not in found]:
            found |= {column: pd.Series(cells).infer_objects() for column, cells in read(usecols=rest)[0].items()}
        frame = pd.DataFrame(found)
        if kind == "xport":
            _restore_letters(frame, path, meta)
        check_size(name, rows=len(frame))
        table = Table(name, frame.set_axis(range(1, len(frame) + 1)))
        for column in columns:
            _describe(table, column, meta, kind)
        return table

    return Source(name, list(meta.column_names), load)


def _restore_letters(frame: pd.DataFrame, path: Path, meta: Any) -> None:
    """pyreadstat reads a transport file's .A to .Z as blanks. The letter is the first byte of the number."""
    ends = np.cumsum([0, *(meta.variable_storage_width[column] for column in meta.column_names)])
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        start = content.find(b"HEADER RECORD*******OBS") + 80
        for column in (column for column in frame if meta.readstat_variable_types[column] != "string"):
            first = start + ends[meta.column_names.index(column)]
            letters = np.frombuffer(content[first :: ends[-1]][: len(frame)], "S1")
            if (lettered := frame[column].isna().to_numpy() & (letters >= b"A") & (letters <= b"Z")).any():
                frame[column] = frame[column].astype(object)
                frame.loc[lettered, column] = letters[lettered].astype(str)


def _describe(table: Table, column: str, meta: Any, kind: str) -> None:
    """Put what the file's dictionary says about a column into the table, and write its dates as text."""
    cells, is_text = table.frame[column], meta.readstat_variable_types[column] == "string"

    def text(value: object) -> str:
        """Among numbers, a letter is an extended missing value."""
        return f".{value.lower()}" if isinstance(value, str) and not is_text else as_text(value)

    labels = {text(code): as_text(label) for code, label in meta.variable_value_labels.get(column, {}).items()}
    about = table.about[column] = About(as_text(meta.column_names_to_labels.get(column)), labels)
    for span in meta.missing_ranges.get(column, ()):
        about.gaps |= {text(value) for value in cells.dropna().unique() if span["lo"] <= value <= span["hi"]}
    shown = "" if is_text else meta.original_variable_types[column] or ""
    calendars = (found for form, found in _CALENDARS[kind].items() if re.fullmatch(form, shown, re.IGNORECASE))
    calendar, coarse = next(calendars, None), re.match(r"%-?t([qh])", shown)
    if re.match(r"%-?tm", shown):
        about.month_zero = 721
    if is_text or (table.is_numeric(column) and not (calendar or coarse)):
        return
    places, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = np.array([text(value) for value in distinct], dtype=object)
    about.gaps |= {text(value) for value in distinct if isinstance(value, str)}
    values = pd.to_numeric(pd.Series(texts), errors="coerce").to_numpy(float)
    dated = ~np.isnan(values) & np.array([cell not in about.gaps and cell not in labels for cell in texts], dtype=bool)
    if calendar:
        days = np.floor(values * calendar[1] + 1e-9)
        dated &= np.abs(days) < 270_000  # further out it can only be a code, and stays a number
        dates = (np.datetime64(calendar[0]) + days[dated].astype(int)).astype(str).tolist()
        about.stored = dict(zip(dates, texts[dated]))
        texts[dated] = dates
    elif coarse:
        parts = 4 if coarse[1] == "q" else 2
        texts[dated] = [f"{1960 + value // parts:.0f}{coarse[1]}{value % parts + 1:.0f}" for value in values[dated]]
    table.frame[column] = pd.Categorical(texts).take(places)


def _stata_numbers(path: Path, names: list[str], rows: int, wanted: Sequence[str]) -> dict[str, pd.Series]:
    """The wanted columns that hold numbers, straight from the rows: on a national survey, ten times faster.

    There are none from a very old or big-endian file.
    """
    with path.open("rb") as file:
        types = _seek_rows(file, len(names))
        places = {name: names.index(name) for name in wanted if types and types[names.index(name)].kind != "V"}
        if not (places and rows):
            return {}
        ends = np.cumsum([0, *(kind.itemsize for kind in types)]).tolist()
        if path.stat().st_size < file.tell() + rows * ends[-1]:
            raise EOFError("it ends before its last row")
        stored = {name: np.empty(rows, types[place]) for name, place in places.items()}
        step = max(_BLOCK // ends[-1], 1)
        for first in tracked(range(0, rows, step), "Reading"):
            block = np.fromfile(file, np.uint8, min(step, rows - first) * ends[-1]).reshape(-1, ends[-1])
            for name, place in places.items():
                stored[name][first : first + step] = block[:, ends[place] : ends[place + 1]].view(types[place])[:, 0]
    return {name: _with_missing(values) for name, values in stored.items()}


def _seek_rows(file: BinaryIO, columns: int) -> list[np.dtype]:
    """Each column's type. The file is left at its first row."""
    head = file.read(1024)
    if head.startswith(b"<stata_dta>") and b"<byteorder>LSF" in head and b"<map>" in head:
        sections = struct.unpack_from("<14Q", head, head.index(b"<map>") + len("<map>"))
        file.seek(sections[2] + len("<variable_types>"))
        codes, types = struct.unpack(f"<{columns}H", file.read(2 * columns)), _NEW_TYPES
        file.seek(sections[9])
        if file.read(6) != b"<data>":  # some programs write a wrong map
            return []
    elif head[0] in (113, 114, 115) and head[1] == 2:
        file.seek(109)
        codes, types = tuple(file.read(columns)), _OLD_TYPES
        file.seek(111 + columns * (150 + (12 if head[0] == 113 else 49)))
        while (note := struct.unpack("<BI", file.read(5)))[0]:
            file.seek(note[1], 1)
    else:
        return []
    return [np.dtype(types.get(code, f"V{code}")) for code in codes]


def _with_missing(stored: Array) -> pd.Series:
    """NaN for ".", and the letter for .a to .z."""
    first, step = _MISSING.get(stored.dtype.name) or (np.iinfo(stored.dtype).max - 26, 1)  # an integer's last 27
    bits = stored.view(f"<i{stored.itemsize}").astype(np.int64)
    values = pd.Series(np.where(bits >= first, np.nan, stored.astype(float)))
    lettered = (bits >= first + step) & (bits <= first + 26 * step)
    if lettered.any():
        values = values.astype(object)
        values[lettered] = [chr(ord("a") - 1 + letter) for letter in (bits[lettered] - first) // step]
    return values
