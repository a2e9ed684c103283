"""Observed against expected counts."""

from math import ceil, inf

import numpy as np
import pandas as pd

from fbilib.errors import InputError
from fbilib.models.analytic import Array, exprel
from fbilib.models.base import Model, Values
from fbilib.models.wrappers import COVARIATES
from fbilib.samples.sample import Sample

_MOST_CLASSES = 16  # a finer table is pooled into years
_FEWEST_BIRTHS = 5


def expected_counts(model: Model, sample: Sample, values: Values) -> Array:
    """The count expected in each class of a table, at any values of the parameters."""
    if not sample.is_table:
        raise InputError("Expected counts by cell need a table in which all women were followed equally long.")
    model.check_values(values, complete=True)
    return _table_counts(model, sample, values, sample.lower, sample.upper)


def comparison(model: Model, sample: Sample, values: Values) -> pd.DataFrame:
    """Observed and expected women by class: a table's own classes, or else whole years, pooled where sparse."""
    return pd.DataFrame(dict(zip(("lower", "upper", "observed", "expected"), compared(model, sample, values))))


def compared(model: Model, sample: Sample, values: Values) -> tuple[Array, Array, Array, Array]:
    edges = _class_edges(sample)
    lower, upper = edges[:-1], edges[1:]
    counted = sample.count if sample.is_table else sample.count * (sample.upper < inf)
    place = np.minimum(np.searchsorted(edges, sample.lower, side="right"), len(lower)) - 1
    observed = np.bincount(place, counted, len(lower))
    values = {**values, COVARIATES: sample.covariates}
    with np.errstate(all="ignore"):
        if sample.is_table:
            return lower, upper, observed, _table_counts(model, sample, values, lower, upper)
        running = [_births_by(model, sample, values, edge) for edge in edges]
    return lower, upper, observed, np.diff(running)


def _table_counts(model: Model, sample: Sample, values: Values, lower: Array, upper: Array) -> Array:
    with np.errstate(all="ignore"):
        logs = model.log_probability(np.append(lower, 0), np.append(upper, sample.limit[0]), values)
    return np.nan_to_num(sample.count.sum() * np.exp(logs[:-1] - logs[-1]))


def _births_by(model: Model, sample: Sample, values: Values, time: float) -> float:
    """Births expected by `time`, given each woman's truncation limit or how long she was seen to be at risk."""
    if sample.truncated:
        seen, whole = (model.survival(t, values) for t in (np.minimum(sample.limit, time), sample.limit))
        return float(sample.count @ ((1 - seen) / (1 - whole)))
    ended = sample.upper < inf
    before = model.cumulative_hazard(np.minimum(sample.lower, time), values)
    through = model.cumulative_hazard(np.minimum(np.where(ended, sample.upper, sample.lower), time), values)
    # The second term is the mean hazard run through within a cell, given that the wait ended there.
    return float(sample.count @ (before + 1 - 1 / exprel(through - before)))


def _class_edges(sample: Sample) -> Array:
    ended = sample.upper < inf
    last = max(sample.lower.max(), sample.upper[ended].max(initial=0))
    end = sample.limit.max() if sample.truncated else last
    edges = np.unique(np.concatenate([[0, end], sample.lower, sample.upper[ended]]))
    if not sample.is_table or len(edges) > _MOST_CLASSES:
        kept, births = [0.0], sample.count * ended
        for year in range(1, ceil(end)):
            later = sample.lower >= year
            straddled = (ended & ~later & (sample.upper > year)).any()
            enough = min(births[~later & (sample.lower >= kept[-1])].sum(), births[later].sum()) >= _FEWEST_BIRTHS
            if enough and not straddled:
                kept.append(year)
        edges = np.array([*kept, end])
    return np.append(edges, inf) if sample.is_table and not sample.truncated else edges


def pearson(observed: Array, expected: Array) -> float:
    """Pearson's statistic. A class with nothing observed and nothing expected adds nothing."""
    with np.errstate(all="ignore"):
        return float(np.nansum((observed - expected) ** 2 / expected))
