"""Starting values, and the search for the best of several peaks."""

from itertools import product

import numpy as np

from fbilib.estimation.likelihood import Likelihood
from fbilib.estimation.predictors import covariate_layers
from fbilib.estimation.scoring import HOPELESS, Objective, climb
from fbilib.models.analytic import Array
from fbilib.samples.sample import Sample

_WIDEST_SEARCH = 5000  # cells; on a national survey with covariates, a wide search takes ten times as long
_SCOUTED_PEAKS = 3
_PLATEAU = 7.0  # a logarithm beyond this may be running off to a limit, where a climb would stay
_RETREATS = np.array([3, 5, 7, 9, 11])  # logarithms to try on the way back from there


def one_peak(likelihood: Likelihood) -> bool:
    """Truncation lets a falling polynomial hazard mimic a high one, which makes a second peak."""
    return likelihood.model.traits.one_peak and not (
        likelihood.model.traits.signed_hazard and likelihood.sample.truncated
    )


def start_grid(likelihood: Likelihood) -> Array:
    """Every combination of the parameters' plausible values."""
    grid = np.array(list(product(*(parameter.starts for parameter in likelihood.free))), dtype=float)
    return likelihood.coordinates.of(grid)


def first_starts(likelihood: Likelihood) -> Array:
    many = len(likelihood.count) > _WIDEST_SEARCH
    if (likelihood.large and (many or one_peak(likelihood))) or (many and likelihood.sample.has_exact_times):
        return _scouted_starts(likelihood)
    if one_peak(likelihood):
        return promising(likelihood, start_grid(likelihood), spread=False)
    return wide_starts(likelihood)


def pooled(likelihood: Likelihood) -> Likelihood:
    """The likelihood of the same women in few cells: with no covariates, and with many exact times put into months."""
    sample = likelihood.sample
    times = sample.lower, sample.upper, sample.limit
    firsts = np.flatnonzero(np.append(True, np.any([time[1:] != time[:-1] for time in times], axis=0)))
    lower, upper, limit = (time[firsts] for time in times)
    sample = Sample(lower, upper, np.add.reduceat(sample.count, firsts), limit)
    if len(firsts) > _WIDEST_SEARCH and sample.has_exact_times:
        months = np.floor(12 * lower)
        limit = np.maximum(np.ceil(12 * limit), months + 1) / 12
        monthly = Sample.from_waits(months / 12, upper < np.inf, width=1 / 12, truncate=limit, weights=sample.count)
        sample = Sample(monthly.lower, monthly.upper, monthly.count * sample.count.mean(), monthly.limit)
    zeros = {name: 0.0 for layer in covariate_layers(likelihood.model) for name in layer.names}
    return Likelihood(likelihood.model, sample, zeros | likelihood.fixed)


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
    if (np.abs(found * scout.logged) > _PLATEAU).any():  # the whole sample may have a peak away from it
        found = np.vstack([found, starts[:1]])
    return np.array([likelihood.point(scout.values(point)) for point in found])


def way_back(likelihood: Likelihood, point: Array, height: float) -> Array | None:
    """A higher start, if a climb has leapt past its peak and out along a ridge too level to lead it back."""
    far = np.abs(point * likelihood.logged) > _PLATEAU
    if not far.any():
        return None
    retreats = np.maximum(np.abs(point[far]).min() - _RETREATS, 0)
    starts = point - retreats[:, None] * np.sign(point) * far
    heights = likelihood(starts)
    return starts[[heights.argmax()]] if heights.max() > height + 1e-6 else None


def wide_starts(likelihood: Likelihood) -> Array:
    """Starts spread widely enough to find every peak that matters."""
    spread = promising(likelihood, start_grid(likelihood), spread=True)
    best = likelihood.values(spread[0])
    far = likelihood.model.layers()[-1].far_starts(likelihood.span)
    return np.vstack([spread, *(likelihood.point(best | values) for values in far)])


def promising(objective: Objective, grid: Array, spread: bool) -> Array:
    """The best point of the grid or, to `spread` the search, the best at each value of each coordinate."""
    heights = objective(grid)
    if not spread:
        return grid[[heights.argmax()]]
    ranked = grid[np.argsort(-heights, kind="stable")[: max(np.isfinite(heights).sum(), 1)]]
    return ranked[np.unique(np.concatenate([np.unique(column, return_index=True)[1] for column in ranked.T]))]
