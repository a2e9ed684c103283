"""Predictions for women described in a DataFrame."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fbilib.errors import InputError
from fbilib.models.analytic import Array
from fbilib.survey.analysis.covariate_columns import columns_for
from fbilib.survey.analysis.group import Group


def predictions(groups: Sequence[Group], women: pd.DataFrame, months: ArrayLike) -> pd.DataFrame:
    """What `Analysis.predict` describes."""
    if not isinstance(women, pd.DataFrame) or not len(women):
        raise InputError("Describe the women in a DataFrame, with a row for each and a column for each covariate.")
    times = _checked(months)
    fitted = [group for group in groups if group.fitted]
    if not fitted:
        raise InputError("No model could be fitted, so there is nothing to predict from.")
    if fitted[0].best.model.traits.counts_births:
        raise InputError("A model of the number of births has no curve of waits to predict.")
    return pd.concat([_group_predictions(group, women, times) for group in fitted])


def _checked(months: ArrayLike) -> Array:
    try:
        times = np.array(months, dtype=float, ndmin=1)
    except (TypeError, ValueError) as error:
        raise InputError(f"`months` takes numbers, not {months!r}.") from error
    if times.ndim > 1 or not (times.size and np.all((times >= 0) & np.isfinite(times))):
        raise InputError("`months` takes one or more finite times from marriage, each 0 or later.")
    return times


def _group_predictions(group: Group, women: pd.DataFrame, months: Array) -> pd.DataFrame:
    try:
        codings = {term.coding for term in group.terms if term.coding}
        lacking = np.any([np.zeros(len(women), dtype=bool), *(coding.lacking(women) for coding in codings)], axis=0)
        # As in R, one who lacks a covariate gets NaN. If all do, it is a slip, and is refused.
        patterns = columns_for(women if lacking.all() else women[~lacking], group.terms)
    except InputError as error:
        raise error if group.label is None else InputError(f"In the group {group.label}: {error}") from None
    # Women with the same covariates are worked out once.
    kinds = [dict(zip(patterns.names, row)) for row in patterns.matrix.toarray()] if patterns else [{}]
    keys = [tuple(kind.values()) for kind in kinds]
    known = {key: group.best._predicted(kind, months / 12) for key, kind in dict(zip(keys, kinds)).items()}
    each = [known[keys[row]] for row in (patterns.row if patterns else np.zeros(len(women), dtype=int))]

    figures = {"survival": np.concatenate([woman.survival for woman in each])}
    constants = {"median_months": 12 * np.array([woman.median_wait for woman in each])}
    if group.endpoint.has_fecundability:
        constants["monthly_fecundability"] = np.array([woman.monthly_fecundability for woman in each])
    if each[0].sterile is not None:
        constants["sterile"] = np.array([woman.sterile for woman in each])
    figures |= {name: rows.repeat(len(months), axis=0) for name, rows in constants.items()}

    results = {"month": np.tile(months, len(women))}
    for name, found in figures.items():
        rows = np.full((len(women) * len(months), 3), np.nan)
        rows[~lacking.repeat(len(months))] = found
        results |= {name: rows[:, 0], f"{name}_low": rows[:, 1], f"{name}_high": rows[:, 2]}
    clashes = {column: f"{column} (covariate)" for column in women.columns if column in ("group", *results)}
    frame = women.iloc[np.arange(len(women)).repeat(len(months))].rename(columns=clashes)
    frame.insert(0, "group", group.label)
    return frame.assign(**results)
