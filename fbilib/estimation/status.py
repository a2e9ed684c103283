"""A fit's status, and the notes that explain it."""

from collections.abc import Mapping
from math import inf
from typing import Literal

import numpy as np

from fbilib.estimation.diagnosis import Diagnosis, negative_hazard
from fbilib.estimation.likelihood import Likelihood
from fbilib.estimation.scoring import Climbs

Status = Literal["converged", "boundary", "not-identified", "failed"]

_SAME_PEAK = 1e-3  # in log-likelihood
_INSIDE_95_PERCENT = 1.92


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
    if spans := negative_hazard(likelihood, estimates):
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
