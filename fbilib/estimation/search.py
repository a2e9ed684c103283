"""Starting values, and the search for the best of several peaks."""

from itertools import product

import numpy as np

from fbilib.estimation.likelihood import Likelihood
from fbilib.estimation.scoring import Objective
from fbilib.models.analytic import Array


def one_peak(likelihood: Likelihood) -> bool:
    """Truncation lets a falling polynomial hazard mimic a high one, which makes a second peak."""
    return likelihood.model._one_peak and not (likelihood.model._signed_hazard and likelihood.sample.truncated)


def start_grid(likelihood: Likelihood) -> Array:
    """Every combination of the parameters' plausible values."""
    grid = np.array(list(product(*(parameter.starts for parameter in likelihood.free))), dtype=float)
    return likelihood.coordinates.of(grid)


def wide_starts(likelihood: Likelihood) -> Array:
    """Starts spread widely enough to find every peak that matters."""
    spread = promising(likelihood, start_grid(likelihood), spread=True)
    best = likelihood.values(spread[0])
    far = likelihood.model._layers()[-1]._far_starts(likelihood.span)
    return np.vstack([spread, *(likelihood.point(best | values) for values in far)])


def promising(objective: Objective, grid: Array, spread: bool) -> Array:
    """The best point of the grid or, to `spread` the search, the best at each value of each coordinate."""
    heights = objective(grid)
    if not spread:
        return grid[[heights.argmax()]]
    ranked = grid[np.argsort(-heights, kind="stable")[: max(np.isfinite(heights).sum(), 1)]]
    return ranked[np.unique(np.concatenate([np.unique(column, return_index=True)[1] for column in ranked.T]))]
