"""What kind of maximum a fit has reached: the covariance of its estimates, its status, and the notes on that."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf
from typing import TYPE_CHECKING, Literal

import numpy as np
from scipy.linalg import null_space

from fbilib.estimation.likelihood import EXTREME, Likelihood
from fbilib.estimation.scoring import Climbs
from fbilib.models.analytic import Array, complex_step
from fbilib.models.base import Values
from fbilib.models.wrappers import Delay

if TYPE_CHECKING:
    from fbilib.estimation.regression.separation import Separation

Status = Literal["converged", "boundary", "not-identified", "failed"]

_SAME_PEAK = 1e-3  # in log-likelihood
_INSIDE_95_PERCENT = 1.92
_MOST_LISTED = 8  # of a rival peak's values
_NO_INFORMATION = 1e-6
_ACTIVE = 1e-6  # a hazard this far below the usual one is held at 0
_VAGUE_INTERCEPT = 1.5  # a standard error at which the intercept's CI spans a factor of 20 each way


@dataclass(frozen=True)
class Diagnosis:
    """What `diagnose` found."""

    bounds: dict[str, float]  # the bound that a parameter has reached, or is running off to
    flat: list[str]  # parameters that the sample does not determine
    pinned: bool  # an empty class has been given no chance at all
    covariance: Array  # of the coordinates, with nothing along flat directions or across bounds
    penalty: float  # the number of parameters, or under a design their summed design effects
    design_effect: float = 1.0  # the largest in any direction, and at least 1
    covariance_ignoring_design: Array | None = None
    separations: dict[str, "Separation"] = field(default_factory=dict)  # by the key of a layer of covariates
    confounded: tuple[str, ...] = ()  # an intercept, and the baseline's parameters from which it cannot be told


def diagnose(likelihood: Likelihood, point: Array, log_likelihood: float) -> Diagnosis:
    """The covariance is the inverse information or, under a design, the linearised sandwich (Binder 1983)."""
    design = likelihood.sample.design
    observed = design is not None or not likelihood.uses_fisher
    information = likelihood.derivatives(point[None], observed)[2][0]

    bounds, flat, held = _one_by_one(likelihood, point, log_likelihood, information)
    separations = likelihood.separations(point)
    for separated in separations.values():
        bounds |= separated.limits
    bounds |= _vanishing_hazard(likelihood, point)
    flat = [name for name in flat if name not in bounds]

    if likelihood.predictors:
        restrictions = _active_constraints(likelihood, point)
        pinned = len(restrictions) > 0
    else:
        restrictions = np.empty((0, len(point)))
        pinned = likelihood.constraints is not None and likelihood.constraints.active(point)
    covariance, flat_directions = _best_inverse(likelihood, point, information, held, observed, restrictions)
    for direction in flat_directions:
        involved = [name for name, part in zip(likelihood.names, direction) if abs(part) > 1e-2]
        # Parameters that run off together leave a flat direction behind them; that is no second fault.
        if not pinned and not any(name in bounds for name in involved):
            flat += [name for name in involved if name not in flat]
    confounded = _confounded(likelihood, covariance, flat_directions, held)
    flat += [name for name in confounded if name not in flat and name not in bounds]

    penalty, design_effect, plain = float(len(point)), 1.0, None
    if design and design.degrees_of_freedom:
        score_covariance = np.where(held[:, None] | held, 0, likelihood.score_variance(point))
        design_effects = covariance @ score_covariance
        estimated = len(point) - held.sum() - len(flat_directions)
        penalty = float(np.trace(design_effects)) * len(point) / max(estimated, 1)
        design_effect = float(np.linalg.eigvals(np.nan_to_num(design_effects)).real.max(initial=1))
        plain, covariance = covariance, design_effects @ covariance
    return Diagnosis(bounds, flat, pinned, covariance, penalty, design_effect, plain, separations, confounded)


def _one_by_one(
    likelihood: Likelihood, point: Array, log_likelihood: float, information: Array
) -> tuple[dict[str, float], list[str], Array]:
    """The parameters on or near a bound, those that change nothing, and a mask of those that get no variance."""
    bounds, flat = {}, []
    held = np.zeros(len(point), dtype=bool)
    estimates = likelihood.coordinates.natural(point)
    usual = likelihood.point({parameter.name: parameter.starts[0] for parameter in likelihood.free})
    for index, parameter in enumerate(likelihood.free):
        uninformed = not abs(information[index, index]) * likelihood.unit(index) ** 2 > _NO_INFORMATION
        extreme = likelihood.logged[index] and abs(point[index]) > EXTREME
        if estimates[index] in (parameter.lower, parameter.upper):
            bounds[parameter.name] = float(estimates[index])
            held[index] = True
        elif likelihood.intercepts[index] and point[index] in (likelihood.low[index], likelihood.high[index]):
            bounds[parameter.name] = parameter.upper if point[index] > 0 else parameter.lower
            held[index] = True
        elif extreme or uninformed:
            held[index] = uninformed
            moved_back = point.copy()
            moved_back[index] = usual[index]
            if abs(likelihood(moved_back[None])[0] - log_likelihood) < 1e-6:
                flat.append(parameter.name)
            else:
                bounds[parameter.name] = parameter.upper if point[index] > usual[index] else parameter.lower
    return bounds, flat, held


def _vanishing_hazard(likelihood: Likelihood, point: Array) -> dict[str, float]:
    """A polynomial's coefficients can vanish together: truncation divides the level of a small hazard out, and
    reference women without births have none."""
    model, sample = likelihood.model, likelihood.sample
    if not (model.traits.signed_hazard and (sample.truncated or sample.covariates)):
        return {}
    end = sample.limit.max() if sample.truncated else likelihood.span
    if not abs(model.cumulative_hazard(np.array([end]), likelihood.values(point))) < 1e-5:
        return {}
    return {parameter.name: 0.0 for parameter in model.layers()[-1].parameters if parameter.name in likelihood.names}


def _active_constraints(likelihood: Likelihood, point: Array) -> Array:
    """The gradient of each. Across them the score is not 0, so the curvature depends on the reference level."""
    constraints = likelihood.constraints
    if constraints is None:
        return np.empty((0, len(point)))
    (hazards,), (gradients,) = complex_step(constraints.mean_hazards, point[None])
    times = np.linspace(0.1, 1, 10) * likelihood.span
    usual = np.abs(constraints.model.cumulative_hazard(times, likelihood.values(point)) / times).max()
    return gradients.T[(hazards < _ACTIVE * usual) & gradients.any(axis=0)]


def _confounded(likelihood: Likelihood, covariance: Array, flat_directions: Array, held: Array) -> tuple[str, ...]:
    """The intercept is judged at the mean mother, since elsewhere its error depends on how covariates are written."""
    names: list[str] = []
    for predictor in likelihood.predictors:
        layer = predictor.layer
        if layer.intercept not in likelihood.names:
            continue
        baseline = [parameter.name for parameter in layer.model.parameters if parameter.name in likelihood.names]
        in_baseline = np.isin(likelihood.names, baseline)
        at_intercept = likelihood.names.index(layer.intercept)
        moving = np.abs(flat_directions) > 1e-2
        flat_together = (moving[:, at_intercept] & moving[:, in_baseline].any(axis=1)).any()
        vague = covariance[at_intercept, at_intercept] > _VAGUE_INTERCEPT**2
        if flat_together or vague or held[at_intercept]:
            names += [*baseline, layer.intercept]
    return tuple(dict.fromkeys(names))


def _best_inverse(
    likelihood: Likelihood, point: Array, information: Array, held: Array, observed: bool, restrictions: Array
) -> tuple[Array, Array]:
    """The observed information comes from differences, which can lose a very weak curvature, or bend it at a bound.

    The scores alone are then exact. But an intercept's ridge is flat in earnest.
    """
    covariance, flat = _inverse(information, held, restrictions, 1e-7 if observed else 1e-10)
    if observed and len(flat) and not (np.abs(flat[:, likelihood.intercepts]) > 1e-2).any():
        from_scores = _inverse(likelihood.derivatives(point[None], observed=False)[2][0], held, restrictions, 1e-10)
        if len(from_scores[1]) < len(flat):
            return from_scores
    return covariance, flat


def _inverse(information: Array, held: Array, restrictions: Array, least_curvature: float) -> tuple[Array, Array]:
    """The inverse, leaving out what is held, restricted or flat; and a row for each flat direction."""
    scale = ~held / np.sqrt(np.abs(information.diagonal()) + 1e-300)
    scaled = np.where(held[:, None] | held, np.diag(held), information * scale * scale[:, None])
    if len(restrictions):
        allowed = null_space(restrictions * scale, rcond=1e-10)
        curvatures, axes = np.linalg.eigh(allowed.T @ np.nan_to_num(scaled) @ allowed)
        axes = allowed @ axes
    else:
        curvatures, axes = np.linalg.eigh(np.nan_to_num(scaled))
    flat = curvatures < least_curvature
    basis = axes[:, ~flat] * scale[:, None]
    return (basis / curvatures[~flat]) @ basis.T, axes[:, flat].T


def _negative_hazard(likelihood: Likelihood, values: Values) -> list[tuple[float, float]]:
    """The stretches of observed exposure, in years, over which the underlying hazard is below zero."""
    if not likelihood.model.traits.signed_hazard:
        return []
    layers = likelihood.model.layers()
    shortest_delay = sum(layer.lengths.min() for layer in layers if isinstance(layer, Delay))
    times = np.linspace(0, likelihood.span - shortest_delay, 701)
    negative = layers[-1].hazard(times, values) < -1e-6
    changes = np.flatnonzero(np.diff(negative, prepend=False, append=False))
    return [(times[first], times[after - 1]) for first, after in changes.reshape(-1, 2)]


def status_and_notes(
    likelihood: Likelihood, diagnosis: Diagnosis, estimates: Mapping[str, float], twin: Mapping[str, float] | None
) -> tuple[Status, tuple[str, ...]]:
    """What is undetermined outranks what is on a bound."""
    undetermined = _undetermined(likelihood, diagnosis)
    if twin is not None:
        undetermined.append(_about_twin(estimates, twin))
    on_bounds = [_about_bound(name, estimates[name], bound) for name, bound in diagnosis.bounds.items()]
    if diagnosis.pinned:
        on_bounds.append("The hazard is held where an empty class has no chance; any lower would be impossible.")

    notes = undetermined + on_bounds
    if spans := _negative_hazard(likelihood, estimates):
        when = " and ".join(f"from {first:.2f} to {last:.2f}" for first, last in spans)
        notes.append(f"The fitted hazard is negative {when} years of exposure.")
    if diagnosis.bounds and (far := likelihood.far_covariates):
        notes.append(
            f"No woman is near 0 in {', '.join(far)}, and the baseline describes women who are. Measure each from a "
            "typical value."
        )
    if undetermined:
        return "not-identified", tuple(notes)
    return "boundary" if on_bounds else "converged", tuple(notes)


def too_few_classes(likelihood: Likelihood) -> bool:
    """Whether a table has fewer degrees of freedom than the model has free parameters."""
    return likelihood.sample.is_table and len(likelihood.free) >= likelihood.classes


def twins_meet(estimates: Mapping[str, float], twin: Mapping[str, float]) -> bool:
    """Whether the two solutions are one, where the likelihood has no curvature between them."""
    return not _differing(estimates, twin)


def rival_peak(likelihood: Likelihood, peaks: Climbs) -> tuple[str, ...]:
    """A note on the next peak, if it lies inside the 95% likelihood region."""
    drops = peaks.log_likelihoods[0] - peaks.log_likelihoods
    close = np.flatnonzero(peaks.converged & (drops > _SAME_PEAK) & (drops < _INSIDE_95_PERCENT))
    if not len(close):
        return ()
    rival = likelihood.values(peaks.points[close[0]])
    if len(rival) > _MOST_LISTED:
        best = likelihood.values(peaks.points[0])
        rival = {name: rival[name] for name in _differing(best, rival)[:_MOST_LISTED]}
    values = ", ".join(f"{name} = {value:.3g}" for name, value in rival.items())
    return (f"Another peak is only {drops[close[0]]:.2f} lower in log-likelihood: {values}.",)


def _undetermined(likelihood: Likelihood, diagnosis: Diagnosis) -> list[str]:
    notes = []
    if too_few_classes(likelihood):
        notes.append(
            f"The model has {len(likelihood.free)} parameter(s), more than {likelihood.classes} class(es) can "
            "determine."
        )
    elif flat := [name for name in diagnosis.flat if name not in diagnosis.confounded]:
        notes.append(f"The likelihood is flat in {', '.join(flat)}: other values fit as well.")
    if diagnosis.confounded:
        notes.append(
            f"The data cannot tell the intercept from the baseline's shape, so {', '.join(diagnosis.confounded)} mean "
            "little one by one. The ratios and the curve keep their intervals."
        )
    return notes


def _differing(estimates: Mapping[str, float], twin: Mapping[str, float]) -> list[str]:
    return [name for name, value in twin.items() if not np.isclose(value, estimates[name], 1e-3)]


def _about_twin(estimates: Mapping[str, float], twin: Mapping[str, float]) -> str:
    if twins_meet(estimates, twin):
        return "The fit lies where two twin solutions meet, so standard errors do not apply."
    values = ", ".join(f"{name} = {twin[name]:.4g}" for name in _differing(estimates, twin))
    return f"A twin solution gives the same distribution: {values}."


def _about_bound(name: str, estimate: float, bound: float) -> str:
    if estimate == bound:
        return f"{name} is at its bound, {bound:g}."
    limit = {inf: "infinity", -inf: "-infinity"}.get(bound, f"{bound:g}")
    return f"{name} runs off towards {limit}."
