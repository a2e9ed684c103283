"""A sample is cells: so many women, each of whose waits lies between a lower and an upper time."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fbilib.errors import InputError
from fbilib.samples.design import Array, Design, numbered, one_each, survey_design
from fbilib.samples.patterns import Patterns, as_patterns

DECIMALS = 12  # k/12 + 1/12 must equal (k + 1)/12


@dataclass(frozen=True, eq=False, repr=False)
class Sample:
    """Times to conception, as interval-censored data. Women with the same bounds and covariates share a cell.

    Build one with `from_table`, `from_waits` or `from_intervals`.

    Attributes
    ----------
    lower, upper : numpy.ndarray
        Each cell's waits lie in [lower, upper) years. `upper` is infinite for women censored at `lower`, and equals
        `lower` for an exact time.
    count : numpy.ndarray
        The women in each cell. With a design, it sums weights that average 1.
    limit : numpy.ndarray
        The right-truncation limit, in years: only shorter waits could have been seen. Infinite if there is none.
    covariates : mapping of str to numpy.ndarray
        Each covariate's value in each cell.
    design : Design or None
        The survey's weights, clusters and strata.
    event : str
        What ends a wait. Unless it is "conception", a fit gives no fecundability.
    """

    lower: Array
    upper: Array
    count: Array
    limit: Array
    covariates: Mapping[str, Array] = field(default_factory=dict)
    design: Design | None = None
    event: str = "conception"

    def __post_init__(self) -> None:
        for array in (self.lower, self.upper, self.count, self.limit):
            array.flags.writeable = False

    @classmethod
    def from_table(
        cls, lower: ArrayLike, upper: ArrayLike, count: ArrayLike, *, truncate: float | None = None
    ) -> "Sample":
        """A grouped table: classes that do not overlap, and the women in each.

        Parameters
        ----------
        lower, upper : array_like
            The classes [lower, upper), in years. An upper of None or infinity means censored at `lower`.
        count : array_like
            The number of women in each class.
        truncate : float, optional
            The table holds only waits that ended within so many years, as in a sample of mothers.

        Returns
        -------
        Sample

        Examples
        --------
        >>> from fbilib import Sample
        >>> Sample.from_table([0, 1, 2], [1, 2, None], [60, 25, 15])
        <Sample of 100 women in 3 cells, 85 births>
        """
        low, high, women = (_times(column) for column in (lower, upper, count))
        if not (low.ndim == 1 and low.size and low.shape == high.shape == women.shape):
            raise InputError("A table needs a lower limit, an upper limit and a count for each class.")
        order = np.lexsort((high, low))
        low, high, women = low[order].round(DECIMALS), np.fmin(high[order], inf).round(DECIMALS), women[order]
        closed, limit = high < inf, _limit(truncate)
        if not ((women >= 0) & (women < inf)).all():
            raise InputError("Counts cannot be negative or missing.")
        if not ((low >= 0) & (high > low)).all():
            raise InputError("Each class must start at 0 or later, and end after it starts.")
        if (low[closed][1:] < high[closed][:-1]).any():
            raise InputError("Classes overlap. For bounds that may overlap, use Sample.from_intervals.")
        if (high > limit).any():
            raise InputError("A truncated sample holds only waits that ended before the limit.")
        return cls(low, high, women, np.full(low.shape, limit))

    @classmethod
    def from_waits(
        cls,
        wait: ArrayLike,
        event: ArrayLike = True,
        *,
        width: float,
        truncate: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        clusters: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        covariates: Mapping[str, ArrayLike] | None = None,
        subgroup: ArrayLike | None = None,
    ) -> "Sample":
        """A time and an event for each woman.

        Parameters
        ----------
        wait : array_like
            Years to conception, or to censoring.
        event : array_like, default True
            1 if her wait ended in [wait, wait + width), and 0 if she is censored at `wait`.
        width : float
            In years: 1/12 for completed months, and 0 for exact times.
        truncate : float or array_like, optional
            The sample holds only waits that ended within so many years: one limit, or each woman's own.
        weights, clusters, strata : array_like, optional
            Each woman's sampling weight (on any scale), primary sampling unit and stratum. With any of them,
            standard errors are design-based.
        covariates : mapping of str to array_like, optional
            Numeric columns by name, for `Covariates`. A DataFrame will do.
        subgroup : array_like of bool, optional
            The women to use. The others add nothing but their place in the design.

        Returns
        -------
        Sample

        Examples
        --------
        >>> from fbilib import Sample
        >>> Sample.from_waits([0, 2 / 12, 2 / 12, 3], [1, 1, 1, 0], width=1 / 12)
        <Sample of 4 women in 3 cells, 3 births>
        """
        if not 0 <= width < inf:
            raise InputError(f"The width of a wait must be 0 or more, not {width:g}.")
        given = {"waits": _times(wait), "events": event, "limits": truncate}
        columns, patterns, design = _of_subgroup(given, subgroup, covariates, weights, clusters, strata)
        cell, (lower, ended, limit) = _collapse(columns, descending=1)
        if not np.isin(ended, (0, 1)).all():
            raise InputError("An event is 1 if the wait ended and 0 if it goes on.")
        upper = np.where(ended, lower + width, inf)
        return _sample(cell, lower, upper, limit, patterns, design)

    @classmethod
    def from_intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        count: ArrayLike | None = None,
        truncate: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        clusters: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        covariates: Mapping[str, ArrayLike] | None = None,
        subgroup: ArrayLike | None = None,
    ) -> "Sample":
        """Bounds of each woman's own, which may overlap: two visits, say, or a birth known only to the year.

        A parametric fit uses the bounds exactly, as R's ``Surv(type = "interval2")`` does. Life tables and Cox's
        model take their `middles`.

        Parameters
        ----------
        lower, upper : array_like
            Her wait lies in [lower, upper) years. An upper of None, NaN or infinity means censored at `lower`, and
            one equal to `lower` is an exact time.
        count : array_like, optional
            How many women each entry stands for; by default one. It cannot be combined with a design.
        truncate, weights, clusters, strata, covariates, subgroup : optional
            As in `from_waits`.

        Returns
        -------
        Sample

        Examples
        --------
        >>> from fbilib import Sample
        >>> sample = Sample.from_intervals([0, 0, 0.25, 1], [0.25, 0.5, 0.5, None])
        >>> sample.middles.tolist()
        [0.125, 0.25, 0.375, 1.0]
        """
        given = {"waits": _times(lower), "upper bounds": _times(upper), "limits": truncate, "counts": count}
        columns, patterns, design = _of_subgroup(given, subgroup, covariates, weights, clusters, strata)
        low, high, limit, counts = columns
        women = None if count is None else np.broadcast_to(_times(counts), low.shape)
        if women is not None and (design or not ((women >= 0) & (women < inf)).all()):
            raise InputError("Counts cannot be negative or missing, nor combined with weights, clusters or strata.")
        return gathered(low, high, limit, women, patterns, design)

    @property
    def n(self) -> float:
        """The number of women."""
        total = float(self.count.sum())
        return round(total) if self.design or total.is_integer() else total

    @property
    def births(self) -> float:
        """The number of women whose wait ended, weighted if there is a design."""
        return float(self.count[self.upper < inf].sum())

    @cached_property
    def truncated(self) -> bool:
        """Whether only waits below some limit could have been seen."""
        return bool(self.limit.min() < inf)

    @cached_property
    def has_exact_times(self) -> bool:
        """Whether any wait is known exactly, and not only between bounds."""
        return bool((self.lower == self.upper).any())

    @cached_property
    def is_table(self) -> bool:
        """Whether every woman had the same classes open to her, so that the counts are one multinomial."""
        apart = (self.lower[1:] >= self.upper[:-1]).all() and (self.upper > self.lower).all()
        return bool(apart and self.limit.min() == self.limit.max() and not self.covariates)

    @cached_property
    def middles(self) -> Array:
        """One time for each cell, in years: the middle of its bounds, or `lower` if it is censored."""
        return np.where(self.upper < inf, (self.lower + self.upper) / 2, self.lower).round(DECIMALS)

    @cached_property
    def wide(self) -> Array:
        """For each cell, whether its bounds are wider than the others': some other bound falls inside them."""
        ended = self.upper < inf
        bounds = np.union1d(self.lower[ended], self.upper[ended])
        first_inside = np.searchsorted(bounds, self.lower, side="right")
        return np.asarray(ended & (first_inside < np.searchsorted(bounds, self.upper)))

    def truncated_at(self, limit: float) -> "Sample":
        """Only the waits that ended before a limit, from a sample in which everyone was followed that long.

        Parameters
        ----------
        limit : float
            In years. It must fall on the end of a class.

        Returns
        -------
        Sample
            Right-truncated at `limit`.
        """
        limit, closed = _limit(limit), self.upper < inf
        if self.design or self.covariates or (self.lower[~closed] < limit).any():
            raise InputError(f"Truncation needs an unweighted sample in which all were followed for {limit:g} years.")
        keep = self.upper <= limit
        if not keep.any() or (self.lower[~keep] < limit).any():
            raise InputError(f"Truncation at {limit:g} years must fall on the end of a class.")
        return Sample(self.lower[keep], self.upper[keep], self.count[keep], np.minimum(self.limit[keep], limit))

    def recounted(self, count: Array) -> "Sample":
        """The same cells with other counts, such as a model's expected ones.

        Parameters
        ----------
        count : numpy.ndarray
            The women in each cell.

        Returns
        -------
        Sample
        """
        return replace(self, count=count.astype(float))

    _recounted = recounted  # the first release's 1988 notebook, which people were told to copy, calls it so

    def __repr__(self) -> str:
        kind = "truncated" if self.truncated else f"{self.births:,.0f} births"
        return f"<Sample of {self.n:,.0f} women in {len(self.count):,} cells, {kind}>"


def runs_of(sample: Sample, cells: Array | slice) -> Array:
    """Among these cells, where each run begins that differ only in their covariates. Cells are in order of time."""
    times = sample.lower[cells], sample.upper[cells], sample.limit[cells]
    return np.flatnonzero(np.append(True, np.any([each[1:] != each[:-1] for each in times], axis=0)))


def without_covariates(sample: Sample, cells: Array | slice = slice(None)) -> Sample:
    """The women of these cells, pooled by their times alone."""
    runs = runs_of(sample, cells)
    lower, upper, limit = (times[cells][runs] for times in (sample.lower, sample.upper, sample.limit))
    return Sample(lower, upper, np.add.reduceat(sample.count[cells], runs), limit)


@dataclass(frozen=True)
class RiskSets:
    """Intervals between all the times that a sample mentions. `withdrawn` leave at an interval's end."""

    edges: Array
    at_risk: Array
    births: Array
    withdrawn: Array


def risk_sets(sample: Sample) -> RiskSets:
    """Those at risk, ended and censored in each interval. Bounds that overlap do not say who was at risk when."""
    if sample.wide.any():
        raise InputError("This needs classes that do not overlap, but the women have bounds of their own.")
    ended = np.isfinite(sample.upper)
    edges = np.unique(np.concatenate([[0], sample.lower, sample.upper[ended]]))
    leaves = np.searchsorted(edges, np.where(ended, sample.upper, sample.lower))
    births = np.bincount(np.maximum(leaves, 1), sample.count * ended, len(edges))[1:]
    withdrawn = np.bincount(leaves, sample.count * ~ended, len(edges))[1:]
    return RiskSets(edges, np.cumsum((births + withdrawn)[::-1])[::-1], births, withdrawn)


def empty_classes(sample: Sample) -> tuple[Array, Array]:
    """The stretches of the observed range that no woman's wait is known to have ended in."""
    seen = sample.count > 0
    waiting = np.isinf(sample.upper)
    ended = seen & ~waiting
    end = sample.limit.max() if sample.truncated else sample.lower[seen & waiting].max(initial=0)
    starts = np.append(sample.lower[ended], end)
    covered = np.maximum.accumulate(np.append(0, sample.upper[ended]))
    gap = starts > covered
    return covered[gap], starts[gap]


def same_women(one: Sample, other: Sample) -> bool:
    """Whether two samples hold the same waits, however their covariates split them into cells."""
    if one is other:
        return True
    first, second = (pd.Series(s.count).groupby([s.lower, s.upper, s.limit]).sum() for s in (one, other))
    return first.index.equals(second.index) and np.allclose(first, second, rtol=1e-9)


def gathered(
    lower: Array, upper: Array, limit: Array, count: Array | None, patterns: Patterns | None, design: Design | None
) -> Sample:
    """The sample of just these women. `design` has their weights and clusters, and is given their cells here."""
    bounds = [lower.round(DECIMALS), np.fmin(upper, inf).round(DECIMALS), limit]
    cell, (lower, upper, limit) = _collapse(bounds)
    return _sample(cell, lower, upper, limit, patterns, design, count)


def _sample(
    cell: Array,
    lower: Array,
    upper: Array,
    limit: Array,
    patterns: Patterns | None,
    design: Design | None,
    count: Array | None = None,
) -> Sample:
    """`cell`, `patterns`, `design` and `count` go by woman; the bounds and the limit go by cell."""
    lower, upper, limit = (times.round(DECIMALS) for times in (lower, upper, limit))
    if not ((lower >= 0) & (lower < inf)).all():
        raise InputError("Waits cannot be negative, infinite or missing.")
    if (upper < lower).any():
        raise InputError("An upper bound cannot lie below its lower bound.")
    if not (upper <= limit).all():
        raise InputError("A truncated sample holds only waits that ended before the limit.")
    if patterns:
        cell, parent, patterns = _split(cell, patterns)
        lower, upper, limit = lower[parent], upper[parent], limit[parent]
    women = np.bincount(cell, design.weight if design else count).astype(float)
    return Sample(lower, upper, women, limit, patterns or {}, replace(design, cell=cell) if design else None)


def _of_subgroup(
    given: Mapping[str, ArrayLike | None],
    subgroup: ArrayLike | None,
    covariates: Mapping[str, ArrayLike] | None,
    weights: ArrayLike | None,
    clusters: ArrayLike | None,
    strata: ArrayLike | None,
) -> tuple[list[Array], Patterns | None, Design | None]:
    """The given columns, covariates and design of the women used. A column of None is one infinity for all."""
    rows = np.shape(np.asarray(given["waits"]))[0]
    used = np.ones(rows, bool) if subgroup is None else one_each(subgroup, rows, "subgroup flags") == 1
    if not used.any():
        raise InputError("The sample has no women.")
    chosen = slice(None) if subgroup is None else used
    arrays = {what: np.asarray(inf if column is None else column) for what, column in given.items()}
    columns = [one_each(array, rows, what)[chosen] if array.ndim else array for what, array in arrays.items()]
    patterns = as_patterns(covariates, rows, chosen) if covariates is not None and len(covariates) else None
    if weights is None and clusters is None and strata is None:
        return columns, patterns, None
    return columns, patterns, survey_design(np.empty(0, dtype=int), used, weights, clusters, strata)


def _times(values: ArrayLike) -> Array:
    try:
        return np.array(values, dtype=float, ndmin=1, copy=None)
    except (TypeError, ValueError) as error:
        raise InputError("Waits, bounds and counts must be numbers.") from error


def _limit(truncate: float | None) -> float:
    if truncate is None:
        return inf
    if not truncate > 0:
        raise InputError(f"The truncation limit must be positive, not {truncate:g}.")
    return round(float(truncate), DECIMALS)


def _split(cell: Array, patterns: Patterns) -> tuple[Array, Array, Patterns]:
    """Split cells by their covariates: each woman's new cell, and each new cell's parent and covariates."""
    size = patterns.combinations
    pairs, new = np.unique(cell * size + patterns.row, return_inverse=True)
    parent, row = np.divmod(pairs, size)
    return new, parent, patterns.with_rows(row).in_order()


def _collapse(columns: list[Array], descending: int | None = None) -> tuple[Array, list[Array]]:
    """Each woman's cell, and each column's value in each cell. A column may be one value for all.

    Cells are in the order of the columns, the one at `descending` from high to low.
    """
    key, size = np.zeros(len(columns[0]), dtype=np.int64), 1
    for column in columns:
        if column.ndim:
            codes, distinct = (column, "01") if column.dtype == bool else numbered(column)
            key *= len(distinct)
            key += codes
            size *= len(distinct)
            if size > len(key):
                key, distinct = numbered(key)
                size = len(distinct)
    member = np.full(size, -1)
    member[key] = np.arange(len(key))
    present = np.flatnonzero(member >= 0)
    try:
        values = [np.broadcast_to(column, key.shape)[member[present]].astype(float) for column in columns]
    except (TypeError, ValueError) as error:
        raise InputError("Waits, events and limits must be numbers.") from error
    sort_keys = [-column if place == descending else column for place, column in enumerate(values)]
    order = np.lexsort(sort_keys[::-1])
    rank = np.empty(size, dtype=np.intp)
    rank[present[order]] = np.arange(len(present))
    return rank[key], [column[order] for column in values]
