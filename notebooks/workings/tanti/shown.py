"""Tables and a figure that set the printed columns beside our refits, their corrections and the other edition."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import gammaln

from fbilib import Fit
from fbilib.notebook import Block, Paper, new_figure, picture, prose

from .columns import FittedColumn, distinct_twin, fitted_columns
from .solving import adds_up, implied_estimates, rate_from_aic

_FAR = 1.0  # women; rounding an estimate to three decimals moves no count of these samples so far


def gamma_density(rates: np.ndarray, shape: float, scale: float) -> np.ndarray:
    """The paper's equation (2.3), with α as `shape` and β as `scale`."""
    return np.exp(shape * np.log(scale) + (shape - 1) * np.log(rates) - scale * rates - gammaln(shape))


def plot_rates(columns: Sequence[FittedColumn], caption: str) -> Block:
    """A panel for each state whose α and β are there."""
    mixed = {column.group: column.estimates for column in columns if column.heading == "Model II" and not column.lost}
    if not mixed:
        return prose("No state in this run has both α and β to draw.")
    height = 6.4 if len(mixed) > 6 else 0
    figure, panels = new_figure(
        "A woman's own rate of conception (per year)", "Density", len(mixed), height, sharex=True
    )
    rates = np.linspace(0.002, 3, 500)
    for panel, (state, values) in zip(panels, mixed.items()):
        panel.plot(rates, gamma_density(rates, **values))
        panel.set_title(state, fontsize=10)
    return picture(figure, caption)


def refitted_estimates(columns: Sequence[FittedColumn], refits: Mapping[str, Mapping[str, Fit]]) -> pd.DataFrame:
    """A row for each state and a column for each model. The paper's own models are in its symbols."""

    def shown(result: Fit, name: str) -> str:
        huge = name not in result.bounds and result.estimates[name] > 50  # where the likelihood is almost flat
        return "over 50" if huge else result.shown(name, ".2f")

    rows: dict[str, dict[str, str]] = {column.group: {} for column in columns}
    for column in columns:
        if result := refits[column.heading].get(column.group):
            symbols = column.symbols if column.is_of(result.model) else {name: name for name in result.free}
            texts = [f"{symbol} {shown(result, name)}" for name, symbol in symbols.items()]
            rows[column.group][column.heading] = ", ".join(texts)
    return pd.DataFrame(rows.values(), list(rows)).fillna("")


def twins(columns: Sequence[FittedColumn]) -> pd.DataFrame:
    """Model IV's estimates in each state, and their twin."""
    rows = {}
    for column in (column for column in columns if column.heading == "Model IV"):
        values, twin = column.estimates, distinct_twin(column.estimates)
        without = (
            "itself, as λ = μ" if abs(values["rate"] - values["maturation"]) < 0.01 else "none: θ would be negative"
        )
        rows[column.group] = {
            "Estimates": column.in_symbols(values),
            "Twin": column.in_symbols(twin) if twin else without,
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def rates_from_aics(paper: Paper) -> pd.DataFrame:
    """Model I's rate as each AIC implies it, and the chi-square at that rate."""
    rows = {}
    for column in (column for column in fitted_columns(paper) if column.heading == "Model I"):
        rate = rate_from_aic(column.number("AIC"), column.sample.n)
        rows[column.group] = {
            "λ: printed": column.number("λ"),
            "λ: from the AIC": rate,
            "λ: from the AIC, if it were 1 / mean": np.exp(1 - (column.number("AIC") - 2) / (2 * column.sample.n)),
            "χ²: printed": column.number("chi-square"),
            "χ²: at the AIC's rate": column.chi_square({"rate": rate}),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def witnesses(printed: Paper) -> pd.DataFrame:
    """For each column with a corrected estimate: how its counts and its chi-square come back, before and after."""
    rows = {
        f"{after.group}, {after.heading}": {
            "Largest miss in women: before": None if before.lost else before.largest_miss(before.estimates),
            "Largest miss in women: after": after.largest_miss(after.estimates),
            "χ²: before": None if before.lost else before.chi_square(before.estimates),
            "χ²: after": after.chi_square(after.estimates),
            "χ²: printed": after.number("chi-square"),
        }
        for before, after in zip(fitted_columns(printed), fitted_columns(printed.corrected()))
        if before.estimates != after.estimates
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def faulty_sums(paper: Paper) -> pd.DataFrame:
    """The columns of expected counts that do not add up to their sample, or whose total is not its size."""
    rows = {
        f"{column.label}, {column.heading}": {
            "Women": int(column.sample.n),
            "Column sums to": column.printed.sum(),
            "Printed total": column.number("Total"),
        }
        for column in fitted_columns(paper)
        if not adds_up(column) or column.number("Total") != column.sample.n
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def against_journal(columns: Sequence[FittedColumn]) -> pd.DataFrame:
    """The columns of 2014 that the journal's estimates, as printed there, do not give, though the implied ones do."""
    journal = {column.column: column for column in fitted_columns(Paper("tanti_journal"))}
    rows = {}
    for column in columns:
        theirs, ours = journal[column.column], implied_estimates(column)
        miss = np.nan if theirs.lost else column.largest_miss(theirs.estimates)
        if ours and column.largest_miss(ours) <= _FAR and (theirs.lost or miss > _FAR):
            rows[f"{column.group}, {column.heading}"] = {
                "Implied here: estimates": column.in_symbols(theirs.nearer_twin(ours), 2),
                "Implied here: miss": column.largest_miss(ours),
                "Printed in the journal: estimates": column.in_symbols(theirs.estimates),
                "Printed in the journal: miss": miss,
            }
    return pd.DataFrame.from_dict(rows, orient="index")


def both_editions(printed: Paper) -> pd.DataFrame:
    """The text of every cell of the 2014 edition, beside the journal's."""
    there = dict(Paper("tanti_journal").cells())
    rows = {str(cell): {"2014": text, "Journal": there.get(cell, "")} for cell, text in printed.cells()}
    return pd.DataFrame.from_dict(rows, orient="index")
