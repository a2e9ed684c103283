"""Chebyshev interpolation in the log ratio, so that a model need not be evaluated for every woman.

With a continuous covariate no two women share a cell. But they share a few hundred months, and within a month they
differ only in one number, of which the log-likelihood is a smooth function. So the model is evaluated at a dozen or so
values of that number for each month, and the polynomial through those serves all the month's women. The last
coefficients show when the polynomial is as good as the function (Trefethen 2013, Approximation Theory and
Approximation Practice, chapters 3 and 8).
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from fbilib.models.analytic import Array

_NODES = (4, 12, 18, 27, 40, 60)  # tried in turn
_LEAST_SAVING = 3  # cells for each node; with fewer it is as quick to evaluate every cell
_VALUE_TOLERANCE, _SLOPE_TOLERANCE = 1e-10, 1e-7  # of the last two coefficients, against the largest
_BLOCK = 4096  # cells whose polynomials fit in the processor's cache


def interpolated(
    function: Callable[[Array, Array, int], Array], x: Array, firsts: Array, order: int, inputs: int
) -> Array | None:
    """A function of each cell's `x`; or None if that would save nothing, or lose accuracy.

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
    middle, half_range = (x.max() + x.min()) / 2, max((x.max() - x.min()) / 2, 1e-9)

    def coefficients(size: int, order: int) -> Array:
        """By row of the function's result, run and degree."""
        nodes = chebpts1(size)
        at_nodes = function(firsts.repeat(size), np.tile(middle + half_range * nodes, len(firsts)), order)
        return at_nodes.reshape(-1, len(firsts), size) @ np.linalg.inv(chebvander(nodes, size - 1)).T

    for size in _NODES:
        if _LEAST_SAVING * size * len(firsts) <= len(x) and _converged(coefficients(size, 0), _VALUE_TOLERANCE):
            series = coefficients(size, order)
            if _converged(series[: 1 + inputs], _SLOPE_TOLERANCE):
                return _evaluated(series, (x - middle) / half_range, firsts)
    return None


def _converged(series: Array, tolerance: float) -> bool:
    sizes = np.abs(series)
    return bool(np.all(sizes[..., -2:].max(axis=-1) < tolerance * (1 + sizes.max(axis=-1))))


def _evaluated(series: Array, x: Array, firsts: Array) -> Array:
    """Each run's series at its own cells' x, which lie between -1 and 1."""
    result = np.empty((len(series), len(x)))
    starts = np.union1d(firsts, np.arange(0, len(x), _BLOCK))
    runs = np.searchsorted(firsts, starts, side="right") - 1
    for start, end, run in zip(starts.tolist(), [*starts[1:].tolist(), len(x)], runs.tolist()):
        in_block = start % _BLOCK
        if not in_block:
            polynomials = chebvander(x[start : start + _BLOCK], series.shape[-1] - 1).T
        np.matmul(series[:, run], polynomials[:, in_block : in_block + end - start], out=result[:, start:end])
    return result
