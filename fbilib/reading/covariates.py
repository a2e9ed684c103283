"""Covariates from a formula, through formulaic."""

import re
import warnings
from math import prod
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from fbilib.errors import InputError
from fbilib.reading.categories import crossed
from fbilib.reading.exclusions import NO_COVARIATE, Exclusions
from fbilib.reading.factors import Factor, unknown_rows
from fbilib.reading.formats.table import Source, Table
from fbilib.reading.options import Options
from fbilib.reading.terms import Term
from fbilib.samples.design import Array
from fbilib.samples.patterns import MOST_COEFFICIENTS, Patterns


class CovariateFormula:
    """The right-hand side of a formula, such as `age + C(region) + I(age >= 25)`, or one bare comparison."""

    def __init__(self, text: str, source: Source) -> None:
        from formulaic import Formula

        self.text = text
        bare = re.search(r"[<>]|[=!]=| in [\[(]", text) and not re.search(r"\w\(|\{", text)
        try:
            formula = Formula(f"I({text})" if bare else text.strip().removeprefix("~"))
            kinds = {part.expr: part.eval_method.value for term in formula for part in term.factors}
            self._factors = {
                expr: Factor(expr, kind == "lookup", place, source)
                for place, (expr, kind) in enumerate(kinds.items())
                if kind != "literal"
            }
        except InputError:
            raise
        except Exception as error:  # formulaic raises its own errors, and Python's
            raise self._unusable(error) from error
        terms = ([self._factors[part.expr] for part in term.factors if part.expr in self._factors] for term in formula)
        self._terms = list(filter(None, terms))
        self.columns = list(dict.fromkeys(c for factor in self._factors.values() for c in factor.columns.values()))
        if not self.columns:
            raise self._unusable("it names no column")

    def read(self, table: Table, options: Options, left: Exclusions) -> None:
        """Take the variables from the table, and leave out the women who lack one."""
        variables = {name: values for factor in self._factors.values() for name, values in factor.read(table).items()}
        self._data = pd.DataFrame(variables)
        lacking = self._data.isna().any(axis=1).to_numpy()
        for column in self.columns:
            calculated = any(column in factor.numeric for factor in self._factors.values())
            lacking = lacking | unknown_rows(table, column, options, left.used, calculated)
        left.leave_out(lacking, NO_COVARIATE)

    def patterns(self, table: Table, rows: Array) -> tuple[Patterns, list[Term]]:
        """The coefficients' columns among these women, and what they mean."""
        data = self._data[rows].apply(_compact)
        self._check_size(data)
        if all(factor.alias for factor in self._factors.values()):  # then each combination need be worked out only once
            combination, member = _distinct(crossed([pd.factorize(values)[0] for _, values in data.items()]))
            matrix, spec = self._matrix(data.iloc[member])
        else:  # a transform such as center() must see every woman
            matrix, spec = self._matrix(data)
            # Women with the same covariates, and in practice no others, agree in a sum with arbitrary coefficients.
            arbitrary = np.random.default_rng(0).uniform(1, 2, matrix.shape[1])
            combination, member = _distinct(
                matrix @ (arbitrary / abs(matrix).max(axis=0).toarray().ravel().clip(1e-300))
            )
            matrix = matrix.tocsr()[member].tocsc()
        names = [self._as_written(name) for name in spec.column_names[1:]]
        matrix, origins = self._centred(matrix, np.bincount(combination))
        for place, origin in origins.items():
            table.note(f"{names[place]} is never 0, so it is measured from its mean, {origin:.4g}.")
        row = np.zeros(len(table), dtype=int)
        row[rows] = combination
        places = list(spec.term_indices.values())[1:]
        terms = [
            _term(factors, [names[place - 1] for place in own], data, origins.get(own[0] - 1, 0))
            for factors, own in zip(self._terms, places)
            if own
        ]
        return Patterns(names, matrix, row), terms

    def _check_size(self, data: pd.DataFrame) -> None:
        def coefficients(factor: Factor) -> int:
            return max(data[factor.levels_in].nunique() - 1, 1) if factor.levels_in else 1

        size = sum(prod(map(coefficients, factors)) for factors in self._terms)
        if size > MOST_COEFFICIENTS:
            raise self._unusable(f"it gives {size:,} coefficients, and {MOST_COEFFICIENTS:,} are allowed")
        for factor in self._factors.values():
            if factor.alias and data[factor.alias].nunique() < 2:
                raise self._unusable(f"among the women used, {factor.expr} is constant")

    def _matrix(self, data: pd.DataFrame) -> tuple[Any, Any]:
        from formulaic import Formula

        text = " + ".join(["1", *(":".join(factor.code for factor in factors) for factors in self._terms)])
        try:
            with warnings.catch_warnings(action="ignore"):
                found = Formula(text).get_model_matrix(
                    data.reset_index(drop=True), na_action="ignore", output="sparse", context={}
                )
                matrix = sparse.csc_array(found.__wrapped__, dtype=float)[:, 1:]
        except Exception as error:  # a formula is Python, and may raise anything
            raise self._unusable(self._as_written(str(error))) from error
        if not 0 < matrix.shape[1] <= MOST_COEFFICIENTS:
            raise self._unusable(
                f"it gives {matrix.shape[1]:,} coefficients, and 1 to {MOST_COEFFICIENTS:,} are allowed"
            )
        if not np.isfinite(matrix.data).all():
            raise self._unusable("it is infinite or undefined for some women")
        matrix.eliminate_zeros()
        return matrix, found.model_spec

    def _centred(self, matrix: Any, women: Array) -> tuple[Any, dict[int, float]]:
        """Measure from its mean each column that is never 0, and refuse columns that say the same."""
        origins = {}
        for place in np.flatnonzero(np.diff(matrix.indptr) == matrix.shape[0]).tolist():
            own = slice(matrix.indptr[place], matrix.indptr[place + 1])
            if matrix.data[own].min() > 0 or matrix.data[own].max() < 0:
                origins[place] = float(np.average(matrix.data[own], weights=women[matrix.indices[own]]))
                matrix.data[own] -= origins[place]
        totals = matrix.sum(axis=0)
        squares = (matrix.T @ matrix).toarray()
        spread = squares - np.outer(totals, totals) / matrix.shape[0]
        size = np.sqrt(np.maximum(np.diag(spread), 0))
        constant = (size**2 <= 1e-12 * np.diag(squares)).any() or matrix.shape[0] < 2
        if constant or np.linalg.matrix_rank(spread / np.outer(size, size), rtol=1e-10, hermitian=True) < len(size):
            raise self._unusable("among the women used, a covariate is constant or follows from the others")
        return matrix, origins

    def _as_written(self, text: str) -> str:
        for factor in self._factors.values():
            text = text.replace(factor.code[1:-1], factor.expr) if factor.alias else text
        return text

    def _unusable(self, cause: object) -> InputError:
        return InputError(
            f"--covariates cannot use '{self.text}': {(str(cause) or 'bad syntax').splitlines()[0].rstrip('.')}."
        )


def _distinct(keys: Array) -> tuple[Array, Array]:
    """Each key's place among the distinct ones, and a holder of each of those."""
    places, distinct = pd.factorize(keys)
    member = np.empty(len(distinct), dtype=int)
    member[places] = np.arange(len(keys))
    return places, member


def _compact(values: pd.Series) -> pd.Series:
    """Only the categories that occur; and whole numbers as integers, so that C(x) names a level 2 and not 2.0."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.cat.remove_unused_categories()
    return (
        values.astype(int) if values.dtype == float and not (values % 1).any() and values.abs().max() < 1e15 else values
    )


def _term(factors: list[Factor], names: list[str], data: pd.DataFrame, origin: float) -> Term:
    expr = ":".join(factor.expr for factor in factors)
    pattern = ":".join(re.escape(factor.expr) + r"(?:\[(?:T\.)?(.*?)\])?" for factor in factors)
    levels = {}
    for name in names:
        match = re.fullmatch(pattern, name)
        levels[name] = " × ".join(filter(None, match.groups())) if match else name
    reference = None
    if len(factors) == 1 and factors[0].levels_in:
        unlisted = {str(level) for level in data[factors[0].levels_in].unique()} - set(levels.values())
        reference = unlisted.pop() if len(unlisted) == 1 else None
    elif len(factors) == 1 and len(names) == 1:
        reference = f"{origin:.4g}"
    return Term(expr, " × ".join(factor.label for factor in factors), levels, reference)
