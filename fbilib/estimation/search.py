"""Starting values, and the search for the best of several peaks."""

from itertools import product

import numpy as np

from fbilib.estimation.likelihood import Likelihood
from fbilib.estimation.scoring import Objective, climb
from fbilib.models.analytic import Array
from fbilib.samples.sample import Sample

_MANY_CELLS = 1000
_SCOUTED_PEAKS = 3


def one_peak(likelihood: Likelihood) -> bool:
    """Truncation lets a falling polynomial hazard mimic a high one, which makes a second peak."""
    return likelihood.model.traits.one_peak and not (
        likelihood.model.traits.signed_hazard and likelihood.sample.truncated
    )


def many_cells(likelihood: Likelihood) -> bool:
    """Covariates can multiply the cells until a wide search takes minutes."""
    return bool(likelihood.sample.covariates) and len(likelihood.count) > _MANY_CELLS


def start_grid(likelihood: Likelihood) -> Array:
    """Every combination of the parameters' plausible values."""
    grid = np.array(list(product(*(parameter.starts for parameter in likelihood.free))), dtype=float)
    return likelihood.coordinates.of(grid)


def first_starts(likelihood: Likelihood) -> Array:
    if many_cells(likelihood):
        return _scouted_starts(likelihood)
    if one_peak(likelihood):
        return promising(likelihood, start_grid(likelihood), spread=False)
    return wide_starts(likelihood)


def _scouted_starts(likelihood: Likelihood) -> Array:
    """The best peaks of a wide search without the covariates."""
    sample = likelihood.sample
    cells, cell = np.unique([sample.lower, sample.upper, sample.limit], axis=1, return_inverse=True)
    pooled = Sample(cells[0], cells[1], np.bincount(cell.ravel(), sample.count), cells[2])
    scout = Likelihood(likelihood.model, pooled, likelihood.fixed)
    starts = first_starts(scout)
    peaks = climb(scout, starts, scout.low, scout.high, rough=True)
    distinct = np.append(True, np.diff(peaks.heights) < -0.01)
    # The plain start goes along too, in case a peak lies on a plateau that the covariates would leave.
    return np.vstack([peaks.points[distinct][:_SCOUTED_PEAKS], starts[:1]])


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
