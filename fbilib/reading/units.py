"""Whether a file's times are years or months."""

import re
from collections.abc import Iterable

import numpy as np

from fbilib.errors import InputError
from fbilib.reading.formats.table import Table
from fbilib.samples.design import Array

PER_YEAR = {"years": 1, "months": 12}
LONGEST_YEARS = 45  # no wait for a first birth outlasts the childbearing ages

_WORDS = {"months": r"months?|mos?|mths?", "years": r"years?|yrs?", "weeks": r"weeks?|wks?", "days": r"days?"}


def settle_unit(table: Table, column: str, stated: str | None, words: Iterable[str], ended: Array, times: Array) -> str:
    """The unit stated, or named in the file's own `words`, or else years if the times can be years.

    `ended` are the times at which waits ended, and `times` has one for every row.
    """
    if stated not in (None, *PER_YEAR):
        raise InputError(f"The unit is years or months, not '{stated}'.")
    text = " ".join(words).lower()
    named = [unit for unit, pattern in _WORDS.items() if re.search(rf"(?<![a-z])({pattern})(?![a-z])", text)]
    if len(named) > 1 or (named and (named[0] not in PER_YEAR or stated not in (None, named[0]))):
        wanted = f"--unit says {stated}" if stated else "all times must be in years, or all in months"
        table.refuse(column, [], f"the file speaks of {' and '.join(named)}, but {wanted}.")
    unit = stated or (named[0] if named else "years")
    if unit == "years":
        doubtful = not (stated or named) and len(ended) and (np.median(ended) > 8 or np.nanmax(times) > 35)
        if doubtful or (np.count_nonzero(times > LONGEST_YEARS) and len(np.unique(times[times > 20])) > 2):
            cause = f"waits of up to {np.nanmax(times):g} look like months, not years. If so, add --unit months."
            table.refuse(column, times > 8, cause)
    if not stated:
        table.note(
            f"Times are read as {unit}"
            + (", as the file says." if named else "; if they are months, add --unit months.")
        )
    return unit
