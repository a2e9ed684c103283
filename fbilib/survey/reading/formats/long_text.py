"""Long delimited text, through pyarrow. Anything irregular is left to the reader that goes row by row."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fbilib.progress import bar

_BLOCK = 2**20  # bytes


def count_lines(path: Path) -> int:
    lines, block = 0, b"\n"
    with path.open("rb") as file:
        for block in iter(lambda: file.read(_BLOCK), b""):
            lines += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
    return lines + (not block.endswith(b"\n"))


def regular_columns(
    path: Path, separator: str, skip: int, width: int, places: list[int], decode: Callable[[bytes], str]
) -> pd.DataFrame | None:
    """The columns at these places, below the first `skip` lines; or None unless every row has `width` cells."""
    import pyarrow
    from pyarrow import csv

    names = [str(place) for place in places]
    reading = csv.ReadOptions(skip_rows=skip, column_names=list(map(str, range(width))), block_size=_BLOCK)
    parsing = csv.ParseOptions(delimiter=separator, ignore_empty_lines=False)
    types = dict.fromkeys(names, pyarrow.binary())
    keeping = csv.ConvertOptions(column_types=types, include_columns=names, null_values=["", " "])
    keeping.strings_can_be_null = True
    with pyarrow.OSFile(str(path)) as file, bar("Reading", file.size(), "bytes") as shown, ThreadPoolExecutor() as pool:
        job = pool.submit(csv.read_csv, file, reading, parsing, keeping)  # it uses every core, but tells of no progress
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
