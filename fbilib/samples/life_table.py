"""The life table of durations, some of them still going on."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from fbilib.errors import InputError
from fbilib.samples.design import Array, Design, one_each
from fbilib.samples.sample import Sample

_MOST_INTERVALS = 10_000


@dataclass(frozen=True, eq=False)
class LifeTable:
    """`rows` has an interval a row. `risk` is the chance of ending in it for those who reach it, and `survival`
    the share left at its end. Errors are Greenwood's, or linearised if there are a design's `degrees_of_freedom`.
    """

    rows: pd.DataFrame
    degrees_of_freedom: int | None = None
    actuarial: bool = True  # unweighted, with half an interval's exposure for those withdrawn

    @property
    def n(self) -> int:
        return round(self.rows.entered.iloc[0])

    @property
    def median(self) -> float:
        """By interpolation within its interval; infinite if fewer than half were seen to end."""
        return self._time_left(0.5)

    @property
    def median_error(self) -> float | None:
        """Gehan's standard error for an actuarial table; otherwise the one that `median_interval` implies."""
        if (ends := self.median_interval()) is None:
            return None
        if self.actuarial:
            density = self.rows.density[self.rows.survival <= 0.5].iloc[0]
            return float(1 / (2 * density * np.sqrt(self.rows.exposed.iloc[0])))
        return (ends[1] - ends[0]) / (2 * self._reach(0.95)) if ends[1] < inf else None

    def median_interval(self, level: float = 0.95) -> tuple[float, float] | None:
        """Woodruff's: the times at which the curve is one margin of error above and below a half.

        The upper end is infinite if the curve never falls so far. None without a median, or with one cluster.
        """
        if not 0 < level < 1:
            raise InputError(f"An interval's level lies between 0 and 1, not at {level:g}.")
        if self.median == inf or self.degrees_of_freedom == 0:
            return None
        margin = self._reach(level) * self._at(self.median)[1]
        return self._time_left(0.5 + margin), self._time_left(0.5 - margin)

    def ended_by(self, time: float) -> tuple[float, float] | None:
        """The share ended by a time and its standard error, interpolated; None beyond anyone's follow-up."""
        if time > self.rows.upper.iloc[-1] and self.rows.survival.iloc[-1] > 0:
            return None
        left, error = self._at(time)
        return 1 - left, error

    def _at(self, time: float) -> tuple[float, float]:
        edges = np.append(self.rows.lower.iloc[0], self.rows.upper)
        left = np.interp(time, edges, np.append(1, self.rows.survival))
        return float(left), float(np.interp(time, edges, np.append(0, self.rows.survival_error)))

    def _time_left(self, share: float) -> float:
        """The first time at which only this share is left."""
        if share >= 1:
            return float(self.rows.lower.iloc[0])
        past = self.rows[self.rows.survival <= share]
        return float(past.upper.iloc[0] - (share - past.survival.iloc[0]) / past.density.iloc[0]) if len(past) else inf

    def _reach(self, level: float) -> float:
        tail = (1 + level) / 2
        return float(ndtri(tail) if self.degrees_of_freedom is None else stdtrit(self.degrees_of_freedom, tail))


def life_table(
    duration: ArrayLike,
    event: ArrayLike,
    edges: ArrayLike = 1.0,
    *,
    exact_exposure: bool = False,
    weights: ArrayLike | None = None,
    clusters: ArrayLike | None = None,
    strata: ArrayLike | None = None,
    subgroup: ArrayLike | None = None,
) -> LifeTable:
    """Intervals [edge, next edge), in the durations' own unit; one number is a width, counted from zero.

    Those withdrawn in an interval count as exposed for half of it or, with `exact_exposure`, up to their duration.
    """
    times, ended = checked_durations(duration, event)
    sample = Sample.from_waits(
        times, ended, width=0, weights=weights, clusters=clusters, strata=strata, subgroup=subgroup
    )
    return _tabulated(sample, sample.lower, checked_edges(edges, sample.lower), exact_exposure)


def sample_life_table(sample: Sample) -> LifeTable:
    """The product-limit table of a sample, in months: month by month, or in its own classes if those are wider."""
    if sample.truncated:
        raise InputError("A truncated sample has no life table, because it lacks the women still waiting.")
    ended = sample.upper < inf
    start, end = (12 * sample.lower).round(6), (12 * sample.upper[ended]).round(6)
    if (end <= np.floor(start[ended]) + 1).all():
        edges = np.arange(np.floor(start.max()) + 2)
    else:
        edges = np.unique([0, *start[ended], *end, start.max()])
    return _tabulated(sample, start, edges, exact_exposure=True)


def _tabulated(sample: Sample, times: Array, edges: Array, exact_exposure: bool) -> LifeTable:
    """`times` are the sample's cells' own, in the unit of the edges. Cells past the last edge outlast the table."""
    ended, design, widths = sample.upper < inf, sample.design, np.diff(edges)
    place = np.searchsorted(edges, times, side="right") - 1
    lived = (times - edges[place]) / np.append(widths, inf)[place] if exact_exposure else 0.5
    part = np.where(ended, 1, lived)  # of her last interval, that a woman counts as exposed for

    def total(share: Array) -> Array:
        return np.bincount(place, sample.count * share, len(edges))

    events, withdrawn = total(ended), total(~ended)
    entered = np.cumsum((events + withdrawn)[::-1])[::-1]
    exposed = entered[1:] + total(part)[:-1]
    counts = {"entered": entered[:-1], "ended": events[:-1], "withdrawn": withdrawn[:-1]}
    rows = pd.DataFrame({"lower": edges[:-1], "upper": edges[1:], **counts, "exposed": exposed})
    rows = rows[(exposed > 0) | (rows.index == 0)]
    if not design and (sample.count % 1 == 0).all():
        rows = rows.astype(dict.fromkeys(counts, int))
    risk = (rows.ended / rows.exposed).fillna(0)
    survival = (1 - risk).cumprod()
    if design:
        risk_error, log_error = _linearised(design, place, ended, part, risk.to_numpy(), rows.exposed.to_numpy())
    else:
        risk_error = np.sqrt(risk * (1 - risk) / rows.exposed)
        log_error = ((risk / (rows.exposed * (1 - risk))).cumsum() ** 0.5).replace([inf, np.nan], 0)
    density = survival.shift(fill_value=1) * risk / (rows.upper - rows.lower)
    rows = rows.assign(
        risk=risk, risk_error=risk_error, survival=survival, survival_error=survival * log_error, density=density
    )
    return LifeTable(rows, design.degrees_of_freedom if design else None, not (design or exact_exposure))


def _linearised(
    design: Design, place: Array, ended: Array, part: Array, risk: Array, exposed: Array
) -> tuple[Array, Array]:
    """A design's standard errors of each interval's risk, and of the logarithm of survival at its end."""
    # Cells that the table cannot tell apart are pooled, or covariates would make the arrays below vast.
    _, first, pooled = np.unique(3 * place + ended + part, return_index=True, return_inverse=True)
    design, place, ended, part = replace(design, cell=pooled[design.cell]), place[first], ended[first], part[first]
    interval = np.arange(len(risk))[:, None]
    last = place == interval
    exposure = (place > interval) + last * part
    # How far one woman of each cell (a column) moves the risk of each interval (a row).
    on_risk = (last * ended - risk[:, None] * exposure) / np.maximum(exposed, 1e-300)[:, None]
    on_log_survival = np.cumsum(on_risk / np.where(risk < 1, 1 - risk, inf)[:, None], axis=0)
    return design.errors(on_risk), design.errors(on_log_survival)


def checked_edges(edges: ArrayLike, times: Array) -> Array:
    try:
        limits = np.asarray(edges, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"A life table's edges are one width or a list of numbers, not {edges!r}.") from error
    if limits.ndim == 0:
        if not (0 < limits < inf and times.max() / limits < _MOST_INTERVALS):
            raise InputError(f"The width must be positive, and give at most {_MOST_INTERVALS:,} intervals.")
        limits = (limits * np.arange(times.max() // limits + 3)).round(10)
    if len(limits) < 2 or not np.all(np.diff(limits) > 0) or limits[0] > times.min() or limits[-1] == inf:
        raise InputError("A life table's edges must be finite and rise, the first no later than the shortest duration.")
    return limits


def checked_durations(duration: ArrayLike, event: ArrayLike) -> tuple[Array, Array]:
    times = np.array(duration, dtype=float, ndmin=1)
    ended = one_each(event, len(times), "events")
    if not (len(times) and np.all((times >= 0) & (times < inf)) and np.isin(ended, (0, 1)).all()):
        raise InputError("Durations must be 0 or more, and each event 1 (ended) or 0 (still going on).")
    return times, ended == 1
