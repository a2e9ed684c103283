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

_CACHED_ROWS = 2000  # of a dense matrix, which fit in the processor's cache


def cell_patterns(sample: Sample, cells: Array | slice = slice(None)) -> Patterns:
    """The covariates of these cells of the sample."""
    return as_patterns(sample.covariates, len(sample.count), cells)


def cell_values(model: Model, sample: Sample, values: Values, cells: Array | slice = slice(None)) -> dict[str, Any]:
    """`values`, with which the model's curves become those of the women in these cells of the sample."""
    found = dict(values)
    for layer in covariate_layers(model) if sample.covariates else ():
        patterns = cell_patterns(sample, cells)
        predictor = patterns.combined({column: values[name] for name, column in layer.columns.items()})
        found[layer.ratio_key] = np.exp(values.get(layer.intercept, 0) + predictor[patterns.row])
    return found


class DesignMatrix:
    """Each cell's covariates, followed by a constant. Cells with the same covariates are summed before any product."""

    def __init__(self, sample: Sample, cells: Array | slice) -> None:
        known = sample.covariates
        self.patterns = known if isinstance(known, Patterns) else cell_patterns(sample)  # a sample's fits share them
        self.matrix, self.row = self.patterns.for_products, self.patterns.row[cells]
        self.width = len(self.patterns) + 1

    def by_pattern(self, coefficients: Array) -> Array:
        """Covariates × coefficients for each distinct combination, with a row for each row of coefficients."""
        return coefficients[..., :-1] @ self.matrix.T + coefficients[..., -1:]

    def total(self, weights: Array) -> Array:
        """The sum over cells of weight × covariates."""
        summed = np.bincount(self.row, weights, self.matrix.shape[0])
        return np.append(summed @ self.matrix, summed.sum())

    def products(self, weights: Array) -> Array:
        """The sum over cells of weight × each covariate × each covariate."""
        summed = np.bincount(self.row, weights, self.matrix.shape[0])
        products = np.zeros((self.width, self.width))
        products[-1] = products[:, -1] = np.append(summed @ self.matrix, summed.sum())
        if sparse.issparse(self.matrix):
            products[:-1, :-1] = (self.matrix.T @ (sparse.diags_array(summed) @ self.matrix)).toarray()
        else:
            for part in (slice(first, first + _CACHED_ROWS) for first in range(0, len(summed), _CACHED_ROWS)):
                products[:-1, :-1] += (self.matrix[part].T * summed[part]) @ self.matrix[part]
        return products

    def totals(self, weights: Array, cells: Array, groups: Array) -> Any:
        """`total` for each group, as a column. Each woman has a weight, a cell and a group."""
        sums = sparse.coo_array((weights, (groups, self.row[cells])), (groups.max() + 1, self.matrix.shape[0]))
        constant = np.bincount(groups, weights)
        if sparse.issparse(self.matrix):
            return sparse.vstack([(sums.tocsr() @ self.matrix).T, constant[None]])
        return np.array([*(np.ravel(sums @ covariate) for covariate in self.matrix.T), constant])


class Predictor:
    """One layer's log ratio. At a point of the search, the design matrix's coefficients are basis @ point + held."""

    def __init__(
        self, layer: CovariateLayer, design: DesignMatrix, free: Sequence[str], fixed: Mapping[str, float]
    ) -> None:
        self.layer = layer
        column = {name: design.patterns.place[covariate] for name, covariate in layer.columns.items()}
        self.columns = {place: column[name] for place, name in enumerate(free) if name in column}  # by place in a point
        self.basis, self.held = np.zeros((design.width, len(free))), np.zeros(design.width)
        self.basis[list(self.columns.values()), list(self.columns)] = 1
        self.basis[-1] = [name == layer.intercept for name in free]
        self.held[list(column.values())] = [fixed.get(name, 0) for name in column]
        self.held[-1] = fixed.get(layer.intercept, 0)

    def coefficients(self, points: Array) -> Array:
        """The last is the constant's: the log ratio of the reference women, whose covariates are all zero."""
        return points @ self.basis.T + self.held

    def centre(self, origin: Array) -> None:
        """Measure the covariates from these values."""
        self.basis[-1] -= origin @ self.basis[:-1]
        self.held[-1] -= origin @ self.held[:-1]
