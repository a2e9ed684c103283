"""Class labels as papers print them: 0-1, 1.75–2.75, under 1, ≥ 6.25, 7+."""

import re
from collections.abc import Iterable, Sequence
from math import inf, nan

import numpy as np

from fbilib.errors import InputError
from fbilib.samples.design import Array

PER_YEAR = {"years": 1, "months": 12, "cycles": 12, "weeks": 365.25 / 7, "days": 365.25}

_UNIT_WORDS = {
    "months": r"months?|mos?|mths?",
    "years": r"years?|yrs?",
    "weeks": r"weeks?|wks?",
    "days": r"days?",
    "cycles": r"cycles?",
}
_NUMBER = r"(\d+(?:\.\d*)?|\.\d+)"
_FORMS = (
    (rf"{_NUMBER} ?(?:-+|to|,|\.\.) ?(?:<|under|less than)? ?{_NUMBER}", "between"),
    (rf"(?:<|under|below|less than) ?{_NUMBER}", "below"),
    (rf"(?:≤|<=|up to) ?{_NUMBER}|{_NUMBER} or less", "below"),
    (rf"(?:≥|>=|=>|>|\?|over|above|more than|at least) ?{_NUMBER}", "open"),
    (rf"{_NUMBER} ?(?:\+|-|(?:-|,|to) ?(?:inf|∞)|(?:and|or|&) (?:over|above|more|longer|later))", "open"),
    (_NUMBER, "single"),
)
_STILL_WAITING = re.compile(r"no (first |live )*(birth|conception|child)|never|not yet|still|censored|childless")
_AS_DATE = re.compile(r"\d+([-/.])\d+\1\d+|\d+/\d+|\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)|^\d{5}$")


def class_limits(label: str) -> tuple[float, float] | None:
    """The two limits as written, or None. A lower limit of NaN means "after the last closed class"."""
    text = re.sub(r"[‐‑‒–—−~]", "-", label.lower())
    if _STILL_WAITING.search(text):
        return nan, inf
    bracketed = text[:1] in "[("
    text = re.sub(r"(?<![a-z])(year|yr|month|mo|mth|week|wk|day|cycle)s?\b\.?|[\[\]()*'\"]|^=", " ", text)
    text = " ".join((text if bracketed else re.sub(r"(?<=\d),(?=\d)", ".", text)).split())
    for pattern, kind in _FORMS:
        if (match := re.fullmatch(pattern, text)) and not was_made_a_date(label):
            first, *second = (float(group) for group in match.groups() if group)
            if kind == "between":
                return first, second[0]
            return {"below": (0, first), "open": (first, inf), "single": (first, first)}[kind]
    return None


def is_under(label: str) -> bool:
    """Whether a class is written as "under 12", which ends at 12 even where its neighbours are 12-23 and 24-35."""
    limits = class_limits(label)
    return bool(limits and limits[0] == 0 and not label.lstrip("[('").startswith("0"))


def joined(lower: Array, upper: Array, under: Sequence[bool]) -> tuple[Array, Array, float]:
    """Limits as written, made [lower, upper); and the step that was added to the upper ones, or 0.

    Where every class stops one step short of the next (0-11, 12-23), each includes the whole of its upper limit.
    Single times at equal steps from 0 (0, 3, 6) are where classes start. At least one class must be closed.
    """
    lower, upper = lower.copy(), upper.copy()
    closed = np.flatnonzero(upper < inf)
    closed = closed[np.argsort(lower[closed], kind="stable")]
    widths = upper[closed] - lower[closed]
    gaps = (lower[closed][1:] - upper[closed][:-1]).round(9)
    exact_first = int(len(gaps) > 1 and gaps[0] == 0 and under[closed[0]])
    steps = set(gaps[exact_first:]) or set(lower[upper == inf] - upper[closed[0]]) - {0}
    numbered = 1 in steps and not widths.any()  # 1, 2, 3, 5, where a listing skips those in which nothing happened
    step = 1 if numbered else steps.pop() if len(steps) == 1 else 0
    starts = step > 0 and lower[closed[0]] == 0 and not widths.any()
    one_is_lost = len(closed) < 3 and widths.max() == step  # 0-1, 2-3 may be three classes without the middle one
    if (step in (1, 0.1, 0.01) or starts) and not one_is_lost:
        lower[(upper == inf) & (lower == upper[closed[-1]])] += step
        upper[closed[exact_first:]] += step
    else:
        step = 0
    lower[np.isnan(lower)] = upper[closed[-1]]
    return lower.round(9), upper.round(9), float(step)


def was_made_a_date(label: str) -> bool:
    """Whether a spreadsheet seems to have turned a class such as 1-2 into a date."""
    return bool(_AS_DATE.search(label.lower()))


def class_bounds(labels: Sequence[str], header: str, unit: str = "") -> tuple[Array, Array]:
    """A printed table's classes as [lower, upper) in years, read as in a user's file. They need not start at 0."""
    lower, upper = np.array([class_limits(label) for label in labels], dtype=float).T
    unit = unit or " and ".join(sorted(units_named([header, *np.array(labels)[~np.isnan(lower)]]))) or "years"
    if unit not in PER_YEAR:
        raise InputError(f"A table's unit is one of {', '.join(PER_YEAR)}; not '{unit}'.")
    lower, upper, _ = joined(lower, upper, [is_under(label) for label in labels])
    first = int(unit == "cycles" and lower.min() >= 1)
    return (lower - first) / PER_YEAR[unit], (upper - first) / PER_YEAR[unit]


def units_named(words: Iterable[str]) -> set[str]:
    text = " ".join(words).lower()
    named = {unit for unit, pattern in _UNIT_WORDS.items() if re.search(rf"(?<![a-z])({pattern})(?![a-z])", text)}
    return named - {"cycles"} or named
