"""A sample for each group of women, and its fits."""

import numpy as np

from fbilib.errors import InputError
from fbilib.samples.design import Array
from fbilib.samples.middles import remark
from fbilib.survey.analysis.choice import ModelChoice
from fbilib.survey.analysis.covariate_columns import covariate_columns
from fbilib.survey.analysis.fitting_groups import Unfitted, fitted_groups
from fbilib.survey.analysis.group import Group
from fbilib.survey.analysis.preparation import Prepared
from fbilib.survey.reading.formats.table import Progress
from fbilib.survey.reading.terms import Term


def fit_women(prepared: Prepared, choice: ModelChoice, progress: Progress | None) -> list[Group]:
    """Each group that `by` asks for, with its fits."""
    women = prepared.women
    members, exclusions = women.groups(), women.exclusions
    if not exclusions.women[prepared.waits.ended & exclusions.used].any():
        cause = f"{women.table.name} has no births among the women used, so there is no risk to estimate."
        raise InputError(" ".join([cause, *women.table.warnings]))
    return fitted_groups([_unfitted(prepared, choice, label, rows) for label, rows in members.items()], progress)


def _unfitted(prepared: Prepared, choice: ModelChoice, label: str | None, rows: Array) -> Unfitted:
    women = prepared.women
    terms: list[Term] = []
    patterns, refusal = None, ""
    if women.formulas:
        used = np.zeros(len(women.table), dtype=bool)
        used[prepared.used(rows)] = True
        try:
            patterns, terms = covariate_columns(women, used)
        except InputError as error:
            refusal = str(error)
    sample = prepared.sample(rows, patterns)
    models = choice.models(sample)
    notes = prepared.notes(rows)
    if models[0].layers()[-1].name != "cox":  # which says so itself
        notes += remark(sample, parametric=True)[0]
    return Unfitted(label, sample, women.exclusions.counts(rows), models, notes, terms, refusal)
