"""The columns of both formulas side by side: for the women of a file, and for women to predict for."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import pandas as pd

from fbilib.errors import InputError
from fbilib.models.analytic import Array
from fbilib.models.cox import STRATA
from fbilib.models.wrappers import ON_STERILITY
from fbilib.samples.patterns import Patterns, side_by_side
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


def _marked(patterns: Patterns) -> Patterns:
    return Patterns([ON_STERILITY + name for name in patterns.names], patterns.matrix, patterns.row)


def _marked_levels(term: Term) -> dict[str, str]:
    return {ON_STERILITY + column: level for column, level in term.levels.items()}
