"""The coordinates that a search moves in.

A positive parameter is its logarithm, and a share s is -log(1 - s), so that ridges which run off to a limit are
straight. A share can still be exactly zero. Other parameters are themselves.
"""

from collections.abc import Sequence

import numpy as np

from fbilib.models.analytic import Array
from fbilib.models.base import Parameter

_RANGE = 28.0  # a logarithm stays within this, about 1e-12 to 1e12


class Coordinates:
    def __init__(self, parameters: Sequence[Parameter]) -> None:
        kinds = [(p.positive, (p.lower, p.upper) == (0, 1)) for p in parameters]
        self._positive, self._share = np.array(kinds, dtype=bool).reshape(-1, 2).T
        self._any_share = bool(self._share.any())
        self.logged = self._positive | self._share
        self.closed = ~self._positive  # whether a parameter can be at its bound
        self.lower, self.upper = np.array([p.lower for p in parameters]), np.array([p.upper for p in parameters])
        self.low = np.where(self._positive, -_RANGE, self.lower)
        self.high = np.where(self.logged, _RANGE, self.upper)

    def of(self, natural: Array) -> Array:
        points = np.log(natural, out=natural.copy(), where=self._positive)
        if self._any_share:
            points[..., self._share] = -np.log1p(-natural[..., self._share])
        return np.minimum(points, self.high)

    def natural(self, points: Array) -> Array:
        natural = np.exp(points, out=points.copy(), where=self._positive)
        if self._any_share:
            natural[..., self._share] = 0 - np.expm1(-points[..., self._share])
        return natural

    def slopes(self, point: Array) -> Array:
        """How fast each parameter moves with its coordinate."""
        return np.exp(np.where(self._share, -point, point * self._positive))
