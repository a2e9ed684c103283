"""The search for a likelihood's highest peak: which climbs to make, and what to try when one does not settle."""

from collections.abc import Mapping
from dataclasses import replace
from math import inf
from types import MappingProxyType

import numpy as np

from fbilib.errors import InputError
from fbilib.estimation.likelihood import Likelihood
from fbilib.estimation.regression.derivatives import Regression
from fbilib.estimation.regression.origin import FromAMother, make_room
from fbilib.estimation.scoring import HOPELESS, Climbs, climb
from fbilib.estimation.search import first_starts, one_peak, pooled, way_back, wide_starts
from fbilib.models.analytic import Array
from fbilib.progress import countdown

_MANY_CELLS = 5000


def find_peaks(likelihood: Likelihood, start: Mapping[str, float] | None) -> Climbs:
    """The maxima reached from many starts, or from `start` alone, the highest first."""
    model = likelihood.model
    if not likelihood.free:
        return Climbs(np.empty((1, 0)), likelihood(np.empty((1, 0))), np.array([True]))
    if any(not type(layer).__module__.startswith("fbilib.") for layer in model.layers()):
        _check_derivatives(pooled(likelihood), start)
    make_room(likelihood)
    if start is None and (moved := FromAMother.if_needed(likelihood)):
        peaks = _search(moved, None)
        return replace(peaks, points=moved.written_back(peaks.points))
    return _search(likelihood, start)


def _search(likelihood: Likelihood, start: Mapping[str, float] | None) -> Climbs:
    starts = first_starts(likelihood) if start is None else likelihood.point(start)[None]
    intercepts = likelihood.intercepts
    if intercepts.any() and len(starts) > 1 and len(likelihood.count) > _MANY_CELLS:
        starts = _best_start_for_a_ridge(likelihood, starts)
    peaks = _climb(likelihood, starts)
    if start is None and one_peak(likelihood) and not peaks.settled[0]:
        peaks = _climb(likelihood, wide_starts(likelihood))
    if (back := way_back(likelihood, peaks.points[0], peaks.heights[0])) is not None:
        peaks = _climb(likelihood, np.vstack([back, peaks.points[1:]]))
    if intercepts.any() and not peaks.settled[0]:
        # It has stalled far out on the ridge, where all that remains is to reach the crest.
        crest = _climb_holding(likelihood, peaks.points[0], intercepts, rough=False)
        if not crest.settled[0]:  # it has gone as far as the model's formula can be computed
            crest = _climb_holding(likelihood, 0.9 * peaks.points[0] + 0.1 * starts[0], intercepts, rough=False)
        peaks.points[0], peaks.heights[0], peaks.settled[0] = crest.points[0], crest.heights[0], crest.settled[0]
    if isinstance(likelihood, Regression):
        peaks.points[0] = likelihood.pulled_back(peaks.points[0])
    return peaks


def _best_start_for_a_ridge(likelihood: Likelihood, starts: Array) -> Array:
    """Every climb would crawl along an intercept's ridge, so the starts are compared with the intercept held.

    Those that are peaks without the covariates all gain about as much from them, which rules out the low ones.
    """
    heights = likelihood(starts)
    best = _climb_holding(likelihood, starts[0], likelihood.intercepts)
    most_gain = 3 * (best.heights[0] - heights[0]) + HOPELESS
    for start, height in zip(starts[1:], heights[1:]):
        is_a_peak = start[likelihood.intercepts].any()  # and not the usual start, whose intercept is 0
        if not (is_a_peak and height + most_gain < best.heights[0]):
            best = max(best, _climb_holding(likelihood, start, likelihood.intercepts), key=lambda end: end.heights[0])
    return best.points


def _climb_holding(likelihood: Likelihood, start: Array, held: Array, rough: bool = True) -> Climbs:
    low, high = np.where(held, start, likelihood.low), np.where(held, start, likelihood.high)
    return climb(likelihood, start[None], low, high, rough=rough)


def _climb(likelihood: Likelihood, starts: Array) -> Climbs:
    if not likelihood.large:
        return climb(likelihood, starts, likelihood.low, likelihood.high)
    with countdown(f"Fitting {likelihood.model.name}") as report:
        return climb(likelihood, starts, likelihood.low, likelihood.high, report=report)


def _check_derivatives(likelihood: Likelihood, start: Mapping[str, float] | None) -> None:
    """A user's survival function may drop imaginary parts, which would give wrong estimates without a sign."""
    if not likelihood.free:
        return
    point = first_starts(likelihood)[:1] if start is None else likelihood.point(start)[None]
    shifts = 1e-6 * np.eye(point.shape[1])
    differences = (likelihood(point + shifts) - likelihood(point - shifts)) / 2e-6
    try:
        score = likelihood.derivatives(point, observed=False)[1][0]
    except TypeError:
        score = np.full(len(shifts), inf)
    if np.any(np.abs(score - differences) > 1e-3 * (np.abs(differences) + likelihood.women * 1e-2)):
        raise InputError(
            f"The {likelihood.model.name} model's survival function does not carry complex numbers, which the "
            "fitter differentiates with. Write it with numpy's arithmetic, exp and log; avoid abs and scipy.stats."
        )


def with_twin(likelihood: Likelihood, peaks: Climbs) -> tuple[Climbs, Mapping[str, float] | None]:
    """Add the best peak's twin, and put first the one with the lower values, whichever was found."""
    best = likelihood.values(peaks.points[0])
    find_twin = likelihood.model.traits.twin
    twin = find_twin(best) if find_twin else None
    if twin is None or any(twin[name] != value for name, value in likelihood.fixed.items()):
        return peaks, None
    first, second = sorted((best, twin), key=lambda values: list(values.values()))
    points = np.vstack([likelihood.point(first), likelihood.point(second), peaks.points[1:]])
    both = Climbs(points, np.append(peaks.heights[0], peaks.heights), np.append(True, peaks.settled))
    return both, MappingProxyType(second)
