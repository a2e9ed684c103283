"""The coordinates that a search moves in.

A positive parameter is its logarithm, and a share s is -log(1 - s), so that ridges which run off to a limit are
straight. A share can still be exactly zero, unless it is `on_logit`, and so is its log odds. Other parameters are
themselves.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, logit

from fbilib.models.analytic import Array
from fbilib.models.base import Parameter

_RANGE = 28.0  # a logarithm stays within this, about 1e-12 to 1e12


class Coordinates:
    """The map between these parameters' natural values and their coordinates. Both lie along an array's last axis."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.lower = np.array([parameter.lower for parameter in parameters])
        self.upper = np.array([parameter.upper for parameter in parameters])
        self._positive = np.array([parameter.positive for parameter in parameters], dtype=bool)
        self._logit = np.array([parameter.on_logit for parameter in parameters], dtype=bool)
        self._share = (self.lower == 0) & (self.upper == 1) & ~self._logit
        self._any_share, self._any_logit = bool(self._share.any()), bool(self._logit.any())

        transformed = self._positive | self._share | self._logit
        self.logged = transformed | np.array([parameter.is_logarithm for parameter in parameters], dtype=bool)
        self.closed = ~(self._positive | self._logit)  # whether a parameter can be at its bound
        self.low = np.where(self.closed, self.lower, -_RANGE)  # the coordinates' own bounds
        self.high = np.where(transformed, _RANGE, self.upper)

    def of(self, natural: Array) -> Array:
        """The coordinates of natural values."""
        points = np.log(natural, out=natural.copy(), where=self._positive)
        if self._any_share:
            points[..., self._share] = -np.log1p(-natural[..., self._share])
        if self._any_logit:
            points[..., self._logit] = np.maximum(logit(natural[..., self._logit]), -_RANGE)
        return np.minimum(points, self.high)

    def natural(self, points: Array) -> Array:
        """The natural values at these coordinates, which may be complex."""
        natural = np.exp(points, out=points.copy(), where=self._positive)
        if self._any_share:
            natural[..., self._share] = 0 - np.expm1(-points[..., self._share])
        if self._any_logit:
            natural[..., self._logit] = 1 / (1 + np.exp(-points[..., self._logit]))
        return natural

    def slopes(self, point: Array) -> Array:
        """How fast each parameter moves with its coordinate."""
        slopes = np.exp(np.where(self._share, -point, point * self._positive))
        return np.where(self._logit, expit(point) * expit(-point), slopes)
