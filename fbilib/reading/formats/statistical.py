"""Stata, SPSS and SAS files."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fbilib.errors import InputError
from fbilib.reading.formats import stata_rows
from fbilib.reading.formats.table import LONG_READ, Progress, Source, Table, check_size

READERS = {".dta": "dta", ".sav": "sav", ".zsav": "sav", ".sas7bdat": "sas7bdat", ".xpt": "xport"}

_CHUNK = 200_000  # rows


def statistical_source(path: Path, name: str, progress: Progress) -> Source:
    import pyreadstat

    kind = READERS[path.suffix.lower()]
    if kind == "xport" and path.stat().st_size % 80:  # it states no number of rows, but is made of 80-byte records
        raise InputError(f"{name} is damaged or cut short: it ends in the middle of a record.")
    reader = getattr(pyreadstat, f"read_{kind}")

    def read(**options: Any) -> Any:
        with warnings.catch_warnings(action="ignore"):  # of odd labels, in columns that we may not even use
            try:
                return reader(str(path), **options)
            except (UnicodeDecodeError, pyreadstat.ReadstatError):
                return reader(str(path), encoding="latin1", **options)

    meta = read(metadataonly=True)[1]
    rows = meta.number_rows or 0
    check_size(name, rows=rows)

    def in_chunks(columns: list[str]) -> pd.DataFrame:
        parts = []
        for offset in range(0, max(rows, 1), _CHUNK):
            if offset:
                progress(f"{name}: {offset:,} of {rows:,} rows read")
            parts.append(read(usecols=columns, row_offset=offset, row_limit=_CHUNK)[0])
        return pd.concat(parts)

    def load(columns: list[str]) -> Table:
        if kind != "dta":  # compressed rows have no one length, so chunks would each read from the start
            frame = read(usecols=columns)[0]
        elif (
            path.stat().st_size > LONG_READ
            and all(_is_plain_number(meta, column) for column in columns)
            and (layout := stata_rows.row_layout(path, len(meta.column_names)))
        ):
            places = [meta.column_names.index(column) for column in columns]
            stored = np.concatenate(list(stata_rows.blocks(path, *layout, rows, places)))
            frame = pd.DataFrame({c: stata_rows.values_and_letters(stored[str(p)])[0] for c, p in zip(columns, places)})
            progress(f"{name}: {len(frame):,} of {rows:,} rows read")
        else:
            frame = in_chunks(columns)
        check_size(name, rows=len(frame))
        return Table(name, frame.set_axis(range(1, len(frame) + 1)), meta.variable_value_labels)

    return Source(name, list(meta.column_names), load)


def _is_plain_number(meta: Any, column: str) -> bool:
    return bool(re.fullmatch(r"%-?[\d.,]+[gfe]c?", meta.original_variable_types[column] or ""))
