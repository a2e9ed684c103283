"""Life tables: of durations, some of them censored, and of current status."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression
from scipy.special import ndtri, stdtrit

from fbilib.errors import InputError
from fbilib.samples.design import Array, Design, one_each
from fbilib.samples.sample import Sample

WINDOW = 3  # months on each side of an age, in a table of current status
_MOST_INTERVALS = 10_000
_MANY_WIDE = 0.2  # of the waits that ended


@dataclass(frozen=True, eq=False)
class LifeTable:
    """A survival curve that assumes no model. Times are in the unit of the durations that it was made from.

    Attributes
    ----------
    rows : pandas.DataFrame
        A row for each interval [`lower`, `upper`): the women who `entered` it, `ended` in it, were `withdrawn`
        (censored) and were `exposed`; the `risk` of ending in it; the `survival` to its end; the standard errors
        `risk_error` and `survival_error`; and the `density`.
    degrees_of_freedom : int or None
        Those of the survey design, under which standard errors are linearised. Without one they are Greenwood's.
    actuarial : bool
        Whether the table is unweighted, with half an interval's exposure for those withdrawn.
    events : int
        The number of durations that ended, unweighted.
    weight : float
        The sum of the sampling weights as they were given, or the number of women.
    finest : LifeTable or None
        The same women in the narrowest intervals that their times allow, if `rows` are wider.
    """

    rows: pd.DataFrame
    degrees_of_freedom: int | None = None
    actuarial: bool = True
    events: int = 0
    weight: float = 0.0
    finest: "LifeTable | None" = field(default=None, repr=False)

    @property
    def n(self) -> int:
        """The number of women."""
        return round(self.rows.entered.iloc[0])

    @cached_property
    def median(self) -> float:
        """The time by which half had ended, interpolated within its interval; infinite if fewer were seen to end."""
        return self._time_at(0.5)

    @property
    def median_error(self) -> float | None:
        """The median's standard error: Gehan's in an actuarial table, and otherwise what `median_interval` implies."""
        if (ends := self.median_interval()) is None:
            return None
        if self.actuarial:
            density = self.rows.density[self.rows.survival <= 0.5].iloc[0]
            return float(1 / (2 * density * np.sqrt(self.rows.exposed.iloc[0])))
        low, high = ends
        return (high - low) / (2 * self.critical_value()) if high < inf else None

    def median_interval(self, level: float = 0.95) -> tuple[float, float] | None:
        """Woodruff's confidence interval: the times at which the curve is a margin of error above and below a half.

        Parameters
        ----------
        level : float, default 0.95

        Returns
        -------
        tuple of float, or None
            The upper end is infinite if the curve never falls so far. None without a median, or with one cluster.
        """
        critical_value = self.critical_value(level)
        if self.median == inf or self.degrees_of_freedom == 0:
            return None
        edges, _, errors = self._curve
        margin = critical_value * float(np.interp(self.median, edges, errors))
        return self._time_at(0.5 + margin), self._time_at(0.5 - margin)

    def ended_by(self, time: float) -> tuple[float, float] | None:
        """The share whose duration had ended by a time. Between edges it is read from `finest`, or interpolated.

        Parameters
        ----------
        time : float

        Returns
        -------
        tuple of float, or None
            The share and its standard error; None beyond anyone's follow-up.
        """
        edges, survival, errors = self._curve
        if self.finest and time not in edges:
            return self.finest.ended_by(time)
        if time > edges[-1] and survival[-1] > 0:
            return None
        return 1 - float(np.interp(time, edges, survival)), float(np.interp(time, edges, errors))

    def critical_value(self, level: float = 0.95) -> float:
        """The standard errors in a margin of error: the normal quantile, or Student's under a design.

        Parameters
        ----------
        level : float, default 0.95

        Returns
        -------
        float
        """
        if not 0 < level < 1:
            raise InputError(f"An interval's level lies between 0 and 1, not at {level:g}.")
        tail = (1 + level) / 2
        return float(ndtri(tail) if self.degrees_of_freedom is None else stdtrit(self.degrees_of_freedom, tail))

    @cached_property
    def _curve(self) -> tuple[Array, Array, Array]:
        """Edges, the survival at each, and its error. An actuarial table keeps to its own, as printed ones do."""
        if self.finest and not self.actuarial:
            return self.finest._curve
        edges = np.append(self.rows.lower.iloc[0], self.rows.upper.to_numpy())
        return edges, np.append(1, self.rows.survival.to_numpy()), np.append(0, self.rows.survival_error.to_numpy())

    def _time_at(self, share: float) -> float:
        """The first time at which only this share survives."""
        edges, survival, _ = self._curve
        if share >= 1:
            return float(edges[0])
        if not survival[-1] <= share:
            return inf
        past = int(np.argmax(survival <= share))
        density = (survival[past - 1] - survival[past]) / (edges[past] - edges[past - 1])
        return float(edges[past] - (share - survival[past]) / density)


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
    """The actuarial life table (Cutler and Ederer), with Greenwood's standard errors or a survey design's.

    Parameters
    ----------
    duration : array_like
        Each woman's time, in any unit.
    event : array_like
        1 if it ended, and 0 if it is censored.
    edges : float or array_like, default 1
        The intervals' width, counted from zero, or their edges. The curve is a straight line between edges, so keep
        them close around the times that you ask about.
    exact_exposure : bool, default False
        Count a censored woman as exposed up to her duration, not for half of her last interval. For whole units
        and a width of 1, that is the Kaplan–Meier curve.
    weights, clusters, strata : array_like, optional
        Each woman's sampling weight, primary sampling unit and stratum.
    subgroup : array_like of bool, optional
        The women to use. The others add nothing but their place in the design.

    Returns
    -------
    LifeTable

    Examples
    --------
    >>> from fbilib import life_table
    >>> table = life_table([0, 0, 1, 1, 2, 3, 3, 5, 8, 9], [1, 1, 1, 0, 1, 1, 0, 1, 1, 0], edges=3)
    >>> table.rows.survival.round(2).tolist()
    [0.58, 0.32, 0.16, 0.16]
    """
    times, ended = checked_durations(duration, event)
    sample = Sample.from_waits(
        times, ended, width=0, weights=weights, clusters=clusters, strata=strata, subgroup=subgroup
    )
    return tabulated(sample, sample.lower, checked_edges(edges, sample.lower), exact_exposure)


def sample_life_table(sample: Sample) -> LifeTable:
    """The Kaplan–Meier table of a sample, in months: month by month, or in its own classes if those are wider."""
    if sample.truncated:
        raise InputError("A truncated sample has no life table, because it lacks the censored women.")
    months = (12 * sample.middles).round(6)
    edges = class_edges(sample, 12) if has_long_classes(sample, 12) else np.arange(np.floor(months.max()) + 2)
    return tabulated(sample, months, edges, exact_exposure=True)


def has_long_classes(sample: Sample, scale: float = 1) -> bool:
    """Whether its bounds, times `scale`, are classes that do not overlap and that whole units would divide."""
    lower, upper = ((scale * times[sample.upper < inf]).round(6) for times in (sample.lower, sample.upper))
    return bool((upper > np.floor(lower) + 1).any() and not sample.wide.any())


def class_edges(sample: Sample, scale: float = 1) -> Array:
    """The limits of its classes, times `scale`, from 0 to the last time at which anyone was seen."""
    ended = sample.upper < inf
    edges = np.concatenate([[0], sample.lower[ended], sample.upper[ended], [sample.lower.max()]])
    return np.unique((scale * edges).round(6))


def tabulated(sample: Sample, times: Array, edges: Array, exact_exposure: bool) -> LifeTable:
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
    shown = max(int(np.count_nonzero(exposed > 0)), 1)  # the intervals that anyone reached
    entered, events, withdrawn, exposed = (column[:shown] for column in (entered, events, withdrawn, exposed))

    with np.errstate(all="ignore"):
        risk = np.nan_to_num(events / exposed)
        if design:
            risk_error, log_error = _linearised(design, place, ended, part, risk, exposed)
        else:
            risk_error = np.sqrt(risk * (1 - risk) / exposed)
            greenwood = np.cumsum(risk / (exposed * (1 - risk)))
            log_error = np.nan_to_num(np.sqrt(greenwood), posinf=0)
    survival = np.cumprod(1 - risk)
    kind = int if not design and (sample.count % 1 == 0).all() else float
    columns = {
        "lower": edges[:shown],
        "upper": edges[1 : shown + 1],
        "entered": entered.astype(kind),
        "ended": events.astype(kind),
        "withdrawn": withdrawn.astype(kind),
        "exposed": exposed,
        "risk": risk,
        "risk_error": risk_error,
        "survival": survival,
        "survival_error": survival * log_error,
        "density": np.append(1, survival[:-1]) * risk / widths[:shown],
    }
    return _table_of(sample, pd.DataFrame(columns), actuarial=not (design or exact_exposure))


def current_status_table(sample: Sample, edges: ArrayLike) -> LifeTable:
    """For durations that nobody knows: `lower` is an age in completed months, by which a wait had ended or not.

    Survival at an edge is the share not ended among those `observed` within three months of it. The window narrows
    at the youngest and oldest ages, to stay centred. Neighbouring shares that would make the curve rise are pooled.
    """
    age = sample.lower + 0.5
    going_on = sample.upper == inf
    youngest, oldest = sample.lower.min(), sample.lower.max() + 1
    limits = checked_edges(edges, sample.lower)
    upper = limits[(limits > youngest) & (limits <= oldest)]
    half_width = np.clip(np.minimum(upper - youngest, oldest - upper), 1, WINDOW)
    near = np.abs(age - upper[:, None]) <= half_width[:, None]
    upper, near = upper[near.any(axis=1)], near[near.any(axis=1)]
    if not len(upper):
        raise InputError(f"Nobody was seen within {WINDOW} months of any of the life table's edges.")
    observed = near @ sample.count
    share = np.minimum(near @ (sample.count * going_on) / observed, 1)
    if sample.design:
        error = sample.design.errors(near * (going_on - share[:, None]) / observed[:, None])
    else:
        error = np.sqrt(share * (1 - share) / observed)
    survival = isotonic_regression(share, weights=observed, increasing=False).x
    lower, before = np.append(0, upper[:-1]), np.append(1, survival[:-1])
    columns = {
        "lower": lower,
        "upper": upper,
        "entered": (age >= lower[:, None]) @ sample.count,
        **dict.fromkeys(["ended", "withdrawn", "exposed"], np.nan),
        "risk": 1 - np.divide(survival, before, out=np.full(len(upper), np.nan), where=before > 0),
        "risk_error": np.nan,
        "survival": survival,
        "survival_error": error,
        "density": (before - survival) / (upper - lower),
        "observed": observed,
    }
    return _table_of(sample, pd.DataFrame(columns), actuarial=False)


def _table_of(sample: Sample, rows: pd.DataFrame, actuarial: bool) -> LifeTable:
    """The rows, with what a table says of the sample behind them."""
    design = sample.design
    if not design:
        return LifeTable(rows, None, actuarial, round(sample.births), sample.n)
    events = int(np.count_nonzero(sample.upper[design.cell] < inf))
    return LifeTable(rows, design.degrees_of_freedom, actuarial, events, sample.n * design.scale)


def _linearised(
    design: Design, place: Array, ended: Array, part: Array, risk: Array, exposed: Array
) -> tuple[Array, Array]:
    """A design's standard errors of each interval's risk, and of the logarithm of survival at its end."""
    # Cells that the table cannot tell apart are pooled, or covariates would make the arrays below vast.
    _, first, pooled = np.unique(3 * place + ended + part, return_index=True, return_inverse=True)
    design = replace(design, cell=pooled[design.cell])
    place, ended, part = place[first], ended[first], part[first]
    interval = np.arange(len(risk))[:, None]
    last = place == interval
    exposure = (place > interval) + last * part
    # How far one woman of each cell (a column) moves the risk of each interval (a row).
    on_risk = (last * ended - risk[:, None] * exposure) / np.maximum(exposed, 1e-300)[:, None]
    on_log_survival = np.cumsum(on_risk / np.where(risk < 1, 1 - risk, inf)[:, None], axis=0)
    errors = design.errors(np.vstack([on_risk, on_log_survival]))
    return errors[: len(risk)], errors[len(risk) :]


def checked_edges(edges: ArrayLike, times: Array) -> Array:
    """The edges as given, or those of one width that reach past the times."""
    try:
        limits = np.asarray(edges, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"A life table's edges are one width or a list of numbers, not {edges!r}.") from error
    if limits.ndim == 0:
        if not (0 < limits < inf and times.max() / limits < _MOST_INTERVALS):
            raise InputError(f"The width of --edges must be positive, and give at most {_MOST_INTERVALS:,} intervals.")
        limits = (limits * np.arange(times.max() // limits + 3)).round(10)
    if len(limits) < 2 or not np.all(np.diff(limits) > 0) or limits[0] > times.min() or limits[-1] == inf:
        raise InputError("A life table's edges must be finite and rise, the first no later than the shortest duration.")
    return limits


def checked_durations(duration: ArrayLike, event: ArrayLike) -> tuple[Array, Array]:
    """The times as floats, and whether each ended."""
    times = np.array(duration, dtype=float, ndmin=1)
    ended = one_each(event, len(times), "events")
    if not (len(times) and np.all((times >= 0) & (times < inf)) and np.isin(ended, (0, 1)).all()):
        raise InputError("Durations must be 0 or more, and each event 1 (ended) or 0 (censored).")
    return times, ended == 1


def about_middles(sample: Sample, parametric: bool = False) -> tuple[list[str], list[str]]:
    """The notes and the warnings that go with taking `sample.middles`: a note for a few, a warning for many.

    Beside a `parametric` fit, which does not rest on them, it is always a note.
    """
    wide = sample.count[sample.wide].sum()
    if not wide:
        return [], []
    share = wide / sample.births
    amount = f"{share:.0%}" if share >= 0.01 else "Under 1%"
    text = (
        f"{amount} of the waits that ended have bounds wider than the others'. Life tables and Cox's model take "
        "the middle of those; a parametric model uses the bounds exactly."
    )
    if share < _MANY_WIDE:
        return [text], []
    if parametric:
        return [f"{text} With so many, the Kaplan–Meier curve and its median are rough, so rely on the model's."], []
    return [], [f"{text} With so many, the middles distort the curve: fit one, as with fbilib fit --model weibull."]
