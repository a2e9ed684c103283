"""Observed against expected counts."""

from collections.abc import Iterator
from math import inf

import numpy as np
import pandas as pd

from fbilib.errors import InputError
from fbilib.estimation.predictors import cell_values
from fbilib.models.analytic import Array, exprel
from fbilib.models.base import Model, Values
from fbilib.samples.sample import DECIMALS, Sample

_MOST_CLASSES = 16  # a finer table is pooled into years
_FEWEST_YEARS = 5  # fewer classes could not test a model of four parameters, so months take their place
_FEWEST_BIRTHS = 5
# A class of months closes on its last birth, so with few births a chance cluster would get a class to itself.
_AMPLE_BIRTHS = 20


def expected_counts(model: Model, sample: Sample, values: Values) -> Array:
    """The count expected in each class of a table, at any values of the parameters."""
    if not sample.is_table:
        raise InputError("Expected counts by cell need a table in which all women were followed equally long.")
    model.check_values(values, complete=True)
    return _table_counts(model, sample, values, sample.lower, sample.upper)


def comparison(model: Model, sample: Sample, values: Values) -> pd.DataFrame:
    """Observed and expected women by class: a table's own classes, or else years or months, pooled where sparse."""
    return pd.DataFrame(dict(zip(("lower", "upper", "observed", "expected"), compared(model, sample, values))))


def compared(model: Model, sample: Sample, values: Values) -> tuple[Array, Array, Array, Array]:
    edges = _class_edges(sample)
    lower, upper = edges[:-1], edges[1:]
    place, counted = _classes_of_cells(sample, edges)
    observed = np.bincount(place, sample.count * counted, len(lower))
    if sample.is_table:
        return lower, upper, observed, _table_counts(model, sample, values, lower, upper)
    running = [sample.count @ births for births in _births_by(model, sample, values, edges)]
    return lower, upper, observed, np.diff(running)


def standardised_residuals(model: Model, sample: Sample, values: Values) -> Array:
    """What a woman of each cell (a column) adds to (observed - expected) / √expected in each class (a row)."""
    edges = _class_edges(sample)
    if sample.is_table:
        shares = _table_counts(model, sample, values, edges[:-1], edges[1:]) / sample.count.sum()
        expected = np.outer(shares, np.ones(len(sample.count)))
    else:
        expected = np.diff(list(_births_by(model, sample, values, edges)), axis=0)
    place, counted = _classes_of_cells(sample, edges)
    observed = (place == np.arange(len(expected))[:, None]) & counted
    totals = expected @ sample.count
    return (observed - expected) / np.sqrt(np.where(totals > 0, totals, inf))[:, None]


def _classes_of_cells(sample: Sample, edges: Array) -> tuple[Array, Array]:
    """Each cell's class, and whether its women count in it. Only a table has a class for those still waiting."""
    place = np.minimum(np.searchsorted(edges, sample.lower, side="right"), len(edges) - 1) - 1
    return place, (sample.upper < inf) | sample.is_table


def _table_counts(model: Model, sample: Sample, values: Values, lower: Array, upper: Array) -> Array:
    with np.errstate(all="ignore"):
        logs = model.log_probability(np.append(lower, 0), np.append(upper, sample.limit[0]), values)
    return np.nan_to_num(sample.count.sum() * np.exp(logs[:-1] - logs[-1]))


def _births_by(model: Model, sample: Sample, values: Values, times: Array) -> Iterator[Array]:
    """Births expected by each time of a woman in each cell, given her truncation limit or her time at risk."""
    values = cell_values(model, sample, values)
    last_seen = np.where(sample.upper < inf, sample.upper, sample.lower)
    for time in times:
        with np.errstate(all="ignore"):
            if sample.truncated:
                seen, whole = (model.survival(t, values) for t in (np.minimum(sample.limit, time), sample.limit))
                births = (1 - seen) / (1 - whole)
            else:
                before = model.cumulative_hazard(np.minimum(sample.lower, time), values)
                through = model.cumulative_hazard(np.minimum(last_seen, time), values)
                # The second term is the mean hazard run through within a cell, given that the wait ended there.
                births = before + 1 - 1 / exprel(through - before)
        yield births


def _class_edges(sample: Sample) -> Array:
    ended = sample.upper < inf
    last = max(sample.lower.max(), sample.upper[ended].max(initial=0))
    end = sample.limit.max() if sample.truncated else last
    edges = np.unique(np.concatenate([[0, end], sample.lower, sample.upper[ended]]))
    if not sample.is_table or len(edges) > _MOST_CLASSES:
        years = _pooled(sample, np.arange(1, end), end, _FEWEST_BIRTHS)
        if len(years) > _FEWEST_YEARS:
            edges = years
        else:
            months = (np.arange(1, 12 * end - 1e-6) / 12).round(DECIMALS)
            if (sample.upper > sample.lower)[ended].any():  # classes such as weeks need not end with a month
                months = np.unique(edges[np.searchsorted(edges, months)])
            edges = _pooled(sample, months, end, np.clip(sample.births / 7, _FEWEST_BIRTHS, _AMPLE_BIRTHS))
    return np.append(edges, inf) if sample.is_table and not sample.truncated else edges


def _pooled(sample: Sample, cuts: Array, end: float, fewest: float) -> Array:
    """Edges from 0 to `end` at those `cuts` that split no cell and leave the `fewest` births or more on each side."""
    ended = sample.upper < inf
    lower, upper, births = sample.lower[ended], sample.upper[ended], sample.count[ended]
    kept = [0.0]
    for cut in cuts:
        later = lower >= cut
        enough = min(births[~later & (lower >= kept[-1])].sum(), births[later].sum()) >= fewest
        if enough and not (~later & (upper > cut)).any():
            kept.append(cut)
    return np.array([*kept, end])


def pearson(observed: Array, expected: Array) -> float:
    """Pearson's statistic. A class with nothing observed and nothing expected adds nothing."""
    with np.errstate(all="ignore"):
        return float(np.nansum((observed - expected) ** 2 / expected))
