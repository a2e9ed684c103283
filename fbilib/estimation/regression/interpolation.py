"""Chebyshev interpolation in the log ratio, so that a model need not be evaluated for every woman.

With a continuous covariate no two women share a cell. But they share a few hundred months, and within a month they
differ only in one number, of which the log-likelihood is a smooth function. So the model is evaluated at a dozen or so
values of that number for each month, and the polynomial through those serves all the month's women. The last
coefficients show when the polynomial is as good as the function (Trefethen 2013, Approximation Theory and
Approximation Practice, chapters 3 and 8).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from fbilib.models.analytic import Array

_NODES = (4, 14, 22, 34, 52)  # tried in turn
_LEAST_SAVING = 3  # cells for each node; with fewer it is as quick to evaluate every cell
_VALUE_TOLERANCE, _SLOPE_TOLERANCE = 1e-9, 1e-6  # of the last two coefficients, against the largest
_BLOCK = 4096  # cells whose polynomials fit in the processor's cache


def interpolant(
    function: Callable[[Array, Array, int], Array], x: Array, firsts: Array, order: int, inputs: int
) -> "Series | None":
    """Polynomials for a function of each cell's `x`; or None if they would save nothing, or lose accuracy.

    Parameters
    ----------
    function : callable
        Takes some cells' places, an x for each, and an order. Its result has a column for each: the value, and below
        that its slopes and then its curvatures, as far as the order asks.
    x : array
        For each cell.
    firsts : array
        Where each run of cells begins that differ in nothing but x.
    order : int
        0, 1 or 2.
    inputs : int
        How many slopes there are.
    """
    middle, half_range = (x.max() + x.min()) / 2, max(np.ptp(x) / 2, 1e-9)

    def coefficients(size: int, order: int) -> Array:
        nodes = chebpts1(size)
        at_nodes = function(firsts.repeat(size), np.tile(middle + half_range * nodes, len(firsts)), order)
        return at_nodes.reshape(-1, len(firsts), size) @ np.linalg.inv(chebvander(nodes, size - 1)).T

    for size in _NODES:
        if _LEAST_SAVING * size * len(firsts) <= len(x) and _converged(coefficients(size, 0), _VALUE_TOLERANCE):
            series = coefficients(size, order)
            if _converged(series[: 1 + inputs], _SLOPE_TOLERANCE):
                return Series(series, (x - middle) / half_range, firsts)
    return None


def _converged(coefficients: Array, tolerance: float) -> bool:
    sizes = np.abs(coefficients)
    return bool(np.all(sizes[..., -2:].max(axis=-1) < tolerance * (1 + sizes.max(axis=-1))))


class Series(NamedTuple):
    """Chebyshev series. `coefficients` go by row of a function's result, run and degree; `x` is scaled to [-1, 1]."""

    coefficients: Array
    x: Array
    firsts: Array

    def evaluated(self, weights: Array, rows: Array) -> tuple[Array, Array]:
        """Every row's sum over the cells, with these weights; and the chosen `rows` at each cell."""
        chosen = self.coefficients[rows]
        by_cell, moments = np.empty((len(chosen), len(self.x))), np.zeros(chosen.shape[1:])
        starts = np.union1d(self.firsts, np.arange(0, len(self.x), _BLOCK))
        runs = np.searchsorted(self.firsts, starts, side="right") - 1
        for start, end, run in zip(starts.tolist(), [*starts[1:].tolist(), len(self.x)], runs.tolist()):
            in_block = start % _BLOCK
            if not in_block:
                polynomials = _polynomials(self.x[start : start + _BLOCK], chosen.shape[-1])
            of_run = polynomials[:, in_block : in_block + end - start]
            moments[run] += of_run @ weights[start:end]
            np.matmul(chosen[:, run], of_run, out=by_cell[:, start:end])
        return np.tensordot(self.coefficients, moments), by_cell


def _polynomials(x: Array, size: int) -> Array:
    """The first Chebyshev polynomials at x, by their recurrence. numpy's `chebvander` takes twice as long."""
    rows, doubled = np.empty((size, len(x))), 2 * x
    rows[0], rows[1] = 1, x
    for before, last, new in zip(rows, rows[1:], rows[2:]):
        np.multiply(last, doubled, out=new)
        new -= before
    return rows
