"""Whether a model's own parameters can multiply its hazard, or stretch its time. A regression needs to know.

A family absorbs a change if the direction in which that moves the cumulative hazard is a combination of those in
which its parameters do. Testing this on the formula itself serves any model, a user's own included.
"""

import warnings
from collections.abc import Callable

import numpy as np

from fbilib.models.analytic import STEP, Array, complex_step
from fbilib.models.base import Model, Values

_TIMES = np.geomspace(0.05, 8, 40)  # years
_ROUNDING = 1e-9  # a true combination misses by 1e-11 at most, and the beta-geometric, the nearest other, by 1e-7


def absorbs_a_multiplier(model: Model) -> bool:
    """Whether a multiple of the model's hazard is again the hazard of this model."""
    return model.traits.free_baseline or _absorbs(model, lambda values: model.cumulative_hazard(_TIMES, values))


def absorbs_a_stretch(model: Model) -> bool:
    """Whether a multiple of the model's wait is again a wait of this model."""
    return _absorbs(model, lambda values: _slopes_in_log_time(model, values))


def why_not_stretchable(model: Model) -> str:
    """A clause that says why each woman cannot have a clock of her own in this model; or "" if she can."""
    if model.traits.free_baseline:
        return "its baseline has no formula to stretch"
    if model.traits.signed_hazard:
        return "its hazard may turn negative just beyond the times observed"
    if model.traits.kinks or not _takes_stretched_times(model):
        return "its formula is tied to fixed times"
    return ""


def _takes_stretched_times(model: Model) -> bool:
    """A fit passes a table of complex times, which a formula that counts months or integrates cannot take."""
    values, step = model.typical_values(), 1e-5
    try:
        with warnings.catch_warnings(action="ignore"):
            later, earlier = (model.cumulative_hazard(_TIMES * np.exp(shift), values) for shift in (step, -step))
            slopes = _slopes_in_log_time(model, values)
            differences = (later - earlier) / (2 * step)
            return slopes.shape == _TIMES.shape and bool(np.allclose(slopes, differences, rtol=1e-5, equal_nan=True))
    except (TypeError, ValueError, IndexError):
        return False


def _slopes_in_log_time(model: Model, values: Values) -> Array:
    times = np.tile(_TIMES * (1 + 1j * STEP), (2, 1))
    columns = {name: np.full((2, 1), value) for name, value in values.items()}
    return model.cumulative_hazard(times, columns)[0].imag / STEP


def _absorbs(model: Model, change: Callable[[Values], Array]) -> bool:
    values = model.typical_values()
    if not values:
        return False

    def cumulative_hazards(points: Array) -> Array:
        columns = dict(zip(values, points.T[:, :, None]))
        return np.broadcast_to(model.cumulative_hazard(_TIMES, columns), (len(points), len(_TIMES)))

    with warnings.catch_warnings(action="ignore"):
        slopes = complex_step(cumulative_hazards, np.array([list(values.values())]))[1][0].T
        wanted = change(values)
    usable = np.isfinite(wanted) & np.isfinite(slopes).all(axis=1)
    slopes, wanted = slopes[usable], wanted[usable]
    slopes = slopes / np.maximum(np.linalg.norm(slopes, axis=0), 1e-300)
    nearest = slopes @ np.linalg.lstsq(slopes, wanted)[0]
    return bool(np.linalg.norm(wanted - nearest) <= _ROUNDING * np.linalg.norm(wanted))
