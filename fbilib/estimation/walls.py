"""Keeping a hazard of free sign from giving an empty class a negative chance, which would inflate the others."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from fbilib.models.analytic import Array, complex_step
from fbilib.models.base import Model, Values
from fbilib.models.wrappers import Covariates, Frailty, Sterility
from fbilib.samples.risk_sets import empty_classes
from fbilib.samples.sample import Sample

_ROUNDING = 1e-10


@dataclass(frozen=True)
class Walls:
    """The mean hazard over each empty class must not be negative."""

    model: Model
    lower: Array
    upper: Array
    columns: Callable[[Array], Values]

    @classmethod
    def around(cls, model: Model, sample: Sample, columns: Callable[[Array], Values]) -> "Walls | None":
        if not model.traits.signed_hazard:
            return None
        starts, ends = empty_classes(sample)
        if not len(starts):
            return None
        # A long empty stretch is cut into classes like the sample's others, and wherever a woman was last seen.
        width = max(np.median((sample.upper - sample.lower)[sample.upper < np.inf]), 1 / 12)
        cuts = [starts, ends, sample.lower, sample.limit[sample.limit < np.inf]]
        cuts += [np.arange(start, end - width / 2, width) for start, end in zip(starts, ends) if end - start > width]
        edges = np.unique(np.concatenate(cuts).round(9))
        middles = (edges[:-1] + edges[1:]) / 2
        empty = np.searchsorted(starts, middles) > np.searchsorted(ends, middles)
        if not empty.any():
            return None
        # These wrappers keep a hazard's sign, and without them the walls are flat.
        inner = next(layer for layer in model.layers() if not isinstance(layer, Sterility | Frailty | Covariates))
        return cls(inner, edges[:-1][empty], edges[1:][empty], columns)

    def room(self, points: Array) -> Array:
        values = self.columns(points)
        risk = self.model.cumulative_hazard(self.upper, values) - self.model.cumulative_hazard(self.lower, values)
        return np.broadcast_to(risk / (self.upper - self.lower), (len(points), len(self.lower)))

    def crossed(self, points: Array) -> Array:
        return self.room(points).min(axis=1) < -_ROUNDING

    def touched(self, point: Array) -> bool:
        room, slopes = complex_step(self.room, point[None])
        return bool(np.any((room < 1e-7) & slopes.any(axis=1)))

    def deflect(self, points: Array, basis: Array, curvature: Array, along: Array) -> Array:
        """Steps `along` the axes, each replaced, if it would cross a wall, by the best one that does not."""
        room, slopes = complex_step(self.room, points)
        rates = slopes.mT @ basis
        ends = room + (rates @ along[..., None])[..., 0]
        along = along.copy()
        for row in np.flatnonzero((ends.min(axis=1) < -_ROUNDING / 10) & np.isfinite(ends).all(axis=1)):
            unit = np.maximum(curvature[row], 1e-6) ** -0.5
            free = along[row] * curvature[row] * unit**2
            along[row] = free + unit * _nearest(rates[row] * unit, -(room[row] + rates[row] @ free))
        return along


def _nearest(normals: Array, heights: Array) -> Array:
    """The shortest z with normals @ z >= heights, by Lawson and Hanson's least-distance method."""
    lengths = np.linalg.norm(normals, axis=1) + 1e-300
    normals, heights = normals / lengths[:, None], np.clip(heights / lengths, -1e12, 1e12)
    if (size := heights.max()) <= 0:
        return np.zeros(normals.shape[1])
    system = np.vstack([normals.T, heights / size])
    target = np.eye(len(system))[-1]
    residual = system @ nnls(system, target, maxiter=100 * len(heights))[0] - target
    return np.nan_to_num(-size * residual[:-1] / residual[-1], posinf=0, neginf=0)
