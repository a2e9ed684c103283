"""Observed against expected counts, by class of wait and, in a regression, by group of women."""

from collections.abc import Iterator
from math import inf
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fbilib.errors import InputError
from fbilib.models.analytic import Array, exprel
from fbilib.models.base import Model, Values
from fbilib.models.wrappers import covariate_layers
from fbilib.samples.design import numbered
from fbilib.samples.patterns import as_patterns
from fbilib.samples.sample import DECIMALS, Sample, without_covariates

_MOST_CLASSES = 16  # a finer table is pooled into years
_FEWEST_YEARS = 5  # fewer classes could not test a model of four parameters, so months take their place
_FEWEST_BIRTHS = 5
_FEWEST_IN_A_REGRESSION = 10  # with 5, its pooled test rejects a true model twice too often at the 1% level
# A class of months closes on its last birth, so with few births a chance cluster would get a class to itself.
_AMPLE_BIRTHS = 20
_MOST_KINDS = 16  # of women, by their factors; more groups than this would dilute a test
_RISK_GROUPS = 4
_CLASSES_IN_A_GROUP = 8
_BIRTHS_IN_A_GROUP = 60  # at least; enough for several classes


class Class(NamedTuple):
    """A class of waits in a group of women. For one woman in each of `cells`, what was `observed` and `expected`."""

    group: int
    lower: float
    upper: float
    cells: Array
    observed: Array
    expected: Array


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
    values = model.check_values(values, complete=True)
    return _table_counts(model, sample, values, sample.lower, sample.upper)


def comparison(model: Model, sample: Sample, values: Values) -> pd.DataFrame:
    """Observed and expected women by class. A regression's are by `group`, each of which ends with its censored."""
    rows: list[tuple[Any, ...]] = []
    grouped = is_regression(model, sample)
    for each in classes(model, sample, values, grouped):
        women = sample.count[each.cells]
        rows.append((each.lower, each.upper, women @ each.observed, women @ each.expected, each.group))
    frame = pd.DataFrame(rows, columns=["lower", "upper", "observed", "expected", "group"])
    if not grouped:
        return frame.drop(columns="group")

    # Where follow-up varies the classes hold only births, and the women censored are the rest.
    totals = frame.groupby("group").sum()
    for group, cells in enumerate(_groups(model, sample, values)):
        censored = cells[sample.upper[cells] == inf]
        if len(censored) and totals.upper[group] < inf:
            rest = max(sample.count[cells].sum() - totals.expected[group], 0)
            rows.append((sample.lower[censored].min(), inf, sample.count[censored].sum(), rest, group))
    return pd.DataFrame(rows, columns=frame.columns).sort_values("group", kind="stable", ignore_index=True)


def classes(model: Model, sample: Sample, values: Values, grouped: bool) -> Iterator[Class]:
    """A table's own classes, or else years or months, pooled where sparse: each group's in turn, if `grouped`."""
    if sample.is_table:
        edges, cells = _class_edges(sample, True), np.arange(len(sample.count))
        place = np.minimum(np.searchsorted(edges, sample.lower, side="right"), len(edges) - 1) - 1
        shares = _table_counts(model, sample, values, edges[:-1], edges[1:]) / sample.count.sum()
        for row, share in enumerate(shares):
            yield Class(0, edges[row], edges[row + 1], cells, 1.0 * (place == row), np.full(len(cells), share))
        return
    groups = _groups(model, sample, values) if grouped else [np.arange(len(sample.count))]
    followed_alike = grouped and without_covariates(sample).is_table
    fewest = _FEWEST_IN_A_REGRESSION if is_regression(model, sample) else _FEWEST_BIRTHS
    own_values = _cell_values(model, sample, values)
    for group, cells in enumerate(groups):
        edges = _class_edges(without_covariates(sample, cells), followed_alike, grouped, fewest)
        for lower, upper, found in zip(edges, edges[1:], _births_between(model, sample, own_values, cells, edges)):
            yield Class(group, lower, upper, *found)


def is_regression(model: Model, sample: Sample) -> bool:
    """Whether the model gives the sample's women curves of their own."""
    return bool(sample.covariates and covariate_layers(model))


def _groups(model: Model, sample: Sample, values: Values) -> list[Array]:
    """The cells of each group of women, from the quickest to conceive by the fit (Grønnesby and Borgan 1996).

    Women with the same factors are of one *kind*. If kinds are few, each is a group, since two that differ only in the
    shape of their wait may have the same fitted risk. If that leaves few groups, they are divided by risk.
    """
    births = sample.count * (sample.upper < inf)
    with np.errstate(all="ignore"):
        usual_wait = np.full(len(births), np.average(sample.middles, weights=births))
        waiting = np.exp(-model.cumulative_hazard(usual_wait, _cell_values(model, sample, values))).round(9)

    def divided(cells: Array, by: Array, most: float = inf) -> list[Array]:
        """In order of `by`, into at `most` so many groups, each with enough births."""
        rank = np.unique(by[cells], return_inverse=True)[1]
        by_rank = np.bincount(rank, births[cells])
        run = runs(by_rank, max(by_rank.sum() / most, _BIRTHS_IN_A_GROUP), _BIRTHS_IN_A_GROUP)[rank]
        return [cells[run == each] for each in range(run.max() + 1)]

    kind = _kinds(model, sample)
    mean_waiting = np.bincount(kind, sample.count * waiting) / np.bincount(kind, sample.count).clip(1e-300)
    kind_in_order = np.argsort(np.argsort(mean_waiting.round(9), kind="stable"))[kind]
    kinds = divided(np.flatnonzero(sample.count), kind_in_order)
    return [group for cells in kinds for group in divided(cells, waiting, max(_RISK_GROUPS // len(kinds), 1))]


def _kinds(model: Model, sample: Sample) -> Array:
    """Each cell's combination of the covariates that have two values; or one kind for all, if those are too many."""
    patterns = as_patterns(sample.covariates, len(sample.count), slice(None))
    columns = {column for layer in covariate_layers(model) for column in layer.columns.values()}
    kind = np.zeros(patterns.combinations, dtype=int)
    for column in sorted(columns):
        value = patterns.combined({column: 1.0})
        highest = value == value.max()
        if (highest | (value == value.min())).all():
            kind, found = numbered(2 * kind + highest)
            if len(found) > _MOST_KINDS:
                return np.zeros(len(sample.count), dtype=int)
    return kind[patterns.row]


def runs(counts: Array, enough: float, fewest: float) -> Array:
    """Join neighbouring counts into runs, numbered from 0. Each closes on reaching `enough`, if the `fewest` remain."""
    so_far, opens = np.cumsum(counts), np.zeros(len(counts), dtype=int)
    last = np.searchsorted(so_far, enough * (1 - 1e-9))
    while last < len(counts) and so_far[-1] - so_far[last] >= max(fewest, enough / 2):
        opens[last + 1] = 1
        last = np.searchsorted(so_far, so_far[last] + enough * (1 - 1e-9))
    return np.cumsum(opens)


def _cell_values(model: Model, sample: Sample, values: Values) -> Values:
    if not sample.covariates:
        return values
    from fbilib.estimation.regression.predictors import cell_values  # a plain fit loads none of regression

    return cell_values(model, sample, values)


def _table_counts(model: Model, sample: Sample, values: Values, lower: Array, upper: Array) -> Array:
    with np.errstate(all="ignore"):
        logs = model.log_probability(np.append(lower, 0), np.append(upper, sample.limit[0]), values)
    return np.nan_to_num(sample.count.sum() * np.exp(logs[:-1] - logs[-1]))


def _births_between(
    model: Model, sample: Sample, values: Values, cells: Array, edges: Array
) -> Iterator[tuple[Array, Array, Array]]:
    """For each class, the cells that bear on it, and the births observed and expected in it of one woman in each.

    Those expected are the cumulative hazard that she ran through or, if all were followed alike or there is
    truncation, her chance given her limit. Where an edge falls inside her bounds, both are means over the waits that
    the model puts between those.
    """
    by_chance = sample.truncated or edges[-1] == inf
    lower, upper, limit = sample.lower[cells], sample.upper[cells], sample.limit[cells]
    ended = upper < inf
    last_seen = np.where(ended, upper, lower)

    def hazard_by(times: Array, chosen: Array | slice = slice(None)) -> Array:
        hers = {name: value[cells[chosen]] if np.ndim(value) else value for name, value in values.items()}
        return model.cumulative_hazard(times, hers)

    with np.errstate(all="ignore"):
        at_lower = hazard_by(lower)
        within = hazard_by(last_seen) - at_lower
        whole_wait = at_lower + 1 - 1 / exprel(within)  # the mean, given that the wait ended between the bounds
        by_limit = -np.expm1(-hazard_by(limit)) if sample.truncated else np.ones(len(cells))

    going, before = np.arange(len(cells)), np.zeros((2, len(cells)))
    for time in edges[1:]:
        with np.errstate(all="ignore"):
            so_far = np.broadcast_to(hazard_by(np.array([time]), going) if time < inf else inf, going.shape)
            begun = (lower[going] < time) | (time == edges[-1])
            observed = 1.0 * (begun & (ended[going] | (time == inf)))
            expected = np.where(begun, whole_wait[going], so_far)
            inside = begun & (time < last_seen[going])
            split = going[inside]
            since_lower = so_far[inside] - at_lower[split]
            observed[inside] = np.nan_to_num(np.expm1(-since_lower) / np.expm1(-within[split]))
            expected[inside] = at_lower[split] + observed[inside] - np.nan_to_num(since_lower / np.expm1(within[split]))
            if by_chance:
                expected = np.where(time < limit[going], -np.expm1(-so_far) / by_limit[going], 1)
        yield cells[going], observed - before[0], expected - before[1]
        goes_on = time < limit[going] if by_chance else ~begun | inside
        going, before = going[goes_on], np.array([observed[goes_on], expected[goes_on]])


def _class_edges(sample: Sample, table: bool, of_a_group: bool = False, fewest: int = _FEWEST_BIRTHS) -> Array:
    """A group's classes are few and full: over many groups, sparse ones would make the test reject too often."""
    ended = sample.upper < inf
    last = max(sample.lower.max(), sample.upper[ended].max(initial=0))
    end = sample.limit.max() if sample.truncated else last
    edges = np.unique(np.concatenate([[0, end], sample.lower, sample.upper[ended]]))
    too_sparse = of_a_group and sample.births < _FEWEST_BIRTHS * len(edges)
    if not table or too_sparse or len(edges) > _MOST_CLASSES:
        years = _pooled(sample, np.arange(1, end), end, fewest)
        months = (np.arange(1, 12 * end - 1e-6) / 12).round(DECIMALS)
        if (sample.upper > sample.lower)[ended].any():  # classes such as weeks need not end with a month
            months = np.unique(edges[np.searchsorted(edges, months)])
        if of_a_group:
            edges = _pooled(sample, months, end, max(sample.births / _CLASSES_IN_A_GROUP, _AMPLE_BIRTHS))
        elif len(years) > _FEWEST_YEARS:
            edges = years
        else:
            edges = _pooled(sample, months, end, np.clip(sample.births / 7, fewest, _AMPLE_BIRTHS))
    return np.append(edges, inf) if table and not sample.truncated else edges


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
