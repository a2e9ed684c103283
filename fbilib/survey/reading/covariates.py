"""Covariates from a formula: its terms, the women who have them, and what their coefficients mean."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg.lapack import dpotrf

from fbilib.errors import InputError, listed
from fbilib.samples.design import Array
from fbilib.samples.patterns import Patterns
from fbilib.survey.reading.categories import categories, is_categorical, level_names, survey_with_codes_in
from fbilib.survey.reading.coding import Coding, Factor, KnownColumn, lacking_rows
from fbilib.survey.reading.exclusions import NO_COVARIATE, Exclusions
from fbilib.survey.reading.formats.table import Source, Table, as_text
from fbilib.survey.reading.gaps import cells_named, described, is_usual_code, quoted
from fbilib.survey.reading.notation.expression import Rows, refusing
from fbilib.survey.reading.notation.functions import require_few
from fbilib.survey.reading.notation.syntax import TOKEN, Node, NotationError, parse
from fbilib.survey.reading.notation.values import Cells, compared_numbers
from fbilib.survey.reading.numbers import holds_numbers, no_value, numbers, warn_of_codes
from fbilib.survey.reading.options import Options
from fbilib.survey.reading.terms import Labels, Term

_STATA = re.compile(r"(i|c|ib\d+)\.[\w#.]+")
_FEWEST_ALIKE = 10  # women; with fewer, several values together could point to one of them
_SHOW_A_COLUMN = ("C", "factor", "as.factor", "relevel", "addNA", "fillna", "cut")  # so they take its label


class CovariateFormula:
    """The right-hand side of a formula, such as `age + C(region) + I(age >= 25)`.

    `columns` are those that must be read from the file, and `names` are its factors' and terms'.
    """

    def __init__(self, text: str, source: Source, flag: str = "--covariates") -> None:
        self.text, self._flag = text, flag
        with refusing(flag, text):
            if any(_STATA.fullmatch(token[0]) and not source.find(token[0]) for token in TOKEN.finditer(text)):
                raise NotationError("that is Stata's notation. Write C(a) for i.a, a + b for a b, and a * b for a##b")
            terms = _expanded(parse(text.strip().removeprefix("~")))
            strata = [node for node, *others in terms if node.calls("strata") and not others and flag == "--covariates"]
            terms = [term for term in terms if len(term) > 1 or term[0] not in strata]
            if not terms:
                raise NotationError("it names no covariate" + " besides the strata" * bool(strata))
            if any(node.keywords or not node.arguments for node in strata):
                raise NotationError("strata() takes only columns or expressions")
            factors = {str(node): Factor(node, source) for term in terms for node in term}
            self._strata = [Factor(part, source) for node in strata for part in node.arguments]
        self._terms = [[factors[str(node)] for node in term] for term in terms]
        self._factors = [*factors.values(), *self._strata]
        self.columns = _columns_of(self._factors)
        self.names = [*(factor.name for factor in self._factors), *map(_name_of, self._terms)]
        self._surveys = {column: survey_with_codes_in(column, source) for column in self.columns}

    def read(self, table: Table, options: Options, exclusions: Exclusions) -> None:
        """Settle which columns are categories, and leave out the women who lack a covariate."""
        self._labels, used = Labels(options.labels), exclusions.used
        for factor in self._factors:
            bare = factor.tree.kind == "column"
            factor.is_categorical = factor in self._strata or (bare and self._is_categorical(table, factor.tree.head))

        # A code that is unknown to a formula may mean something else to a date, so the formula has its own view.
        own = replace(table, about=table.about.copy())
        own.selected = table.selected
        for column in self.columns:
            about = table.about[column]
            own.about[column] = replace(about, gaps=about.gaps | _unknown_codes(table, column, options, used))
        self._cells = Cells(own, in_formula=True)
        if not used.any():
            return

        lacking = np.zeros(len(table), dtype=bool)
        with refusing(self._flag, self.text):
            lacking[used] = lacking_rows(self._factors, Rows(self._cells, np.flatnonzero(used)))
        for column in self._cells.columns_read(numbers, compared_numbers):
            if (marked := used & no_value(table, column)).any():
                table.note(f"In '{column}', {described(table, column, marked)} is a missing value.")
            if not (table.about[column].labels and is_categorical(table, column)):
                warn_of_codes(table, column, np.where(used, numbers(own, column), np.nan), used)
        self._known = {column: self._known_column(column) for column in self.columns}
        exclusions.leave_out(lacking, NO_COVARIATE)

    def patterns(self, table: Table, rows: Array) -> tuple[Patterns, list[Term]]:
        """The coefficients' columns among the women whom `rows` marks, and what they mean."""
        coding = Coding(self._flag, self.text, self._terms, self._strata, self._known)
        with refusing(self._flag, self.text):
            found = coding.learn(Rows(self._cells, np.flatnonzero(rows)))
            require_few(len(coding.names))
        if cause := _redundancy(found.matrix[:, : len(coding.names)], list(coding.names)):
            raise InputError(f"{self._flag}: among the women used, {cause}")

        terms = [self._term(factors, places, coding) for factors, places in zip(self._terms, coding.places) if places]
        if self._strata:
            label, strata = ", ".join(map(self._label, self._strata)), tuple(map(", ".join, coding.strata))
            terms.append(Term(found.names[-1], label, {}, strata[0], tuple(_columns_of(self._strata)), strata))
        self._note_origins(table, coding)
        self._note_reference_women(table, rows, coding)
        row = np.zeros(len(table), dtype=int)
        row[rows] = found.row
        return Patterns(found.names, found.matrix, row), terms

    def numbers(self, rows: Array) -> dict[str, Array]:
        """For a table of means, these rows of each column that enters as a number, unless some have no value.

        An expression stands in place of its columns if it has several, or has a label.
        """
        found = {}
        for factor in self._factors:
            if len(factor.columns) == 1 and (factor.is_basis or not self._labels.of(factor.name, "")):
                if factor.columns[0] in self._cells.columns_read(numbers):
                    found[factor.columns[0]] = self._cells.read(numbers, factor.columns[0])[rows]
                continue
            with suppress(NotationError):  # which `patterns` reports
                value = factor.values(Rows(self._cells, rows))
                if isinstance(value, pd.DataFrame) and "" in value and not value[""].isin((0, 1)).all():
                    found[factor.written] = value[""].to_numpy()
        return {name: values for name, values in found.items() if np.isfinite(values).all()}

    def _is_categorical(self, table: Table, column: str) -> bool:
        """For a column that stands bare in the formula."""
        if is_categorical(table, column):
            return True
        labels, values, survey = table.about[column].labels, numbers(table, column), self._surveys[column]
        if survey and not labels and not (values % 1 > 0).any():
            table.note(f"In {survey}, '{column}' holds codes, so it counts as categories. I({column}) is the number.")
            return True
        # A count's labels are on its 0, or have a figure in them, as "6+" has.
        names = [cell for cell, label in labels.items() if not re.search(r"\d", label)]
        if (table.holds(column, names) & (values > 0)).any() and pd.Series(values).nunique() <= 12:
            name = column if column.isidentifier() else f"`{column}`"
            table.warn(
                f"'{column}' has names for some of its values, but counts as a number. In --covariates, write "
                f"C({name}) for categories, or I({name}) for a number."
            )
        return False

    def _known_column(self, column: str) -> KnownColumn:
        table = self._cells.table
        if holds_numbers(table, column) and column not in self._cells.columns_read(categories):
            return KnownColumn(table.about[column], takes_any_number=True)
        labels = self._cells.read(level_names, column)
        return KnownColumn(replace(table.about[column], labels=labels), takes_any_number=False)

    def _label(self, factor: Factor) -> str:
        node = factor.tree
        while node.calls(*_SHOW_A_COLUMN) and node.arguments:
            node = node.arguments[0]
        if node.kind != "column":
            return self._labels.within(factor.written)
        title = self._cells.table.about[node.head].title or node.head
        return self._labels.of(factor.name, self._labels.of(f"`{node.head}`", title))

    def _term(self, factors: list[Factor], places: list[int], coding: Coding) -> Term:
        levels = {coding.names[place]: coding.column_levels[place] for place in places}
        first, reference = factors[0], None
        if len(factors) == 1 and first in coding.levels:
            unlisted = set(coding.levels[first]) - set(levels.values())
            reference = unlisted.pop() if len(unlisted) == 1 else None
        elif len(factors) == 1 and not first.is_basis:
            reference = _origin_as_text(coding.origins[first][0] + coding.column_origins.get(places[0], 0))
        label = self._labels.of(_name_of(factors), " × ".join(map(self._label, factors)))
        return Term(_name_of(factors), label, levels, reference, tuple(_columns_of(factors)), coding=coding)

    def _note_origins(self, table: Table, coding: Coding) -> None:
        free = [factor for factor in coding.origins if factor not in coding.reference_rows]
        origins = {factor.written: coding.origins[factor][0] for factor in free}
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
        for tied in coding.tied:
            if tied[0] in coding.reference_rows:
                cells = table.frame[_columns_of(tied)][rows]
                hers = cells.iloc[coding.reference_rows[tied[0]]]
                who = "women have " + listed([f"{column} = {as_text(cell)}" for column, cell in hers.items()])
                if len(hers) > 1 and (cells == hers).all(axis=1).sum() < _FEWEST_ALIKE:
                    who = "is a real woman near the middle. predict() describes others"
                names = listed([factor.written for factor in tied])
                table.note(f"The ratios for {names} can only be read together. The reference {who}.")


def _expanded(tree: Node) -> list[list[Node]]:
    """A formula's terms, each a list of factors. formulaic multiplies them out, from stand-ins for the factors."""
    from formulaic import Formula
    from formulaic.errors import FormulaicError

    factors: dict[str, Node] = {}

    def in_stand_ins(node: Node) -> str:
        sign = node.head if node.kind == "operator" else ""
        if sign == "%in%" and node.arguments[1].kind in ("name", "quoted"):  # with a list, it is a condition
            sign = ":"
        if sign == "**":
            crossed, order = node.arguments
            if crossed.kind != "operator" or order.head not in range(1, 10):
                raise NotationError(f"in a formula, ^ crosses terms, as in (a + b)^2. A power is I({node.written})")
            return f"({in_stand_ins(crossed)} ** {order.head})"
        if sign in ("+", "-", "*", "/", ":"):
            sides = list(map(in_stand_ins, node.arguments))
            return f"({sign.join(sides if len(sides) > 1 else ['1', *sides])})"
        if node.kind == "constant" and node.head in (0, 1):  # the baseline serves as the intercept
            return "1"
        factors.setdefault(str(node), node)
        return f"x{list(factors).index(str(node))}"

    try:
        formula, nodes = Formula(in_stand_ins(tree)), list(factors.values())
    except (FormulaicError, TypeError) as error:
        raise NotationError("its terms cannot be multiplied out") from error
    terms = ([nodes[int(factor.expr[1:])] for factor in term.factors if factor.expr != "1"] for term in formula)
    return list({frozenset(map(str, term)): term for term in terms if term}.values())


def _name_of(term: list[Factor]) -> str:
    return ":".join(factor.name for factor in term)


def _columns_of(factors: list[Factor]) -> list[str]:
    return list(dict.fromkeys(column for factor in factors for column in factor.columns))


def _unknown_codes(table: Table, column: str, options: Options, used: Array) -> set[str]:
    """The cells that --unknown names, and those like 99 that alone lack a label among labelled categories."""
    # A bare 0 or 1 is meant for the dates, and must not empty a category.
    codes = [code for code in options.unknown if is_usual_code(code) or code == "9" or not code.isdigit()]
    unknown, labels = cells_named(table, column, codes), table.about[column].labels
    if not (labels and holds_numbers(table, column) and is_categorical(table, column)):
        return unknown
    values = np.where(used & ~table.holds(column, unknown), numbers(table, column), np.nan)
    highest = max((float(cell) for cell in labels if cell.isdigit() and not is_usual_code(cell)), default=np.inf)
    for cell in map(as_text, pd.unique(values[values > highest + 1])):
        if cell not in labels and (is_usual_code(cell) or cell == "9"):
            unknown.add(cell)
            table.warn(
                f"In '{column}', {described(table, column, values == float(cell))} has no label, and is taken as "
                f"missing. If so, add --unknown{quoted(f'{column}={cell}')}; if it is a category, give it a label."
            )
    return unknown


def _origin_as_text(origin: float) -> str:
    """Four figures would turn the middle of a calendar year into its start, and an income into 2.543e+04."""
    return f"{origin:.4g}" if abs(origin) < 1000 else f"{origin:.1f}"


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
