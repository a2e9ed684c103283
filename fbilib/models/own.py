"""What lets a reader's own formula be fitted: slopes where complex numbers do not pass, and a hazard's integral."""

import warnings
from collections.abc import Callable, Mapping
from functools import partial, wraps
from typing import TYPE_CHECKING, Any

import numpy as np

from fbilib.models.analytic import STEP, Array, gauss

if TYPE_CHECKING:
    from fbilib.models.base import Model, Values

Formula = Callable[[Array, "Values"], Array]

_TRIAL_TIMES = np.geomspace(0.05, 8, 12)  # years
_SHIFT = 3e-4  # of a parameter's size; with these one-sided weights of the fourth order, slopes are good to about 1e-11
_DIFFERENCE = np.array([48, -36, 16, -3]) / 12  # of the changes over one to four shifts

# A hazard is integrated month by month: more finely near 0, where it may be infinite, and more coarsely far out.
_EDGES = np.concatenate([[0], np.geomspace(1e-18, 1 / 4, 56), np.arange(1, 300) / 12, np.geomspace(25, 1e9, 200)])
_NODES = 6


def differentiable(method: Callable[..., Array]) -> Callable[..., Array]:
    """A reader's method, made to take columns of values and to carry a complex step, if it does not already."""

    @wraps(method)
    def fitted_form(model: "Model", t: Any, values: "Values") -> Array:
        times = np.array(t, dtype=complex if np.iscomplexobj(t) else float, ndmin=1)
        formula: Formula = partial(method, model)
        known = vars(model).setdefault("_trials", {})
        if (key := (method.__qualname__, times.dtype.kind)) not in known:
            known[key] = True, True  # while it is tried
            known[key] = _trial(formula, model, np.iscomplexobj(times))
        takes_arrays, carries_steps = known[key]
        if not takes_arrays:
            formula = partial(_one_by_one, formula, [parameter.name for parameter in model.parameters])
        found = formula(times, values) if carries_steps else _differenced(formula, model, times, values)
        return found + np.zeros(times.shape)  # a constant hazard need not mention the time

    return fitted_form


def _trial(formula: Formula, model: "Model", stretched: bool) -> tuple[bool, bool]:
    """Whether the formula takes arrays, and whether its complex step agrees with differences."""
    typical = model.typical_values()
    columns = {
        name: np.full((2, 1), value * (1 + 1j * STEP * (1 + i))) for i, (name, value) in enumerate(typical.items())
    }
    times = _TRIAL_TIMES * (1 + 1j * STEP) if stretched else _TRIAL_TIMES
    takes_arrays = False
    with warnings.catch_warnings(action="ignore"):
        try:
            expected = _differenced(formula, model, times, columns).imag / STEP
            takes_arrays = True
            found = np.imag(formula(times, columns)) / STEP
            return True, bool(np.allclose(found, expected, rtol=1e-7, atol=1e-9, equal_nan=True))
        except Exception:  # if the formula is at fault, it raises again when it is used
            return takes_arrays, False


def _one_by_one(formula: Formula, names: list[str], times: Array, values: "Values") -> Array:
    def at(time: Any, *numbers: float) -> float:
        return np.asarray(formula(time, dict(zip(names, numbers)))).item()

    return np.vectorize(at, otypes=[float])(times, *(values[name] for name in names))


def _differenced(formula: Formula, model: "Model", times: Array, values: "Values") -> Array:
    """The formula in real arithmetic, with the imaginary part that a complex step would have given it."""
    real: Mapping[str, Any] = {name: np.real(value) for name, value in values.items()}
    here = np.asarray(formula(times.real, real))

    def slope(moved: Callable[[Any], Array], shift: Any) -> Array:
        changes = sum(weight * (moved(k * shift) - here) for k, weight in enumerate(_DIFFERENCE, 1))
        return changes / shift

    steps = []
    for parameter in model.parameters:
        if np.iscomplexobj(given := values.get(name := parameter.name, 0.0)):
            size = real[name] if parameter.positive else np.abs(real[name]) + (np.abs(parameter.starts).mean() or 0.1)
            shift = _SHIFT * np.where(real[name] + 4 * _SHIFT * size < parameter.upper, size, -size)
            steps.append(given.imag * slope(lambda by: formula(times.real, {**real, name: real[name] + by}), shift))
    if np.iscomplexobj(times):
        steps.append(times.imag * slope(lambda by: formula(times.real + by, real), _SHIFT * times.real + 1e-300))
    return here + 1j * np.nan_to_num(sum(steps), posinf=0, neginf=0) if steps else here


def integral(hazard: Formula, times: Array, values: "Values", jumps: tuple[float, ...]) -> Array:
    """The cumulative hazard, by Gauss–Legendre quadrature."""
    years = np.fmin(np.fmax(times.real, 0), _EDGES[-2])
    edges = np.union1d(_EDGES, jumps)
    panel = np.searchsorted(edges, years, side="right") - 1
    edges = edges[: panel.max(initial=0) + 2]

    def between(begin: Array, end: Array) -> Array:
        nodes, weights = gauss(begin, np.maximum(end, 1e-300), _NODES)
        rates = hazard(nodes.reshape(*begin.shape[:-1], -1), values)
        return (rates.reshape(*rates.shape[:-1], -1, _NODES) * weights).sum(axis=-1)

    in_panel = between(edges[:-1], edges[1:])
    before = np.cumsum(in_panel, axis=-1) - in_panel
    total = between(edges[panel], years)
    before = np.broadcast_to(before, (*total.shape[:-1], len(edges) - 1))
    total = total + np.take_along_axis(before, np.broadcast_to(panel, total.shape), axis=-1)
    if np.iscomplexobj(times):
        total = total + 1j * times.imag * hazard(np.maximum(years, 1e-300), values).real
    return np.where(years > 0, total, 0)
