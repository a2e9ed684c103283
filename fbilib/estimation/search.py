"""The search for a likelihood's highest peak: where to start climbing, and what to try if a climb does not converge.

It is a multistart search. A large sample takes its starts from a pilot search on a small one that resembles it.
"""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from itertools import product
from types import MappingProxyType

import numpy as np

from fbilib.estimation.likelihood import Likelihood
from fbilib.estimation.scoring import DECISIVE_DROP, FINE, ROUGH, Climbs, Objective, climb
from fbilib.models.analytic import Array
from fbilib.models.wrappers import covariate_layers
from fbilib.progress import bar
from fbilib.samples.sample import Sample, without_covariates

_WIDEST_SEARCH = 5000  # cells; on a national survey with covariates, a wide search takes ten times as long
_PILOT_PEAKS = 3
_MANY_CELLS, _MANY_BIRTHS = 200, 2000  # above both, a search is first made on a condensed sample
_CONDENSING_ERROR = 0.002  # the most by which that is taken to move a woman's log-likelihood
_PLATEAU = 7.0  # a logarithm beyond this may be running off to a limit, where a climb would stay
_TO_RANK = 0.1  # the tolerance of climbs that only choose among starts
_LEVEL_RIDGE = 1e-6  # a smaller difference in log-likelihood may be rounding
_RETREATS = np.array([3, 5, 7, 9, 11])  # logarithms to try on the way back from there


def find_peaks(likelihood: Likelihood, start: Mapping[str, float] | None) -> Climbs:
    """The maxima reached from many starts, or from `start` alone, the highest first."""
    if not likelihood.free:
        return Climbs(np.empty((1, 0)), likelihood(np.empty((1, 0))), np.array([True]))
    with bar(f"Fitting {likelihood.model.name}") if likelihood.large else nullcontext():
        if start is None and (centred := likelihood.centred_polynomial()):
            easier, written_back = centred
            peaks = _search(easier, None)
            return replace(peaks, points=written_back(peaks.points))
        return _search(likelihood, start)


def _search(likelihood: Likelihood, start: Mapping[str, float] | None) -> Climbs:
    starts = first_starts(likelihood) if start is None else likelihood.point(start)[None]
    if likelihood.intercepts.any() and len(starts) > 1 and len(likelihood.count) > _WIDEST_SEARCH:
        starts = _best_start_for_a_ridge(likelihood, starts)
    peaks = _climb(likelihood, starts)
    if start is None and one_peak(likelihood) and not peaks.converged[0]:
        peaks = _climb(likelihood, _wide_starts(likelihood))
    if (nearer := _start_nearer_in(likelihood, peaks.points[0], peaks.log_likelihoods[0])) is not None:
        peaks = _climb(likelihood, np.vstack([nearer, peaks.points[1:]]))
    if likelihood.intercepts.any():
        peaks.replace_first(_end_of_ridge(likelihood, peaks, starts[0]))
    peaks.points[0] = likelihood.without_overflow(peaks.points[0])
    return peaks


def _end_of_ridge(likelihood: Likelihood, peaks: Climbs, start: Array) -> Climbs:
    """Where the ridge is almost level, rounding would decide where a climb stops. So try the intercept at its limit.

    A reader's own formula may underflow before that, and the limit is then brought in to a whole number.
    """
    point = peaks.points[0]
    if at_limit := _at_limit(likelihood, point, peaks.log_likelihoods[0]):
        return at_limit
    if peaks.converged[0]:
        return peaks
    limit = np.trunc(0.95 * point)
    likelihood.low = np.where(likelihood.intercepts & (limit < 0), limit, likelihood.low)
    likelihood.high = np.where(likelihood.intercepts & (limit > 0), limit, likelihood.high)
    nearer = np.where(likelihood.intercepts, limit, 0.9 * point + 0.1 * start)
    return _climb(likelihood, _climb_holding(likelihood, nearer, likelihood.intercepts).points)


def _at_limit(likelihood: Likelihood, point: Array, log_likelihood: float) -> Climbs | None:
    """The peak with an intercept that has gone far held at its limit, unless that is lower."""
    far = likelihood.intercepts & _on_plateau(likelihood, point)
    if not far.any():
        return None
    end = _climb_holding(likelihood, np.where(far, np.where(point > 0, likelihood.high, likelihood.low), point), far)
    return end if end.converged[0] and end.log_likelihoods[0] > log_likelihood - _LEVEL_RIDGE else None


def _best_start_for_a_ridge(likelihood: Likelihood, starts: Array) -> Array:
    """Every climb would crawl along an intercept's ridge, so the starts are compared with the intercept held.

    Those that are peaks without the covariates all gain about as much from them, which rules out the low ones.
    """
    log_likelihoods = likelihood(starts)
    best = _climb_holding(likelihood, starts[0], likelihood.intercepts, _TO_RANK)
    most_gain = 3 * (best.log_likelihoods[0] - log_likelihoods[0]) + DECISIVE_DROP
    for start, log_likelihood in zip(starts[1:], log_likelihoods[1:]):
        is_a_peak = start[likelihood.intercepts].any()  # and not the usual start, whose intercept is 0
        if not (is_a_peak and log_likelihood + most_gain < best.log_likelihoods[0]):
            start[list(likelihood.spreads)] = best.points[0, list(likelihood.spreads)]  # the coefficients
            other = _climb_holding(likelihood, start, likelihood.intercepts, _TO_RANK)
            best = max(best, other, key=lambda end: end.log_likelihoods[0])
    return best.points


def _climb(likelihood: Likelihood, starts: Array, tolerance: float = FINE) -> Climbs:
    return climb(likelihood, starts, likelihood.low, likelihood.high, tolerance)


def _climb_holding(likelihood: Likelihood, start: Array, held: Array, tolerance: float = FINE) -> Climbs:
    low, high = np.where(held, start, likelihood.low), np.where(held, start, likelihood.high)
    return climb(likelihood, start[None], low, high, tolerance)


def one_peak(likelihood: Likelihood) -> bool:
    """Whether one climb is enough. Truncation lets a falling polynomial hazard mimic a high one: a second peak."""
    traits = likelihood.model.traits
    second_peak = traits.signed_hazard and likelihood.sample.truncated
    return traits.one_peak and not second_peak


def start_grid(likelihood: Likelihood) -> Array:
    """Every combination of the parameters' plausible values, as coordinates."""
    plausible = [parameter.starts for parameter in likelihood.free]
    grid = np.array(list(product(*plausible)), dtype=float)
    return likelihood.coordinates.of(grid)


def first_starts(likelihood: Likelihood) -> Array:
    """One start if there is one peak, and otherwise many. A large sample's come from a search on a small one."""
    many_cells = len(likelihood.count) > _WIDEST_SEARCH
    large_regression = likelihood.large and (many_cells or one_peak(likelihood))
    many_exact_times = many_cells and likelihood.sample.has_exact_times
    if large_regression or many_exact_times:
        return _pilot_starts(likelihood)
    if one_peak(likelihood):
        return promising(likelihood, start_grid(likelihood), spread=False)
    if _worth_condensing(likelihood):
        return _condensed_starts(likelihood)
    return _wide_starts(likelihood)


def _wide_starts(likelihood: Likelihood) -> Array:
    """Starts spread widely enough to find every peak that matters."""
    from_grid = promising(likelihood, start_grid(likelihood), spread=True)
    best = likelihood.values(from_grid[0])
    base_model = likelihood.model.layers()[-1]
    far = [likelihood.point(best | values) for values in base_model.far_starts(likelihood.span)]
    return np.vstack([from_grid, *far])


def promising(objective: Objective, grid: Array, spread: bool) -> Array:
    """The best point of the grid or, to `spread` the search, the best at each value of each coordinate."""
    log_likelihoods = objective(grid)
    if not spread:
        return grid[[log_likelihoods.argmax()]]
    possible = max(np.isfinite(log_likelihoods).sum(), 1)
    best_first = grid[np.argsort(-log_likelihoods, kind="stable")[:possible]]
    firsts = [np.unique(coordinate, return_index=True)[1] for coordinate in best_first.T]
    return best_first[np.unique(np.concatenate(firsts))]


def _start_nearer_in(likelihood: Likelihood, point: Array, log_likelihood: float) -> Array | None:
    """A higher start, if a climb has leapt past its peak and out along a ridge too level to lead it back."""
    far = _on_plateau(likelihood, point)
    if not far.any():
        return None
    distances = np.maximum(np.abs(point[far]).min() - _RETREATS, 0)
    outwards = np.sign(point) * far
    starts = point - distances[:, None] * outwards
    log_likelihoods = likelihood(starts)
    return starts[[log_likelihoods.argmax()]] if log_likelihoods.max() > log_likelihood + _LEVEL_RIDGE else None


def _pooled(likelihood: Likelihood) -> Likelihood:
    """The likelihood of the same women in few cells: with no covariates, and with many exact times put into months."""
    sample = without_covariates(likelihood.sample)
    if len(sample.count) > _WIDEST_SEARCH and sample.has_exact_times:
        sample = _in_months(sample)
    no_effects = {name: 0.0 for layer in covariate_layers(likelihood.model) for name in layer.names}
    return Likelihood(likelihood.model, sample, no_effects | likelihood.fixed)


def _in_months(sample: Sample) -> Sample:
    months = np.floor(12 * sample.lower)
    limit = np.maximum(np.ceil(12 * sample.limit), months + 1) / 12
    ended = sample.upper < np.inf
    monthly = Sample.from_waits(months / 12, ended, width=1 / 12, truncate=limit, weights=sample.count)
    count = monthly.count * sample.count.mean()  # weights were scaled to average 1
    return Sample(monthly.lower, monthly.upper, count, monthly.limit)


def _pilot_starts(likelihood: Likelihood) -> Array:
    """The best peaks of a search on the pooled sample."""
    pilot = _pooled(likelihood)
    if not pilot.free:
        return start_grid(likelihood)
    starts = first_starts(pilot)
    peaks = _climb(pilot, starts, ROUGH)
    distinct = np.append(True, np.diff(peaks.log_likelihoods) < -0.01)
    if not likelihood.sample.covariates:  # only they could raise a low peak
        distinct &= peaks.log_likelihoods >= peaks.log_likelihoods[0] - DECISIVE_DROP
    found = peaks.points[distinct][:_PILOT_PEAKS]
    if at_limit := _at_limit(pilot, found[0], peaks.log_likelihoods[0]):
        found[0] = at_limit.points[0]
    if _on_plateau(pilot, found).any():  # the whole sample may have a peak away from it
        usual = _climb_holding(pilot, starts[0], pilot.intercepts).points if pilot.intercepts.any() else starts[:1]
        found = np.vstack([found, usual])
    return np.array([likelihood.point(pilot.values(point)) for point in found])


def _worth_condensing(likelihood: Likelihood) -> bool:
    sample = likelihood.sample
    plain = not (sample.covariates or sample.truncated or sample.is_table)
    return plain and len(likelihood.count) > _MANY_CELLS and sample.births > _MANY_BIRTHS


def _condensed_starts(likelihood: Likelihood) -> Array:
    """The peaks of a wide search on nearly the same likelihood, which has a tenth of the cells."""
    pilot = Likelihood(likelihood.model, _condensed(likelihood.sample), likelihood.fixed)
    pilot.constraints = likelihood.constraints
    peaks = _climb(pilot, _wide_starts(pilot), ROUGH)
    log_likelihoods = likelihood(peaks.points)
    if not np.isfinite(log_likelihoods[0]) or _on_plateau(pilot, peaks.points[0]).any():
        return _wide_starts(likelihood)
    distinct = np.append(True, np.diff(peaks.log_likelihoods) < -0.01)
    rivals = peaks.log_likelihoods >= peaks.log_likelihoods[0] - DECISIVE_DROP - _CONDENSING_ERROR * likelihood.women
    return peaks.points[distinct & rivals]


def _condensed(sample: Sample) -> Sample:
    """Cells of one width, whose times are within a sixth of each other, become one at their mean time."""
    seen = sample.count > 0
    lower, count = sample.lower[seen], sample.count[seen]
    width = (sample.upper[seen] - lower).round(9)
    band = np.floor(6 * np.log(lower + 1e-3))
    kinds, kind = np.unique(np.column_stack([band, width]), axis=0, return_inverse=True)
    women = np.bincount(kind.ravel(), count)
    mean = np.bincount(kind.ravel(), count * lower) / women
    return Sample(mean, mean + kinds[:, 1], women, np.full(len(women), np.inf))


def _on_plateau(likelihood: Likelihood, points: Array) -> Array:
    return np.abs(points * likelihood.logged) > _PLATEAU


def with_twin(likelihood: Likelihood, peaks: Climbs) -> tuple[Climbs, Mapping[str, float] | None]:
    """Add the best peak's twin, and put first the one with the lower values, whichever was found."""
    best = likelihood.values(peaks.points[0])
    find_twin = likelihood.model.traits.twin
    twin = find_twin(best) if find_twin else None
    if twin is None or any(twin[name] != value for name, value in likelihood.fixed.items()):
        return peaks, None
    first, second = sorted((best, twin), key=lambda values: list(values.values()))
    points = np.vstack([likelihood.point(first), likelihood.point(second), peaks.points[1:]])
    both = Climbs(points, np.append(peaks.log_likelihoods[0], peaks.log_likelihoods), np.append(True, peaks.converged))
    return both, MappingProxyType(second)
