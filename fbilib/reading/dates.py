"""Dates of any usual form, as century month codes: (year - 1900) × 12 + month."""

import datetime
import re
from collections.abc import Collection, Sequence

import numpy as np

from fbilib.errors import InputError
from fbilib.reading.formats.table import Table, first_example
from fbilib.reading.numbers import looks_numeric, numbers, refuse_codes
from fbilib.samples.design import Array

UNKNOWN = np.inf  # a date that exists but is not known; NaN is one that never happened

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(r"[T ,]+\d{1,2}:\d\d.*$")
_DAY_OR_MONTH_FIRST = re.compile(r"(\d{1,2})[-/. ]+(\d{1,2})[-/. ]+(\d{4}|\d\d)")


def read_dates(
    table: Table, columns: Sequence[Sequence[str]], missing: Collection[float], order: str | None
) -> list[Array]:
    """One array for each date, which is one column, or a year and a month column."""
    cells = {names[0]: _cells(table, names[0]) for names in columns if len(names) == 1}
    day_first = _day_first(table, cells, order)
    dates = []
    for names in columns:
        if len(names) == 1:
            months, coded = _one_column(table, names[0], *cells[names[0]], day_first, missing)
        else:
            months, coded = _year_and_month(table, names[0], names[1], missing)
        if coded.any():
            # Where blanks already stand for "never", a code must mean something else.
            unknown = np.isnan(months[~coded]).any()
            months[coded] = UNKNOWN if unknown else np.nan
            meaning = "an unknown date, since blanks stand for none" if unknown else "a blank: no such date"
            table.note(f"In '{names[0]}', a missing code ({coded.sum():,} rows) is read as {meaning}.")
        dates.append(months)
    return dates


def _cells(table: Table, column: str) -> tuple[Array, list[str]]:
    codes, texts = table.texts(column)
    return codes, [_CLOCK.sub("", text) for text in texts]


def _day_first(table: Table, cells: dict[str, tuple[Array, list[str]]], order: str | None) -> bool:
    if order not in (None, "dmy", "mdy"):
        raise InputError(f"The date order is dmy or mdy, not '{order}'.")
    found = [
        (column, m) for column, (_, texts) in cells.items() for m in map(_DAY_OR_MONTH_FIRST.fullmatch, texts) if m
    ]
    if order or not found:
        return order != "mdy"
    firsts, seconds = ({int(match[part]) for _, match in found} for part in (1, 2))
    for day_first, days, months in ((True, firsts, seconds), (False, seconds, firsts)):
        if max(days) > 12 or (len(days) == 1 and len(months) >= 6 and max(months) <= 12):
            why = "a number there exceeds 12" if max(days) > 12 else "that part never changes"
            table.note(f"Dates are read with the day {'first' if day_first else 'second'}, because {why}.")
            return day_first
    column, match = found[0]
    codes, texts = cells[column]
    cause = f"'{match[0]}' may have the day or the month first. Add --date-order dmy or --date-order mdy."
    table.refuse(column, codes == texts.index(match[0]), cause)


def _one_column(
    table: Table, column: str, codes: Array, texts: list[str], day_first: bool, missing: Collection[float]
) -> tuple[Array, Array]:
    if all(looks_numeric(text) for text in texts if text):
        values = numbers(table, column, whole=True).copy()
        coded = np.isin(values, list(missing))
        values[coded] = np.nan
        return _from_numbers(table, column, values), coded
    coded = np.array([text in {f"{code:g}" for code in missing} for text in texts])
    months = np.array([_parse(text, day_first) if text else np.nan for text in texts])
    bad = np.isnan(months) & ~coded & np.array([bool(text) for text in texts])
    if bad.any():
        example = first_example(texts, bad)
        advice = f" If it is a code, add --missing {example}." if looks_numeric(example) else ""
        table.refuse(column, bad[codes], f"'{example}' is not a date.{advice}")
    if any(text and not re.search(r"\d{4}", text) for text, code in zip(texts, coded) if not code):
        table.note("A two-digit year is read as the latest such year that is not in the future.")
    return months[codes], coded[codes]


def _from_numbers(table: Table, column: str, values: Array) -> Array:
    seen = values[~np.isnan(values)]
    if not len(seen):
        return values
    typical = np.median(seen)
    if typical < 10000 and (values % 1 > 0).any():
        table.refuse(column, values % 1 > 0, "a century month code is a whole number.")
    if typical > 190000:  # 199503 or 19950315
        year, month = np.divmod(values // 100 if typical > 1e7 else values, 100)
        refuse_codes(table, column, values, (month < 1) | (month > 12) | (year < 1900) | (year > 2200), ())
        return _code(year, month)
    if typical > 10000 and len(np.unique(seen)) > 1:
        if seen.max() < 25000:  # before 1968 if a spreadsheet's, so more likely Stata's or SAS's
            cause = "these look like a program's day numbers. Format the column as dates and save it again."
            table.refuse(column, values > 10000, cause)
        refuse_codes(table, column, values, (values < 10000) | (values > 80000), ())
        table.note(f"'{column}' is read as a spreadsheet's day numbers, counted from 1900.")
        days = np.datetime64("1899-12-30") + np.nan_to_num(values).astype(int)
        return np.where(np.isnan(values), np.nan, _code(1970, days.astype("datetime64[M]").astype(int) + 1))
    refuse_codes(table, column, values, (values <= 0) | (values > 3000), (99, 888, 996, 997, 998, 999))
    return values


def _year_and_month(table: Table, years: str, months: str, missing: Collection[float]) -> tuple[Array, Array]:
    year = numbers(table, years, whole=True)
    codes, texts = table.texts(months)
    named = np.array([_MONTHS.index(t[:3].lower()) + 1 if t[:3].lower() in _MONTHS else np.nan for t in texts])
    all_named = np.count_nonzero(named > 0) == np.count_nonzero(texts)
    month = named[codes] if all_named else numbers(table, months)
    coded, month_coded = np.isin(year, list(missing)), np.isin(month, list(missing))
    refuse_codes(table, years, year, ((year < 1850) | (year > 2200)) & ~coded, ())
    refuse_codes(table, months, month, ((month < 1) | (month > 12)) & ~month_coded, ())
    month = np.where(month_coded, np.nan, month)
    return np.where(np.isnan(year) != np.isnan(month), UNKNOWN, _code(year, month)), coded


def _parse(text: str, day_first: bool) -> float:
    parts = re.findall(r"\d+|[^\W\d_]{3,}", text.lower())
    named = [part for part in parts if not part.isdigit()]
    figures = [part for part in parts if part.isdigit()]
    if len(named) > 1 or not 2 <= len(parts) <= 3 or (named and named[0][:3] not in _MONTHS):
        return np.nan
    year_first = len(figures[0]) == 4
    year, rest = (figures[0], figures[1:]) if year_first else (figures[-1], figures[:-1])
    if named:
        rest = [str(_MONTHS.index(named[0][:3]) + 1), *rest]
    elif day_first and not year_first:
        rest.reverse()
    if len(year) not in (2, 4) or not 1 <= int(rest[0]) <= 12 or not all(1 <= int(day) <= 31 for day in rest[1:]):
        return np.nan
    this_year = datetime.date.today().year
    full_year = int(year) if len(year) == 4 else this_year - (this_year - int(year)) % 100
    return (full_year - 1900) * 12 + int(rest[0])


def _code(year: Array | int, month: Array) -> Array:
    return (year - 1900) * 12 + month
