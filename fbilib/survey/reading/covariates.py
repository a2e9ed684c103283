"""Covariates from a formula, through formulaic."""

import re
from math import prod
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg.lapack import dpotrf

from fbilib.errors import InputError, listed
from fbilib.samples.design import Array
from fbilib.samples.patterns import MOST_COEFFICIENTS, Patterns
from fbilib.survey.reading.coding import Coding, Column, parsed, unusable, whole_as_integers
from fbilib.survey.reading.exclusions import NO_COVARIATE, Exclusions
from fbilib.survey.reading.factors import Factor, level_names, unknown_rows
from fbilib.survey.reading.formats.table import Source, Table, as_text
from fbilib.survey.reading.numbers import holds_numbers
from fbilib.survey.reading.options import Options
from fbilib.survey.reading.r_notation import in_python, unknown_notation
from fbilib.survey.reading.reference_women import tied_sets
from fbilib.survey.reading.terms import Term

_MOST_NUMBERS = 200_000_000  # women × columns of a spline or polynomial, which has few zeros to save memory on


class CovariateFormula:
    """The right-hand side of a formula, such as `age + C(region) + I(age >= 25)`, or one bare comparison."""

    def __init__(self, text: str, source: Source, flag: str = "--covariates") -> None:
        self.text, self._flag = text, flag
        if advice := unknown_notation(text, source.columns):
            raise self._unusable(advice)
        try:
            formula = parsed(in_python(text))
            if hasattr(formula, "lhs"):
                raise self._unusable("give only what follows the ~. The waits come from the dates or the durations")
            kinds = {part.expr: part.eval_method.value for term in formula for part in term.factors}
            factors = {
                expr: Factor(expr, kind == "lookup", place, source, self._flag)
                for place, (expr, kind) in enumerate(kinds.items())
                if kind != "literal"
            }
        except InputError:
            raise
        except Exception as error:  # formulaic raises its own errors, and Python's
            raise self._unusable(error) from error
        terms = ([factors[part.expr] for part in term.factors if part.expr in factors] for term in formula)
        self._terms = list(filter(None, terms))
        self._factors = list(factors.values())
        self.columns = _columns_of(self._factors)
        if not self.columns:
            raise self._unusable("it names no column")

    def read(self, table: Table, options: Options, exclusions: Exclusions) -> None:
        """Take the variables from the table, and leave out the women who lack one."""
        variables: dict[str, Any] = {}
        for factor in self._factors:
            factor.prepare(table)
            variables |= factor.variables(table)
        self._data = pd.DataFrame(variables)
        self._known = {column: self._column(table, column) for column in self.columns}
        lacking = self._data.isna().any(axis=1).to_numpy()
        for column in self.columns:
            calculated = any(column in factor.numeric for factor in self._factors)
            lacking = lacking | unknown_rows(table, column, options, exclusions.used, calculated)
        exclusions.leave_out(lacking, NO_COVARIATE)

    def _column(self, table: Table, name: str) -> Column:
        about = table.about[name]
        as_categories = any(factor.levels_in and name in factor.columns.values() for factor in self._factors)
        if holds_numbers(table, name) and not as_categories:
            return Column(about.labels, takes_any_number=True)
        return Column(level_names(table, name), takes_any_number=False, order=about.levels)

    def patterns(self, table: Table, rows: Array) -> tuple[Patterns, list[Term]]:
        """The coefficients' columns among these women, and what they mean."""
        data = self._data[rows].apply(_compact)
        self._check_size(data)
        coding = Coding(self._flag, self.text, self._terms, self._known)
        matrix, combination = coding.learn(data)
        names = coding.names
        if not 0 < len(names) <= MOST_COEFFICIENTS:
            raise self._unusable(f"it gives {len(names):,} coefficients, and 1 to {MOST_COEFFICIENTS:,} are allowed")
        if cause := _redundancy(matrix, names):
            raise InputError(f"{self._flag}: among the women used, {cause}")

        terms = [self._term(factors, places, coding) for factors, places in zip(self._terms, coding.places) if places]
        self._note_origins(table, coding)
        self._note_reference_women(table, rows, coding)
        row = np.zeros(len(table), dtype=int)
        row[rows] = combination
        return Patterns(names, matrix, row), terms

    def _check_size(self, data: pd.DataFrame) -> None:
        widths = {factor: factor.width(data) for factor in self._factors}
        size = sum(prod(widths[factor] for factor in term) for term in self._terms)
        if size > MOST_COEFFICIENTS:
            raise self._unusable(f"it gives {size:,} coefficients, and {MOST_COEFFICIENTS:,} are allowed")
        for factor, width in widths.items():
            if factor.alias and data[factor.alias].nunique() < 2:
                raise self._unusable(f"among the women used, {factor.expr} is constant")
            if width * len(data) > _MOST_NUMBERS and not factor.expr.startswith("C(") and not factor.levels_in:
                raise self._unusable(f"{factor.expr} has too many columns to hold for {len(data):,} women")

    def _term(self, factors: list[Factor], places: list[int], coding: Coding) -> Term:
        levels = {coding.names[place]: _level(coding.names[place], factors, coding) for place in places}
        first, reference = factors[0], None
        if len(factors) == 1 and coding.levels(first):
            unlisted = set(coding.levels(first)) - set(levels.values())
            reference = unlisted.pop() if len(unlisted) == 1 else None
        elif len(factors) == 1 and first.place in coding.origins and not first.is_basis:
            origin = coding.origins[first.place] + coding.column_origins.get(places[0], 0)
            reference = _origin_as_text(origin)
        name = ":".join(factor.expr for factor in factors)
        label = " × ".join(factor.label for factor in factors)
        return Term(name, label, levels, reference, tuple(_columns_of(factors)), coding=coding)

    def _note_origins(self, table: Table, coding: Coding) -> None:
        free = [factor for factor in self._factors if factor.place not in coding.reference_rows]
        origins = {factor.expr: coding.origins.get(factor.place) for factor in free}
        for term, places in zip(self._terms, coding.places):
            if len(term) > 1 or term[0] in free:
                origins |= {coding.names[at]: coding.column_origins[at] for at in places if at in coding.column_origins}
        for name, origin in origins.items():
            if origin:
                table.note(f"{name} is never 0, so it is measured from its mean, {_origin_as_text(origin)}.")
        alone = [term[0] for term in self._terms if len(term) == 1]
        if any(len(term) > 1 and set(term) <= set(alone) for term in self._terms):
            table.note("Where covariates interact, the ratio for one alone is for women at the other's reference.")

    def _note_reference_women(self, table: Table, rows: Array, coding: Coding) -> None:
        for tied in tied_sets(self._factors):
            if tied[0].place in coding.reference_rows:
                cells = table.frame[_columns_of(tied)][rows].iloc[coding.reference_rows[tied[0].place]]
                hers = listed([f"{column} = {as_text(cell)}" for column, cell in cells.items()])
                table.note(
                    f"The ratios for {listed([factor.expr for factor in tied])} can only be read together. The "
                    f"reference women have {hers}."
                )

    def _unusable(self, cause: object) -> InputError:
        return unusable(self._flag, self.text, cause)


def _origin_as_text(origin: float) -> str:
    """Four figures would turn the middle of a calendar year into its start, and an income into 2.543e+04."""
    return f"{origin:.4g}" if abs(origin) < 1000 else f"{origin:.1f}"


def _columns_of(factors: list[Factor]) -> list[str]:
    return list(dict.fromkeys(column for factor in factors for column in factor.columns.values()))


def _compact(values: pd.Series) -> pd.Series:
    categorical = isinstance(values.dtype, pd.CategoricalDtype)
    return values.cat.remove_unused_categories() if categorical else whole_as_integers(values)


def _level(coefficient: str, factors: list[Factor], coding: Coding) -> str:
    """The women whom a coefficient concerns, read from its name; "" for a slope."""
    pattern = ":".join(re.escape(factor.expr) + r"(?:\[(?:T\.)?(.*?)\])?" for factor in factors)
    match = re.fullmatch(pattern, coefficient)
    if not match:
        return coefficient
    levels = ["1" if factor.place in coding.yes_or_no else level for factor, level in zip(factors, match.groups())]
    named = " × ".join(filter(None, levels))
    return f"{named}, per unit" if named and not all(levels) else named


def _redundancy(matrix: Any, names: list[str]) -> str:
    """A sentence on the first column that is constant, or that earlier ones determine; else ""."""
    totals = matrix.sum(axis=0)
    squares = (matrix.T @ matrix).toarray()
    covariance = squares - np.outer(totals, totals) / matrix.shape[0]
    for name, variance, square in zip(names, covariance.diagonal(), squares.diagonal()):
        if variance <= 1e-12 * square:
            return f"{name} is constant. Leave it out, or join a level that has no women to another."

    # Cholesky's factor holds the share of each column's variance that the earlier columns do not explain.
    spread = np.sqrt(covariance.diagonal())
    correlation = covariance / np.outer(spread, spread)
    factor, stopped_at = dpotrf(correlation)
    unexplained = factor.diagonal() ** 2
    if stopped_at:
        unexplained[stopped_at - 1] = 0
    if not (unexplained < 1e-10).any():
        return ""
    place = int(np.argmax(unexplained < 1e-10))
    slopes = np.linalg.solve(correlation[:place, :place], correlation[:place, place])
    others = [name for name, slope in zip(names, slopes) if abs(slope) > 1e-4]
    return f"{names[place]} follows from the others ({listed(others)}). Leave one of them out."
