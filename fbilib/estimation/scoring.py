"""Fisher scoring with step halving and bounds, from many starts at once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fbilib.estimation.walls import Walls
from fbilib.models.analytic import Array

_FINE = 1e-12, 300  # the gain still promised at which a climb ends, and its most steps
_ROUGH = 1e-6, 60  # enough to place an interval's end to a millionth of a standard error
_LARGE = 1e-8  # a sum over very many cells cannot show a smaller gain: a ten-thousandth of a standard error
_STALLED = 1e-5  # a climb that can go no further has failed if it is still promised this much
HOPELESS = 10.0  # a peak this far below the best is no rival, and lies outside every interval
_SCORING_STEPS = 7
_LONGEST_STEP = 3.0  # in a logarithm; a leap to an extreme would land on a plateau and stay there
_LENGTHS = 2.0 ** np.array([3, 2, 1, 0, -1, -2, -3, -5, -7, -10, -14, -19])
_DAMPINGS = 10.0 ** np.array([-10, -8, -6, -5, -4, -3, -2, -1, 0, 1, 3])


class Objective(Protocol):
    logged: Array
    large: bool
    walls: Walls | None

    def __call__(self, points: Array) -> Array: ...

    def derivatives(self, points: Array, observed: bool) -> tuple[Array, Array, Array]: ...


@dataclass(frozen=True)
class Climbs:
    """Where each climb ended, the highest first."""

    points: Array
    heights: Array
    settled: Array


def climb(
    objective: Objective,
    starts: Array,
    low: Array,
    high: Array,
    rough: bool = False,
    report: Callable[[float], None] | None = None,
) -> Climbs:
    """Maximise within bounds. A coordinate whose two bounds are equal stays fixed.

    Scoring alone crawls when a model fits badly or is nearly flat, so after a few steps the observed information
    takes over (Newton's method), and each step is the best of several longer, shorter and damped ones. A large
    sample, whose likelihood is close to quadratic, gets Newton's method from the start.

    After each step, `report` is told how many digits lie between the gain still promised and the end of the climb.
    """
    points = np.minimum(np.maximum(starts, low), high)
    here = points
    tolerance, most_steps = _ROUGH if rough else _FINE
    newton = objective.large
    if newton:
        tolerance = max(tolerance, _LARGE)
    height, score, information = objective.derivatives(here, observed=newton)
    heights, settled = height.copy(), np.zeros(len(points), dtype=bool)
    going: Array = np.arange(len(points))
    gain = np.full(len(points), np.inf)
    for count in range(most_steps):
        basis, curvature, pull = _principal_axes(here, score, information, low, high)
        along = pull / curvature
        if objective.walls:
            along = objective.walls.deflect(here, basis, curvature, along)
        promise = np.abs((pull * along).sum(axis=1))
        noise = 1e-15 * np.minimum(np.abs(height), 1e9) + tolerance
        stuck = gain <= noise
        done = (promise < tolerance) | stuck
        if count >= 30 and count % 10 == 0:  # give up climbs that at this pace will never lead
            done |= heights.max() - height > 1e-7 + 1000 * gain
        if newton and count >= 3:
            done |= heights.max() - height > HOPELESS + 1000 * gain
        if report:
            report(float(np.log10(max(promise[~done].max(initial=0) / tolerance, 1))))
        if done.any():
            # Along a ridge that runs off for ever the promise means little, so there the slope decides.
            settled[going] = done & ((promise < _STALLED) | (np.abs(pull).max(axis=1) < 1e-4))
            if done.all():
                break
            going, here, height, basis, curvature, pull, along, noise = (
                array[~done] for array in (going, here, height, basis, curvature, pull, along, noise)
            )
        step = _shortened((basis @ along[..., None])[..., 0], objective.logged)
        new = np.minimum(np.maximum(here + step, low), high)
        careful = count >= _SCORING_STEPS
        found = None if careful else objective.derivatives(new, observed=newton)
        if found is None or not (found[0] > height + noise).all():
            damped = (basis @ (pull[..., None] / (curvature[..., None] + _DAMPINGS))).mT
            steps = np.concatenate([step[:, None] * _LENGTHS[:, None], _shortened(damped, objective.logged)], 1)
            new = _best_of(objective, here, height, np.clip(here[:, None] + steps, low, high))
            found = objective.derivatives(new, observed=careful or newton)
        gain = np.fmax(found[0] - height, 0)
        if count <= _SCORING_STEPS:
            gain[gain <= noise] += 2 * noise.max()  # only Newton's method may declare a climb stuck
        here, (height, score, information) = new, found
        points[going], heights[going] = here, height
    else:
        settled[going] = gain < 1e-9
    order = np.argsort(-heights, kind="stable")
    return Climbs(points[order], heights[order], (settled & np.isfinite(heights))[order])


def _principal_axes(
    points: Array, score: Array, information: Array, low: Array, high: Array
) -> tuple[Array, Array, Array]:
    """The information's axes, the curvature along each and the score along each, for coordinates free to move."""
    blocked = ((points <= low) & (score <= 0)) | ((points >= high) & (score >= 0))
    if not np.isfinite(information.sum() + score.sum()):
        broken = ~(np.isfinite(information).all(axis=(1, 2)) & np.isfinite(score).all(axis=1))
        information[broken], score[broken] = 0, 0
    scale = ~blocked / np.sqrt(np.abs(information.diagonal(axis1=1, axis2=2)) + 1e-12)
    if points.shape[1] == 1:  # its own axis, which spares a fifth of a small fit's time
        return scale[..., None], np.abs(information[:, 0]) * scale**2 + 1e-14, score * scale
    curvature, axes = np.linalg.eigh(information * scale[:, None] * scale[..., None])
    basis = axes * scale[..., None]
    return basis, np.abs(curvature) + 1e-14, (score[:, None] @ basis)[:, 0]


def _shortened(steps: Array, logged: Array) -> Array:
    return steps / np.abs(steps * logged / _LONGEST_STEP).max(axis=-1, keepdims=True, initial=1)


def _best_of(objective: Objective, here: Array, height: Array, candidates: Array) -> Array:
    tried = objective(candidates.reshape(-1, here.shape[1])).reshape(len(here), -1)
    rows, best = np.arange(len(here)), tried.argmax(axis=1)
    return np.where((tried[rows, best] > height)[:, None], candidates[rows, best], here)
