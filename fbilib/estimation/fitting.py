"""Maximum likelihood for any model and any sample."""

from collections.abc import Mapping
from dataclasses import replace
from math import inf
from types import MappingProxyType

import numpy as np

from fbilib.errors import InputError
from fbilib.estimation.diagnosis import Diagnosis, diagnose, rival_peak, status_and_notes, too_few_classes, twins_meet
from fbilib.estimation.likelihood import Likelihood, likelihood_of
from fbilib.estimation.maximum import Maximum
from fbilib.estimation.result import Fit
from fbilib.estimation.scoring import Climbs
from fbilib.estimation.search import find_peaks, with_twin
from fbilib.models.base import Model
from fbilib.models.wrappers import covariate_layers
from fbilib.samples.sample import Sample

_IMPOSSIBLE = "At every starting value the model gives some observed wait no chance at all."
_UNSETTLED = "The search did not settle on a maximum. Try a simpler model, or fix a parameter."


def fit(
    model: Model,
    sample: Sample,
    *,
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
) -> Fit:
    """Fit a model to a sample by maximum likelihood; under a survey design, by pseudo-likelihood.

    Each woman contributes the chance that her wait lies between her bounds, given any truncation. The search is Fisher
    scoring and then Newton's method, from many starts if the model can have several peaks.

    Parameters
    ----------
    model : Model
        Such as `Sterility(Weibull())`.
    sample : Sample
        From `Sample.from_table` or `Sample.from_waits`.
    fixed : dict, optional
        Parameters to hold at these values.
    start : dict, optional
        Values of all the other parameters. The search then climbs from there alone.

    Returns
    -------
    Fit
        Check its `status`: a search that finds no maximum gives a failed fit, and raises nothing.

    Raises
    ------
    InputError
        If the sample has no births, or cannot identify what is asked, such as sterility under truncation.

    Examples
    --------
    >>> from fbilib import Exponential, Sample, Sterility, fit
    >>> sample = Sample.from_table(range(6), [*range(1, 6), None], [450, 225, 113, 56, 28, 128])
    >>> result = fit(Sterility(Exponential()), sample)
    >>> result.status, {name: round(value, 2) for name, value in result.estimates.items()}
    ('converged', {'rate': 0.69, 'sterile': 0.1})
    """
    if not isinstance(model, Model) or not isinstance(sample, Sample):
        raise InputError("fit takes a model and a Sample, as in fit(Exponential(), sample). For a file, use fit_file.")
    given = model.check_values({} if fixed is None else fixed)
    check_request(model, sample, given)
    held = MappingProxyType(_with_intercepts(model, given))
    if start is not None:
        start = model.check_values(start)
        model.check_values({**start, **held}, complete=True)

    if model.traits.free_baseline:
        from fbilib.estimation.cox.fitting import fit_cox  # a fitter of its own, which no other model needs

        return fit_cox(model, sample, held, start)

    with np.errstate(all="ignore"):  # impossible points are part of a search, and are handled as such
        likelihood = likelihood_of(model, sample, held)
        return result_of(likelihood, find_peaks(likelihood, start))


def result_of(likelihood: Likelihood, peaks: Climbs, kind: type[Fit] = Fit) -> Fit:
    """The fit at the highest of the peaks that a search found, with its status and notes."""
    model, sample, held = likelihood.model, likelihood.sample, MappingProxyType(likelihood.fixed)
    if peaks.log_likelihoods[0] == -inf or not peaks.converged[0]:
        reason = _IMPOSSIBLE if peaks.log_likelihoods[0] == -inf else _UNSETTLED
        return kind(model, sample, "failed", (reason,), MappingProxyType({}), -inf, held)
    peaks, twin = with_twin(likelihood, peaks)
    point, log_likelihood = peaks.points[0], float(peaks.log_likelihoods[0])
    estimates = likelihood.values(point)
    diagnosis = diagnose(likelihood, point, log_likelihood) if len(point) else Diagnosis({}, [], False, np.eye(0), 0)
    if too_few_classes(likelihood):
        diagnosis = replace(diagnosis, flat=[name for name in likelihood.names if name not in diagnosis.bounds])
    status, notes = status_and_notes(likelihood, diagnosis, estimates, twin)
    if twin is not None and twins_meet(estimates, twin):
        flat = [name for name in likelihood.names if name in diagnosis.flat or twin[name] != estimates[name]]
        diagnosis = replace(diagnosis, flat=flat)
    rival = rival_peak(likelihood, peaks)
    maximum = Maximum(likelihood, peaks, diagnosis, one_peak=twin is None and not rival)
    return kind(model, sample, status, notes + rival, MappingProxyType(estimates), log_likelihood, held, twin, maximum)


def check_request(model: Model, sample: Sample, fixed: Mapping[str, float]) -> None:
    """Raise an InputError unless the model can be fitted to the sample."""
    if not sample.births > 0:
        raise InputError("The sample has no births, so there is nothing to estimate a risk from.")
    if sample.truncated and "sterile" not in fixed and any(p.name == "sterile" for p in model.parameters):
        raise InputError(
            "Sterility cannot be estimated from a truncated sample: it holds only women who gave birth, so the "
            "sterile share cancels out. Leave out sterility, or include the women still waiting."
        )
    check_covariates(model, sample)


def check_covariates(model: Model, sample: Sample) -> None:
    """Raise an InputError unless the sample has all the model's covariates."""
    for layer in covariate_layers(model):
        if absent := set(layer.columns.values()) - set(sample.covariates):
            raise InputError(f"The sample has no covariate '{min(absent)}'.")


def _with_intercepts(model: Model, fixed: dict[str, float]) -> dict[str, float]:
    """A baseline that the caller gives in full needs no intercept, which is then held at 0."""
    for layer in covariate_layers(model):
        if layer.intercept and layer.model.parameters and all(p.name in fixed for p in layer.model.parameters):
            fixed.setdefault(layer.intercept, 0.0)
    return fixed
