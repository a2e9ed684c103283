"""Constraints that keep a polynomial hazard from giving an empty class a negative probability.

Nobody is in such a class, so it is absent from the likelihood; but its negative probability would inflate the others.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fbilib.models.analytic import Array, complex_step
from fbilib.models.base import Model, Values
from fbilib.models.wrappers import Covariates, Frailty, Sterility
from fbilib.samples.sample import Sample, empty_classes

_ROUNDING = 1e-10  # a mean hazard this far below zero counts as zero
_ACTIVE = 1e-7  # and one this close to zero is at its constraint


@dataclass(frozen=True)
class Constraints:
    """The mean hazard over each empty class [lower, upper) must not be negative.

    `columns` turns points of the search into the model's values.
    """

    model: Model
    lower: Array
    upper: Array
    columns: Callable[[Array], Values]

    @classmethod
    def of(cls, model: Model, sample: Sample, columns: Callable[[Array], Values]) -> "Constraints | None":
        """None if the hazard cannot be negative, or no class is empty."""
        if not model.traits.signed_hazard:
            return None
        lower, upper = _empty_classes(sample)
        if not len(lower):
            return None
        # These wrappers keep a hazard's sign, and without them the constraints are linear.
        inner = next(layer for layer in model.layers() if not isinstance(layer, Sterility | Frailty | Covariates))
        return cls(inner, lower, upper, columns)

    def mean_hazards(self, points: Array) -> Array:
        """A row for each point, and a column for each empty class."""
        values = self.columns(points)
        at_start = self.model.cumulative_hazard(self.lower, values)
        at_end = self.model.cumulative_hazard(self.upper, values)
        means = (at_end - at_start) / (self.upper - self.lower)
        return np.broadcast_to(means, (len(points), len(self.lower)))

    def violated(self, points: Array) -> Array:
        """Whether each point is impossible."""
        return self.mean_hazards(points).min(axis=1) < -_ROUNDING

    def active(self, point: Array) -> bool:
        """Whether the point lies on a constraint that a free parameter could move it off."""
        hazards, gradients = complex_step(self.mean_hazards, point[None])
        at_zero = hazards < _ACTIVE
        movable = gradients.any(axis=1)
        return bool(np.any(at_zero & movable))

    def feasible_steps(self, points: Array, axes: Array, curvature: Array, steps: Array) -> Array:
        """Replace each Newton step that would break a constraint by the best one that does not.

        That is a step of sequential quadratic programming. `steps` are measured along the information's `axes`.
        """
        hazards, gradients = complex_step(self.mean_hazards, points)
        slopes = gradients.mT @ axes  # of each class's hazard along each axis
        after_step = hazards + (slopes @ steps[..., None])[..., 0]
        infeasible = after_step.min(axis=1) < -_ROUNDING / 10
        usable = np.isfinite(after_step).all(axis=1)

        steps = steps.copy()
        for row in np.flatnonzero(infeasible & usable):
            # In standard errors, the best feasible step is the one nearest to the unconstrained step.
            standard_errors = np.maximum(curvature[row], 1e-6) ** -0.5
            unconstrained = steps[row] * curvature[row] * standard_errors**2
            shortfall = -(hazards[row] + slopes[row] @ unconstrained)
            correction = _least_distance(slopes[row] * standard_errors, shortfall)
            steps[row] = unconstrained + standard_errors * correction
        return steps


def _empty_classes(sample: Sample) -> tuple[Array, Array]:
    """A long empty stretch is cut into classes like the sample's others, and wherever a woman was last seen."""
    starts, ends = empty_classes(sample)
    if not len(starts):
        return starts, ends
    widths = sample.upper - sample.lower
    width = max(np.median(widths[sample.upper < np.inf]), 1 / 12)
    cuts = [starts, ends, sample.lower, sample.limit[sample.limit < np.inf]]
    for start, end in zip(starts, ends):
        if end - start > width:
            cuts.append(np.arange(start, end - width / 2, width))
    edges = np.unique(np.concatenate(cuts).round(9))
    middles = (edges[:-1] + edges[1:]) / 2
    empty = np.searchsorted(starts, middles) > np.searchsorted(ends, middles)
    return edges[:-1][empty], edges[1:][empty]


def _least_distance(matrix: Array, minimum: Array) -> Array:
    """The shortest z with matrix @ z >= minimum, through non-negative least squares.

    Lawson and Hanson (1974), Solving Least Squares Problems, chapter 23.
    """
    from scipy.optimize import nnls  # slow to import, and most fits never come here

    lengths = np.linalg.norm(matrix, axis=1) + 1e-300
    matrix = matrix / lengths[:, None]
    minimum = np.clip(minimum / lengths, -1e12, 1e12)
    scale = minimum.max()
    if scale <= 0:
        return np.zeros(matrix.shape[1])

    system = np.vstack([matrix.T, minimum / scale])
    target = np.eye(len(system))[-1]
    multipliers, _ = nnls(system, target, maxiter=100 * len(minimum))
    residual = system @ multipliers - target
    shortest = -scale * residual[:-1] / residual[-1]
    return np.nan_to_num(shortest, posinf=0, neginf=0)
