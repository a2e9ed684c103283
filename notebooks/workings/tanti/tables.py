"""Regenerating every result of either edition: at the printed estimates, or else at inferred ones."""

from collections.abc import Callable, Collection, Mapping
from fnmatch import fnmatchcase
from math import nan

from scipy.special import chdtri

from fbilib import Model, fit
from fbilib.notebook import Paper, Results

from .columns import LIMIT, Estimates, FittedColumn, fitted_columns
from .solving import CountFromTheRest, adds_up, estimates_from_counts, rate_from_aic, sound_rows

Formulas = Callable[[FittedColumn, Estimates], dict[str, float]]  # a column's results by row, at given estimates


def regenerate(
    paper: Paper, results: Results, states: Collection[str], models: Mapping[str, Model], formulas: Formulas
) -> None:
    """Apply a notebook's `formulas` to each column. One whose model was changed in `models` is not computed."""
    everything = fitted_columns(paper)
    for column in (column for column in everything if column.group in states):
        if not column.is_of(models[column.heading]):
            results.add(column.table, dict.fromkeys(column.printed.index, nan), column=column.column)
            continue
        unknown = _unknown(column)
        if not unknown:
            _at_printed_estimates(column, formulas, results)
        elif column.heading == "Model I" or adds_up(column):
            _at_inferred_estimates(column, unknown, formulas, results)
        else:
            results.add(
                column.table, formulas(column, fit(column.model, column.sample).estimates), column=column.column
            )
        _estimates(column, results)
        _as_a_copy(column, everything, results)
        _aicc(column, results)
        results.add(column.table, {"d.f.": column.degrees_of_freedom}, column=column.column, basis="arithmetic")
        if "4-7" in column.printed:
            unpooled = {"d.f.": LIMIT - 1 - len(column.symbols)}
            results.add(column.table, unpooled, column=column.column, basis="arithmetic", mistake=True)
    if "text" in paper.about["tables"]:
        points = {row: chdtri(freedom, 0.05) for freedom, row in enumerate(paper.texts("text").index, 1)}
        results.add("text", points, column="Value", basis="arithmetic")


def _unknown(column: FittedColumn) -> list[str]:
    """The parameters that are lost, and those whose text in this copy of the tables was solved by us."""
    misprints = [misprint for misprint in column.paper.register.misprints if misprint.inferred]
    solved = {name: right for misprint in misprints for name, (_, right) in misprint.cells.items()}
    return [
        name
        for name, symbol in column.symbols.items()
        if name in column.lost or solved.get(column.cell(symbol)) == column.text(symbol)
    ]


def _at_printed_estimates(column: FittedColumn, formulas: Formulas, results: Results) -> None:
    def everything(*estimates: float) -> dict[str, float]:
        return formulas(column, dict(zip(column.symbols, estimates)))

    texts = [column.text(symbol) for symbol in column.symbols.values()]
    results.evaluate(column.table, everything, texts, column=column.column, basis="printed-estimates")


def _at_inferred_estimates(column: FittedColumn, unknown: list[str], formulas: Formulas, results: Results) -> None:
    """No result is judged at estimates that it helped to solve."""
    rows = sound_rows(column)

    def from_counts(*counts: float) -> dict[str, float]:
        found = formulas(column, estimates_from_counts(column, unknown, dict(zip(rows, counts))))
        return {row: value for row, value in found.items() if row not in column.printed}

    def from_aic(aic: float) -> dict[str, float]:
        found = formulas(column, {"rate": rate_from_aic(aic, column.sample.n)})
        return {row: value for row, value in found.items() if row != "AIC"}

    if column.heading == "Model I" or "chi-square" in column.paper.texts(column.table).index:
        results.evaluate(
            column.table, from_counts, list(map(column.text, rows)), column=column.column, basis="inferred"
        )
    if column.heading == "Model I":
        results.evaluate(column.table, from_aic, [column.text("AIC")], column=column.column, basis="inferred")
        return
    for row in column.printed.index:
        count = CountFromTheRest(column, unknown, row)
        others = list(map(column.text, count.others.index))
        results.evaluate(column.table, count, others, column=column.column, basis="inferred")


def _estimates(column: FittedColumn, results: Results) -> None:
    """Those that the register does not call unavailable: Model I's rate by its AIC, and misprints by their counts."""
    unavailable = [pattern for gap in column.paper.register.gaps for pattern in gap.cells]
    wanted = {
        name: symbol
        for name, symbol in column.symbols.items()
        if name not in column.lost and not any(fnmatchcase(column.cell(symbol), cells) for cells in unavailable)
    }

    def from_aic(aic: float) -> dict[str, float]:
        return {"λ": rate_from_aic(aic, column.sample.n)}

    def from_counts(*counts: float) -> dict[str, float]:
        values = column.nearer_twin(estimates_from_counts(column, column.symbols, dict(zip(rows, counts))))
        return {symbol: values[name] for name, symbol in wanted.items()}

    solve, rows = (from_aic, ["AIC"]) if column.heading == "Model I" else (from_counts, list(column.printed.index))
    if wanted:
        results.evaluate(column.table, solve, list(map(column.text, rows)), column=column.column, basis="inferred")


def _as_a_copy(column: FittedColumn, everything: list[FittedColumn], results: Results) -> None:
    """The mistake of a column that does not add up, and has the total of the first column under its heading."""
    first = next(other for other in everything if other.heading == column.heading)
    if not adds_up(column) and column.number("Total") == first.sample.n:
        results.add(column.table, dict(first.printed), column=column.column, basis="arithmetic", mistake=True)


def _aicc(column: FittedColumn, results: Results) -> None:
    k, aic = len(column.symbols), [column.text("AIC")]
    correction = 2 * k * (k + 1) / (column.sample.n - k - 1)
    results.evaluate(column.table, lambda value: {"AICc": value + correction}, aic, column=column.column)
    results.evaluate(column.table, lambda value: {"AICc": value - correction}, aic, column=column.column, mistake=True)
    if column.number("AICc") < column.number("AIC"):
        results.impossible(column.table, ["AICc"], column=column.column)
