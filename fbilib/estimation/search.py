"""Where to start climbing, so as to find the highest of a likelihood's peaks (a multistart search)."""

from itertools import product

import numpy as np

from fbilib.estimation.likelihood import Likelihood
from fbilib.estimation.regression.predictors import covariate_layers
from fbilib.estimation.scoring import HOPELESS, Objective, climb
from fbilib.models.analytic import Array
from fbilib.samples.sample import Sample

_WIDEST_SEARCH = 5000  # cells; on a national survey with covariates, a wide search takes ten times as long
_SCOUTED_PEAKS = 3
_MANY_CELLS, _MANY_BIRTHS = 200, 2000  # above both, a search is first made on a condensed sample
_CONDENSING_ERROR = 0.002  # the most by which that is taken to move a woman's log-likelihood
_PLATEAU = 7.0  # a logarithm beyond this may be running off to a limit, where a climb would stay
_RETREATS = np.array([3, 5, 7, 9, 11])  # logarithms to try on the way back from there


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
        return _scouted_starts(likelihood)
    if one_peak(likelihood):
        return promising(likelihood, start_grid(likelihood), spread=False)
    if _worth_condensing(likelihood):
        return _condensed_starts(likelihood)
    return wide_starts(likelihood)


def wide_starts(likelihood: Likelihood) -> Array:
    """Starts spread widely enough to find every peak that matters."""
    from_grid = promising(likelihood, start_grid(likelihood), spread=True)
    best = likelihood.values(from_grid[0])
    base_model = likelihood.model.layers()[-1]
    far = [likelihood.point(best | values) for values in base_model.far_starts(likelihood.span)]
    return np.vstack([from_grid, *far])


def promising(objective: Objective, grid: Array, spread: bool) -> Array:
    """The best point of the grid or, to `spread` the search, the best at each value of each coordinate."""
    heights = objective(grid)
    if not spread:
        return grid[[heights.argmax()]]
    possible = max(np.isfinite(heights).sum(), 1)
    best_first = grid[np.argsort(-heights, kind="stable")[:possible]]
    firsts = [np.unique(coordinate, return_index=True)[1] for coordinate in best_first.T]
    return best_first[np.unique(np.concatenate(firsts))]


def way_back(likelihood: Likelihood, point: Array, height: float) -> Array | None:
    """A higher start, if a climb has leapt past its peak and out along a ridge too level to lead it back."""
    far = _on_plateau(likelihood, point)
    if not far.any():
        return None
    distances = np.maximum(np.abs(point[far]).min() - _RETREATS, 0)
    outwards = np.sign(point) * far
    starts = point - distances[:, None] * outwards
    heights = likelihood(starts)
    return starts[[heights.argmax()]] if heights.max() > height + 1e-6 else None


def pooled(likelihood: Likelihood) -> Likelihood:
    """The likelihood of the same women in few cells: with no covariates, and with many exact times put into months."""
    sample = _without_covariates(likelihood.sample)
    if len(sample.count) > _WIDEST_SEARCH and sample.has_exact_times:
        sample = _in_months(sample)
    no_effects = {name: 0.0 for layer in covariate_layers(likelihood.model) for name in layer.names}
    return Likelihood(likelihood.model, sample, no_effects | likelihood.fixed)


def _without_covariates(sample: Sample) -> Sample:
    """Cells are in order of time, so those that differ only in their covariates stand together."""
    times = np.array([sample.lower, sample.upper, sample.limit])
    differs_from_last = (times[:, 1:] != times[:, :-1]).any(axis=0)
    firsts = np.flatnonzero(np.append(True, differs_from_last))
    lower, upper, limit = times[:, firsts]
    return Sample(lower, upper, np.add.reduceat(sample.count, firsts), limit)


def _in_months(sample: Sample) -> Sample:
    months = np.floor(12 * sample.lower)
    limit = np.maximum(np.ceil(12 * sample.limit), months + 1) / 12
    ended = sample.upper < np.inf
    monthly = Sample.from_waits(months / 12, ended, width=1 / 12, truncate=limit, weights=sample.count)
    count = monthly.count * sample.count.mean()  # weights were scaled to average 1
    return Sample(monthly.lower, monthly.upper, count, monthly.limit)


def _scouted_starts(likelihood: Likelihood) -> Array:
    """The best peaks of a search on the pooled sample."""
    scout = pooled(likelihood)
    if not scout.free:
        return start_grid(likelihood)
    starts = first_starts(scout)
    peaks = climb(scout, starts, scout.low, scout.high, rough=True)
    distinct = np.append(True, np.diff(peaks.heights) < -0.01)
    if not likelihood.sample.covariates:  # only they could raise a low peak
        distinct &= peaks.heights >= peaks.heights[0] - HOPELESS
    found = peaks.points[distinct][:_SCOUTED_PEAKS]
    if _on_plateau(scout, found).any():  # the whole sample may have a peak away from it
        found = np.vstack([found, starts[:1]])
    return np.array([likelihood.point(scout.values(point)) for point in found])


def _worth_condensing(likelihood: Likelihood) -> bool:
    sample = likelihood.sample
    plain = not (sample.covariates or sample.truncated or sample.is_table)
    return plain and len(likelihood.count) > _MANY_CELLS and sample.births > _MANY_BIRTHS


def _condensed_starts(likelihood: Likelihood) -> Array:
    """The peaks of a wide search on nearly the same likelihood, which has a tenth of the cells."""
    scout = Likelihood(likelihood.model, _condensed(likelihood.sample), likelihood.fixed)
    scout.constraints = likelihood.constraints
    peaks = climb(scout, wide_starts(scout), scout.low, scout.high, rough=True)
    heights = likelihood(peaks.points)
    if not np.isfinite(heights[0]) or _on_plateau(scout, peaks.points[0]).any():
        return wide_starts(likelihood)
    distinct = np.append(True, np.diff(peaks.heights) < -0.01)
    rivals = peaks.heights >= peaks.heights[0] - HOPELESS - _CONDENSING_ERROR * likelihood.women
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
