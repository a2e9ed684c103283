"""Fitting every group's models, on all the cores. No group stops the others."""

from collections.abc import Mapping, Sequence
from functools import partial
from math import inf
from typing import Any, NamedTuple

from fbilib.errors import InputError
from fbilib.estimation.fitting import fit
from fbilib.estimation.result import Fit
from fbilib.models.base import Model
from fbilib.progress import tracked
from fbilib.samples.sample import Sample
from fbilib.survey.analysis.group import Group
from fbilib.survey.parallel import for_each_group
from fbilib.survey.reading.formats.table import Progress
from fbilib.survey.reading.terms import Term

_SLOW_WORK = 10_000  # cells × fits, which take long enough to name each model as it is fitted
_HEADLINES = ("monthly_fecundability", "median_wait")


class Unfitted(NamedTuple):
    """A group and the models to fit to it. `refusal` says why none can be, such as a covariate that is constant."""

    label: str | None
    sample: Sample
    excluded: Mapping[str, int]
    models: Sequence[Model]
    notes: Sequence[str] = ()
    terms: Sequence[Term] = ()
    refusal: str = ""


def fitted_groups(groups: Sequence[Unfitted], progress: Progress | None = None) -> list[Group]:
    """Each group with its fits, ranked. What would refuse one group is its status; what refuses all is an error."""
    if len(groups) == 1:
        slow = len(groups[0].sample.count) * len(groups[0].models) > _SLOW_WORK
        outcomes = [_fitted(groups[0], progress if slow else None)]
    else:
        models = [model for group in groups for model in group.models]
        outcomes = _on_all_cores(partial(_fitted, headlines=True), groups, models, progress)
    refusals = [refusal for group, refusal in outcomes if group.sample.births]
    if refusals and all(refusals):
        raise InputError(refusals[0])
    return [group for group, _ in outcomes]


def with_every_interval(groups: Sequence[Group], progress: Progress | None = None) -> tuple[Group, ...]:
    """The same groups, with what JSON and CSV hold of all their fits already worked out."""
    models = [result.model for group in groups for result in group.fits]
    return tuple(_on_all_cores(_with_every_interval, groups, models, progress))


def _on_all_cores(
    work: Any, groups: Sequence[Unfitted] | Sequence[Group], models: Sequence[Model], progress: Progress | None
) -> list[Any]:
    """A user's own model stays in this process, since it may depend on anything in their script or notebook."""
    layers = [layer for model in models for layer in model.layers()]
    users_own = any(not type(layer).__module__.startswith("fbilib.") for layer in layers)
    strata = [group.sample.design.stratum for group in groups if group.sample.design]
    return for_each_group(work, groups, progress, shared=[*layers, *strata], alone=users_own)


def _fitted(given: Unfitted, progress: Progress | None = None, headlines: bool = False) -> tuple[Group, str]:
    """The group, and why it was refused if it was."""
    sample, refusal = given.sample, given.refusal
    fits = []
    if sample.births and not refusal:
        try:
            for model in tracked(given.models, "Fitting models"):
                if progress:
                    progress(f"Fitting {model.name}")
                fits.append(fit(model, sample))
        except InputError as error:
            refusal = str(error)
    if refusal or not sample.births:
        reason = refusal if sample.births else "This group has no births."
        fits = [Fit(given.models[0], sample, "failed", (reason,), {}, -inf, {})]
    fits.sort(key=lambda result: round(result.aic, 5))

    notes = list(given.notes)
    if sample.design and (lonely := sample.design.lonely_strata):
        rule = "such a cluster is measured from the mean of all clusters, which errs on the side of larger errors"
        notes.append(f"Strata with only one cluster: {lonely}; {rule}.")
    terms = given.terms or [Term(name, name, {name: ""}) for name in sample.covariates]
    group = Group(given.label, sample, given.excluded, tuple(fits), tuple(notes), tuple(terms))
    if headlines:  # a group keeps what it has worked out, so this too is shared between the cores
        _ = group.warnings, group.life_table_median, group.childless, [group.estimate(name) for name in _HEADLINES]
    return group, refusal


def _with_every_interval(group: Group) -> Group:
    _ = group.tests, [(result.intervals, result.hidden_sterility) for result in group.fitted]
    return group
