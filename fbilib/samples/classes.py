"""Class labels as papers print them: 0-1, 1.75–2.75, under 1, ≥ 6.25, 7+."""

import re
from math import inf, nan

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
            return {"below": (0, first), "open": (first, inf), "single": (first, first)}.get(kind) or (
                first,
                second[0],
            )
    return None


def was_made_a_date(label: str) -> bool:
    return bool(_AS_DATE.search(label.lower()))
