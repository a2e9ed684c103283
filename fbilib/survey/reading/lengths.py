"""Waits that a file gives as lengths of time: a duration and an event, or a lower and an upper bound."""

import re
from collections.abc import Iterable
from dataclasses import replace
from math import inf

import numpy as np
import pandas as pd

from fbilib.samples.classes import PER_YEAR, units_named
from fbilib.samples.design import Array
from fbilib.survey.reading import postpartum, repeats
from fbilib.survey.reading.events import read_events
from fbilib.survey.reading.exclusions import MARRIED_LATELY, NO_DURATION, TOO_SOON
from fbilib.survey.reading.formats.table import Table, as_text
from fbilib.survey.reading.gaps import cells_named, described, quoted
from fbilib.survey.reading.numbers import looks_numeric, no_value, stray_codes, words, written_numbers
from fbilib.survey.reading.options import Options
from fbilib.survey.reading.waits import Waits
from fbilib.survey.reading.women import Women

_NO_DURATION_AT_ALL = (8888, 9997, 9998, 9999, 99998, 99999, inf)
_SINGLE_PRECISION = 0.004  # months: the most by which two such years near 2050 can be out together is 0.003
_ENTRY = re.compile(r"(?<!c)ent(ry|er)|^_?t0$|^tstart$", re.IGNORECASE)

LONGEST_YEARS = 45  # no wait for a first birth outlasts the childbearing ages
_LONGEST_GUESS = 35  # longer waits in an unknown unit are not taken for years


def waits_from_durations(women: Women, episodes: bool = False) -> Waits:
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
        ends = (
            f"'{roles.event}' is {' or '.join(options.event_value) or 1} where one ended"
            if roles.event
            else "all have ended"
        )
        definition = f"Durations are in '{column}', and {ends}."

    event = repeats.events_by_row(women, time, event)
    if not episodes and (periods := repeats.periods(women, time, event, numbered=unit == "cycles")) is not None:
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
    cause = f"an upper bound cannot lie below the lower. Name a code for censored as --never {roles.bounds[1]}=CODE."
    table.forbid(roles.bounds[1], (upper < lower) & (event == 1), cause)
    event = repeats.events_by_row(women, lower, event)
    periods = repeats.periods(women, lower, event, numbered=True)
    spans = None if periods is None else periods.assign(start=periods.time, time=pd.Series(upper))
    if spans is not None and roles.event and repeats.are_episodes(spans.dropna(subset="time"), roles.bounds[1]):
        roles.duration, roles.bounds = roles.bounds[1], []
        return waits_from_durations(women, episodes=True)
    starts, ends = np.unique(lower[event == 1]), np.unique(upper[event == 1])
    if len(ends) > 2 and not np.isin(ends, starts).any() and np.isin(ends + 1, starts).mean() > 0.5:
        table.warn(f"A wait ends before its upper bound. If '{roles.bounds[1]}' is its last whole unit, add 1 to it.")
    unit = known_unit(table, roles.bounds[0], options.unit, roles.bounds)
    if unit == "cycles" and not (lower < 1).any():
        lower, upper = lower - 1, np.maximum(upper - 1, lower)
    censored = f"'{roles.event}' says that it did not end" if roles.event else "there is no upper bound"
    definition = f"A wait lies from '{roles.bounds[0]}' up to '{roles.bounds[1]}', and is censored where {censored}."
    if periods is None and roles.event and _ENTRY.search(roles.bounds[0]):
        table.warn(
            f"'{roles.bounds[0]}' is read as the earliest that a wait can have ended. If it is the time of entry, give "
            f"'{roles.bounds[1]}' as --duration, with --id if a woman has several episodes. Late entry is not allowed "
            "for, so keep only the women who entered at 0."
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
    unit = _unit_without_codes(women, waits)
    if not waits.actuarial:
        return replace(waits, unit=unit)
    lower, width = _on_a_grid(women.table, waits.lower, unit, to_birth=bool(women.options.gestation))
    upper = np.where(waits.ended, lower + width, inf)
    return replace(waits, lower=lower, upper=upper, unit=unit, actuarial=width < PER_YEAR[unit])


def _unit_without_codes(women: Women, waits: Waits) -> str:
    """A value far above all the rest says nothing of the unit. If no wait in their unit lasts so long, it is a code."""
    table, columns, ended = women.table, women.roles.times, waits.ended & women.exclusions.used
    distinct = np.unique(waits.lower[np.isfinite(waits.lower)])
    apart = np.isin(distinct, stray_codes(waits.lower, ()))
    if len(distinct) >= 8:  # a file has few codes, so its fourth highest value is a wait
        apart |= distinct > 2 * distinct[-4]
    longest = distinct[~apart].max(initial=0)
    likely = waits.unit or ("years" if longest <= _LONGEST_GUESS else "months")
    _refuse_longer(table, columns[0], waits.lower, likely, longest)
    unit = settle_unit(table, columns[0], waits.unit, waits.lower[ended], waits.lower)
    _refuse_longer(table, columns[0], waits.lower, unit)
    _refuse_longer(table, columns[-1], np.where(ended, waits.upper, np.nan), unit)
    return unit


def _refuse_longer(table: Table, column: str, times: Array, unit: str, ordinary: float = 0) -> None:
    bad = times > max(ordinary, LONGEST_YEARS * PER_YEAR[unit])
    cause = f"no wait lasts {{cell}} {unit}. {_advice(table.cell(column, bad))} If it is not, check --unit."
    table.forbid(column, bad, cause)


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
    """The times, and the width of their grid: a year, a month (perhaps as rounded years), a week, a day, or 0.

    A difference of two ages, taken for completed years, turns a rate of 1 into about 0.7. Only in times to birth, and
    with few pregnant brides, can the numbers tell the two apart.
    """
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
    steps, rounding = 1, 0.0
    if unit == "years":
        decimals = next((places for places in range(7) if np.allclose(distinct, distinct.round(places), 0, 1e-9)), 6)
        steps, rounding = 12, 12 * 0.51 * 10.0 ** -max(decimals, 2)
    if np.any(np.abs(steps * distinct - (steps * distinct).round()) > rounding):
        return time, 0
    return (steps * time).round() / steps, 1 / steps


def _times(table: Table, column: str, event: Array, options: Options, may_be_open: bool = False) -> Array:
    """NaN where missing. Codes that nobody has named are refused if they cannot be durations, and else warned of."""
    named = table.holds(column, cells_named(table, column, options.missing + options.unknown + options.never))
    marked = no_value(table, column) & table.selected
    time = np.where(named | marked, np.nan, written_numbers(table, column))
    time[np.isinf(time) & may_be_open] = np.nan
    time = _without_noise(time, table.selected)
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


def _without_noise(time: Array, judged: Array) -> Array:
    """Whole units, or twelfths of them, that a difference of single-precision years has blurred, made whole again."""
    distinct = pd.unique(time[judged & np.isfinite(time)])
    for steps in 1, 12:
        if np.allclose(steps * distinct, (steps * distinct).round(), rtol=0, atol=_SINGLE_PRECISION):
            return np.asarray((steps * time).round() / steps + 0.0)  # -0.0 becomes 0.0
    return time


def _advice(cell: str) -> str:
    if re.match(r"[^#]*\d", cell) and not looks_numeric(cell):  # as a code, it would drop the shortest or longest waits
        return "Write bare numbers, and no dates: 0 for <1, and 36 for 36+ with an event that says censored."
    return f"If it is a code, add --missing{quoted(cell)}."


def known_unit(table: Table, column: str, stated: str, words: Iterable[str]) -> str:
    """The unit stated, or named in the file's own `words` or the column's label; otherwise nothing."""
    named = units_named(words)
    if named <= {"months", "cycles"} and stated in ("months", "cycles"):  # one length, so only the numbering differs
        return stated
    if len(named) > 1 or (named and stated and stated not in named):
        wanted = f"--unit says {stated}" if stated else "all times must be in one unit"
        table.refuse(column, [], f"the file speaks of {' and '.join(sorted(named))}, but {wanted}.")
    named = named or units_named([table.about[column].title])
    return min(named) if len(named) == 1 and not stated else stated


def settle_unit(table: Table, column: str, unit: str, ended: Array, times: Array) -> str:
    """The known unit, or else years if the times can be years. `ended` are the times at which waits ended."""
    guessed, unit, longest = not unit, unit or "years", np.nanmax(times, initial=0)
    typical = np.median(ended) if len(ended) else 0
    too_long = longest > LONGEST_YEARS * PER_YEAR[unit] and len(np.unique(times[times > 20 * PER_YEAR[unit]])) > 2
    if too_long or (guessed and (typical > 8 or longest > _LONGEST_GUESS)):
        fitting = [name for name in ("months", "weeks", "days") if longest <= LONGEST_YEARS * PER_YEAR[name]]
        if fitting and fitting[0] != unit:
            advice = ", or ".join(f"--unit {name}" for name in fitting)
            cause = f"waits of up to {longest:g} look like {fitting[0]}, not {unit}. Add {advice}."
            table.refuse(column, times > 8 * PER_YEAR[unit], cause)
    if guessed:
        table.note("Times are read as years; if they are months, add --unit months.")
        waiting = np.count_nonzero(times >= 0) - len(ended)
        cut_off = np.count_nonzero(times == longest) - np.count_nonzero(ended == longest)
        end_of_study = longest in (12, 18, 24) and cut_off > 0.5 * waiting
        if len(ended) >= 20 and (typical >= 5 or end_of_study):
            table.warn(
                f"Waits of up to {longest:g} are read as years, but look more like months. Add --unit months, "
                "--unit cycles or --unit years."
            )
    return unit
