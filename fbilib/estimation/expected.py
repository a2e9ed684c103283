"""Observed against expected counts."""

from collections.abc import Iterator
from math import inf

import numpy as np
import pandas as pd

from fbilib.errors import InputError
from fbilib.estimation.regression.predictors import cell_values
from fbilib.models.analytic import Array, exprel
from fbilib.models.base import Model, Values
from fbilib.samples.sample import DECIMALS, Sample

_MOST_CLASSES = 16  # a finer table is pooled into years
_FEWEST_YEARS = 5  # fewer classes could not test a model of four parameters, so months take their place
_FEWEST_BIRTHS = 5
# A class of months closes on its last birth, so with few births a chance cluster would get a class to itself.
_AMPLE_BIRTHS = 20


def expected_counts(model: Model, sample: Sample, values: Values) -> Array:
    """The count expected in each class of a table, at any values of the parameters, such as a paper's printed ones.

    It is the table's total times the model's chance of the class, given conception before the limit if it is truncated.

    Parameters
    ----------
    model : Model
    sample : Sample
        A table in which all women were followed equally long, as from `Sample.from_table`.
    values : dict of str to float
        Every parameter of the model, by name. Rates are per year.

    Returns
    -------
    ndarray
        In the order of `sample.count`.

    Examples
    --------
    >>> from fbilib import Exponential, Sample, expected_counts
    >>> sample = Sample.from_table([0, 1, 2], [1, 2, None], [60, 25, 15])
    >>> expected_counts(Exponential(), sample, {"rate": 1}).round(1).tolist()
    [63.2, 23.3, 13.5]
    """
    if not sample.is_table:
        raise InputError("Expected counts by cell need a table in which all women were followed equally long.")
    model.check_values(values, complete=True)
    return _table_counts(model, sample, values, sample.lower, sample.upper)


def comparison(model: Model, sample: Sample, values: Values) -> pd.DataFrame:
    """Observed and expected women by class: a table's own classes, or else years or months, pooled where sparse."""
    return pd.DataFrame(dict(zip(("lower", "upper", "observed", "expected"), compared(model, sample, values))))


def compared(model: Model, sample: Sample, values: Values) -> tuple[Array, Array, Array, Array]:
    """Each class's lower and upper edge, and its observed and expected count."""
    edges = _class_edges(sample)
    lower, upper = edges[:-1], edges[1:]
    if sample.is_table:
        observed = np.bincount(_classes_of_cells(sample, edges), sample.count, len(lower))
        return lower, upper, observed, _table_counts(model, sample, values, lower, upper)
    running = [
        (sample.count @ observed, sample.count @ expected)
        for observed, expected in _births_by(model, sample, values, edges)
    ]
    observed, expected = np.diff(running, axis=0).T
    return lower, upper, observed, expected


def standardised_residuals(model: Model, sample: Sample, values: Values) -> Array:
    """What a woman of each cell (a column) adds to (observed - expected) / √expected in each class (a row)."""
    edges = _class_edges(sample)
    if sample.is_table:
        shares = _table_counts(model, sample, values, edges[:-1], edges[1:]) / sample.count.sum()
        expected = np.outer(shares, np.ones(len(sample.count)))
        observed = _classes_of_cells(sample, edges) == np.arange(len(expected))[:, None]
    else:
        running = np.array(list(_births_by(model, sample, values, edges)))
        observed, expected = np.diff(running, axis=0).swapaxes(0, 1)
    totals = expected @ sample.count
    return (observed - expected) / np.sqrt(np.where(totals > 0, totals, inf))[:, None]


def _classes_of_cells(sample: Sample, edges: Array) -> Array:
    return np.minimum(np.searchsorted(edges, sample.lower, side="right"), len(edges) - 1) - 1


def _table_counts(model: Model, sample: Sample, values: Values, lower: Array, upper: Array) -> Array:
    with np.errstate(all="ignore"):
        logs = model.log_probability(np.append(lower, 0), np.append(upper, sample.limit[0]), values)
    return np.nan_to_num(sample.count.sum() * np.exp(logs[:-1] - logs[-1]))


def _births_by(model: Model, sample: Sample, values: Values, times: Array) -> Iterator[tuple[Array, Array]]:
    """The births observed and expected by each time, of one woman in each cell.

    Those expected are the cumulative hazard that she ran through or, with truncation, her chance given her limit.
    Where a time falls inside her bounds, both are means over the waits that the model puts between those.
    """
    values = cell_values(model, sample, values)
    ended = sample.upper < inf
    last_seen = np.where(ended, sample.upper, sample.lower)
    with np.errstate(all="ignore"):
        at_lower = model.cumulative_hazard(sample.lower, values)
        within = model.cumulative_hazard(last_seen, values) - at_lower
        whole_wait = at_lower + 1 - 1 / exprel(within)  # the mean, given that the wait ended between the bounds
        by_limit = 1 - model.survival(sample.limit, values) if sample.truncated else 1.0
    for time in times:
        with np.errstate(all="ignore"):
            so_far = model.cumulative_hazard(np.array([time]), values)
            begun = (sample.lower < time) | (time == times[-1])
            observed = 1.0 * (ended & begun)
            expected = np.where(begun, whole_wait, so_far)
            if (inside := begun & (time < last_seen)).any():
                since_lower = so_far - at_lower
                share = np.nan_to_num(np.expm1(-since_lower) / np.expm1(-within))
                observed = np.where(inside, share, observed)
                expected = np.where(inside, at_lower + share - np.nan_to_num(since_lower / np.expm1(within)), expected)
            if sample.truncated:
                expected = np.where(time < sample.limit, -np.expm1(-so_far) / by_limit, 1)
        yield observed, expected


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
    """Edges from 0 to `end` at those `cuts` that leave the `fewest` births or more on each side.

    No cell is split, except those whose bounds are wider than the others'.
    """
    ended = sample.upper < inf
    lower, upper = (np.where(sample.wide, sample.middles, times)[ended] for times in (sample.lower, sample.upper))
    births = sample.count[ended]
    kept = [0.0]
    for cut in cuts:
        later = lower >= cut
        enough = min(births[~later & (lower >= kept[-1])].sum(), births[later].sum()) >= fewest
        if enough and not (~later & (upper > cut)).any():
            kept.append(cut)
    return np.array([*kept, end])


def pearson(observed: Array, expected: Array) -> float:
    """Pearson's (1900) χ² statistic: the sum over the classes of (observed - expected)² / expected.

    Parameters
    ----------
    observed, expected : ndarray
        The counts in each class. A class with nothing observed and nothing expected adds nothing.

    Returns
    -------
    float

    Examples
    --------
    >>> import numpy as np
    >>> from fbilib.notebook import pearson
    >>> pearson(np.array([60, 40]), np.array([50, 50]))
    4.0
    """
    with np.errstate(all="ignore"):
        return float(np.nansum((observed - expected) ** 2 / expected))
