"""What kind of maximum a fit has reached, and the covariance of its estimates."""

from dataclasses import dataclass

import numpy as np

from fbilib.estimation.likelihood import Likelihood, complex_step
from fbilib.models.analytic import Array
from fbilib.models.base import Values
from fbilib.models.wrappers import Delay

_EXTREME = np.log(1e6)
_NO_INFORMATION = 1e-6


@dataclass(frozen=True)
class Diagnosis:
    bounds: dict[str, float]  # the bound that a parameter has reached, or is running off to
    flat: list[str]  # parameters that the sample does not determine
    pinned: bool  # an empty class has been given no chance at all
    covariance: Array  # of the coordinates, with nothing along flat directions or across bounds
    penalty: float  # the number of parameters, or under a design their summed design effects


def diagnose(likelihood: Likelihood, point: Array, height: float) -> Diagnosis:
    sample, names = likelihood.sample, likelihood.names
    observed = sample.design is not None or not sample.is_table
    barrier, likelihood.barrier = likelihood.barrier, 0.0
    _, (score,), (information,) = likelihood.derivatives(point[None], observed)
    likelihood.barrier = barrier
    own = np.abs(information.diagonal())

    bounds, flat, held = {}, [], np.zeros(len(point), dtype=bool)
    for index, (parameter, value) in enumerate(zip(likelihood.free, likelihood.coordinates.natural(point))):
        at = point[index]
        if value in (parameter.lower, parameter.upper):
            bounds[parameter.name], held[index] = float(value), True
        elif (likelihood.logged[index] and abs(at) > _EXTREME) or not own[index] > _NO_INFORMATION:
            held[index] = not own[index] > _NO_INFORMATION
            usual = likelihood.point({free.name: free.starts[0] for free in likelihood.free})[index]
            moved = np.where(np.arange(len(point)) == index, usual, point)
            if abs(likelihood(moved[None])[0] - height) < 1e-6:
                flat.append(parameter.name)
            else:
                bounds[parameter.name] = parameter.upper if at > usual else parameter.lower
    if sample.truncated and likelihood.model._signed_hazard:
        # Truncation divides the level of a small hazard out, so all its coefficients can vanish together.
        seen = likelihood.model.cumulative_hazard(sample.limit.max(keepdims=True), likelihood.values(point))
        if seen < 1e-5:
            bounds |= {p.name: 0.0 for p in likelihood.model._layers()[-1].parameters if p.name in names}

    scale = np.where(held, 0, 1 / np.sqrt(own))
    scaled = np.where(held[:, None] | held, np.diag(held), information * scale * scale[:, None])
    curvature, axes = np.linalg.eigh(scaled)
    level = curvature < (1e-7 if observed else 1e-10)
    basis = axes[:, ~level] * scale[:, None]
    covariance = (basis / curvature[~level]) @ basis.T
    pinned = bool(barrier) and bool(score @ covariance @ score > 1e-6 or _has_empty_class(likelihood, point))
    if level.any():
        # Parameters that run off together leave a level direction behind them; that is no second fault.
        for direction in np.abs(axes[:, level].T) > 1e-2:
            involved = [name for name, inside in zip(names, direction) if inside]
            if not pinned and not any(name in bounds for name in involved):
                flat += [name for name in involved if name not in flat]

    penalty = float(len(point))
    if sample.design:
        slopes = complex_step(likelihood.log_probabilities, point[None])[1]
        spread = sample.design.variance(np.where(held[:, None], 0, likelihood.cell_scores(slopes)[0]))
        estimated = len(point) - held.sum() - level.sum()
        penalty = float(np.trace(covariance @ spread)) * len(point) / max(estimated, 1)
        covariance = covariance @ spread @ covariance
    return Diagnosis(bounds, flat, pinned, covariance, penalty)


def _has_empty_class(likelihood: Likelihood, point: Array) -> bool:
    rows = likelihood.guarded
    values = likelihood.values(point)
    ends = (
        likelihood.model.cumulative_hazard(edge[rows], values)
        for edge in (likelihood.upper, likelihood.lower)
    )
    return bool(np.any(np.subtract(*ends) < 1e-7 * (likelihood.upper - likelihood.lower)[rows]))


def negative_hazard(likelihood: Likelihood, values: Values) -> list[tuple[float, float]]:
    """The stretches of observed exposure over which the underlying hazard is below zero."""
    if not likelihood.model._signed_hazard:
        return []
    layers = likelihood.model._layers()
    lag = sum(layer.lengths.min() for layer in layers if isinstance(layer, Delay))
    times = np.linspace(0, likelihood.span - lag, 701)
    changes = np.diff(layers[-1].hazard(times, values) < -1e-6, prepend=False, append=False)
    return [(times[first], times[after - 1]) for first, after in np.flatnonzero(changes).reshape(-1, 2)]
