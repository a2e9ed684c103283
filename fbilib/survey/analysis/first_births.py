"""From a file of waits to ranked fits."""

from dataclasses import replace
from math import inf

import numpy as np

from fbilib.errors import InputError
from fbilib.samples.design import Array
from fbilib.samples.life_table import about_middles
from fbilib.saving import Name
from fbilib.survey.analysis.choice import ModelChoice
from fbilib.survey.analysis.covariate_columns import covariate_columns
from fbilib.survey.analysis.export import check_export, write_waits
from fbilib.survey.analysis.fitting_groups import fitted_groups
from fbilib.survey.analysis.group import Group
from fbilib.survey.analysis.outcome import Analysis
from fbilib.survey.analysis.preparation import Prepared, prepared_for_fits
from fbilib.survey.analysis.request import Request
from fbilib.survey.reading.formats.files import Data
from fbilib.survey.reading.formats.table import Progress
from fbilib.survey.reading.options import Options, number
from fbilib.survey.reading.roles import wait_roles
from fbilib.survey.reading.terms import Labels, Term
from fbilib.survey.reading.women import read_women


def first_birth_fits(
    data: Data,
    options: Options,
    choice: ModelChoice,
    truncate: float | None,
    common_limit: bool,
    exact_times: bool,
    export: Name | None,
    progress: Progress | None,
) -> Analysis:
    """The work of `fit_file`."""
    choice.check(options, truncate)
    if truncate is not None and not 0 < (truncate := number("truncate", truncate)) < inf:
        raise InputError(f"--truncate must be a positive time, not {truncate:g}.")
    check_export(export, data)
    women = read_women(data, options, wait_roles, progress)
    table = women.table
    prepared = prepared_for_fits(women, truncate, common_limit, exact_times)
    members, exclusions = women.groups(), women.exclusions
    if not exclusions.women[prepared.waits.ended & exclusions.used].any():
        cause = f"{table.name} has no births among the women used, so there is no risk to estimate."
        raise InputError(" ".join([cause, *table.warnings]))
    groups = fitted_groups([_unfitted(prepared, choice, label, rows) for label, rows in members.items()], progress)
    if export:
        write_waits(export, prepared)
    for note in choice.notes(options, censored=any(np.isinf(group.sample.upper).any() for group in groups)):
        table.note(note)
    own = {"model": choice.asked, "sterility": choice.sterility, "frailty": choice.frailty, "truncate": truncate}
    own |= {"exact_times": exact_times, "common_limit": common_limit, "effects": choice.effects == "time" and "time"}
    return Analysis(
        table.name,
        prepared.read,
        exclusions.counts(),
        tuple(groups),
        tuple(table.notes),
        tuple(table.warnings),
        Request.of("fit", data, options.given() | own),
        prepared.waits.definition,
        prepared.read_back(),
    )


def _unfitted(prepared: Prepared, choice: ModelChoice, label: str | None, rows: Array) -> Group:
    women, used = prepared.women, prepared.used(rows)
    terms: list[Term] = []
    patterns, refusal = None, ""
    if women.formulas:
        chosen = np.zeros(len(women.table), dtype=bool)
        chosen[used] = True
        try:
            patterns, terms = covariate_columns(women, chosen)
        except InputError as error:
            refusal = str(error)
    sample = replace(prepared.sample(rows, patterns), event=prepared.endpoint.event)
    notes = prepared.notes(rows)
    if not choice.is_cox:  # which says so itself
        notes += about_middles(sample, parametric=True)[0]
    return Group(
        label,
        sample,
        women.exclusions.counts(rows),
        choice.models(sample),
        notes=tuple(notes),
        terms=tuple(terms),
        refusal=refusal,
        endpoint=prepared.endpoint,
        means=_means(prepared, used, sample.design.weight if sample.design else women.exclusions.women[used]),
        with_unadjusted=women.options.unadjusted,
    )


def _means(prepared: Prepared, used: Array, weights: Array) -> dict[str, tuple[float, float]]:
    """The mean and standard deviation of each column that a formula takes as a number."""
    labels, women, found = Labels(prepared.women.options.labels), weights.sum(), {}
    for formula in prepared.women.formulas if women > 1 else ():
        for column, values in formula.numbers(used).items():
            mean = np.average(values, weights=weights)
            found[labels.of(column, column)] = mean, np.sqrt(weights @ (values - mean) ** 2 / (women - 1))
    return found
