"""The ways in which a date is written, each turned into a century month code: (year - 1900) × 12 + month."""

import datetime
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from fbilib.samples.design import Array
from fbilib.survey.reading.formats.table import folded

UNKNOWN = np.inf  # a date that exists but is not known; NaN is one that never happened
MID_YEAR = 6.5  # the month of a date known only to the year, which its half marks as such

# How each month's name starts in English, French, Spanish, Portuguese and German.
_MONTHS = [
    "jan|ene",
    "fe[bv]",
    "ma[re]|mrz",
    "a[bpv]r",
    "ma[iy]",
    "jun|juin",
    "jul|juil",
    "a[gu][go]|aou",
    "se[pt]",
    "o[ckt]t|out",
    "nov",
    "d[ei][cz]",
]
_CLOCK = re.compile(r"(?<=\d)[t ,:]+\d{1,2}:\d\d.*$")
_FILLERS = re.compile(
    r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de|(mon|tue|wed|thu|fri|sat|sun)[a-z]*)\b|(?<=\d)m(?=\d)|[年月日]"
)
_TWO_SMALL_NUMBERS = re.compile(r"(\d{1,2})[-/. ]+(\d{1,2})[-/. ]+(\d{4}|\d\d)")
_NOT_KNOWN = (0, 97, 98, 99)  # as a day or month

_YEAR, _MONTH, _DAY = r"(1\d{3}|2[0-6]\d\d)", r"(0[1-9]|1[0-2])", r"([0-2]\d|3[0-2]|9[789])"
_ANY_MONTH = r"(0\d|1[0-2]|9[789])"


def _compact(digits: int, pattern: str, spelled: str) -> Callable[[float], str | None]:
    def form(number: float) -> str | None:
        whole = number.is_integer() and number >= 10 ** (digits - 2)  # one leading zero may have been lost
        match = re.fullmatch(pattern, f"{number:0{digits}.0f}") if whole else None
        return match.expand(spelled) if match else None

    return form


def _from_count(number: float) -> str | None:
    return f"{1900 + int(number - 1) // 12}-{int(number - 1) % 12 + 1}" if -10_000 < number <= 3000 else None


def _from_serial(number: float) -> str | None:
    return str(datetime.date(1899, 12, 30) + datetime.timedelta(int(number))) if 10_000 <= number < 66_000 else None


def _from_yymm(number: float) -> str | None:
    year, month = divmod(number, 100)
    return f"{full_year(int(year))}-{month:.0f}" if 0 <= year < 100 and month in range(1, 13) else None


MONTH_CODES, DAY_NUMBERS, YYMM = "century month codes", "a spreadsheet's day numbers, counted from 1900", "YYMM"
# Each spells a number out as a date, if it can be one of its kind. The likeliest come first.
NUMBER_FORMS = {
    MONTH_CODES: _from_count,
    "YYYYMMDD": _compact(8, _YEAR + _ANY_MONTH + _DAY, r"\1-\2"),
    "YYYYMM": _compact(6, _YEAR + _ANY_MONTH, r"\1-\2"),
    DAY_NUMBERS: _from_serial,
    "a day, a month and a year run together": _compact(8, _DAY + _DAY + _YEAR, r"\1/\2/\3"),
    "MMYYYY": _compact(6, _MONTH + _YEAR, r"\2-\1"),
    "YYMMDD": _compact(6, rf"(\d\d){_MONTH}([0-2]\d|3[01])", r"\2/\1"),
    "DDMMYY": _compact(6, rf"([0-2]\d|3[01]){_MONTH}(\d\d)", r"\2/\3"),
    YYMM: _from_yymm,
}


def tidied(text: str) -> str:
    """Without a time of day, a weekday or the small words between the parts."""
    return _FILLERS.sub(" ", _CLOCK.sub("", folded(text))).strip(" ,'")


def day_and_month(text: str) -> tuple[int, int] | None:
    """The first two numbers of a date such as 03/04/1995, in which either may be the month."""
    match = _TWO_SMALL_NUMBERS.fullmatch(text)
    return (int(match[1]), int(match[2])) if match and not {int(match[1]), int(match[2])} & {*_NOT_KNOWN} else None


def month_named(word: str) -> float:
    return next((place for place, start in enumerate(_MONTHS, 1) if re.match(start, folded(word))), np.nan)


def month_code(text: str, day_first: bool) -> float:
    """The middle of the year if the month is not known, and NaN for what is no date."""
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"\?\??|\b(xx|uu|un|unk)\b", "00", text))
    names, figures = [part for part in parts if not part.isdigit()], [part for part in parts if part.isdigit()]
    if len(names) > 1 or not figures or len(parts) > 3 or not all(figure.isdecimal() for figure in figures):
        return np.nan
    year_first = len(figures[0]) == 4
    year, rest = (figures[0], figures[1:]) if year_first else (figures[-1], figures[:-1])
    numbers = [int(figure) for figure in (rest[::-1] if day_first and not year_first else rest) if len(figure) < 3]
    month, *days = [*map(month_named, names), *numbers] or [0]
    if len(numbers) < len(rest) or not all(day <= 32 or day in _NOT_KNOWN for day in days):
        return np.nan
    if re.fullmatch(_YEAR, str(int(year[:9]))):
        return code(int(year), MID_YEAR if month in _NOT_KNOWN else month if 1 <= month <= 12 else np.nan)
    return code(full_year(int(year)), month) if len(year) == 2 and 1 <= month <= 12 else np.nan


def full_year(two_digits: Any) -> Any:
    """The latest such year that is not in the future."""
    this_year = datetime.date.today().year
    return this_year - (this_year - two_digits) % 100


def code(year: Any, month: Any) -> Any:
    return (year - 1900) * 12 + month


def first_month(date: Array) -> Array:
    """The earliest month that each date may be: itself, unless only its year is known."""
    return np.asarray(date - (MID_YEAR - 1) * (date > np.floor(date)))


def last_month(date: Array) -> Array:
    return np.asarray(date + (12 - MID_YEAR) * (date > np.floor(date)))


def from_years(years: Array) -> tuple[Array, str]:
    """Month codes from numbers of years, and the form that they are in. NaN stays NaN."""
    whole = np.floor(years)
    parts = np.unique((years - whole)[~np.isnan(years)]).round(6)
    if np.isin((100 * parts).round(1), [*range(13), *_NOT_KNOWN]).all():  # single precision is out by up to 0.012
        month = (100 * (years - whole)).round()
        return code(whole, np.where(np.isin(month, _NOT_KNOWN), MID_YEAR, month)), "YYYY.MM" if parts.any() else "years"
    starts = np.abs(12 * parts - (12 * parts).round()).max() < 0.061  # of months, which rounding may have put earlier
    return code(0, 1) + np.floor(12 * years + 0.5 * starts + 2e-3), "decimal years"
