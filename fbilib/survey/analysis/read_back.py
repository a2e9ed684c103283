"""What was understood of a file, for its owner to check before any figure.

It is told from the waits, which every kind of file ends in, so it shows misreadings that no rule foresees.
"""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import inf
from textwrap import fill

import numpy as np

from fbilib.samples.classes import PER_YEAR
from fbilib.samples.design import Array
from fbilib.survey.analysis.endpoint import Endpoint
from fbilib.survey.reading.exclusions import NOT_SELECTED
from fbilib.survey.reading.formats.table import as_text
from fbilib.survey.reading.waits import Waits
from fbilib.survey.reading.women import Women

_MOST_CELLS = 6  # of one row


@dataclass(frozen=True)
class ReadBack:
    """`sentence` may go anywhere. `rows` are women's own records: never put them in a page, a Word file or JSON."""

    sentence: str
    rows: tuple[str, ...]

    def __str__(self) -> str:
        rows = () if os.environ.get("FBILIB_PAGE") else self.rows  # set where a notebook's outputs become a page
        return "\n".join([fill(self.sentence, 100), *(f"  {row}" for row in rows)])


def waits_read_back(women: Women, waits: Waits, endpoint: Endpoint) -> ReadBack:
    """The time, the event and the share censored; then a wait that ended, one that did not, and a row left out."""
    roles, used, count = women.roles, women.exclusions.used, women.exclusions.women
    total, censored = int(count @ used), int(count @ (used & ~waits.ended))
    one, several = ("child", "children") if roles.postpartum else ("woman", "women")
    past = endpoint.past if endpoint.to else "ended"
    if waits.current_status:
        times = "ages in months, and whether the state had ended by then"
    elif waits.unit == "cycles":
        times = f"cycles to {endpoint.event}, numbered from 1 and taken as months"
    elif endpoint.to:
        times = f"{waits.unit or 'times'} from marriage to {endpoint.event}"
    else:
        times = f"durations in {waits.unit or 'the unit of the file'}"
    rest = f"{censored:,} ({censored / total:.0%}) {'is' if censored == 1 else 'are'}" if censored else "none is"
    latest = f", at {_counted(waits.censor, waits.unit)} at the latest" if waits.censor < inf else ""
    sentence = (
        f"Read as: {times}, for {total:,} {several if total > 1 else one}. "
        f"{total - censored:,} {past}, and {rest} censored{latest}. {_sources(women, waits, one)}"
    )

    def meaning(row: int) -> str:
        if not waits.ended[row]:
            return f"had not {past} after {_counted(waits.lower[row], waits.unit)}"
        return f"{past} {_when(waits, row, 'their' if roles.classes else 'her')}"

    waiting = waits.waiting if (waits.waiting & used).any() else ~waits.ended  # rather than cut short by --censor
    return ReadBack(sentence, example_rows(women, [waits.ended & (waits.lower > 0), waiting], meaning))


def example_rows(women: Women, kinds: Iterable[Array], meaning: Callable[[int], str]) -> tuple[str, ...]:
    """The first woman used of each kind, and the first left out for the commonest reason: her cells and their sense."""
    exclusions, about = women.exclusions, women.table.about
    frame = women.table.frame if women.deciding_rows is None else women.deciding_rows
    found = (kind & exclusions.used & (exclusions.women > 0) for kind in kinds)
    senses = {int(rows.argmax()): meaning(int(rows.argmax())) for rows in found if rows.any()}
    if reasons := {reason: count for reason, count in exclusions.counts().items() if reason != NOT_SELECTED}:
        reason = max(reasons, key=reasons.__getitem__)
        senses[int(exclusions.reasons[reason].argmax())] = f"left out: {reason}"

    def cell(column: str, row: int) -> str:
        value = frame[column].iloc[row]
        text = as_text(float(f"{value:.8g}") if isinstance(value, float) else value)
        label = about[column].labels.get(text)
        return f"{column} = {text[:30] or 'blank'}" + (f' "{label[:30]}"' if label else "")

    columns = women.roles.read_from()[:_MOST_CELLS]
    lines = [
        (f"row {frame.index[row]}", ", ".join(cell(column, row) for column in columns), senses[row])
        for row in sorted(senses)
    ]
    widths = [max(map(len, part)) for part in zip(*lines)]
    return tuple("   ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def _sources(women: Women, waits: Waits, one: str) -> str:
    """What a row is, and how its time is made."""
    roles = women.roles
    if roles.ids:
        rows = f"Rows with the same {' and '.join(map(repr, roles.ids))} are one woman"
    elif roles.count:
        rows = f"Each row is {'a class with ' * bool(roles.classes)}the number of women in '{roles.count}'"
    else:
        rows = f"Each row is a {one}"
    ended = waits.ended & women.exclusions.used
    if roles.classes or waits.unit == "cycles" or not ended.any():
        precision = ""
    elif step := _period(width := np.median((waits.upper - waits.lower)[ended]), waits.unit):
        precision = f"in completed {step}s, "
    elif width:
        precision = "between bounds, "
    else:  # a life table takes whole durations as they are written
        precision = "" if waits.actuarial and not (waits.lower[ended] % 1).any() else "exact, "
    columns = ", ".join(repr(column) for column in roles.read_from() if column not in (roles.count, roles.event))
    events = f", and ended where '{roles.event}' is {' or '.join(women.options.event_value) or 1}" * bool(roles.event)
    less = f", less {waits.gestation:g} months of gestation" * bool(waits.gestation)
    return f"{rows}. Times are {precision}from {columns}{less}{events}."


def _when(waits: Waits, row: int, whose: str) -> str:
    lower, upper, unit = waits.lower[row], waits.upper[row], waits.unit
    if lower == upper:
        return f"{'by' if waits.current_status else 'at'} {_counted(lower, unit)}"
    place, period = upper / (upper - lower), _period(upper - lower, unit)
    if period and np.isclose(place, round(place)):
        return f"in {whose} {_ordinal(round(place))} {period}"
    return f"between {_counted(lower, '')} and {_counted(upper, unit)}"


def _counted(time: float, unit: str) -> str:
    return f"{round(time, 3):g} {unit.removesuffix('s') if time == 1 else unit}".strip()


def _period(length: float, unit: str) -> str:
    """The name of so many units, if they have one: a twelfth of a year is a month."""
    names = (name for name in (unit, "months", "years") if unit and np.isclose(length, PER_YEAR[unit] / PER_YEAR[name]))
    return next(names, "").removesuffix("s")


def _ordinal(number: int) -> str:
    ending = "th" if number % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{ending}"
