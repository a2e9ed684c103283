"""Waits that a file gives as lengths of time: a duration and an event, or a lower and an upper bound."""

import re
from dataclasses import replace
from math import inf

import numpy as np
import pandas as pd

from fbilib.samples.classes import PER_YEAR
from fbilib.samples.design import Array
from fbilib.survey.reading import postpartum, repeats
from fbilib.survey.reading.events import read_events
from fbilib.survey.reading.exclusions import MARRIED_LATELY, NO_DURATION, TOO_SOON
from fbilib.survey.reading.formats.table import Table, as_text
from fbilib.survey.reading.gaps import cells_named, described, quoted
from fbilib.survey.reading.numbers import looks_numeric, no_value, stray_codes, words, written_numbers
from fbilib.survey.reading.options import Options
from fbilib.survey.reading.units import LONGEST_YEARS, known_unit, settle_unit
from fbilib.survey.reading.waits import Waits
from fbilib.survey.reading.women import Women

_NO_DURATION_AT_ALL = (8888, 9997, 9998, 9999, 99998, 99999, inf)
_ENTRY = re.compile(r"(?<!c)ent(ry|er)|^_?t0$|^tstart$", re.IGNORECASE)


def waits_from_durations(women: Women) -> Waits:
    """A duration is taken as exact until `in_settled_unit` has seen what it is counted in."""
    table, roles, options = women.table, women.roles, women.options
    column, current_status = roles.duration, False
    event = read_events(table, roles.event, options)
    if roles.postpartum:
        time, ended, current_status = postpartum.read_states(table, roles.own, women.exclusions, bool(roles.event))
        event = event if roles.event else ended.astype(float)
        unit, definition = "months", f"Durations are the months in '{column}'."
    else:
        time = _times(table, column, event, options)
        unit = known_unit(table, column, options.unit, [column])
        values = " or ".join(options.event_value) or "1"
        ends = f"'{roles.event}' is {values} where one ended" if roles.event else "all have ended"
        table.note(definition := f"Durations are in '{column}', and {ends}.")

    event = repeats.events_by_row(women, time, event)
    if (periods := repeats.periods(women, time, event, numbered=unit == "cycles")) is not None:
        if not unit:
            table.refuse(column, [], "say what these periods are counted in, as with --unit cycles or --unit months.")
        from_zero = periods.event[periods.time == 0].any()
        table.note(
            f"Each row is a period that {'starts' if from_zero else 'ends'} at its time. A wait ended in a woman's "
            "first period with an event; without one, she is censored at the end of her last."
        )
        end = time + (periods.step[periods.step > 0].min() if from_zero else 0)
        start = end - 1 if unit == "cycles" else (pd.Series(end) - periods.step).fillna(0).to_numpy()
        return _waits(women, start, end, event, unit, definition)
    if unit == "cycles":
        cause = "cycles are whole numbers from 1, unlike {cell}. If these are completed months, add --unit months."
        table.forbid(column, (time % 1 > 0) | (time < event), cause)
        table.note("Cycles are numbered from 1 and taken as months: a conception in cycle 1 is a wait of 0 to 1 month.")
        return _waits(women, time - event, time, event, unit, definition)
    waits = _waits(women, time, time, event, unit, definition)
    return replace(waits, actuarial=True, current_status=current_status)


def waits_from_bounds(women: Women) -> Waits:
    """A blank lower bound is 0, and a blank or infinite upper one means censored."""
    table, roles, options = women.table, women.roles, women.options
    event = read_events(table, roles.event, options)
    lower = _times(table, roles.bounds[0], event, options)
    upper = _times(table, roles.bounds[1], event, options, may_be_open=True)
    if (blank := np.isnan(lower) & ~np.isnan(upper) & table.selected).any():
        table.note(f"In '{roles.bounds[0]}', {described(table, roles.bounds[0], blank)} is read as 0.")
        lower[blank] = 0
    event = np.where(np.isnan(upper), 0, event)
    cure = f"Name a code for censored as --never {roles.bounds[1]}=CODE."
    table.forbid(roles.bounds[1], (upper < lower) & (event == 1), f"an upper bound cannot lie below the lower. {cure}")
    starts, ends = np.unique(lower[event == 1]), np.unique(upper[event == 1])
    if len(ends) > 2 and not np.isin(ends, starts).any() and np.isin(ends + 1, starts).mean() > 0.5:
        table.warn(f"A wait ends before its upper bound. If '{roles.bounds[1]}' is its last whole unit, add 1 to it.")
    unit = known_unit(table, roles.bounds[0], options.unit, roles.bounds)
    if unit == "cycles" and not (lower < 1).any():
        table.note("Cycles are numbered from 1 and taken as months.")
        lower, upper = lower - 1, np.maximum(upper - 1, lower)
    censored = f"'{roles.event}' says that it did not end" if roles.event else "there is no upper bound"
    definition = f"A wait lies from '{roles.bounds[0]}' up to '{roles.bounds[1]}', and is censored where {censored}."
    table.note(definition)
    event = repeats.events_by_row(women, lower, event)
    if repeats.periods(women, lower, event, numbered=True) is None and roles.event and _ENTRY.search(roles.bounds[0]):
        table.warn(
            f"'{roles.bounds[0]}' is read as the earliest that a wait can have ended. Late entry is not allowed for: "
            f"if that is what it holds, keep those who entered at 0, and give '{roles.bounds[1]}' as --duration."
        )
    if women.ids is None:
        upper = np.where(event == 1, upper, np.nan)  # only a period is known to have been waited out
    return _waits(women, lower, upper, event, unit, definition)


def _waits(women: Women, start: Array, end: Array, event: Array, unit: str, definition: str) -> Waits:
    """The wait ended between `start` and `end` or, without an event, outlasted both."""
    if women.ids is not None:
        start, end, event = repeats.one_wait_each(women, start, end, event)
    women.exclusions.leave_out(np.isnan(start) | np.isnan(event), NO_DURATION)
    lower = np.where(event == 1, start, np.fmax(start, end))
    upper = np.where(event == 1, end, inf)
    return Waits(np.where(women.exclusions.used, lower, np.nan), upper, event == 0, unit, definition)


def in_settled_unit(women: Women, waits: Waits) -> Waits:
    """With a unit, guessed if need be; and with bounds one unit apart for durations that are completed ones."""
    table, column = women.table, women.roles.times[0]
    unit = settle_unit(table, column, waits.unit, waits.lower[waits.ended & women.exclusions.used], waits.lower)
    ends = np.where(waits.ended & women.exclusions.used, waits.upper, np.nan)
    for name, times in (column, waits.lower), (women.roles.times[-1], ends):
        if (bad := times > LONGEST_YEARS * PER_YEAR[unit]).any():
            advice = f"If it is a code, add --missing{quoted(table.cell(name, bad))}."
            table.forbid(name, bad, f"no wait lasts {{cell}} {unit}. {advice}")
    if not waits.actuarial:
        return replace(waits, unit=unit)
    lower, width = _on_a_grid(table, waits.lower, unit, to_birth=bool(women.options.gestation))
    upper = np.where(waits.ended, lower + width, inf)
    return replace(waits, lower=lower, upper=upper, unit=unit, actuarial=width < PER_YEAR[unit])


def less_gestation(women: Women, waits: Waits) -> Waits:
    """From times to birth to times to conception. Bounds that straddle the end of gestation then start at 0."""
    if not (gestation := women.options.gestation):
        return waits
    lower, upper = ((times - gestation * PER_YEAR[waits.unit] / 12).round(12) for times in (waits.lower, waits.upper))
    women.exclusions.leave_out((lower < 0) & (upper <= 0), TOO_SOON.format(gestation))
    women.exclusions.leave_out(~waits.ended & (lower <= 0), MARRIED_LATELY.format(gestation))
    definition = f"{waits.definition} {gestation:g} months of gestation are taken off."
    return replace(waits, lower=np.maximum(lower, 0), upper=upper, gestation=gestation, definition=definition)


def _on_a_grid(table: Table, time: Array, unit: str, to_birth: bool) -> tuple[Array, float]:
    """The times, and the width of their grid: a year, a month (perhaps as rounded years), a week, a day, or 0."""
    distinct = np.unique(time[~np.isnan(time)])
    if unit in ("years", "months") and len(distinct) > 1 and not (distinct % PER_YEAR[unit]).any():
        table.note("Durations are whole years, so k means from k to k + 1. That is wrong for a difference of two ages.")
        first, second = np.count_nonzero(time == 0), np.count_nonzero(time == PER_YEAR[unit])
        if to_birth and first < second / 6 and second >= 30:  # a constant hazard gives over a quarter
            table.warn(
                "Few durations are 0 years, as in a difference of two ages, which would make conception look too slow. "
                "If so, give the ages themselves as --marriage, --birth and --interview. If they are completed years, "
                "give k and k + 1 as --lower and --upper."
            )
        return time, PER_YEAR[unit]
    steps, name, rounding = 1, unit, 1e-6
    if unit == "years":
        decimals = next((places for places in range(7) if np.allclose(distinct, distinct.round(places), 0, 1e-9)), 6)
        steps, name, rounding = 12, "months", 12 * 0.51 * 10.0 ** -max(decimals, 2)
    if np.any(np.abs(steps * distinct - (steps * distinct).round()) > rounding):
        table.note(f"Durations are not whole {name}, so they are taken as exact times.")
        return time, 0
    table.note(f"Durations are whole {name}, so k {name} means a wait from k to k + 1 {name}.")
    return (steps * time).round() / steps, 1 / steps


def _times(table: Table, column: str, event: Array, options: Options, may_be_open: bool = False) -> Array:
    """NaN where missing. Codes that nobody has named are refused if they cannot be durations, and else warned of."""
    named = table.holds(column, cells_named(table, column, options.missing + options.unknown + options.never))
    marked = no_value(table, column) & table.selected
    time = np.where(named | marked, np.nan, written_numbers(table, column))
    time[np.isinf(time) & may_be_open] = np.nan
    for bad, cause in (
        (words(table, column) & ~named & ~marked, "'{cell}' is not a number."),
        (time < 0, "a duration cannot be negative."),
        (np.isin(time, _NO_DURATION_AT_ALL), "{cell} is no duration."),
    ):
        table.forbid(column, bad, f"{cause} {_advice(table.cell(column, bad & table.selected))}")
    if marked.any():
        table.note(f"In '{column}', {described(table, column, marked)} is no duration.")
    judged = np.where(table.selected, time, np.nan)
    for code in stray_codes(judged, table.about[column].labels):
        rows = judged == code
        eight_years = code == 96 == np.nanmax(judged) and not event[rows].any() and np.isin(judged, range(80, 93)).any()
        if not eight_years:  # at which a study may well stop
            found = described(table, column, rows)
            table.warn(f"In '{column}', {found} looks like a code, but is read as a duration. {_advice(as_text(code))}")
    return time


def _advice(cell: str) -> str:
    if re.match(r"[^#]*\d", cell) and not looks_numeric(cell):  # as a code, it would drop the shortest or longest waits
        return "Write bare numbers, and no dates: 0 for <1, and 36 for 36+ with an event that says censored."
    return f"If it is a code, add --missing{quoted(cell)}."
