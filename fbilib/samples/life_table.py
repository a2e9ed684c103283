"""The actuarial life table."""

from dataclasses import dataclass
from math import inf

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fbilib.errors import InputError
from fbilib.samples.design import Array, one_each

_MOST_INTERVALS = 10_000


@dataclass(frozen=True, eq=False)
class LifeTable:
    """`rows` has an interval a row. `risk` is the chance of ending in it for those who reach it, and `survival`
    the share left at its end; each has a standard error (Greenwood's for survival)."""

    rows: pd.DataFrame

    @property
    def median(self) -> float:
        """By interpolation within its interval; infinite if fewer than half were seen to end."""
        row = self._median_row()
        return inf if row is None else float(row.upper - (0.5 - row.survival) / row.density)

    @property
    def median_error(self) -> float | None:
        """Gehan's standard error of the median."""
        row = self._median_row()
        return None if row is None else float(1 / (2 * row.density * np.sqrt(self.rows.exposed.iloc[0])))

    def ended_by(self, time: float) -> tuple[float, float] | None:
        """The share ended by a time and its standard error, interpolated; None beyond anyone's follow-up."""
        rows = self.rows
        if time > rows.upper.iloc[-1] and rows.survival.iloc[-1] > 0:
            return None
        edges = np.append(rows.lower.iloc[0], rows.upper)
        left = np.interp(time, edges, np.append(1, rows.survival))
        return float(1 - left), float(np.interp(time, edges, np.append(0, rows.survival_error)))

    def _median_row(self) -> pd.Series | None:
        past = self.rows[self.rows.survival <= 0.5]
        return past.iloc[0] if len(past) else None


def life_table(duration: ArrayLike, event: ArrayLike, edges: ArrayLike = 1.0) -> LifeTable:
    """Intervals [edge, next edge), in the durations' own unit; one number is a width, counted from zero.

    Those withdrawn in an interval count as exposed for half of it.
    """
    times, ended = checked_durations(duration, event)
    limits = np.asarray(edges, dtype=float)
    if limits.ndim == 0:
        if not (0 < limits < inf and times.max() / limits < _MOST_INTERVALS):
            raise InputError(f"The width must be positive, and give at most {_MOST_INTERVALS:,} intervals.")
        limits = (limits * np.arange(times.max() // limits + 3)).round(10)
    if len(limits) < 2 or not np.all(np.diff(limits) > 0) or limits[0] > times.min() or limits[-1] == inf:
        raise InputError("A life table's edges must be finite and rise, the first no later than the shortest duration.")
    place = np.searchsorted(limits, times, side="right") - 1
    events, withdrawn = (np.bincount(place[chosen], minlength=len(limits))[:-1] for chosen in (ended, ~ended))
    entered = len(times) - np.append(0, np.cumsum(events + withdrawn)[:-1])
    rows = pd.DataFrame(
        {
            "lower": limits[:-1],
            "upper": limits[1:],
            "entered": entered,
            "ended": events,
            "withdrawn": withdrawn,
        }
    )[entered > 0]
    exposed = rows.entered - rows.withdrawn / 2
    risk = rows.ended / exposed
    survival = (1 - risk).cumprod()
    return LifeTable(
        rows.assign(
            exposed=exposed,
            risk=risk,
            risk_error=np.sqrt(risk * (1 - risk) / exposed),
            survival=survival,
            survival_error=(survival * (risk / (exposed * (1 - risk))).cumsum() ** 0.5).fillna(0),
            density=survival.shift(fill_value=1) * risk / (rows.upper - rows.lower),
        )
    )


def checked_durations(duration: ArrayLike, event: ArrayLike) -> tuple[Array, Array]:
    times = np.array(duration, dtype=float, ndmin=1)
    ended = one_each(event, len(times), "events")
    if not (len(times) and np.all((times >= 0) & (times < inf)) and np.isin(ended, (0, 1)).all()):
        raise InputError("Durations must be 0 or more, and each event 1 (ended) or 0 (still going on).")
    return times, ended == 1
