"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Collection

import numpy as np
import pandas as pd

from fbilib.samples.design import Array
from fbilib.survey.reading.formats.table import Table, as_text
from fbilib.survey.reading.gaps import USUAL_CODES, code_in, described, is_usual_code, quoted, spoken_gaps

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|\+?inf(inity)?", re.IGNORECASE)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?") for mark, other in (",.", ".,")}


def written_numbers(table: Table, column: str, whole: bool = False) -> Array:
    """A column as floats, NaN where a cell is no number. `whole` says that 1,446 or 1.446 is a thousand and more."""
    if table.is_numeric(column):
        return table.frame[column].to_numpy(dtype=float, na_value=np.nan)
    places, texts = table.texts(column)
    return _parsed(table, column, places, texts, whole)[places]


def numbers(table: Table, column: str, whole: bool = False) -> Array:
    """Floats, NaN where blank or where the file says that there is no value. Other words are refused."""
    gaps = no_value(table, column)
    table.forbid(column, words(table, column) & ~gaps, "'{cell}' is not a number.")
    return np.where(gaps, np.nan, written_numbers(table, column, whole))


def no_value(table: Table, column: str) -> Array:
    """The rows that the file itself marks as holding no number. A 0 labelled "none" is a number."""
    never, unknown = spoken_gaps(table, column)
    codes = {cell for cell in never if is_usual_code(cell) or not looks_numeric(cell)}
    return table.holds(column, table.about[column].gaps | unknown | codes)


def words(table: Table, column: str) -> Array:
    """The rows whose cell is neither blank nor a number."""
    if table.is_numeric(column):
        return np.zeros(len(table), dtype=bool)
    return table.each(column, lambda text: bool(text) and not looks_numeric(text))


def holds_numbers(table: Table, column: str) -> bool:
    """Whether a column is of numbers, though it may have a "don't know" among them."""
    worded = words(table, column)
    if not worded.any():
        return True
    declared = table.holds(column, table.about[column].gaps)
    several = table.frame[column][~worded].nunique() > 3
    return not (worded & ~(no_value(table, column) if several else declared)).any()


def heaped(values: Array, code: float) -> bool:
    """Whether a value is far commoner than those around it."""
    here = np.count_nonzero(values == code)
    around = (np.count_nonzero(np.abs(values - code) <= 12) - here) / 24
    return bool(here >= max(5, 10 * around + 4))


def stray_codes(values: Array, labelled: Collection[str]) -> list[float]:
    """The usual codes for "missing" that stand out from the other values: by a label, a heap or their distance."""
    distinct = pd.unique(values[np.isfinite(values)])
    beside_yes_and_no = (distinct == 9) & (np.count_nonzero(distinct > 2) == 1)
    usual = np.isin(distinct, USUAL_CODES) | beside_yes_and_no
    codes, rest = sorted(distinct[usual].tolist()), distinct[~usual]

    def stands_out(code: float) -> bool:
        if len(rest) < 2:
            return False
        far = code > rest.max() + np.ptp(rest) or (code <= -7 and rest.min() >= 0)
        return far or (code > 0 and len(rest) > 12 and heaped(values, code))

    return [code for code in codes if as_text(code) in labelled or stands_out(code)]


def warn_of_codes(table: Table, column: str, values: Array, used: Array) -> None:
    for code in stray_codes(values, table.about[column].labels):
        if (rows := used & (values == code)).any():
            table.warn(
                f"In '{column}', {described(table, column, rows)} looks like a code, but counts as a number. If it is "
                f"one, add --unknown{quoted(code_in(table, column, rows))}."
            )


def looks_numeric(text: str) -> bool:
    tidy = _tidy(text)
    return bool(_NUMBER.fullmatch(tidy.replace(",", ".")) or any(form.fullmatch(tidy) for form in _GROUPED.values()))


def _tidy(text: str) -> str:
    if text.isascii() and text.isdigit():
        return text
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("∞", "inf").lstrip("'")
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(\D|$))", "", re.sub(r'^="(.*)"$', r"\1", text))


def _parsed(table: Table, column: str, places: Array, texts: list[str], whole: bool) -> Array:
    tidy = [_tidy(text) for text in texts]
    judged = np.bincount(places[table.selected], minlength=len(texts)) > 0
    marked = [text for text, own in zip(tidy, judged) if own and ("," in text or "." in text) and looks_numeric(text)]
    # A mark is the decimal one if some cell cannot be read with it between thousands.
    possible = {
        decimal
        for decimal, between in (".,", ",.")
        if all(
            _GROUPED[between].fullmatch(text) or (between not in text and text.count(decimal) == 1) for text in marked
        )
    }
    commas = judged & np.array(["," in text and looks_numeric(text) for text in tidy])
    if not possible:
        table.refuse(column, commas[places], "some numbers have a decimal comma and others a decimal point.")
    if len(possible) == 1:
        (decimal,) = possible
    elif whole and marked:
        large = any(text.isdigit() and int(text) >= 1000 for text in tidy)
        fractions = large or (len(marked) == np.count_nonzero(tidy) and all(text.endswith("000") for text in marked))
        decimal = "," if commas.any() == fractions else "."
    elif commas.any() and marked and not table.decimal_comma_likely:
        cause = f"'{marked[0]}' may have a decimal comma or a thousands separator. Save it without either."
        table.refuse(column, commas[places], cause)
    else:
        decimal = "," if commas.any() else "."
    between = ".,".replace(decimal, "")
    if example := next((text for text in marked if between in text), None):
        table.note(f"In '{column}', '{between}' separates thousands, as in {example}.")
    plain = [text.replace(between, "").replace(decimal, ".") if looks_numeric(text) else "nan" for text in tidy]
    return np.array([float(text) if text.count(".") < 2 else np.nan for text in plain])
