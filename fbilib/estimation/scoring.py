"""Maximising a log-likelihood within bounds, from many starts at once.

The method is Fisher scoring, then Newton's method with a line search and Levenberg–Marquardt damping. See Nocedal and
Wright (2006), Numerical Optimization, chapters 3 and 10. Each array here has a row for each climb.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from fbilib.estimation.constraints import Constraints
from fbilib.models.analytic import Array

DECISIVE_DROP = 10.0  # in log-likelihood: a peak this far below the best is no rival, and lies outside every interval

# A climb ends when the gain that Newton's step predicts (the Newton decrement) falls below a tolerance.
FINE = 1e-12  # a millionth of a standard error
ROUGH = 1e-6  # a thousandth, which is enough to place an interval's end
_LARGE_TOLERANCE = 1e-8  # a sum over very many cells cannot show a smaller gain: a ten-thousandth of a standard error
_STALLED = 1e-5  # a climb that can go no further has failed if this much gain is still predicted

_SINGULAR, _ROUNDING_IN_SLOPE = 1e-13, 1e-9  # with the information scaled to a unit diagonal

_SCORING_STEPS, _MOST_ROUGH_STEPS, _MOST_FINE_STEPS = 7, 60, 300
_LONGEST_STEP = 3.0  # in a logarithm; a leap to an extreme would land on a plateau and stay there
_LENGTHS = 2.0 ** np.array([3, 2, 1, 0, -1, -2, -3, -5, -7, -10, -14, -19])
_DAMPINGS = 10.0 ** np.array([-10, -8, -6, -5, -4, -3, -2, -1, 0, 1, 3])
_LIKELIEST = [4, 6, 16, 18]  # of all those, a large sample first tries a half, an eighth, and two damped steps


class Objective(Protocol):
    """A log-likelihood, perhaps with a penalty."""

    logged: Array  # which coordinates are logarithms
    large: bool  # whether it has so many cells that every evaluation counts
    newton_first: bool  # whether the observed information is worth its cost from the first step
    constraints: Constraints | None

    def __call__(self, points: Array) -> Array:
        """Its value at each point."""

    def derivatives(self, points: Array, observed: bool) -> tuple[Array, Array, Array]:
        """Its value, score and information at each point."""


@dataclass(frozen=True)
class Climbs:
    """Where each climb ended, the highest first, and whether at a maximum. Climbs that met count once."""

    points: Array
    log_likelihoods: Array
    converged: Array

    def replace_first(self, other: "Climbs") -> None:
        """Put the best of the other climbs in the place of the best of these."""
        for name, array in vars(self).items():
            array[0] = getattr(other, name)[0]


class _Quadratic(NamedTuple):
    """The objective near each point, on the principal axes of its information."""

    axes: Array
    curvature: Array  # along each axis
    slope: Array

    def newton_step(self) -> Array:
        return (self.axes @ (self.slope / self.curvature)[..., None])[..., 0]


def climb(objective: Objective, starts: Array, low: Array, high: Array, tolerance: float = FINE) -> Climbs:
    """Climb from each start to a maximum.

    Scoring alone crawls when a model fits badly or is nearly flat, so after a few steps the observed information
    takes over (Newton's method), and each step is the best of several longer, shorter and damped ones. A large
    sample, whose likelihood is close to quadratic, gets Newton's method from the start.

    Parameters
    ----------
    objective : Objective
    starts : array
        A row of coordinates for each start.
    low, high : array
        Each coordinate's bounds. One whose two bounds are equal stays fixed.
    tolerance : float
        The predicted gain in log-likelihood at which to stop.
    """
    most_steps = _MOST_FINE_STEPS if tolerance == FINE else _MOST_ROUGH_STEPS
    large = objective.large
    tolerance = max(tolerance, _LARGE_TOLERANCE * large)

    # `points`, `values`, `converged` and `merged` cover all the climbs, and the other arrays only those still `going`.
    points = np.minimum(np.maximum(starts, low), high)
    value, score, information = objective.derivatives(points, objective.newton_first)
    values = value.copy()
    converged = np.zeros(len(points), dtype=bool)
    merged = np.zeros(len(points), dtype=bool)
    going: Array = np.arange(len(points))
    here = points
    gain = np.full(len(points), np.inf)

    for steps_taken in range(most_steps):
        blocked = _against_a_bound(here, score, low, high)
        local = _quadratic(score, information, blocked)
        # A step that a bound cuts short leads to a line search, which is costly in a large sample.
        if large and (more := _against_a_bound(here, local.newton_step(), low, high) & ~blocked).any():
            local = _quadratic(score, information, blocked | more)
        newton_step = local.slope / local.curvature
        if objective.constraints:
            newton_step = objective.constraints.feasible_steps(here, local.axes, local.curvature, newton_step)
        predicted_gain = np.abs((local.slope * newton_step).sum(axis=1))
        noise = 1e-15 * np.minimum(np.abs(value), 1e9) + min(tolerance, ROUGH)

        at_peak = predicted_gain < tolerance
        stuck = gain <= noise
        done = at_peak | stuck | _left_behind(values.max() - value, gain, steps_taken, large)
        if len(here) > 1:
            merged[going] = _merged(here, value, information) & ~done
            done |= merged[going]
        if done.any():
            # Along a ridge that runs off for ever the predicted gain means little, so there the slope decides.
            level = np.abs(local.slope).max(axis=1) < 1e-4
            converged[going] = done & ((predicted_gain < _STALLED) | level)
            if done.all():
                break
            going, here, value, newton_step, noise = (each[~done] for each in (going, here, value, newton_step, noise))
            local = _Quadratic(*(each[~done] for each in local))

        step = _shortened((local.axes @ newton_step[..., None])[..., 0], objective.logged)
        new = np.minimum(np.maximum(here + step, low), high)
        scoring = steps_taken < _SCORING_STEPS
        if scoring:
            new_value, score, information = objective.derivatives(new, objective.newton_first)
        if not (scoring and (new_value > value + noise).all()):
            candidates = np.clip(here[:, None] + _other_steps(step, local, objective.logged), low, high)
            new = _highest(objective, candidates[:, _LIKELIEST], here, value) if large and scoring else here
            if (new == here).all(axis=1).any():
                new = _highest(objective, candidates, here, value)
            new_value, score, information = objective.derivatives(new, objective.newton_first or not scoring)

        gain = np.fmax(new_value - value, 0)
        if steps_taken <= _SCORING_STEPS:
            gain[gain <= noise] += 2 * noise.max()  # only Newton's method may declare a climb stuck
        here, value = new, new_value
        points[going], values[going] = here, value
    else:
        converged[going] = gain < 1e-9

    converged &= np.isfinite(values)
    order = np.argsort(-values, kind="stable")
    order = order[~merged[order]]
    return Climbs(points[order], values[order], converged[order])


def _merged(points: Array, values: Array, information: Array) -> Array:
    """The climbs that have joined a higher one, and would only repeat its steps.

    They are within a standard error of it and, since that may be far along a ridge, close in every coordinate too.
    """
    apart = points[:, None] - points
    squared_standard_errors = np.abs(((apart @ information) * apart).sum(axis=-1))
    close = (squared_standard_errors < 1) & (np.abs(apart).max(axis=-1) < 0.1)
    return (close & (values[:, None] < values)).any(axis=1)


def _left_behind(deficit: Array, gain: Array, steps_taken: int, large: bool) -> Array | bool:
    """The climbs that would not catch up with the leader in a thousand steps like their last."""
    if steps_taken >= 30 and steps_taken % 10 == 0:
        return deficit > 1e-7 + 1000 * gain
    if large and steps_taken >= 3:
        return deficit > DECISIVE_DROP + 1000 * gain
    return False


def _against_a_bound(points: Array, heading: Array, low: Array, high: Array) -> Array:
    return ((points <= low) & (heading <= 0)) | ((points >= high) & (heading >= 0))


def _quadratic(score: Array, information: Array, blocked: Array) -> _Quadratic:
    """The `blocked` coordinates are left out. Curvatures are made positive."""
    if not np.isfinite(information.sum() + score.sum()):
        finite = np.isfinite(information).all(axis=(1, 2)) & np.isfinite(score).all(axis=1)
        information[~finite], score[~finite] = 0, 0
    diagonal = np.abs(information.diagonal(axis1=1, axis2=2))
    scale = ~blocked / np.sqrt(diagonal + 1e-12)
    if score.shape[1] == 1:  # its own axis, which spares a fifth of a small fit's time
        return _Quadratic(scale[..., None], diagonal * scale**2 + 1e-14, score * scale)
    eigenvalues, eigenvectors = np.linalg.eigh(information * scale[:, None] * scale[..., None])
    axes = eigenvectors * scale[..., None]
    slope = (score[:, None] @ axes)[:, 0]
    if eigenvalues[:, 0].min() < _SINGULAR:  # along a flat axis, a step would be one rounding error over another
        slope[(np.abs(eigenvalues) < _SINGULAR) & (np.abs(slope) < _ROUNDING_IN_SLOPE)] = 0
    return _Quadratic(axes, np.abs(eigenvalues) + 1e-14, slope)


def _other_steps(step: Array, local: _Quadratic, logged: Array) -> Array:
    """Multiples of Newton's step, and damped steps, which turn from it towards the steepest ascent."""
    multiples = step[:, None] * _LENGTHS[:, None]
    damped_along_axes = local.slope[..., None] / (local.curvature[..., None] + _DAMPINGS)
    damped = (local.axes @ damped_along_axes).mT
    return np.concatenate([multiples, _shortened(damped, logged)], axis=1)


def _shortened(steps: Array, logged: Array) -> Array:
    excess = np.abs(steps * logged / _LONGEST_STEP).max(axis=-1, keepdims=True, initial=1)
    return steps / excess


def _highest(objective: Objective, candidates: Array, here: Array, value: Array) -> Array:
    """Each climb's best candidate; or where it is, if none is higher."""
    climbs, coordinates = here.shape
    values = objective(candidates.reshape(-1, coordinates)).reshape(climbs, -1)
    best = np.arange(climbs), values.argmax(axis=1)
    improves = values[best] > value
    return np.where(improves[:, None], candidates[best], here)
