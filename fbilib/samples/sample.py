"""A sample is cells: waits between a lower and an upper time, a truncation limit, and a count."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from fbilib.errors import InputError
from fbilib.samples.design import Array, Design, numbered, one_each, survey_design
from fbilib.samples.patterns import Patterns, as_patterns

DECIMALS = 12  # k/12 + 1/12 must equal (k + 1)/12


@dataclass(frozen=True, eq=False, repr=False)
class Sample:
    """Build one with `from_table` or `from_waits`. Times are years.

    `upper` is infinite for women still waiting, and equals `lower` for an exact time. Only waits below `limit`
    could have been seen. With a design, `count` sums weights that average 1.
    """

    lower: Array
    upper: Array
    count: Array
    limit: Array
    covariates: Mapping[str, Array] = field(default_factory=dict)
    design: Design | None = None

    def __post_init__(self) -> None:
        for array in (self.lower, self.upper, self.count, self.limit):
            array.flags.writeable = False

    @classmethod
    def from_table(
        cls, lower: ArrayLike, upper: ArrayLike, count: ArrayLike, *, truncate: float | None = None
    ) -> "Sample":
        """Classes [lower, upper) with their counts. An upper of None or infinity means still waiting."""
        low, high, women = (np.array(column, dtype=float, ndmin=1) for column in (lower, upper, count))
        if not (low.ndim == 1 and low.size and low.shape == high.shape == women.shape):
            raise InputError("A table needs a lower limit, an upper limit and a count for each class.")
        low, high = low.round(DECIMALS), np.fmin(high, inf).round(DECIMALS)
        if not ((women >= 0) & (women < inf)).all():
            raise InputError("Counts cannot be negative or missing.")
        if not ((low >= 0) & (high > low)).all():
            raise InputError("Each class must start at 0 or later, and end after it starts.")
        order = np.lexsort((high, low))
        low, high, women = low[order], high[order], women[order]
        closed = high < inf
        if (low[closed][1:] < high[closed][:-1]).any():
            raise InputError("Classes overlap: each must end before the next begins.")
        limit = _limit(truncate)
        if (high > limit).any():
            raise InputError(f"A sample truncated at {truncate:g} years cannot have a class that ends later.")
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
        """One entry per woman. With `event` her wait ended in [wait, wait + width); else it goes on at `wait`.

        `width` is 1/12 for completed months and 0 for exact times. Women outside `subgroup` add nothing but
        their place in the design.
        """
        waits = np.array(wait, dtype=float, ndmin=1, copy=None)
        rows = len(waits)
        used = np.ones(rows, bool) if subgroup is None else one_each(subgroup, rows, "subgroup flags") == 1
        if not used.any():
            raise InputError("The sample has no women.")
        if not 0 <= width < inf:
            raise InputError(f"The width of a wait must be 0 or more, not {width:g}.")
        chosen = slice(None) if subgroup is None else used
        given = {"waits": waits, "events": event, "limits": inf if truncate is None else truncate}
        columns = [
            one_each(column, rows, what)[chosen] if np.ndim(column) else np.asarray(column)
            for what, column in given.items()
        ]
        cell, (low, ended, limit) = _collapse(columns)
        if not ((low >= 0) & (low < inf)).all():
            raise InputError("Waits cannot be negative, infinite or missing.")
        if not np.isin(ended, (0, 1)).all():
            raise InputError("An event is 1 if the wait ended and 0 if it goes on.")
        high, limit = np.where(ended, low + width, inf).round(DECIMALS), limit.round(DECIMALS)
        if not (high <= limit).all():
            raise InputError("A truncated sample holds only waits that ended before the limit.")
        low, by_cell = low.round(DECIMALS), None
        if covariates is not None and len(covariates):
            cell, parent, by_cell = _split(cell, as_patterns(covariates, rows, chosen))
            low, high, limit = low[parent], high[parent], limit[parent]
        design = None
        if not (weights is None and clusters is None and strata is None):
            design = survey_design(cell, used, weights, clusters, strata)
        count = np.bincount(cell, design.weight if design else None).astype(float)
        return cls(low, high, count, limit, by_cell or {}, design)

    @property
    def n(self) -> float:
        """The number of women."""
        total = float(self.count.sum())
        return round(total) if self.design or total.is_integer() else total

    @property
    def births(self) -> float:
        return float(self.count[self.upper < inf].sum())

    @cached_property
    def truncated(self) -> bool:
        return bool(self.limit.min() < inf)

    @cached_property
    def has_exact_times(self) -> bool:
        return bool((self.lower == self.upper).any())

    @cached_property
    def is_table(self) -> bool:
        """Whether every woman had the same classes open to her, so that the counts are one multinomial."""
        apart = (self.lower[1:] >= self.upper[:-1]).all() and (self.upper > self.lower).all()
        return bool(apart and self.limit.min() == self.limit.max() and not self.covariates)

    def truncated_at(self, limit: float) -> "Sample":
        """Only the waits that ended before `limit`, for a sample in which everyone was followed that long."""
        limit, closed = _limit(limit), self.upper < inf
        if self.design or self.covariates or (self.lower[~closed] < limit).any():
            raise InputError(f"Truncation needs an unweighted sample in which all were followed for {limit:g} years.")
        keep = self.upper <= limit
        if not keep.any() or (self.lower[~keep] < limit).any():
            raise InputError(f"Truncation at {limit:g} years must fall on the end of a class.")
        return Sample(self.lower[keep], self.upper[keep], self.count[keep], np.minimum(self.limit[keep], limit))

    def recounted(self, count: Array) -> "Sample":
        """The same cells with other counts."""
        return replace(self, count=count.astype(float))

    _recounted = recounted  # the first release's 1988 notebook, which people were told to copy, calls it so

    def __repr__(self) -> str:
        kind = "truncated" if self.truncated else f"{self.births:,.0f} births"
        return f"<Sample of {self.n:,.0f} women in {len(self.count):,} cells, {kind}>"


def _limit(truncate: float | None) -> float:
    if truncate is None:
        return inf
    if not truncate > 0:
        raise InputError(f"The truncation limit must be positive, not {truncate:g}.")
    return round(float(truncate), DECIMALS)


def _split(cell: Array, patterns: Patterns) -> tuple[Array, Array, Patterns]:
    """Split cells by their covariates: each woman's new cell, and each new cell's parent and covariates."""
    size = patterns.matrix.shape[0]
    pairs, new = np.unique(cell * size + patterns.row, return_inverse=True)
    parent, row = np.divmod(pairs, size)
    return new, parent, Patterns(patterns.names, patterns.matrix, row)


def _collapse(columns: list[Array]) -> tuple[Array, list[Array]]:
    """Each woman's cell, and each column's value in each cell. A column may be one value for all."""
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
    order = np.lexsort([*values[:1:-1], -values[1], values[0]])
    rank = np.empty(size, dtype=np.intp)
    rank[present[order]] = np.arange(len(present))
    return rank[key], [column[order] for column in values]
