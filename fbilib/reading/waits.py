"""One row per woman: her wait, from dates or from a duration, or the reason she is left out."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from fbilib.errors import InputError
from fbilib.reading.formats.table import Table
from fbilib.reading.numbers import events, numbers, refuse_codes
from fbilib.reading.units import LONGEST_YEARS, PER_YEAR, settle_unit
from fbilib.samples.design import Array

DURATION = ("duration", "wait", "waiting_time", "time", "months", "years", "interval")
EVENT = ("event", "delta", "status", "conceived", "birth", "had_birth")

_LIFETIME = 12 * 80  # months


@dataclass
class Exclusions:
    """Rows left out, each under the first reason that applied."""

    used: Array
    reasons: dict[str, Array] = field(default_factory=dict)

    def leave_out(self, rows: Array, reason: str) -> None:
        rows = rows & self.used
        if rows.any():
            self.reasons[reason] = self.reasons.get(reason, False) | rows
            self.used = self.used & ~rows

    def counts(self, among: Array | bool = True) -> dict[str, int]:
        found = {reason: int(np.count_nonzero(rows & among)) for reason, rows in self.reasons.items()}
        return {reason: count for reason, count in found.items() if count}


@dataclass(frozen=True)
class Waits:
    """Years of exposure. A wait that `ended` did so within `width` more; `followed` is how long one could be seen."""

    wait: Array
    ended: Array
    width: float
    followed: Array | float
    unit: str
    gestation: float  # months already taken off


def waits_from_dates(dates: Sequence[Array], gestation: float, left: Exclusions) -> Waits:
    marriage, birth, interview = dates
    with np.errstate(invalid="ignore"):
        to_birth, to_interview = birth - marriage, interview - marriage
        doubtful = ~((to_interview >= 0) & (to_interview < _LIFETIME))
        doubtful |= (birth > interview) | (interview - birth > _LIFETIME)
    left.leave_out(np.isnan(marriage), "never married")
    left.leave_out(doubtful, "missing or impossible dates")
    left.leave_out(to_birth < 0, "birth before marriage")
    left.leave_out(to_birth < gestation, f"birth within {gestation:g} months of marriage")
    left.leave_out(to_interview <= gestation, f"married for {gestation:g} months or less")
    ended = to_birth < to_interview
    wait = (np.where(ended, to_birth, to_interview) - gestation) / 12
    return Waits(wait, ended, 1 / 12, (to_interview - gestation) / 12, "months", gestation)


def read_durations(table: Table, duration: str, event: str | None, missing: Collection[float]) -> tuple[Array, Array]:
    """Durations in the file's unit and events, both NaN where missing."""
    times = numbers(table, duration)
    times = np.where(np.isin(times, list(missing)), np.nan, times)
    if (times < 0).any():
        table.refuse(duration, times < 0, "a duration cannot be negative. If this is a code, name it with --missing.")
    refuse_codes(table, duration, times, np.isin(times, (8888, 9997, 9998, 9999, np.inf)), (98, 99, 888, 998, 999))
    ended = f"'{event}' is 1 where one ended and 0 where it goes on" if event else "all have ended"
    table.note(f"Durations are in '{duration}', and {ended}.")
    return times, events(table, event) if event else np.ones(len(times))


def waits_from_durations(
    table: Table,
    column: str,
    times: Array,
    event: Array,
    unit: str | None,
    gestation: float,
    left: Exclusions,
) -> Waits:
    left.leave_out(np.isnan(times) | np.isnan(event), "missing duration or event")
    ended, times = event == 1, np.where(left.used, times, np.nan)
    unit = settle_unit(table, column, unit, [column], times[ended & left.used], times)
    refuse_codes(table, column, times, times > LONGEST_YEARS * PER_YEAR[unit], ())
    years, width = _on_a_grid(table, times / PER_YEAR[unit], 12 / PER_YEAR[unit], times)
    if gestation:
        if width == 1:
            raise InputError(f"{table.name}, column '{column}': gestation cannot be taken off whole years.")
        years = (years - gestation / 12).round(12)
        left.leave_out(ended & (years < 0), f"birth within {gestation:g} months of marriage")
        left.leave_out(~ended & (years <= 0), f"married for {gestation:g} months or less")
    return Waits(years, ended, width, np.inf, unit, gestation)


def _on_a_grid(table: Table, years: Array, months_a_unit: float, written: Array) -> tuple[Array, float]:
    """Whole years, whole months (perhaps written as rounded years) or exact times, judged from the values."""
    distinct = np.unique(written[~np.isnan(written)])
    months = distinct * months_a_unit
    if len(distinct) > 1 and not (months % 12).any():
        table.note("Durations are whole years, so k means a wait from k to k + 1 years.")
        return years, 1.0
    decimals = next((places for places in range(7) if np.allclose(distinct, distinct.round(places), 0, 1e-9)), 6)
    rounding = months_a_unit * 0.51 * 10.0 ** -max(decimals, 2) if months_a_unit > 1 else 1e-6
    if np.all(np.abs(months - months.round()) <= rounding):
        table.note("Durations are whole months, so k months means a wait from k to k + 1 months.")
        return (12 * years).round() / 12, 1 / 12
    table.note("Durations are not whole months, so they are taken as exact times.")
    return years, 0.0
