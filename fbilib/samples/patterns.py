"""Covariates, kept as their distinct combinations. A factor of 700 districts then takes little room."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from fbilib.errors import InputError
from fbilib.samples.design import Array, one_each

MOST_COEFFICIENTS = 1000
_GLANCE = 20_000  # values, from which to judge how many are distinct
_NARROW = 64  # up to this many columns, a dense matrix multiplies faster than a sparse one


class Patterns(Mapping[str, Array]):
    """`matrix` has a column for each name and a row for each combination; `row` says which each woman or cell has.

    As a mapping, it gives a covariate's value for each woman or cell.
    """

    def __init__(self, names: Sequence[str], matrix: Any, row: Array) -> None:
        self.names, self._given, self.row = tuple(names), matrix, row
        self.place = {name: column for column, name in enumerate(self.names)}
        self.combinations = matrix.shape[0]

    @cached_property
    def matrix(self) -> Any:
        """As a sparse matrix, by rows."""
        return sparse.csr_array(self._given, dtype=float)

    @cached_property
    def for_products(self) -> Any:
        """The matrix in the form that multiplies fastest: dense, by columns, unless it is wide."""
        if len(self) > _NARROW:
            return self.matrix
        return np.asarray(self._given.toarray("F") if sparse.issparse(self._given) else self._given, float, "F")

    @cached_property
    def ranges(self) -> Array:
        """Each covariate's lowest value, and in a second row its highest."""
        ends = self.for_products.min(axis=0), self.for_products.max(axis=0)
        return np.array([np.ravel(end.toarray() if sparse.issparse(end) else end) for end in ends])

    def __getitem__(self, name: str) -> Array:
        return self.combined({name: 1.0})[self.row]

    def __contains__(self, name: object) -> bool:
        return name in self.place

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)

    def combined(self, coefficients: Mapping[str, float]) -> Array:
        """The sum of coefficients × covariates in each combination."""
        vector = np.zeros(len(self))
        vector[[self.place[name] for name in coefficients]] = list(coefficients.values())
        return self._given @ vector

    def only(self, names: Sequence[str]) -> "Patterns":
        """Some of the covariates, for the same women or cells."""
        given = self._given if isinstance(self._given, np.ndarray) else self.matrix
        return Patterns(names, given[:, [self.place[name] for name in names]], self.row)

    def select(self, chosen: Array | slice) -> "Patterns":
        """Those of some of the women or cells."""
        return self.with_rows(self.row[chosen])

    def in_order(self) -> "Patterns":
        """If few cells share a combination, each gets its own, so that a fit reads memory in order."""
        if sparse.issparse(self._given) and self.combinations > max(0.9 * len(self.row), _GLANCE):
            return Patterns(self.names, self.matrix[self.row], np.arange(len(self.row)))
        return self

    def with_rows(self, row: Array) -> "Patterns":
        """Those of other women or cells, who have these of the combinations."""
        return Patterns(self.names, self._given, row)


def as_patterns(covariates: Mapping[str, ArrayLike], women: int, chosen: Array | slice) -> Patterns:
    """The `chosen` women's covariates, given by name with an entry for each of all the women."""
    if len(covariates.keys()) > MOST_COEFFICIENTS:
        raise InputError(f"There are {len(covariates.keys()):,} covariates, and {MOST_COEFFICIENTS:,} are allowed.")
    if isinstance(covariates, Patterns):
        one_each(covariates.row, women, "rows of covariates")
        _require_known(covariates.combined(dict.fromkeys(covariates, 1.0)))
        return covariates.select(chosen)

    def columns() -> Iterator[Array]:
        return (_numbers(name, given, women, chosen) for name, given in covariates.items())

    if len(covariates.keys()) <= _NARROW and any(map(_mostly_distinct, columns())):
        dense = _require_known(np.array(list(columns()), dtype=float).T)
        return Patterns(list(covariates), dense, np.arange(len(dense)))  # too few women are alike to look for them

    places, values = [], []
    for column in columns():
        places.append(np.flatnonzero(column != 0))
        values.append(_require_known(column[places[-1]]))
    ends = np.cumsum([0, *map(len, places)])
    shape = len(column), len(places)
    matrix = sparse.csc_array((np.concatenate(values, dtype=float), np.concatenate(places), ends), shape)
    row, member = _distinct_rows(matrix)
    return Patterns(list(covariates), matrix.tocsr()[member], row)


def _numbers(name: str, given: ArrayLike, women: int, chosen: Array | slice) -> Array:
    column = (one_each(given, women, name) if np.ndim(given) else np.full(women, given))[chosen]
    try:
        return column if column.dtype.kind in "biuf" else column.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"Covariates must be numbers, and '{name}' is not.") from error


def _mostly_distinct(values: Array) -> bool:
    return len(pd.unique(values[:_GLANCE])) >= _GLANCE / 2


def side_by_side(parts: Sequence[Patterns]) -> Patterns:
    """The columns of all the parts, which describe the same women."""
    if len(parts) == 1:
        return parts[0]
    key = np.zeros(len(parts[0].row), dtype=np.int64)
    for part in parts:
        key = key * part.combinations + part.row
    row, member = distinct(key)
    matrix = sparse.hstack([part.matrix[part.row[member]] for part in parts])
    return Patterns([name for part in parts for name in part.names], matrix, row)


def distinct(keys: Array) -> tuple[Array, Array]:
    """Each key's place among the distinct keys, and one holder of each of those."""
    if _mostly_distinct(keys):  # sorting is quicker for many, and hashing for a few
        found, places = np.unique(keys, return_inverse=True)
    else:
        places, found = pd.factorize(keys, sort=True, size_hint=_GLANCE)
    member = np.empty(len(found), dtype=np.intp)
    member[places] = np.arange(len(keys))
    return places, member


def _distinct_rows(matrix: Any) -> tuple[Array, Array]:
    """`distinct` for the rows of a sparse matrix.

    Equal rows, and in practice no others, agree in a sum with arbitrary coefficients.
    """
    largest = abs(matrix).max(axis=0).toarray().ravel()
    arbitrary = np.random.default_rng(0).uniform(1, 2, len(largest))
    return distinct(matrix @ (arbitrary / np.where(largest > 0, largest, 1)))


def _require_known(values: Array) -> Array:
    if not np.isfinite(values).all():
        raise InputError("Covariates cannot be missing.")
    return values
