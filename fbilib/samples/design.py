"""A survey's design, and the linearised variance of a total under it.

The estimator is the usual one for clusters drawn with replacement within strata (Binder 1983; R's survey package):

    variance = sum over strata of  n / (n - 1) × sum over its n clusters of  (cluster's total - stratum's mean)²

A stratum's only cluster is measured from the mean of all clusters, as with R's lonely.psu = "adjust". That errs on the
large side. A subgroup keeps the whole survey's clusters, of which those without any of its women have a total of zero.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from fbilib.errors import InputError

Array = NDArray[Any]

_MOST_AT_ONCE = 4_000_000  # clusters × quantities, to bound memory
_CLUSTERS_AT_ONCE = 5000


class _InUse(NamedTuple):
    """The clusters and strata that hold a woman used, numbered afresh, so that a district costs only its own size."""

    cluster: Array  # of each woman
    stratum: Array  # of each cluster
    size: Array  # each stratum's clusters in the whole survey
    other_lonely: int  # the survey's other strata that have one cluster


@dataclass(frozen=True, eq=False)
class Design:
    """For each woman used, her weight, cell and cluster; for each cluster in the whole survey, its stratum."""

    weight: Array
    cell: Array
    cluster: Array
    stratum: Array
    scale: float = 1.0  # the mean of the weights as they were given, which has been divided out

    @property
    def degrees_of_freedom(self) -> int:
        """Clusters less strata, counting only those that hold a woman used, as R survey does. One cluster has none.

        If each is alone in its stratum, R has none either, but they can still be compared; they count as paired.
        """
        clusters, strata = len(self._in_use.stratum), len(self._in_use.size)
        return clusters - strata or clusters // 2

    @property
    def lonely_strata(self) -> int:
        """How many of the survey's strata have only one cluster."""
        return int(np.sum(self._in_use.size == 1)) + self._in_use.other_lonely

    def variance(self, scores: Any) -> Array:
        """The covariance of the weighted totals of `scores`, which has a row per quantity and a column per cell."""
        if sparse.issparse(scores):
            return self.variance_of(lambda weights: weights @ scores.T)
        deviations = self._all_deviations(np.asarray(scores))
        return deviations.T @ deviations

    def errors(self, scores: Array) -> Array:
        """The roots of the diagonal of `variance`, for many scores; NaN with one cluster."""
        if not self.degrees_of_freedom:
            return np.full(len(scores), np.nan)
        step = max(_MOST_AT_ONCE // len(self._in_use.stratum), 1)
        parts = (scores[first : first + step] for first in range(0, len(scores), step))
        return np.concatenate([np.linalg.norm(self._all_deviations(part), axis=0) for part in parts])

    def variance_of(self, total: Callable[[Any], Array]) -> Array:
        """`variance`, for scores that are too many to hold for every cell, as Cox's are.

        `total` takes a sparse matrix of weights, groups × cells, and gives the scores' totals, groups × quantities.
        """
        in_use, weights, strata = self._in_use, self._weights(self.cell.max() + 1).tocsr(), self._strata().tocsc()
        # The sum is multiplied out, so that one pass will do, and sparse totals stay sparse.
        squares: Any = 0
        by_stratum: Any = 0
        for first in range(0, len(in_use.stratum), _CLUSTERS_AT_ONCE):
            part = slice(first, first + _CLUSTERS_AT_ONCE)
            totals = total(weights[part])
            squares += dense(totals.T @ (sparse.diags_array(self._factor[in_use.stratum[part]]) @ totals))
            by_stratum += dense(strata[:, part] @ totals)
        lonely = in_use.size == 1
        centring = (by_stratum.T * (~lonely * self._factor / in_use.size)) @ by_stratum
        overall_mean = by_stratum.sum(axis=0) / len(self.stratum)
        lonely_centring = np.outer(overall_mean, lonely @ by_stratum - self.lonely_strata * overall_mean / 2)
        return squares - centring - lonely_centring - lonely_centring.T

    @cached_property
    def _in_use(self) -> _InUse:
        cluster, clusters = numbered(self.cluster)
        stratum, strata = numbered(self.stratum[clusters])
        sizes = np.bincount(self.stratum)
        other_lonely = np.sum(sizes == 1) - np.sum(sizes[strata] == 1)
        return _InUse(cluster, stratum, sizes[strata], int(other_lonely))

    @property
    def _factor(self) -> Array:
        """n / (n - 1) for each stratum in use."""
        return self._in_use.size / np.maximum(self._in_use.size - 1, 1)

    def _weights(self, cells: int) -> Any:
        """The matrix that sums scores by cell into each cluster's total."""
        in_use = self._in_use
        return sparse.coo_array((self.weight, (in_use.cluster, self.cell)), (len(in_use.stratum), cells))

    def _strata(self) -> Any:
        """The matrix that sums clusters' totals into each stratum's."""
        stratum = self._in_use.stratum
        clusters = len(stratum)
        return sparse.csc_array((np.ones(clusters), stratum, np.arange(clusters + 1))).tocsr()

    def _all_deviations(self, scores: Array) -> Array:
        """Rows whose squares sum to the variance."""
        totals = (self._weights(scores.shape[1]) @ scores.T).reshape(-1, len(scores))
        centres, unused = self._centres(self._strata() @ totals)
        stratum = self._in_use.stratum
        return np.vstack([(totals - centres[stratum]) * np.sqrt(self._factor[stratum, None]), unused])

    def _centres(self, stratum_totals: Array) -> tuple[Array, Array]:
        """What each stratum's clusters are measured from; and rows that stand for the clusters that are not in use."""
        in_use = self._in_use
        size = in_use.size[:, None]
        overall_mean = stratum_totals.sum(axis=0) / len(self.stratum)
        centres = np.where(size > 1, stratum_totals / size, overall_mean)
        empty_clusters = in_use.size - np.bincount(in_use.stratum)
        in_own_strata = centres * np.sqrt(empty_clusters * self._factor)[:, None]
        return centres, np.vstack([in_own_strata, overall_mean * np.sqrt(in_use.other_lonely)])


def survey_design(
    cell: Array, used: Array, weights: ArrayLike | None, clusters: ArrayLike | None, strata: ArrayLike | None
) -> Design:
    """The design of all the women given, of whom those `used` fall in the given cells."""
    rows = len(used)
    weight = np.ones(rows) if weights is None else one_each(weights, rows, "weights")
    weight = weight[used].astype(float, copy=False)
    if not np.all((weight > 0) & np.isfinite(weight)):
        raise InputError("Sampling weights must be positive numbers.")
    stratum = np.zeros(rows, dtype=int) if strata is None else _codes(strata, rows, "strata")
    if clusters is None:
        cluster, stratum_of = np.arange(rows), stratum
    else:
        cluster = _codes(clusters, rows, "clusters")
        stratum_of = np.empty(cluster.max() + 1, dtype=int)
        stratum_of[cluster] = stratum
        if (stratum_of[cluster] != stratum).any():  # cluster numbers start again in each stratum
            strata_count = stratum.max() + 1
            cluster, pairs = numbered(cluster * strata_count + stratum)
            stratum_of = pairs % strata_count
    if len(stratum_of) < 2:
        raise InputError("Design-based errors need at least two clusters.")
    scale = float(weight.mean())
    weight /= scale
    return Design(weight, cell, cluster[used], stratum_of, scale)


def numbered(values: Array) -> tuple[Array, Array]:
    """Each value's place among the distinct values, and those values."""
    if values.dtype.kind in "iu" and values.min() >= 0 and values.max() < len(values):
        present = np.bincount(values) > 0  # several times faster than hashing
        return (values if present.all() else (np.cumsum(present) - 1)[values]), np.flatnonzero(present)
    # A hash table sized for the few values expected stays in the processor's cache.
    return pd.factorize(values, use_na_sentinel=False, size_hint=4096)


def dense(matrix: Any) -> Array:
    """A matrix as a numpy array, whether or not it is sparse."""
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def one_each(values: ArrayLike, rows: int, what: str) -> Array:
    array = np.asarray(values)
    if array.shape != (rows,):
        raise InputError(f"There are {rows:,} waits but {array.size:,} {what}.")
    return array


def _codes(labels: ArrayLike, rows: int, what: str) -> Array:
    codes, distinct = numbered(one_each(labels, rows, what))
    if pd.isna(distinct).any():
        raise InputError(f"Some {what} are missing.")
    return codes.astype(np.int64, copy=False)
