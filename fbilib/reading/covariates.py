"""Covariates from a formula, through formulaic."""

import re
import warnings

import numpy as np
import pandas as pd

from fbilib.errors import InputError
from fbilib.reading.formats.table import Source, Table, as_text
from fbilib.reading.numbers import numbers_or_texts
from fbilib.reading.waits import Exclusions
from fbilib.samples.design import Array

_MOST = 50


class CovariateFormula:
    """The right-hand side of a formula, such as `age + C(region) + I(age >= 25)`, or one bare comparison."""

    def __init__(self, text: str, source: Source) -> None:
        from formulaic import Formula

        self.text = text
        bare = re.search(r"[<>]|[=!]=", text) and not re.search(r"\w\(|\{", text)
        try:
            self._formula = Formula(f"I({text})" if bare else text.strip().removeprefix("~"))
            self._factors = [factor.expr for term in self._formula for factor in term.factors]
            names = sorted(str(name) for name in self._formula.required_variables)
        except Exception as error:  # formulaic raises its own errors, and Python's
            raise self._unusable(error) from error
        self._columns = {name: source.require(name) for name in names}
        self.columns = list(self._columns.values())

    def leave_out_missing(self, table: Table, left: Exclusions) -> None:
        for column in self.columns:
            left.leave_out(numbers_or_texts(table, column).isna().to_numpy(), "missing covariate")

    def values(self, table: Table, rows: Array) -> dict[str, Array]:
        """A column for each coefficient, with an entry for every row of the table."""
        data = pd.DataFrame({name: self._variable(table, name, rows) for name in self._columns})
        try:
            with warnings.catch_warnings(action="ignore"):
                matrix = self._formula.get_model_matrix(data, na_action="ignore", context={})
                matrix = pd.DataFrame(matrix).drop(columns="Intercept", errors="ignore").astype(float)
        except Exception as error:  # a formula is Python, and may raise anything
            raise self._unusable(error) from error
        if not 0 < matrix.shape[1] <= _MOST:
            raise self._unusable(f"it gives {matrix.shape[1]} coefficients, and 1 to {_MOST} are allowed")
        if not np.isfinite(matrix.to_numpy()).all():
            raise self._unusable("it is infinite or undefined for some women")
        centred = (matrix - matrix.mean()) / (matrix.std(ddof=0) + 1e-300)
        if np.linalg.matrix_rank(centred.T @ centred, rtol=1e-10) < matrix.shape[1] or (matrix.nunique() < 2).any():
            raise self._unusable("among the women used, a covariate is constant or follows from the others")
        found = {}
        for name, column in matrix.items():
            if column.min() > 0 or column.max() < 0:
                table.note(f"{name} is never 0, so it is measured from its mean, {column.mean():.4g}.")
                column = column - column.mean()
            found[str(name)] = np.zeros(len(table))
            found[str(name)][rows] = column
        return found

    def _variable(self, table: Table, name: str, rows: Array) -> pd.Series:
        """A fully labelled column, such as a region, is a set of categories unless it is calculated with."""
        values = numbers_or_texts(table, self._columns[name])[rows].reset_index(drop=True)
        labels = table.labels.get(self._columns[name], {})
        uses = [factor for factor in self._factors if re.search(rf"\b{re.escape(name)}\b", factor)]
        if values.isin(list(labels)).all() and set(uses) <= {name, f"C({name})"}:
            names = {code: as_text(labels[code]) for code in sorted(values.unique())}
            return pd.Series(pd.Categorical(values.map(names), list(dict.fromkeys(names.values()))))
        return values.astype(int) if values.dtype == float and not (values % 1).any() else values

    def _unusable(self, cause: object) -> InputError:
        return InputError(f"--covariates cannot use '{self.text}': {str(cause).splitlines()[0].rstrip('.')}.")
