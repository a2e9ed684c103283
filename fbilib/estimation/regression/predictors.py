"""The linear predictor: the one number, coefficients × covariates, through which a woman's covariates act."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from fbilib.models.analytic import Array
from fbilib.models.base import Model, Values
from fbilib.models.wrappers import CovariateLayer, covariate_layers
from fbilib.samples.patterns import Patterns, as_patterns
from fbilib.samples.sample import Sample

_NARROW = 20  # up to this many columns, a dense matrix multiplies faster than a sparse one
_CACHED_ROWS = 2000  # of a dense matrix, which fit in the processor's cache


def cell_patterns(sample: Sample, cells: Array | slice = slice(None)) -> Patterns:
    """The covariates of these cells of the sample."""
    return as_patterns(sample.covariates, len(sample.count), slice(None)).select(cells)


def cell_values(model: Model, sample: Sample, values: Values, cells: Array | slice = slice(None)) -> dict[str, Any]:
    """`values`, with which the model's curves become those of the women in these cells of the sample."""
    found = dict(values)
    for layer in covariate_layers(model) if sample.covariates else ():
        patterns = cell_patterns(sample, cells)
        predictor = patterns.combined({column: values[name] for name, column in layer.columns.items()})
        found[layer.ratio_key] = np.exp(values.get(layer.intercept, 0) + predictor[patterns.row])
    return found


class Predictor:
    """One layer's predictor in each cell, and the matrix products that turn its derivatives into the coefficients'.

    Cells with the same covariates are summed before any product.
    """

    def __init__(
        self, layer: CovariateLayer, patterns: Patterns, free: Sequence[str], fixed: Mapping[str, float]
    ) -> None:
        self.layer, self.key, self.row = layer, layer.ratio_key, patterns.row
        self.names = [name for name in free if name in layer.columns]  # of its free coefficients
        held = {column: fixed[name] for name, column in layer.columns.items() if name in fixed}
        self.offset = fixed.get(layer.intercept, 0) + patterns.combined(held)

        columns = [patterns.place[layer.columns[name]] for name in self.names]
        whole = columns == list(range(len(patterns)))
        matrix = patterns.matrix if whole else patterns.matrix[:, columns]
        intercept = [layer.intercept] if layer.intercept in free else []
        if intercept:
            matrix = sparse.hstack([matrix, np.ones((matrix.shape[0], 1))], format="csr")
        place = {name: index for index, name in enumerate(free)}
        self.places = np.array([place[name] for name in [*self.names, *intercept]], dtype=int)  # within a point
        self.matrix = matrix.toarray(order="F") if len(columns) <= _NARROW else matrix

    def extents(self) -> Array:
        """How far each covariate gets from zero."""
        largest = abs(self.matrix).max(axis=0)
        return np.ravel(largest.toarray() if sparse.issparse(largest) else largest)

    def spreads(self) -> Array:
        """Each covariate's highest value less its lowest."""
        spreads = self.matrix.max(axis=0) - self.matrix.min(axis=0)
        return np.ravel(spreads.toarray() if sparse.issparse(spreads) else spreads)

    def ratios(self, points: Array) -> Array:
        """For each point and cell."""
        return np.exp(points[:, self.places] @ self.matrix.T + self.offset).take(self.row, axis=1)

    def total(self, weights: Array) -> Array:
        """The sum over cells of weight × covariates."""
        return self._by_pattern(weights) @ self.matrix

    def products(self, other: "Predictor", weights: Array) -> Array:
        """The sum over cells of weight × each of these covariates × each of the other's."""
        weights = self._by_pattern(weights)
        if sparse.issparse(self.matrix) or sparse.issparse(other.matrix):
            found = self.matrix.T @ (sparse.diags_array(weights) @ other.matrix)
            return found.toarray() if sparse.issparse(found) else found
        parts = [slice(first, first + _CACHED_ROWS) for first in range(0, len(weights), _CACHED_ROWS)]
        return np.sum([(self.matrix[part].T * weights[part]) @ other.matrix[part] for part in parts], axis=0)

    def scores(self, slopes: Array) -> Any:
        """Slope × covariates, with a row for each coefficient and a column for each cell."""
        if sparse.issparse(self.matrix):
            return (sparse.diags_array(slopes) @ self.matrix[self.row]).T
        scores = self.matrix.T.take(self.row, axis=1)
        scores *= slopes
        return scores

    def _by_pattern(self, weights: Array) -> Array:
        return np.bincount(self.row, weights, self.matrix.shape[0])
