"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from fbilib.reading.formats.table import Table, first_example
from fbilib.samples.design import Array

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|\+?inf(inity)?", re.IGNORECASE)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?") for mark, other in (",.", ".,")}
_TRUTH = {"1": 1, "true": 1, "t": 1, "yes": 1, "y": 1, "0": 0, "false": 0, "f": 0, "no": 0, "n": 0}
_TRUTH |= {"wahr": 1, "vrai": 1, "verdadero": 1, "falsch": 0, "faux": 0, "falso": 0}


def numbers(table: Table, column: str, whole: bool = False) -> Array:
    """A column as floats, NaN where blank. `whole` says that 1,446 or 1.446 can only be a thousand and more."""
    series = table.frame[column]
    if pd.api.types.is_numeric_dtype(series):
        return series.to_numpy(dtype=float, na_value=np.nan)
    codes, texts = table.texts(column)
    parsed = _parsed(table, column, codes, texts, whole)
    bad = np.isnan(parsed) & np.array([bool(text) for text in texts])
    if bad.any():
        table.refuse(column, bad[codes], f"'{first_example(texts, bad)}' is not a number.")
    return parsed[codes]


def numbers_or_texts(table: Table, column: str) -> pd.Series:
    """A column as floats if every cell is a number or blank, and otherwise as text with blanks missing."""
    if not pd.api.types.is_numeric_dtype(table.frame[column]):
        codes, texts = table.texts(column)
        if not all(looks_numeric(text) for text in texts if text):
            return pd.Series(np.array([text or None for text in texts], dtype=object)[codes], dtype=object)
    return pd.Series(numbers(table, column))


def events(table: Table, column: str) -> Array:
    """1 where the wait ended, 0 where it goes on, NaN where blank."""
    codes, texts = table.texts(column)
    words = [re.sub(r"[.,]0+$", "", _tidy(text).lower()) for text in texts]
    bad = np.array([bool(word) and word not in _TRUTH for word in words])
    if bad.any():
        cause = f"an event is 1 (the wait ended) or 0 (still waiting), not '{first_example(texts, bad)}'."
        table.refuse(column, bad[codes], cause)
    return np.array([_TRUTH.get(word, np.nan) for word in words], dtype=float)[codes]


def looks_numeric(text: str) -> bool:
    tidy = _tidy(text)
    return bool(_NUMBER.fullmatch(tidy.replace(",", ".")) or any(form.fullmatch(tidy) for form in _GROUPED.values()))


def refuse_codes(table: Table, column: str, values: Array, impossible: Array, usual_codes: Iterable[int]) -> None:
    """Stop at a value that is impossible, or at a usual code for "missing" far commoner than the values around it."""
    suspect = impossible.copy()
    for code in usual_codes:
        here = values == code
        around = np.count_nonzero((np.abs(values - code) <= 12) & ~here) / 24
        if np.count_nonzero(here) >= max(5, 10 * around + 4) and len(np.unique(values[~np.isnan(values)])) > 12:
            suspect |= here
    if suspect.any():
        code = values[suspect][0]
        table.refuse(column, values == code, f"{code:g} looks like a code, not a value. If so, add --missing {code:g}.")


def _tidy(text: str) -> str:
    if text.isascii() and text.isdigit():
        return text
    text = unicodedata.normalize("NFKC", text).replace("−", "-").lstrip("'")
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(\D|$))", "", re.sub(r'^="(.*)"$', r"\1", text))


def _parsed(table: Table, column: str, codes: Array, texts: list[str], whole: bool) -> Array:
    tidy = [_tidy(text) for text in texts]
    marked = [text for text in tidy if ("," in text or "." in text) and looks_numeric(text)]
    # A mark is the decimal one if some cell cannot be read with it between thousands.
    possible = {
        decimal
        for decimal, between in (".,", ",.")
        if all(
            _GROUPED[between].fullmatch(text) or (between not in text and text.count(decimal) == 1) for text in marked
        )
    }
    commas = np.array(["," in text for text in tidy])
    if not possible:
        table.refuse(column, commas[codes], "some numbers have a decimal comma and others a decimal point.")
    if len(possible) == 1:
        (decimal,) = possible
    elif whole and marked:
        large = any(text.isdigit() and int(text) >= 1000 for text in tidy)
        fractions = large or (len(marked) == np.count_nonzero(tidy) and all(text.endswith("000") for text in marked))
        decimal = "," if commas.any() == fractions else "."
    elif commas.any() and marked and not table.decimal_comma_likely:
        cause = f"'{marked[0]}' may have a decimal comma or a thousands separator. Save it without either."
        table.refuse(column, commas[codes], cause)
    else:
        decimal = "," if commas.any() else "."
    between = ".,".replace(decimal, "")
    if example := next((text for text in marked if between in text), None):
        table.note(f"In '{column}', '{between}' separates thousands, as in {example}.")
    plain = [text.replace(between, "").replace(decimal, ".") if looks_numeric(text) else "nan" for text in tidy]
    return np.array([float(text) for text in plain])
