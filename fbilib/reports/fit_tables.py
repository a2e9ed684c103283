"""Fits as a paper would print them: in its own symbols, with tests of fit and AICs."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from fbilib.estimation.result import Fit
from fbilib.estimation.significance import p_equals, p_value
from fbilib.models.analytic import Array
from fbilib.reports.blocks import Block, table

_FUNCTIONS = {"exp": np.exp, "log": np.log, "sqrt": np.sqrt}


class Symbols:
    """A paper's symbols, as formulas in our parameters.

    Parameters
    ----------
    formulas : dict of str to str
        A formula may use arithmetic, exp, log and sqrt. "or" separates the formulas for different models. A symbol
        that a fit's model lacks is left out of what the methods return.

    Examples
    --------
    >>> from fbilib.notebook import Symbols
    >>> Symbols({"a": "1 - sterile", "q0": "q0 or rate", "q1": "q1"}).at({"sterile": 0.25, "rate": 0.5})
    {'a': 0.75, 'q0': 0.5}
    """

    def __init__(self, formulas: Mapping[str, str]) -> None:
        self.formulas = {symbol: text.split(" or ") for symbol, text in formulas.items()}

    def at(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The symbols at any `values` of the parameters, given by name."""
        found = {}
        for symbol, formulas in self.formulas.items():
            for formula in formulas:
                code = compile(formula, symbol, "eval")
                if set(code.co_names) <= {*values, *_FUNCTIONS}:
                    found[symbol] = eval(code, dict(_FUNCTIONS), dict(values))
                    break
        return found

    def estimates(self, result: Fit) -> dict[str, float]:
        """The symbols at a fit's estimates."""
        return {symbol: float(value) for symbol, value in self.at(result.estimates).items()}

    def covariance(self, result: Fit) -> pd.DataFrame:
        """The symbols' covariance by the delta method, without those that rest on no parameter with an error."""
        if result.status == "failed":
            return pd.DataFrame(dtype=float)
        covariance = result.covariance
        slopes = {symbol: row for symbol, row in self._slopes(result, covariance.columns).items() if row.any()}
        matrix = np.reshape(list(slopes.values()), (len(slopes), len(covariance)))
        return pd.DataFrame(matrix @ covariance.to_numpy() @ matrix.T, list(slopes), list(slopes))

    def std_errors(self, result: Fit) -> dict[str, float]:
        """The standard errors, from `covariance`."""
        covariance = self.covariance(result)
        return dict(zip(covariance.index, np.sqrt(np.diag(covariance))))

    def correlations(self, result: Fit) -> pd.DataFrame:
        """The correlations of the estimates, from `covariance`."""
        covariance = self.covariance(result)
        errors = np.sqrt(np.diag(covariance))
        return covariance / np.outer(errors, errors)

    def interval(self, result: Fit, symbol: str) -> tuple[float, float]:
        """The 95% CI: the fit's own where the symbol rests on one parameter, and otherwise by the delta method.

        Both ends are NaN for a symbol that the fit's model lacks.
        """
        if symbol in self.formulas and symbol not in self.estimates(result):
            return np.nan, np.nan
        used = [name for name, slope in zip(result.free, self._slopes(result, result.free)[symbol]) if slope]
        if len(used) == 1:
            with np.errstate(all="ignore"):
                ends = self.at({**result.estimates, used[0]: np.array(result.intervals[used[0]])})[symbol]
            return float(ends.min()), float(ends.max())
        estimate = self.estimates(result)[symbol]
        margin = 1.96 * self.std_errors(result).get(symbol, np.nan) if used else 0.0
        return estimate - margin, estimate + margin

    def table(self, fits: Fit | Mapping[str, Fit], caption: str, digits: int = 3, corner: str = "") -> Block:
        """Show the estimates with their 95% CIs.

        Parameters
        ----------
        fits : Fit or dict of str to Fit
            One fit gives a row for each symbol, and several give a row each.
        caption, digits, corner
            As in `table`.
        """

        def cells(result: Fit) -> dict[str, str]:
            return {
                symbol: "{:.{d}f} ({:.{d}f} to {:.{d}f})".format(value, *self.interval(result, symbol), d=digits)
                for symbol, value in self.estimates(result).items()
            }

        if isinstance(fits, Fit):
            rows = {symbol: {"Estimate (95% CI)": text} for symbol, text in cells(fits).items()}
        else:
            rows = {label: cells(result) for label, result in fits.items()}
        frame = pd.DataFrame(list(rows.values()), list(rows)).fillna("not computed")
        return table(frame.replace("inf", "∞", regex=True), caption, 3, corner)

    def _slopes(self, result: Fit, names: Iterable[str]) -> dict[str, Array]:
        """Each symbol's derivatives in the named parameters, by a complex step."""
        step, values = 1e-30, result.estimates
        moved = [self.at({**values, name: values[name] + step * 1j}) for name in names]
        return {symbol: np.imag([found[symbol] for found in moved]) / step for symbol in self.at(values)}


def format_p(p: float | None, named: bool = True) -> str:
    """A p-value as text.

    Parameters
    ----------
    p : float or None
        None or NaN gives "no test".
    named : bool
        Whether to begin with "p", as in a sentence.

    Examples
    --------
    >>> from fbilib.notebook import format_p
    >>> format_p(0.0123), format_p(1e-9), format_p(0.0123, named=False)
    ('p = 0.012', 'p < 0.001', '0.012')
    """
    if p is None or np.isnan(p):
        return "no test"
    return p_equals(p) if named else p_value(p)


def goodness_of_fit(fits: Mapping[str, Fit | Mapping[str, Fit]], caption: str, corner: str = "") -> Block:
    """Show Pearson's χ² test of each fit.

    Parameters
    ----------
    fits : dict
        ``{sample: fit}``, or ``{sample: {model: fit}}`` for several models of each.
    caption, corner : str
        The table's caption, and the heading over the samples' names.
    """

    def columns(result: Fit, heading: str = "") -> dict[str, Any]:
        if result.status == "failed":
            return {f"{heading}χ²": None, f"{heading}d.f.": None, f"{heading}p": "not computed"}
        test = result.chi_square()
        p = format_p(test.p_value, named=False)
        return {f"{heading}χ²": test.statistic, f"{heading}d.f.": test.degrees_of_freedom, f"{heading}p": p}

    rows: dict[str, dict[str, Any]] = {label: {} for label in fits}
    for label, found in fits.items():
        by_heading = {"": found} if isinstance(found, Fit) else {f"{model}: ": one for model, one in found.items()}
        for heading, result in by_heading.items():
            rows[label] |= columns(result, heading)
    return table(pd.DataFrame(rows.values(), list(rows), dtype=object), caption, 2, corner)


def aic_grid(fits: Mapping[str, Mapping[str, Fit]], caption: str, corner: str = "") -> Block:
    """Show ΔAIC: how far each model's AIC lies above the lowest for its sample.

    Parameters
    ----------
    fits : dict
        ``{sample: {model: fit}}``, which gives a row for each sample and a column for each model.
    caption, corner : str
        The table's caption, and the heading over the samples' names.
    """
    aics = pd.DataFrame([{model: one.aic for model, one in row.items()} for row in fits.values()], list(fits))
    return table(aics.sub(aics.min(axis="columns"), axis="index"), caption, 1, corner)
