"""Which of a sample's women are at each level of a term, and which coefficient stands for it."""

from collections.abc import Iterator

import numpy as np

from fbilib.estimation.regression.predictors import cell_patterns
from fbilib.models.base import Model
from fbilib.models.cox import STRATA
from fbilib.models.wrappers import covariate_layers
from fbilib.samples.design import Array
from fbilib.samples.sample import Sample
from fbilib.survey.reading.terms import Term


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
