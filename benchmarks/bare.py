"""Regressions by hand, with no fbilib: the bare loop that it is timed against, and checks of its other fits.

Each gives estimates and standard errors. Positive parameters are logarithms, and the coefficients come last.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

Array = np.ndarray
# From times, parameters and hazard ratios: the survival, and its slopes in the parameters and then in the log ratio.
Curve = Callable[[Array, Array, Array], tuple[Array, list[Array]]]


def exponential_loop(women: pd.DataFrame, columns: pd.DataFrame, design: bool) -> tuple[Array, Array]:
    """Newton's method with derivatives worked out on paper. It checks nothing, and fits no other model."""
    x = _with_constant(columns)
    wait, ended = women.wait.to_numpy(), women.ended.to_numpy()
    weight = women.weight.to_numpy() if design else np.ones(len(women))
    point = np.zeros(x.shape[1])
    point[0] = np.log(weight @ ended / (weight @ wait))
    while True:
        rate = np.exp(x @ point)
        monthly = rate / 12
        pull = ended * monthly / np.expm1(monthly)
        slope = weight * (pull - rate * wait)
        bend = weight * (rate * wait + pull * (pull + monthly - 1))
        inverse = np.linalg.inv(_dense((x.T * bend) @ x))
        step = inverse @ (slope @ x)
        if np.all(np.abs(step) < 1e-4 * np.sqrt(inverse.diagonal())):  # where fbilib stops too
            return point, _design_errors(women, (x.T * slope).T, inverse) if design else np.sqrt(inverse.diagonal())
        point += step


def weibull(t: Array, own: Array, ratio: Array) -> tuple[Array, list[Array]]:
    power = np.exp(own[0]) * (np.log(np.maximum(t, 1e-300)) - own[1])
    risk = np.exp(power) * ratio
    fall = -risk * np.exp(-risk)
    return np.exp(-risk), [fall * power, -fall * np.exp(own[0]), fall]


def gamma_with_sterility(t: Array, own: Array, ratio: Array) -> tuple[Array, list[Array]]:
    shape, scale, sterile = np.exp(own[0]) * ratio, np.exp(own[1]), own[2]
    risk = shape * np.log1p(t / scale)
    fecund = (1 - sterile) * np.exp(-risk)
    return sterile + fecund, [-fecund * risk, fecund * shape * t / (scale + t), -np.expm1(-risk), -fecund * risk]


def newton_step(curve: Curve, women: pd.DataFrame, columns: pd.DataFrame, point: Array) -> tuple[Array, Array]:
    """One step from `point`, which stays where it is only if it is the maximum."""
    x, wait, ended, weight = columns.to_numpy(float), *(women[name].to_numpy() for name in ("wait", "ended", "weight"))

    def slopes(at: Array) -> Array:
        own, ratio = at[: -x.shape[1]], np.exp(x @ at[-x.shape[1] :])
        (before, from_before), (after, from_after) = curve(wait, own, ratio), curve(wait + 1 / 12, own, ratio)
        return weight * (np.array(from_before) - ended * np.array(from_after)) / (before - ended * after)

    def score(at: Array) -> Array:
        *own, predictor = slopes(at)
        return np.append(np.sum(own, axis=1), predictor @ x)

    here = score(point)
    nudges = 1e-6 / np.append(np.ones(len(point) - x.shape[1]), np.abs(x).max(axis=0))
    inverse = np.linalg.inv([(here - score(point + move)) / move.sum() for move in np.diag(nudges)])
    *own, predictor = slopes(point)
    return point + here @ inverse, _design_errors(women, np.column_stack([*own, x * predictor[:, None]]), inverse)


def _design_errors(women: pd.DataFrame, scores: Any, inverse: Array) -> Array:
    """The sandwich, from each cluster's total score less the mean of its stratum's."""
    cluster, names = pd.factorize(women.v021)
    totals = _dense(sparse.csr_array((np.ones(len(women)), (cluster, np.arange(len(women))))) @ scores)
    stratum = np.empty(len(names), int)
    stratum[cluster] = women.v022
    totals -= pd.DataFrame(totals).groupby(stratum).transform("mean").to_numpy()
    size = np.bincount(stratum)[stratum]
    return np.sqrt((inverse @ ((totals.T * (size / (size - 1))) @ totals) @ inverse.T).diagonal())


def _with_constant(columns: pd.DataFrame) -> Any:
    if columns.shape[1] < 100:
        return np.column_stack([np.ones(len(columns)), columns.to_numpy(float)])
    each = [np.ones(len(columns)), *(column for _, column in columns.items())]
    return sparse.vstack([sparse.csr_array(np.asarray(column, float)[None]) for column in each]).T.tocsr()


def _dense(matrix: Any) -> Array:
    return matrix.toarray() if sparse.issparse(matrix) else matrix
