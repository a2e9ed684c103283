"""Derivatives by a complex step, and elementary functions that carry one and stay accurate near zero.

For a tiny h, f(x + ih) = f(x) + ih f'(x), so the imaginary part gives the derivative, with no subtraction to lose
digits in (Squire and Trapp 1998). Every imaginary part here is that small, so first order in it is exact.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

STEP = 1e-100
_legendre = cache(np.polynomial.legendre.leggauss)


def _carrying(value: Array, step: Array) -> Array:
    """value + i × step, without the cost of complex arithmetic."""
    both = np.empty(np.shape(value), complex)
    both.real, both.imag = value, step
    return both


def exp_in_place(z: Array) -> Array:
    """The exponential, written over its argument, at a fraction of the cost of numpy's complex one."""
    np.exp(z.real, out=z.real)
    if np.iscomplexobj(z):
        np.multiply(z.imag, z.real, out=z.imag)
    return z


def sqrt(z: Array) -> Array:
    """The square root, which is likewise cheaper than numpy's."""
    value = np.sqrt(z.real)
    return _carrying(value, z.imag / (2 * value)) if np.iscomplexobj(z) else value


def log(z: Any) -> Array:
    """The logarithm. Unlike numpy's complex one it is NaN below zero, which marks an impossible model."""
    if not np.iscomplexobj(z):
        return np.log(z)
    return _carrying(np.log(z.real), z.imag / z.real)


def log1p(z: Any) -> Array:
    """log(1 + z). numpy's complex version loses every digit of a small z."""
    if not np.iscomplexobj(z):
        return np.log1p(z)
    return _carrying(np.log1p(z.real), z.imag / (1 + z.real))


def log_ending(risk: Array, waiting: Array) -> Array:
    """log(1 - exp(-risk)), the log chance that a wait ends within a class. The `waiting` have no risk, and get 0."""
    exponent = -risk.real
    chance = waiting - np.expm1(exponent)
    if not np.iscomplexobj(risk):
        return np.log(chance)
    return _carrying(np.log(chance), risk.imag * np.exp(exponent) / chance)


def exprel(z: Any) -> Array:
    """(exp(z) - 1) / z, which is 1 at zero."""
    small = np.abs(z.real) < 1e-3
    far = np.where(small, 1, z)
    taylor_series = 1 + z * (1 / 2 + z * (1 / 6 + z * (1 / 24 + z / 120)))
    return np.where(small, taylor_series, np.expm1(far) / far)


def log1prel(z: Any) -> Array:
    """log(1 + z) / z, which is 1 at zero."""
    small = np.abs(z.real) < 1e-4
    if not small.any():
        return log1p(z) / z
    far = np.where(small, 1, z)
    taylor_series = 1 - z * (1 / 2 - z * (1 / 3 - z * (1 / 4 - z / 5)))
    return np.where(small, taylor_series, log1p(far) / far)


def gauss(begin: Any, end: Any, order: int) -> tuple[Array, Array]:
    """The Gauss–Legendre nodes and weights of each range, on a new last axis."""
    nodes, weights = _legendre(order)
    half = np.subtract(end, begin)[..., None] / 2
    return np.asarray(begin)[..., None] + half * (1 + nodes), half * weights


def complex_step(function: Callable[[Array], Array], points: Array) -> tuple[Array, Array]:
    """A function's values at each row of `points`, and its slopes there with the coordinates on the second axis."""
    many, size = points.shape
    stepped = points[:, None] + np.eye(size) * (1j * STEP)
    result = function(stepped.reshape(-1, size))
    result = result.reshape(many, size, *result.shape[1:])
    return result[:, 0].real, result.imag / STEP
