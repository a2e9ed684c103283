"""A Stata file as wide as a DHS women's file. A library would need the whole of it in memory to write it."""

import struct
from collections.abc import Mapping
from pathlib import Path

import numpy as np


def write_wide_stata(path: Path, longs: Mapping[str, np.ndarray], columns: int) -> None:
    """Format 114: the given columns as longs (NaN is missing), then one-byte columns up to `columns` in all."""
    rows, filler = len(next(iter(longs.values()))), columns - len(longs)
    names = [*longs, *(f"x{index}" for index in range(filler))]
    with path.open("wb") as file:
        file.write(struct.pack("<4BHI", 114, 2, 1, 0, columns, rows) + bytes(81 + 18))
        file.write(bytes([253] * len(longs) + [251] * filler))
        file.write(b"".join(name.encode().ljust(33, b"\0") for name in names) + bytes(2 * columns + 2))
        file.write(b"%12.0g".ljust(49, b"\0") * columns + bytes((33 + 81) * columns + 5))
        values = np.nan_to_num(np.column_stack(list(longs.values())), nan=2147483621).astype("<i4")
        for part in np.array_split(values, 100):
            file.write(np.hstack([part.view(np.uint8), np.ones((len(part), filler), np.uint8)]).tobytes())
