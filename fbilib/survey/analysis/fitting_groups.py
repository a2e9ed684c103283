"""Fitting every group's models, on all the cores. No group stops the others."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from math import inf

from fbilib.errors import InputError
from fbilib.estimation.fitting import fit
from fbilib.estimation.result import Fit
from fbilib.progress import tracked
from fbilib.survey.analysis.group import Group
from fbilib.survey.analysis.hazard_ratios import ratios
from fbilib.survey.parallel import for_each_group
from fbilib.survey.reading.formats.table import Progress

_SLOW_WORK = 10_000  # cells × fits, which take long enough to name each model as it is fitted


def fitted_groups(groups: Sequence[Group], progress: Progress | None = None) -> list[Group]:
    """Each group with its fits, ranked. What would refuse one group is its status; what refuses all is an error."""
    if len(groups) == 1:
        slow = len(groups[0].sample.count) * len(groups[0].models) > _SLOW_WORK
        fitted = [_fitted(groups[0], progress if slow else None)]
    else:
        fitted = _on_all_cores(partial(_fitted, headlines=True), groups, progress)
    refusals = [group.refusal for group in fitted if group.sample.births]
    if refusals and all(refusals):
        raise InputError(refusals[0])
    return fitted


def with_every_interval(groups: Sequence[Group], progress: Progress | None = None) -> tuple[Group, ...]:
    """The same groups, with what JSON and CSV hold of all their fits already worked out."""
    return tuple(_on_all_cores(_with_every_interval, groups, progress))


def _on_all_cores(work: Callable[[Group], Group], groups: Sequence[Group], progress: Progress | None) -> list[Group]:
    """A user's own model stays in this process, since it may depend on anything in their script or notebook."""
    layers = [layer for group in groups for model in group.models for layer in model.layers()]
    users_own = any(not type(layer).__module__.startswith("fbilib.") for layer in layers)
    strata = [group.sample.design.stratum for group in groups if group.sample.design]
    return for_each_group(work, groups, progress, shared=[*layers, *strata], alone=users_own)


def _fitted(given: Group, progress: Progress | None = None, headlines: bool = False) -> Group:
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
    group = replace(given, fits=tuple(fits), notes=tuple(notes), refusal=refusal)
    if headlines:  # a group keeps what it has worked out, so this too is shared between the cores
        _ = group.warnings, group.headlines, ratios(group, group.best)
    return group


def _with_every_interval(group: Group) -> Group:
    _ = group.tests, [(result.intervals, result.hidden_sterility) for result in group.fitted]
    return group
