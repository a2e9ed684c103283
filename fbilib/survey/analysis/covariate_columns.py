"""A regression's columns: making them from the formulas, and finding each term's coefficients and women again."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fbilib.errors import InputError
from fbilib.estimation.regression.predictors import cell_patterns
from fbilib.models.analytic import Array
from fbilib.models.base import Model
from fbilib.models.cox import STRATA
from fbilib.models.wrappers import ON_STERILITY, covariate_layers
from fbilib.samples.patterns import Patterns, side_by_side
from fbilib.samples.sample import Sample
from fbilib.survey.reading.terms import Term
from fbilib.survey.reading.women import Women


def covariate_columns(women: Women, rows: Array) -> tuple[Patterns | None, list[Term]]:
    """The coefficients' columns among these women, and what they mean. The sterile share's are marked by name."""
    parts, terms = [], []
    for formula in women.formulas:
        patterns, own_terms = formula.patterns(women.table, rows)
        if formula is women.sterile_formula:
            patterns = _marked(patterns)
            own_terms = [replace(term, levels=_marked_levels(term)) for term in own_terms]
        elif taken := [name for term in own_terms for name in term.levels if name.startswith((ON_STERILITY, STRATA))]:
            raise InputError(
                f"A covariate's name cannot begin with '{ON_STERILITY}' or '{STRATA}', as '{taken[0]}' does."
            )
        parts.append(patterns)
        terms += own_terms
    return side_by_side(parts) if parts else None, terms


def columns_for(new_women: pd.DataFrame, terms: Sequence[Term]) -> Patterns | None:
    """The same columns for other women, who are described as the file described its own."""
    codings = {term.coding: bool(on_sterility(term.levels)) for term in terms if term.coding}
    parts = [_marked(each.columns(new_women)) if mark else each.columns(new_women) for each, mark in codings.items()]
    return side_by_side(parts) if parts else None


def on_sterility(columns: Iterable[str]) -> list[str]:
    """Those of the columns that come from the sterile share's formula."""
    return [column for column in columns if column.startswith(ON_STERILITY)]


def strata_columns(sample: Sample) -> list[str]:
    """Those that a formula's strata() made."""
    return [column for column in sample.covariates if column.startswith(STRATA)]


def coefficient_names(model: Model) -> dict[str, str]:
    """The name of each covariate column's coefficient."""
    return {column: name for layer in covariate_layers(model) for name, column in layer.columns.items()}


def is_factor(term: Term) -> bool:
    """Whether each woman is at one of its levels, as she is not for a slope or an interaction."""
    return term.reference is not None and all(term.levels.values())


def factor_levels(sample: Sample, term: Term) -> tuple[list[str], Array]:
    """The levels of a factor or of strata, the reference first, and each cell's place among them. Others have none."""
    if term.strata:
        return list(term.strata), sample.covariates[strata_columns(sample)[0]].astype(int)
    if not is_factor(term):
        return [], np.zeros(len(sample.count), dtype=int)
    patterns = cell_patterns(sample)
    places = patterns.combined({column: place for place, column in enumerate(term.levels, 1)})
    return [str(term.reference), *term.levels.values()], places[patterns.row].astype(int)


def level_cells(sample: Sample, term: Term) -> Iterator[tuple[str, Array]]:
    """Each level of a factor, with a mask of its cells."""
    levels, places = factor_levels(sample, term)
    return ((level, places == place) for place, level in enumerate(levels))


def women_concerned(sample: Sample) -> dict[str, float]:
    """For each column of the covariates, the unweighted number of women for whom it is not 0."""
    patterns = cell_patterns(sample)
    rows, women = (patterns.row[sample.design.cell], None) if sample.design else (patterns.row, sample.count)
    return dict(zip(patterns.names, np.bincount(rows, women, patterns.matrix.shape[0]) @ (patterns.matrix != 0)))


def _marked(patterns: Patterns) -> Patterns:
    return Patterns([ON_STERILITY + name for name in patterns.names], patterns.matrix, patterns.row)


def _marked_levels(term: Term) -> dict[str, str]:
    return {ON_STERILITY + column: level for column, level in term.levels.items()}
